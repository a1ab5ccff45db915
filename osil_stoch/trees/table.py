"""The nodes of a tree, or of a part of it, as one table. Later layers need nothing else of the tree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from osil_stoch.findings import limits
from osil_stoch.findings.clock import checkpoint
from osil_stoch.findings.rules import Rule
from osil_stoch.model.arrays import Flags, Floats, Ints, offsets, ranges
from osil_stoch.model.locations import core_values
from osil_stoch.model.stages import Staging
from osil_stoch.trees.representation import Entries, TreeRepresentation
from osil_stoch.trees.sampling import Sampling, suggestion

NO_SUCH_PART = Rule(
    "S908",
    "A part of the tree is no problem of its own",
    """The problem of a node or a subtree needs a value for each earlier decision that it uses. No part can have a
    constraint that couples it to other paths. Nodes with their own programs have no mean-value problem. `analyze`,
    `--method ph` and `--replications` rest on such parts, and the last also needs a sampled program of two stages.""",
    wrong="osil-stoch expand examples/finplan.osil --node 0.1 -o node.osil",
    right=(
        "osil-stoch expand examples/finplan.osil --node 0.1 --given "
        "Invest0Stocks=40 --given Invest0Bonds=15 -o node.osil"
    ),
)


@dataclass(frozen=True, eq=False)
class NodeTable:
    """Nodes in order of stage, and within a stage in order of their parents.

    `is_leaf` and `last_changed`, the last stage in which each location changes, are those of the whole tree, and
    `element` is where that is written. The nodes before `first_stage` are only the way to the part that the table is
    about.
    """

    staging: Staging
    element: Any
    locations: Ints
    last_changed: Ints
    sampling: Sampling | None
    first_stage: int
    is_whole: bool
    stage: Ints
    parent: Ints
    branch: list[int]
    conditional: Floats
    probability: Floats
    block: Ints
    is_leaf: Flags
    changes: Entries

    def __len__(self) -> int:
        return len(self.stage)

    @cached_property
    def by_stage(self) -> list[slice]:
        return [slice(*pair) for pair in pairwise(offsets(np.bincount(self.stage)).tolist())]

    @cached_property
    def ancestors(self) -> Ints:
        """For each node and each stage up to its own, the node on its path; -1 for later stages."""
        limits.ENTRIES.enforce(len(self) * self.staging.count, "the paths to all nodes have {} steps", self.element)
        ancestors = np.full((len(self), self.staging.count), -1)
        for stage, nodes in enumerate(self.by_stage):
            ancestors[nodes, :stage] = ancestors[self.parent[nodes], :stage]
            ancestors[nodes, stage] = np.arange(nodes.start, nodes.stop)
        return ancestors

    @cached_property
    def ids(self) -> list[str]:
        ids: list[str] = []
        for parent, branch in zip(self.parent.tolist(), self.branch, strict=True):
            ids.append(f"{ids[parent]}.{branch}" if parent >= 0 else str(branch))
        return ids

    def branches_to(self, node: int) -> list[int]:
        """The branch taken in each stage, as `tabulate` takes a path."""
        return [self.branch[each] for each in self.ancestors[node].tolist() if each >= 0]

    def along_paths(self, chosen: Ints) -> Floats:
        """For each node and each of the locations `chosen`, the last value on its path, or else the core's."""
        limits.ENTRIES.enforce(len(self) * len(chosen), "the nodes have {} random numbers", self.element)
        column = np.full(len(self.locations), -1)
        column[chosen] = np.arange(len(chosen))
        values, changed = np.zeros((len(self), len(chosen))), np.zeros((len(self), len(chosen)), bool)
        if len(chosen):
            entries = self.changes.select(column[self.changes.location] >= 0)
            values[entries.owner, column[entries.location]] = entries.value
            changed[entries.owner, column[entries.location]] = True
            for stage, nodes in enumerate(self.by_stage):
                before = values[self.parent[nodes]] if stage else core_values(self.staging.core, self.locations[chosen])
                values[nodes] = np.where(changed[nodes], values[nodes], before)
        return values

    def expected(self, values: Floats) -> Floats:
        """For each node, the sum over its paths of probability times the row of `values` at the path's last node."""
        ending = self.probability - np.bincount(self.parent + 1, self.probability, len(self) + 1)[1:]
        sums: Floats = values * np.where(ending > 1e-9 * self.probability, ending, 0.0)[:, None]
        for nodes in reversed(self.by_stage[1:]):
            np.add.at(sums, self.parent[nodes], sums[nodes].copy())
        return sums


def _hold_limit(form: TreeRepresentation, count: int, what: str) -> None:
    if count > limits.NODES.value:
        remedy = "take fewer samples" if form.sampling else suggestion([each != 1 for each in form.branching()])
        limits.NODES.enforce(count, what, form.element, remedy + ", or ")


def tabulate(
    form: TreeRepresentation,
    path: Sequence[int] = (),
    *,
    descend: bool = True,
    first_stage: int = 0,
    with_impossible: bool = False,
) -> NodeTable:
    """The nodes along the branches of `path`, each taken as certain, and if `descend` all below them.

    Without `descend`, one more stage follows if `first_stage` lies there. Nodes of probability 0 are left out, unless
    they are on `path` or `with_impossible` is set.
    """
    if not path and descend:
        _hold_limit(form, form.sizes()[0] or 0, "the tree has {} nodes")
    columns: dict[str, list[Any]] = {
        name: [] for name in ("stage", "parent", "conditional", "probability", "block", "is_leaf")
    }
    branches, changes = [], []
    level, alive, probability, first, following = form.start(), np.zeros(1, np.int64), np.ones(1), -1, 0
    while descend or level.stage < max(len(path) - 1, first_stage):
        checkpoint()
        stage = level.stage + 1
        if stage < len(path):
            parent, branch = np.zeros(1, np.int64), np.array([path[stage]], object)
        else:
            counts = form.branch_counts(level, alive)
            _hold_limit(form, following + int(counts.sum()), "this part of the tree has {} nodes or more")
            parent, branch = ranges(np.zeros(len(alive), np.int64), counts.astype(np.int64))
        if not len(parent):
            break
        level = form.children(level, alive[parent], branch)
        conditional = np.ones(1) if stage < len(path) else level.conditional
        alive = np.flatnonzero((conditional > 0) | with_impossible)
        probability = (probability[parent] * conditional if path else level.probability)[alive]
        found = (np.full(len(alive), stage), first + parent[alive], conditional[alive], probability, level.block[alive])
        for name, values in zip(columns, (*found, form.are_leaves(level, alive)), strict=True):
            columns[name].append(values)
        branches += branch[alive].tolist()
        changes.append(level.changes.of(alive).moved(following + np.arange(len(alive))))
        first, following = following, following + len(alive)
    return NodeTable(
        staging=form.staging,
        element=form.element,
        locations=form.locations,
        last_changed=form.last_changed,
        sampling=form.sampling,
        first_stage=first_stage,
        is_whole=(descend and not path) or (first_stage == 0 and following == form.sizes()[0]),
        branch=branches,
        changes=Entries.merged(changes),
        **{name: np.concatenate(parts) for name, parts in columns.items()},
    )
