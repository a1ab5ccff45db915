"""Chooses a solver, and gives its answer in the user's terms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from html import escape
from itertools import islice
from types import ModuleType
from typing import Any

import numpy as np

from osil_stoch.equivalent.sparse import OBJECTIVE, SparseProgram
from osil_stoch.expansion.equivalent import Equivalent
from osil_stoch.findings.finding import Finding, counted, printable
from osil_stoch.findings.rules import Fault, Refusal, Rule
from osil_stoch.formats.files import Target
from osil_stoch.model.arrays import Floats
from osil_stoch.soft.reformulation import SoftRow
from osil_stoch.solvers import highs, records, scip
from osil_stoch.solvers.diagnosis import diagnose
from osil_stoch.solvers.outcome import (
    CANNOT_SOLVE,
    SOLVER_FAILED,
    SOLVER_INFINITY,
    Outcome,
    Status,
    deadline_after,
    remaining,
    require_time_limit,
)
from osil_stoch.solvers.quadratics import as_quadratic
from osil_stoch.solvers.verification import objective_rejection, rejection
from osil_stoch.trees.sampling import Sampling
from osil_stoch.trees.tree import Node

BEYOND_PRECISION = Rule(
    "S905",
    "A number is beyond the solver's precision",
    """Solvers take a coefficient near 0 as 0 (up to 1e-12 for HiGHS, 1e-9 for SCIP), and a bound of 1e20 or more as no
    bound. The first is always reported. The second is reported if the program comes out unbounded.""",
    wrong="<el>1e-15</el>",
    right="<el>1.5</el>",
    severity="warning",
)
ADAPTERS = {"highs": highs, "scip": scip}
_LARGEST_COEFFICIENT = 1e15
_DECISIONS_SHOWN = 20
DIAGNOSIS_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """What solving found.

    Attributes:
        status: optimal, infeasible, unbounded, or limit if time ran out first.
        objective: The optimum or, at a limit, the value of the best point found. None if there is no point.
        first_stage: The decisions of stage 0 by name. If that stage has several copies, the names say whose.
        soft_rows: What the decisions reach in each soft row.
        values: The value of each column of `equivalent`. None if there is no point.
        duals: The dual of each row of `equivalent`, as in `duals_at`; NaN for a soft row. None if there are none.
        reduced_costs: Likewise for the bounds of each column.
        solver: The name of the solver.
        warnings: Those of `equivalent`, and what the solver had to round away.
        equivalent: The program that was solved.
    """

    status: Status
    objective: float | None
    first_stage: dict[str, float]
    soft_rows: tuple[SoftRow, ...]
    values: Floats | None
    solver: str
    warnings: tuple[Finding, ...]
    equivalent: Equivalent
    duals: Floats | None = None
    reduced_costs: Floats | None = None

    @property
    def sampling(self) -> Sampling | None:
        """How the tree was sampled. If it was, the objective is an estimate."""
        return self.equivalent.sampling

    def values_at(self, node: Node | str) -> dict[str, float]:
        """The decisions at a node, or at the node with this id, by name."""
        return self.equivalent.values_at(node, self._point())

    def _point(self) -> Floats:
        if self.values is None:
            raise ValueError(f"there are no values: the status is {self.status}")
        return self.values

    def duals_at(self, node: Node | str) -> dict[str, float]:
        """For each row at a node, by name, the derivative of the optimum by the row's bound at that node alone.

        The optimum is an expectation: divide by the node's probability for the price once the node is reached.
        Soft rows are left out. Raises ValueError unless HiGHS found the optimum of a continuous program.
        """
        if self.duals is not None:
            rows = self.equivalent.rows_at(node).items()
            return {name: float(self.duals[row]) for name, row in rows if not np.isnan(self.duals[row])}
        program = self.equivalent._program
        if self.status != "optimal":
            reason = f"the status is {self.status}"
        elif not program.is_continuous:
            reason = "the program has integer or semi-continuous variables, its own or those of soft constraints"
        else:
            reason = f"{self.solver} gave none; HiGHS does, for linear rows and a linear or convex quadratic objective"
        raise ValueError(f"there are no duals: {reason}")

    def diagnosis(self, time_limit: float = DIAGNOSIS_SECONDS) -> tuple[Finding, ...]:
        """Why there is no optimum: a conflict if the program is infeasible, a ray if it is unbounded, else nothing.

        Each call searches anew, for about `time_limit` seconds at most.
        """
        require_time_limit(time_limit)
        return diagnose(self.equivalent, self.status, time_limit)

    def _records(self) -> Iterator[records.Record]:
        return records.records(self.equivalent, self._point(), self.duals, self.reduced_costs)

    def to_frame(self) -> Any:
        """A pandas data frame with node, stage, probability, kind, name, value and dual of each variable and row."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame needs pandas: pip install pandas, or use write for CSV or JSON") from None
        frame = pandas.DataFrame(self._records(), columns=records.Record._fields)
        return frame.astype({"value": float, "dual": float})

    def write(self, target: Target) -> None:
        """Write the records of `to_frame` as .csv or .json, perhaps with .gz, whole or not at all."""
        records.write(self._records(), target)

    def __repr__(self) -> str:
        objective = "None" if self.objective is None else f"{self.objective:.10g}"
        return f"Solution(status={self.status!r}, objective={objective}, solver={self.solver!r})"

    def _repr_html_(self) -> str:
        rows = [("status", f"{self.status} ({self.solver})")]
        rows += [] if self.objective is None else [("objective", f"{self.objective:.10g}")]
        rows += [("sampled", str(self.sampling))] if self.sampling else []
        rows += [(name, f"{value:.8g}") for name, value in islice(self.first_stage.items(), _DECISIONS_SHOWN)]
        if (rest := len(self.first_stage) - _DECISIONS_SHOWN) > 0:
            rows.append(("...", f"{rest:,} more in first_stage"))
        cells = (f"<tr><th>{escape(printable(name))}</th><td>{escape(text)}</td></tr>" for name, text in rows)
        return f"<table>{''.join(cells)}</table>"


def require_solver(solver: str | None) -> None:
    if solver is not None and solver not in ADAPTERS:
        raise ValueError(f"there is no solver {solver!r}; use {' or '.join(ADAPTERS)}")


def _entry_name(equivalent: Equivalent, entry: int) -> str:
    matrix = equivalent.matrix
    column = int(np.searchsorted(matrix.indptr, entry, side="right")) - 1
    return f"{equivalent.variable_names[column]} in {equivalent.row_names[matrix.indices[entry]]}"


def _refuse_huge_numbers(equivalent: Equivalent) -> None:
    program, remedy = equivalent._program, "change the units of the variable or the row"
    for entry in np.flatnonzero(~(np.abs(program.matrix.data) < _LARGEST_COEFFICIENT))[:1]:
        message = f"the coefficient of {_entry_name(equivalent, entry)} is too large for a solver"
        raise Refusal(CANNOT_SOLVE(None, message, remedy, value=float(program.matrix.data[entry])))
    too_large = ~(np.abs(program.cost) < SOLVER_INFINITY) | (
        np.maximum(program.lower, -program.upper) >= SOLVER_INFINITY
    )
    for column in np.flatnonzero(too_large)[:1]:
        raise Refusal(
            CANNOT_SOLVE(
                None, f"the cost or a bound of {equivalent.variable_names[column]} is too large for a solver", remedy
            )
        )
    for row in np.flatnonzero(np.maximum(program.row_lower, -program.row_upper) >= SOLVER_INFINITY)[:1]:
        raise Refusal(CANNOT_SOLVE(None, f"a bound of {equivalent.row_names[row]} is too large for a solver", remedy))


def _precision_faults(equivalent: Equivalent, adapter: ModuleType, status: Status) -> Iterator[Fault]:
    program = equivalent._program
    tiny = np.flatnonzero(np.abs(program.matrix.data) <= adapter.SMALLEST_COEFFICIENT)
    if len(tiny):
        message = (
            f"{adapter.NAME} takes {counted(len(tiny), 'coefficient')} "
            f"as 0, first that of {_entry_name(equivalent, tiny[0])}"
        )
        yield BEYOND_PRECISION(None, message, "write 0, or change the units", value=float(program.matrix.data[tiny[0]]))
    bounds = np.abs(np.concatenate([program.lower, program.upper, program.row_lower, program.row_upper]))
    if status == "unbounded" and (np.isfinite(bounds) & (bounds >= SOLVER_INFINITY)).any():
        yield BEYOND_PRECISION(None, f"{adapter.NAME} takes bounds of 1e20 or more as none", "change the units")


def without_objective(program: SparseProgram) -> dict[str, Any]:
    """The fields that differ in the program that asks only for a feasible point."""
    of_rows = program.quadratic[:, 0] >= 0
    nonlinear = tuple(each for each in program.nonlinear if each[0] >= 0)
    quadratic = {"quadratic": program.quadratic[of_rows], "quadratic_values": program.quadratic_values[of_rows]}
    return {"cost": np.zeros_like(program.cost), "nonlinear": nonlinear, **quadratic}


def _outcome(adapter: ModuleType, program: SparseProgram, deadline: float | None) -> Outcome:
    if not len(program.cost) and program.is_linear:  # HiGHS does not look at the rows of an empty program.
        holds = (program.row_lower <= 0).all() and (program.row_upper >= 0).all()
        duals = np.zeros_like(program.row_lower)
        return Outcome("optimal", np.empty(0), program.constant, duals, np.empty(0)) if holds else Outcome("infeasible")
    outcome: Outcome = adapter.solve(program, remaining(deadline))
    is_doubtful = outcome.status == "infeasible" and any(row == OBJECTIVE for row, _ in program.nonlinear)
    if outcome.status is not None and not is_doubtful:
        return outcome
    feasible = adapter.solve(replace(program, **without_objective(program)), remaining(deadline)).status
    if is_doubtful and feasible == "optimal":
        message = f"the rows can be met, but {adapter.NAME} finds the objective undefined or without a finite optimum"
        raise Refusal(SOLVER_FAILED(None, message, "bound the variables to where the objective is defined and finite"))
    return Outcome("unbounded" if feasible == "optimal" else feasible or "infeasible")


def _adapters(program: SparseProgram, solver: str | None) -> list[ModuleType]:
    """The solvers to try, in order."""
    obstacle = highs.obstacle(program) if solver != "scip" else None
    if solver == "highs" and obstacle:
        raise Refusal(CANNOT_SOLVE(None, f"HiGHS cannot take {obstacle}", "leave --solver out, or use --solver scip"))
    if solver is not None:
        return [ADAPTERS[solver]]
    return [scip] if obstacle else [highs, scip] if scip.is_installed() else [highs]


def _with_true_objective(program: SparseProgram, outcome: Outcome) -> Outcome:
    """SCIP reports a bound on a curved objective, which is loose by its tolerance, or by any amount at a limit."""
    if outcome.values is None or not program.has_curved_objective:
        return outcome
    reached = float(program.row_values(outcome.values)[OBJECTIVE])
    return replace(outcome, objective=reached) if np.isfinite(reached) else outcome


def _verified(equivalent: Equivalent, time_limit: float | None, solver: str | None) -> tuple[ModuleType, Outcome]:
    """The first answer that stands up to the program."""
    deadline, faults = deadline_after(time_limit), list[Fault]()
    for_highs = equivalent._program if solver == "scip" else as_quadratic(equivalent._program)
    for adapter in _adapters(for_highs, solver):
        try:
            outcome = _outcome(adapter, for_highs if adapter is highs else equivalent._program, deadline)
        except Refusal as refusal:
            faults += refusal.faults
            continue
        fault = None if outcome.values is None else rejection(equivalent, outcome.values)
        if (fault := fault or objective_rejection(equivalent, outcome)) is None:
            return adapter, _with_true_objective(equivalent._program, outcome)
        faults.append(fault)
    raise Refusal(*{fault.message: fault for fault in faults}.values(), *equivalent._warnings)


def _without_soft_rows(equivalent: Equivalent, duals: Floats | None) -> Floats | None:
    """A soft row is free, and its bounds are in helper rows, so the solver's 0 is not its price."""
    if duals is not None:
        for row in equivalent._soft._context.soft_rows.values():
            duals[row.positions] = np.nan
    return duals


def solve_equivalent(equivalent: Equivalent, time_limit: float | None, solver: str | None) -> Solution:
    _refuse_huge_numbers(equivalent)
    adapter, outcome = _verified(equivalent, time_limit, solver)
    assert outcome.status is not None
    values = None if outcome.values is None else outcome.values + 0.0  # Adding 0 turns -0 into 0.
    return Solution(
        status=outcome.status,
        objective=None if outcome.objective is None else outcome.objective + 0.0,
        first_stage={} if values is None else equivalent._first_stage(values),
        soft_rows=() if values is None else equivalent._soft.report(values),
        values=values,
        duals=_without_soft_rows(equivalent, outcome.duals),
        reduced_costs=outcome.reduced_costs,
        solver=adapter.NAME,
        warnings=(
            *equivalent.warnings,
            *equivalent._origin.findings(_precision_faults(equivalent, adapter, outcome.status)),
        ),
        equivalent=equivalent,
    )
