"""Finds the numbers of a program on which a solver cannot be trusted.

Solvers work with absolute tolerances of 1e-6 to 1e-9, and take 1e20 for infinity. Their answer is as good as a proof
only while the program's numbers keep well away from both. Each function `in_...` describes the first number that does
not, in the words of a finding, or returns None.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.model.arrays import Floats
from osil_stoch.model.expressions.formulas import Formula
from osil_stoch.model.expressions.intervals import intervals
from osil_stoch.solvers.outcome import SOLVER_INFINITY
from osil_stoch.solvers.scaling import ROUNDING_NOISE

Box = tuple[Floats, Floats]
"""A lower and an upper bound for each column."""

_SMALLEST = 1e-5
_LARGEST_COEFFICIENT = 1e7
_LARGEST_VALUE = 1e9
_LARGEST_COST = 1e12
_WIDEST_COSTS = 1e10
_NEGLIGIBLE = 1e-7
_WIDEST_BIG_M = 1e9
# SCIP rounds a factor up to the first to 0, and takes a value from the second on for huge.
_SCIP_ZERO = 1e-9
_SCIP_HUGE = 1e15


class Names(Protocol):
    """The names of a program's columns and rows, which are made only if a finding needs them."""

    def variable_name(self, column: int) -> str: ...

    def row_name(self, row: int) -> str: ...


def _first_outside(numbers: Floats, least: float, most: float) -> int | None:
    """Return the position of the first number that is not 0, and whose size is not from `least` to `most`."""
    sizes = np.abs(numbers)
    outside = np.flatnonzero((sizes > 0) & ((sizes < least) | (sizes > most)))
    return int(outside[0]) if len(outside) else None


def entry_name(program: SparseProgram, names: Names, entry: int) -> str:
    """Name a position in the data of the matrix, as "x in demand"."""
    column = int(np.searchsorted(program.matrix.indptr, entry, side="right")) - 1
    return f"{names.variable_name(column)} in {names.row_name(program.matrix.indices[entry])}"


def _in_coefficients(program: SparseProgram, names: Names) -> str | None:
    entry = _first_outside(program.matrix.data, _SMALLEST, _LARGEST_COEFFICIENT)
    if entry is not None:
        return f"the coefficient of {entry_name(program, names, entry)} is {program.matrix.data[entry]:.3g}"
    rows, _, _ = program.quadratic.T
    term = _first_outside(program.quadratic_values * (rows != OBJECTIVE), _SMALLEST, _LARGEST_COEFFICIENT)
    if term is not None:
        return f"a quadratic term of {names.row_name(rows[term])} has the factor {program.quadratic_values[term]:.3g}"
    return None


def _in_bounds(lower: Floats, upper: Floats, name_of: Callable[[int], str]) -> str | None:
    """A large bound does no harm unless it forces a large value."""
    for bounds, forced_size in ((lower, lower), (upper, -upper)):
        sizes = np.abs(bounds)
        is_tiny = (sizes > ROUNDING_NOISE) & (sizes < _SMALLEST)
        is_lost = np.isfinite(bounds) & (sizes >= SOLVER_INFINITY)
        found = np.flatnonzero(is_tiny | is_lost | (forced_size > _LARGEST_VALUE))
        if len(found):
            return f"{name_of(found[0])} has the bound {bounds[found[0]]:.3g}"
    return None


def in_constraints(program: SparseProgram, names: Names) -> str | None:
    """Describe a coefficient of a row, or a bound, that is too large or too small. Other units may cure that."""
    return (
        _in_coefficients(program, names)
        or _in_bounds(program.lower, program.upper, names.variable_name)
        or _in_bounds(program.row_lower, program.row_upper, names.row_name)
    )


def in_costs(program: SparseProgram) -> str | None:
    """Describe costs that are far apart. If all are small they do no harm, since the solvers get them multiplied."""
    sizes = program.cost_sizes
    if len(sizes) and sizes.max() > min(_WIDEST_COSTS * sizes.min(), _LARGEST_COST):
        return f"the objective's coefficients range from {sizes.min():.3g} to {sizes.max():.3g}"
    return None


def small_costs_are_harmless(program: SparseProgram, point: Floats, lower: Floats, upper: Floats) -> bool:
    """Return whether the linear costs that a solver cannot tell from 0 could improve on `point` only negligibly.

    That is the rule where they are small because their scenario is improbable. If the point is optimal for the other
    costs, then no feasible x gains more on it than the small costs c can: the sum of c[j] (point[j] - x[j]), with each
    x[j] at the better end of its range.
    """
    largest = program.cost_sizes.max()
    smallest_seen = largest / _WIDEST_COSTS
    rows, _, _ = program.quadratic.T
    quadratic_sizes = np.abs(program.quadratic_values[rows == OBJECTIVE])
    if largest > _LARGEST_COST or ((quadratic_sizes > 0) & (quadratic_sizes < smallest_seen)).any():
        return False
    cost = -program.cost if program.maximize else program.cost
    small = np.flatnonzero((cost != 0) & (np.abs(cost) < smallest_seen))
    better_end = np.where(cost[small] > 0, lower[small], upper[small])
    possible_gain = cost[small] @ (point[small] - better_end)
    return bool(possible_gain <= _NEGLIGIBLE * (np.abs(cost) @ np.abs(point)))


def in_point(point: Floats, names: Names) -> str | None:
    """Describe a value so large that its rounding errors exceed the solver's tolerances."""
    column = _first_outside(point, 0.0, _LARGEST_VALUE)
    return None if column is None else f"{names.variable_name(column)} reaches {point[column]:.3g}"


def in_big_m(program: SparseProgram, names: Names) -> str | None:
    """Describe an integer column whose distance from a whole number, though tolerated, outweighs its row."""
    if not program.is_integer.any():
        return None
    entries = program.matrix.tocoo()
    sizes = np.abs(entries.data)
    smallest_of_row = np.full(len(program.row_lower), np.inf)
    np.minimum.at(smallest_of_row, entries.row, sizes)
    found = np.flatnonzero(program.is_integer[entries.col] & (sizes >= _WIDEST_BIG_M * smallest_of_row[entries.row]))
    if not len(found):
        return None
    entry = found[0]
    row = entries.row[entry]
    coefficient = f"the coefficient {sizes[entry]:.3g} in {names.row_name(row)}"
    return f"the integer {names.variable_name(entries.col[entry])} has {coefficient}, beside {smallest_of_row[row]:.3g}"


def _in_formula(formula: Formula, lower: Floats, upper: Floats, largest: float) -> str | None:
    """Describe a step that reaches `largest` for variables between the bounds, or a number that SCIP takes for 0."""
    for step, interval in zip(formula, intervals(formula, lower, upper), strict=True):
        for end in interval:
            if largest <= abs(end) < math.inf:
                return f"<{step.operator}> reaches {end:.3g}"
        if step.operator in ("variable", "number") and 0 < abs(step.value) <= _SCIP_ZERO:
            return f"<{step.operator}> has the number {step.value:.3g}"
    return None


def in_expressions(program: SparseProgram, names: Names, box: Box, point: Floats | None) -> str | None:
    """Describe a part of a nonlinear expression that leaves SCIP's range, within the box or at `point`."""
    for row, formula in program.nonlinear:
        found = _in_formula(formula, *box, largest=SOLVER_INFINITY)
        if found is None and point is not None:
            found = _in_formula(formula, point, point, largest=_SCIP_HUGE)
        if found is not None:
            return f"in {names.row_name(row)}, {found}"
    return None
