"""Chance constraints and probabilistic objectives."""

from __future__ import annotations

from functools import partial

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.reformulations.context import Context
from osil_stoch.extensive_form.reformulations.logic import Sides, holds, together
from osil_stoch.extensive_form.reformulations.rows import RowCopies
from osil_stoch.model.arrays import Floats
from osil_stoch.model.soft import STRICT_MARGIN, Construct

ROUNDING = 1e-9
"""By this much a sum of probabilities may miss its level."""
# Solvers allow a row to miss by about 1e-6, so a row of probabilities is written in thousandths.
_SCALE = 1000.0


def _probability(context: Context, construct: Construct, sides: Sides) -> ExpressionVector:
    label, rows = context.joint_label(construct), map(context.row, construct.rows)
    truths = [holds(context.builder, row, sides)[row.seen_from(label.nodes)] for row in rows]
    return context.expectation(label, together(context.builder, label, truths, construct.aggregation, sides))


def _reached(context: Context, construct: Construct, point: Floats) -> float:
    nodes = context.joint_label(construct).nodes
    truths = np.array([row.holds(point)[row.seen_from(nodes)] for row in map(context.row, construct.rows)])
    how = construct.aggregation
    joint = truths.sum(axis=0) if how == "sum" else truths.all(axis=0) if how in ("and", "min") else truths.any(axis=0)
    return float(joint @ context.nodes.probability[nodes])


def _test_chance(context: Context, construct: Construct, point: Floats) -> str | None:
    """Say what probability a point reaches, if that is outside the bounds of the constraint."""
    reached = _reached(context, construct, point)
    if construct.element.lb - 1e-7 <= reached <= construct.element.ub + 1e-7:
        return None
    return f"reaches {reached:.8g} in this chance constraint"


def _as_quantile_row(context: Context, row: RowCopies, least: float, most: float) -> bool:
    """If the copies of `row` differ only in one bound, say so with one row that has their quantiles."""
    sides = [each for each in (row.gaps(above=False), row.gaps(below=False)) if each.sums.count]
    if not sides or not all(each.sums.count == row.body.count and each.sums.differ_by_constants() for each in sides):
        return False
    gaps, *fixed = sorted(sides, key=lambda each: -np.ptp(each.sums.constants))
    if fixed and (np.ptp(fixed[0].sums.constants) or most < 1):
        return False
    # The row holds where the part that all gaps share is at most minus their own constant.
    constants = gaps.sums.constants
    order = np.argsort(constants, kind="stable")
    reached = np.cumsum(row.probability[order])
    needed, too_many = (
        np.searchsorted(reached, least - ROUNDING),
        np.searchsorted(reached, most + ROUNDING, side="right"),
    )
    if needed == len(order):
        return False
    shared, label = gaps.sums[order[:1]] - constants[order[0]], row.label("quantile").overall
    if least > 0:
        context.builder.add_rows(label, shared, upper=-constants[order[needed]])
        for other in fixed:  # The row's other bound is met at all nodes or at none.
            context.builder.add_rows(label, other.sums[order[:1]], upper=0)
    if too_many < len(order):
        context.builder.add_rows(
            label, shared, lower=STRICT_MARGIN * gaps.size[order[too_many]] - constants[order[too_many]]
        )
    return True


def chance(context: Context, construct: Construct) -> None:
    least, most, label = construct.element.lb, construct.element.ub, context.joint_label(construct)
    sides = Sides(over=most < (len(construct.rows) if construct.aggregation == "sum" else 1), under=least > 0)
    context.tests.append((construct, partial(_test_chance, context, construct)))
    if len(construct.rows) == 1 and _as_quantile_row(context, context.row(construct.rows[0]), least, most):
        return
    if sides.over or sides.under:
        bounds = (
            (least - ROUNDING) * _SCALE if sides.under else -np.inf,
            (most + ROUNDING) * _SCALE if sides.over else np.inf,
        )
        context.builder.add_rows(label.overall, _probability(context, construct, sides) * _SCALE, *bounds)


def objective(context: Context, construct: Construct) -> None:
    upwards = construct.element.max_or_min == "max"
    probability = _probability(context, construct, Sides.pushed(upwards))
    context.builder.objective.append(probability if upwards == context.builder.maximize else -probability)
