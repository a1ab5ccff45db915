"""What the translation needs to know of the core. Its faults are left to the ordinary checks."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

from osil_stoch.findings.rules import Refusal
from osil_stoch.formats.osil_2017.source import INDEX, INTEGER, NUMBER, POSITIVE, Broken, Source
from osil_stoch.formats.xml.parsing import Node

T = TypeVar("T")
Term = tuple[int, ...]


class Core:
    """Each answer is None where the core is too broken to give it."""

    def __init__(self, source: Source, data: Node) -> None:
        self._source, self._data = Source(source.prefix, source.lines, source.ordinals), data

    def _quietly(self, read: Callable[[], T]) -> T | None:
        try:
            return read()
        except (Broken, Refusal):
            return None

    def _members(self, section: str, tag: str) -> list[Node]:
        return [each for holder in self._source.all(self._data, section) for each in self._source.all(holder, tag)]

    def _count(self, section: str, tag: str) -> int | None:
        members = self._members(section, tag)
        return self._quietly(lambda: sum(self._source.value(each, "mult", POSITIVE, 1) for each in members))

    @cached_property
    def counts(self) -> dict[str, int | None]:
        """How many `var`, `con` and `obj` there are."""
        sections = {"var": "variables", "con": "constraints", "obj": "objectives"}
        return {tag: self._count(section, tag) for tag, section in sections.items()}

    @cached_property
    def first_weight(self) -> float | None:
        first = self._members("objectives", "obj")[:1]
        return self._quietly(lambda: self._source.value(first[0], "weight", NUMBER, 1.0)) if first else None

    def _matrix(self) -> set[Term]:
        source = self._source
        matrix = source.optional(self._data, "linearConstraintCoefficients")
        if matrix is None or not len(matrix):
            return set()
        index = source.required(matrix, "rowIdx colIdx")
        start, minor = (
            [each.value for each in source.vector(node, INDEX)] for node in (source.required(matrix, "start"), index)
        )
        by_column = source.name(index) == "rowIdx"
        if (
            len(start) - 1 != self.counts["var" if by_column else "con"]
            or start != sorted(start)
            or start[-1] != len(minor)
        ):
            raise Broken
        pairs = ((each, major) for major, (first, end) in enumerate(pairwise(start)) for each in minor[first:end])
        return {pair if by_column else pair[::-1] for pair in pairs}

    def _terms(self) -> set[Term]:
        source, terms, row = self._source, self._matrix(), 0
        for objective in self._members("objectives", "obj"):
            columns = [source.value(each, "idx", INDEX) for each in source.all(objective, "coef")]
            times = source.value(objective, "mult", POSITIVE, 1)
            source.grow(objective, times * len(columns))
            terms.update((~each, column) for column in columns for each in range(row, row + times))
            row += times
        for each in self._members("quadraticCoefficients", "qTerm"):
            columns = sorted(source.value(each, name, INDEX) for name in ("idxOne", "idxTwo"))
            terms.add((source.value(each, "idx", INTEGER), *columns))
        return terms

    @cached_property
    def terms(self) -> set[Term] | None:
        """The row or objective of each coefficient, and its one or two variables in ascending order."""
        return self._quietly(self._terms)
