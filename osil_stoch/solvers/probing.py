"""Tries simple moves away from the optimum of a nonlinear program. A feasible move that gains refutes it.

No certificate exists for such an optimum. The moves are those that reveal what SCIP typically misses: a better value at
a variable's bound, or an objective that goes on improving, ever more slowly, far from the point.
"""

from __future__ import annotations

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.model.arrays import Floats
from osil_stoch.model.expressions.evaluation import evaluate

_STEPS = np.array([1.0, 1e3, 1e6, 1e12])
_MOST_COLUMNS = 30
_MOST_NUMBERS = 5_000_000
_LEAST_GAIN = 1e-4


def _with_one_column_moved(point: Floats, column: int, lower: float, upper: float) -> Floats:
    """Return the point with one column at each of its bounds, and some steps up and down: shape (columns, moves)."""
    steps = max(abs(point[column]), 1) * _STEPS
    values = np.concatenate([[lower, upper], point[column] + steps, point[column] - steps])
    values = values[np.isfinite(values)]
    points = np.repeat(point[:, None], len(values), axis=1)
    points[column] = values
    return points


def _moves(program: SparseProgram, point: Floats) -> Floats:
    """Return the points to try, shape (columns, moves): all columns stretched, and each of the largest moved alone."""
    lower, upper = program.hull
    largest_first = np.argsort(-np.abs(point), kind="stable")
    movable = largest_first[(lower < upper)[largest_first]]
    affordable = _MOST_NUMBERS // (max(program.matrix.shape) * (2 + 2 * len(_STEPS)))
    moves = [point[:, None] * (1 + _STEPS)]
    for column in movable[: min(_MOST_COLUMNS, affordable)]:
        moves.append(_with_one_column_moved(point, column, lower[column], upper[column]))
    points = np.hstack(moves)
    points[program.is_integer] = np.round(points[program.is_integer])
    points[program.may_be_zero] = point[program.may_be_zero, None]
    # A column that has not moved may stay a rounding error outside its bounds.
    is_allowed = ((lower[:, None] <= points) & (points <= upper[:, None])) | (points == point[:, None])
    return points[:, is_allowed.all(axis=0)]


def _row_values(program: SparseProgram, points: Floats) -> Floats:
    """As `SparseProgram.row_values`, for many points: shape (rows + 1, points)."""
    totals: Floats = np.vstack([program.matrix @ points, program.constant + program.cost @ points])
    rows, first, second = program.quadratic.T
    for move in range(points.shape[1]):
        np.add.at(totals[:, move], rows, program.quadratic_values * points[first, move] * points[second, move])
    for row, formula in program.nonlinear:
        totals[row] += evaluate(formula, {"variable": points})
    return totals


def better_objective(program: SparseProgram, point: Floats, gap: float) -> float | None:
    """Return the objective of a move that meets each row as well as `point` does, and gains more than the gap."""
    with np.errstate(all="ignore"):
        values = _row_values(program, np.column_stack([point, _moves(program, point)]))
        rows = values[:OBJECTIVE]
        misses = np.maximum(np.fmax(program.row_lower[:, None] - rows, rows - program.row_upper[:, None]), 0)
        objectives = values[OBJECTIVE]
        gains = (objectives - objectives[0]) * (1 if program.maximize else -1)
    is_feasible = (misses <= misses[:, :1]).all(axis=0)
    is_better = gains > max(_LEAST_GAIN, 2 * gap) * max(abs(objectives[0]), 1)
    found = np.flatnonzero(is_feasible & is_better)
    return float(objectives[found[gains[found].argmax()]]) if len(found) else None
