"""Finds bounds of rows and columns that cannot all hold."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.findings.clock import remaining
from osil_stoch.model.arrays import Floats, Ints
from osil_stoch.solvers import highs
from osil_stoch.solvers.outcome import SOLVER_INFINITY, SolveOptions, Status, linear_program


@dataclass(frozen=True, eq=False)
class Conflict:
    """`sides` are positions in what `sides_of` gives. If it `is_cut_short`, fewer of them may conflict too."""

    sides: Ints
    needs_types: bool = False
    is_cut_short: bool = False


def sides_of(program: SparseProgram) -> Floats:
    """The lower and the upper bound of each row in turn, and then of each column."""
    lower, upper = np.append(program.row_lower, program.lower), np.append(program.row_upper, program.upper)
    return np.column_stack([lower, upper]).ravel()


def linear_relaxation(program: SparseProgram) -> SparseProgram:
    """Return a continuous linear program that every feasible point meets. It has no objective."""
    is_nonlinear_row = program.is_nonlinear_row
    rows = np.where(is_nonlinear_row, -np.inf, program.row_lower), np.where(is_nonlinear_row, np.inf, program.row_upper)
    return linear_program(np.zeros_like(program.cost), program.matrix, program.hull, rows)


def _mixed_integer_relaxation(program: SparseProgram) -> SparseProgram:
    """As `linear_relaxation`, with the variables' types as far as HiGHS takes them."""
    relaxation = linear_relaxation(program)
    typed = replace(relaxation, lower=program.lower, upper=program.upper, types=program.types)
    return replace(relaxation, types=np.where(program.is_integer, "I", "C")) if highs.obstacle(typed) else typed


def _status_with(program: SparseProgram, sides: Ints, deadline: float) -> Status:
    """The status with only these bounds, and those that are part of a variable's type."""
    count, all_bounds = len(program.row_lower), sides_of(program)
    bounds = np.tile([-np.inf, np.inf], len(all_bounds) // 2)
    kept = np.append(sides, _sides_of_types(program))
    bounds[kept] = all_bounds[kept]
    (row_lower, row_upper), (lower, upper) = (part.T.copy() for part in np.split(bounds.reshape(-1, 2), [count]))
    rows = np.flatnonzero(np.isfinite(row_lower) | np.isfinite(row_upper))
    part = linear_program(program.cost, program.matrix[rows], (lower, upper), (row_lower[rows], row_upper[rows]))
    status = highs.solve(replace(part, types=program.types), SolveOptions(deadline=deadline)).status
    return status or "infeasible"  # With no objective it cannot be unbounded.


def _sides_of_types(program: SparseProgram) -> Ints:
    return np.flatnonzero(np.repeat(program.may_be_zero, 2)) + 2 * len(program.row_lower)


def _elastic_sides(program: SparseProgram, deadline: float) -> Ints:
    """The bounds that have a dual when the largest miss of any row is made least.

    Those duals prove infeasibility, and at a vertex they use no row that the proof can do without.
    """
    from scipy.sparse import csc_array, diags_array, hstack

    bounds = sides_of(program)[: 2 * len(program.row_lower)]
    sides = np.flatnonzero(np.abs(bounds) < SOLVER_INFINITY)
    if not len(sides):
        return sides
    signs = 1.0 - 2 * (sides % 2)
    signed = diags_array(signs) @ program.matrix.tocsr()[sides // 2]
    elastic = linear_program(
        np.append(program.cost, 1.0),
        hstack([signed, csc_array(np.ones((len(sides), 1)))]),
        (np.append(program.lower, 0.0), np.append(program.upper, np.inf)),
        (signs * bounds[sides], np.full(len(sides), np.inf)),
    )
    outcome = highs.solve(elastic, SolveOptions(deadline=deadline))
    if outcome.duals is None or not outcome.objective:
        return sides[:0]
    weights = np.where(outcome.duals > 1e-14, outcome.duals, 0)
    pull = signed.T @ weights
    columns = np.flatnonzero(np.abs(pull) > 1e-9 * (abs(signed).T @ weights))
    found: Ints = np.append(sides[weights > 0], len(bounds) + 2 * columns + (pull[columns] > 0))
    return found[np.abs(sides_of(program)[found]) < SOLVER_INFINITY]


def _by_deletion(program: SparseProgram, deadline: float) -> Conflict | None:
    """Drops ever shorter runs of bounds, as long as the rest stays infeasible."""
    sides = np.setdiff1d(np.flatnonzero(np.abs(sides_of(program)) < SOLVER_INFINITY), _sides_of_types(program))
    if _status_with(program, sides, deadline) != "infeasible":
        return None
    needs_types, length = not program.is_continuous, len(sides)
    while length > 1:
        start, length = 0, (length + 1) // 2
        while start < len(sides):
            rest = np.delete(sides, slice(start, start + length))
            status = _status_with(program, rest, deadline) if remaining(deadline) else "limit"
            if status == "limit":
                return Conflict(sides, needs_types, is_cut_short=True)
            sides, start = (rest, start) if status == "infeasible" else (sides, start + length)
    return Conflict(sides, needs_types)


def find_conflict(program: SparseProgram, deadline: float) -> Conflict | None:
    """A conflict among the linear rows and the bounds, if one can be proved by the deadline."""
    relaxed = linear_relaxation(program)
    lower, upper = sides_of(relaxed).reshape(-1, 2).T
    for crossed in np.flatnonzero(lower > upper)[:1]:
        return Conflict(2 * crossed + np.arange(2))
    sides = _elastic_sides(relaxed, deadline)
    if len(sides) and (not len(program.cost) or _status_with(relaxed, sides, deadline) == "infeasible"):
        return Conflict(sides)
    return _by_deletion(_mixed_integer_relaxation(program), deadline) if len(program.cost) else None
