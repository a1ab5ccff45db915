"""Solves any program that SCIP has the operators for. The module is a `protocol.Solver`."""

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
from osil_stoch.model.arrays import Floats
from osil_stoch.solvers import scip_model
from osil_stoch.solvers.outcome import SOLVER_FAILED, SOLVER_INFINITY, Outcome, SolveOptions, Status, objective_scale
from osil_stoch.solvers.poles import can_be_undefined

NAME = "SCIP"
SMALLEST_COEFFICIENT = 1e-9
TAKES_EXPRESSIONS = True
_PROBES = 8
_SMALLEST_VARIATION = 0.01
_REMEDY = "bound the variables, and scale the rows so that coefficients are near 1"
_STATUS: dict[str, Status | None] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": None,
    "timelimit": "limit",
    "memlimit": "limit",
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


def _configured(scip: Any, program: SparseProgram, options: SolveOptions) -> Any:
    """Return an empty model with the parameters for this solve."""
    model = scip.Model()
    if options.log:
        model.redirectOutput()
    else:
        model.hideOutput()
    model.setParam("limits/gap", options.gap)
    if options.is_careful:
        model.setPresolve(scip.SCIP_PARAMSETTING.OFF)
        model.setParam("numerics/feastol", 1e-7)
    # SCIP would take Ctrl-C away from an application that handles it, and print a line of its own.
    model.setParam("misc/catchctrlc", signal.getsignal(signal.SIGINT) is signal.default_int_handler)
    # In SCIP 10 these reductions can cut off the optimum of a program with indicator constraints. They also fix a
    # variable at a bound where an expression is undefined.
    if len(program.indicators) or can_be_undefined(program):
        model.setParam("misc/allowstrongdualreds", False)
    return model


def _optimize(model: Any, log: bool) -> None:
    if log:  # SCIP's messages then go through Python, which needs the GIL.
        with redirect_stdout(sys.stderr):
            model.optimize()
    else:
        model.optimizeNogil()


def _outcome(model: Any, variables: list[Any], scale: float) -> Outcome:
    """Return what SCIP has found, in the program's own units."""
    reported = model.getStatus()
    if reported == "userinterrupt":
        raise KeyboardInterrupt
    if reported not in _STATUS:
        raise Refusal(SOLVER_FAILED(None, f"SCIP failed, with the status {reported!r}", _REMEDY))
    status = _STATUS[reported]
    if status not in ("optimal", "limit"):
        return Outcome(status)
    bound = model.getDualbound() / scale if abs(model.getDualbound()) < SOLVER_INFINITY else None
    if not model.getNSols():
        return Outcome(status, bound=bound)
    best = model.getBestSol()
    values = np.array([model.getSolVal(best, variable) for variable in variables])
    return Outcome(status, values, model.getSolObjVal(best) / scale, bound=bound)


def _solve(program: SparseProgram, options: SolveOptions, lift: float) -> Outcome:
    """Solve once, with the nonlinear part of the objective multiplied by `lift`."""
    scip = _library()
    scale = max(objective_scale(program), lift)
    if np.abs(program.cost).max(initial=0) * scale >= SOLVER_INFINITY:
        raise Refusal(SOLVER_FAILED(None, "a cost is too large for SCIP", "change the units of the objective"))
    if options.log and scale != 1:
        print(f"The objective below is multiplied by {scale:.17g}.", file=sys.stderr)
    model = _configured(scip, program, options)
    try:
        with clock.until(options.deadline):
            variables = scip_model.build(scip, model, program, scale, lift)
            seconds = clock.checkpoint()
        if seconds is not None:
            model.setParam("limits/time", min(seconds, SOLVER_INFINITY))
        _optimize(model, options.log)
    except clock.OutOfTime:
        return Outcome("limit")
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # PySCIPOpt reports SCIP's errors as plain exceptions.
        raise Refusal(SOLVER_FAILED(None, f"SCIP failed: {error}", _REMEDY)) from None
    return _outcome(model, variables, scale)


def _variation(program: SparseProgram, point: Floats) -> float:
    """Return the median change of the objective over random steps of up to half of each value, or 0 if none."""
    steps = np.random.default_rng(0).uniform(-0.5, 0.5, (_PROBES, len(point))) * np.maximum(np.abs(point), 1)
    probes = np.clip(point + steps, program.lower, program.upper)
    with np.errstate(all="ignore"):
        at_point = program.row_values(point)[OBJECTIVE]
        changes = np.abs([program.row_values(probe)[OBJECTIVE] - at_point for probe in probes])
    changes = changes[np.isfinite(changes) & (changes > 1e-12 * abs(at_point))]
    return float(np.median(changes)) if len(changes) else 0.0


def solve(program: SparseProgram, options: SolveOptions) -> Outcome:
    """Solve the program. Raises `Refusal` if SCIP fails.

    SCIP holds a nonlinear objective only to 1e-6 absolutely. One that proves to be flat beside that tolerance is
    multiplied by a power of 2 that makes it vary by about 1, and is solved again.
    """
    outcome = _solve(program, options, lift=1.0)
    if outcome.status != "optimal" or outcome.values is None or not program.has_nonlinear_objective:
        return outcome
    variation = _variation(program, outcome.values)
    if not 1e-100 < variation < _SMALLEST_VARIATION:
        return outcome
    lifted = _solve(program, options, lift=2.0 ** math.ceil(-math.log2(variation)))
    if lifted.status == "limit" and lifted.values is None:
        return replace(outcome, status="limit", bound=lifted.bound)
    return lifted
