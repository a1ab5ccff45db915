"""From an element of a document to its path and its line."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from osil_schema import Columns, Osil
from osil_stoch.binding.datatypes import Number
from osil_stoch.binding.layout import layout_of
from osil_stoch.binding.model import Model, homes_of
from osil_stoch.findings.finding import Finding, OsilError
from osil_stoch.findings.rules import Fault, Refusal

SHOWN_OF_ONE_RULE = 10
_LONGEST_VALUE = 200
spell = Number().spell


def children(element: Model) -> Iterator[tuple[str, Any]]:
    """Each child element with its step in a path. `Columns` count as one child, and have no position."""
    values = element.__dict__
    for child in layout_of(type(element)).children:
        held = values[child.name]
        if isinstance(held, list):
            seen: Counter[str] = Counter()
            for item in held:
                if isinstance(item, Model) and (not child.family or hasattr(item, "tag")):
                    tag = child.tag_of(item)
                    seen[tag] += 1
                    yield f"{tag}[{seen[tag]}]", item
        elif isinstance(held, Model | Columns):
            yield child.tag_of(held), held


@cache
def _nested(model: type) -> list[tuple[str, bool]]:
    """From last to first, the fields that hold objects, and whether each is a list."""
    fields = reversed(layout_of(model).children)
    return [(child.name, child.is_list) for child in fields if not child.as_columns and not child.is_simple]


def descendants(element: Model) -> Iterator[Any]:
    """`element` and all below it, in document order, except those held in `Columns`."""
    waiting = [element]
    while waiting:
        current = waiting.pop()
        yield current
        values = current.__dict__
        for name, is_list in _nested(type(current)):
            if (held := values[name]) is not None:
                waiting += held[::-1] if is_list else (held,)


def holder_of(at: Any, row: int | None) -> tuple[Any, int | None]:
    """An element that was taken from `Columns` has its place there."""
    homes = homes_of(at) if isinstance(at, Model) else None
    return (homes[0].columns, homes[0].position) if homes else (at, row)


def _renumbered(state: dict[str, Any], numbers: Mapping[int, int]) -> dict[str, Any]:
    """Return the fields of an `Origin` with other numbers for its elements. Those that have none are left out."""
    start_tags = array("q")
    for element, row, position in np.asarray(state["start_tags"], np.int64).reshape(-1, 3).tolist():
        if element in numbers:
            start_tags.extend((numbers[element], row, position))
    written = {numbers[element]: place for element, place in state["written"].items() if element in numbers}
    return state | {"start_tags": start_tags, "written": written}


@dataclass(eq=False)
class Origin:
    """A document and where it came from.

    `start_tags` has three numbers for each element: its `id`, 0, and its position among the start tags of the file.
    For `Columns` the second is a row, which the next rows follow. `line_of` turns a position into a line.
    A document that was not XML has `written` instead: by `id`, a file and a line, or a line for each row.
    If it is not `readable`, the document is missing or too broken for any rule on its meaning.
    `placeholders` are the elements that the reader made up in place of missing ones.
    """

    document: Osil | None = None
    file: str | None = None
    start_tags: Sequence[int] = ()
    line_of: Callable[[int], int] | None = None
    written: Mapping[int, tuple[str | None, Any]] = field(default_factory=dict)
    readable: bool = True
    placeholders: list[Any] = field(default_factory=list)

    def __getstate__(self) -> tuple[list[Any], dict[str, Any]]:
        """An `id` means nothing in another process, so each is replaced by a position in the list of all elements.

        That list has children before their parents, so that pickle does not recurse however deep the document is.
        """
        elements: list[Any] = []
        for element in descendants(self.document) if self.document is not None else ():
            elements.append(element)
            elements += [held for held in vars(element).values() if isinstance(held, Columns)]
        elements.reverse()
        state = {each.name: getattr(self, each.name) for each in fields(self)}
        return elements, _renumbered(state, {id(element): position for position, element in enumerate(elements)})

    def __setstate__(self, pickled: tuple[list[Any], dict[str, Any]]) -> None:
        elements, state = pickled
        vars(self).update(_renumbered(state, {position: id(element) for position, element in enumerate(elements)}))

    @cached_property
    def _parents(self) -> dict[int, tuple[Any, str]]:
        parents: dict[int, tuple[Any, str]] = {id(self.document): (None, "osil")}
        waiting: list[Any] = [self.document] if self.document is not None else []
        while waiting:
            parent = waiting.pop()
            for step, child in children(parent):
                if id(child) not in parents:
                    parents[id(child)] = parent, step
                    if isinstance(child, Model):
                        waiting.append(child)
        return parents

    def lineage(self, at: Any) -> Iterator[tuple[Any, str]]:
        """`at` and each element above it, with their steps."""
        while at is not None and id(at) in self._parents:
            parent, step = self._parents[id(at)]
            yield at, step
            at = parent

    def _line(self, fault: Fault, at: Any, row: int | None) -> int | None:
        if fault.line is not None or self.line_of is None:
            return fault.line
        if fault.ordinal is not None:
            return self.line_of(fault.ordinal)
        owners, rows, positions = np.asarray(self.start_tags, np.int64).reshape(-1, 3).T
        found = np.flatnonzero((owners == id(at)) & (rows <= (row or 0)))
        return self.line_of(int(positions[found[-1]] - rows[found[-1]]) + (row or 0)) if len(found) else None

    def finding(self, fault: Fault) -> Finding:
        assert fault.rule is not None
        at, row = holder_of(fault.at, fault.row)
        path = "/" + "/".join(reversed([step for _, step in self.lineage(at)]))
        path += (f"[{row + 1}]" if row is not None else "") + (f"/{fault.step}" if fault.step else "")
        file, line = next(
            (self.written[id(each)] for each, _ in self.lineage(at) if id(each) in self.written), (None, None)
        )
        line = self._line(fault, at, row) if line is None else line if isinstance(line, int) else int(line[row or 0])
        value = spell(fault.value) if isinstance(fault.value, float) else fault.value
        return Finding(
            code=fault.rule.code,
            severity=fault.rule.severity,
            message=fault.message,
            help=fault.help,
            file=fault.file or file or self.file,
            line=line,
            path=path,
            value=None if value is None else str(value)[:_LONGEST_VALUE],
        )

    def findings(self, faults: Iterable[Fault]) -> list[Finding]:
        """The faults in order of their lines. Past the first few of one rule, one finding stands for the rest."""
        seen: Counter[object] = Counter()
        shown: list[tuple[Fault, int]] = []
        for fault in faults:
            seen[fault.rule] += 1
            if seen[fault.rule] <= SHOWN_OF_ONE_RULE:
                shown.append((fault, seen[fault.rule]))
        findings = []
        for fault, number in shown:
            rest = seen[fault.rule] - number if number == SHOWN_OF_ONE_RULE else 0
            summary = f" (and {rest:,} more of this kind)" if rest else ""
            findings.append(self.finding(replace(fault, message=fault.message + summary)))
        return sorted(findings, key=lambda finding: (finding.file or "", finding.line or 0))

    @contextmanager
    def refusals(self) -> Iterator[None]:
        """Raises a `Refusal` from within as an `OsilError`, with its place."""
        try:
            yield
        except Refusal as refusal:
            raise OsilError(self.findings(refusal.faults)) from None
