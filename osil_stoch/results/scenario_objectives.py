"""What the objective of a solution comes to in each scenario."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from osil_stoch.findings.usage import UsageError
from osil_stoch.model.arrays import Floats, Ints
from osil_stoch.model.cvar import Cvar
from osil_stoch.model.locations import Kind
from osil_stoch.model.soft import Construct
from osil_stoch.solvers.solving import Solved

_NO_DISTRIBUTION = "the objective has no distribution over the scenarios"


def require_distribution(constructs: Sequence[Construct]) -> None:
    """Raise `ValueError` if these soft constraints make the objective something other than an expectation."""
    for construct in constructs:
        if construct.kind == "objective":
            raise UsageError(f"{_NO_DISTRIBUTION}: it is a probabilistic objective, and no expectation")
        if construct.rows[0] < 0:
            modifier = construct.element.modifier
            raise UsageError(f"{_NO_DISTRIBUTION}: it has the modifier {modifier}, and is no expectation")


class ScenarioObjectives(NamedTuple):
    """For each scenario its leaf's position in the table of nodes, its objective, and its probability."""

    leaves: Ints
    values: Floats
    probabilities: Floats


def refuse_status(status: str) -> NoReturn:
    raise UsageError(f"{_NO_DISTRIBUTION}: the status is {status}")


def losses(solved: Solved, cvar: Cvar) -> tuple[Floats, Floats]:
    """The loss that a CVaR measures at each node of its stage, and their probabilities."""
    point = solved.point
    context = solved.extensive.soft.context
    row = context.row(cvar.row)  # It says: factor * (excess + threshold - loss) = body - bound.
    bound = row.lower if cvar.factor > 0 else row.upper
    values = (bound - row.body.at(point)) / cvar.factor
    for variable in (cvar.excess, cvar.threshold):
        values += point[context.node_copies.columns.seen_from(row.nodes, np.full(len(row.nodes), variable))]
    return values, row.probability


def scenario_objectives(solved: Solved) -> ScenarioObjectives:
    """The objective with its penalties in each scenario, and their probabilities. The mean is the objective."""
    point = solved.point
    assert solved.objective is not None
    soft = solved.extensive.soft
    require_distribution(soft.constructs)
    spread, nodes = soft.context.node_copies, soft.context.nodes
    core, leaves = nodes.staging.core, np.setdiff1d(np.arange(len(nodes)), nodes.parent)

    def along_paths(payers: Ints, amounts: Floats) -> Floats:
        totals = np.bincount(payers, amounts, len(nodes)).astype(np.float64)
        for stage in nodes.by_stage[1:]:
            totals[stage] += totals[nodes.parent[stage]]
        return totals[leaves]

    random = np.flatnonzero(nodes.locations[:, 0] == Kind.WEIGHT)
    weights = dict(zip(nodes.locations[random, 1].tolist(), nodes.along_paths(random)[leaves].T, strict=True))
    values, costs = np.zeros(len(leaves)), spread.costs.at(point)
    for row in np.unique(spread.cost_objectives).tolist():
        own, weight = spread.cost_objectives == row, weights.get(row, core.objective_weight[~row])
        values += along_paths(spread.cost_nodes[own], costs[own]) * weight * core.objective_sign[~row]
    for payers, paid in soft.context.penalties:
        values += along_paths(payers, paid.at(point))
    probabilities = nodes.probability[leaves]
    total, mean = float(probabilities.sum()), float(values @ probabilities)
    if not math.isclose(total, 1, rel_tol=1e-6):
        raise UsageError(f"{_NO_DISTRIBUTION}: their probabilities add up to {total:.10g}")
    if not abs(mean - solved.objective) <= 1e-6 * max(1, float(np.abs(values) @ probabilities)):
        raise UsageError(f"{_NO_DISTRIBUTION}: it is {solved.objective:.10g}, but their mean is {mean:.10g}")
    return ScenarioObjectives(leaves, values, probabilities)


def tail_mean(values: Floats, probabilities: Floats, level: float, maximize: bool) -> float:
    """CVaR: the mean of the worst 1 - `level` of the probability. The scenario on the border counts in part."""
    order = np.argsort(values if maximize else -values)
    shares = np.diff(np.minimum(np.cumsum(probabilities[order]), 1 - level), prepend=0)
    return float(values[order] @ shares / shares.sum())
