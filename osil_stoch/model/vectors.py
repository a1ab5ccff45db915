"""Reads the vectors and sparse matrices of a document as arrays, and finds where an entry was written.

A vector is either a block of base64 or a list of `el`. An `el` with the value v, `mult` m and `incr` d stands for the
m entries v, v + d, ..., v + (m - 1) d. So a "position" in the vector is not always the "row" in the list.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress, count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osil_schema import Columns, IndexVector, SparseMatrix, ValueVector
from osil_stoch.binding.columns import store_of
from osil_stoch.model.arrays import Floats, Ints, field, offsets, ranges, total

Vector = IndexVector | ValueVector


def binary_sizes(vector: Vector) -> tuple[int, ...]:
    """Return the sizes in bytes that an entry of this kind of vector may have in base64."""
    return (1, 2, 4, 8) if isinstance(vector, IndexVector) else (4, 8)


def length(vector: Vector) -> int:
    """Return the number of entries, without expanding them."""
    packed = vector.base64_binary_data
    if packed is None:
        return total(vector.el)
    return len(packed.value) // packed.size_of


def numbers(vector: Vector) -> NDArray[Any]:
    """Return the entries of a vector, which are integers for indices and floats for values."""
    dtype = np.dtype(np.int64 if isinstance(vector, IndexVector) else np.float64)
    packed = vector.base64_binary_data
    if packed is None:
        return _expanded(vector.el, dtype)
    little_endian = f"<{dtype.kind}{packed.size_of}"
    with np.errstate(invalid="ignore"):
        return np.frombuffer(packed.value, little_endian).astype(dtype)


def _expanded(entries: Columns[Any], dtype: Any) -> NDArray[Any]:
    """Return the numbers that a list of `el` stands for. Python touches only the rows that have a `mult`."""
    values = field(entries, "value", dtype)
    stored = store_of(entries).columns
    multiples = stored.get("mult", ())
    runs = list(compress(count(), multiples))  # The rows that have a `mult`.
    if not runs:
        return values

    lengths = np.ones(len(values), np.int64)
    lengths[runs] = [multiples[row] for row in runs]
    increments = np.zeros(len(runs), dtype)
    if "incr" in stored:
        written_increments = stored["incr"]
        increments[:] = [written_increments[row] or 0 for row in runs]

    expanded = np.repeat(values, lengths)
    # The steps begin at 1, so that the first entry of a run stays as written even if the increment is infinite.
    run, step = ranges(np.ones(len(runs), np.int64), lengths[runs] - 1)
    run_starts = offsets(lengths)[runs]
    with np.errstate(over="ignore", invalid="ignore"):
        expanded[run_starts[run] + step] += step * increments[run]
    return expanded


def _written_rows(entries: Columns[Any], positions: Any) -> Any:
    if "mult" not in store_of(entries).columns:
        return positions
    first_positions = offsets(field(entries, "mult", np.int64))
    return np.searchsorted(first_positions, positions, side="right") - 1


def written_row(entries: Any, position: int) -> int:
    """Return which element of a list stands for `position`, once `mult` is expanded."""
    return int(_written_rows(entries, position))


def entry_place(vector: Vector, position: int) -> dict[str, Any]:
    """Return where the entry at `position` is written, as the keywords `at` and `row` of a fault."""
    if vector.base64_binary_data is not None:
        return {"at": vector.base64_binary_data}
    return {"at": vector.el, "row": written_row(vector.el, position)}


def entry_places(vector: Vector, positions: Ints) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield ascending `positions` with their `entry_place`. Of those that one `el` stands for, yield only the first."""
    if vector.base64_binary_data is not None:
        for position in positions.tolist():
            yield position, entry_place(vector, position)
    elif len(positions):
        rows, first = np.unique(_written_rows(vector.el, positions), return_index=True)
        for position, row in zip(positions[first].tolist(), rows.tolist(), strict=True):
            yield position, {"at": vector.el, "row": row}


def triplets(matrix: SparseMatrix | None) -> tuple[Ints, Ints, Floats]:
    """Return the rows, the columns and the values of the entries of a valid matrix, in the order written.

    A matrix with `rowIdx` is stored by column (CSC), and one with `colIdx` by row (CSR).
    """
    no_entries = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    if matrix is None:
        return no_entries
    indices = matrix.row_idx or matrix.col_idx
    if matrix.start is None or matrix.value is None or indices is None:
        return no_entries

    counts = np.diff(numbers(matrix.start))
    major = np.repeat(np.arange(len(counts)), counts)
    minor = numbers(indices)
    values = numbers(matrix.value)
    if matrix.row_idx:
        return minor, major, values
    return major, minor, values
