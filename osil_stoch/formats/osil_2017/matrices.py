"""The dialect's constant matrices, to which distributions and transformations refer by number.

A matrix is stored in compressed sparse column form, as the vectors `start`, `index` and `value`.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from osil_stoch.findings.finding import counted
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.source import FINITE, INDEX, Broken, Entry, Source, attempt
from osil_stoch.formats.xml.parsing import Node


@dataclass(frozen=True)
class Matrix:
    """A sparse matrix, with its element and its entries by (row, column)."""

    node: Node
    rows: int
    columns: int
    entries: dict[tuple[int, int], Entry]


class _CompressedColumns(NamedTuple):
    starts: list[int]
    row_indices: list[Entry]
    values: list[Entry]


def read_matrices(source: Source, node: Node | None, means: set[int]) -> list[Matrix | None]:
    """Return the matrices in `node` by number, with None for each that is broken.

    `means` are the numbers of those that serve as the mean of a normal distribution.
    """
    if node is None:
        return []
    listed = source.listed(node, ("numberOfMatrices",), "matrix")
    return [attempt(_matrix, source, matrix, is_mean=number in means) for number, matrix in enumerate(listed)]


def _matrix(source: Source, node: Node, is_mean: bool) -> Matrix:
    source.expect(node, ("numberOfRows", "numberOfColumns", "name"), ("constantElements",))
    rows = source.value(node, "numberOfRows", INDEX)
    columns = source.value(node, "numberOfColumns", INDEX)
    constants = source.optional(node, "constantElements")
    understood_children = 0 if constants is None else 1
    if len(node) != understood_children:
        raise Broken  # The other children have been reported, and they would change the matrix.
    if constants is None:
        return Matrix(node, rows, columns, {})
    if not len(constants):
        source.listed(constants, ("numberOfValues",))
        return Matrix(node, rows, columns, {})

    stored = _compressed_columns(source, constants)
    stored_columns = len(stored.starts) - 1
    if is_mean and rows == 1 and stored_columns == 1:
        # It is declared as a row and stored as a column. For a mean, both are the same vector.
        rows, columns = columns, rows
    if stored_columns != columns:
        message = f"numberOfColumns is {columns}, but <start> describes {counted(stored_columns, 'column')}"
        source.fail(rules.SHAPE, node, message, f'set numberOfColumns="{stored_columns}", or correct <start>', columns)
    _check_row_indices(source, stored.row_indices, rows)
    return Matrix(node, rows, columns, _entries(source, stored))


def _compressed_columns(source: Source, node: Node) -> _CompressedColumns:
    """Return the three vectors of a `constantElements`, which is broken unless they agree."""
    source.expect(node, ("numberOfValues",), ("start", "index", "value"))
    start_node = source.required(node, "start")
    index_node = source.required(node, "index")
    value_node = source.required(node, "value")
    starts = [entry.value for entry in source.vector(start_node, INDEX)]
    row_indices = source.vector(index_node, INDEX)
    values = source.vector(value_node, FINITE)

    if len(row_indices) != len(values):
        declared = source.value(node, "numberOfValues", INDEX)
        wrong_vector = value_node if len(row_indices) == declared else index_node
        message = f"<index> has {counted(len(row_indices), 'entry', 'entries')}, but <value> has {len(values)}"
        source.fail(rules.COUNT, wrong_vector, message, "give one index and one value for each coefficient")
    source.expect_count(node, "numberOfValues", len(values))

    if not starts or starts[0] != 0 or starts[-1] != len(values) or starts != sorted(starts):
        message = f"<start> does not rise from 0 to {len(values)}, the number of values"
        source.fail(rules.SHAPE, start_node, message, "give the position at which each column begins, and the end")
    return _CompressedColumns(starts, row_indices, values)


def _check_row_indices(source: Source, row_indices: list[Entry], rows: int) -> None:
    """Report once each `el` that names a row beyond the matrix, which is then broken."""
    out_of_range = {entry.node: entry.value for entry in row_indices if entry.value >= rows}
    for el, row in out_of_range.items():
        message = f"there is no row {row}: the matrix has {counted(rows, 'row')}"
        source.report(rules.NO_SUCH_ITEM, el, message, "count the rows of each column from 0", row)
    if out_of_range:
        raise Broken


def _entries(source: Source, stored: _CompressedColumns) -> dict[tuple[int, int], Entry]:
    entries: dict[tuple[int, int], Entry] = {}
    for column, (start, end) in enumerate(pairwise(stored.starts)):
        for row, value in zip(stored.row_indices[start:end], stored.values[start:end], strict=True):
            if (row.value, column) in entries:
                source.fail(rules.REPEATED, row.node, f"column {column} has row {row.value} twice", "keep one entry")
            entries[row.value, column] = value
    return entries
