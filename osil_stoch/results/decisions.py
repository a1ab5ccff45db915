"""The decisions at every node of a tree, whichever method found them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

from osil_stoch.formats.files import Target
from osil_stoch.results.records import Record, records_of, write_records
from osil_stoch.results.scenario_objectives import scenario_objectives
from osil_stoch.solvers.solving import Solved


class Decisions(ABC):
    """The internal interface of a result. A method that does not solve one extensive form brings its own."""

    @abstractmethod
    def values_at(self, node_id: str) -> dict[str, float]:
        """Return the decisions at a node by name. Raises `KeyError` if the node is unknown."""

    @abstractmethod
    def objective_by_scenario(self) -> dict[str, float]:
        """Return the objective along the path to each leaf, by the leaf's id."""

    @abstractmethod
    def records(self) -> Iterable[Record]:
        """Return a record for each variable and row at each node, in the order of the stages."""

    def write(self, target: Target) -> None:
        """Write the records as CSV or JSON."""
        write_records(self.records(), target)


@dataclass(frozen=True, eq=False)
class ExtensiveFormDecisions(Decisions):
    """The decisions in the solution of one extensive form."""

    solved: Solved

    def values_at(self, node_id: str) -> dict[str, float]:
        return self.solved.extensive.values_at(node_id, self.solved.point)

    def objective_by_scenario(self) -> dict[str, float]:
        objectives = scenario_objectives(self.solved)
        node_ids = self.solved.extensive.nodes.ids
        leaf_ids = [node_ids[leaf] for leaf in objectives.leaves.tolist()]
        return dict(zip(leaf_ids, objectives.values.tolist(), strict=True))

    def records(self) -> Iterable[Record]:
        return records_of(self.solved)
