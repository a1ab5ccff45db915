"""Bounds on the optimum from both sides, which hold however far the method has got. Less is better."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

from osil_stoch.algorithms.hedging.processes import together
from osil_stoch.algorithms.hedging.subproblems import Subproblem, unless_failed
from osil_stoch.model.arrays import Floats
from osil_stoch.solvers.outcome import GAP, SMALLEST_OBJECTIVE
from osil_stoch.solvers.solving import Solved

T = TypeVar("T")


def _size(cost: float) -> float:
    """What a gap is relative to."""
    return max(abs(cost), SMALLEST_OBJECTIVE)


class Bounds:
    """Every process calls each method, with its own `subproblems`. `communicators` are mpi-sppy's, by node.

    `upper` is the expected cost of the best decisions on which all scenarios agree, and `policy` has this process's
    solutions under them. `lower` is the best Lagrangian bound.
    """

    def __init__(self, subproblems: Sequence[Subproblem], communicators: Mapping[str, Any], wanted: float) -> None:
        self._subproblems, self._communicators, self._wanted = subproblems, communicators, wanted
        self._processes = communicators["ROOT"]
        self.lower, self.upper, self._unpriced = -math.inf, math.inf, -math.inf
        self.policy: list[Solved] = []
        self._turn = 0
        self._has_integers = any(self._processes.allgather(any(each.is_integer.any() for each in self._subproblems)))

    def each(self, work: Callable[[Subproblem], T]) -> list[T]:
        return together(self._processes, lambda: list(map(work, self._subproblems)))

    def expected(self, values: Sequence[float]) -> float:
        pairs = zip(self._subproblems, values, strict=True)
        return math.fsum(
            self._processes.allgather(math.fsum(each.scenario.probability * value for each, value in pairs))
        )

    def cost(self, solutions: Sequence[Solved | None]) -> float:
        sign = self._subproblems[0].sign
        return self.expected(
            [-math.inf if each is None or each.objective is None else sign * each.objective for each in solutions]
        )

    @property
    def gap(self) -> float:
        is_known = math.isfinite(self.upper - self.lower)
        return max(self.upper - self.lower, 0) / _size(self.upper) if is_known else math.inf

    @property
    def are_settled(self) -> bool:
        return self.gap <= self._wanted or self.upper == -math.inf

    def start(self, solutions: Sequence[Solved]) -> None:
        """From the scenarios' optima without prices."""
        self.lower = self._unpriced = self.cost(solutions)

    def raise_lower(self) -> None:
        """The prices at each node have the mean 0, so decisions on which all agree pay nothing in expectation."""
        found = self.cost(self.each(lambda each: unless_failed(each.alone, 1.0)))
        if found == -math.inf and math.isfinite(self.upper - self._unpriced) and self.upper > self._unpriced:
            # The best prices can lie at the edge of those that bound every scenario. The bound is concave in their
            # share, so this step back from the edge costs at most half of the gap that is wanted.
            step = self._wanted * _size(self.upper) / 2 / (self.upper - self._unpriced)
            found = self.cost(self.each(lambda each: unless_failed(each.alone, 1 - min(step, 0.5))))
        self.lower = max(self.lower, found)
        if not self._is_credible(self.upper):
            self.upper, self.policy = math.inf, []

    def _is_credible(self, cost: float) -> bool:
        """Decisions that beat the lower bound owe that to the solver's tolerances."""
        return cost >= self.lower - max(self._wanted, GAP) * _size(self.lower)

    def _agreed(self, level: int, values: Sequence[Floats], ranks: Sequence[float] | None) -> dict[str, Floats]:
        """For each node of a level the mean of the scenarios' decisions, or those of the one that `ranks` lowest."""
        offers = defaultdict(list)
        for number, (each, value) in enumerate(zip(self._subproblems, values, strict=True)):
            key = each.scenario.probability if ranks is None else ranks[number]
            offers[each.scenario.nodes[level][0]].append((key, value[slice(*each.starts[level : level + 2])]))
        agreed: dict[str, Any] = {}
        for node, own in offers.items():
            share = self._communicators[node].allgather
            if ranks is None:
                totals = share((sum(key for key, _ in own), sum(key * decisions for key, decisions in own)))
                agreed[node] = sum(total for _, total in totals) / sum(key for key, _ in totals)
            else:
                agreed[node] = min(share(min(own, key=itemgetter(0))), key=itemgetter(0))[1]
        return agreed

    def _try(self, ranks: Sequence[float] | None) -> list[bool] | None:
        """Agrees level by level, each time with the earlier levels fixed. If that fails, says for which scenarios."""
        decided = {each: np.empty(0) for each in self._subproblems}
        found: list[Any] = [each.means if ranks is None else each.values for each in self._subproblems]
        count = len(self._subproblems[0].scenario.nodes)
        for level in range(count):
            agreed = self._agreed(level, found, ranks)
            for each, before in decided.items():
                longer = np.append(before, agreed[each.scenario.nodes[level][0]])
                decided[each] = np.where(each.is_integer[: len(longer)], np.round(longer), longer)
            solve = Subproblem.step if level + 1 < count else Subproblem.given
            found = self.each(lambda each: unless_failed(solve, each, decided[each]))  # noqa: B023
            failed = [each is None for each in found]
            if any(self._processes.allgather(any(failed))):
                return failed
        if (cost := self.cost(found)) < self.upper and self._is_credible(cost):
            self.upper, self.policy = cost, found
        return None

    def lower_upper(self) -> None:
        """Tries the mean decisions. Where those fail, the scenarios that they fail in lead; with integers, any may."""
        failed = self._try(None)
        if failed is not None or self._has_integers:
            self._turn += 1
            lots = np.array(
                [np.random.default_rng([self._turn, each.scenario.number]).random() for each in self._subproblems]
            )
            self._try((lots - np.array(failed or False)).tolist())
