"""Which entry of one vector belongs to which entry of another.

Two vectors are paired by the first of these rules that applies:

1. By position, if they come from one vector and the user indexed it, as in x[1:] - x[:-1].
   The names of variables are never compared with each other, since no two variables share one.
2. By label, if both have the same labels.
3. Not at all, if they share only some labels, or if the labels allow more than one pairing.
4. By position, with a warning if labels that were meant to match may be passed over.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from osil_stoch.findings.finding import first_few
from osil_stoch.model.arrays import Ints

_BY_POSITION = "to pair by position, pass the data with .to_numpy()"


def warn(message: str) -> None:
    """Issue a warning at the user's line, however deep in the builder or in pandas it arises."""
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("osil_stoch.", "pandas.", "contextlib")):
        frame = frame.f_back
        level += 1
    warnings.warn(message, UserWarning, stacklevel=level)


@dataclass(frozen=True)
class Index:
    """A label for each entry of a vector.

    Attributes:
        is_plain: Whether it is pandas' default numbering, which says nothing.
        of_variables: Whether the labels came with the names of variables.
        is_generated: Whether they are names such as x[0] and x[1], which data need not be expected to have.
    """

    labels: tuple[Hashable, ...]
    is_plain: bool = False
    of_variables: bool = False
    is_generated: bool = False

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self.labels)}

    @cached_property
    def spellings(self) -> tuple[str, ...]:
        """The labels as text, without letter case and outer spaces."""
        return tuple(str(label).strip().casefold() for label in self.labels)

    @cached_property
    def counts_from_zero(self) -> bool:
        return self.labels == tuple(range(len(self.labels)))

    def taken(self, positions: Ints) -> Index:
        """Return the labels at `positions`."""
        return replace(self, labels=tuple(self.labels[position] for position in positions.tolist()))

    def overlaps(self, other: Index) -> bool:
        """Return whether the two share a label that says something."""
        return not self.is_plain and not other.is_plain and not self.positions.keys().isdisjoint(other.positions.keys())

    def order_of(self, other: Index) -> tuple[int, ...] | None:
        """Return the position in `other` of each of our labels, or None unless they correspond one to one."""
        if self.labels == other.labels:
            return tuple(range(len(self.labels)))
        is_unique = len(self.positions) == len(self.labels) == len(other.labels)
        if not is_unique or self.positions.keys() != other.positions.keys():
            return None
        return tuple(other.positions[label] for label in self.labels)

    def is_shuffle_of(self, other: Index) -> bool:
        """Return whether the two read alike in another order, apart from type, letter case and outer spaces."""
        return self.spellings != other.spellings and set(self.spellings) == set(other.spellings)

    def __str__(self) -> str:
        return _listed(self.labels)


def _listed(labels: Iterable[Hashable]) -> str:
    return f"[{first_few([repr(label) for label in labels], 6)}]"


@dataclass(frozen=True)
class Labels:
    """What is known about the entries of a vector.

    Attributes:
        indexes: Every index that names the entries. The sum of two vectors has those of both.
        sources: A token for each vector of the builder that this one was made from, entry by entry. Data has none.
        is_indexed: Whether the user chose the entries or their order, with [].
    """

    indexes: tuple[Index, ...] = ()
    sources: frozenset[object] = frozenset()
    is_indexed: bool = False

    @classmethod
    def of(cls, labels: Any) -> Labels:
        """Return the labels in a list or a pandas index."""
        listed = tuple(labels)
        if is_pandas(labels, "Index") and not is_pandas(labels, "MultiIndex") and labels.hasnans:
            # NaN is not equal to itself, so an index with one would not match itself.
            listed = tuple(
                None if is_missing else label for label, is_missing in zip(listed, labels.isna(), strict=True)
            )
        is_plain = is_pandas(labels, "RangeIndex") and listed == tuple(range(len(listed)))
        return cls((Index(listed, is_plain),))

    @classmethod
    def of_variables(cls, names: Any) -> Labels:
        """Return the labels of a new vector of variables: its names, and their index if they are a series."""
        indexes = (Index(tuple(names)), *row_labels(names).indexes)
        return cls(tuple(replace(index, of_variables=True) for index in indexes)).as_source()

    @classmethod
    def of_generated_names(cls, names: list[str]) -> Labels:
        """Return the labels of a new vector of variables that the builder has numbered."""
        return cls((Index(tuple(names), of_variables=True, is_generated=True),)).as_source()

    def as_source(self) -> Labels:
        """Return these labels for a new vector of the builder."""
        return Labels(self.indexes, frozenset([object()]))

    def _indexes_at(self, positions: Ints) -> tuple[Index, ...]:
        return tuple(index.taken(positions) for index in self.indexes if not index.is_plain)

    def selected(self, positions: Ints) -> Labels:
        """Return the labels of the entries that the user chose."""
        return Labels(self._indexes_at(positions), self.sources, is_indexed=True)

    def reordered(self, order: Ints) -> Labels:
        """Return the labels after a match, when a position no longer tells which entry of a source stands there."""
        return Labels(self._indexes_at(order))

    def joined(self, other: Labels) -> Labels:
        """Return the labels of a vector that is made from two, whose entries are already in the same order."""
        if other is UNLABELLED or other is self:
            return self
        if self is UNLABELLED:
            return other
        indexes = self.indexes + tuple(index for index in other.indexes if index not in self.indexes)
        return Labels(indexes, self.sources | other.sources, self.is_indexed or other.is_indexed)

    def overlaps(self, other: Labels) -> bool:
        """Return whether the two share any label."""
        return any(ours.overlaps(theirs) for ours, theirs in product(self.indexes, other.indexes))

    def matches(self, other: Labels) -> bool:
        """Return whether the two have the same labels, in any order."""
        return any(ours.order_of(theirs) is not None for ours, theirs in product(self.indexes, other.indexes))

    def order_of(self, other: Labels) -> Ints | None:
        """Return the entry of `other` that belongs to each of ours, or None if they are paired as they stand."""
        shares_source = not self.sources.isdisjoint(other.sources)
        if self.indexes == other.indexes or (shares_source and (self.is_indexed or other.is_indexed)):
            return None
        pairs = [
            (ours, theirs)
            for ours, theirs in product(self.indexes, other.indexes)
            if not (ours.of_variables and theirs.of_variables)
        ]
        overlapping = [(ours, theirs) for ours, theirs in pairs if ours.overlaps(theirs)]
        if not overlapping:
            _warn_if_doubtful(pairs, has_data=not self.sources or not other.sources)
            return None
        orders = {ours.order_of(theirs) for ours, theirs in overlapping} - {None}
        if not orders:
            raise ValueError(_mismatch(*overlapping[0]))
        if len(orders) > 1:
            raise ValueError(f"the labels {overlapping[0][1]} match in more than one way; {_BY_POSITION}")
        order = np.array(orders.pop(), np.int64)
        if (order == np.arange(len(order))).all():
            return None
        if shares_source:
            warn(
                f"one vector was paired by position with the labels {overlapping[0][0]}, and again with these in "
                "another order; give its entries these labels as names, or put the data into one order"
            )
            return None
        return order


UNLABELLED = Labels()


def _mismatch(ours: Index, theirs: Index) -> str:
    """Return why two indexes that share a label do not correspond one to one."""
    unmatched = [label for label in ours.positions if label not in theirs.positions]
    unmatched += [label for label in theirs.positions if label not in ours.positions]
    reason = f"only one side has {_listed(unmatched)}" if unmatched else "a label occurs twice"
    return f"the labels {ours} and {theirs} do not match, since {reason}; select the same labels, or, {_BY_POSITION}"


def _warn_if_doubtful(pairs: list[tuple[Index, Index]], has_data: bool) -> None:
    """Warn of labels that are passed over, unless they differ as a matter of course, like the names in buy + sell."""
    for ours, theirs in pairs:
        if len(ours.labels) != len(theirs.labels) or len(ours.labels) < 2:
            continue
        is_numbering = any(index.is_plain or index.is_generated or index.counts_from_zero for index in (ours, theirs))
        if (has_data and not is_numbering) or ours.is_shuffle_of(theirs):
            warn(
                f"the labels {ours} and {theirs} do not name the same things, so the entries are paired by position; "
                f"give both the same labels, or, {_BY_POSITION}"
            )
            return


def is_pandas(given: Any, *classes: str) -> bool:
    """Return whether `given` is of one of these classes of pandas, which is loaded already if it is."""
    pandas = sys.modules.get("pandas")
    return any(isinstance(given, getattr(pandas, name, ())) for name in classes)


def row_labels(given: Any) -> Labels:
    """Return the labels of the entries of a series, or of the rows of a frame. Other data has none."""
    return Labels.of(given.index) if is_pandas(given, "Series", "DataFrame") else UNLABELLED


def column_labels(given: Any) -> Labels:
    """Return the labels of the columns of a frame. Other data has none."""
    return Labels.of(given.columns) if is_pandas(given, "DataFrame") else UNLABELLED
