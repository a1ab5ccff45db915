"""Rows that hold on average, somewhere, or at their extremes, and objectives taken at their extremes."""

from __future__ import annotations

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.program_builder import Label
from osil_stoch.extensive_form.reformulations.context import Context
from osil_stoch.extensive_form.reformulations.logic import Sides, aggregated, greatest, holds, one_of
from osil_stoch.model.arrays import Ints
from osil_stoch.model.soft import Construct


def modified_row(context: Context, construct: Construct) -> None:
    builder, row, modifier = context.builder, context.row(construct.rows[0]), str(construct.element.modifier)
    label = row.label(modifier)
    if modifier == "any":
        builder.add_rows(label.overall, holds(builder, row, Sides.pushed(upwards=True)).weighted(1.0), lower=1)
        return
    for below in (True, False):
        gaps = row.gaps(below=below, above=not below)
        if modifier == ("min" if below else "max"):  # The least value is at least lb only if every value is.
            builder.add_rows(label[gaps.copy], gaps.sums, upper=0)
        elif gaps.sums.count < row.body.count:  # An infinite bound at one node meets the mean, and the other extreme.
            continue
        elif modifier == "avg":
            builder.add_rows(label.overall, gaps.sums.weighted(row.probability), upper=0)
        else:
            one_of(builder, label.overall, gaps.sums, np.zeros(gaps.sums.count, np.int64))


def _along_paths(context: Context, nodes: Ints, sums: ExpressionVector) -> ExpressionVector:
    """For each leaf, the sum of those of `sums` whose nodes are on its path."""
    ancestors = context.nodes.ancestors[context.nodes.is_leaf]
    leaf, stage = np.nonzero(ancestors >= 0)
    return sums.by_group(nodes, len(context.nodes)).combined(len(ancestors), leaf, ancestors[leaf, stage])


def extreme_objective(context: Context, construct: Construct) -> None:
    """It takes the penalties along. The rules allow them only beside a single objective of weight 1."""
    node_copies, core, objective = context.node_copies, context.nodes.staging.core, construct.rows[0]
    own = np.flatnonzero(node_copies.cost_objectives == objective)
    paths = [
        _along_paths(context, *each)
        for each in ((node_copies.cost_nodes[own], node_copies.costs[own]), *context.penalties)
    ]
    context.penalties.clear()
    label = Label(f"objective{objective}.{construct.element.modifier}", np.flatnonzero(context.nodes.is_leaf))
    values = aggregated(context.builder, label, paths, "sum", Sides(over=True, under=True))
    # The least value is minus the greatest of the negated values.
    turn = 1.0 if construct.element.modifier == "max" else -1.0
    factor = turn * core.objective_weight[~objective] * core.objective_sign[~objective]
    sides, groups = Sides.pushed((factor > 0) == context.builder.maximize), np.zeros(values.count, np.int64)
    context.builder.objective.append(greatest(context.builder, label.overall, values * turn, groups, sides) * factor)
