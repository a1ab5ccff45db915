"""The choice of rho, and restarts from the average.

The state of progressive hedging is u = (x_bar, w). Its steps are measured in the norm in which the method converges:

    |u|^2 = E|x_bar|^2 + E|w|^2 / rho^2

The first rho. It makes the proximal term at the first solutions as large as the distance of the bounds:

    (rho / 2) E|x - x_bar|^2 = upper - lower

Restarts. On a linear program the state spirals slowly around the optimum, and its average over a turn is much nearer
than any of its points. So the iterations are cut into epochs. An epoch ends when its steps have become short, or when
it is long compared with the whole run. If the state has then moved less on average than in its last step, it is
circling, and the next epoch starts from the average over this one.

The rho update. Let dx and dw be how far x_bar and w have moved in an epoch. Both count equally in the norm if
rho = dw / dx, so rho moves half of the way there, on a logarithmic scale:

    rho <- sqrt(rho dw / dx)

These are heuristics for speed. The bounds hold for any rho, and for any average of multipliers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from osil_stoch.algorithms.hedging.bounds import Bounds
from osil_stoch.algorithms.hedging.collective import Subproblems
from osil_stoch.model.arrays import Floats

_SHORTEST_EPOCH = 3
# An epoch ends when its steps have shrunk to this share of its first, or when it has this share of all iterations.
_SUFFICIENT_DECAY = 0.2
_LONGEST_SHARE = 0.2
# The factors by which rho can change at one restart, and in the whole run. Where the scenarios cannot agree, it would
# otherwise grow until no solver takes it.
_GREATEST_CHANGE = 10.0
_GREATEST_TOTAL_CHANGE = 1e4
_NOISE = 1e-9

_State = list[Floats]
"""For each of this process's subproblems an array of shape (2, columns), whose rows are x_bar and the multipliers."""


class _Distance(NamedTuple):
    """How far two states are apart in each of their parts, as the root of the expected square."""

    x_bar: float
    multipliers: float

    def norm(self, rho: float) -> float:
        return math.hypot(self.x_bar, self.multipliers / rho)


class _Epoch:
    """The iterations since the last restart. `first_step` is the norm of the first of its `length` steps."""

    def __init__(self, start: _State) -> None:
        self.start = start
        self.latest = start
        self.length = 0
        self.first_step = 0.0
        self._totals = [np.zeros_like(part) for part in start]

    def add(self, state: _State, step: float) -> None:
        if self.length == 0:
            self.first_step = step
        self.length += 1
        self.latest = state
        for total, part in zip(self._totals, state, strict=True):
            total += part

    def average(self) -> _State:
        return [total / self.length for total in self._totals]


def _clamped(factor: float, greatest: float) -> float:
    """Return the nearest factor between 1 / greatest and greatest."""
    return min(max(factor, 1 / greatest), greatest)


class RhoUpdate:
    """Sets rho in all subproblems, and restarts them. Its methods are collective.

    A `fixed_rho` stays as it is, and the restarts still take place.

    Attributes:
        is_stationary: Whether the last iteration left the state exactly as it was, so that no later one can move it.
    """

    def __init__(self, subproblems: Subproblems, fixed_rho: float | None) -> None:
        self._subproblems = subproblems
        self._adapts = fixed_rho is None
        self._set_rho(1.0 if fixed_rho is None else fixed_rho)
        self._first_rho = self._rho
        self._iteration_count = 0
        self._epoch: _Epoch | None = None
        self.is_stationary = False

    def choose_first_rho(self, bounds: Bounds) -> None:
        """Choose rho from the first solutions and bounds. It stays at 1 if they give no scale."""
        squares = [float(np.square(subproblem.x - subproblem.x_bar).sum()) for subproblem in self._subproblems]
        disagreement = self._subproblems.expectation(squares)
        at_stake = bounds.upper - bounds.lower
        if not math.isfinite(at_stake):  # A tenth of the bound that is known takes the place of their distance.
            at_stake = min(abs(bounds.upper), abs(bounds.lower)) / 10
        if self._adapts and 0 < at_stake < math.inf and disagreement > _NOISE**2:
            self._set_rho(2 * at_stake / disagreement)
            self._first_rho = self._rho

    def after_iteration(self) -> bool:
        """Take note of the new state. Return whether an epoch ends, so that the state and rho may have changed."""
        self._iteration_count += 1
        state = self._state()
        epoch = self._epoch
        if epoch is None:
            self._epoch = _Epoch(state)
            return False

        step = self._distance(state, epoch.latest).norm(self._rho)
        epoch.add(state, step)
        self.is_stationary = step == 0
        net_step = self._distance(state, epoch.start).norm(self._rho) / epoch.length

        has_decayed = min(step, net_step) <= _SUFFICIENT_DECAY * epoch.first_step
        is_long = epoch.length >= _LONGEST_SHARE * self._iteration_count
        if epoch.length < _SHORTEST_EPOCH or not (has_decayed or is_long):
            return False

        if net_step < step:
            self._restart_from(epoch.average())
        new_start = self._state()
        self._adapt_rho(self._distance(new_start, epoch.start))
        self._epoch = _Epoch(new_start)
        return True

    def _adapt_rho(self, moved: _Distance) -> None:
        if not self._adapts or moved.norm(self._rho) <= _NOISE:
            return
        change = math.sqrt(moved.multipliers / self._rho / moved.x_bar) if moved.x_bar else math.inf
        wanted_rho = self._rho * _clamped(change, _GREATEST_CHANGE)
        total_change = _clamped(wanted_rho / self._first_rho, _GREATEST_TOTAL_CHANGE)
        self._set_rho(self._first_rho * total_change)

    def _set_rho(self, rho: float) -> None:
        self._rho = rho
        for subproblem in self._subproblems:
            subproblem.rho = rho

    def _state(self) -> _State:
        return [np.stack([subproblem.x_bar, subproblem.multipliers]) for subproblem in self._subproblems]

    def _restart_from(self, state: _State) -> None:
        for subproblem, (x_bar, multipliers) in zip(self._subproblems, state, strict=True):
            subproblem.x_bar = x_bar
            subproblem.multipliers = multipliers

    def _distance(self, state: _State, other: _State) -> _Distance:
        squares = [np.square(part - other_part).sum(axis=1) for part, other_part in zip(state, other, strict=True)]
        x_bar_squares, multiplier_squares = np.array(squares).T.tolist()
        return _Distance(
            x_bar=math.sqrt(self._subproblems.expectation(x_bar_squares)),
            multipliers=math.sqrt(self._subproblems.expectation(multiplier_squares)),
        )
