"""The Lagrangian bound and the incumbent, which enclose the optimal cost z* however far the iteration has got.

The Lagrangian bound. For multipliers w, let

    L(w) = sum(p[s] min(f[s](x) + w[s] x)),  where each scenario s minimises alone.

The multipliers have the conditional mean 0 at every node where scenarios share decisions (a level node of `levels`).
They start at 0, their update adds rho (x - x_bar), whose mean is 0, and a restart (see `rho_update`) only averages
them. So sum(p[s] w[s] x[s]) = 0 for every nonanticipative x, which gives L(w) <= z*. That needs no convexity, but
without convexity the best L(w) can stay below z*. L(0) is the wait-and-see value. For each minimum we take the solver's
proved bound, since an integer or nonlinear subproblem is solved only to a gap.

The incumbent. This is the best nonanticipative solution found so far, from `candidates`. It is feasible, so its
expected cost is at least z*.

All figures here are costs: for a program that maximises, they are its objective negated.
"""

from __future__ import annotations

import math

import numpy as np

from osil_stoch.algorithms.hedging.candidates import Candidate, Ranks, build_candidate
from osil_stoch.algorithms.hedging.collective import Subproblems
from osil_stoch.algorithms.hedging.subproblems import Subproblem, unless_failed
from osil_stoch.solvers.outcome import GAP, SMALLEST_OBJECTIVE
from osil_stoch.solvers.solving import Solved


def _size(cost: float) -> float:
    """Return what a gap at this cost is relative to."""
    return max(abs(cost), SMALLEST_OBJECTIVE)


class Bounds:
    """The best bounds so far, which are the same on every process. Creating it and each update are collective.

    Attributes:
        lower: The best Lagrangian bound, or -inf.
        upper: The expected cost of the incumbent. It is inf if there is none, and -inf if the program is unbounded.
        incumbent: The incumbent's solution of each of this process's scenarios, or nothing.
    """

    def __init__(self, subproblems: Subproblems, wanted_gap: float) -> None:
        self._subproblems = subproblems
        self._wanted_gap = wanted_gap
        self._has_integers = subproblems.anywhere(any(subproblem.is_integer.any() for subproblem in subproblems))
        self._wait_and_see = -math.inf
        self._draw_count = 0
        self.lower = -math.inf
        self.upper = math.inf
        self.incumbent: list[Solved] = []

    @property
    def gap(self) -> float:
        """The relative gap, which is inf unless both bounds are finite."""
        distance = self.upper - self.lower
        if not math.isfinite(distance):
            return math.inf
        # The bounds may cross by the solver's tolerances, and by no more: see `_is_credible`.
        return max(distance, 0) / _size(self.upper)

    @property
    def are_conclusive(self) -> bool:
        """Whether the incumbent is within the wanted gap, or proves the program unbounded."""
        return self.gap <= self._wanted_gap or self.upper == -math.inf

    def start(self, solutions_alone: list[Solved]) -> None:
        """Take L(0) as the first lower bound, from the scenarios' solutions without multipliers."""
        self._wait_and_see = self._subproblems.expected_bound(solutions_alone)
        self.lower = self._wait_and_see

    def update_lower_bound(self) -> None:
        """Evaluate L at the present multipliers, and keep it if it is better. Drop an incumbent that it refutes."""
        bound = self._lagrangian(scale=1.0)
        upper_less_wait_and_see = self.upper - self._wait_and_see
        if bound == -math.inf and 0 < upper_less_wait_and_see < math.inf:
            # The best multipliers can lie on the edge of those that keep every scenario bounded, and ours just outside.
            # So we try (1 - t) w. Every t gives a valid bound, and its choice is a heuristic. L is concave, so for a w
            # on that edge the step loses at most t (L(w) - L(0)) <= t (upper - L(0)). We make that half of the wanted
            # gap, but never give up more than half of the multipliers.
            step_back = self._wanted_gap * _size(self.upper) / 2 / upper_less_wait_and_see
            bound = self._lagrangian(scale=1 - min(step_back, 0.5))
        self.lower = max(self.lower, bound)
        if not self._is_credible(self.upper):
            self.upper = math.inf
            self.incumbent = []

    def update_incumbent(self) -> None:
        """Try x_bar as a candidate. If that fails, or there are integers, try the decisions of single scenarios too."""
        from_x_bar = build_candidate(self._subproblems)
        self._keep_if_better(from_x_bar)
        if from_x_bar.solutions is None or self._has_integers:
            ranks = self._draw_ranks(preferred=set(from_x_bar.failed))
            self._keep_if_better(build_candidate(self._subproblems, ranks))

    def _lagrangian(self, scale: float) -> float:
        """Return L(scale w). It is -inf if a scenario is unbounded, or its solve fails."""
        solutions = self._subproblems.map(lambda subproblem: unless_failed(subproblem.solve_lagrangian, scale))
        return self._subproblems.expected_bound(solutions)

    def _is_credible(self, cost: float) -> bool:
        """Return whether a cost respects the lower bound. One that beats it owes that to the solver's tolerances."""
        return cost >= self.lower - max(self._wanted_gap, GAP) * _size(self.lower)

    def _keep_if_better(self, candidate: Candidate) -> None:
        if candidate.solutions is None:
            return
        cost = self._subproblems.expected_cost(candidate.solutions)
        if cost < self.upper and self._is_credible(cost):
            self.upper = cost
            self.incumbent = candidate.solutions

    def _draw_ranks(self, preferred: set[Subproblem]) -> Ranks:
        """Return new random ranks for `build_candidate`, which takes at each node the decisions of the lowest rank.

        A rank lies in [0, 1), or in [-1, 0) for the `preferred` scenarios. Those are the ones in which x_bar is
        infeasible, since their own decisions at least suit them. A rank depends only on the draw and the scenario's
        number, so it is the same for any number of processes.
        """
        self._draw_count += 1
        ranks = {}
        for subproblem in self._subproblems:
            rank = np.random.default_rng([self._draw_count, subproblem.scenario.number]).random()
            ranks[subproblem] = rank - 1 if subproblem in preferred else rank
        return ranks
