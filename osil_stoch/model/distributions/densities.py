"""Distributions that expressions define, integrated and inverted by scipy."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from osil_stoch.model.arrays import Floats, joined
from osil_stoch.model.distributions.base import Distribution
from osil_stoch.model.expressions.evaluation import evaluate
from osil_stoch.model.expressions.formulas import Formula

_CELLS = 256
# On an infinite side the cells grow by 5 % each, out to 1e15.
_DISTANCES = np.geomspace(1e-6, 1e15, 1000)
_DRAWS_AT_ONCE = 5000


def at(formula: Formula, *arguments: Any) -> Floats:
    """The values of an expression in `arg`, even if it is constant."""
    return np.array(np.broadcast_to(evaluate(formula, {"arg": arguments}), np.shape(arguments[0])))


def _edges(start: float, stop: float, cells: int) -> Floats:
    if np.isfinite(start) and np.isfinite(stop):
        return np.unique(start * (1 - (share := np.linspace(0, 1, cells + 1))) + stop * share)
    anchor = start if np.isfinite(start) else stop if np.isfinite(stop) else 0.0
    edges = np.unique(np.concatenate([anchor - _DISTANCES, [anchor], anchor + _DISTANCES]))
    return edges[(edges >= start) & (edges <= stop)]


def mean_of(quantile: Callable[[Floats], Floats], tolerance: float = 1e-6) -> float:
    """The integral of a quantile function; NaN if it does not converge."""
    from scipy.integrate import tanhsinh

    edges = np.linspace(0, 1, 65)
    with np.errstate(all="ignore"):
        result = tanhsinh(lambda u: quantile(u.ravel()).reshape(u.shape), edges[:-1], edges[1:], rtol=1e-9, maxlevel=6)
    return float(result.integral.sum()) if result.error.sum() <= tolerance * np.abs(result.integral).sum() else np.nan


class Piecewise(Distribution):
    """A density, or if `cumulative` a distribution function, by pieces (start, stop, formula) that do not overlap.

    The pieces are cut into cells. The cumulative probability at their edges brackets each quantile.
    """

    def __init__(self, pieces: Sequence[tuple[float, float, Formula]], cumulative: bool) -> None:
        pieces = self._pieces = sorted(pieces, key=lambda piece: piece[0])
        self._formulas, self._cumulative = [piece[2] for piece in pieces], cumulative
        edges = [_edges(start, stop, max(_CELLS // len(pieces), 8)) for start, stop, _ in pieces]
        if cumulative:  # Far out, or at an end, an expression may be undefined though its limit is not.
            edges = [np.union1d(each, each[[0, -1]] + 1e-10 * (each[[1, -2]] - each[[0, -1]])) for each in edges]
            edges = [each[np.isfinite(at(formula, each))] for each, formula in zip(edges, self._formulas, strict=True)]
        self._starts = joined((each[:-1] for each in edges), np.float64)
        self._stops = joined((each[1:] for each in edges), np.float64)
        self._piece = joined(np.full(len(each[1:]), number) for number, each in enumerate(edges))

    def _values(self, points: Floats, pieces: Any) -> Floats:
        values, pieces = np.zeros(points.shape), np.broadcast_to(pieces, points.shape)
        for number in np.unique(pieces).tolist():
            values[pieces == number] = at(self._formulas[int(number)], points[pieces == number])
        return np.nan_to_num(values, nan=0.0, posinf=np.inf, neginf=-np.inf)

    def _gain(self, cells: Any, points: Floats) -> Floats:
        """The probability from the start of each cell to its point."""
        from scipy.integrate import tanhsinh

        starts, pieces = self._starts[cells], self._piece[cells]
        if self._cumulative:
            return self._values(points, pieces) - self._values(starts, pieces)
        with np.errstate(all="ignore"):
            gain = tanhsinh(self._values, starts, points, args=(pieces,), atol=1e-13, minlevel=3, maxlevel=8).integral
        return np.where(points - starts > 4 * np.spacing(np.abs(points)), gain, 0.0)

    @cached_property
    def _levels(self) -> Floats:
        """The cumulative probability at the start and at the stop of each cell."""
        if self._cumulative:
            levels = np.stack([self._values(self._starts, self._piece), self._values(self._stops, self._piece)], axis=1)
            return levels  # What it has at its first point is an atom there.
        with np.errstate(all="ignore"):
            reached = np.cumsum(self._gain(np.arange(len(self._stops)), self._stops))
        return np.stack([np.append(0, reached[:-1]), reached], axis=1)

    @property
    def total(self) -> float:
        return float(self._levels[-1, 1]) if len(self._stops) else 0.0

    def undefined_at(self) -> float | None:
        """A point inside a finite piece at which its expression has no value."""
        for start, stop, formula in (each for each in self._pieces if np.isfinite(each[:2]).all()):
            points = start + (stop - start) * np.random.default_rng(0).random(_CELLS)
            for point in points[np.isnan(at(formula, points))][:1]:
                return float(point)
        return None

    def negative_at(self) -> float | None:
        """A point near which the density is negative, or the distribution function is negative or falls."""
        if len(self._stops) and self._levels[0, 0] < -1e-6:
            return float(self._starts[0])
        with np.errstate(invalid="ignore"):
            falls = np.flatnonzero(np.diff(self._levels.ravel() if len(self._stops) else self._stops) < -1e-10)
        return float(self._stops[falls[0] // 2]) if len(falls) else None

    def _quantiles(self, uniforms: Floats) -> Floats:
        from scipy.optimize.elementwise import find_root

        wanted = uniforms * self.total
        cells = np.minimum(np.searchsorted(self._levels[:, 1], wanted), len(self._stops) - 1)
        needed, starts, stops = wanted - self._levels[cells, 0], self._starts[cells], self._stops[cells]
        with np.errstate(all="ignore"):
            found = find_root(
                lambda points, cell, need: self._gain(cell.astype(np.int64), points) - need,
                (starts, stops),
                args=(cells, needed),
                tolerances={"xrtol": 1e-12, "fatol": 1e-15},
            )
        # There is no root where the function jumps at the start of the cell, or where rounding puts it at the stop.
        return np.where(needed <= 0, starts, np.where(np.isnan(found.x), stops, found.x))

    def draw(self, uniforms: Floats) -> Floats:
        parts = np.array_split(uniforms[:, 0], len(uniforms) // _DRAWS_AT_ONCE + 1)
        return joined(map(self._quantiles, parts), np.float64)[:, None]

    def mean(self) -> Floats:
        return np.array([mean_of(lambda uniforms: self.draw(uniforms[:, None]))])
