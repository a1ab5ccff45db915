"""Solves linear, mixed-integer and convex quadratic programs with HiGHS."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.findings.clock import remaining
from osil_stoch.findings.rules import Refusal
from osil_stoch.model.arrays import Floats, Groups, if_finite
from osil_stoch.solvers.outcome import SOLVER_FAILED, Outcome, SolveOptions, Status, objective_scale

NAME = "HiGHS"
SMALLEST_COEFFICIENT = 1e-12
TAKES_EXPRESSIONS = False
# HiGHS lowers the upper bound of a semi-continuous variable to this.
_LARGEST_SEMI_BOUND = 1e5
_LARGEST_BLOCK = 3000
_STATUS: dict[str, Status | None] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": None,
    "kTimeLimit": "limit",
    "kSolutionLimit": "limit",
    "kMemoryLimit": "limit",
}


def _is_convex(program: SparseProgram) -> bool:
    """Or concave, if it is maximised."""
    (_, first, second), values = program.quadratic.T, program.quadratic_values * (-1 if program.maximize else 1)
    if (first == second).all():
        return bool((values >= 0).all())
    from scipy.sparse import csc_array
    from scipy.sparse.csgraph import connected_components

    half = csc_array((values, (first, second)), shape=(len(program.cost),) * 2)
    hessian = half + half.T
    count, block = connected_components(hessian, directed=False)
    blocks, diagonal = Groups(block.astype(np.int64), count), hessian.diagonal()
    if (diagonal < 0).any() or blocks.sizes.max() > _LARGEST_BLOCK:
        return False
    for number in np.flatnonzero(blocks.sizes > 1):
        members = blocks.members(np.array([number]))[1]
        scale = np.sqrt(diagonal[members])
        if (
            not scale.all()
            or np.linalg.eigvalsh(hessian[:, members][members].toarray() / scale / scale[:, None])[0] < -1e-10
        ):
            return False
    return True


def is_installed() -> bool:
    """HiGHS is a dependency of the package."""
    return True


def obstacle(program: SparseProgram) -> str | None:
    """What in `program` HiGHS cannot take, if anything."""
    if program.nonlinear or (program.quadratic[:, 0] != OBJECTIVE).any():
        return "nonlinear expressions" if program.nonlinear else "quadratic terms in rows"
    if len(program.quadratic) and not program.is_continuous:
        return "a quadratic objective with integer variables"
    if len(program.quadratic) and not _is_convex(program):
        return "a quadratic objective that is not provably convex"
    semi = program.may_be_zero
    if ((program.lower < 0) | (program.upper > _LARGEST_SEMI_BOUND) | (program.lower > program.upper))[semi].any():
        return f"a semi-continuous variable with bounds outside 0..{_LARGEST_SEMI_BOUND:g}"
    return None


def _model(highspy: Any, program: SparseProgram, scale: float) -> Any:
    model, kinds = highspy.HighsLp(), highspy.HighsVarType
    model.num_row_, model.num_col_ = program.matrix.shape
    model.sense_ = highspy.ObjSense.kMaximize if program.maximize else highspy.ObjSense.kMinimize
    model.col_cost_, model.offset_ = program.cost * scale, program.constant * scale
    model.col_lower_, model.col_upper_ = program.lower, program.upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    matrix = model.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = program.matrix.indptr, program.matrix.indices, program.matrix.data
    if (codes := program.is_integer + 2 * program.may_be_zero).any():
        by_code = (kinds.kContinuous, kinds.kInteger, kinds.kSemiContinuous, kinds.kSemiInteger)
        model.integrality_ = [by_code[code] for code in codes.tolist()]
    whole = highspy.HighsModel()
    whole.lp_ = model
    if len(program.quadratic):  # HiGHS takes the lower triangle of Q in x'Qx / 2, by column.
        order, hessian = np.lexsort(program.quadratic.T[::-1]), whole.hessian_
        order = order[program.quadratic_values[order] != 0]
        _, first, second = program.quadratic[order].T
        hessian.dim_, hessian.format_ = len(program.cost), highspy.HessianFormat.kTriangular
        hessian.start_, hessian.index_ = np.searchsorted(first, np.arange(len(program.cost) + 1)), second
        hessian.value_ = program.quadratic_values[order] * (1 + (first == second)) * scale
    return whole


def _configured(highspy: Any, program: SparseProgram, options: SolveOptions) -> Any:
    settings: dict[str, Any] = {
        "output_flag": options.log,
        "log_to_console": False,
        "mip_rel_gap": options.gap,
        "small_matrix_value": SMALLEST_COEFFICIENT,
    }
    # Its method for quadratic objectives can cycle for ever.
    patience = (10 if program.tolerance == "rough" else 100) * (100 + sum(program.matrix.shape))
    settings["qp_iteration_limit"] = min(patience, 2**31 - 1)
    if options.is_careful:
        settings |= {"presolve": "off", "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}
    if program.tolerance == "tight":
        settings["primal_feasibility_tolerance"] = 1e-10
    # A binary that is nearly 1 lets a big-M row miss by that much of M.
    if len(program.indicators) or program.tolerance == "tight" or options.is_careful:
        settings["mip_feasibility_tolerance"] = 1e-9
    if options.deadline is not None:
        settings["time_limit"] = float(remaining(options.deadline) or 0)
    highs = highspy.Highs()
    for name, value in settings.items():
        highs.setOptionValue(name, value)
    if options.log:
        highs.cbLogging.subscribe(lambda event: print(event.message, end="", file=sys.stderr, flush=True))
    return highs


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
    if status == "limit" and information.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Outcome(status, bound=bound)
    solution = highs.getSolution()
    values = np.array(solution.col_value)
    if status == "limit" or not solution.dual_valid or not program.is_continuous:
        return Outcome(status, values, objective, bound=bound)
    duals = np.array(solution.row_dual) / scale + 0.0
    reduced_costs = np.array(solution.col_dual) / scale + 0.0
    return Outcome(status, values, objective, duals, reduced_costs, bound)


def solve(program: SparseProgram, options: SolveOptions) -> Outcome:
    """By default HiGHS adds 1e-7 x'x / 2, which moves large variables far. It does fail less often with it."""
    try:
        return _solve(program, options, 0.0)
    except Refusal:
        if program.tolerance != "rough":
            raise
    return _solve(program, options, 1e-7)


def solve_quietly(program: SparseProgram, options: SolveOptions) -> Outcome:
    """As `solve`, for a search that may come to nothing: a failure is an outcome without a status."""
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
