"""The fast path: runs of plain elements such as `<el>` go from bytes to columns without passing the XML parser.

A run is first cut out of the text by its spelling alone, and a marker takes its place. When the reader meets the marker
it knows the class. If the run is then not exactly what is expected here, it is parsed in the general way after all.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Sequence
from functools import cache
from typing import Any

from osil_schema._support.datatypes import Integer, Keyword, Number, Text
from osil_schema._support.layout import Layout, Scalar
from osil_stoch.xml.lines import NOT_MARKUP

MARKER = "osilStochRun"
_REST_OF_ELEMENT = rb'(?:[ \t\n]+[A-Za-z]+="[^"<]*")*[ \t\n]*(?:/>|>[^<]*</\1>)'
# Short runs are not worth it. Long ones are cut, so that one odd element sends only its neighbours the slow way.
_RUN = re.compile(
    rb"<(?:((?:[A-Za-z][\w.-]*:)?(?:el|var|con|coef|obj|qTerm|number))%s(?:[ \t\n]*<\1%s){3,9999}|%s)"
    % (_REST_OF_ELEMENT, _REST_OF_ELEMENT, NOT_MARKUP),
    re.DOTALL,
)
_NOT_PLAIN = re.compile(rb"[\x00-\x1f&]")


def lift(text: bytes) -> tuple[bytes, list[tuple[bytes, int, int]]]:
    """`text` with a marker for each run, and each run's tag, start and end."""
    runs: list[tuple[bytes, int, int]] = []

    def mark(found: re.Match[bytes]) -> bytes:
        if found[1] is None:
            return found[0]
        runs.append((found[1], *found.span()))
        return b'<%s %s="%d"/>' % (found[1], MARKER.encode(), len(runs) - 1)

    return (text if MARKER.encode() in text else _RUN.sub(mark, text)), runs


@cache
def _element_pattern(tag: bytes, attributes: tuple[str, ...], has_text: bool) -> re.Pattern[bytes]:
    choices = b"|".join(b'%s="([^"]+)"' % name.encode() for name in attributes)
    start = b"<%s%s[ \t\n]*" % (re.escape(tag), b"(?:[ \t\n]+(?:%s))*" % choices if attributes else b"")
    return re.compile(start + (b">([^<]+)<" if has_text else b"(?:/>|></)"))


def _values(scalar: Scalar, texts: Sequence[bytes]) -> Sequence[Any]:
    """The values of `texts`. Raises ValueError unless the general way would surely give the same."""
    datatype, joined = scalar.datatype, b" ".join(texts)
    if isinstance(datatype, Number | Integer):
        # Within these characters Python's spellings of numbers are those of XML Schema, but for +INF.
        if joined.translate(None, b"0123456789+-.eEINF \t\n") or b"+I" in joined:
            raise ValueError
        numbers: Any = array("d", map(float, texts)) if isinstance(datatype, Number) else array("q", map(int, texts))
        datatype.check(min(numbers))
        datatype.check(max(numbers))
        return numbers  # type: ignore[no-any-return]
    if _NOT_PLAIN.search(joined):
        raise ValueError
    if isinstance(datatype, Text):
        datatype.check(joined.decode())
        return [text.decode() for text in texts]
    if isinstance(datatype, Keyword):
        words = {text: datatype.parse(text.decode()) for text in set(texts)}
        return [words[text] for text in texts]
    raise ValueError


def columns_of(run: bytes, tag: bytes, layout: Layout[Any]) -> tuple[int, dict[str, Sequence[Any]]] | None:
    """The length and the checked columns of a run, or None if it must go the general way."""
    quotes = run.count(b'"')
    scalars = [each for name, each in layout.attributes.items() if quotes and name.encode() + b'="' in run]
    pattern = _element_pattern(tag, tuple(each.tag for each in scalars), layout.text is not None)
    scalars += [layout.text] if layout.text else []
    rows = pattern.findall(run)
    if not scalars or len(rows) != run.count(b"<" + tag) or not layout.required <= {each.name for each in scalars}:
        return None
    columns: dict[str, Sequence[Any]] = {}
    for scalar, texts in zip(scalars, zip(*rows, strict=True) if len(scalars) > 1 else [rows], strict=True):
        given = list(filter(None, texts))
        quotes -= 2 * len(given) if scalar.tag else 0
        if scalar.required and len(given) < len(rows):
            return None
        if not given:
            continue
        try:
            values = _values(scalar, given)
        except (ValueError, OverflowError):
            return None
        remaining = iter(values)
        columns[scalar.name] = (
            values if len(given) == len(rows) else [next(remaining) if each else None for each in texts]
        )
    # A quote that is left over belongs to an attribute that stands twice.
    return None if quotes else (len(rows), columns)
