"""Finds an improving ray: a direction d along which the objective improves without end from every feasible point.

It lies in the recession cone of the bounds and the linear parts of the rows. Each quadratic form x'Qx must have Qd = 0,
and d must not move a variable of a nonlinear expression, so that only the linear parts change along it. For linear
programs and convex quadratic objectives such a ray exists whenever the program is unbounded.

HiGHS gives a ray of its own only for a continuous linear program that its simplex method has found unbounded. This
search also serves integer and nonlinear programs, and those that a solver has called optimal.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.model.arrays import Floats, distinct
from osil_stoch.model.expressions.formulas import indices
from osil_stoch.solvers import highs
from osil_stoch.solvers.certificates import proves_improving
from osil_stoch.solvers.outcome import SOLVER_INFINITY, SolveOptions, linear_program
from osil_stoch.solvers.scaling import equilibration

_NOISE = 1e-12


def _hessian_rows(program: SparseProgram) -> Any:
    """Return the nonzero rows of the Hessians of all quadratic forms, as one sparse matrix."""
    from scipy.sparse import csc_array

    form, first, second = program.quadratic.T
    pairs, row = distinct(np.column_stack([np.tile(form, 2), np.append(first, second)]))
    entries = (np.tile(program.quadratic_values, 2), (row, np.append(second, first)))
    return csc_array(entries, shape=(len(pairs), len(program.cost)))


def _cone(program: SparseProgram) -> SparseProgram:
    """Return the directions that the module's docstring allows, as a linear program to minimise."""
    from scipy.sparse import vstack

    may_move = np.ones(len(program.cost), bool)
    for _, formula in program.nonlinear:
        may_move[indices(formula, "variable")] = False
    hessians = _hessian_rows(program)
    zeros = np.zeros(hessians.shape[0])
    lower = np.where(may_move & (program.lower <= -SOLVER_INFINITY), -np.inf, 0)
    upper = np.where(may_move & (program.upper >= SOLVER_INFINITY), np.inf, 0)
    row_lower = np.append(np.where(program.row_lower > -SOLVER_INFINITY, 0, -np.inf), zeros)
    row_upper = np.append(np.where(program.row_upper < SOLVER_INFINITY, 0, np.inf), zeros)
    cost = -program.cost if program.maximize else program.cost
    return linear_program(cost, vstack([program.matrix, hessians]), (lower, upper), (row_lower, row_upper))


def _steepest(cone: SparseProgram, deadline: float | None) -> Floats:
    """Minimise the cost over the directions of 1-norm at most 1, each written as a rise less a fall."""
    from scipy.sparse import csc_array, hstack, vstack

    count = len(cone.cost)
    directions = linear_program(
        np.append(cone.cost, -cone.cost),
        vstack([hstack([cone.matrix, -cone.matrix]), csc_array(np.ones((1, 2 * count)))]),
        (np.zeros(2 * count), np.append(cone.upper, -cone.lower)),
        (np.append(cone.row_lower, 0.0), np.append(cone.row_upper, 1.0)),
    )
    outcome = highs.solve_quietly(directions, SolveOptions(deadline=deadline))
    if outcome.status != "optimal" or outcome.values is None:
        return np.zeros(count)
    ray: Floats = outcome.values[:count] - outcome.values[count:]
    ray[np.abs(ray) < _NOISE] = 0
    return np.clip(ray, cone.lower, cone.upper)


def find_ray(program: SparseProgram, deadline: float | None, rescale: bool = False) -> Floats | None:
    """Return a checked improving ray whose largest entry is 1 in size, if one is found by the deadline.

    With `rescale`, a search that fails is repeated in other units.
    """
    cone = _cone(program)
    if not (((cone.cost < 0) & (cone.upper > 0)) | ((cone.cost > 0) & (cone.lower < 0))).any():
        return None
    ray = _steepest(cone, deadline)
    if rescale and not proves_improving(cone, ray):
        scaling = equilibration(cone)
        ray = _steepest(scaling.apply(cone), deadline) * scaling.columns
    return ray / np.abs(ray).max() if proves_improving(cone, ray) else None
