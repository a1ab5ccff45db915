"""What every form of tree provides: the children of many nodes at once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osil_stoch.model.arrays import Flags, Floats, Ints, ranges
from osil_stoch.model.stages import Staging
from osil_stoch.trees.sampling import SampleOptions, Sampling, request


@dataclass(frozen=True, eq=False)
class Entries:
    """Changes, in order of their `owner`. `location` is a position in the tree's table of locations."""

    owner: Ints
    location: Ints
    value: Floats

    @classmethod
    def empty(cls) -> Entries:
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    @classmethod
    def merged(cls, parts: list[Entries]) -> Entries:
        parts = [cls.empty(), *parts]
        whole = cls(
            *(np.concatenate([getattr(part, name) for part in parts]) for name in ("owner", "location", "value"))
        )
        return whole.select(np.argsort(whole.owner, kind="stable"))

    def select(self, chosen: NDArray[Any]) -> Entries:
        return Entries(self.owner[chosen], self.location[chosen], self.value[chosen])

    def of(self, owners: Ints) -> Entries:
        """The changes of `owners`, each now owned by its position there."""
        starts = np.searchsorted(self.owner, owners)
        owner, chosen = ranges(starts, np.searchsorted(self.owner, owners, side="right") - starts)
        return Entries(owner, self.location[chosen], self.value[chosen])

    def moved(self, owners: Ints) -> Entries:
        """With `owners[k]` in place of owner k; no longer in order unless `owners` ascends."""
        return Entries(owners[self.owner], self.location, self.value)


@dataclass(frozen=True, eq=False)
class Level:
    """Some nodes of one stage.

    `changes` says where each node's numbers differ from the core's, and which numbers of the objective it changes late.
    `state` has a row for each node, and only the form knows what it means.
    """

    stage: int
    conditional: Floats
    probability: Floats
    block: Ints
    changes: Entries
    state: NDArray[Any]

    @classmethod
    def above_root(cls, state: NDArray[Any]) -> Level:
        """The one node whose children are those of stage 0. There are several if stage 0 has an event."""
        return cls(-1, np.ones(1), np.ones(1), np.zeros(1, np.int64), Entries.empty(), state)


class Subtrees(NamedTuple):
    """How many nodes and leaves some subtrees have together, and the probability of reaching one of them."""

    nodes: int
    leaves: int
    probability: float


class TreeRepresentation(ABC):
    """One form of event tree. `locations` is the table of all that it changes; `element` is where it is written."""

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
        """The level above stage 0."""

    @abstractmethod
    def branch_counts(self, level: Level, nodes: Ints) -> NDArray[Any]:
        """How many children each of `nodes` has."""

    @abstractmethod
    def children(self, level: Level, nodes: Ints, branches: NDArray[Any]) -> Level:
        """For each of `nodes` its child number `branches`."""

    @abstractmethod
    def sizes(self) -> tuple[int | None, int | None]:
        """The numbers of nodes and of leaves; None if infinite."""

    @abstractmethod
    def branching(self) -> list[int | None]:
        """For each stage, the most children that a node of the stage before has; None if infinite."""

    @abstractmethod
    def below_children(self, level: Level, position: int, first_branch: int) -> Subtrees:
        """Return the size of the subtrees of a node's children from `first_branch` on. The tree must be finite."""

    @abstractmethod
    def leaf_path(self, number: int) -> list[int] | None:
        """The branches that lead to the end of a scenario, if there is one of that number."""

    @abstractmethod
    def sampled(self, sampling: Sampling) -> TreeRepresentation:
        """A tree in which no node has more children than `sampling` allows; this one, if none has."""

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
        return np.full(len(nodes), level.stage == self.staging.count - 1)

    def means(self) -> Floats | None:
        """The expectation at each location, if that can be had without visiting the nodes."""
        return None

    def name(self, level: Level, node: int) -> str | None:
        """What the file calls a node."""
        return None
