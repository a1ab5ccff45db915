"""mpi-sppy's progressive hedging, with our solvers on the scenarios. Importing this starts MPI."""

from __future__ import annotations

from typing import Any

import numpy as np
from mpisppy.opt.ph import PH

from osil_stoch.algorithms.hedging.bounds import Bounds
from osil_stoch.algorithms.hedging.levels import Levels
from osil_stoch.algorithms.hedging.processes import together
from osil_stoch.algorithms.hedging.rho_update import Steering
from osil_stoch.algorithms.hedging.subproblems import Subproblem, unless_failed
from osil_stoch.algorithms.subproblem_solves import SubproblemSolver
from osil_stoch.findings.clock import OutOfTime
from osil_stoch.formats.pyomo.writer import library
from osil_stoch.model.arrays import Floats

_STEPS_BETWEEN_BOUNDS = 10


class Infeasible(Exception):
    """One scenario is, even alone. The argument says why."""


class Progressive(PH):  # type: ignore[misc]
    """Its Pyomo models hold only the shared decisions, on which mpi-sppy works out the means and the prices.

    The scenarios are solved by our adapters, which check each answer and take more than Pyomo can pass on.
    """

    def __init__(
        self,
        levels: Levels,
        processes: Any,
        subsolver: SubproblemSolver,
        gap: float,
        iterations: int,
        rho: float | None,
    ) -> None:
        self._levels, self._subsolver, self._most = levels, subsolver, iterations
        self._by_name: dict[str, Subproblem] = {}
        self.iterations = 0
        # The solver that is named is never run, and the method ends only when `is_converged` says so.
        options = {"solver_name": "highs", "PHIterLimit": iterations + 1, "defaultPHrho": 1.0, "convthresh": 0}
        options |= {"verbose": False, "display_progress": False}
        super().__init__(
            options,
            list(levels.leaves),
            self._model,
            all_nodenames=levels.node_names,
            mpicomm=processes,
            ph_converger=lambda _: self,
        )
        self.subproblems = list(self._by_name.values())
        self.bounds = Bounds(self.subproblems, self.comms, gap)
        self._steering = Steering(self.subproblems, self.bounds, rho)

    def _create_scenarios(self, arguments: Any) -> None:
        create = super()._create_scenarios
        together(self.mpicomm, lambda: create(arguments))

    def _model(self, name: str) -> Any:
        if self._subsolver.is_over:
            raise OutOfTime
        pyomo, scenario = library(), self._levels.scenario(name)
        self._by_name[name] = subproblem = Subproblem(scenario, self._subsolver)
        model = pyomo.ConcreteModel(name)
        model.x, model.objective = pyomo.Var(subproblem.columns.tolist(), initialize=0), pyomo.Objective(expr=0)
        self._levels.attach(model, scenario, model.x.__getitem__)
        return model

    def _first_steps(self) -> None:
        def alone(each: Subproblem) -> Any:
            if (solution := each.alone(0.0)).status == "infeasible":
                raise Infeasible(solution.diagnosis())
            each.values = self._step(each) if solution.values is None else solution.values[each.columns]
            return solution

        self.bounds.start(self.bounds.each(alone))

    def _step(self, subproblem: Subproblem) -> Floats:
        """If the solver fails at first, it cannot take such steps at all. Later, the scenario stays where it is."""
        values = subproblem.step(np.empty(0)) if self._PHIter < 2 else unless_failed(subproblem.step, np.empty(0))
        return subproblem.values if values is None else values

    def _reraise_as_prox_capability_error(self, error: Exception) -> None:
        """Our errors say what is wrong themselves."""

    def close(self) -> None:
        """MPI has few communicators, and mpi-sppy never gives its own back."""
        for node, communicator in self.comms.items():
            if node != "ROOT":
                communicator.Free()

    def solve_loop(self, *_: Any, **__: Any) -> None:
        if self._PHIter:
            for each, values in zip(self.subproblems, self.bounds.each(self._step), strict=True):
                each.values = values
        else:
            self._first_steps()
        self.iterations = self._PHIter
        for name, model in self.local_scenarios.items():
            subproblem = self._by_name[name]
            for column, value in zip(subproblem.columns.tolist(), subproblem.values.tolist(), strict=True):
                model.x[column].value = value
            model._mpisppy_data.solution_available, model._mpisppy_data.outer_bound = True, 0.0

    def _fetch(self, parameter: str, name: str) -> Floats:
        held = getattr(self.local_scenarios[name]._mpisppy_model, parameter)
        return np.array([held[key].value for key in self._by_name[name].keys], np.float64)

    def Update_W(self, verbose: bool) -> None:
        for name, each in self._by_name.items():
            each.means = self._fetch("xbars", name)
        if self.iterations == 0:
            self.bounds.lower_upper()
            self._steering.choose_rho()
        for name, each in self._by_name.items():
            parameters = self.local_scenarios[name]._mpisppy_model
            parameters.rho.store_values(each.rho)
            parameters.W.store_values(dict(zip(each.keys, each.prices.tolist(), strict=True)))
        super().Update_W(verbose)
        for name, each in self._by_name.items():
            each.prices = self._fetch("W", name)

    def is_converged(self) -> bool:
        """mpi-sppy asks this before each step."""
        has_turned = self._steering.follow()
        is_last = self.iterations >= self._most or self._steering.is_at_rest
        is_due = has_turned or is_last or (self.iterations + 1) % _STEPS_BETWEEN_BOUNDS == 0
        if is_due and not self.bounds.are_settled:
            self.bounds.lower_upper()
            if not self.bounds.are_settled:
                self.bounds.raise_lower()
        return is_last or self.bounds.are_settled
