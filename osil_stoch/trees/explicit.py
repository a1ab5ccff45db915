"""A tree whose nodes are all listed, in whichever form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osil_stoch.model.arrays import Floats, Ints, distinct, keys, offsets
from osil_stoch.model.changes import ChangeTable
from osil_stoch.model.locations import DEFAULTS, not_at_default
from osil_stoch.model.stages import Staging
from osil_stoch.trees.levels import Entries, Form, Level


def inherited(own: Entries, base: Ints) -> Entries:
    """Each owner's changes on top of those of its `base`, and of that one's, and so on until -1."""
    # Each round doubles the length of the chains that are resolved.
    while (base >= 0).any():
        heirs = np.flatnonzero(base >= 0)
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
class ExplicitForm(Form):
    """Nodes in order of stage, and within a stage in order of their parents. A node of stage 0 has the parent -1.

    `written` is the scenario or sNode that each node comes from, among `elements`. `resolve` gives their changes.
    """

    staging: Staging
    locations: Ints
    element: Any
    parent: Ints
    conditional: Floats
    probability: Floats
    block: Ints
    written: Ints
    elements: Sequence[Any]
    resolve: Callable[[], Entries]

    @cached_property
    def changes(self) -> Entries:
        return self.resolve()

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

    def name(self, level: Level, node: int) -> str | None:
        return getattr(self.elements[self.written[level.state[node]]], "name", None)


def single_path(staging: Staging) -> ExplicitForm:
    """The tree of a program without events."""
    stages, ones = np.arange(staging.count), np.ones(staging.count)
    no_locations = np.empty((0, 4), np.int64)
    return ExplicitForm(staging, no_locations, None, stages - 1, ones, ones, stages, stages * 0, [None], Entries.empty)
