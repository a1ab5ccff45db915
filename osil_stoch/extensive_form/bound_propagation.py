"""Proves upper bounds on expressions over the feasible set of a program. Every big-M comes from here.

There are three methods, from the cheapest to the strongest.

1. *Interval arithmetic.* With l <= x <= u, a linear expression is at most

       sum(a[j] u[j] for a[j] > 0) + sum(a[j] l[j] for a[j] < 0)

   and a product of two variables is greatest at one of the four corners of their box.

2. *Bound propagation* (feasibility-based bound tightening) finds bounds that the variables lack. A row a x <= b gives

       a[k] x[k] <= b - sum(the least value of a[j] x[j] for j != k)

   if all those least values are finite. That bounds x[k] from above if a[k] > 0, and else from below. A new bound may
   allow others, so this is repeated.

3. A *bounding LP* (optimisation-based bound tightening) maximises the expression over the linear rows.

Each works on a relaxation, since it leaves out integrality and the nonlinear rows. So a bound may be loose, but it
holds at every feasible point. Where nothing is proved the bound is infinite: none is ever guessed.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.findings.clock import checkpoint
from osil_stoch.model.arrays import Floats
from osil_stoch.model.core import NONE, TermColumn

_MAX_ROUNDS = 20
_MAX_BOUNDING_LPS = 500
# A greater bound counts as none. A big-M of that size would be lost in the solvers' tolerances.
_LARGEST_USEFUL_BOUND = 1e9
_ROUNDING_MARGIN = 1e-7
# The two lines of an array of shape (2, columns) that holds upper bounds on -x and on x.
_NEGATED = 0
_PLAIN = 1


def _with_margin(bounds: Floats) -> Floats:
    """Return upper bounds that are raised past any rounding error in their proof."""
    sizes = np.abs(np.where(np.isfinite(bounds), bounds, 0))
    raised: Floats = bounds + _ROUNDING_MARGIN * (1 + sizes)
    return raised


def linear_upper_bounds(matrix: Any, lower: Floats, upper: Floats) -> Floats:
    """Return the maximum of each entry of `matrix @ x` over lower <= x <= upper. The matrix may store no zeros."""
    entries = matrix.tocoo()
    greatest_terms = entries.data * np.where(entries.data > 0, upper[entries.col], lower[entries.col])
    return np.bincount(entries.row, greatest_terms, matrix.shape[0]).astype(np.float64)


def quadratic_upper_bounds(expressions: ExpressionVector, lower: Floats, upper: Floats) -> Floats:
    """Return an upper bound on the sum of each expression's quadratic terms over lower <= x <= upper."""
    is_quadratic = (expressions.terms[:, TermColumn.SECOND] != NONE) & (expressions.values != 0)
    positions, first, second = expressions.terms[is_quadratic].T
    coefficients = expressions.values[is_quadratic]
    corners = []
    with np.errstate(invalid="ignore"):
        for first_bound in (lower[first], upper[first]):
            for second_bound in (lower[second], upper[second]):
                corners.append(coefficients * first_bound * second_bound)
    # NaN is 0 times an infinite bound. The product is 0 all along that edge of the box.
    greatest_terms = np.nan_to_num(corners, nan=0.0, posinf=np.inf, neginf=-np.inf).max(axis=0)
    return np.bincount(positions, greatest_terms, expressions.count).astype(np.float64)


def _propagate_once(entries: Any, right_sides: Floats, bounds: Floats) -> bool:
    """Fill in each missing bound that one row of `entries @ x <= right_sides` implies. Return whether there was any.

    `entries` is a sparse matrix in COO format. `bounds` has the lines `_NEGATED` and `_PLAIN`, and is changed in place.
    """
    # Each array here has a value for each entry of the matrix. The entry's term is size * y, where y is x or -x.
    row = entries.row
    column = entries.col
    size = np.abs(entries.data)
    side_of_y = np.where(entries.data > 0, _PLAIN, _NEGATED)
    side_of_minus_y = np.where(entries.data > 0, _NEGATED, _PLAIN)

    least_term = -size * bounds[side_of_minus_y, column]
    is_unbounded_below = np.isinf(least_term)
    least_term[is_unbounded_below] = 0  # These are counted apart, since inf - inf would spoil the sums.

    def sum_of_other_entries(values: Any) -> Any:
        return np.bincount(row, values, len(right_sides))[row] - values

    others_are_bounded = sum_of_other_entries(is_unbounded_below) == 0
    implied = _with_margin((right_sides[row] - sum_of_other_entries(least_term)) / size)
    is_missing = np.isinf(bounds[side_of_y, column])
    is_new = others_are_bounded & is_missing & (implied < _LARGEST_USEFUL_BOUND)
    np.minimum.at(bounds, (side_of_y[is_new], column[is_new]), implied[is_new])
    return bool(is_new.any())


class BoundPropagator:
    """Proves bounds from the linear rows of a program and the bounds of its columns."""

    def __init__(self, program: SparseProgram) -> None:
        has_bound = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
        is_usable = has_bound & ~program.is_nonlinear_row
        self._matrix = program.matrix.tocsr()[is_usable]
        self._row_lower = program.row_lower[is_usable]
        self._row_upper = program.row_upper[is_usable]
        self._lower, self._upper = program.hull

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and upper bounds of the columns: their own, and for a missing one what the rows imply."""
        from scipy.sparse import vstack

        # Each row is written as two inequalities of the form a x <= b.
        entries = vstack([self._matrix, -self._matrix]).tocoo()
        right_sides = np.concatenate([self._row_upper, -self._row_lower])
        bounds = np.stack([-self._lower, self._upper])
        bounds[bounds > _LARGEST_USEFUL_BOUND] = np.inf
        for _ in range(_MAX_ROUNDS):
            if not _propagate_once(entries, right_sides, bounds):
                break
        return -bounds[_NEGATED], bounds[_PLAIN]

    def _solve_bounding_lp(self, costs: Floats) -> float:
        """Return the maximum of `costs @ x` over the linear rows, or infinity if the LP has no optimum."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        rows = LinearConstraint(self._matrix, self._row_lower, self._row_upper)
        options = {"time_limit": checkpoint()}
        result = milp(-costs, constraints=rows, bounds=Bounds(self._lower, self._upper), options=options)
        checkpoint()
        if not result.success:
            return np.inf
        return float(_with_margin(np.array(-result.fun)))

    def upper_bounds_by_lp(self, matrix: Any) -> Floats:
        """Return an upper bound on each entry of `matrix @ x`, by one LP for each different row of the CSR matrix.

        From the first row that gets no bound, all are left infinite. One missing big-M makes the program nonlinear
        already, so further LPs would gain little.
        """
        bounds = np.full(matrix.shape[0], np.inf)
        if self._matrix.shape[0] == 0:  # With no rows, an LP knows no more than interval arithmetic.
            return bounds
        maxima: dict[bytes, float] = {}
        for row in range(matrix.shape[0]):
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            key = matrix.indices[entries].tobytes() + matrix.data[entries].tobytes()
            if key not in maxima:
                if len(maxima) >= _MAX_BOUNDING_LPS:
                    break
                maxima[key] = self._solve_bounding_lp(matrix[[row]].toarray()[0])
            if maxima[key] >= _LARGEST_USEFUL_BOUND:
                break
            bounds[row] = maxima[key]
        return bounds
