"""Finds out whether an integer solution owes its objective to the solver's feasibility tolerance.

With y = 0, the row c <= 1e4 y still lets c be 1e-6, and a second row x <= 1e6 c then lets x be 1. No row is missed by
more than the tolerance, and no coefficient is out of range, but the fixed charge on y is lost. Once y is fixed at 0,
presolve sets c to exactly 0. So if a point misses a row by a large part of that row's own terms, we fix its integer
variables, and solve the linear program that remains.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.model.arrays import Floats
from osil_stoch.solvers import highs
from osil_stoch.solvers.outcome import SolveOptions

_RELATIVE_MISS = 1e-4
_ROUNDING_NOISE = 1e-13
_SAME_OBJECTIVE = 1e-5


def _may_leak(program: SparseProgram, point: Floats) -> bool:
    """Return whether the point misses a row or a bound by more than rounding and by much of its size."""
    values = np.append(program.matrix @ point, point)
    sizes = np.append(abs(program.matrix) @ np.abs(point), np.abs(point))
    lower = np.append(program.row_lower, program.hull[0])
    upper = np.append(program.row_upper, program.hull[1])
    misses = np.maximum(lower - values, values - upper)
    return bool((misses > np.maximum(_RELATIVE_MISS * sizes, _ROUNDING_NOISE)).any())


def _with_integers_fixed(program: SparseProgram, point: Floats) -> SparseProgram:
    """Return the linear program in which integer columns, and semi-continuous ones that are 0, stay as they are."""
    is_fixed = program.is_integer | (program.may_be_zero & (point == 0))
    return replace(
        program,
        types=np.full(len(point), "C"),
        lower=np.where(is_fixed, point, program.lower),
        upper=np.where(is_fixed, point, program.upper),
        tolerance="tight",
    )


def objective_without_leaks(program: SparseProgram, point: Floats, deadline: float) -> float | None:
    """Return the best objective that the point's integer values truly allow, if that is worse than the point's own.

    It is infinite if they allow none. `point` must have whole values in its integer columns.
    """
    if program.is_continuous or not program.is_linear or not _may_leak(program, point):
        return None
    outcome = highs.solve_quietly(_with_integers_fixed(program, point), SolveOptions(deadline=deadline))
    if outcome.status == "infeasible":
        return math.inf
    if outcome.status != "optimal" or outcome.objective is None:
        return None
    claimed = program.constant + float(program.cost @ point)
    loss = claimed - outcome.objective if program.maximize else outcome.objective - claimed
    size = max(float(np.abs(program.cost) @ np.abs(point)), float(program.cost_sizes.min(initial=1.0)))
    return outcome.objective if loss > _SAME_OBJECTIVE * size else None
