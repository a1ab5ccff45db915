"""The fast path: runs of plain elements such as `<el>` go from bytes to columns without passing the XML parser.

A run is first cut out of the text by its spelling alone, and a marker takes its place. When the binder meets the marker
it knows the class. If the run is then not exactly what is expected, it is parsed in the general way after all.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from osil_stoch.binding.layout import Layout
from osil_stoch.formats.xml.lines import NOT_MARKUP
from osil_stoch.formats.xml.plain import Stored, columns_of

MARKER = "osilStochRun"
_REST_OF_ELEMENT = rb"(?:>[^<]*+</\1>|[ \t\n/][^<>]*+>(?:(?<=/>)|[^<]*+</\1>))"
# Long runs are cut, so that one odd element sends only its neighbours the slow way.
_RUN = re.compile(
    rb"<(?:((?:[A-Za-z][\w.-]*+:)?(?:el|var|con|coef|obj|qTerm|number))%s(?:[ \t\n]*+<\1%s){0,9999}+|%s)"
    % (_REST_OF_ELEMENT, _REST_OF_ELEMENT, NOT_MARKUP),
    re.DOTALL,
)
_FEWEST_EMPTY = 4
_BATCH_BYTES = 50_000


@dataclass(slots=True)
class _Batch:
    """Short runs of one tag are converted together, since each conversion has a fixed cost."""

    tag: bytes
    spans: list[tuple[int, int]] = field(default_factory=list)
    size: int = 0
    rows: int = 0
    converted: dict[type, Stored | None] = field(default_factory=dict)


class Runs:
    """`skeleton` is `text` with a marker for each run. The marker's attribute gives the number of the run."""

    def __init__(self, text: bytes, lifting: bool) -> None:
        self._text = text
        self._runs: list[tuple[_Batch, int, int, int]] = []
        self._filling: dict[bytes, _Batch] = {}
        self.skeleton = _RUN.sub(self._marker, text) if lifting and MARKER.encode() not in text else text

    def __len__(self) -> int:
        return len(self._runs)

    def _marker(self, found: re.Match[bytes]) -> bytes:
        run, tag = found.group(0, 1)
        if tag is None:
            return run
        rows = run.count(b"<" + tag)
        if rows < _FEWEST_EMPTY and run.endswith(b"/>"):  # Mostly operands, which are not held in columns.
            return run
        batch = self._filling.get(tag)
        if batch is None or batch.size + len(run) > _BATCH_BYTES:
            batch = self._filling[tag] = _Batch(tag)
        self._runs.append((batch, len(batch.spans), batch.rows, batch.rows + rows))
        batch.spans.append(found.span())
        batch.size += len(run)
        batch.rows += rows
        return b'<%s osilStochRun="%d"/>' % (tag, len(self._runs) - 1)

    def text_of(self, number: int) -> bytes:
        batch, position, _, _ = self._runs[number]
        return self._text[slice(*batch.spans[position])]

    def columns(self, number: int, layout: Layout[Any]) -> tuple[int, Stored] | None:
        """The length and the checked columns of a run, which are the caller's to keep. None if it is not plain."""
        batch, _, start, stop = self._runs[number]
        if len(batch.spans) > 1:
            if layout.model not in batch.converted:
                text = b"".join([self._text[begin:end] for begin, end in batch.spans])
                batch.converted[layout.model] = columns_of(text, batch.tag, batch.rows, layout)
            if whole := batch.converted[layout.model]:
                return stop - start, {name: column[start:stop] for name, column in whole.items()}
        alone = columns_of(self.text_of(number), batch.tag, stop - start, layout)
        return (stop - start, alone) if alone else None
