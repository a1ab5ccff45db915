"""Solves one extensive form. Every method of the package gets its solves from here."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.extensive_form.reformulations.reformulation import SoftRow
from osil_stoch.findings.extras import MissingExtraError
from osil_stoch.findings.finding import Finding, counted
from osil_stoch.findings.rules import Fault, Refusal, Rule
from osil_stoch.model.arrays import Floats
from osil_stoch.solvers.confirmation import confirmed_answer
from osil_stoch.solvers.diagnosis import diagnose
from osil_stoch.solvers.evidence import Answer
from osil_stoch.solvers.outcome import (
    CANNOT_SOLVE,
    SOLVER_INFINITY,
    SolveOptions,
    Status,
)
from osil_stoch.solvers.ranges import entry_name

BEYOND_PRECISION = Rule(
    "S905",
    "A number is beyond the solver's precision",
    """Solvers take a coefficient near 0 as 0 (up to 1e-12 for HiGHS, 1e-9 for SCIP), and a bound of 1e20 or more as no
    bound. The first is always reported. The second is reported if the program comes out unbounded.""",
    wrong="<el>1e-15</el>",
    right="<el>1.5</el>",
    severity="warning",
)
_LARGEST_COEFFICIENT = 1e15
DIAGNOSIS_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Solved:
    """The checked answer for one extensive form: the internal interface of `Solution`, which describes the fields."""

    extensive: ExtensiveForm
    status: Status
    objective: float | None
    bound: float | None
    values: Floats | None
    duals: Floats | None
    reduced_costs: Floats | None
    solver: str
    warnings: tuple[Finding, ...]

    @property
    def point(self) -> Floats:
        """The value of each column, for a caller that knows that there is a feasible solution."""
        assert self.values is not None
        return self.values

    @property
    def first_stage(self) -> dict[str, float]:
        return {} if self.values is None else self.extensive.first_stage(self.values)

    @property
    def soft_rows(self) -> tuple[SoftRow, ...]:
        return () if self.values is None else self.extensive.soft.report(self.values)

    def diagnosis(self, time_limit: float = DIAGNOSIS_SECONDS) -> tuple[Finding, ...]:
        """Search for why the program is infeasible or unbounded. Return nothing if it is neither."""
        if self.status not in ("infeasible", "unbounded"):
            return ()
        return diagnose(self.extensive, self.status, time_limit)


def _refuse_huge_numbers(extensive: ExtensiveForm) -> None:
    """Refuse the numbers that a solver would reject, or would take for infinite where that changes the program."""
    program = extensive.program
    remedy = "change the units of the variable or the row"
    entries = np.flatnonzero(~(np.abs(program.matrix.data) < _LARGEST_COEFFICIENT))
    if len(entries):
        message = f"the coefficient of {entry_name(program, extensive, entries[0])} is too large for a solver"
        raise Refusal(CANNOT_SOLVE(None, message, remedy, value=float(program.matrix.data[entries[0]])))
    has_huge_cost = ~(np.abs(program.cost) < SOLVER_INFINITY)
    columns = np.flatnonzero(has_huge_cost | (np.maximum(program.lower, -program.upper) >= SOLVER_INFINITY))
    if len(columns):
        message = f"the cost or a bound of {extensive.variable_names[columns[0]]} is too large for a solver"
        raise Refusal(CANNOT_SOLVE(None, message, remedy))
    rows = np.flatnonzero(np.maximum(program.row_lower, -program.row_upper) >= SOLVER_INFINITY)
    if len(rows):
        message = f"a bound of {extensive.row_names[rows[0]]} is too large for a solver"
        raise Refusal(CANNOT_SOLVE(None, message, remedy))


def _precision_faults(extensive: ExtensiveForm, answer: Answer) -> Iterator[Fault]:
    """Yield a warning for the numbers that the solver has taken for 0, and for those that it has taken for none."""
    program = extensive.program
    solver = answer.solver.NAME
    tiny = np.flatnonzero(np.abs(program.matrix.data) <= answer.solver.SMALLEST_COEFFICIENT)
    if len(tiny) and not answer.is_rescaled:
        first = entry_name(program, extensive, tiny[0])
        message = f"{solver} takes {counted(len(tiny), 'coefficient')} as 0, first that of {first}"
        yield BEYOND_PRECISION(None, message, "write 0, or change the units", value=float(program.matrix.data[tiny[0]]))
    bounds = np.abs(np.concatenate([program.lower, program.upper, program.row_lower, program.row_upper]))
    if answer.outcome.status == "unbounded" and (np.isfinite(bounds) & (bounds >= SOLVER_INFINITY)).any():
        yield BEYOND_PRECISION(None, f"{solver} takes bounds of 1e20 or more as none", "change the units")


def _without_soft_rows(extensive: ExtensiveForm, duals: Floats | None) -> Floats | None:
    """Put NaN for the dual of each soft row. Its bounds are in auxiliary rows, so the solver's 0 is not its price."""
    if duals is not None:
        for row in extensive.soft.context.soft_rows.values():
            duals[row.positions] = np.nan
    return duals


def solve_extensive_form(extensive: ExtensiveForm, options: SolveOptions) -> Solved:
    """Return an answer whose status rests on evidence, or has a warning. Raises `OsilError` if there is none."""
    try:
        with extensive.origin.refusals():
            _refuse_huge_numbers(extensive)
            answer, doubts = confirmed_answer(extensive, options)
    except MissingExtraError as error:  # It is this file that needs the solver.
        findings = [replace(finding, file=extensive.origin.file) for finding in error.findings]
        raise MissingExtraError(findings, error.name) from None
    outcome = answer.outcome
    assert outcome.status is not None
    of_solve = [*_precision_faults(extensive, answer), *doubts]
    return Solved(
        extensive=extensive,
        status=outcome.status,
        objective=None if outcome.objective is None else outcome.objective + 0.0,  # Adding 0 turns -0 into 0.
        bound=None if outcome.bound is None else outcome.bound + 0.0,
        values=outcome.values if outcome.status in ("optimal", "limit") else None,
        duals=_without_soft_rows(extensive, outcome.duals),
        reduced_costs=outcome.reduced_costs,
        solver=answer.solver.NAME,
        warnings=(*extensive.origin.findings(extensive.warnings), *extensive.origin.findings(of_solve)),
    )
