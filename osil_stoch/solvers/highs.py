"""Solves linear, mixed-integer and convex quadratic programs with HiGHS. The module is a `protocol.Solver`."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, QuadraticColumn, SparseProgram
from osil_stoch.findings.clock import remaining
from osil_stoch.findings.rules import Refusal
from osil_stoch.model.arrays import Floats, if_finite
from osil_stoch.solvers.convexity import has_convex_objective
from osil_stoch.solvers.outcome import SOLVER_FAILED, Outcome, SolveOptions, Status, objective_scale

NAME = "HiGHS"
SMALLEST_COEFFICIENT = 1e-12
TAKES_EXPRESSIONS = False
# HiGHS lowers the upper bound of a semi-continuous variable to this.
_LARGEST_SEMI_BOUND = 1e5
_DEFAULT_REGULARIZATION = 1e-7
_STATUS: dict[str, Status | None] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": None,
    "kTimeLimit": "limit",
    "kSolutionLimit": "limit",
    "kMemoryLimit": "limit",
}


def is_installed() -> bool:
    """HiGHS is a dependency of the package."""
    return True


def obstacle(program: SparseProgram) -> str | None:
    """Return what in `program` HiGHS cannot take, if anything."""
    if program.nonlinear:
        return "nonlinear expressions"
    if (program.quadratic[:, QuadraticColumn.ROW] != OBJECTIVE).any():
        return "quadratic terms in rows"
    if len(program.quadratic) and not program.is_continuous:
        return "a quadratic objective with integer variables"
    if len(program.quadratic) and not has_convex_objective(program):
        return "a quadratic objective that is not provably convex"
    is_outside = (program.lower < 0) | (program.upper > _LARGEST_SEMI_BOUND) | (program.lower > program.upper)
    if (is_outside & program.may_be_zero).any():
        return f"a semi-continuous variable with bounds outside 0..{_LARGEST_SEMI_BOUND:g}"
    return None


def _linear_part(highspy: Any, program: SparseProgram, scale: float) -> Any:
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = program.matrix.shape
    lp.sense_ = highspy.ObjSense.kMaximize if program.maximize else highspy.ObjSense.kMinimize
    lp.col_cost_ = program.cost * scale
    lp.offset_ = program.constant * scale
    lp.col_lower_ = program.lower
    lp.col_upper_ = program.upper
    lp.row_lower_ = program.row_lower
    lp.row_upper_ = program.row_upper
    lp.a_matrix_.start_ = program.matrix.indptr
    lp.a_matrix_.index_ = program.matrix.indices
    lp.a_matrix_.value_ = program.matrix.data
    if not program.is_continuous:
        types = highspy.HighsVarType
        by_code = (types.kContinuous, types.kInteger, types.kSemiContinuous, types.kSemiInteger)
        codes = program.is_integer + 2 * program.may_be_zero
        lp.integrality_ = [by_code[code] for code in codes.tolist()]
    return lp


def _fill_hessian(highspy: Any, hessian: Any, program: SparseProgram, scale: float) -> None:
    """HiGHS takes the lower triangle of H in x'Hx / 2, by column. So a square's coefficient counts twice."""
    _, first, second = program.quadratic.T
    order = np.lexsort((second, first))
    order = order[program.quadratic_values[order] != 0]
    first = first[order]
    second = second[order]
    hessian.dim_ = len(program.cost)
    hessian.format_ = highspy.HessianFormat.kTriangular
    hessian.start_ = np.searchsorted(first, np.arange(len(program.cost) + 1))
    hessian.index_ = second
    hessian.value_ = program.quadratic_values[order] * np.where(first == second, 2, 1) * scale


def _model(highspy: Any, program: SparseProgram, scale: float) -> Any:
    """Return the program as HiGHS takes it, with its objective multiplied by `scale`."""
    model = highspy.HighsModel()
    model.lp_ = _linear_part(highspy, program, scale)
    if len(program.quadratic):
        _fill_hessian(highspy, model.hessian_, program, scale)
    return model


def _settings(program: SparseProgram, options: SolveOptions) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "output_flag": options.log,
        "log_to_console": False,
        "mip_rel_gap": options.gap,
        "small_matrix_value": SMALLEST_COEFFICIENT,
    }
    # Its active-set method for quadratic objectives can cycle for ever.
    iterations_each = 10 if program.tolerance == "rough" else 100
    settings["qp_iteration_limit"] = min(iterations_each * (100 + sum(program.matrix.shape)), 2**31 - 1)
    if options.is_careful:
        settings |= {"presolve": "off", "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}
    if program.tolerance == "tight":
        settings["primal_feasibility_tolerance"] = 1e-10
    # A binary that is nearly 1 lets a big-M row miss by that much of M.
    if len(program.indicators) or program.tolerance == "tight" or options.is_careful:
        settings["mip_feasibility_tolerance"] = 1e-9
    if options.deadline is not None:
        settings["time_limit"] = float(remaining(options.deadline) or 0)
    return settings


def _configured(highspy: Any, program: SparseProgram, options: SolveOptions) -> Any:
    highs = highspy.Highs()
    for name, value in _settings(program, options).items():
        highs.setOptionValue(name, value)
    if options.log:
        highs.cbLogging.subscribe(lambda event: print(event.message, end="", file=sys.stderr, flush=True))
    return highs


def _outcome(highspy: Any, highs: Any, program: SparseProgram, scale: float) -> Outcome:
    """Return what HiGHS has found, in the program's own units."""
    reported = highs.getModelStatus()
    if reported.name not in _STATUS:
        message = f"HiGHS failed, with the status {highs.modelStatusToString(reported)!r}"
        raise Refusal(SOLVER_FAILED(None, message, "scale the rows and variables so that coefficients are near 1"))
    status = _STATUS[reported.name]
    if status not in ("optimal", "limit"):
        return Outcome(status)

    information = highs.getInfo()
    objective = information.objective_function_value / scale
    if program.is_continuous:
        bound = objective if status == "optimal" else None
    else:  # Before its first node, HiGHS may report a bound that it has not worked out.
        bound = if_finite(information.mip_dual_bound / scale) if information.mip_node_count >= 0 else None
    is_feasible = information.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if status == "limit" and not is_feasible:
        return Outcome(status, bound=bound)

    solution = highs.getSolution()
    values = np.array(solution.col_value)
    if status == "limit" or not solution.dual_valid or not program.is_continuous:
        return Outcome(status, values, objective, bound=bound)
    duals = np.array(solution.row_dual) / scale + 0.0  # Adding 0 turns -0 into 0.
    reduced_costs = np.array(solution.col_dual) / scale + 0.0
    return Outcome(status, values, objective, duals, reduced_costs, bound)


def _solve(program: SparseProgram, options: SolveOptions, regularization: float) -> Outcome:
    import highspy

    scale = objective_scale(program)
    model = _model(highspy, program, scale)
    highs = _configured(highspy, program, options)
    highs.setOptionValue("qp_regularization_value", regularization)
    if options.log and scale != 1:
        print(f"The objective below is multiplied by {scale:.17g}.", file=sys.stderr)
    if highs.passModel(model) != highspy.HighsStatus.kError:
        highs.run()
    return _outcome(highspy, highs, program, scale)


def solve(program: SparseProgram, options: SolveOptions) -> Outcome:
    """Solve once. Raises `Refusal` if HiGHS fails.

    By default HiGHS adds 1e-7 x'x / 2 to a quadratic objective, which moves large variables far. It does fail less
    often with that term, so a program for which a rough optimum will do gets a second try with it.
    """
    try:
        return _solve(program, options, regularization=0.0)
    except Refusal:
        if program.tolerance != "rough":
            raise
    return _solve(program, options, _DEFAULT_REGULARIZATION)


def solve_quietly(program: SparseProgram, options: SolveOptions) -> Outcome:
    """Solve for a search that may come to nothing: a failure is an outcome without a status."""
    try:
        return solve(program, options)
    except Refusal:
        return Outcome(None)


def dual_ray(program: SparseProgram, deadline: float) -> Floats | None:
    """Return HiGHS's Farkas multipliers for the rows of a continuous linear program, if it finds that infeasible."""
    import highspy

    highs = _configured(highspy, program, SolveOptions(deadline=deadline, is_careful=True))
    if highs.passModel(_model(highspy, program, 1.0)) == highspy.HighsStatus.kError:
        return None
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
        return None
    _, has_ray, multipliers = highs.getDualRay()
    return np.array(multipliers) if has_ray else None
