"""Row modifiers: rows that hold on average, somewhere or at their extremes, and objectives taken at their extremes.

Given a row with the gaps g[n] of one of its bounds (see `rows`), this produces for each bound

    avg                                     sum(p[n] g[n]) <= 0
    min on a lower, max on an upper bound   g[n] <= 0 for all n
    min on an upper, max on a lower bound   g[n] <= 0 for some n        a disjunction (see `indicators`)

since the least value is at least lb if all values are, and is at most ub if one value is. The modifier `any` asks that
both bounds hold at one and the same node: sum(z[n]) >= 1, with z the hypograph of the row's truth value.

Given an objective with the modifier max or min, let f[l] be its value along the path to leaf l, penalties included.
Then max(f), or -max(-f), takes the place of E[f] (see `maxima`). The worst case, such as the least maximum, needs only
the epigraph and so no binaries. The best case needs the hypograph.
"""

from __future__ import annotations

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.names import Label
from osil_stoch.extensive_form.reformulations.context import Context
from osil_stoch.extensive_form.reformulations.indicators import add_disjunctions
from osil_stoch.extensive_form.reformulations.maxima import HYPOGRAPH, add_maxima, sum_of
from osil_stoch.extensive_form.reformulations.truth_values import add_truth_values
from osil_stoch.model.arrays import Ints
from osil_stoch.model.soft import Construct
from osil_stoch.trees.table import NodeTable


def add_modified_row(context: Context, construct: Construct) -> None:
    """Add the columns and rows for a row with the modifier any, avg, min or max."""
    builder = context.builder
    row = context.row(construct.rows[0])
    modifier = str(construct.element.modifier)
    label = row.label(modifier)
    if modifier == "any":
        truths = add_truth_values(builder, row, HYPOGRAPH)
        builder.add_rows(label.overall, truths.weighted_sum(1.0), lower=1)
        return

    for gaps, binds_everywhere in (
        (row.gaps(of_upper=False), modifier == "min"),
        (row.gaps(of_lower=False), modifier == "max"),
    ):
        if binds_everywhere:
            builder.add_rows(label[gaps.copy], gaps.expressions, upper=0)
        elif gaps.count < row.count:
            # Some node has an infinite bound. Its gap is -inf, which meets both the mean and the disjunction.
            continue
        elif modifier == "avg":
            builder.add_rows(label.overall, context.expectation(row.nodes, gaps.expressions), upper=0)
        else:
            one_group = np.zeros(gaps.count, np.int64)
            add_disjunctions(builder, label.overall, gaps.expressions, one_group)


def _sums_along_paths(table: NodeTable, nodes: Ints, expressions: ExpressionVector) -> ExpressionVector:
    """Return for each leaf the sum of the expressions on its path. `nodes` has the node of each expression."""
    by_node = expressions.sum_by_group(nodes, len(table))
    paths = table.ancestors[table.is_leaf]  # Of shape (leaves, stages), with -1 after the end of a path.
    leaf, stage = np.nonzero(paths >= 0)
    return by_node.combined(len(paths), targets=leaf, sources=paths[leaf, stage])


def add_extreme_objective(context: Context, construct: Construct) -> None:
    """Add the least or greatest value of an objective over the paths to the program's objective.

    The penalties count in each path's value, and so leave `context.penalties`. That is unambiguous, since the checks
    allow penalties beside such a modifier only if there is a single objective, of weight 1.
    """
    copies = context.node_copies
    table = context.nodes
    objective_row = construct.rows[0]
    modifier = construct.element.modifier

    own_costs = np.flatnonzero(copies.cost_objectives == objective_row)
    parts = [_sums_along_paths(table, copies.cost_nodes[own_costs], copies.costs[own_costs])]
    for nodes, penalties in context.penalties:
        parts.append(_sums_along_paths(table, nodes, penalties))
    context.penalties.clear()
    path_values = sum_of(parts)

    # The extreme is sign * max(sign * f).
    sign = 1.0 if modifier == "max" else -1.0
    core = table.staging.core
    factor = sign * core.objective_weight[~objective_row] * core.objective_sign[~objective_row]
    label = Label(f"objective{objective_row}.{modifier}", np.flatnonzero(table.is_leaf)).overall
    one_group = np.zeros(path_values.count, np.int64)
    maximum = add_maxima(context.builder, label, path_values * sign, one_group, context.sides_in_objective(factor))
    context.builder.objective.append(maximum * factor)
