"""Solves a program until its status rests on evidence, and says so if it does not.

1. The solver gets the program as it is. A point that misses the program is rejected.
2. We look for a certificate, and check it: duals without a gap, Farkas multipliers, or a feasible point with an
   improving ray. A certificate settles the status.
3. Without one, an optimum stands if all numbers are within the solver's range. The statuses infeasible and unbounded
   also need a second solve that agrees, and so does an optimum whose duals leave a gap.
4. Until the status is settled, the program is solved again: rescaled, without presolve, and by the other solver. A
   feasible point refutes the claim of infeasibility, and any optimum that is worse.
5. What is still unsettled is reported with a warning.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.findings.clock import remaining
from osil_stoch.findings.rules import Fault, Refusal, Rule
from osil_stoch.model.arrays import Floats
from osil_stoch.solvers import certificates, highs, ranges
from osil_stoch.solvers.conflicts import linear_relaxation
from osil_stoch.solvers.outcome import CANNOT_SOLVE, SOLVER_FAILED, SOLVER_INFINITY, Outcome, SolveOptions
from osil_stoch.solvers.probing import better_objective
from osil_stoch.solvers.protocol import SOLVERS, Solver
from osil_stoch.solvers.quadratics import as_quadratic
from osil_stoch.solvers.rays import find_ray
from osil_stoch.solvers.scaling import Scaling, equilibration, unscaled
from osil_stoch.solvers.verification import cleaned, objective_rejection, rejection

UNCONFIRMED = Rule(
    "S914",
    "The solver's status could not be confirmed",
    """A status is confirmed by a certificate that we check, or by solves on numbers within the solver's range. Here
    neither was to be had, so the status may be wrong, and a better point may exist. A point that is reported has
    still been held against the program.""",
    wrong="the maximum of exp(x) for x up to 50, which is past SCIP's infinity of 1e20",
    right="the maximum of exp(x - 50)",
    severity="warning",
)
# A search for evidence may take this many seconds, or this many times as long as the first solve if that is more.
_PATIENCE_SECONDS = 10.0
_PATIENCE_FACTOR = 3.0
_SAME_OBJECTIVE = 1e-6


@dataclass(frozen=True, eq=False)
class Answer:
    """What one solve gave, in the program's own units.

    Attributes:
        is_rescaled: Whether the solver got the program in other units.
        is_feasible: Whether the solve found a point that meets each row in its natural unit.
        is_proved: Whether we have checked a certificate of its status.
        doubt: Why this solve cannot be trusted without a certificate, if it cannot.
    """

    adapter: Solver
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


def _outcome(adapter: Solver, program: SparseProgram, options: SolveOptions) -> Outcome:
    """Solve once. Where the solver cannot tell infeasible from unbounded, a solve without the objective does."""
    if not len(program.cost) and program.is_linear:  # HiGHS does not look at the rows of an empty program.
        if (program.row_lower > 0).any() or (program.row_upper < 0).any():
            return Outcome("infeasible")
        duals = np.zeros_like(program.row_lower)
        return Outcome("optimal", np.empty(0), program.constant, duals, np.empty(0), program.constant)
    outcome: Outcome = adapter.solve(program, options)
    may_blame_objective = outcome.status == "infeasible" and any(row == OBJECTIVE for row, _ in program.nonlinear)
    if outcome.status is not None and not may_blame_objective:
        return outcome
    feasibility = adapter.solve(program.without_objective(), options).status
    if may_blame_objective and feasibility == "optimal":
        message = f"the rows can be met, but {adapter.NAME} finds the objective undefined or without a finite optimum"
        raise Refusal(SOLVER_FAILED(None, message, "bound the variables to where the objective is defined and finite"))
    return Outcome("unbounded" if feasibility == "optimal" else feasibility or "infeasible")


class _Inquiry:
    """The solves of one program, and what they show together."""

    def __init__(self, extensive: ExtensiveForm, options: SolveOptions) -> None:
        self._extensive = extensive
        self._options = options
        self._as_written = _without_huge_bounds(extensive.program)
        self._program = as_quadratic(self._as_written)
        self._started = time.monotonic()
        self._patience: float | None = None
        self._answers: list[Answer] = []

    @cached_property
    def _out_of_range(self) -> str | None:
        return ranges.in_units(self._program, self._extensive)

    @cached_property
    def _equilibration(self) -> Scaling:
        return equilibration(self._program)

    @cached_property
    def _natural_units(self) -> Scaling:
        return self._equilibration if self._out_of_range else unscaled(self._program)

    def _evidence_deadline(self) -> float:
        """Return when a search for evidence that starts now must end. The first call measures the first solve."""
        now = time.monotonic()
        if self._patience is None:
            self._patience = max(_PATIENCE_SECONDS, _PATIENCE_FACTOR * (now - self._started))
        return min(now + self._patience, self._options.deadline or np.inf)

    @cached_property
    def _has_ray(self) -> bool:
        return find_ray(self._program, self._evidence_deadline(), rescale=bool(self._out_of_range)) is not None

    @cached_property
    def _has_farkas_certificate(self) -> bool:
        relaxation = linear_relaxation(self._program)
        if (relaxation.lower > relaxation.upper).any() or (relaxation.row_lower > relaxation.row_upper).any():
            return True
        if not len(relaxation.cost):
            return bool((relaxation.row_lower > 0).any() or (relaxation.row_upper < 0).any())
        units = self._natural_units
        multipliers = highs.dual_ray(units.apply(relaxation), self._evidence_deadline())
        return multipliers is not None and certificates.proves_infeasible(relaxation, multipliers * units.rows)

    def _attempts(self) -> list[tuple[Solver, bool]]:
        """Return the solves to try, in order: the solver, and whether it is to be careful."""
        chosen = self._options.solver
        able = {name: solver for name, solver in SOLVERS.items() if not solver.obstacle(self._program)}
        if chosen is not None and chosen not in able:
            message = f"{SOLVERS[chosen].NAME} cannot take {SOLVERS[chosen].obstacle(self._program)}"
            raise Refusal(CANNOT_SOLVE(None, message, f"leave --solver out, or use --solver {' or '.join(able)}"))
        first, *rest = [able[chosen]] if chosen else able.values()
        others = [solver for solver in rest if solver.is_installed()]
        plain = [(adapter, False) for adapter in (first, *others)]
        careful = [(adapter, True) for adapter in (first, *others)]
        if self._program.tolerance == "rough":
            return plain
        if self._out_of_range or (self._program.is_continuous and self._program.is_linear):
            return [plain[0], *careful, *plain[1:]]
        return [*plain, *careful]  # Without presolve, an integer program can take far longer.

    def _answer(self, adapter: Solver, is_careful: bool) -> Answer:
        """Solve once, and weigh the result. Raises `Refusal` if the solver fails or its point is wrong."""
        options = replace(self._options, is_careful=is_careful)
        if self._answers:
            options = replace(options, deadline=self._evidence_deadline())
        is_rescaled = is_careful and not self._program.nonlinear
        if is_rescaled:
            given = self._equilibration.apply(self._program)
            restore = self._equilibration.undo
        else:
            given = self._as_written if adapter.TAKES_EXPRESSIONS else self._program
            restore = unscaled(given).undo

        is_rough = self._program.tolerance == "rough"
        # Solvers take an unbounded nonlinear program for solved at some large point, or never finish it.
        if not self._program.is_linear and not is_rough and self._has_ray:
            raw = Outcome("unbounded")
        else:
            raw = _outcome(adapter, given, options)
        if raw.status == "unbounded" and not is_rough:
            start = _outcome(adapter, given.without_objective(), options)
            raw = replace(raw, values=start.values) if start.status == "optimal" else Outcome(start.status)

        answer = Answer(adapter, self._verified(restore(raw)), is_rescaled)
        if is_rough:
            return answer
        doubt = ranges.in_units(given, self._extensive) if is_rescaled else self._out_of_range
        if raw.status == "optimal" and raw.values is not None:
            doubt = doubt or ranges.in_point(raw.values, self._extensive)
        if doubt and is_rescaled:  # The user knows the numbers in the program's own units only.
            doubt = self._out_of_range or f"even in other units, {doubt}"
        return self._weighed(replace(answer, doubt=doubt))

    def _verified(self, outcome: Outcome) -> Outcome:
        """Return the outcome with whole integers and the objective of that point, unless the point is rejected."""
        if outcome.values is None:
            return outcome
        fault = rejection(self._extensive, outcome.values) or objective_rejection(self._extensive, outcome)
        if fault is not None:
            raise Refusal(fault)
        return cleaned(self._as_written, outcome)

    def _weighed(self, answer: Answer) -> Answer:
        """Return the answer with what its point, a certificate and the program's numbers say of it."""
        program, outcome = self._program, answer.outcome
        point = outcome.values
        doubt = answer.doubt or ranges.in_big_m(program, self._extensive)
        doubt = doubt or ranges.in_expressions(
            program, self._extensive, None if outcome.status == "unbounded" else point
        )
        if point is None:
            is_proved = outcome.status == "infeasible" and self._has_farkas_certificate
            return replace(answer, doubt=doubt, is_proved=is_proved)

        loose_row = self._loose_row(point, bool(doubt))
        if loose_row is not None:
            row = self._extensive.row_name(loose_row)
            return replace(answer, doubt=f"the point meets {row} only within the solver's absolute tolerance")
        answer = replace(answer, doubt=doubt, is_feasible=True)
        duals = outcome.duals if outcome.status == "optimal" else None
        if duals is not None and certificates.proves_optimal(program, point, duals, self._natural_units):
            return replace(answer, is_proved=True)
        needs_guard = outcome.status == "optimal" and (doubt or outcome.duals is not None)
        if (outcome.status == "unbounded" or needs_guard) and self._has_ray:
            return replace(answer, outcome=Outcome("unbounded"), is_proved=True)
        if outcome.status == "unbounded":
            if program.nonlinear:
                doubt = doubt or "SCIP takes an objective past 1e20 for unbounded, and no ray was found"
            return replace(answer, outcome=Outcome("unbounded"), doubt=doubt)
        if outcome.status == "optimal" and not program.is_linear:
            better = better_objective(program, point, self._options.gap)
            if better is not None:
                return replace(answer, doubt=f"another feasible point has the objective {better:.8g}")
        return answer

    def _loose_row(self, point: Floats, is_in_doubt: bool) -> int | None:
        """Where all numbers are in range, the solver's tolerance is the right measure, except in nonlinear rows."""
        program = self._program
        if not is_in_doubt:
            if program.is_linear:
                return None
            program = replace(
                program,
                row_lower=np.where(program.is_nonlinear_row, program.row_lower, -np.inf),
                row_upper=np.where(program.is_nonlinear_row, program.row_upper, np.inf),
            )
        return certificates.first_loose_row(program, point, self._natural_units)

    def _gain(self, one: Outcome, other: Outcome) -> float:
        """Return by how much the first objective is better than the second, or 0 if they are the same."""
        if one.objective is None or other.objective is None or one.values is None:
            return 0.0
        gain = (one.objective - other.objective) * (1 if self._program.maximize else -1)
        size = max(
            abs(one.objective), abs(other.objective), 1e-3 * float(np.abs(self._program.cost * one.values).sum())
        )
        return gain if abs(gain) > max(_SAME_OBJECTIVE, self._options.gap) * size else 0.0

    def _is_refuted(self, answer: Answer) -> bool:
        witnesses = [each.outcome for each in self._answers if each.is_feasible]
        if answer.outcome.status == "infeasible":
            return bool(witnesses)
        return any(self._gain(witness, answer.outcome) > 0 for witness in witnesses)

    def _conclusion(self) -> tuple[Answer, str | None]:
        """Return the most credible answer so far, and why it is not settled, if it is not."""
        if self._answers[-1].is_proved or self._program.tolerance == "rough":
            return self._answers[-1], None
        standing = [each for each in self._answers if not self._is_refuted(each)] or self._answers
        best = min(standing, key=lambda each: (each.outcome.status == "limit", bool(each.doubt), not each.is_feasible))
        if best.doubt:
            return best, best.doubt
        if best.outcome.status == "limit":
            return best, None if len(self._answers) == 1 else "the first solve was wrong, and the second was cut short"
        agreeing = 0
        for other in standing:
            if other.outcome.status == best.outcome.status and not self._gain(other.outcome, best.outcome):
                agreeing += 1
            elif other.outcome.status not in (best.outcome.status, "limit") and not other.doubt:
                return best, f"another solve ends as {other.outcome.status}"
        needs_second = best.outcome.status != "optimal" or best.outcome.duals is not None
        if needs_second and agreeing < 2:
            return best, "there is no certificate, and no second solve agrees"
        return best, None

    def _is_worth_going_on(self) -> bool:
        best, doubt = self._conclusion()
        if doubt is None or remaining(self._options.deadline) == 0:
            return False
        if self._answers[0].outcome.status == "limit":
            return False
        # Nonlinear expressions are not rescaled, so another solve would meet the same numbers.
        return not (self._program.nonlinear and best.outcome.status == "optimal" and best.is_feasible)

    def settle(self) -> tuple[Answer, Iterator[Fault]]:
        failures: dict[Solver, tuple[Fault, ...]] = {}
        for adapter, is_careful in self._attempts():
            try:
                answer = self._answer(adapter, is_careful)
            except Refusal as refusal:
                failures.setdefault(adapter, refusal.faults)
                continue
            self._answers.append(answer)
            if not self._is_worth_going_on():
                break
        if not self._answers:
            faults = {fault.message: fault for own in failures.values() for fault in own}
            raise Refusal(*faults.values(), *self._extensive.warnings)
        best, doubt = self._conclusion()
        return best, _warnings(best, doubt)


def _warnings(answer: Answer, doubt: str | None) -> Iterator[Fault]:
    if doubt is None or (answer.outcome.status == "limit" and answer.outcome.values is None):
        return
    claim = "bound" if answer.outcome.status == "limit" else f"status {answer.outcome.status}"
    message = f"{answer.adapter.NAME}'s {claim} may be wrong: {doubt}"
    yield UNCONFIRMED(None, message, "tighten the bounds, and change the units so that all numbers are nearer to 1")


def settled(extensive: ExtensiveForm, options: SolveOptions) -> tuple[Answer, Iterator[Fault]]:
    """Return the most credible answer, and a warning if it is not confirmed. Raises `Refusal` if there is none."""
    return _Inquiry(extensive, options).settle()
