"""The faults of one sparse matrix, for the core's and for those of an implicit tree."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import osil_schema as schema
from osil_stoch.checks.context import Extent, Subject, rule
from osil_stoch.findings.finding import counted
from osil_stoch.findings.rules import Fault, Rule
from osil_stoch.findings.schema_rules import NOT_A_NUMBER
from osil_stoch.model import vectors
from osil_stoch.model.arrays import Floats, Ints, repeats

NO_SUCH_INDEX = Rule(
    "S105",
    "An index names nothing",
    "Variables and rows are numbered from 0, with `mult` expanded. Objectives are -1, -2, ...",
    wrong='<coef idx="2">3</coef>',
    right='<coef idx="1">3</coef>',
)
TWICE = Rule(
    "S106",
    "A coefficient is given twice",
    "Readers differ on whether the second adds to the first or replaces it, so neither is assumed.",
    wrong='<coef idx="0">3</coef>',
    right='<coef idx="1">3</coef>',
)
INFINITE = Rule(
    "S107",
    "A coefficient is infinite",
    """Bounds may be infinite. A coefficient, constant or weight that is infinite leaves a row without a value. That
    holds also for one that a change, an outcome of a distribution or a `baseValue` makes infinite.""",
    wrong="<el>INF</el>",
    right="<el>1.5</el>",
)


def infinite_fault(what: str, value: float, **place: object) -> Fault:
    at = place.pop("at")
    if np.isnan(value):
        return NOT_A_NUMBER(at, f"{what} is NaN", "write a number", value="NaN", **place)
    return INFINITE(at, f"{what} is infinite", "write a finite number", value=float(value), **place)


@dataclass(frozen=True, eq=False)
class Matrix:
    """A matrix and the dimensions that it must have."""

    subject: Subject
    element: schema.SparseMatrix
    rows: Extent
    columns: Extent

    @property
    def index(self) -> schema.IndexVector | None:
        return self.element.row_idx or self.element.col_idx

    @property
    def major(self) -> Extent:
        return self.columns if self.element.row_idx else self.rows

    @property
    def minor(self) -> Extent:
        return self.rows if self.element.row_idx else self.columns

    @cached_property
    def starts(self) -> Ints:
        return vectors.numbers(self.element.start) if self.element.start else np.zeros(1, np.int64)

    @cached_property
    def indices(self) -> Ints:
        return vectors.numbers(self.index) if self.index else np.empty(0, np.int64)

    @cached_property
    def values(self) -> Floats:
        return vectors.numbers(self.element.value) if self.element.value else np.empty(0)

    def readable(self, vector: vectors.Vector | None) -> bool:
        """Whether the numbers of a vector can be had, if perhaps with stand-ins."""
        return vector is not None and self.subject.sound(vector.base64_binary_data)


@rule("S103", "The vectors of a matrix differ in length", wrong='numberOfValues="6"', right='numberOfValues="5"')
def lengths(matrix: Matrix) -> Iterator[Fault]:
    """`numberOfValues`, the length of `rowIdx` or `colIdx`, the length of `value` and the last entry of `start` are all
    the same number. The finding stands at the one that differs from the others."""
    element, declared = matrix.element, matrix.element.number_of_values
    named = {"rowIdx" if element.row_idx else "colIdx": matrix.index, "value": element.value}
    found = {name: vectors.length(each) if each else 0 for name, each in named.items() if matrix.subject.sound(each)}
    if not matrix.subject.clean(element) or not found:
        return
    last = matrix.starts[-1:].tolist() if matrix.subject.sound(element.start) else []
    agreed = Counter([*found.values(), declared, *last]).most_common(1)[0][0]
    if agreed != declared:
        message, remedy = f"numberOfValues is {declared}, but the matrix has {agreed}", f'set numberOfValues="{agreed}"'
        yield Fault(
            element, message, remedy + ", or add what is missing" * (agreed < declared), "@numberOfValues", declared
        )
    for name, length in found.items():
        if length != agreed:
            message = (
                f"<{name}> has {counted(length, 'entry', 'entries')}, but the matrix has {counted(agreed, 'value')}"
            )
            yield Fault(named[name], message, "give one index and one value for each coefficient", value=length)


@rule("S104", "The start vector is wrong", wrong="<el>0</el><el>6</el>", right="<el>0</el><el>3</el>")
def starts(matrix: Matrix) -> Iterator[Fault]:
    """`start` says where each column begins (with `rowIdx`) or each row (with `colIdx`). It begins with 0, never
    decreases, and has one entry more than there are columns or rows, which is the number of values."""
    vector, values, major = matrix.element.start, matrix.element.number_of_values, matrix.major
    if vector is None or not matrix.subject.sound(vector) or not matrix.subject.clean(matrix.element):
        return
    start = matrix.starts
    falls = np.flatnonzero(np.diff(start) < 0)
    if not len(start) and not values:
        return
    if not len(start) or major.count not in (None, len(start) - 1):
        message = f"<start> has {counted(len(start), 'entry', 'entries')} for {counted(major.count or 0, major.noun)}"
        swapped = matrix.minor.count == len(start) - 1
        remedy = "rowIdx goes with a start by column, and colIdx with a start by row" if swapped else ""
        yield Fault(vector, message, remedy or f"give one entry for each {major.noun}, and one more", value=len(start))
    elif start[0] != 0:
        place = vectors.entry_place(vector, 0)
        yield Fault(message=f"<start> begins with {start[0]}", help="positions count from 0", value=start[0], **place)
    elif len(falls):
        before, after = start[falls[0] : falls[0] + 2]
        place = vectors.entry_place(vector, falls[0] + (before <= values))
        remedy = "each entry is the one before it plus the number of values in its column or row"
        yield Fault(
            message=f"<start> falls from {before} to {after}",
            help=remedy,
            value=after if before <= values else before,
            **place,
        )
    elif start[-1] != values:
        message = f"<start> ends with {start[-1]}, but the matrix has {counted(values, 'value')}"
        yield Fault(
            message=message,
            help=f"end it with {values}",
            value=start[-1],
            **vectors.entry_place(vector, len(start) - 1),
        )


def entries(matrix: Matrix) -> Iterator[Fault]:
    """Indices out of range, values that are not finite, and entries that stand twice."""
    index, value = matrix.index, matrix.element.value
    if index is not None and matrix.readable(index) and matrix.subject.sound(matrix.element.start):
        for position, place in vectors.entry_places(index, np.flatnonzero(matrix.minor.beyond(matrix.indices))):
            found = matrix.indices[position]
            yield NO_SUCH_INDEX(place.pop("at"), *matrix.minor.lacks(found), value=found, **place)
    if value is not None and matrix.readable(value):
        for position, place in vectors.entry_places(value, np.flatnonzero(~np.isfinite(matrix.values))):
            yield infinite_fault(f"value {position} of the matrix", matrix.values[position], **place)
    if index is not None and matrix.subject.sound(index, matrix.element.start) and matrix.subject.clean(matrix.element):
        counts = np.diff(matrix.starts)
        major = np.repeat(np.arange(len(counts)), counts)
        for position, place in vectors.entry_places(index, repeats(major, matrix.indices)[0]):
            found = matrix.indices[position]
            message = f"{matrix.major.noun} {major[position]} has {matrix.minor.noun} {found} twice"
            yield TWICE(place.pop("at"), message, "keep one entry, with the value that you mean", value=found, **place)


def matrix_faults(matrix: Matrix) -> Iterator[Fault]:
    yield from lengths(matrix)
    yield from starts(matrix)
    yield from entries(matrix)
