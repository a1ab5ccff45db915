"""What every representation of an event tree provides: the children of many nodes at once.

A node holds only its changes: the numbers in which it differs from the core. A tree is walked level by level, starting
at a placeholder above stage 0, so an implicit tree of any size costs only the nodes that are visited.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osil_stoch.model.arrays import Flags, Floats, Ints, joined, ranges
from osil_stoch.model.stages import Staging
from osil_stoch.trees.sampling import SampleOptions, Sampling, request

ABOVE_ROOTS = -1
"""The parent of a node of stage 0, and the stage of that placeholder."""


@dataclass(frozen=True, eq=False)
class Entries:
    """Changes, in order of their owners: `owner[k]` sets the number at `location[k]` to `value[k]`.

    An owner is a node, or a scenario while a scenario tree is turned into nodes.
    A location is a position in the tree's table of locations.
    """

    owner: Ints
    location: Ints
    value: Floats

    @classmethod
    def empty(cls) -> Entries:
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    @classmethod
    def merged(cls, parts: list[Entries]) -> Entries:
        """Return all changes of `parts` in order of their owners. Those of one owner keep their order."""
        whole = cls(
            owner=joined(part.owner for part in parts),
            location=joined(part.location for part in parts),
            value=joined((part.value for part in parts), np.float64),
        )
        return whole.select(np.argsort(whole.owner, kind="stable"))

    def select(self, chosen: NDArray[Any]) -> Entries:
        """Return the changes at some positions, or under a mask."""
        return Entries(self.owner[chosen], self.location[chosen], self.value[chosen])

    def of(self, owners: Ints) -> Entries:
        """Return the changes of `owners`, renumbered: those of `owners[k]` get the owner k."""
        starts = np.searchsorted(self.owner, owners)
        counts = np.searchsorted(self.owner, owners, side="right") - starts
        position, chosen = ranges(starts, counts)
        return Entries(position, self.location[chosen], self.value[chosen])

    def moved(self, owners: Ints) -> Entries:
        """Return the changes renumbered: owner k becomes `owners[k]`. They stay in order only if `owners` ascends."""
        return Entries(owners[self.owner], self.location, self.value)


@dataclass(frozen=True, eq=False)
class Level:
    """Some nodes of one stage. Each array has an entry for each of them.

    Attributes:
        conditional, probability: Of reaching a node from its parent, and from the start.
        block: The node's block of variables and rows.
        changes: Where a node's numbers differ from the core's, and the costs of earlier stages that it changes.
        state: What the representation needs to make a node's children. Nothing else knows what it means.
    """

    stage: int
    conditional: Floats
    probability: Floats
    block: Ints
    changes: Entries
    state: NDArray[Any]

    @classmethod
    def above_roots(cls, state: NDArray[Any]) -> Level:
        """Return the one placeholder whose children are the nodes of stage 0: several, if that stage has an event."""
        return cls(
            stage=ABOVE_ROOTS,
            conditional=np.ones(1),
            probability=np.ones(1),
            block=np.zeros(1, np.int64),
            changes=Entries.empty(),
            state=state,
        )


class Subtrees(NamedTuple):
    """How many nodes and leaves some subtrees have together, and the probability of reaching one of them."""

    nodes: int
    leaves: int
    probability: float


class TreeRepresentation(ABC):
    """An event tree, whichever way it is written. Where a method takes `nodes`, they are positions in `level`.

    Attributes:
        staging: The core, and the stage of each of its variables and rows.
        locations: All numbers that some node changes, with the columns of `LocationColumn`.
        element: The element of the document that holds the tree; None for a program without events.
        sampling: How the tree was sampled; None if it is exact.
    """

    staging: Staging
    locations: Ints
    element: Any
    sampling: Sampling | None

    @property
    @abstractmethod
    def last_changed(self) -> Ints:
        """The last stage in which a node changes each location, or -1."""

    @abstractmethod
    def start(self) -> Level:
        """Return the level above stage 0."""

    @abstractmethod
    def branch_counts(self, level: Level, nodes: Ints) -> NDArray[Any]:
        """Return how many children each of `nodes` has. Raises `Refusal` if they are infinitely many."""

    @abstractmethod
    def children(self, level: Level, nodes: Ints, branches: NDArray[Any]) -> Level:
        """Return the level whose node k is child number `branches[k]` of `nodes[k]`."""

    @abstractmethod
    def sizes(self) -> tuple[int | None, int | None]:
        """Return the numbers of nodes and of leaves, which are None if infinite."""

    @abstractmethod
    def branching(self) -> list[int | None]:
        """Return for each stage the most children that a node of the stage before has; None if infinite."""

    @abstractmethod
    def below_children(self, level: Level, position: int, first_branch: int) -> Subtrees:
        """Return the size of the subtrees of a node's children from `first_branch` on. The tree must be finite."""

    @abstractmethod
    def leaf_path(self, number: int) -> list[int] | None:
        """Return the branches that lead to the end of a scenario, if there is one of that number."""

    @abstractmethod
    def sampled(self, sampling: Sampling) -> TreeRepresentation:
        """Return a tree in which no node has more children than `sampling` allows: this one, if none has."""

    def sampling_for(self, options: SampleOptions) -> Sampling | None:
        """Check the user's options against this tree. Return None if they ask for no sample."""
        if options.samples is None:
            return None
        starts_random = self.branching()[0] != 1
        return request(options.samples, options.seed, options.sampler, self.staging.count, starts_random)

    def sampled_by(self, options: SampleOptions) -> TreeRepresentation:
        """Return the tree that the user's options ask for, which may be this one."""
        sampling = self.sampling_for(options)
        return self if sampling is None else self.sampled(sampling)

    def are_leaves(self, level: Level, nodes: Ints) -> Flags:
        """Return for each of `nodes` whether it has no children."""
        return np.full(len(nodes), level.stage == self.staging.count - 1)

    def means(self) -> Floats | None:
        """Return the expectation at each location, if that can be had without visiting the nodes."""
        return None

    def name(self, level: Level, node: int) -> str | None:
        """Return what the file calls a node."""
        return None
