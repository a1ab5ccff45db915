"""The result of progressive hedging, as users get it."""

from __future__ import annotations

from dataclasses import dataclass, field

from osil_stoch.extensive_form.reformulations.reformulation import SoftRow
from osil_stoch.findings.finding import Finding
from osil_stoch.results.decisions import Decisions
from osil_stoch.results.result import Result
from osil_stoch.solvers.outcome import Status
from osil_stoch.trees.sampling import Sampling


@dataclass(frozen=True, kw_only=True)
class Hedging(Result):
    """What progressive hedging found. It is the same on every process.

    Under mpiexec each process keeps the decisions of its own scenarios only. So every process must make the same calls
    of `values_at`, `objective_by_scenario`, `to_frame` and `write`. There are no duals.

    Attributes:
        status: optimal if `gap` is within the one asked for; infeasible or unbounded if that was proved; else limit.
        objective: The expectation under the best decisions found that anticipate nothing. None if none were found.
        bound: What no decisions can do better than. None if no such number was proved.
        gap: The distance of the two, divided by the size of `objective`, or by 0.001 if that is more.
        first_stage, soft_rows, sampling, warnings: As in `Solution`.
        diagnosis: Why a scenario is infeasible, if one is.
        iterations: The steps taken after each scenario was solved alone.
        scenarios, processes: How many there were.
    """

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    first_stage: dict[str, float]
    soft_rows: tuple[SoftRow, ...]
    iterations: int
    scenarios: int
    processes: int
    sampling: Sampling | None
    warnings: tuple[Finding, ...] = field(repr=False)
    diagnosis: tuple[Finding, ...] = field(repr=False)
    _decisions: Decisions | None = field(repr=False, compare=False)

    @property
    def _found_by(self) -> str:
        return "progressive hedging"
