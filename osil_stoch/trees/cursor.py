"""One node of a lazy tree, as the later layers see it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from osil_stoch.findings.places import Origin
from osil_stoch.trees.representation import Entries, Level, TreeRepresentation
from osil_stoch.trees.sampling import A_SAMPLED_TREE, samples_come_from


@dataclass(frozen=True, eq=False, slots=True)
class Cursor:
    """The internal interface of `Node`.

    Attributes:
        tree, origin: The tree that the node is in, and the document of that tree.
        level, position: The nodes that were made together with this one, and its position among them.
        parent: None only for the placeholder above stage 0, whose children are the roots.
        branch: Which child of its parent it is.
    """

    tree: TreeRepresentation
    origin: Origin
    level: Level
    position: int
    parent: Cursor | None
    branch: int

    @classmethod
    def above_roots(cls, tree: TreeRepresentation, origin: Origin) -> Cursor:
        return cls(tree, origin, tree.start(), position=0, parent=None, branch=0)

    @property
    def path(self) -> list[int]:
        """The branch that leads to the node in each stage, from stage 0."""
        branches = []
        cursor = self
        while cursor.parent is not None:
            branches.append(cursor.branch)
            cursor = cursor.parent
        return branches[::-1]

    @property
    def child_count(self) -> int:
        with self.origin.refusals(), samples_come_from(A_SAMPLED_TREE):
            return int(self.tree.branch_counts(self.level, np.array([self.position]))[0])

    @property
    def changes(self) -> Entries:
        return self.level.changes.of(np.array([self.position]))

    def children(self, branches: range) -> Iterator[Cursor]:
        """Make the children with these numbers, all at once."""
        # A node of an implicit tree can have more children than a machine integer counts.
        numbers = np.array(branches, np.int64 if branches.stop < 2**62 else object)
        with self.origin.refusals():
            level = self.tree.children(self.level, np.full(len(numbers), self.position), numbers)
        for position, branch in enumerate(branches):
            yield Cursor(self.tree, self.origin, level, position, self, branch)
