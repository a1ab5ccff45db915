"""Solves many equivalents within one time limit, freely or with the decisions of stage 0 fixed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.findings.clock import remaining
from osil_stoch.findings.finding import Finding
from osil_stoch.findings.places import holder_of
from osil_stoch.findings.rules import Refusal
from osil_stoch.model.arrays import Ints
from osil_stoch.solvers.outcome import SOLVER_FAILED, SolveOptions, Status
from osil_stoch.solvers.solving import Solved, solve_extensive_form
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.table import NO_SUCH_PART, NodeTable

_PROBABILITY_TOLERANCE = 1e-8
_OBJECTIVE_TOLERANCE = 1e-4


class Figure(NamedTuple):
    """An optimum, or why there is none. The best point at a limit is no optimum, and gives no value."""

    status: Status | Literal["undefined"]
    value: float | None = None

    @classmethod
    def of(cls, solution: Solved) -> Figure:
        return cls(solution.status, solution.objective if solution.status == "optimal" else None)


def refuse_coupling(program: CheckedProgram, consequence: str) -> None:
    for coupling in (each for each in program.constructs if each.couples_paths):
        tag = next(program.origin.lineage(holder_of(coupling.element, None)[0]))[1].partition("[")[0]
        message = f"this <{tag}> couples the paths of the whole tree, so {consequence}"
        raise Refusal(NO_SUCH_PART(coupling.element, message, "solve its equivalent whole, or use a penalty instead"))


def refuse_unscaled(form: TreeRepresentation, nodes: NodeTable) -> None:
    sums = np.bincount(nodes.parent + 1, nodes.conditional, len(nodes) + 1)[np.append(True, ~nodes.is_leaf)]
    for total in sums[np.abs(sums - 1) > _PROBABILITY_TOLERANCE][:1]:
        message = f"probabilities sum to {total:.10g} as written, so the program is no expectation over its scenarios"
        raise Refusal(NO_SUCH_PART(form.element, message, "leave the probabilities scaled"))


def loss(better: float, worse: float, maximize: bool) -> float:
    """How much is lost from the optimum of a program to that of a restriction of it. Never negative."""
    lost = better - worse if maximize else worse - better
    if lost < -_OBJECTIVE_TOLERANCE * max(1, abs(better), abs(worse)):
        message = f"the solver finds the optimum {better:.10g}, but {worse:.10g} with less freedom"
        raise Refusal(SOLVER_FAILED(None, message, "change the units, or try the other solver"))
    return max(0.0, lost)


def _first_variables(extensive: ExtensiveForm) -> Ints:
    """The variable of which each column of stage 0 is a copy. Those columns come first."""
    columns = extensive.columns
    variables: Ints = columns.original[columns.node < columns.nodes.by_stage[0].stop]
    return variables


class SubproblemSolver:
    """Solves programs under one deadline. It keeps the first warning of each rule that its solutions have."""

    def __init__(self, options: SolveOptions) -> None:
        self._options = options
        self._warnings: dict[str, Finding] = {}

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(self._warnings.values())

    @property
    def is_over(self) -> bool:
        return remaining(self._options.deadline) == 0

    def solve(self, extensive: ExtensiveForm) -> Solved:
        solution = solve_extensive_form(extensive, self._options)
        for warning in solution.warnings:
            self._warnings.setdefault(warning.code, warning)
        return solution

    def optimum(self, extensive: ExtensiveForm) -> Figure:
        return Figure("limit") if self.is_over else Figure.of(self.solve(extensive))

    def with_first_stage_of(self, extensive: ExtensiveForm, plan: Solved, free: Sequence[int] = ()) -> Figure:
        """The optimum when every copy of a variable of stage 0 has its value in `plan`, but for those in `free`."""
        assert plan.values is not None
        decided = dict(zip(_first_variables(plan.extensive).tolist(), plan.values.tolist(), strict=False))
        variables = _first_variables(extensive)
        columns = np.flatnonzero(~np.isin(variables, free))
        values = np.array([decided[each] for each in variables[columns].tolist()])
        fixed = extensive.fixed(columns, values)
        return Figure("infeasible") if fixed is None else self.optimum(fixed)
