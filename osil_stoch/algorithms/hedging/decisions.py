"""The decisions that progressive hedging has found, gathered from the processes that hold their scenarios."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from osil_stoch.algorithms.hedging.levels import Scenario
from osil_stoch.algorithms.hedging.processes import together, world
from osil_stoch.extensive_form.reformulations.reformulation import SoftRow
from osil_stoch.formats.files import Target
from osil_stoch.results import records
from osil_stoch.results.decisions import Decisions
from osil_stoch.solvers.solving import Solved
from osil_stoch.trees.tree import no_such_node

Policy = Sequence[tuple[Scenario, Solved]]
"""This process's scenarios, each with its solution under decisions that are nonanticipative."""

_SOFT_ROW_FIGURES = ("probability", "expected_shortage", "expected_surplus", "penalty")


def _merged(parts: Iterable[list[records.Record]]) -> list[records.Record]:
    """Return the records of all processes by stage. A node that scenarios share stands once."""
    distinct = {(record.node, record.kind, record.name): record for part in parts for record in part}
    return sorted(distinct.values(), key=lambda record: record.stage)


def _expectation(rows: list[tuple[float, SoftRow]], figure: str) -> float | None:
    values = [(probability, getattr(row, figure)) for probability, row in rows]
    if any(value is None for _, value in values):
        return None
    return math.fsum(probability * value for probability, value in values)


@dataclass(frozen=True, eq=False)
class ScenarioDecisions(Decisions):
    """Each method is collective: every process must call it, and each gets the same answer."""

    policy: Policy

    def values_at(self, node_id: str) -> dict[str, float]:
        through_node = (solved for _, solved in self.policy if node_id in solved.extensive.nodes.ids)
        solved = next(through_node, None)
        own = None if solved is None else solved.extensive.values_at(node_id, solved.point)
        for values in world().allgather(own):
            if values is not None:
                return dict(values)
        own_ids = [known for _, solved in self.policy for known in solved.extensive.nodes.ids]
        raise no_such_node(node_id, dict.fromkeys(known for part in world().allgather(own_ids) for known in part))

    def objective_by_scenario(self) -> dict[str, float]:
        own = {solved.extensive.nodes.ids[-1]: solved.objective for _, solved in self.policy}
        return {leaf: value for part in world().allgather(own) for leaf, value in part.items()}

    def _own_records(self) -> list[records.Record]:
        """A scenario's own problem has the probability 1 at each node, and its duals are not the tree's."""
        return [
            record._replace(probability=scenario.path[record.stage], dual=None)
            for scenario, solved in self.policy
            for record in records.records(solved)
        ]

    def records(self) -> list[records.Record]:
        return _merged(world().allgather(self._own_records()))

    def write(self, target: Target) -> None:
        """Only the first process gathers the records, and writes them."""
        parts = world().gather(self._own_records())
        together(world(), lambda: records.write(_merged(parts), target) if parts else None)

    def first_stage(self) -> dict[str, float]:
        """Return the decisions of stage 0 by name. If that stage has several copies, the names say whose."""
        own = {solved.extensive.nodes.ids[0]: solved.first_stage for _, solved in self.policy}
        by_root = {root: decisions for part in world().allgather(own) for root, decisions in part.items()}
        is_shared = any(solved.extensive.columns.shared for _, solved in self.policy)
        if len(by_root) == 1 or any(world().allgather(is_shared)):
            return dict(next(iter(by_root.values())))
        return {f"{name}@{root}": value for root, decisions in by_root.items() for name, value in decisions.items()}

    def soft_rows(self) -> tuple[SoftRow, ...]:
        """Return what the decisions reach in each soft row. Each figure is the mean of the scenarios' own."""
        own = [(scenario.probability, row) for scenario, solved in self.policy for row in solved.soft_rows]
        by_row = defaultdict(list)
        for part in world().allgather(own):
            for probability, row in part:
                by_row[row.row].append((probability, row))
        return tuple(
            replace(rows[0][1], **{figure: _expectation(rows, figure) for figure in _SOFT_ROW_FIGURES})
            for _, rows in sorted(by_row.items())
        )
