"""The nodes of a tree as one table, which is all that later layers need of it."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from osil_stoch.findings import limits
from osil_stoch.model.arrays import Flags, Floats, Ints, joined, offsets, ranges
from osil_stoch.model.locations import core_values
from osil_stoch.model.stages import Staging
from osil_stoch.trees.levels import Entries, Form, Level


@dataclass(frozen=True, eq=False)
class NodeTable:
    """Nodes in order of stage, and within a stage in order of their parents. None has probability 0."""

    staging: Staging
    locations: Ints
    stage: Ints
    parent: Ints
    branch: list[int]
    probability: Floats
    block: Ints
    changes: Entries

    def __len__(self) -> int:
        return len(self.stage)

    @cached_property
    def by_stage(self) -> list[slice]:
        starts = offsets(np.bincount(self.stage)).tolist()
        return [slice(*pair) for pair in itertools.pairwise(starts)]

    @cached_property
    def is_leaf(self) -> Flags:
        return np.bincount(self.parent + 1, minlength=len(self) + 1)[1:] == 0

    @cached_property
    def ancestors(self) -> Ints:
        """For each node and each stage up to its own, the node on its path; -1 for later stages."""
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

    def along_paths(self, chosen: Ints) -> Floats:
        """For each node and each of the locations `chosen`, the last value on its path, or else the core's."""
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

    def summed_over_leaves(self, values: Floats) -> Floats:
        """For each node, the sum of the rows of `values` that belong to the leaves below it."""
        sums = np.where(self.is_leaf[:, None], values, 0.0)
        for nodes in reversed(self.by_stage[1:]):
            np.add.at(sums, self.parent[nodes], sums[nodes].copy())
        return sums


def tabulate(form: Form) -> NodeTable:
    """All nodes of `form`, less those of probability 0."""
    limits.NODES.hold(form.sizes()[0] or 0, "the tree has {} nodes", form.element)
    levels: list[tuple[Level, Ints]] = []
    parents, branches, changes = [], [], []
    level, alive, first, following = form.start(), np.zeros(1, np.int64), -1, 0
    while len(alive):
        parent, branch = ranges(np.zeros(len(alive), np.int64), form.branch_counts(level, alive).astype(np.int64))
        if not len(parent):
            break
        level = form.children(level, alive[parent], branch)
        alive = np.flatnonzero(level.conditional > 0)
        levels.append((level, alive))
        parents.append(first + parent[alive])
        branches += branch[alive].tolist()
        changes.append(level.changes.of(alive).moved(following + np.arange(len(alive))))
        first, following = following, following + len(alive)
    return NodeTable(
        staging=form.staging,
        locations=form.locations,
        stage=joined(np.full(len(alive), level.stage) for level, alive in levels),
        parent=joined(parents),
        branch=branches,
        probability=joined((level.probability[alive] for level, alive in levels), np.float64),
        block=joined(level.block[alive] for level, alive in levels),
        changes=Entries.merged(changes),
    )
