"""The document under check, and what is known so far to be wrong with it.

All faults of a file are reported in one run, and one mistake should give one finding. So a rule first asks the context
whether the elements that it depends on are valid, and keeps silent if they are not. Where the reader could not read a
value it has left a placeholder, about which no rule must complain.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from typing import Any, TypeVar

import osil_schema as schema
from osil_stoch.checks.parts import Part
from osil_stoch.findings.places import Origin, descendants, holder_of
from osil_stoch.findings.rules import Fault

T = TypeVar("T")


class CheckContext:
    """One run of the checks on one document.

    Attributes:
        origin: The document, and the way from its elements to their parents and lines.
        data: Its `instanceData`, or an empty one.
        scales_probabilities: Whether probabilities that miss a sum of 1 by rounding are to be scaled.
        faults: The errors and warnings so far.
        invalid_rows: By the `id` of a `Columns`, its rows that have an error. By the `id` of any other element that
            has an error, {None}.
    """

    def __init__(self, origin: Origin, scales_probabilities: bool) -> None:
        document = origin.document
        assert document is not None
        self.origin = origin
        self.data = document.instance_data or schema.InstanceData()
        self.scales_probabilities = scales_probabilities
        self.faults: list[Fault] = []
        self.invalid_rows: dict[int, set[int | None]] = defaultdict(set)
        self._invalid_subtrees: set[int] = set()

        self._elements_by_class: dict[type, list[Any]] = defaultdict(list)
        for element in descendants(document):
            self._elements_by_class[type(element)].append(element)

        for placeholder in origin.placeholders:
            for element in descendants(placeholder):
                self._mark_invalid(element, None)

    @cached_property
    def main(self) -> Part:
        """The core program, as opposed to those that nodes carry."""
        return Part(self, self.data)

    @property
    def has_errors(self) -> bool:
        """Whether any error has been found."""
        return bool(self.invalid_rows)

    def record(self, fault: Fault) -> None:
        """Add a fault. If it is an error, its element is invalid from now on."""
        self.faults.append(fault)
        if fault.is_error:
            self._mark_invalid(*holder_of(fault.at, fault.row))

    def _mark_invalid(self, at: Any, row: int | None) -> None:
        self.invalid_rows[id(at)].add(row)
        for ancestor, _ in self.origin.lineage(at):
            if id(ancestor) in self._invalid_subtrees:
                break  # So are all above it.
            self._invalid_subtrees.add(id(ancestor))

    def is_valid(self, *elements: Any) -> bool:
        """Return whether no error has been found in or below any of `elements`. None counts as valid."""
        if not self._invalid_subtrees:
            return True
        return not any(id(element) in self._invalid_subtrees for element in elements)

    def is_valid_itself(self, at: Any, row: int | None = None) -> bool:
        """Return whether no error has been found in an element's attributes, its text, or which children it has.

        Errors within those children do not count. With `row`, `at` is a `Columns` and the element is one of its rows.
        """
        holder, row = holder_of(at, row)
        return row not in self.invalid_rows.get(id(holder), ())

    def are_valid_themselves(self, *elements: Any) -> bool:
        """Return whether each of `elements` is valid itself."""
        return not self.has_errors or all(map(self.is_valid_itself, elements))

    def element_classes(self) -> list[type]:
        """Return the classes of the document's elements, except those held in `Columns`."""
        return list(self._elements_by_class)

    def all(self, model: type[T], exactly: bool = False) -> list[T]:
        """Return the elements of a class and, unless `exactly`, of its subclasses, except those held in `Columns`."""
        if exactly:
            return self._elements_by_class[model]
        found: list[T] = []
        for element_class, elements in self._elements_by_class.items():
            if issubclass(element_class, model):
                found += elements
        return found
