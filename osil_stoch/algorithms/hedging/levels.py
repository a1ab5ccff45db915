"""An event tree in the shape that mpi-sppy demands: one root, paths of equal length, equally many decisions on each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from osil_stoch.algorithms.subproblem_solves import refuse_coupling, refuse_unscaled
from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.extensive_form.expansion import expand
from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.findings.usage import UnknownNameError
from osil_stoch.formats.pyomo.writer import library
from osil_stoch.model.arrays import Ints
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.table import tabulate


@dataclass(frozen=True, eq=False)
class Scenario:
    """One path as a problem of its own.

    At each level it passes one of mpi-sppy's `nodes`, given by name and conditional probability, and must agree on some
    `columns` with all others that pass it. `path` has the probability of its node in each stage of the event tree.
    """

    number: int
    extensive: ExtensiveForm
    probability: float
    path: list[float]
    nodes: list[tuple[str, float]]
    columns: list[Ints]


class Levels:
    """A level ends with each stage in which some node branches. After the last, each scenario decides alone.

    `leaves` has the number of each scenario by its name, depth first. `widths` are the most decisions at each level.
    """

    def __init__(self, program: CheckedProgram, form: TreeRepresentation) -> None:
        refuse_coupling(program, "no scenario is a problem of its own")
        self._program, self._form, self.sampling = program, form, form.sampling
        self._nodes = nodes = tabulate(form)
        refuse_unscaled(form, nodes)
        staging, rank = nodes.staging, np.arange(len(nodes)) - np.searchsorted(nodes.parent, nodes.parent)
        # mpi-sppy wants a level that is shared even where one scenario is all there is.
        cuts = np.unique(nodes.stage[rank > 0]) if rank.any() else np.array([staging.count - 1])
        self._level_of_stage = np.searchsorted(cuts, np.arange(staging.count) - staging.decides_first, side="right")
        paths = nodes.ancestors[nodes.is_leaf]
        branches = np.where(paths >= 0, rank[paths], 0)[:, cuts]
        order = np.lexsort(branches.T[::-1])
        self._paths, self._branches = paths[order], branches[order]
        ends = self._paths.max(axis=1)
        self.leaves = {f"scenario_{nodes.ids[leaf].replace('.', '_')}": at for at, leaf in enumerate(ends)}
        probability = nodes.probability[ends]
        self._probability = probability / probability.sum()
        sizes = np.bincount(staging.variable_block, minlength=len(staging.block_stage))[nodes.block]
        held = np.where(paths >= 0, sizes[paths], 0)
        self.widths = [int(held[:, self._level_of_stage == level].sum(axis=1).max()) for level in range(len(cuts))]
        self.widths[0] = max(self.widths[0], 1)
        self._reach: dict[str, float] = {}
        for number, own in enumerate(self._probability.tolist()):
            for name in self.names_along(number):
                self._reach[name] = self._reach.get(name, 0.0) + own

    def names_along(self, number: int) -> list[str]:
        """mpi-sppy's names of the nodes of a scenario, from ROOT to its leaf."""
        return list(accumulate(self._branches[number].tolist(), "{}_{}".format, initial="ROOT"))

    @property
    def node_names(self) -> list[str]:
        """With two stages, mpi-sppy wants no leaves named."""
        return list(self._reach) if len(self.widths) > 1 else ["ROOT"]

    def scenario(self, name: str) -> Scenario:
        if name not in self.leaves:
            raise UnknownNameError(f"there is no scenario {name}; the first is {next(iter(self.leaves))}")
        number, program = self.leaves[name], self._program
        path, names = [node for node in self._paths[number].tolist() if node >= 0], self.names_along(number)[:-1]
        with program.origin.refusals():
            table = tabulate(self._form, self._nodes.branches_to(path[-1]))
            extensive = expand(program, table)
        levels = self._level_of_stage[table.stage[extensive.columns.node]]
        reach = [self._reach[each] for each in names]
        return Scenario(
            number,
            extensive,
            float(self._probability[number]),
            self._nodes.probability[path].tolist(),
            [(each, own / before) for each, own, before in zip(names, reach, reach[:1] + reach, strict=False)],
            [np.flatnonzero(levels == level) for level in range(len(names))],
        )

    def attach(self, model: Any, scenario: Scenario, variable: Callable[[int], Any]) -> None:
        """Tell mpi-sppy of the scenario's probability and nodes. `variable` gives the model's for a column."""
        from mpisppy.scenario_tree import ScenarioNode

        lacking = [width - len(columns) for width, columns in zip(self.widths, scenario.columns, strict=True)]
        places = [(level, each) for level, count in enumerate(lacking) for each in range(count)]
        model.padding = library().Var(places, bounds=(0, 0), initialize=0)

        def decisions(level: int, columns: Sequence[int]) -> Iterator[Any]:
            yield from map(variable, columns)
            yield from (model.padding[level, each] for each in range(lacking[level]))

        parents = [None, *(name for name, _ in scenario.nodes)]
        model._mpisppy_probability = scenario.probability
        model._mpisppy_node_list = [
            ScenarioNode(
                name, chance, level + 1, 0, list(decisions(level, columns.tolist())), model, parent_name=parents[level]
            )
            for level, ((name, chance), columns) in enumerate(zip(scenario.nodes, scenario.columns, strict=True))
        ]
