"""From an element of a document to its path and its line."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from osil_schema import Columns, Osil
from osil_schema._support.datatypes import Number
from osil_schema._support.layout import layout_of
from osil_schema._support.model import Model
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


def descendants(element: Model) -> Iterator[Any]:
    """`element` and all below it, in document order, except those held in `Columns`."""
    waiting = [element]
    while waiting:
        current = waiting.pop()
        yield current
        for child in reversed(layout_of(type(current)).children):
            held = current.__dict__[child.name]
            if held is None or child.as_columns or child.is_simple:
                continue
            waiting.extend(held[::-1] if child.is_list else (held,))


def holder_of(at: Any, row: int | None) -> tuple[Any, int | None]:
    """An element that was taken from `Columns` has its place there."""
    homes = at._homes() if isinstance(at, Model) else None
    return homes[0] if homes else (at, row)


@dataclass(eq=False)
class Origin:
    """A document and where it came from.

    `ordinals` gives, by `id`, each element's position among the start tags of the file. For `Columns` it gives pairs:
    a row, and the position of that row, which the next rows follow. `line_of` turns a position into a line.
    A document that was not XML has `written` instead: by `id`, a file and a line, or a line for each row.
    If it is not `readable`, the document is missing or too broken for any rule on its meaning.
    `stand_ins` are the elements that the reader made up in place of missing ones.
    """

    document: Osil | None = None
    file: str | None = None
    ordinals: dict[int, Any] = field(default_factory=dict)
    line_of: Callable[[int], int] | None = None
    written: Mapping[int, tuple[str | None, Any]] = field(default_factory=dict)
    readable: bool = True
    stand_ins: list[Any] = field(default_factory=list)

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
        ordinal = self.ordinals.get(id(at)) if fault.ordinal is None else fault.ordinal
        if isinstance(ordinal, list):
            first, ordinal = ordinal[bisect_right(ordinal, row or 0, key=lambda pair: pair[0]) - 1]
            ordinal += (row or 0) - first
        return None if ordinal is None else self.line_of(ordinal)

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
