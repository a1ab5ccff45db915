"""Solves any program that SCIP has the operators for."""

from __future__ import annotations

import math
import signal
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.findings import clock
from osil_stoch.findings.extras import missing_extra
from osil_stoch.findings.rules import Refusal
from osil_stoch.model.arrays import Floats, if_finite
from osil_stoch.model.expressions.hyperbolics import without_overflow
from osil_stoch.solvers.outcome import SOLVER_FAILED, SOLVER_INFINITY, Outcome, SolveOptions, Status, objective_scale
from osil_stoch.solvers.poles import has_pole
from osil_stoch.solvers.scip_expressions import translator

NAME = "SCIP"
SMALLEST_COEFFICIENT = 1e-9
TAKES_EXPRESSIONS = True
# Past this, a binary that is 1 only within tolerance could hide a violation, so an indicator constraint is added.
_LARGEST_BIG_M = 1e4
_PROBES = 8
_SMALLEST_VARIATION = 0.01
_STATUS: dict[str, Status | None] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": None,
}


def is_installed() -> bool:
    return find_spec("pyscipopt") is not None


def obstacle(program: SparseProgram) -> str | None:
    """SCIP takes every class of program. An operator that it lacks is refused, with its place, on translation."""
    return None


def _library() -> Any:
    try:
        import pyscipopt
    except ImportError:
        raise missing_extra("pyscipopt", "this program needs SCIP, which is not installed", "scip") from None
    return pyscipopt


def _add_variables(model: Any, program: SparseProgram) -> list[Any]:
    variables = []
    columns = (
        program.lower.tolist(),
        program.upper.tolist(),
        *(each.tolist() for each in program.hull),
        program.is_integer,
        program.may_be_zero,
    )
    for lower, upper, least, most, integer, may_be_zero in zip(*columns, strict=True):
        clock.checkpoint()
        variable = model.addVar(vtype="I" if integer else "C", lb=if_finite(least), ub=if_finite(most))
        if may_be_zero:
            side, used = (1 if lower > 0 else -1), model.addVar(vtype="B")
            model.addConsIndicator(-side * variable <= -side * (lower if side > 0 else upper), used)
            model.addConsIndicator(side * variable <= 0, used, activeone=False)
        variables.append(variable)
    return variables


def _add_rows(scip: Any, model: Any, program: SparseProgram, variables: list[Any], scale: float, lift: float) -> None:
    lower_bounds, upper_bounds = program.hull
    spelled = tuple((row, without_overflow(formula, lower_bounds, upper_bounds)) for row, formula in program.nonlinear)
    curved = replace(program, nonlinear=spelled).nonlinear_parts(translator(scip, variables))
    for binary, slack, _ in program.indicators[program.upper[program.indicators[:, 1]] > _LARGEST_BIG_M].tolist():
        model.addConsIndicator(variables[slack] <= 0, variables[binary])
    products = set(program.indicators[:, 2].tolist())
    by_row = program.matrix.tocsr()
    starts, columns, values = by_row.indptr.tolist(), by_row.indices.tolist(), by_row.data.tolist()
    for row, (lower, upper) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        clock.checkpoint()
        if (np.isfinite(lower) or np.isfinite(upper)) and row not in products:
            linear = (values[entry] * variables[columns[entry]] for entry in range(starts[row], starts[row + 1]))
            body = scip.quicksum([*linear, *curved[row]])
            # SCIP moves a polynomial's constant to the bounds only in a comparison with one side.
            constant = body.terms.pop(scip.scip.Term(), 0.0) if isinstance(body, scip.Expr) else 0.0
            model.addCons(scip.ExprCons(body, if_finite(lower - constant), if_finite(upper - constant)))
    objective = scip.quicksum(
        cost * scale * each for cost, each in zip(program.cost.tolist(), variables, strict=True) if cost
    )
    if curved[OBJECTIVE]:
        # SCIP's objective is linear, so a variable bounds the rest of it.
        bound, rest = model.addVar(lb=None), lift * scip.quicksum(curved[OBJECTIVE])
        model.addCons(rest - bound >= 0 if program.maximize else rest - bound <= 0)
        objective += scale / lift * bound
    model.setObjective(objective + program.constant * scale, "maximize" if program.maximize else "minimize")


def _solve(program: SparseProgram, options: SolveOptions, lift: float) -> Outcome:
    """`lift` multiplies the curved part of the objective, which SCIP holds only to an absolute tolerance."""
    scip, scale = _library(), max(objective_scale(program), lift)
    if np.abs(program.cost).max(initial=0) * scale >= SOLVER_INFINITY:
        raise Refusal(SOLVER_FAILED(None, "a cost is too large for SCIP", "change the units of the objective"))
    model = scip.Model()
    if options.log:
        model.redirectOutput()
        if scale != 1:
            print(f"The objective below is multiplied by {scale:.17g}.", file=sys.stderr)
    else:
        model.hideOutput()
    model.setParam("limits/gap", options.gap)
    if options.is_careful:
        model.setPresolve(scip.SCIP_PARAMSETTING.OFF)
        model.setParam("numerics/feastol", 1e-7)
    # SCIP would take Ctrl-C away from an application that handles it, and print a line of its own.
    model.setParam("misc/catchctrlc", signal.getsignal(signal.SIGINT) is signal.default_int_handler)
    # In SCIP 10 these reductions can cut off the optimum of a program with indicator constraints. They also fix a
    # variable at a bound where an expression has a pole.
    if len(program.indicators) or has_pole(program):
        model.setParam("misc/allowstrongdualreds", False)
    try:
        with clock.until(options.deadline):
            variables = _add_variables(model, program)
            _add_rows(scip, model, program, variables, scale, lift)
            if (seconds := clock.checkpoint()) is not None:
                model.setParam("limits/time", min(seconds, SOLVER_INFINITY))
        if options.log:  # SCIP's messages then go through Python, which needs the GIL.
            with redirect_stdout(sys.stderr):
                model.optimize()
        else:
            model.optimizeNogil()
    except clock.OutOfTime:
        return Outcome("limit")
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # PySCIPOpt reports SCIP's errors as plain exceptions.
        remedy = "bound the variables, and scale the rows so that coefficients are near 1"
        raise Refusal(SOLVER_FAILED(None, f"SCIP failed: {error}", remedy)) from None
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    status = _STATUS.get(model.getStatus(), "limit")
    if status not in ("optimal", "limit"):
        return Outcome(status)
    bound = model.getDualbound() / scale if abs(model.getDualbound()) < SOLVER_INFINITY else None
    if not model.getNSols():
        return Outcome(status, bound=bound)
    best = model.getBestSol()
    values = np.array([model.getSolVal(best, variable) for variable in variables])
    return Outcome(status, values, model.getSolObjVal(best) / scale, bound=bound)


def _variation(program: SparseProgram, point: Floats) -> float:
    """How much the objective changes around a point, over steps of half of each value."""
    steps = np.random.default_rng(0).uniform(-0.5, 0.5, (_PROBES, len(point))) * np.maximum(np.abs(point), 1)
    probes = np.clip(point + steps, program.lower, program.upper)
    with np.errstate(all="ignore"):
        values = np.array([program.row_values(each)[OBJECTIVE] for each in (point, *probes)])
        changes = np.abs(values[1:] - values[0])
    changes = changes[np.isfinite(changes) & (changes > 1e-12 * abs(values[0]))]
    return float(np.median(changes)) if len(changes) else 0.0


def solve(program: SparseProgram, options: SolveOptions) -> Outcome:
    """A curved objective that proves to be flat beside SCIP's tolerance is lifted, and solved again."""
    outcome = _solve(program, options, 1.0)
    if outcome.status != "optimal" or outcome.values is None or not program.has_nonlinear_objective:
        return outcome
    if not 1e-100 < (variation := _variation(program, outcome.values)) < _SMALLEST_VARIATION:
        return outcome
    lifted = _solve(program, options, 2.0 ** math.ceil(-math.log2(variation)))
    if lifted.status == "limit" and lifted.values is None:
        return replace(outcome, status="limit", bound=lifted.bound)
    return lifted
