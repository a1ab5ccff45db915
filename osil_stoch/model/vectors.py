"""The vectors and sparse matrices of a document, as arrays."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress, count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osil_schema import IndexVector, SparseMatrix, ValueVector
from osil_stoch.binding.columns import store_of
from osil_stoch.model.arrays import Floats, Ints, field, offsets, ranges, total

Vector = IndexVector | ValueVector


def binary_sizes(vector: Vector) -> tuple[int, ...]:
    return (1, 2, 4, 8) if isinstance(vector, IndexVector) else (4, 8)


def length(vector: Vector) -> int:
    packed = vector.base64_binary_data
    return total(vector.el) if packed is None else len(packed.value) // packed.size_of


def numbers(vector: Vector) -> NDArray[Any]:
    """The entries, with `mult` and `incr` expanded."""
    dtype = np.dtype(np.int64 if isinstance(vector, IndexVector) else np.float64)
    if (packed := vector.base64_binary_data) is not None:
        with np.errstate(invalid="ignore"):
            return np.frombuffer(packed.value, f"<{dtype.kind}{packed.size_of}").astype(dtype)
    first = field(vector.el, "value", dtype)
    repeats, steps = (store_of(vector.el).columns.get(name, ()) for name in ("mult", "incr"))
    if not (repeated := list(compress(count(), repeats))):
        return first
    counts = np.ones(len(first), np.int64)
    counts[repeated] = [repeats[each] for each in repeated]
    increments = np.array([(steps and steps[each]) or 0 for each in repeated], dtype)
    entry, step = ranges(np.ones(len(repeated), np.int64), counts[repeated] - 1)
    expanded = np.repeat(first, counts)
    with np.errstate(over="ignore", invalid="ignore"):
        expanded[offsets(counts)[repeated][entry] + step] += step * increments[entry]
    return expanded


def entry_place(vector: Vector, position: int) -> dict[str, Any]:
    """Where the number at `position` is written, as the `at` and `row` of a fault."""
    if vector.base64_binary_data is not None:
        return {"at": vector.base64_binary_data}
    return {"at": vector.el, "row": written_row(vector.el, position)}


def entry_places(vector: Vector, positions: Ints) -> Iterator[tuple[int, dict[str, Any]]]:
    """The first of ascending `positions` in each written element, with its `entry_place`."""
    if vector.base64_binary_data is not None or not len(positions):
        return ((each, entry_place(vector, each)) for each in positions.tolist())
    rows, first = np.unique(_written_rows(vector.el, positions), return_index=True)
    return zip(positions[first].tolist(), ({"at": vector.el, "row": row} for row in rows.tolist()), strict=True)


def _written_rows(entries: Any, positions: Any) -> Any:
    if "mult" not in store_of(entries).columns:
        return positions
    return np.searchsorted(offsets(field(entries, "mult", np.int64)), positions, side="right") - 1


def written_row(entries: Any, position: int) -> int:
    """Which element of a list stands for `position`, once `mult` is expanded."""
    return int(_written_rows(entries, position))


def triplets(matrix: SparseMatrix | None) -> tuple[Ints, Ints, Floats]:
    """The row, the column and the value of each entry of a sound matrix, in the order written."""
    index = None if matrix is None else matrix.row_idx or matrix.col_idx
    if matrix is None or matrix.start is None or matrix.value is None or index is None:
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    counts = np.diff(numbers(matrix.start))
    major, minor = np.repeat(np.arange(len(counts)), counts), numbers(index)
    return (minor, major, numbers(matrix.value)) if matrix.row_idx else (major, minor, numbers(matrix.value))
