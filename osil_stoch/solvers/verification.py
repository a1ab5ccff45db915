"""Checks a solver's point against the program before anyone is told that it is feasible."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.findings.rules import Refusal, Rule
from osil_stoch.model.arrays import Floats
from osil_stoch.solvers.outcome import SOLVER_INFINITY, Outcome

REJECTED = Rule(
    "S911",
    "The solver's answer does not meet the program",
    """Before a solution is reported, it is held against the bounds, against every row at every node with its integers
    rounded, and against the levels of chance constraints. A row may miss by 1e-5 times the largest of 1, its bound and
    its terms. A nonlinear objective must be, at the solution, what the solver says. More than that
    means that the solver's tolerances met badly scaled numbers.""",
    wrong='ub="1e9" beside coefficients of 1e-9',
    right="units in which the numbers of a row are of like size",
)
_TOLERANCE = 1e-5
_FARTHEST = 1e15
_REMEDY = "tighten the bounds, change the units so that numbers are of like size, or try --solver"


class _Miss(NamedTuple):
    position: int
    amount: float


def _first_miss(values: Floats, lower: Floats, upper: Floats, sizes: Floats) -> _Miss | None:
    """Return the first value that is outside its bounds by more than the tolerance, relative to its size."""
    with np.errstate(invalid="ignore"):
        amounts = np.fmax(lower - values, values - upper)
    # An expression can be undefined a rounding error outside its domain. Its NaN is no proof of a miss.
    beyond = np.flatnonzero(amounts > _TOLERANCE * np.fmax(sizes, 1))
    return _Miss(int(beyond[0]), float(amounts[beyond[0]])) if len(beyond) else None


def _check_bounds(extensive: ExtensiveForm, point: Floats) -> None:
    program = extensive.program
    is_off = program.may_be_zero & (np.abs(point) <= _TOLERANCE)
    lower = np.where(is_off, -np.inf, program.lower)
    upper = np.where(is_off, np.inf, program.upper)
    miss = _first_miss(point, lower, upper, np.abs(point))
    if miss is not None:
        message = f"the solver's answer misses a bound of {extensive.variable_name(miss.position)} by {miss.amount:.3g}"
        raise Refusal(REJECTED(None, message, _REMEDY, value=miss.amount))


def _check_soft_constraints(extensive: ExtensiveForm, point: Floats) -> None:
    failure = next(extensive.soft.failures(point), None)
    if failure is not None:
        construct, reached = failure
        raise Refusal(REJECTED(construct.element, f"the solver's answer {reached}", _REMEDY))


def _check_rows(extensive: ExtensiveForm, point: Floats) -> None:
    program = extensive.program
    # The slack of an indicator constraint that is on must be 0 itself; beside its big-M it would look small.
    binaries, slacks, _ = program.indicators.T
    point = point.copy()
    point[slacks[point[binaries] == 1]] = 0
    values = program.row_values(point)[:OBJECTIVE]
    sizes = np.fmax(np.abs(np.where(np.isfinite(values), values, 0)), abs(program.matrix) @ np.abs(point))
    miss = _first_miss(values, program.row_lower, program.row_upper, sizes)
    if miss is not None:
        message = f"the solver's answer misses the row {extensive.row_name(miss.position)} by {miss.amount:.3g}"
        raise Refusal(REJECTED(None, message, _REMEDY, value=miss.amount))


def _check_nonlinear_optimum(extensive: ExtensiveForm, point: Floats, objective: float) -> None:
    """Reject an optimum at the solver's infinity, and one whose objective is not what its point gives."""
    program = extensive.program
    is_unbounded_outwards = np.where(point > 0, program.upper, -program.lower) >= SOLVER_INFINITY
    runaways = np.flatnonzero(is_unbounded_outwards & (np.abs(point) >= _FARTHEST))
    if len(runaways):
        name = extensive.variable_name(runaways[0])
        message = f"the solver stopped with {name} at {point[runaways[0]]:.3g}, so the program may be unbounded"
        raise Refusal(REJECTED(None, message, f"bound {name}", value=name))
    if not program.nonlinear:
        return
    reached = float(program.row_values(point)[OBJECTIVE])
    size = max(1.0, abs(objective), float(np.abs(program.cost) @ np.abs(point)))
    if abs(reached - objective) > _TOLERANCE * size:
        message = f"the solver's objective is {objective:.8g}, but its point gives {reached:.8g}"
        remedy = "keep the variables away from where the objective is steep or undefined"
        raise Refusal(REJECTED(None, message, remedy))


def _with_exact_zeros(program: SparseProgram, point: Floats) -> Floats:
    """Return the point with 0 for each semi-continuous column that is off within the tolerance."""
    nearest_bound = np.minimum(np.abs(program.lower), np.abs(program.upper))
    is_off = program.may_be_zero & (np.abs(point) <= np.minimum(_TOLERANCE, nearest_bound / 2))
    return np.where(is_off, 0.0, point) + 0.0  # Adding 0 turns -0 into 0.


def _with_point(program: SparseProgram, outcome: Outcome, point: Floats) -> Outcome:
    """Return the outcome with this point, with the objective of that point, and with a bound that is not past it.

    SCIP reports a bound on a nonlinear objective, which is loose by its tolerance, or by any amount at a limit.
    """
    if outcome.objective is None:
        return replace(outcome, values=point)
    objective = outcome.objective
    if program.has_nonlinear_objective or not program.is_continuous:
        reached = float(program.row_values(point)[OBJECTIVE])
        if np.isfinite(reached):
            objective = reached
    bound = outcome.bound
    if bound == outcome.objective:
        bound = objective
    elif bound is not None:
        bound = max(bound, objective) if program.maximize else min(bound, objective)
    return replace(outcome, values=point, objective=objective, bound=bound)


def verified(extensive: ExtensiveForm, outcome: Outcome) -> Outcome:
    """Return the outcome with whole numbers in its integer columns. Raises `Refusal` if its point is not feasible."""
    if outcome.values is None:
        return outcome
    program = extensive.program
    point = np.where(program.is_integer, np.round(outcome.values), outcome.values)
    _check_bounds(extensive, point)
    _check_soft_constraints(extensive, point)
    _check_rows(extensive, point)
    if outcome.status == "optimal" and outcome.objective is not None and not program.is_linear:
        _check_nonlinear_optimum(extensive, outcome.values, outcome.objective)
    return _with_point(program, outcome, _with_exact_zeros(program, point))
