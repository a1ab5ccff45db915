"""Solves a program until its status rests on evidence, and says so if it does not.

1. The solver gets the program as it is. A point that misses the program is rejected (`verification`).
2. We look for a certificate, and check it (`evidence`). A certificate settles the status.
3. Without one, an optimum stands if nothing puts it in doubt. The statuses infeasible and unbounded also need a second
   solve that agrees, and so does an optimum whose duals leave a gap.
4. Until the status is settled, the program is solved again: rescaled, without presolve, and by the other solver. A
   feasible point refutes the claim of infeasibility, and any optimum that is worse.
5. What is still unsettled is reported with a warning.

A program whose `tolerance` is "rough" is one step of an iterative method, which checks its own result. It gets step 1.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.findings.clock import remaining
from osil_stoch.findings.rules import Fault, Refusal, Rule
from osil_stoch.solvers.evidence import Answer, Evidence
from osil_stoch.solvers.outcome import CANNOT_SOLVE, SOLVER_FAILED, Outcome, SolveOptions
from osil_stoch.solvers.protocol import SOLVERS, Solver
from osil_stoch.solvers.verification import verified

UNCONFIRMED = Rule(
    "S914",
    "The solver's status could not be confirmed",
    """A status is confirmed by a certificate that we check, or by solves on numbers within the solver's range. Here
    neither was to be had, so the status may be wrong, and a better solution may exist. A solution that is reported has
    still been held against the program.""",
    wrong="the maximum of exp(x) for x up to 50, which is past SCIP's infinity of 1e20",
    right="the maximum of exp(x - 50)",
    severity="warning",
)
_SAME_OBJECTIVE = 1e-6
_SHARE_OF_TERMS = 1e-3


class _Attempt(NamedTuple):
    """One solve. A careful one has no presolve and tighter tolerances, and is rescaled if the program can be."""

    solver: Solver
    is_careful: bool


class _Conclusion(NamedTuple):
    """The most credible answer so far, and why it is not settled, if it is not."""

    answer: Answer
    doubt: str | None


def _without_columns(program: SparseProgram) -> Outcome:
    """Solve a linear program that has no columns. HiGHS would not look at its rows."""
    if (program.row_lower > 0).any() or (program.row_upper < 0).any():
        return Outcome("infeasible")
    return Outcome(
        "optimal",
        values=np.empty(0),
        objective=program.constant,
        duals=np.zeros_like(program.row_lower),
        reduced_costs=np.empty(0),
        bound=program.constant,
    )


def _solve_once(solver: Solver, program: SparseProgram, options: SolveOptions) -> Outcome:
    """Return an outcome with a status. Where the solver cannot tell which, a solve without the objective does."""
    if not len(program.cost) and program.is_linear:
        return _without_columns(program)
    outcome = solver.solve(program, options)
    # SCIP also calls a program infeasible if its objective is undefined wherever the rows hold.
    may_blame_objective = outcome.status == "infeasible" and any(row == OBJECTIVE for row, _ in program.nonlinear)
    if outcome.status is not None and not may_blame_objective:
        return outcome
    feasibility = solver.solve(program.without_objective(), options).status
    if feasibility != "optimal":
        return Outcome(feasibility or "infeasible")
    if may_blame_objective:
        message = f"the rows can be met, but {solver.NAME} finds the objective undefined or without a finite optimum"
        raise Refusal(SOLVER_FAILED(None, message, "bound the variables to where the objective is defined and finite"))
    return Outcome("unbounded")


class _Confirmation:
    """The solves of one program, and what they show together."""

    def __init__(self, extensive: ExtensiveForm, options: SolveOptions) -> None:
        self._extensive = extensive
        self._options = options
        self._evidence = Evidence(extensive, options)
        self._program = self._evidence.program
        self._is_rough = self._program.tolerance == "rough"
        self._answers: list[Answer] = []

    def _solvers(self) -> list[Solver]:
        """Return the solver that the user chose, or else the best for this program and the others that take it."""
        chosen = self._options.solver
        candidates = SOLVERS if chosen is None else {chosen: SOLVERS[chosen]}
        able = [solver for solver in candidates.values() if solver.obstacle(self._program) is None]
        if not able:
            unable = next(iter(candidates.values()))
            others = " or ".join(name for name, solver in SOLVERS.items() if solver.obstacle(self._program) is None)
            message = f"{unable.NAME} cannot take {unable.obstacle(self._program)}"
            raise Refusal(CANNOT_SOLVE(None, message, f"leave --solver out, or use --solver {others}"))
        return [able[0], *(solver for solver in able[1:] if solver.is_installed())]

    def _attempts(self) -> list[_Attempt]:
        """Return the solves to try, in order."""
        solvers = self._solvers()
        plain = [_Attempt(solver, is_careful=False) for solver in solvers]
        careful = [_Attempt(solver, is_careful=True) for solver in solvers]
        if self._is_rough:
            return plain
        is_linear_program = self._program.is_continuous and self._program.is_linear
        if is_linear_program or self._evidence.is_badly_scaled:
            return [plain[0], *careful, *plain[1:]]
        return [*plain, *careful]  # Without presolve, an integer program can take far longer.

    def _outcome(self, solver: Solver, given: SparseProgram, options: SolveOptions) -> Outcome:
        """Solve once. An unbounded outcome comes with a feasible point, without which a ray proves nothing."""
        if self._is_rough:
            return _solve_once(solver, given, options)
        # Solvers take an unbounded nonlinear program for solved at some large point, or never finish it.
        if self._program.is_linear or not self._evidence.has_ray:
            outcome = _solve_once(solver, given, options)
            if outcome.status != "unbounded":
                return outcome
        feasibility = _solve_once(solver, given.without_objective(), options)
        if feasibility.status != "optimal":
            return Outcome(feasibility.status)
        return Outcome("unbounded", values=feasibility.values)

    def _answer(self, attempt: _Attempt) -> Answer:
        """Solve once, and weigh the result. Raises `Refusal` if the solver fails or its point is wrong."""
        evidence = self._evidence
        options = replace(self._options, is_careful=attempt.is_careful)
        if self._answers:
            options = replace(options, deadline=evidence.deadline())
        is_rescaled = attempt.is_careful and not self._program.nonlinear
        if is_rescaled:
            scaling = evidence.equilibration
            outcome = scaling.undo(self._outcome(attempt.solver, scaling.apply(self._program), options))
        else:
            given = evidence.as_written if attempt.solver.TAKES_EXPRESSIONS else self._program
            outcome = self._outcome(attempt.solver, given, options)
        answer = Answer(attempt.solver, verified(self._extensive, outcome), is_rescaled)
        return answer if self._is_rough else evidence.weighed(answer)

    def _gain(self, one: Outcome, other: Outcome) -> float:
        """Return by how much the first objective is better than the second, or 0 if they are the same."""
        if one.objective is None or other.objective is None or one.values is None:
            return 0.0
        gain = one.objective - other.objective if self._program.maximize else other.objective - one.objective
        # An objective near 0 may be the small difference of large terms, and no more exact than those.
        terms = float(np.abs(self._program.cost * one.values).sum())
        size = max(abs(one.objective), abs(other.objective), _SHARE_OF_TERMS * terms)
        return gain if abs(gain) > max(_SAME_OBJECTIVE, self._options.gap) * size else 0.0

    def _is_refuted(self, answer: Answer) -> bool:
        """Return whether some solve found a feasible point that the answer says does not exist."""
        witnesses = [other.outcome for other in self._answers if other.is_feasible]
        if answer.outcome.status == "infeasible":
            return bool(witnesses)
        return any(self._gain(witness, answer.outcome) > 0 for witness in witnesses)

    def _lack_of_agreement(self, best: Answer, unrefuted: list[Answer]) -> str | None:
        """Return why the unrefuted answers do not confirm `best`, which is among them and is not itself in doubt."""
        status = best.outcome.status
        agreeing = 0
        for other in unrefuted:
            if other.outcome.status == status and not self._gain(other.outcome, best.outcome):
                agreeing += 1
            elif other.outcome.status not in (status, "limit") and not other.doubt:
                return f"another solve ends as {other.outcome.status}"
        # If an optimum has duals and is not proved, then they leave a gap.
        needs_second_solve = status != "optimal" or best.outcome.duals is not None
        if needs_second_solve and agreeing < 2:
            return "there is no certificate, and no second solve agrees"
        return None

    def _conclusion(self) -> _Conclusion:
        """Return what the solves so far show.

        A proved answer needs nothing else. Otherwise take the most credible of those that are not refuted. It is not
        settled if it has a doubt of its own, if it is only a second solve's limit, or if the others do not confirm it.
        """
        latest = self._answers[-1]
        if latest.is_proved or self._is_rough:
            return _Conclusion(latest, None)
        unrefuted = [answer for answer in self._answers if not self._is_refuted(answer)] or self._answers
        best = min(unrefuted, key=_credibility_key)
        if best.doubt:
            return _Conclusion(best, best.doubt)
        if best.outcome.status != "limit":
            return _Conclusion(best, self._lack_of_agreement(best, unrefuted))
        if len(self._answers) > 1:
            return _Conclusion(best, "the first solve was wrong, and the second was cut short")
        return _Conclusion(best, None)

    def _is_worth_going_on(self) -> bool:
        best, doubt = self._conclusion()
        is_out_of_time = remaining(self._options.deadline) == 0 or self._answers[0].outcome.status == "limit"
        if doubt is None or is_out_of_time:
            return False
        # Nonlinear expressions are not rescaled, so another solve would meet the same numbers.
        return not (self._program.nonlinear and best.outcome.status == "optimal" and best.is_feasible)

    def settle(self) -> _Conclusion:
        first_failures: dict[Solver, tuple[Fault, ...]] = {}
        for attempt in self._attempts():
            try:
                self._answers.append(self._answer(attempt))
            except Refusal as refusal:
                first_failures.setdefault(attempt.solver, refusal.faults)
                continue
            if not self._is_worth_going_on():
                break
        if not self._answers:
            by_message = {fault.message: fault for faults in first_failures.values() for fault in faults}
            raise Refusal(*by_message.values(), *self._extensive.warnings)
        return self._conclusion()


def _credibility_key(answer: Answer) -> tuple[bool, bool, bool]:
    """Return the key that sorts the most credible answer first.

    Finished answers come first, then those that are not in doubt, then those with a feasible point.
    """
    return answer.outcome.status == "limit", answer.doubt is not None, not answer.is_feasible


def confirmed_answer(extensive: ExtensiveForm, options: SolveOptions) -> tuple[Answer, list[Fault]]:
    """Return the most credible answer, and a warning if it is not confirmed. Raises `Refusal` if there is none."""
    answer, doubt = _Confirmation(extensive, options).settle()
    status = answer.outcome.status
    claims_nothing = status == "limit" and answer.outcome.values is None
    if doubt is None or claims_nothing:
        return answer, []
    claim = "bound" if status == "limit" else f"status {status}"
    message = f"{answer.solver.NAME}'s {claim} may be wrong: {doubt}"
    remedy = "tighten the bounds, and change the units so that all numbers are nearer to 1"
    return answer, [UNCONFIRMED(None, message, remedy)]
