"""The solution of an extensive form, as users get it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.extensive_form.equivalent import Equivalent, editable_copy
from osil_stoch.extensive_form.expansion import expand_tree
from osil_stoch.extensive_form.reformulations.reformulation import SoftRow
from osil_stoch.findings.clock import require_time_limit
from osil_stoch.findings.finding import Finding
from osil_stoch.findings.usage import UsageError
from osil_stoch.model.arrays import Floats
from osil_stoch.results.decisions import Decisions, ExtensiveFormDecisions
from osil_stoch.results.result import Result
from osil_stoch.solvers.outcome import (
    Status,
    relative_gap,
)
from osil_stoch.solvers.solving import DIAGNOSIS_SECONDS, Solved
from osil_stoch.trees.sampling import SampleOptions, Sampling
from osil_stoch.trees.tree import Node, node_id_of


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(Result):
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
    _solved: Solved | None
    _decisions: Decisions | None
    _equivalent: Equivalent | Callable[[], Equivalent]

    @cached_property
    def equivalent(self) -> Equivalent:
        """The program that was solved. If time ran out before it was built, it is built now."""
        return self._equivalent if isinstance(self._equivalent, Equivalent) else self._equivalent()

    @property
    def gap(self) -> float | None:
        """The distance of `objective` from `bound`, divided by the size of `objective`, or by 0.001 if that is more."""
        return None if self.objective is None or self.bound is None else relative_gap(self.objective, self.bound)

    @property
    def _found_by(self) -> str:
        return self.solver

    def duals_at(self, node: Node | str) -> dict[str, float]:
        """For each row at a node, by name, the derivative of the optimum by the row's bound at that node alone.

        The optimum is an expectation: divide by the node's probability for the price once the node is reached.
        Soft rows are left out. Raises ValueError unless HiGHS found the optimum of a continuous program.
        """
        if self._solved is None or self.status != "optimal":
            reason = f"the status is {self.status}"
        elif self.duals is not None:
            rows = self._solved.extensive.rows_at(node_id_of(node))
            return {name: float(self.duals[row]) for name, row in rows.items() if not np.isnan(self.duals[row])}
        elif not self._solved.extensive.program.is_continuous:
            reason = "the program has integer or semi-continuous variables, its own or those of soft constraints"
        else:
            reason = f"{self.solver} gave none; HiGHS does, for linear rows and a linear or convex quadratic objective"
        raise UsageError(f"there are no duals: {reason}")

    def diagnosis(self, time_limit: float = DIAGNOSIS_SECONDS) -> tuple[Finding, ...]:
        """Why there is no optimum: a conflict if the program is infeasible, a ray if it is unbounded, else nothing.

        Each call searches anew, for about `time_limit` seconds at most.
        """
        require_time_limit(time_limit)
        return () if self._solved is None else self._solved.diagnosis(time_limit)

    def __repr__(self) -> str:
        objective = "None" if self.objective is None else f"{self.objective:.10g}"
        return f"Solution(status={self.status!r}, objective={objective}, solver={self.solver!r})"


def solved_of(solution: Solution) -> Solved | None:
    """Return the internal interface of a solution, or None if time ran out before a solver was started."""
    return solution._solved


def solution_of(solved: Solved, equivalent: Equivalent | None = None) -> Solution:
    """Return the answer for an extensive form as users get it. `equivalent` is the user's own, if it was one."""
    with solved.extensive.origin.refusals():
        soft_rows = solved.soft_rows
    return Solution(
        status=solved.status,
        objective=solved.objective,
        bound=solved.bound,
        first_stage=solved.first_stage,
        soft_rows=soft_rows,
        values=solved.values,
        duals=solved.duals,
        reduced_costs=solved.reduced_costs,
        solver=solved.solver,
        sampling=solved.extensive.sampling,
        warnings=solved.warnings,
        _solved=solved,
        _decisions=None if solved.values is None else ExtensiveFormDecisions(solved),
        _equivalent=equivalent or partial(editable_copy, solved.extensive),
    )


def _expanded(program: CheckedProgram, sampling: SampleOptions) -> Equivalent:
    with program.origin.refusals():
        return Equivalent(expand_tree(program, sampling))


def not_expanded(program: CheckedProgram, sampling: SampleOptions) -> Solution:
    """Return the solution of a program whose time ran out while it was expanded."""
    return Solution(
        status="limit",
        objective=None,
        first_stage={},
        soft_rows=(),
        values=None,
        solver="none",
        sampling=program.tree.sampled_by(sampling).sampling,
        warnings=(),
        _solved=None,
        _decisions=None,
        _equivalent=partial(_expanded, program, sampling),
    )
