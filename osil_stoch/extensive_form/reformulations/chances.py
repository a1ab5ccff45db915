"""Chance constraints lb <= P(the rows hold) <= ub, and probabilistic objectives, by a binary for each node.

In the usual case, P(a(xi) x >= b(xi)) >= lb, each node n of the row's stage gets a binary z[n], and the rows amount to

    a[n] x + M[n] (1 - z[n]) >= b[n]
    sum(p[n] z[n]) >= lb

M[n] is a proved upper bound on b[n] - a[n] x, so no feasible x is cut off (see `indicators`). z[n] can be 1 just where
the row holds. So the sum can reach P(the row holds) and no more, and the last row can be met if and only if x meets the
chance constraint.

If no M[n] can be proved, that row becomes a bilinear one, which is as exact and needs SCIP.

In general z[n] stands for the truth value, 0 or 1, of the row or of several rows jointly at n (see `truth_values`).
A lower level needs z[n] <= truth, as above: the hypograph side. An upper level needs z[n] >= truth: the epigraph side.
There z[n] can be 0 only if the row is violated by a small margin, since a solver has no strict inequalities. With the
aggregation "sum", z[n] counts the rows that hold, and the levels bound the expected count. A probabilistic objective
adds E[z] to the objective, with the side that its direction needs.

A single row whose copies differ only in their right-hand side needs no binaries: see `node_quantiles`.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.reformulations.context import Context
from osil_stoch.extensive_form.reformulations.maxima import NEITHER_SIDE, Sides
from osil_stoch.extensive_form.reformulations.node_quantiles import LEVEL_TOLERANCE, try_quantile_rows
from osil_stoch.extensive_form.reformulations.truth_values import add_joint_truth, add_truth_values
from osil_stoch.model.arrays import Floats
from osil_stoch.model.soft import Construct

# Solvers allow a row to miss by about 1e-6, so the row of probabilities is multiplied by this, to miss by 1e-9.
_ROW_SCALE = 1000.0
# A solution fails its verification if its probability misses a level by more than this.
_VERIFICATION_TOLERANCE = 1e-7


def _add_probability(context: Context, construct: Construct, sides: Sides) -> ExpressionVector:
    """Add the truth values of a construct's rows, and return the single expression E[z]."""
    label = context.joint_label(construct)  # It has the nodes of the latest row's stage, and names what is added there.
    truths = []
    for row in context.rows_of(construct):
        at_own_nodes = add_truth_values(context.builder, row, sides)
        copy_on_path = row.seen_from(label.nodes)  # A row of an earlier stage counts at each of its descendants.
        truths.append(at_own_nodes[copy_on_path])
    joint = add_joint_truth(context.builder, label, truths, construct.aggregation, sides)
    return context.expectation(label.nodes, joint)


def _probability_at(context: Context, construct: Construct, point: Floats) -> float:
    """Return the probability that a point reaches, from its decisions alone."""
    nodes = context.joint_label(construct).nodes
    truths = np.array([row.holds(point)[row.seen_from(nodes)] for row in context.rows_of(construct)])  # (rows, nodes)
    if construct.aggregation == "sum":
        joint = truths.sum(axis=0)
    elif construct.aggregation in ("and", "min"):  # All rows hold if the least truth value is 1.
        joint = truths.all(axis=0)
    else:
        joint = truths.any(axis=0)
    return float(joint @ context.nodes.probability[nodes])


def _verify(context: Context, construct: Construct, point: Floats) -> str | None:
    """Say what probability a point reaches, if that is outside the bounds of the constraint."""
    reached = _probability_at(context, construct, point)
    if construct.element.lb - _VERIFICATION_TOLERANCE <= reached <= construct.element.ub + _VERIFICATION_TOLERANCE:
        return None
    return f"reaches {reached:.8g} in this chance constraint"


def add_chance_constraint(context: Context, construct: Construct) -> None:
    """Add the columns and rows of a simple or joint chance constraint."""
    lower_level = construct.element.lb
    upper_level = construct.element.ub
    rows = context.rows_of(construct)
    context.verifiers.append((construct, partial(_verify, context, construct)))
    if len(rows) == 1 and try_quantile_rows(context.builder, rows[0], lower_level, upper_level):
        return

    greatest_possible = len(rows) if construct.aggregation == "sum" else 1
    sides = Sides(epigraph=upper_level < greatest_possible, hypograph=lower_level > 0)
    if sides == NEITHER_SIDE:  # Every point meets these levels.
        return
    probability = _add_probability(context, construct, sides)
    lower = lower_level - LEVEL_TOLERANCE if sides.hypograph else -np.inf
    upper = upper_level + LEVEL_TOLERANCE if sides.epigraph else np.inf
    label = context.joint_label(construct).overall  # The row belongs to no single node.
    context.builder.add_rows(label, probability * _ROW_SCALE, lower * _ROW_SCALE, upper * _ROW_SCALE)


def add_probabilistic_objective(context: Context, construct: Construct) -> None:
    """Add the probability that some rows hold to the objective, negated if its direction is not the program's."""
    is_maximized = construct.element.max_or_min == "max"
    sign = 1.0 if is_maximized == context.builder.maximize else -1.0
    probability = _add_probability(context, construct, context.sides_in_objective(sign))
    context.builder.objective.append(probability * sign)
