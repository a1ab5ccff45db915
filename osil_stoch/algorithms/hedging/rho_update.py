"""Chooses rho as the method goes on, and stops it from circling.

On linear programs the means and prices spiral slowly around the optimum, and their average over a turn is much nearer
than any of them. So the steps are cut into stretches, and each starts from the average of the last. Then rho moves
towards the ratio of how far the prices and the means have come in it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from osil_stoch.algorithms.hedging.bounds import Bounds
from osil_stoch.algorithms.hedging.subproblems import Subproblem
from osil_stoch.model.arrays import Floats

_SHORTEST_STRETCH = 3
# A stretch ends when its steps have shrunk to this part of its first, or when it has this part of all steps.
_PART = 0.2
_GREATEST_CHANGE = 10.0
# Where the scenarios cannot agree, rho would otherwise grow until no solver takes it.
_WIDEST_RANGE = 1e4
_NOISE = 1e-9


def _within(factor: float, greatest: float) -> float:
    return min(max(factor, 1 / greatest), greatest)


class Steering:
    """Every process calls each method. A state has, for each subproblem, its means above its prices.

    A `rho` that is given stays as it is.
    """

    def __init__(self, subproblems: Sequence[Subproblem], bounds: Bounds, rho: float | None) -> None:
        self._subproblems, self._bounds, self._adapts = subproblems, bounds, rho is None
        self._set(rho or 1.0)
        self.is_at_rest = False
        self._steps, self._first_step = 0, 0.0

    def _set(self, rho: float) -> None:
        self.rho = rho
        for each in self._subproblems:
            each.rho = rho

    def _state(self) -> list[Floats]:
        return [np.stack([each.means, each.prices]) for each in self._subproblems]

    def _distances(self, ones: Sequence[Floats], others: Sequence[Floats]) -> tuple[float, float]:
        """Of the means and of the prices."""
        squares = np.array([np.square(one - other).sum(axis=1) for one, other in zip(ones, others, strict=True)])
        means, prices = (math.sqrt(self._bounds.expected(each.tolist())) for each in squares.T)
        return means, prices

    def _length(self, distances: tuple[float, float]) -> float:
        return math.hypot(distances[0], distances[1] / self.rho)

    def _begin_stretch(self) -> None:
        self._first = self._latest = self._state()
        self._total, self._count = [np.zeros_like(each) for each in self._first], 0

    def choose_rho(self) -> None:
        """Such that the first step's pull is worth about as much as is at stake between the bounds."""
        bounds = self._bounds
        spread = bounds.expected([float(np.square(each.values - each.means).sum()) for each in self._subproblems])
        stake = bounds.upper - bounds.lower
        stake = stake if math.isfinite(stake) else min(abs(bounds.upper), abs(bounds.lower)) / 10
        if self._adapts and 0 < stake < math.inf and spread > _NOISE**2:
            self._set(2 * stake / spread)

    def follow(self) -> bool:
        """Take note of a step. Returns whether a stretch ends with it, and so the state and rho may have changed."""
        self._steps += 1
        if self._steps == 1:
            self._first_rho = self.rho
            self._begin_stretch()
            return False
        state = self._state()
        step, self._latest = self._length(self._distances(state, self._latest)), state
        self._total, self._count = [a + b for a, b in zip(self._total, state, strict=True)], self._count + 1
        self._first_step = step if self._count == 1 else self._first_step
        self.is_at_rest = step == 0
        mean_step = self._length(self._distances(state, self._first)) / self._count
        is_due = min(step, mean_step) <= _PART * self._first_step or self._count >= _PART * self._steps
        if self._count < _SHORTEST_STRETCH or not is_due:
            return False
        if mean_step < step:
            for each, total in zip(self._subproblems, self._total, strict=True):
                each.means, each.prices = total / self._count
        means, prices = self._distances(self._state(), self._first)
        if self._adapts and self._length((means, prices)) > _NOISE:
            change = math.sqrt(prices / self.rho / means) if means else math.inf
            wanted = self.rho * _within(change, _GREATEST_CHANGE)
            self._set(self._first_rho * _within(wanted / self._first_rho, _WIDEST_RANGE))
        self._begin_stretch()
        return True
