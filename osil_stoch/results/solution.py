"""Chooses a solver, and gives its answer in the user's terms."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from html import escape
from itertools import islice
from typing import Any

import numpy as np

from osil_stoch.extensive_form.equivalent import Equivalent
from osil_stoch.extensive_form.reformulations.reformulation import SoftRow
from osil_stoch.findings.clock import deadline_after, require_time_limit
from osil_stoch.findings.finding import Finding, counted, printable
from osil_stoch.findings.rules import Fault, Refusal, Rule
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import Target
from osil_stoch.model.arrays import Floats
from osil_stoch.results import records
from osil_stoch.solvers.diagnosis import diagnose
from osil_stoch.solvers.evidence import ADAPTERS, Answer, settled
from osil_stoch.solvers.outcome import (
    CANNOT_SOLVE,
    GAP,
    SOLVER_INFINITY,
    SolveOptions,
    Status,
    relative_gap,
)
from osil_stoch.solvers.ranges import entry_name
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
_LARGEST_COEFFICIENT = 1e15
_DECISIONS_SHOWN = 20
DIAGNOSIS_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """What solving found.

    Attributes:
        status: optimal, infeasible, unbounded, or limit if time ran out first.
        objective: The optimum or, at a limit, the value of the best point found. None if there is no point.
        bound: What no feasible point does better than, as far as the solver has proved. None if it has no bound.
        first_stage: The decisions of stage 0 by name. If that stage has several copies, the names say whose.
        soft_rows: What the decisions reach in each soft row.
        values: The value of each column of `equivalent`. None if there is no point.
        duals: The dual of each row of `equivalent`, as in `duals_at`; NaN for a soft row. None if there are none.
        reduced_costs: Likewise for the bounds of each column.
        solver: The name of the solver; "none" if time ran out before one was started.
        warnings: Those of `equivalent`, what the solver had to round away, and whether the status is in doubt.
        sampling: How the tree was sampled. If it was, the objective is an estimate.
    """

    status: Status
    objective: float | None
    first_stage: dict[str, float]
    soft_rows: tuple[SoftRow, ...]
    values: Floats | None
    solver: str
    warnings: tuple[Finding, ...]
    sampling: Sampling | None
    bound: float | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None
    _equivalent: Equivalent | Callable[[], Equivalent]
    _snapshot: Equivalent | None = None  # The equivalent as it was solved, whatever its user does to it later.

    @cached_property
    def equivalent(self) -> Equivalent:
        """The program that was solved. If time ran out before it was built, it is built now."""
        return self._equivalent if isinstance(self._equivalent, Equivalent) else self._equivalent()

    @property
    def _solved(self) -> Equivalent:
        return self._snapshot or self.equivalent

    @property
    def gap(self) -> float | None:
        """The distance of `objective` from `bound`, divided by the size of `objective`, or by 0.001 if that is more."""
        return None if self.objective is None or self.bound is None else relative_gap(self.objective, self.bound)

    def values_at(self, node: Node | str) -> dict[str, float]:
        """The decisions at a node, or at the node with this id, by name."""
        point = self._point()
        return self._solved.values_at(node, point)

    def _point(self) -> Floats:
        if self.values is None:
            raise UsageError(f"there are no values: the status is {self.status}")
        return self.values

    def duals_at(self, node: Node | str) -> dict[str, float]:
        """For each row at a node, by name, the derivative of the optimum by the row's bound at that node alone.

        The optimum is an expectation: divide by the node's probability for the price once the node is reached.
        Soft rows are left out. Raises ValueError unless HiGHS found the optimum of a continuous program.
        """
        if self.duals is not None:
            rows = self.equivalent.rows_at(node).items()
            return {name: float(self.duals[row]) for name, row in rows if not np.isnan(self.duals[row])}
        if self.status != "optimal":
            reason = f"the status is {self.status}"
        elif not self._solved._program.is_continuous:
            reason = "the program has integer or semi-continuous variables, its own or those of soft constraints"
        else:
            reason = f"{self.solver} gave none; HiGHS does, for linear rows and a linear or convex quadratic objective"
        raise UsageError(f"there are no duals: {reason}")

    def diagnosis(self, time_limit: float = DIAGNOSIS_SECONDS) -> tuple[Finding, ...]:
        """Why there is no optimum: a conflict if the program is infeasible, a ray if it is unbounded, else nothing.

        Each call searches anew, for about `time_limit` seconds at most.
        """
        require_time_limit(time_limit)
        if self.status not in ("infeasible", "unbounded"):
            return ()
        return diagnose(self._solved, self.status, time_limit)

    def _records(self) -> Iterator[records.Record]:
        point = self._point()
        return records.records(self._solved, point, self.duals, self.reduced_costs)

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


def solve_options(solver: str | None, time_limit: float | None, gap: float = GAP, log: bool = False) -> SolveOptions:
    """Check the arguments of a solve, and start its clock."""
    require_time_limit(time_limit)
    if solver is not None and solver not in ADAPTERS:
        raise UsageError(f"there is no solver {solver!r}; use {' or '.join(ADAPTERS)}")
    if not 0 <= gap < np.inf:
        raise UsageError(f"the gap must be 0 or more, and finite, not {gap}")
    return SolveOptions(solver=solver, deadline=deadline_after(time_limit), gap=float(gap), log=log)


def _refuse_huge_numbers(equivalent: Equivalent) -> None:
    program = equivalent._program
    remedy = "change the units of the variable or the row"
    entries = np.flatnonzero(~(np.abs(program.matrix.data) < _LARGEST_COEFFICIENT))
    if len(entries):
        message = f"the coefficient of {entry_name(program, equivalent, entries[0])} is too large for a solver"
        raise Refusal(CANNOT_SOLVE(None, message, remedy, value=float(program.matrix.data[entries[0]])))
    has_huge_cost = ~(np.abs(program.cost) < SOLVER_INFINITY)
    columns = np.flatnonzero(has_huge_cost | (np.maximum(program.lower, -program.upper) >= SOLVER_INFINITY))
    if len(columns):
        message = f"the cost or a bound of {equivalent.variable_names[columns[0]]} is too large for a solver"
        raise Refusal(CANNOT_SOLVE(None, message, remedy))
    rows = np.flatnonzero(np.maximum(program.row_lower, -program.row_upper) >= SOLVER_INFINITY)
    if len(rows):
        message = f"a bound of {equivalent.row_names[rows[0]]} is too large for a solver"
        raise Refusal(CANNOT_SOLVE(None, message, remedy))


def _precision_faults(equivalent: Equivalent, answer: Answer) -> Iterator[Fault]:
    program = equivalent._program
    solver = answer.adapter.NAME
    tiny = np.flatnonzero(np.abs(program.matrix.data) <= answer.adapter.SMALLEST_COEFFICIENT)
    if len(tiny) and not answer.is_rescaled:
        first = entry_name(program, equivalent, tiny[0])
        message = f"{solver} takes {counted(len(tiny), 'coefficient')} as 0, first that of {first}"
        yield BEYOND_PRECISION(None, message, "write 0, or change the units", value=float(program.matrix.data[tiny[0]]))
    bounds = np.abs(np.concatenate([program.lower, program.upper, program.row_lower, program.row_upper]))
    if answer.outcome.status == "unbounded" and (np.isfinite(bounds) & (bounds >= SOLVER_INFINITY)).any():
        yield BEYOND_PRECISION(None, f"{solver} takes bounds of 1e20 or more as none", "change the units")


def _without_soft_rows(equivalent: Equivalent, duals: Floats | None) -> Floats | None:
    """A soft row is free, and its bounds are in helper rows, so the solver's 0 is not its price."""
    if duals is not None:
        for row in equivalent._soft._context.soft_rows.values():
            duals[row.positions] = np.nan
    return duals


def solve_equivalent(equivalent: Equivalent, options: SolveOptions) -> Solution:
    snapshot = equivalent._with()
    _refuse_huge_numbers(snapshot)
    answer, doubts = settled(snapshot, options)
    outcome = answer.outcome
    assert outcome.status is not None
    values = outcome.values if outcome.status in ("optimal", "limit") else None
    return Solution(
        status=outcome.status,
        objective=None if outcome.objective is None else outcome.objective + 0.0,  # Adding 0 turns -0 into 0.
        bound=None if outcome.bound is None else outcome.bound + 0.0,
        first_stage={} if values is None else snapshot._first_stage(values),
        soft_rows=() if values is None else snapshot._soft.report(values),
        values=values,
        duals=_without_soft_rows(snapshot, outcome.duals),
        reduced_costs=outcome.reduced_costs,
        solver=answer.adapter.NAME,
        sampling=equivalent.sampling,
        warnings=(*snapshot.warnings, *snapshot._origin.findings([*_precision_faults(snapshot, answer), *doubts])),
        _equivalent=equivalent,
        _snapshot=snapshot,
    )


def not_expanded(expand: Callable[[], Equivalent], sampling: Sampling | None) -> Solution:
    """Return the solution of a program whose time ran out while it was expanded."""
    return Solution(
        status="limit",
        objective=None,
        first_stage={},
        soft_rows=(),
        values=None,
        solver="none",
        sampling=sampling,
        warnings=(),
        _equivalent=expand,
    )
