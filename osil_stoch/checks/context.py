"""The document under check, and what is known so far to be wrong with it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar
from weakref import proxy

import numpy as np

import osil_schema as schema
from osil_stoch.findings.finding import Severity, counted, quoted
from osil_stoch.findings.places import Origin, descendants, holder_of
from osil_stoch.findings.rules import Fault, Rule
from osil_stoch.model.arrays import Flags, Ints, total
from osil_stoch.model.core import Core, build_core
from osil_stoch.model.vectors import written_row

T = TypeVar("T")


class Subject:
    """Rules ask here whether what they depend on is free of errors. That is how one fault gives one finding."""

    def __init__(self, origin: Origin, scales: bool) -> None:
        assert origin.document is not None
        self.origin, self.document = origin, origin.document
        self.scales = scales
        self.data = self.document.instance_data or schema.InstanceData()
        self.faults: list[Fault] = []
        self.wrong_rows: dict[int, set[int | None]] = defaultdict(set)
        self._unsound: set[int] = set()
        self._by_type: dict[type, list[Any]] = defaultdict(list)
        for element in descendants(self.document):
            self._by_type[type(element)].append(element)
        for element in (each for placeholder in origin.placeholders for each in descendants(placeholder)):
            self._mark(element, None)

    def note(self, fault: Fault) -> None:
        self.faults.append(fault)
        if fault.is_error:
            self._mark(*holder_of(fault.at, fault.row))

    def _mark(self, at: Any, row: int | None) -> None:
        self.wrong_rows[id(at)].add(row)
        for each, _ in self.origin.lineage(at):
            if id(each) in self._unsound:
                break
            self._unsound.add(id(each))

    @property
    def has_errors(self) -> bool:
        return bool(self.wrong_rows)

    def sound(self, *elements: Any) -> bool:
        """Whether no error has been found in or below any of `elements`."""
        return not self._unsound or not any(id(each) in self._unsound for each in elements)

    def clean(self, at: Any, row: int | None = None) -> bool:
        """Whether no error has been found in an element itself: its attributes, its text, and which children it has."""
        at, row = holder_of(at, row)
        return row not in self.wrong_rows.get(id(at), ())

    def models(self) -> list[type]:
        """The classes of all elements that are not held in columns."""
        return list(self._by_type)

    def all(self, model: type[T], exactly: bool = False) -> list[T]:
        """Every such element of a class and, unless `exactly`, of its subclasses."""
        if exactly:
            return self._by_type[model]
        return [each for kind, elements in self._by_type.items() if issubclass(kind, model) for each in elements]

    @cached_property
    def main(self) -> Part:
        return Part(self, self.data)


@dataclass(frozen=True)
class Extent:
    """How many variables, rows or objectives there are. If a list and its count disagree, only `most` is known."""

    noun: str
    count: int | None = None
    most: int | None = None
    owner: str = "program"

    def after(self, others: int | None) -> Extent:
        """These and `others` together."""
        count, most = (None if size is None or others is None else size + others for size in (self.count, self.most))
        return Extent(self.noun, count, most)

    def beyond(self, positions: Ints) -> Flags:
        return (positions < 0) | (positions >= (np.inf if self.most is None else self.most))

    def lacks(self, index: int) -> tuple[str, str]:
        """The message and the help for an `index` that is beyond it."""
        most = self.most or 0
        valid = f"from -1 to {-most}" if self.noun == "objective" else f"from 0 to {most - 1}"
        remedy = f"use an index {valid}" if most else f"declare the {self.noun} first"
        return f"there is no {self.noun} {index}: the {self.owner} has {counted(most, self.noun)}", remedy


class Part:
    """One deterministic program within the document: the core, or that of a node."""

    def __init__(self, subject: Subject, data: schema.InstanceData, first_column: int | None = 0) -> None:
        self.subject: Subject = proxy(subject)  # A cycle would keep the document alive until Python's collector ran.
        self.data, self.first_column = data, first_column
        self.variables = self._extent("variable", data.variables, "var")
        self.rows = self._extent("row", data.constraints, "con")
        self.objectives = self._extent("objective", data.objectives, "obj")
        self.columns = self.variables.after(first_column)

    def _extent(self, noun: str, section: Any, tag: str) -> Extent:
        if section is None:  # It may only be misspelt.
            return Extent(noun, 0, 0) if self.subject.clean(self.data) else Extent(noun)
        declared = getattr(section, "number_of_constraints" if noun == "row" else f"number_of_{noun}s")
        actual = listed_count(getattr(section, tag))
        if declared == actual:
            return Extent(noun, actual, actual)
        return Extent(noun, None, max(declared, actual)) if self.subject.clean(section) else Extent(noun)

    def row_extent(self, row: int) -> Extent:
        return self.rows if row >= 0 else self.objectives

    def rows_beyond(self, rows: Ints) -> Flags:
        """Which of these indices, of rows or of objectives, name neither."""
        return np.where(rows < 0, self.objectives.beyond(~rows), self.rows.beyond(rows))

    def describe(self, noun: str, position: int) -> str:
        """As `Names.describe`, for rules that run before there is a `Core`."""
        section: Any = self.data.variables if noun == "variable" else self.data.constraints
        entries = section.var if noun == "variable" else section.con
        name = entries[written_row(entries, position)].name
        index = position + (self.first_column or 0) if noun == "variable" else position
        return f"{noun} {index}" + (f" {quoted(name)}" if name else "")

    @cached_property
    def expressions(self) -> list[tuple[schema.Formula, list[Any]]]:
        """Each element that holds an expression of this program, with itself and all that is below it."""
        sections: list[Any] = [self.data.nonlinear_expressions, self.data.user_functions]
        if information := self.data.stochastic_information:
            sections += [information.event_tree and information.event_tree.implicit_tree, information.soft_constraints]
        found: list[tuple[schema.Formula, list[Any]]] = []
        for each in (each for section in sections if section for each in descendants(section)):
            if isinstance(each, schema.Formula):
                found.append((each, [each]))
            elif isinstance(each, schema.Expression):
                found[-1][1].append(each)
        return found

    @cached_property
    def core(self) -> Core | None:
        """Without the sections that have errors; None if its dimensions are in doubt. Ask only after the core's
        rules."""
        if None in (self.variables.count, self.rows.count, self.objectives.count, self.first_column):
            return None
        return build_core(self.data, self.subject.sound, self.first_column or 0)


def listed_count(entries: Any) -> int:
    """The length of any list of elements, with `mult` expanded."""
    if isinstance(entries, schema.Columns):
        return total(entries)
    return sum(each.__dict__.get("mult", 1) for each in entries)


@dataclass(frozen=True)
class Check:
    """A rule and the function that finds its faults."""

    rule: Rule
    find: Callable[[Any], Iterable[Fault]]

    def __call__(self, subject: Any) -> Iterator[Fault]:
        return (fault if fault.rule else self.rule.claim(fault) for fault in self.find(subject))


def rule(
    code: str, title: str, *, wrong: str, right: str, severity: Severity = "error"
) -> Callable[[Callable[[Any], Iterable[Fault]]], Check]:
    """Makes a function a rule. Its docstring is the rule's explanation."""
    return lambda find: Check(Rule(code, title, find.__doc__ or "", wrong, right, severity), find)
