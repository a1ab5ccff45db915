"""Turns the scenarios' decisions, which disagree, into a nonanticipative candidate for the incumbent.

In a tree of several levels it is not enough to take x_bar everywhere: the later decisions of a scenario were chosen to
fit its own earlier ones, and may be infeasible after others. So the candidate is built level by level:

    1. At each node of the level, agree on one value of its decisions. That is either the conditional mean of what the
       scenarios propose, or the proposal of one leading scenario. Round the integers.
    2. Fix those in every scenario, and solve its proximal problem again for proposals that fit them.
    3. After the last level, solve every scenario with all of x fixed, and with its true cost.

If every solve of step 3 is feasible, the solutions together are a feasible solution of the whole program.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np

from osil_stoch.algorithms.hedging.collective import Subproblems
from osil_stoch.algorithms.hedging.subproblems import NOTHING_FIXED, Subproblem, unless_failed
from osil_stoch.algorithms.processes import Communicator
from osil_stoch.model.arrays import Floats
from osil_stoch.solvers.solving import Solved

T = TypeVar("T")
Ranks = Mapping[Subproblem, float]
"""A number for each of this process's subproblems. At each level node, the scenario with the lowest one leads."""


class Candidate(NamedTuple):
    """The result of one attempt.

    Attributes:
        solutions: The solution of each of this process's scenarios. None if the attempt failed on any process.
        failed: This process's subproblems in which it failed.
    """

    solutions: list[Solved] | None
    failed: list[Subproblem]


def _conditional_mean(proposals: Mapping[Subproblem, Floats], processes: Communicator) -> Floats:
    """Return the mean of the proposals at one level node, over all `processes` whose scenarios pass it."""
    own_probability = sum(subproblem.scenario.probability for subproblem in proposals)
    own_total = sum(subproblem.scenario.probability * proposal for subproblem, proposal in proposals.items())
    probabilities, totals = zip(*processes.allgather((own_probability, own_total)), strict=True)
    return np.asarray(sum(totals) / sum(probabilities))


def _leading_proposal(proposals: Mapping[Subproblem, Floats], processes: Communicator, ranks: Ranks) -> Floats:
    """Return the proposal of the lowest rank at one level node, over all `processes` whose scenarios pass it."""
    own_leader = min(proposals, key=ranks.__getitem__)
    offers: list[tuple[float, Floats]] = processes.allgather((ranks[own_leader], proposals[own_leader]))
    _, proposal = min(offers, key=itemgetter(0))
    return proposal


def _agree(
    subproblems: Subproblems, level: int, proposals: Mapping[Subproblem, Floats], ranks: Ranks | None
) -> dict[Subproblem, Floats]:
    """Return for each subproblem the decisions of one level, on which all scenarios at its node agree (step 1)."""
    proposals_by_node: dict[str, dict[Subproblem, Floats]] = defaultdict(dict)
    for subproblem, proposal in proposals.items():
        node_name = subproblem.scenario.level_nodes[level].name
        proposals_by_node[node_name][subproblem] = proposal[subproblem.level_part(level)]

    # The nodes come depth first on every process, so their collective calls cannot wait for each other in a cycle.
    agreed = {}
    for node_name, at_node in proposals_by_node.items():
        processes = subproblems.communicators[node_name]
        if ranks is None:
            decisions = _conditional_mean(at_node, processes)
        else:
            decisions = _leading_proposal(at_node, processes, ranks)
        for subproblem in at_node:
            is_integer = subproblem.is_integer[subproblem.level_part(level)]
            agreed[subproblem] = np.where(is_integer, np.round(decisions), decisions)
    return agreed


def _successes(subproblems: Subproblems, results: list[T | None]) -> tuple[dict[Subproblem, T], list[Subproblem]]:
    """Return the results of the subproblems that have one, and the subproblems that have none."""
    pairs = zip(subproblems, results, strict=True)
    succeeded = {subproblem: result for subproblem, result in pairs if result is not None}
    failed = [subproblem for subproblem in subproblems if subproblem not in succeeded]
    return succeeded, failed


def build_candidate(subproblems: Subproblems, ranks: Ranks | None = None) -> Candidate:
    """Build a candidate from x_bar or, with `ranks`, from the x of the leading scenarios. Collective."""
    proposals = {subproblem: subproblem.x_bar if ranks is None else subproblem.x for subproblem in subproblems}
    fixed = dict.fromkeys(subproblems, NOTHING_FIXED)

    def propose_again(subproblem: Subproblem) -> Floats | None:
        return unless_failed(subproblem.solve_proximal, fixed[subproblem])

    def evaluate(subproblem: Subproblem) -> Solved | None:
        return unless_failed(subproblem.solve_fixed, fixed[subproblem])

    last_level = subproblems.level_count - 1
    for level in range(subproblems.level_count):
        for subproblem, decisions in _agree(subproblems, level, proposals, ranks).items():
            fixed[subproblem] = np.append(fixed[subproblem], decisions)
        if level < last_level:
            proposals, failed = _successes(subproblems, subproblems.map(propose_again))
            if subproblems.anywhere(bool(failed)):
                return Candidate(None, failed)

    solutions, failed = _successes(subproblems, subproblems.map(evaluate))
    if subproblems.anywhere(bool(failed)):
        return Candidate(None, failed)
    return Candidate(list(solutions.values()), [])
