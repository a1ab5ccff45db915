"""Small operations on arrays that every layer needs."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osil_schema import Columns
from osil_stoch.binding.columns import store_of
from osil_stoch.binding.layout import layout_of

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def field(lists: Columns[Any] | Sequence[Columns[Any]], name: str, dtype: Any) -> NDArray[Any]:
    """One field of all elements of one list or several. A float that has no value is NaN."""
    lists = [lists] if isinstance(lists, Columns) else lists
    held = [store_of(each).columns.get(name) for each in lists]
    if held and set(map(type, held)) == {array}:
        return np.frombuffer(bytearray().join(held), dtype)  # type: ignore[arg-type]
    if held == [None]:
        return np.full(len(lists[0]), layout_of(lists[0].model).scalars[name].default, dtype)
    return np.array(list(chain.from_iterable(each.column(name) for each in lists)), dtype)


def total(entries: Columns[Any]) -> int:
    """The length of a list with `mult` expanded."""
    given = list(filter(None, store_of(entries).columns.get("mult", ())))
    return len(entries) + int(sum(given)) - len(given)


def if_finite(value: float | Floats) -> float | None:
    return float(value) if math.isfinite(value) else None


def joined(parts: Iterable[NDArray[Any]], dtype: Any = np.int64) -> NDArray[Any]:
    return np.concatenate([np.empty(0, dtype), *parts])


def offsets(counts: NDArray[Any]) -> Ints:
    """Where each of consecutive pieces begins, and last their whole length."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def ranges(starts: NDArray[Any], counts: NDArray[Any]) -> tuple[Ints, Ints]:
    """All members of the ranges that begin at `starts`: for each, the number of its range, and the member."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts - offsets(counts)[:-1])[owners]


class Groups:
    """The indices of an array, grouped by its values, which lie in range(count)."""

    def __init__(self, values: Ints, count: int) -> None:
        self.sizes = np.bincount(values, minlength=count)
        self.starts = offsets(self.sizes)
        self.order = np.argsort(values, kind="stable")
        self.position = np.empty(len(values), np.int64)
        self.position[self.order] = np.arange(len(values)) - self.starts[values[self.order]]

    def members(self, groups: Ints) -> tuple[Ints, Ints]:
        """For all members of `groups`: the position in `groups` that each belongs to, and its index."""
        owners, members = ranges(self.starts[groups], self.sizes[groups])
        return owners, self.order[members]


def keys(*columns: NDArray[Any]) -> Ints:
    """One integer for each row of `columns`, equal for equal rows and in their order."""
    key, size = np.zeros(len(columns[0]), np.int64), 1
    for column in columns if len(key) else ():
        least = int(column.min())
        width = int(column.max()) - least + 1
        if size * width >= 2**63:
            key, size = np.unique(key, return_inverse=True)[1], len(key)
        key, size = key * width + (column - least), size * width
    return key


def repeats(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """The rows that equal an earlier row, in order, and for each the equal row before it."""
    key = keys(*columns)
    order = np.argsort(key, kind="stable")
    same = np.flatnonzero(key[order[1:]] == key[order[:-1]])
    same = same[np.argsort(order[same + 1])]
    return order[same + 1], order[same]


def find(table: Ints, wanted: Ints) -> Ints:
    """The position in `table` of each row of `wanted`, or -1."""
    if not len(table) or not len(wanted):
        return np.full(len(wanted), -1)
    key = keys(*np.concatenate([table, wanted]).T)
    held, sought = key[: len(table)], key[len(table) :]
    order = np.argsort(held, kind="stable")
    nearest = order[np.minimum(np.searchsorted(held, sought, sorter=order), len(table) - 1)]
    return np.where(held[nearest] == sought, nearest, -1)


def distinct(rows: Ints) -> tuple[Ints, Ints]:
    """The different rows in order, and where each given row is among them."""
    _, first, inverse = np.unique(keys(*rows.T), return_index=True, return_inverse=True)
    return rows[first], inverse


def chain_ends(pointers: Ints) -> Ints:
    """Where each chain of `pointers` ends, at an entry that points to itself."""
    while not np.array_equal(further := pointers[pointers], pointers):
        pointers = further
    return pointers
