"""Penalties: a cost f on the shortage of a row, and another on its surplus.

Given a row and f, this produces for each node n of the row's stage a column v[n] for the shortage or the surplus (see
`maxima`), and the term p[n] f(v[n]) of the objective. Signs below are those of a minimisation.

If f never falls, the penalty *deters*. A smaller v never harms then, so the epigraph v >= gap, v >= 0 is exact. With a
linear f that is simple recourse. Any other f may reward a violation, and takes both sides, which needs binaries.

A piecewise linear-quadratic f is c v^2 up to a knee k, and goes on with the slope q = 2 c k that it has there. It is
written as

    v = u + w,    0 <= u <= k,    w >= 0,    f(v) = c u^2 + q w

If f deters, a unit of u costs at most as much as a unit of w. So the minimum fills u first, and the split is right by
itself. Otherwise w = max(v - k, 0) is imposed from both sides.

An equation body = b with the linear penalties q on its shortage and r on its surplus needs only one column. Since
surplus = shortage + body - b,

    q shortage + r surplus = (q + r) shortage + r (body - b)

The epigraph is exact for this whenever q + r >= 0, even if one of the two is a reward, such as a salvage value.
"""

from __future__ import annotations

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.program_builder import ProgramBuilder
from osil_stoch.extensive_form.reformulations.context import Context
from osil_stoch.extensive_form.reformulations.maxima import (
    BOTH_SIDES,
    EPIGRAPH,
    ViolationRole,
    add_maxima,
    add_violation,
)
from osil_stoch.extensive_form.reformulations.rows import RowCopies
from osil_stoch.extensive_form.reformulations.user_formulas import in_columns
from osil_stoch.model.expressions.shapes import shape
from osil_stoch.model.penalties import PenaltyFunction, penalty_functions
from osil_stoch.model.soft import Construct

_NO_PENALTY = PenaltyFunction()


def _squares(columns: ExpressionVector) -> ExpressionVector:
    return ExpressionVector.monomials(columns.count, columns.columns, columns.columns)


def _deters(function: PenaltyFunction, maximize: bool) -> bool:
    """Return whether it is proved that more violation never improves the objective."""
    sign = -1.0 if maximize else 1.0
    if function.formula is not None:
        return shape(function.formula, lambda _: True).scaled(sign).never_falls
    return sign * function.slope >= 0 and sign * function.curvature >= 0


def _linear_quadratic(
    builder: ProgramBuilder, row: RowCopies, role: ViolationRole, function: PenaltyFunction, amounts: ExpressionVector
) -> ExpressionVector:
    """Split each of `amounts` at the knee as v = u + w, and return c u^2 + q w."""
    up_to_knee = builder.add_columns(row.label(f"{role}.curved"), lower=0.0, upper=function.knee)
    label = row.label(f"{role}.straight")
    if _deters(function, builder.maximize):
        beyond_knee = builder.add_columns(label)
    else:
        beyond_knee = add_maxima(builder, label, amounts - function.knee, np.arange(row.count), BOTH_SIDES, floor=0.0)
    builder.add_rows(row.label(f"{role}.parts"), up_to_knee + beyond_knee - amounts, lower=0, upper=0)
    return _squares(up_to_knee) * function.curvature + beyond_knee * function.slope


def _one_sided_penalty(
    builder: ProgramBuilder, row: RowCopies, role: ViolationRole, function: PenaltyFunction
) -> ExpressionVector:
    """Return the penalty on the shortage, or on the surplus, of each copy of a row."""
    sides = EPIGRAPH if _deters(function, builder.maximize) else BOTH_SIDES
    if function.formula is not None:
        # SCIP can branch for ever on a column in a formula that has no bound.
        amounts = add_violation(builder, row, role, sides, bounded=True)
        return in_columns(function.formula, row.count, lambda _: amounts.columns)
    amounts = add_violation(builder, row, role, sides)
    if function.is_linear:
        return amounts * function.slope
    if function.knee == np.inf:
        return _squares(amounts) * function.curvature
    return _linear_quadratic(builder, row, role, function, amounts)


def add_penalty(context: Context, construct: Construct) -> None:
    """Add the penalties of one row to `context.penalties`, with the columns and rows that they need."""
    builder = context.builder
    row = context.row(construct.rows[0])
    on_shortage, on_surplus = penalty_functions(construct)

    is_equation = (row.lower == row.upper).all()
    if is_equation and on_shortage.is_linear and on_surplus.is_linear:
        combined = PenaltyFunction(slope=on_shortage.slope + on_surplus.slope)
        if _deters(combined, builder.maximize):
            shortage = add_violation(builder, row, "shortage", EPIGRAPH)
            penalties = shortage * combined.slope + (row.body - row.upper) * on_surplus.slope
            context.penalties.append((row.nodes, penalties))
            return

    if on_shortage != _NO_PENALTY and np.isfinite(row.lower).any():
        context.penalties.append((row.nodes, _one_sided_penalty(builder, row, "shortage", on_shortage)))
    if on_surplus != _NO_PENALTY and np.isfinite(row.upper).any():
        context.penalties.append((row.nodes, _one_sided_penalty(builder, row, "surplus", on_surplus)))
