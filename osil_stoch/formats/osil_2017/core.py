"""What the translation needs to know of the core program: its dimensions and where it has coefficients.

The core is the same in both vocabularies, so its faults are left to the ordinary checks.
"""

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
"""The place of a coefficient: its row or negative objective index, then its one or two variables in ascending order."""

_SECTION_OF_TAG = {"var": "variables", "con": "constraints", "obj": "objectives"}


class Core:
    """Answers questions about the core. An answer is None where the core is too broken to give it."""

    def __init__(self, source: Source, instance_data: Node) -> None:
        # A source of its own, whose faults nobody reads: the ordinary checks would report them a second time.
        self._source = Source(source.prefix, source.lines, source.standard.ordinals)
        self._instance_data = instance_data

    @cached_property
    def counts(self) -> dict[str, int | None]:
        """The numbers of variables, rows and objectives, by the tags `var`, `con` and `obj`."""
        return {tag: _none_if_broken(self._count, tag) for tag in _SECTION_OF_TAG}

    @cached_property
    def first_weight(self) -> float | None:
        """The weight of the first objective."""
        objectives = self._members("objectives", "obj")
        if not objectives:
            return None
        weight: float | None = _none_if_broken(self._source.value, objectives[0], "weight", NUMBER, 1.0)
        return weight

    @cached_property
    def terms(self) -> set[Term] | None:
        """The places of all linear and quadratic coefficients."""
        return _none_if_broken(lambda: self._matrix_terms() | self._objective_terms() | self._quadratic_terms())

    def _members(self, section: str, tag: str) -> list[Node]:
        holders = self._source.all(self._instance_data, section)
        return [member for holder in holders for member in self._source.all(holder, tag)]

    def _count(self, tag: str) -> int:
        members = self._members(_SECTION_OF_TAG[tag], tag)
        return sum(self._source.value(member, "mult", POSITIVE, default=1) for member in members)

    def _matrix_terms(self) -> set[Term]:
        source = self._source
        matrix = source.optional(self._instance_data, "linearConstraintCoefficients")
        if matrix is None or not len(matrix):
            return set()

        index_vector = source.required(matrix, "rowIdx", "colIdx")
        starts = [entry.value for entry in source.vector(source.required(matrix, "start"), INDEX)]
        indices = [entry.value for entry in source.vector(index_vector, INDEX)]
        is_by_column = source.name(index_vector) == "rowIdx"
        major_count = self.counts["var" if is_by_column else "con"]
        if len(starts) - 1 != major_count or starts != sorted(starts) or starts[-1] != len(indices):
            raise Broken

        terms: set[Term] = set()
        for major, (start, end) in enumerate(pairwise(starts)):
            for minor in indices[start:end]:
                terms.add((minor, major) if is_by_column else (major, minor))
        return terms

    def _objective_terms(self) -> set[Term]:
        source = self._source
        terms: set[Term] = set()
        index = -1
        for objective in self._members("objectives", "obj"):
            variables = [source.value(coef, "idx", INDEX) for coef in source.all(objective, "coef")]
            copies = source.value(objective, "mult", POSITIVE, default=1)
            source.standard.reserve(objective, copies * len(variables))
            for variable in variables:
                terms.update((index - copy, variable) for copy in range(copies))
            index -= copies
        return terms

    def _quadratic_terms(self) -> set[Term]:
        source = self._source
        terms: set[Term] = set()
        for term in self._members("quadraticCoefficients", "qTerm"):
            variables = sorted(source.value(term, name, INDEX) for name in ("idxOne", "idxTwo"))
            terms.add((source.value(term, "idx", INTEGER), *variables))
        return terms


def _none_if_broken(read: Callable[..., T], *arguments: object) -> T | None:
    try:
        return read(*arguments)
    except (Broken, Refusal):
        return None
