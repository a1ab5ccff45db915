"""Checks a solver's point against the program before anyone is told that it is optimal."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.findings.rules import Fault, Rule
from osil_stoch.model.arrays import Floats
from osil_stoch.solvers.outcome import SOLVER_INFINITY, Outcome

TOLERANCE = 1e-5
_FARTHEST = 1e15

REJECTED = Rule(
    "S911",
    "The solver's answer does not meet the program",
    """Before a point is reported, it is held against the bounds, against every row at every node with its integers
    rounded, and against the levels of chance constraints. A row may miss by 1e-5 times the largest of 1, its bound and
    its terms. A nonlinear objective must be, at the point, what the solver says. More than that
    means that the solver's tolerances met badly scaled numbers.""",
    wrong='ub="1e9" beside coefficients of 1e-9',
    right="units in which the numbers of a row are of like size",
)


def _first_miss(values: Floats, lower: Floats, upper: Floats, size: Floats) -> tuple[int, float] | None:
    with np.errstate(invalid="ignore"):
        miss = np.fmax(lower - values, values - upper)
    # An expression can be undefined a rounding error outside its domain. Its NaN is no proof of a miss.
    beyond = np.flatnonzero(miss > TOLERANCE * np.fmax(size, 1))
    return (int(beyond[0]), float(miss[beyond[0]])) if len(beyond) else None


def objective_rejection(extensive: ExtensiveForm, outcome: Outcome) -> Fault | None:
    """What speaks against the optimum of a nonlinear objective, if anything."""
    program, point = extensive.program, outcome.values
    if point is None or outcome.objective is None or outcome.status != "optimal" or program.is_linear:
        return None
    is_free = np.where(point > 0, program.upper, -program.lower) >= SOLVER_INFINITY
    for column in np.flatnonzero(is_free & (np.abs(point) >= _FARTHEST))[:1]:
        name = extensive.variable_names[column]
        message = f"the solver stopped with {name} at {point[column]:.3g}, so the program may be unbounded"
        return REJECTED(None, message, f"bound {name}", value=name)
    if not program.nonlinear:
        return None
    reached = float(program.row_values(point)[OBJECTIVE])
    size = max(1.0, abs(outcome.objective), float(np.abs(program.cost) @ np.abs(point)))
    if abs(reached - outcome.objective) > TOLERANCE * size:
        message = f"the solver's objective is {outcome.objective:.8g}, but its point gives {reached:.8g}"
        return REJECTED(None, message, "keep the variables away from where the objective is steep or undefined")
    return None


def rejection(extensive: ExtensiveForm, point: Floats) -> Fault | None:
    """What is wrong with a point, if anything."""
    program, remedy = (
        extensive.program,
        "tighten the bounds, change the units so that numbers are of like size, or try --solver",
    )
    point = np.where(program.is_integer, np.round(point), point)
    is_off = program.may_be_zero & (np.abs(point) <= TOLERANCE)
    bounds = np.where(is_off, -np.inf, program.lower), np.where(is_off, np.inf, program.upper)
    if miss := _first_miss(point, *bounds, np.abs(point)):
        message = f"the solver's answer misses a bound of {extensive.variable_names[miss[0]]} by {miss[1]:.3g}"
        return REJECTED(None, message, remedy, value=miss[1])
    for construct, reached in extensive.soft.failures(point):
        return REJECTED(construct.element, f"the solver's answer {reached}", remedy)
    # A slack that its binary switches off must be 0 itself; beside its big-M it would look small.
    switched = program.indicators[point[program.indicators[:, 0]] == 1, 1]
    point[switched] = 0
    values = program.row_values(point)[:-1]
    size = np.fmax(np.abs(np.where(np.isfinite(values), values, 0)), abs(program.matrix) @ np.abs(point))
    if miss := _first_miss(values, program.row_lower, program.row_upper, size):
        return REJECTED(
            None,
            f"the solver's answer misses the row {extensive.row_names[miss[0]]} by {miss[1]:.3g}",
            remedy,
            value=miss[1],
        )
    return None


def cleaned(program: SparseProgram, outcome: Outcome) -> Outcome:
    """Return an outcome whose integer columns are whole, and whose objective is that of its point.

    SCIP reports a bound on a curved objective, which is loose by its tolerance, or by any amount at a limit.
    """
    assert outcome.values is not None
    values = np.where(program.is_integer, np.round(outcome.values), outcome.values)
    nearest_bound = np.minimum(np.abs(program.lower), np.abs(program.upper))
    values[program.may_be_zero & (np.abs(values) <= np.minimum(TOLERANCE, nearest_bound / 2))] = 0
    values += 0.0  # This turns -0 into 0.
    objective, bound = outcome.objective, outcome.bound
    if objective is not None and (program.has_nonlinear_objective or not program.is_continuous):
        reached = float(program.row_values(values)[OBJECTIVE])
        objective = reached if np.isfinite(reached) else objective
    if objective is not None and bound is not None:
        is_closed = bound == outcome.objective
        bound = objective if is_closed else max(bound, objective) if program.maximize else min(bound, objective)
    return replace(outcome, values=values, objective=objective, bound=bound)
