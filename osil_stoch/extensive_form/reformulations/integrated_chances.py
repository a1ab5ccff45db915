"""Integrated chance constraints: lb <= E[violation] <= ub, where the violation is shortage plus surplus.

In the usual case, an upper bound for one row with the gaps g[n], each node n of its stage gets a column v[n]:

    v[n] >= g[n],    v[n] >= 0
    sum(p[n] v[n]) <= ub

v[n] can be as small as the violation and no smaller, so the last row can be met if and only if x meets the constraint.
That is the epigraph of `maxima`, and has no binaries. A lower bound lb > 0 needs the hypograph, and so binaries.

A joint constraint takes the maximum, the minimum or the sum of its rows' violations, at each node of the latest row's
stage. An upper bound on the minimum needs binaries too, to choose the row that counts.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.names import Label
from osil_stoch.extensive_form.reformulations.context import Context
from osil_stoch.extensive_form.reformulations.maxima import NEITHER_SIDE, Sides, add_aggregate, add_violation
from osil_stoch.extensive_form.reformulations.rows import tolerance_scale
from osil_stoch.model.arrays import Floats
from osil_stoch.model.soft import Construct

# A solution fails its verification if its expected violation misses a bound by more than this, relative to the greatest
# of that expectation and the rows' bounds.
_VERIFICATION_TOLERANCE = 1e-5


def add_expectation_row(
    context: Context, construct: Construct, label: Label, parts: list[ExpressionVector], sides: Sides
) -> None:
    """Add the row lb <= E[the construct's aggregate of `parts`] <= ub. The parts are at the nodes of `label`."""
    aggregate = add_aggregate(context.builder, label, parts, construct.aggregation, sides)
    lower = construct.element.lb if sides.hypograph else -np.inf
    context.builder.add_rows(label.overall, context.expectation(label.nodes, aggregate), lower, construct.element.ub)


def _expected_violation_at(context: Context, construct: Construct, point: Floats) -> float:
    """Return the expected violation of a point, from its decisions alone."""
    nodes = context.joint_label(construct).nodes
    violations = []  # Of shape (rows, nodes).
    for row in context.rows_of(construct):
        shortage, surplus = row.violations(point)
        violations.append((shortage + surplus)[row.seen_from(nodes)])
    if construct.aggregation == "sum":
        joint = np.sum(violations, axis=0)
    elif construct.aggregation in ("and", "max"):
        joint = np.max(violations, axis=0)
    else:
        joint = np.min(violations, axis=0)
    return float(joint @ context.nodes.probability[nodes])


def _verify(context: Context, construct: Construct, point: Floats) -> str | None:
    """Say what expected violation a point has, if that is outside the bounds of the constraint."""
    reached = _expected_violation_at(context, construct, point)
    sizes = [np.array([reached])]
    for row in context.rows_of(construct):
        sizes += [row.lower, row.upper]
    tolerance = _VERIFICATION_TOLERANCE * tolerance_scale(np.concatenate(sizes)).max()
    if construct.element.lb - tolerance <= reached <= construct.element.ub + tolerance:
        return None
    return f"has the expected violation {reached:.8g} here"


def add_integrated_chance_constraint(context: Context, construct: Construct) -> None:
    """Add the columns and rows of a simple or joint integrated chance constraint."""
    context.verifiers.append((construct, partial(_verify, context, construct)))
    sides = Sides(epigraph=construct.element.ub < np.inf, hypograph=construct.element.lb > 0)
    if sides == NEITHER_SIDE:  # Every point meets these bounds.
        return
    label = context.joint_label(construct)
    rows = context.rows_of(construct)
    # The epigraph of a minimum is a disjunction, whose big-M needs upper bounds on the violations.
    needs_bounds = sides.epigraph and len(rows) > 1 and construct.aggregation in ("or", "min")
    violations = []
    for row in rows:
        at_own_nodes = add_violation(context.builder, row, "violation", sides, bounded=needs_bounds)
        violations.append(at_own_nodes[row.seen_from(label.nodes)])
    add_expectation_row(context, construct, label, violations, sides)
