"""Which column and which row of the equivalent is whose copy of what."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from osil_stoch.findings import limits
from osil_stoch.model.arrays import Flags, Floats, Groups, Ints, offsets
from osil_stoch.model.core import NONE, Names
from osil_stoch.model.locations import Kind
from osil_stoch.trees.table import NodeTable


class Copies:
    """The copies of the `wanted` variables, or rows. Each node has its block's, unless siblings have them `shared`."""

    def __init__(self, nodes: NodeTable, names: Names, blocks: Ints, wanted: Flags, shared: bool = False) -> None:
        self.nodes, self.names, self.shared = nodes, names, shared
        self._stage = nodes.staging.block_stage[blocks]
        self._blocks, self._wanted, unwanted = blocks, wanted, len(nodes.staging.block_stage)
        self._groups = Groups(np.where(wanted, blocks, unwanted), unwanted + 1)
        self.sizes = self._groups.sizes[nodes.block]
        holder = np.searchsorted(nodes.parent, nodes.parent) if shared else np.arange(len(nodes))
        holds = holder == np.arange(len(nodes))
        starts = offsets(self.sizes * holds)
        limits.ENTRIES.enforce(
            int(self.sizes.sum()), f"the nodes of the deterministic equivalent have {{}} {names.noun}s"
        )
        self.starts = starts[holder]
        self._holders = np.flatnonzero(holds)
        owner, self.original = self._groups.members(nodes.block[holds])
        self.node = self._holders[owner]

    def __len__(self) -> int:
        return len(self.node)

    def seen_from(self, nodes: Ints | int, originals: Ints) -> Ints:
        """The copy of each of `originals` on the path of its node; `NONE` stays."""
        stage, position = np.append(self._stage, 0), np.append(self._groups.position, 0)
        copies = self.starts[self.nodes.ancestors[nodes, stage[originals]]] + position[originals]
        return np.where(originals == NONE, NONE, copies)

    def numbers(self, core_values: Floats, kind: Kind, combine: np.ufunc = np.fmax) -> Floats:
        """One number of each copy. Siblings that share a copy `combine` theirs."""
        changes, where = self.nodes.changes, self.nodes.locations
        changes = changes.select(where[changes.location, 0] == kind)
        changed = where[changes.location, 1 if kind >= Kind.ROW_LOWER else 2]
        changes, changed = changes.select(self._wanted[changed]), changed[self._wanted[changed]]
        owner, original = self._groups.members(self.nodes.block)
        position = self._groups.position
        values = core_values[original]
        values[offsets(self.sizes)[changes.owner] + position[changed]] = changes.value
        if not self.shared:
            return values
        combined = np.full(len(self), np.nan)
        combine.at(combined, self.starts[owner] + position[original], values)
        return combined

    @cached_property
    def all_labels(self) -> Any:
        """A name for each original. Those of the core differ across all its stages."""
        count, labels = self.nodes.staging.count, np.empty(len(self.names), object)
        programs = Groups(np.maximum(self._blocks, count - 1), len(self.nodes.staging.block_stage))
        for members in np.split(programs.order, programs.starts[count:-1]):
            labels[members] = self.names.labels(members)
        return labels

    @cached_property
    def _labels(self) -> dict[int, list[str]]:
        blocks = np.unique(self.nodes.block).tolist()
        return {block: self.all_labels[self._groups.members(np.array([block]))[1]].tolist() for block in blocks}

    def labels_at(self, node: int) -> list[str]:
        return self._labels[int(self.nodes.block[node])]

    def owner_id(self, node: int) -> str:
        """The id of a node. For shared copies a * stands for the last branch."""
        return "".join(self.nodes.ids[node].rpartition(".")[:2]) + "*" if self.shared else self.nodes.ids[node]

    def full_names(self) -> list[str]:
        """As `name@node`; plain in a tree of one node."""
        if len(self.nodes) == 1:
            return list(self.labels_at(0))
        owners = ((node, self.owner_id(node)) for node in self._holders.tolist())
        return [f"{label}@{owner}" for node, owner in owners for label in self.labels_at(node)]
