"""Proves how large an expression can get. Every big-M comes from here."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.findings.clock import checkpoint
from osil_stoch.model.arrays import Floats
from osil_stoch.model.core import NONE

_ROUNDS = 20
_MOST_PROGRAMS = 500
# Solvers take larger bounds for none, and a big-M of that size would mean nothing to them.
_LARGEST = 1e9
_ROUNDING = 1e-7


def _widened(bounds: Floats) -> Floats:
    """Upper bounds, raised past any rounding in their proof."""
    widened: Floats = bounds + _ROUNDING * (1 + np.abs(np.where(np.isfinite(bounds), bounds, 0)))
    return widened


def by_intervals(matrix: Any, lower: Floats, upper: Floats) -> Floats:
    """The most that each row of a sparse matrix can be between the bounds of its columns."""
    entries = matrix.tocoo()
    most = entries.data * np.where(entries.data > 0, upper[entries.col], lower[entries.col])
    return np.bincount(entries.row, most, matrix.shape[0]).astype(np.float64)


def of_products(sums: ExpressionVector, lower: Floats, upper: Floats) -> Floats:
    """The most that the quadratic terms of each of `sums` can add."""
    chosen = (sums.terms[:, 2] != NONE) & (sums.values != 0)
    item, first, second = sums.terms[chosen].T
    with np.errstate(invalid="ignore"):
        corners = [
            sums.values[chosen] * one[first] * other[second] for one in (lower, upper) for other in (lower, upper)
        ]
    most = np.nan_to_num(corners, nan=0.0, posinf=np.inf, neginf=-np.inf).max(axis=0)  # 0 times no bound is 0.
    return np.bincount(item, most, sums.count).astype(np.float64)


class BoundPropagator:
    """Knows the linear rows of a program. Leaving its other rows out can only widen a bound."""

    def __init__(self, program: SparseProgram) -> None:
        is_linear = (np.isfinite(program.row_lower) | np.isfinite(program.row_upper)) & ~program.is_nonlinear_row
        self._matrix = program.matrix.tocsr()[is_linear]
        self._row_lower, self._row_upper = program.row_lower[is_linear], program.row_upper[is_linear]
        self._lower, self._upper = program.hull

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The bounds of the columns: their own, and for each that is missing one that the rows imply."""
        from scipy.sparse import vstack

        entries, limit = (
            vstack([self._matrix, -self._matrix]).tocoo(),
            np.concatenate([self._row_upper, -self._row_lower]),
        )
        row, column, factor = entries.row, entries.col, entries.data
        sides = np.stack([-self._lower, self._upper])
        sides[sides > _LARGEST] = np.inf
        rises = (factor > 0).astype(np.int64)
        for _ in range(_ROUNDS):
            least = -np.abs(factor) * sides[1 - rises, column]
            is_open = np.isinf(least)
            least[is_open] = 0
            others = np.bincount(row, least, len(limit))[row] - least
            implied = _widened((limit[row] - others) / np.abs(factor))
            gains = (
                (np.bincount(row, is_open, len(limit))[row] == is_open)
                & np.isinf(sides[rises, column])
                & (implied < _LARGEST)
            )
            if not gains.any():
                break
            np.minimum.at(sides, (rises[gains], column[gains]), implied[gains])
        return -sides[0], sides[1]

    def _maximum(self, costs: Floats) -> float:
        from scipy.optimize import Bounds, LinearConstraint, milp

        rows = LinearConstraint(self._matrix, self._row_lower, self._row_upper)
        options = {"time_limit": checkpoint()}
        result = milp(-costs, constraints=rows, bounds=Bounds(self._lower, self._upper), options=options)
        checkpoint()
        return float(_widened(np.array(-result.fun))) if result.status == 0 else np.inf

    def upper_bounds_by_lp(self, matrix: Any) -> Floats:
        """The most that each row of `matrix` can be, by a linear program each. After one that has none, it gives up."""
        maxima: dict[bytes, float] = {}
        found = np.full(matrix.shape[0], np.inf)
        for row in range(matrix.shape[0] if self._matrix.shape[0] else 0):
            entries = slice(*matrix.indptr[row : row + 2])
            key = matrix.indices[entries].tobytes() + matrix.data[entries].tobytes()
            if key not in maxima:
                maxima[key] = self._maximum(matrix[[row]].toarray()[0]) if len(maxima) < _MOST_PROGRAMS else np.inf
            if not maxima[key] < _LARGEST:
                break
            found[row] = maxima[key]
        return found
