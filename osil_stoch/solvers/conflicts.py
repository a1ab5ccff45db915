"""Finds an irreducible infeasible subsystem (IIS): bounds of rows and columns that cannot all hold.

1. A lower bound above its upper bound is one.
2. The elastic program minimises the largest violation t of any row:

       min t  subject to  a[i] x + t >= L[i],  a[i] x - t <= U[i],  l <= x <= u,  t >= 0.

   If t > 0, its duals are Farkas multipliers. At a vertex they use no bound that the proof can do without, so their
   support is an IIS (Gleeson and Ryan 1990).
3. If only integrality makes the program infeasible, a deletion filter drops bounds while the rest stays infeasible.

HiGHS's own `getIis` does not take integrality into account, so step 3 is needed in any case. Step 2 is one linear
program, and gives the subsystem in the terms that step 3 works in. Quadratic and nonlinear rows are left out of both.

A *side* is one bound: side 2k is the lower, and 2k + 1 the upper bound of item k. The items are the rows, and then the
columns.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.findings.clock import remaining
from osil_stoch.model.arrays import Floats, Ints
from osil_stoch.solvers import highs
from osil_stoch.solvers.outcome import SOLVER_INFINITY, SolveOptions, Status, linear_program

_SMALLEST_DUAL = 1e-14
_CANCELLATION = 1e-9


@dataclass(frozen=True, eq=False)
class Conflict:
    """An infeasible subsystem.

    Attributes:
        sides: Its bounds, as positions in what `sides_of` gives.
        needs_types: Whether it is infeasible only with the variables' types, such as integer.
        is_cut_short: Whether time ran out, so that it may not be irreducible.
    """

    sides: Ints
    needs_types: bool = False
    is_cut_short: bool = False


def sides_of(program: SparseProgram) -> Floats:
    """Return the value of each side."""
    lower = np.append(program.row_lower, program.lower)
    upper = np.append(program.row_upper, program.upper)
    return np.column_stack([lower, upper]).ravel()


def linear_relaxation(program: SparseProgram) -> SparseProgram:
    """Return a continuous linear program that every feasible point meets. It has no objective."""
    is_nonlinear = program.is_nonlinear_row
    row_lower = np.where(is_nonlinear, -np.inf, program.row_lower)
    row_upper = np.where(is_nonlinear, np.inf, program.row_upper)
    return linear_program(np.zeros_like(program.cost), program.matrix, program.hull, (row_lower, row_upper))


def _mixed_integer_relaxation(program: SparseProgram) -> SparseProgram:
    """Return the linear relaxation with the variables' types, as far as HiGHS takes them."""
    relaxation = linear_relaxation(program)
    typed = replace(relaxation, lower=program.lower, upper=program.upper, types=program.types)
    if highs.obstacle(typed) is None:
        return typed
    return replace(relaxation, types=np.where(program.is_integer, "I", "C"))


def _sides_of_types(program: SparseProgram) -> Ints:
    """Return the bounds of the semi-continuous columns. They are part of the type, and are never dropped."""
    return np.flatnonzero(np.repeat(program.may_be_zero, 2)) + 2 * len(program.row_lower)


def _status_with(program: SparseProgram, sides: Ints, deadline: float) -> Status:
    """Return the status of a program without an objective, when it has only these sides and those of its types."""
    all_bounds = sides_of(program)
    bounds = np.tile([-np.inf, np.inf], len(all_bounds) // 2)
    kept = np.append(sides, _sides_of_types(program))
    bounds[kept] = all_bounds[kept]
    row_count = len(program.row_lower)
    row_lower, lower = np.split(bounds[0::2].copy(), [row_count])
    row_upper, upper = np.split(bounds[1::2].copy(), [row_count])
    rows = np.flatnonzero(np.isfinite(row_lower) | np.isfinite(row_upper))
    part = linear_program(program.cost, program.matrix[rows], (lower, upper), (row_lower[rows], row_upper[rows]))
    status = highs.solve(replace(part, types=program.types), SolveOptions(deadline=deadline)).status
    return status or "infeasible"  # With no objective it cannot be unbounded.


def _by_elastic_program(relaxation: SparseProgram, deadline: float) -> Ints:
    """Return the sides that have a dual in the elastic program, or none if its optimum is 0."""
    from scipy.sparse import csc_array, diags_array, hstack

    all_bounds = sides_of(relaxation)
    row_side_count = 2 * len(relaxation.row_lower)
    row_sides = np.flatnonzero(np.abs(all_bounds[:row_side_count]) < SOLVER_INFINITY)
    if not len(row_sides):
        return row_sides
    # Each side becomes a row that is bounded below: an upper bound is negated.
    signs = np.where(row_sides % 2 == 0, 1.0, -1.0)
    signed_rows = diags_array(signs) @ relaxation.matrix.tocsr()[row_sides // 2]
    elastic = linear_program(
        np.append(relaxation.cost, 1.0),
        hstack([signed_rows, csc_array(np.ones((len(row_sides), 1)))]),
        (np.append(relaxation.lower, 0.0), np.append(relaxation.upper, np.inf)),
        (signs * all_bounds[row_sides], np.full(len(row_sides), np.inf)),
    )
    outcome = highs.solve(elastic, SolveOptions(deadline=deadline))
    if outcome.duals is None or not outcome.objective:
        return np.empty(0, np.int64)
    multipliers = np.where(outcome.duals > _SMALLEST_DUAL, outcome.duals, 0)
    # A column that the weighted rows would have rise is held by its upper bound, and the reverse.
    combined_row = signed_rows.T @ multipliers
    columns = np.flatnonzero(np.abs(combined_row) > _CANCELLATION * (abs(signed_rows).T @ multipliers))
    column_sides = row_side_count + 2 * columns + (combined_row[columns] > 0)
    sides: Ints = np.append(row_sides[multipliers > 0], column_sides)
    return sides[np.abs(all_bounds[sides]) < SOLVER_INFINITY]


def _by_deletion_filter(program: SparseProgram, deadline: float) -> Conflict | None:
    """Drop ever shorter runs of sides, as long as the rest stays infeasible. The last pass tries each side alone."""
    finite_sides = np.flatnonzero(np.abs(sides_of(program)) < SOLVER_INFINITY)
    sides = np.setdiff1d(finite_sides, _sides_of_types(program))
    if _status_with(program, sides, deadline) != "infeasible":
        return None
    needs_types = not program.is_continuous
    run_length = len(sides)
    while run_length > 1:
        run_length = (run_length + 1) // 2
        start = 0
        while start < len(sides):
            rest = np.delete(sides, slice(start, start + run_length))
            status = _status_with(program, rest, deadline) if remaining(deadline) else "limit"
            if status == "limit":
                return Conflict(sides, needs_types, is_cut_short=True)
            if status == "infeasible":
                sides = rest
            else:
                start += run_length
    return Conflict(sides, needs_types)


def find_conflict(program: SparseProgram, deadline: float) -> Conflict | None:
    """Return an IIS among the linear rows and the bounds, if one can be proved by the deadline."""
    relaxation = linear_relaxation(program)
    bounds = sides_of(relaxation)
    crossed = np.flatnonzero(bounds[0::2] > bounds[1::2])
    if len(crossed):
        return Conflict(2 * crossed[0] + np.arange(2))
    sides = _by_elastic_program(relaxation, deadline)
    if not len(program.cost):  # HiGHS cannot confirm anything of a program without columns.
        return Conflict(sides) if len(sides) else None
    if len(sides) and _status_with(relaxation, sides, deadline) == "infeasible":
        return Conflict(sides)
    return _by_deletion_filter(_mixed_integer_relaxation(program), deadline)
