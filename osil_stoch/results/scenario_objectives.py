"""The distribution of a solution's objective over the scenarios.

The extensive form has only the expectation. For the scenario that ends at a leaf l, the objective is

    sum over the objectives k of (sign[k] * weight[k, l] * sum over n of cost[k, n])  +  sum over n of penalty[n],

where n runs over the nodes on the path to l, a weight may itself be random, and the sign turns each objective into the
direction of the program. The result is checked: its expectation must be the objective that the solver found.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from osil_stoch.findings.usage import UsageError
from osil_stoch.model.arrays import Floats, Ints
from osil_stoch.model.cvar import Cvar
from osil_stoch.model.locations import Kind, LocationColumn
from osil_stoch.model.soft import Construct
from osil_stoch.solvers.solving import Solved
from osil_stoch.trees.table import NodeTable

_NO_DISTRIBUTION = "the objective has no distribution over the scenarios"
_TOLERANCE = 1e-6


def require_distribution(constructs: Sequence[Construct]) -> None:
    """Raise `ValueError` if these soft constraints make the objective something other than an expectation."""
    for construct in constructs:
        if construct.kind == "objective":
            raise UsageError(f"{_NO_DISTRIBUTION}: it is a probabilistic objective, and no expectation")
        is_on_objective = construct.rows[0] < 0
        if is_on_objective:
            modifier = construct.element.modifier
            raise UsageError(f"{_NO_DISTRIBUTION}: it has the modifier {modifier}, and is no expectation")


class ScenarioObjectives(NamedTuple):
    """For each scenario its leaf's position in the table of nodes, its objective, and its probability."""

    leaves: Ints
    values: Floats
    probabilities: Floats


def refuse_status(status: str) -> NoReturn:
    """Raise `ValueError` for a result whose status leaves it without a feasible solution."""
    raise UsageError(f"{_NO_DISTRIBUTION}: the status is {status}")


def losses(solved: Solved, cvar: Cvar) -> tuple[Floats, Floats]:
    """Return the loss that a CVaR measures at each node of its stage, and the probabilities of those nodes.

    The loss is no variable, so it is recovered from the CVaR's row: factor (excess + threshold - loss) = body - bound.
    """
    point = solved.point
    context = solved.extensive.soft.context
    row = context.row(cvar.row)
    bound = row.lower if cvar.factor > 0 else row.upper
    values = (bound - row.body.at(point)) / cvar.factor
    for variable in (cvar.excess, cvar.threshold):
        columns = context.node_copies.columns.seen_from(row.nodes, np.full(len(row.nodes), variable))
        values += point[columns]
    return values, row.probability


def _path_totals(nodes: NodeTable, paying_nodes: Ints, amounts: Floats) -> Floats:
    """Return for each node the sum of the `amounts` that are paid on the path to it, with its own."""
    totals = np.bincount(paying_nodes, weights=amounts, minlength=len(nodes)).astype(np.float64)
    for stage_nodes in nodes.by_stage[1:]:
        totals[stage_nodes] += totals[nodes.parent[stage_nodes]]
    return totals


def _random_weights(nodes: NodeTable, leaves: Ints) -> dict[int, Floats]:
    """Return the weight at each of `leaves` of the objectives whose weight is random, by their (negative) row."""
    locations = np.flatnonzero(nodes.locations[:, LocationColumn.KIND] == Kind.WEIGHT)
    rows = nodes.locations[locations, LocationColumn.ROW].tolist()
    weights = nodes.along_paths(locations)[leaves]  # Of shape (leaves, objectives with a random weight).
    return dict(zip(rows, weights.T, strict=True))


def _objectives_at(solved: Solved, leaves: Ints) -> Floats:
    """Return the objective along the path to each of `leaves`, by the formula above."""
    context = solved.extensive.soft.context
    copies = context.node_copies
    nodes = context.nodes
    core = nodes.staging.core
    random_weights = _random_weights(nodes, leaves)
    costs = copies.costs.at(solved.point)

    values = np.zeros(len(leaves))
    for row in np.unique(copies.cost_objectives).tolist():
        objective = ~row  # The objectives 0, 1, ... have the rows -1, -2, ...
        is_own = copies.cost_objectives == row
        path_costs = _path_totals(nodes, copies.cost_nodes[is_own], costs[is_own])[leaves]
        weight = random_weights.get(row, core.objective_weight[objective])
        values += path_costs * weight * core.objective_sign[objective]
    for paying_nodes, penalties in context.penalties:
        values += _path_totals(nodes, paying_nodes, penalties.at(solved.point))[leaves]
    return values


def _require_expectation(objective: float, values: Floats, probabilities: Floats) -> None:
    """Raise `ValueError` unless `objective` is the expectation of `values`."""
    total = float(probabilities.sum())
    if not math.isclose(total, 1, rel_tol=_TOLERANCE):
        raise UsageError(f"{_NO_DISTRIBUTION}: their probabilities add up to {total:.10g}")
    mean = float(values @ probabilities)
    size = max(1, float(np.abs(values) @ probabilities))
    if not abs(mean - objective) <= _TOLERANCE * size:  # Written so that NaN fails too.
        raise UsageError(f"{_NO_DISTRIBUTION}: it is {objective:.10g}, but their mean is {mean:.10g}")


def scenario_objectives(solved: Solved) -> ScenarioObjectives:
    """Return the objective of a feasible solution in each scenario. Raises `ValueError` if it is no expectation."""
    assert solved.objective is not None
    require_distribution(solved.extensive.soft.constructs)
    nodes = solved.extensive.nodes
    # These are the leaves of the table. If that has only a part of the tree, they need not be the tree's.
    leaves = np.setdiff1d(np.arange(len(nodes)), nodes.parent)
    values = _objectives_at(solved, leaves)
    probabilities = nodes.probability[leaves]
    _require_expectation(solved.objective, values, probabilities)
    return ScenarioObjectives(leaves, values, probabilities)


def tail_mean(values: Floats, probabilities: Floats, level: float, maximize: bool) -> float:
    """Return the CVaR: the mean of the worst 1 - `level` of the probability. The border scenario counts in part."""
    worst_first = np.argsort(values if maximize else -values)
    probability_in_tail = np.minimum(np.cumsum(probabilities[worst_first]), 1 - level)
    shares = np.diff(probability_in_tail, prepend=0)
    return float(values[worst_first] @ shares / shares.sum())
