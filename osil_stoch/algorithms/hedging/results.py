"""The result of progressive hedging, gathered from all processes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from osil_stoch.algorithms.hedging.levels import Scenario
from osil_stoch.algorithms.hedging.processes import together, world
from osil_stoch.extensive_form.reformulations.reformulation import SoftRow
from osil_stoch.findings.finding import Finding
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import Target
from osil_stoch.results import records
from osil_stoch.results.solution import Solution
from osil_stoch.solvers.outcome import Status
from osil_stoch.trees.sampling import Sampling

Policy = Sequence[tuple[Scenario, Solution]]


@dataclass(frozen=True, kw_only=True)
class Hedging:
    """What progressive hedging found. It is the same on every process.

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
    _policy: Policy = field(repr=False, compare=False)

    def write(self, target: Target) -> None:
        """As `Solution.write`, without duals. Every process must call it, and the first writes."""
        if self.objective is None:
            raise UsageError(f"there are no values: the status is {self.status}")
        parts = world().gather(list(_records(self._policy)))
        table = sorted({each[:5]: each for part in parts or () for each in part}.values(), key=lambda each: each.stage)
        together(world(), lambda: records.write(table, target) if parts else None)


def _records(policy: Policy) -> Iterator[records.Record]:
    for scenario, solution in policy:
        yield from (each._replace(probability=scenario.path[each.stage], dual=None) for each in solution._records())


def first_stage_of(policy: Policy, processes: Any) -> dict[str, float]:
    own = {each.equivalent.node_ids[0]: each.first_stage for _, each in policy}
    roots = {root: decisions for part in processes.allgather(own) for root, decisions in part.items()}
    if len(roots) == 1 or any(processes.allgather(any(each.equivalent._columns.shared for _, each in policy))):
        return dict(next(iter(roots.values())))
    return {f"{name}@{root}": value for root, decisions in roots.items() for name, value in decisions.items()}


def soft_rows_of(policy: Policy, processes: Any) -> tuple[SoftRow, ...]:
    """Each figure is an expectation, and so the mean of the scenarios' own."""
    by_row = defaultdict(list)
    for part in processes.allgather([(scenario.probability, each.soft_rows) for scenario, each in policy]):
        for probability, rows in part:
            for row in rows:
                by_row[row.row].append((probability, row))

    def mean(rows: list[tuple[float, SoftRow]], name: str) -> Any:
        figures = [(probability, getattr(row, name)) for probability, row in rows]
        return None if any(each is None for _, each in figures) else math.fsum(a * b for a, b in figures)

    names = ("probability", "expected_shortage", "expected_surplus", "penalty")
    return tuple(
        replace(rows[0][1], **{name: mean(rows, name) for name in names}) for _, rows in sorted(by_row.items())
    )
