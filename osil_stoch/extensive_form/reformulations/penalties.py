"""Penalties as terms of the objective."""

from __future__ import annotations

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.reformulations.context import Context, instantiated
from osil_stoch.extensive_form.reformulations.logic import EXACT, Sides, greatest, violation
from osil_stoch.extensive_form.reformulations.rows import RowCopies
from osil_stoch.model.expressions.shapes import shape
from osil_stoch.model.penalties import PenaltyFunction, penalty_functions
from osil_stoch.model.soft import Construct

_OVER = Sides(over=True, under=False)


def _square(columns: ExpressionVector) -> ExpressionVector:
    return ExpressionVector.of(columns.count, columns.terms[:, 1], columns.terms[:, 1])


def _deters(price: PenaltyFunction, sign: float) -> bool:
    """Whether more violation is never better. Then the objective itself keeps the violation's column at its least."""
    if price.formula is None:
        return sign * price.slope >= 0 and sign * price.curvature >= 0
    return shape(price.formula, lambda _: True).scaled(sign).never_falls


def _paid(context: Context, row: RowCopies, role: str, price: PenaltyFunction, sign: float) -> ExpressionVector:
    builder, deters = context.builder, _deters(price, sign)
    # SCIP can branch for ever on a column that has no bound.
    amount = violation(builder, row, role, _OVER if deters else EXACT, bounded=price.formula is not None)
    if price.formula is not None:
        return instantiated(price.formula, amount.count, lambda _: amount.terms[:, 1])
    if not price.curvature:
        return amount * price.slope
    if price.knee == np.inf:
        return _square(amount) * price.curvature
    curved = builder.add_columns(row.label(f"{role}.curved"), 0.0, price.knee)
    if deters:
        straight = builder.add_columns(row.label(f"{role}.straight"))
    else:
        straight = greatest(
            builder, row.label(f"{role}.straight"), amount - price.knee, np.arange(amount.count), EXACT, floor=0.0
        )
    builder.add_rows(row.label(f"{role}.parts"), curved + straight - amount, 0, 0)
    return _square(curved) * price.curvature + straight * price.slope


def penalty(context: Context, construct: Construct) -> None:
    row, sign = context.row(construct.rows[0]), -1.0 if context.builder.maximize else 1.0
    short, over = penalty_functions(construct)
    if short.is_linear and over.is_linear and (row.lower == row.upper).all() and sign * (short.slope + over.slope) >= 0:
        # On an equality, surplus = shortage + value - bound. That lets one side be a reward, and still be convex.
        paid = violation(context.builder, row, "shortage", _OVER) * (short.slope + over.slope)
        context.penalties.append((row.nodes, paid + (row.body - row.upper) * over.slope))
        return
    for role, price, bounds in (("shortage", short, row.lower), ("surplus", over, row.upper)):
        if price != PenaltyFunction() and np.isfinite(bounds).any():
            context.penalties.append((row.nodes, _paid(context, row, role, price, sign)))
