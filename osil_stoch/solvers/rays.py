"""Finds a direction in which the objective improves without end."""

from __future__ import annotations

import numpy as np

from osil_stoch.equivalent.sparse import SparseProgram
from osil_stoch.model.arrays import Floats
from osil_stoch.solvers import highs
from osil_stoch.solvers.outcome import SOLVER_INFINITY, linear_program, remaining


def find_ray(program: SparseProgram, deadline: float) -> Floats | None:
    """The steepest ray, as a rise and a fall of each column that sum to 1. Columns in quadratic terms stay still."""
    from scipy.sparse import csc_array, hstack, vstack

    if program.nonlinear:
        return None
    count, cost = len(program.cost), -program.cost if program.maximize else program.cost
    is_open = np.append(program.upper, -program.lower) >= SOLVER_INFINITY
    is_open &= np.tile(~np.isin(np.arange(count), program.quadratic[:, 1:]), 2)
    lower = np.where(program.row_lower > -SOLVER_INFINITY, 0, -np.inf)
    upper = np.where(program.row_upper < SOLVER_INFINITY, 0, np.inf)
    directions = linear_program(
        np.append(cost, -cost),
        vstack([hstack([program.matrix, -program.matrix]), csc_array(np.ones((1, 2 * count)))]),
        (np.zeros(2 * count), np.where(is_open, np.inf, 0)),
        (np.append(lower, 0.0), np.append(upper, 1.0)),
    )
    outcome = highs.solve(directions, remaining(deadline))
    if outcome.status != "optimal" or outcome.values is None:
        return None
    ray = outcome.values[:count] - outcome.values[count:]
    ray[np.abs(ray) < 1e-12] = 0
    return ray / np.abs(ray).max() if cost @ ray < 0 else None
