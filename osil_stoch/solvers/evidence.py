"""Weighs one solver's answer: what proves it, what refutes it, and why it may not be trusted.

| status     | is proved by                                | is put in doubt by                                      |
|------------|---------------------------------------------|---------------------------------------------------------|
| optimal    | duals that leave no gap                     | a loose row, a better point nearby, an improving ray    |
| infeasible | Farkas multipliers of the linear relaxation |                                                         |
| unbounded  | a feasible point and an improving ray       | a loose row                                             |

A status that is not proved is also in doubt if a number of the program is outside the solver's range (see `ranges`).
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from osil_stoch.extensive_form.bound_propagation import BoundPropagator
from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.model.arrays import Floats
from osil_stoch.solvers import certificates, highs, poles, ranges
from osil_stoch.solvers.conflicts import linear_relaxation
from osil_stoch.solvers.leaks import objective_without_leaks
from osil_stoch.solvers.outcome import SOLVER_INFINITY, Outcome, SolveOptions
from osil_stoch.solvers.probing import better_objective
from osil_stoch.solvers.protocol import Solver
from osil_stoch.solvers.quadratics import as_quadratic
from osil_stoch.solvers.rays import find_ray
from osil_stoch.solvers.scaling import Scaling, equilibration, unscaled

# A search for evidence may take this many seconds, or this many times as long as the first solve if that is more.
_PATIENCE_SECONDS = 10.0
_PATIENCE_FACTOR = 3.0


@dataclass(frozen=True, eq=False)
class Answer:
    """What one solve gave, in the program's own units.

    Attributes:
        is_rescaled: Whether the solver got the program in other units.
        is_feasible: Whether the solve found a point that meets each row in its natural unit.
        is_proved: Whether we have checked a certificate of its status.
        doubt: Why this solve cannot be trusted without a certificate, if it cannot.
    """

    solver: Solver
    outcome: Outcome
    is_rescaled: bool = False
    is_feasible: bool = False
    is_proved: bool = False
    doubt: str | None = None


def _without_huge_bounds(program: SparseProgram) -> SparseProgram:
    """Drop the bounds that solvers take for none, so that each solve and each certificate is of the same program."""
    return replace(
        program,
        lower=np.where(program.lower <= -SOLVER_INFINITY, -np.inf, program.lower),
        upper=np.where(program.upper >= SOLVER_INFINITY, np.inf, program.upper),
        row_lower=np.where(program.row_lower <= -SOLVER_INFINITY, -np.inf, program.row_lower),
        row_upper=np.where(program.row_upper >= SOLVER_INFINITY, np.inf, program.row_upper),
    )


class Evidence:
    """What can be known of one program apart from any solve. Each fact is worked out when it is first needed.

    Attributes:
        as_written: The program with its nonlinear expressions.
        program: The same with linear and quadratic terms in their place, if all of them are such polynomials.
    """

    def __init__(self, extensive: ExtensiveForm, options: SolveOptions) -> None:
        self.as_written = _without_huge_bounds(extensive.program)
        self.program = as_quadratic(self.as_written)
        self._extensive = extensive
        self._options = options
        self._started = time.monotonic()
        self._patience: float | None = None

    def deadline(self) -> float:
        """Return when a search for evidence that starts now must end. The first call measures the first solve."""
        now = time.monotonic()
        if self._patience is None:
            self._patience = max(_PATIENCE_SECONDS, _PATIENCE_FACTOR * (now - self._started))
        return min(now + self._patience, self._options.deadline or np.inf)

    @cached_property
    def _constraints_out_of_range(self) -> str | None:
        return ranges.in_constraints(self.program, self._extensive)

    @cached_property
    def is_badly_scaled(self) -> bool:
        return bool(self._constraints_out_of_range or ranges.in_costs(self.program))

    @cached_property
    def equilibration(self) -> Scaling:
        return equilibration(self.program)

    @cached_property
    def _natural_units(self) -> Scaling:
        """The units in which a tolerance means what it says."""
        return self.equilibration if self.is_badly_scaled else unscaled(self.program)

    @cached_property
    def _implied_box(self) -> tuple[Floats, Floats]:
        """Bounds on the columns that every feasible point meets: their own, tightened by the linear rows."""
        implied_lower, implied_upper = BoundPropagator(self.program).bounds
        own_lower, own_upper = self.program.hull
        return np.maximum(implied_lower, own_lower), np.minimum(implied_upper, own_upper)

    @cached_property
    def has_ray(self) -> bool:
        return find_ray(self.program, self.deadline(), rescale=self.is_badly_scaled) is not None

    @cached_property
    def _has_farkas_certificate(self) -> bool:
        relaxation = linear_relaxation(self.program)
        if (relaxation.lower > relaxation.upper).any() or (relaxation.row_lower > relaxation.row_upper).any():
            return True
        if not len(relaxation.cost):
            return bool((relaxation.row_lower > 0).any() or (relaxation.row_upper < 0).any())
        units = self._natural_units
        multipliers = highs.dual_ray(units.apply(relaxation), self.deadline())
        return multipliers is not None and certificates.proves_infeasible(relaxation, multipliers * units.rows)

    def _duals_prove_optimal(self, outcome: Outcome) -> bool:
        if outcome.status != "optimal" or outcome.values is None or outcome.duals is None:
            return False
        if certificates.proves_optimal(self.program, outcome.values, outcome.duals, self._natural_units):
            return True
        # A tiny reduced cost of the wrong sign leaves only a tiny gap, if the rows bound its column.
        lower, upper = self._implied_box
        boxed = replace(self.program, lower=lower, upper=upper)
        return certificates.proves_optimal(boxed, outcome.values, outcome.duals, self._natural_units)

    def _costs_out_of_range(self, outcome: Outcome) -> str | None:
        """Describe costs that the solver cannot tell from 0, unless they cannot change this outcome."""
        found = ranges.in_costs(self.program)
        if found is None or outcome.status == "infeasible":
            return None
        if outcome.status == "unbounded" or outcome.values is None:
            return found
        are_harmless = ranges.small_costs_are_harmless(self.program, outcome.values, *self._implied_box)
        return None if are_harmless else found

    def _units_out_of_range(self, answer: Answer) -> str | None:
        """Describe a linear or quadratic number, or a value, that was out of range in the units that the solver got."""
        outcome = answer.outcome
        as_given = self._constraints_out_of_range or self._costs_out_of_range(outcome)
        point = outcome.values if outcome.status == "optimal" else None
        if not answer.is_rescaled:
            return as_given or (None if point is None else ranges.in_point(point, self._extensive))
        scaled = self.equilibration.apply(self.program)
        found = ranges.in_constraints(scaled, self._extensive)
        if found is None and outcome.status != "infeasible":
            found = ranges.in_costs(scaled)
        if found is None and point is not None:
            found = ranges.in_point(point / self.equilibration.columns, self._extensive)
        if found is None:
            return None
        return as_given or f"even in other units, {found}"  # The user knows the numbers in the program's units only.

    def _expressions_out_of_range(self, outcome: Outcome) -> str | None:
        if not self.program.nonlinear:
            return None
        point = None if outcome.status == "unbounded" else outcome.values
        found = ranges.in_expressions(self.program, self._extensive, self._implied_box, point)
        return found or poles.describe_pole(self.program, self._extensive, self._implied_box, point)

    def _loose_row(self, point: Floats, is_in_doubt: bool) -> int | None:
        """Return a row that the point meets only thanks to the solver's absolute tolerance.

        Where all numbers are in range, that tolerance is the right measure, except in nonlinear rows.
        """
        program = self.program
        if not is_in_doubt:
            if program.is_linear:
                return None
            program = replace(
                program,
                row_lower=np.where(program.is_nonlinear_row, program.row_lower, -np.inf),
                row_upper=np.where(program.is_nonlinear_row, program.row_upper, np.inf),
            )
        return certificates.first_loose_row(program, point, self._natural_units)

    def _false_feasibility(self, outcome: Outcome, point: Floats, is_in_doubt: bool) -> str | None:
        """Describe how a point owes its feasibility, or its objective, to the solver's tolerances."""
        row = self._loose_row(point, is_in_doubt)
        if row is not None:
            return f"the point meets {self._extensive.row_name(row)} only within the solver's absolute tolerance"
        if outcome.status == "unbounded":
            return None
        tight = objective_without_leaks(self.program, point, self.deadline())
        if tight is None:
            return None
        result = f"the objective is {tight:.8g}" if np.isfinite(tight) else "the program is infeasible"
        return f"with the integer variables fixed at their values, {result}"

    def weighed(self, answer: Answer) -> Answer:
        """Return the answer with what its point, a certificate and the program's numbers say of it."""
        outcome = answer.outcome
        doubt = (
            self._units_out_of_range(answer)
            or ranges.in_big_m(self.program, self._extensive)
            or self._expressions_out_of_range(outcome)
        )
        point = outcome.values
        if point is None:
            is_proved = outcome.status == "infeasible" and self._has_farkas_certificate
            return replace(answer, doubt=doubt, is_proved=is_proved)

        false_feasibility = self._false_feasibility(outcome, point, is_in_doubt=doubt is not None)
        if false_feasibility is not None:
            return replace(answer, doubt=false_feasibility)
        answer = replace(answer, doubt=doubt, is_feasible=True)
        if outcome.status == "limit":
            return answer
        if self._duals_prove_optimal(outcome):
            return replace(answer, is_proved=True)
        if self.has_ray:
            return replace(answer, outcome=Outcome("unbounded"), is_proved=True)
        if outcome.status == "unbounded":
            if doubt is None and self.program.nonlinear:
                doubt = "SCIP takes an objective past 1e20 for unbounded, and no ray was found"
            return replace(answer, outcome=Outcome("unbounded"), doubt=doubt)
        better = None if self.program.is_linear else better_objective(self.program, point, self._options.gap)
        if better is not None:
            return replace(answer, doubt=f"another feasible point has the objective {better:.8g}")
        return answer
