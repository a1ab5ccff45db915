"""Finds the numbers of a program on which a solver cannot be trusted.

Solvers work with absolute tolerances of 1e-6 to 1e-9, and take 1e20 for infinity. Their answer is as good as a proof
only while the program's numbers keep well away from both. Each function here describes the first number that does not,
in the words of a finding, or returns None.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from osil_stoch.extensive_form.bound_propagation import BoundPropagator
from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.model.arrays import Floats
from osil_stoch.model.expressions.formulas import Formula, Step
from osil_stoch.model.expressions.intervals import Interval, intervals
from osil_stoch.solvers.outcome import SOLVER_INFINITY
from osil_stoch.solvers.scaling import ROUNDING_NOISE

_SMALLEST = 1e-5
_LARGEST_COEFFICIENT = 1e7
_LARGEST_VALUE = 1e9
_WIDEST_COSTS = 1e10
_WIDEST_BIG_M = 1e9
# SCIP rounds a factor up to this to 0, and keeps the operand of a logarithm or a divisor at least this far from 0.
_SCIP_ZERO = 1e-9
_SCIP_HUGE = 1e15


class Names(Protocol):
    """The names of a program's columns and rows, which are made only if a finding needs them."""

    def variable_name(self, column: int) -> str: ...

    def row_name(self, row: int) -> str: ...


def _first_outside(numbers: Floats, least: float, most: float) -> int | None:
    sizes = np.abs(numbers)
    outside = np.flatnonzero((sizes > 0) & ((sizes < least) | (sizes > most)))
    return int(outside[0]) if len(outside) else None


def entry_name(program: SparseProgram, names: Names, entry: int) -> str:
    """Name a position in the data of the matrix, as "x in demand"."""
    column = int(np.searchsorted(program.matrix.indptr, entry, side="right")) - 1
    return f"{names.variable_name(column)} in {names.row_name(program.matrix.indices[entry])}"


def _coefficients(program: SparseProgram, names: Names) -> Iterator[str]:
    entry = _first_outside(program.matrix.data, _SMALLEST, _LARGEST_COEFFICIENT)
    if entry is not None:
        yield f"the coefficient of {entry_name(program, names, entry)} is {program.matrix.data[entry]:.3g}"
    rows = program.quadratic[:, 0]
    term = _first_outside(program.quadratic_values * (rows != OBJECTIVE), _SMALLEST, _LARGEST_COEFFICIENT)
    if term is not None:
        yield f"a quadratic term of {names.row_name(rows[term])} has the factor {program.quadratic_values[term]:.3g}"


def _costs(program: SparseProgram) -> Iterator[str]:
    """Costs that are all small do no harm, since the solvers get the objective multiplied."""
    sizes = program.cost_sizes
    if len(sizes) and sizes.max() > _WIDEST_COSTS * min(sizes.min(), 100):
        yield f"the objective's coefficients range from {sizes.min():.3g} to {sizes.max():.3g}"


def _bounds(program: SparseProgram, names: Names) -> Iterator[str]:
    """A large bound does no harm unless it forces a large value."""
    for lower, upper, name in (
        (program.lower, program.upper, names.variable_name),
        (program.row_lower, program.row_upper, names.row_name),
    ):
        for bounds, inwards in ((lower, 1), (upper, -1)):
            sizes = np.abs(bounds)
            is_tiny = (sizes > ROUNDING_NOISE) & (sizes < _SMALLEST)
            is_lost = np.isfinite(bounds) & (sizes >= SOLVER_INFINITY)
            found = np.flatnonzero(is_tiny | is_lost | (inwards * bounds > _LARGEST_VALUE))
            if len(found):
                yield f"{name(found[0])} has the bound {bounds[found[0]]:.3g}"


def in_units(program: SparseProgram, names: Names) -> str | None:
    """Describe a linear or quadratic number that is too large or too small. Other units may cure that."""
    return (
        next(_coefficients(program, names), None) or next(_costs(program), None) or next(_bounds(program, names), None)
    )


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
    smallest = np.full(len(program.row_lower), np.inf)
    np.minimum.at(smallest, entries.row, sizes)
    found = np.flatnonzero(program.is_integer[entries.col] & (sizes >= _WIDEST_BIG_M * smallest[entries.row]))
    if not len(found):
        return None
    row = entries.row[found[0]]
    name = names.variable_name(entries.col[found[0]])
    coefficient = f"the coefficient {sizes[found[0]]:.3g} in {names.row_name(row)}"
    return f"the integer {name} has {coefficient}, beside {smallest[row]:.3g}"


def _operand_near_pole(step: Step, operands: list[Interval]) -> Interval | None:
    """Return the operand at whose 0 the operator is infinite, if it has one."""
    if step.operator in ("ln", "log10", "coth", "csch"):
        return operands[0]
    if step.operator in ("log", "divide"):
        return operands[1]
    if step.operator == "power" and operands[1].lower < 0:
        return operands[0]
    return None


def _in_formula(formula: Formula, lower: Floats, upper: Floats, largest: float, poles_count: bool) -> str | None:
    ranges = intervals(formula, lower, upper)
    for step, own in zip(formula, ranges, strict=True):
        for end in own:
            if largest <= abs(end) < math.inf:
                return f"<{step.operator}> reaches {end:.3g}"
        if step.operator in ("variable", "number") and 0 < abs(step.value) <= _SCIP_ZERO:
            return f"<{step.operator}> has the number {step.value:.3g}"
        operand = _operand_near_pole(step, [ranges[position] for position in step.operands])
        if operand is not None and operand.least_size < _SCIP_ZERO and (poles_count or operand.least_size > 0):
            return f"the operand of <{step.operator}> comes as near to 0 as {operand.least_size:.3g}"
    return None


def in_expressions(program: SparseProgram, names: Names, point: Floats | None) -> str | None:
    """Describe a part of a nonlinear expression that leaves SCIP's range, within the variables' bounds or at `point`.

    SCIP cuts off the neighbourhood of a pole. That counts if it found no point, since the feasible ones may lie there.
    """
    if not program.nonlinear:
        return None
    lower, upper = BoundPropagator(program).bounds
    lower = np.maximum(lower, program.hull[0])
    upper = np.minimum(upper, program.hull[1])
    for row, formula in program.nonlinear:
        found = _in_formula(formula, lower, upper, SOLVER_INFINITY, poles_count=point is None)
        if found is None and point is not None:
            found = _in_formula(formula, point, point, _SCIP_HUGE, poles_count=False)
        if found is not None:
            return f"in {names.row_name(row)}, {found}"
    return None
