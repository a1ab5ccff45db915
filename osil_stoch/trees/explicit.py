"""A tree whose nodes are all listed, in whichever form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osil_schema import ScenarioTree
from osil_stoch.findings import limits
from osil_stoch.model.arrays import Flags, Floats, Ints, distinct, keys, offsets
from osil_stoch.model.changes import ChangeTable
from osil_stoch.model.distributions.base import pick
from osil_stoch.model.locations import DEFAULTS, not_at_default
from osil_stoch.model.stages import Staging
from osil_stoch.trees.representation import Entries, Level, Subtrees, TreeRepresentation
from osil_stoch.trees.sampling import Sampling, uniforms


def inherited(own: Entries, base: Ints) -> Entries:
    """Each owner's changes on top of those of its `base`, and of that one's, and so on until -1."""
    # Each round doubles the length of the chains that are resolved.
    while (base >= 0).any():
        heirs = np.flatnonzero(base >= 0)
        size = len(own.owner) + int(np.bincount(own.owner, minlength=len(base))[base[heirs]].sum())
        limits.ENTRIES.enforce(size, "with what they inherit, the nodes have up to {} changes")
        both = Entries.merged([own, own.of(base[heirs]).moved(heirs)])
        own = both.select(np.unique(keys(both.owner, both.location), return_index=True)[1])
        base = np.where(base >= 0, base[base], -1)
    return own


def indexed(staging: Staging, table: ChangeTable, blank: int | None) -> tuple[Ints, Entries]:
    """The table of locations, and the changes by their positions in it.

    The further owner `blank`, if any, sets every number to its default: it is the base that `base="none"` names.
    """
    resets = not_at_default(staging.core) if blank is not None else np.empty((0, 4), np.int64)
    locations, position = distinct(np.concatenate([table.where, resets]))
    owner = np.concatenate([table.owner, np.full(len(resets), blank or 0)])
    return locations, Entries(owner, position, np.concatenate([table.value, DEFAULTS[resets[:, 0]]]))


@dataclass(eq=False)
class ExplicitRepresentation(TreeRepresentation):
    """Nodes in order of stage, and within a stage in order of their parents. A node of stage 0 has the parent -1.

    `written` is the scenario or sNode that each node comes from, among `elements`. `resolve` gives their changes.
    """

    staging: Staging
    locations: Ints
    element: Any
    parent: Ints
    conditional: Floats
    block: Ints
    written: Ints
    elements: Sequence[Any]
    resolve: Callable[[], Entries]
    sampling: Sampling | None = None

    @cached_property
    def _stage(self) -> Ints:
        return self.staging.block_stage[self.block]

    @cached_property
    def _by_stage(self) -> list[Ints]:
        return np.split(np.arange(len(self.parent)), np.cumsum(np.bincount(self._stage))[:-1])

    @cached_property
    def probability(self) -> Floats:
        probability = np.ones(len(self.parent) + 1)
        for nodes in self._by_stage:
            probability[nodes] = probability[self.parent[nodes]] * self.conditional[nodes]
        return probability[:-1]

    @cached_property
    def last_changed(self) -> Ints:
        stages = np.full(len(self.locations), -1)
        np.maximum.at(stages, self.changes.location, self._stage[self.changes.owner])
        return stages

    @cached_property
    def changes(self) -> Entries:
        return self.resolve()

    def _changes_of(self, nodes: Ints) -> Entries:
        return self.changes.of(nodes)

    @cached_property
    def _first_child(self) -> Ints:
        """By node + 1, so that the level above the root has a place."""
        return offsets(np.bincount(self.parent + 1, minlength=len(self.parent) + 1))

    def start(self) -> Level:
        return Level.above_root(np.array([-1]))

    def branch_counts(self, level: Level, nodes: Ints) -> Ints:
        numbers = level.state[nodes]
        counts: Ints = self._first_child[numbers + 2] - self._first_child[numbers + 1]
        return counts

    def children(self, level: Level, nodes: Ints, branches: NDArray[Any]) -> Level:
        numbers = self._first_child[level.state[nodes] + 1] + branches.astype(np.int64)
        probabilities = self.conditional[numbers], self.probability[numbers]
        return Level(level.stage + 1, *probabilities, self.block[numbers], self.changes.of(numbers), numbers)

    def sizes(self) -> tuple[int, int]:
        return len(self.parent), int(np.count_nonzero(np.diff(self._first_child) == 0))

    def are_leaves(self, level: Level, nodes: Ints) -> Flags:
        return np.equal(self.branch_counts(level, nodes), 0)

    def branching(self) -> list[int | None]:
        most = [int(np.bincount(self.parent[nodes] + 1).max()) for nodes in self._by_stage]
        return [*most, *[1] * (self.staging.count - len(most))]

    @cached_property
    def _subtree_sizes(self) -> Ints:
        """The nodes and the leaves of each node's subtree, and last those of the whole tree: shape (nodes + 1, 2)."""
        is_leaf = np.append(np.diff(self._first_child)[1:] == 0, False)
        sizes = np.stack([np.ones(len(is_leaf), np.int64), is_leaf], axis=1)
        for nodes in reversed(self._by_stage):
            np.add.at(sizes, self.parent[nodes], sizes[nodes])
        return sizes

    def below_children(self, level: Level, position: int, first_branch: int) -> Subtrees:
        node = level.state[position]
        children = slice(self._first_child[node + 1] + first_branch, self._first_child[node + 2])
        nodes, leaves = self._subtree_sizes[children].sum(axis=0).tolist()
        return Subtrees(nodes, leaves, float(self.probability[children].sum()))

    def leaf_path(self, number: int) -> list[int] | None:
        """A scenario tree keeps its own numbers. Other leaves are numbered depth first."""
        first_child, is_leaf = self._first_child, np.diff(self._first_child)[1:] == 0
        if isinstance(self.element, ScenarioTree):
            path, found = [], np.flatnonzero(is_leaf & (self.written == number)).tolist()
            while found and found[0] >= 0:
                path.append(int(found[0] - first_child[self.parent[found[0]] + 1]))
                found = [self.parent[found[0]]]
            return path[::-1] or None
        leaves = np.append(is_leaf, 0).astype(np.int64)
        for nodes in reversed(self._by_stage):
            np.add.at(leaves, self.parent[nodes], leaves[nodes])
        path, node = [], -1
        while number < leaves[node] and (node < 0 or not is_leaf[node]):
            before = offsets(leaves[first_child[node + 1] : first_child[node + 2]])
            path.append(int(np.searchsorted(before, number, side="right")) - 1)
            node, number = first_child[node + 1] + path[-1], number - int(before[path[-1]])
        return path or None

    def sampled(self, sampling: Sampling) -> TreeRepresentation:
        """Children that are drawn several times stay one node, with their share of the draws."""
        conditional, kept, first_child = self.conditional.copy(), np.ones(len(self.parent) + 1, bool), self._first_child
        for stage, nodes in enumerate(self._by_stage):
            kept[nodes] = kept[self.parent[nodes]]
            possible = np.bincount(self.parent[nodes] + 1, kept[nodes] & (conditional[nodes] > 0))
            crowded = np.flatnonzero(possible > sampling.samples[stage])
            points = uniforms(sampling, stage, 1)[:, 0] if len(crowded) else np.empty(0)
            for children in (slice(*first_child[each : each + 2]) for each in crowded.tolist()):
                draws = np.bincount(pick(conditional[children], points), minlength=children.stop - children.start)
                conditional[children], kept[children] = draws / len(points), draws > 0
        if kept.all():
            return self
        chosen = np.flatnonzero(kept[:-1])
        return replace(
            self,
            parent=np.append(np.cumsum(kept[:-1]) - 1, -1)[self.parent[chosen]],
            conditional=conditional[chosen],
            block=self.block[chosen],
            written=self.written[chosen],
            resolve=partial(self._changes_of, chosen),
            sampling=sampling,
        )

    def name(self, level: Level, node: int) -> str | None:
        return getattr(self.elements[self.written[level.state[node]]], "name", None)


def single_path(staging: Staging) -> ExplicitRepresentation:
    """The tree of a program without events."""
    stages, ones = np.arange(staging.count), np.ones(staging.count)
    no_locations = np.empty((0, 4), np.int64)
    return ExplicitRepresentation(
        staging, no_locations, None, stages - 1, ones, stages, stages * 0, [None], Entries.empty
    )
