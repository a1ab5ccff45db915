"""The ways in which progressive hedging has one scenario solved. Costs are signed so that less is better."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from osil_stoch.algorithms.hedging.levels import Scenario
from osil_stoch.algorithms.subproblem_solves import SubproblemSolver
from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.extensive_form.sparse import OBJECTIVE
from osil_stoch.findings.clock import OutOfTime
from osil_stoch.findings.finding import OsilError
from osil_stoch.model.arrays import Floats, distinct, offsets
from osil_stoch.solvers.solving import Solved

T = TypeVar("T")


class Subproblem:
    """`columns` are the shared ones of all levels, and `starts` says where each level's begin.

    At each of them `keys` has mpi-sppy's index, `prices` its W, `means` its xbar, and `values` the latest decisions.
    """

    def __init__(self, scenario: Scenario, subsolver: SubproblemSolver) -> None:
        self.scenario, self._subsolver = scenario, subsolver
        self.columns, self.starts = np.concatenate(scenario.columns), offsets(np.array([*map(len, scenario.columns)]))
        levels = zip(scenario.nodes, scenario.columns, strict=True)
        self.keys = [(name, position) for (name, _), columns in levels for position in range(len(columns))]
        self.sign = -1.0 if scenario.extensive.program.maximize else 1.0
        self._extensive = scenario.extensive
        program = self._extensive.program
        self.is_integer = program.is_integer[self.columns]
        self.prices, self.means, self.values = np.zeros((3, len(self.columns)))
        self.rho = 1.0

    def _solved(self, extensive: ExtensiveForm) -> Solved:
        if self._subsolver.is_over or (solution := self._subsolver.solve(extensive)).status == "limit":
            raise OutOfTime
        return solution

    def _priced(self, extensive: ExtensiveForm, prices: Floats) -> ExtensiveForm:
        cost = extensive.program.cost.copy()
        cost[self.columns] += self.sign * prices
        return extensive.changed(cost=cost)

    def _pulled(self, extensive: ExtensiveForm) -> ExtensiveForm:
        """With the prices, and with half of `rho` times the squared distances from `means`."""
        program = extensive.program
        is_free = np.less(*program.hull)[self.columns]
        is_binary = self.is_integer & (program.lower[self.columns] >= 0) & (program.upper[self.columns] <= 1)
        squared = self.columns[is_free & ~is_binary]  # A binary is its own square, which keeps the problem linear.
        terms, position = distinct(
            np.concatenate([program.quadratic, np.column_stack([np.full(len(squared), OBJECTIVE), squared, squared])])
        )
        halves = np.full(len(squared), self.sign * self.rho / 2)
        values: Any = np.bincount(position, np.append(program.quadratic_values, halves), len(terms))
        prices = is_free * (self.prices + self.rho * (is_binary / 2 - self.means))
        return self._priced(
            extensive.changed(quadratic=terms, quadratic_values=values.astype(np.float64), tolerance="rough"), prices
        )

    def alone(self, share: float) -> Solved:
        """The scenario's optimum when it pays this share of the prices."""
        return self._solved(self._priced(self._extensive, share * self.prices))

    def _fixed(self, decisions: Floats) -> ExtensiveForm | None:
        """Small decisions would gain too much from missing a row by the solver's usual, absolute tolerance."""
        is_small = np.abs(decisions).max(initial=0) < 1
        whole = self._extensive.changed(tolerance="tight" if is_small else "usual")
        return whole.fixed(self.columns[: len(decisions)], decisions, 1e-10 if is_small else 1e-7)

    def given(self, decisions: Floats) -> Solved | None:
        """The optimum when all shared columns have `decisions`; None if they are not feasible."""
        if (fixed := self._fixed(decisions)) is None:
            return None
        return None if (solution := self._solved(fixed)).status == "infeasible" else solution

    def step(self, decisions: Floats) -> Floats | None:
        """The decisions of one step of the method, where the first are fixed; None if those are not feasible."""
        if (fixed := self._fixed(decisions)) is None:
            return None
        solution = self._solved(self._pulled(fixed))
        if solution.status == "unbounded":  # Then any decisions on which all agree prove the program unbounded.
            solution = self._solved(self._pulled(fixed.with_program(fixed.program.without_objective())))
        return None if solution.values is None else np.clip(solution.values, *fixed.program.hull)[self.columns]


def unless_failed(work: Callable[..., T], *arguments: Any) -> T | None:
    """One failure of a solver among thousands of solves only costs a step, or a chance of a better bound."""
    try:
        return work(*arguments)
    except OsilError:
        return None
