"""The constant matrices, to which distributions and transformations refer."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

from osil_stoch.findings.finding import counted
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.source import FINITE, INDEX, Broken, Entry, Source, attempt
from osil_stoch.formats.xml.parsing import Node


@dataclass(frozen=True)
class Matrix:
    node: Node
    rows: int
    columns: int
    entries: dict[tuple[int, int], Entry]


def _vectors(source: Source, node: Node) -> list[list[Entry]]:
    """`start`, `index` and `value`, if they agree."""
    source.expect(node, "numberOfValues", "start index value")
    holders = [source.required(node, name) for name in ("start", "index", "value")]
    start, index = (source.vector(each, INDEX) for each in holders[:2])
    value = source.vector(holders[2], FINITE)
    if len(index) != len(value):
        message = f"<index> has {counted(len(index), 'entry', 'entries')}, but <value> has {len(value)}"
        odd = holders[2 if len(index) == source.value(node, "numberOfValues", INDEX) else 1]
        source.fail(rules.COUNT, odd, message, "give one index and one value for each coefficient")
    source.count(node, "numberOfValues", len(value))
    starts = [each.value for each in start]
    if starts[:1] != [0] or starts[-1] != len(value) or starts != sorted(starts):
        message = f"<start> does not rise from 0 to {len(value)}, the number of values"
        source.fail(rules.SHAPE, holders[0], message, "give the position at which each column begins, and the end")
    return [start, index, value]


def _matrix(source: Source, node: Node, is_mean: bool) -> Matrix:
    source.expect(node, "numberOfRows numberOfColumns name", "constantElements")
    rows, columns = (source.value(node, name, INDEX) for name in ("numberOfRows", "numberOfColumns"))
    given = source.optional(node, "constantElements")
    if len(node) != (given is not None):
        raise Broken
    if given is None or not len(given):
        if given is not None:
            source.listed(given, "numberOfValues", "")
        return Matrix(node, rows, columns, {})
    start, index, value = _vectors(source, given)
    if is_mean and rows == 1 and len(start) == 2:  # A mean is the same vector as a row and as a column.
        rows, columns = columns, rows
    if len(start) - 1 != columns:
        message = f"numberOfColumns is {columns}, but <start> describes {counted(len(start) - 1, 'column')}"
        source.fail(rules.SHAPE, node, message, f'set numberOfColumns="{len(start) - 1}", or correct <start>', columns)
    beyond = {each.node: each.value for each in index if each.value >= rows}
    for holder, row in beyond.items():
        message = f"there is no row {row}: the matrix has {counted(rows, 'row')}"
        source.report(rules.NO_SUCH_ITEM, holder, message, "count the rows of each column from 0", row)
    if beyond:
        raise Broken
    entries: dict[tuple[int, int], Entry] = {}
    for column, (first, end) in enumerate(pairwise(each.value for each in start)):
        for row, entry in zip(index[first:end], value[first:end], strict=True):
            if (row.value, column) in entries:
                source.fail(rules.REPEATED, row.node, f"column {column} has row {row.value} twice", "keep one entry")
            entries[row.value, column] = entry
    return Matrix(node, rows, columns, entries)


def matrices(source: Source, node: Node | None, means: set[int]) -> list[Matrix | None]:
    """All by number, with None for each that is broken. `means` are the numbers of those that serve as a mean."""
    listed = [] if node is None else source.listed(node, "numberOfMatrices", "matrix")
    return [attempt(_matrix, source, each, number in means) for number, each in enumerate(listed)]
