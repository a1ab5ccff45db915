"""Distributions that a file defines by expressions: by a density f, a distribution function F, or a generator.

A draw needs the quantile function Q(u) = min {x : F(x) >= u}, which `Piecewise` computes numerically:

1. Each piece of the support is cut into cells, equal ones if it is finite, and geometrically growing ones otherwise.
2. F is tabulated at the edges of the cells. Given f, this sums its integrals over the cells, which are found by
   tanh-sinh quadrature. That method copes with a density that is infinite at an edge, such as 1 / sqrt(x).
3. For a uniform number u, the table gives the cell in which F reaches u T, where T is the total probability. The checks
   hold T close to 1, and scaling by it removes the rest.
4. In that cell a bracketing method solves F(x) = u T. Where F jumps past u T, the answer is the point of the jump.

The mean is the integral of Q over 0..1, which is a finite interval whatever the support. The same integral gives the
mean of a generator g, since E[g(U)] is the integral of g, monotone or not.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from osil_stoch.model.arrays import Floats, joined
from osil_stoch.model.distributions.base import Distribution
from osil_stoch.model.expressions.evaluation import evaluate
from osil_stoch.model.expressions.formulas import Formula

# The finite pieces share this many cells, but each has at least the minimum.
_CELLS = 256
_MIN_CELLS_PER_PIECE = 8
# The distances of an infinite piece's edges from its finite end. The cells grow by 5 % each.
_DISTANCES = np.geomspace(1e-6, 1e15, 1000)
_CELLS_FOR_MEAN = 64
_POINTS_TRIED = 256
# Quadrature holds many points for each draw, so draws are made in batches.
_DRAWS_AT_ONCE = 5000
# How far rounding may take a distribution function below 0, and how far it may make it fall.
_NEGATIVE_TOLERANCE = 1e-6
_FALL_TOLERANCE = 1e-10


def at(formula: Formula, *arguments: Any) -> Floats:
    """Return the values of a formula in which `arg` k is `arguments[k]`, in their shape even if it is constant."""
    values = evaluate(formula, {"arg": arguments})
    return np.array(np.broadcast_to(values, np.shape(arguments[0])))


def mean_of(quantile: Callable[[Floats], Floats], tolerance: float = 1e-6) -> float:
    """Return the integral of a quantile function over 0..1, or NaN if it does not converge to a relative tolerance."""
    from scipy.integrate import tanhsinh

    def integrand(levels: Floats) -> Floats:
        return quantile(levels.ravel()).reshape(levels.shape)

    edges = np.linspace(0, 1, _CELLS_FOR_MEAN + 1)
    with np.errstate(all="ignore"):
        by_cell = tanhsinh(integrand, edges[:-1], edges[1:], rtol=1e-9, maxlevel=6)
    # The error is compared with the integral of |Q|, since the mean itself may be 0.
    has_converged = by_cell.error.sum() <= tolerance * np.abs(by_cell.integral).sum()
    return float(by_cell.integral.sum()) if has_converged else np.nan


class Generated(Distribution):
    """The distribution of (g[0](u), ..., g[n-1](u)), for n formulas g in a vector u of n independent uniforms."""

    inverts = False

    def __init__(self, generators: Sequence[Formula]) -> None:
        self._generators = generators
        self.width = self.uniforms = len(generators)

    def draw(self, uniforms: Floats) -> Floats:
        return np.stack([at(generator, *uniforms.T) for generator in self._generators], axis=1)

    def mean(self) -> Floats:
        if self.width > 1:  # That would be an integral in several dimensions.
            return super().mean()
        return np.array([mean_of(lambda uniforms: at(self._generators[0], uniforms))])


class Piece(NamedTuple):
    """The `formula` in `arg` 0 that holds from `start` to `stop`. Either end may be infinite."""

    start: float
    stop: float
    formula: Formula


def _edges(piece: Piece, cells: int) -> Floats:
    """Return the ascending, finite edges of the cells of a piece. A finite piece is cut into `cells` equal ones."""
    if np.isfinite(piece.start) and np.isfinite(piece.stop):
        shares = np.linspace(0, 1, cells + 1)
        return np.unique(piece.start * (1 - shares) + piece.stop * shares)

    if np.isfinite(piece.start):
        anchor = piece.start
    elif np.isfinite(piece.stop):
        anchor = piece.stop
    else:
        anchor = 0.0
    edges = np.unique(np.concatenate([anchor - _DISTANCES, [anchor], anchor + _DISTANCES]))
    return edges[(edges >= piece.start) & (edges <= piece.stop)]


def _defined_edges(piece: Piece, edges: Floats) -> Floats:
    """Return the edges at which a distribution function has a finite value.

    Far out, or at an end, its expression may be undefined though its limit is not: exp(x) / (1 + exp(x)) is one such.
    An edge is added just inside each end, so that next to nothing is lost with the end itself.
    """
    ends = edges[[0, -1]]
    neighbours = edges[[1, -2]]
    edges = np.union1d(edges, ends + 1e-10 * (neighbours - ends))
    return edges[np.isfinite(at(piece.formula, edges))]


class Piecewise(Distribution):
    """A density, or if `cumulative` a distribution function, given by pieces that do not overlap."""

    def __init__(self, pieces: Sequence[Piece], cumulative: bool) -> None:
        self._pieces = sorted(pieces, key=lambda piece: piece.start)
        self._cumulative = cumulative

        cells = max(_CELLS // len(pieces), _MIN_CELLS_PER_PIECE)
        edges_by_piece = []
        for piece in self._pieces:
            edges = _edges(piece, cells)
            edges_by_piece.append(_defined_edges(piece, edges) if cumulative else edges)

        # These three have one entry for each cell, in ascending order.
        self._starts = joined((edges[:-1] for edges in edges_by_piece), np.float64)
        self._stops = joined((edges[1:] for edges in edges_by_piece), np.float64)
        self._piece_of_cell = joined(np.full(len(edges[1:]), number) for number, edges in enumerate(edges_by_piece))

    def _values(self, points: Floats, piece_numbers: Any) -> Floats:
        """Return the formula of the given piece at each point, with 0 where it is undefined."""
        piece_numbers = np.broadcast_to(piece_numbers, points.shape)
        values = np.zeros(points.shape)
        for number in np.unique(piece_numbers).tolist():
            in_piece = piece_numbers == number
            values[in_piece] = at(self._pieces[int(number)].formula, points[in_piece])
        return np.nan_to_num(values, nan=0.0, posinf=np.inf, neginf=-np.inf)

    def _probability_up_to(self, cells: Any, points: Floats) -> Floats:
        """Return the probability between the start of each of `cells` and the point in it."""
        from scipy.integrate import tanhsinh

        starts = self._starts[cells]
        pieces = self._piece_of_cell[cells]
        if self._cumulative:
            return self._values(points, pieces) - self._values(starts, pieces)
        with np.errstate(all="ignore"):
            result = tanhsinh(self._values, starts, points, args=(pieces,), atol=1e-13, minlevel=3, maxlevel=8)
        # An interval of a few floats has no room for the nodes of the quadrature.
        has_room = points - starts > 4 * np.spacing(np.abs(points))
        return np.where(has_room, result.integral, 0.0)

    @cached_property
    def _levels(self) -> tuple[Floats, Floats]:
        """F at the start of each cell, and F at its stop. What F has at the very first start is an atom there."""
        if self._cumulative:
            return self._values(self._starts, self._piece_of_cell), self._values(self._stops, self._piece_of_cell)
        with np.errstate(all="ignore"):
            at_stops = np.cumsum(self._probability_up_to(np.arange(len(self._stops)), self._stops))
        return np.append(0, at_stops[:-1]), at_stops

    @property
    def total(self) -> float:
        """The whole probability, which should be 1."""
        if not len(self._stops):
            return 0.0
        _, at_stops = self._levels
        return float(at_stops[-1])

    def undefined_at(self) -> float | None:
        """Return a point inside a finite piece at which its formula has no value, or None if none is found."""
        # Random points, unlike a grid, miss a harmless gap at a round number, such as that of sin(x) / x.
        shares = np.random.default_rng(0).random(_POINTS_TRIED)
        for start, stop, formula in self._pieces:
            if np.isfinite(start) and np.isfinite(stop):
                points = start + (stop - start) * shares
                undefined = points[np.isnan(at(formula, points))]
                if len(undefined):
                    return float(undefined[0])
        return None

    def negative_at(self) -> float | None:
        """Return a point near which F is negative or falls, as it does where f is negative, or else None."""
        if not len(self._stops):
            return None
        at_starts, at_stops = self._levels
        if at_starts[0] < -_NEGATIVE_TOLERANCE:
            return float(self._starts[0])

        # F may fall within a cell, or from its stop to the start of the next piece.
        with np.errstate(invalid="ignore"):
            falls = at_stops - at_starts < -_FALL_TOLERANCE
            falls[:-1] |= at_starts[1:] - at_stops[:-1] < -_FALL_TOLERANCE
        return float(self._stops[falls][0]) if falls.any() else None

    def _quantiles(self, uniforms: Floats) -> Floats:
        """Return Q(u) for each u of a flat array."""
        from scipy.optimize.elementwise import find_root

        at_starts, at_stops = self._levels
        levels = uniforms * self.total
        cells = np.minimum(np.searchsorted(at_stops, levels), len(at_stops) - 1)
        starts = self._starts[cells]
        stops = self._stops[cells]
        needed = levels - at_starts[cells]

        # The root finder drops the entries that have converged, so it must be the one to pass their data, as floats.
        def excess(points: Floats, open_cells: Floats, open_needed: Floats) -> Floats:
            return self._probability_up_to(open_cells.astype(np.int64), points) - open_needed

        tolerances = {"xrtol": 1e-12, "fatol": 1e-15}
        with np.errstate(all="ignore"):
            roots = find_root(excess, (starts, stops), args=(cells, needed), tolerances=tolerances).x
        # There is no root where rounding puts it past the stop of the cell, or where F jumps at the start.
        roots = np.where(np.isnan(roots), stops, roots)
        return np.where(needed <= 0, starts, roots)

    def draw(self, uniforms: Floats) -> Floats:
        batches = np.array_split(uniforms[:, 0], len(uniforms) // _DRAWS_AT_ONCE + 1)
        return joined(map(self._quantiles, batches), np.float64)[:, None]

    def mean(self) -> Floats:
        return np.array([mean_of(lambda uniforms: self.draw(uniforms[:, None]))])
