"""From the text of many plain elements of one class to their columns."""

from __future__ import annotations

import re
from array import array
from collections.abc import MutableSequence, Sequence
from contextlib import suppress
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np
from pydantic_core import from_json

from osil_stoch.binding.datatypes import Datatype, Integer, Keyword, Number, Text
from osil_stoch.binding.layout import Layout, Scalar

Stored = dict[str, MutableSequence[Any]]
_LONGEST_INTEGER = 100
_NOT_PLAIN = re.compile(rb"[\x00-\x1f]|&(?!(?:amp|lt|gt|quot|apos);)|]]>")
_ENTITIES = (("&lt;", "<"), ("&gt;", ">"), ("&quot;", '"'), ("&apos;", "'"), ("&amp;", "&"))
_NEGATIVE_ZERO = re.compile(rb"-0(?![.0-9])")


@cache
def _element_pattern(tag: bytes, attributes: tuple[str, ...], has_text: bool, quote: bytes) -> re.Pattern[bytes]:
    choices = b"|".join(b"%s=%s([^<%s]++)%s" % (name.encode(), quote, quote, quote) for name in attributes)
    start = b"<%s%s[ \t\n]*+" % (re.escape(tag), b"(?:[ \t\n]++(?:%s))*" % choices if attributes else b"")
    return re.compile(start + (b">([^<]++)<" if has_text else b"(?:/>|></)"))


def _numbers(joined: bytes, count: int, datatype: Number | Integer) -> array[Any]:
    """`joined` has commas between the numbers."""
    code, spelt = ("d", float) if isinstance(datatype, Number) else ("q", int)
    # Within these characters Python's spellings of numbers are those of XML Schema, but for +INF.
    others = joined.translate(None, b"0123456789+-.eEINF \t\n")
    if others != b"," * (count - 1) or b"+I" in joined:
        raise ValueError
    numbers: array[Any] | None = None
    # Most numbers are spelt as in JSON, whose parser is twice as fast. To it -0 is an integer, which has no sign.
    if not _NEGATIVE_ZERO.search(joined):
        with suppress(ValueError, TypeError, OverflowError):
            numbers = array(code, from_json(b"[%s]" % joined))
    if numbers is None or len(numbers) != count:
        texts = joined.split(b",")
        if spelt is int and max(map(len, texts)) > _LONGEST_INTEGER:
            raise ValueError
        numbers = array(code, map(spelt, texts))
    held = np.frombuffer(numbers, code)
    datatype.check(held.min())
    datatype.check(held.max())
    return numbers


def _texts(texts: Sequence[bytes], datatype: Datatype) -> list[str]:
    if _NOT_PLAIN.search(b" ".join(texts)):
        raise ValueError
    whole = datatype.check(b"\n".join(texts).decode())
    for entity, character in _ENTITIES if "&" in whole else ():
        whole = whole.replace(entity, character)
    return list(whole.split("\n"))


def _values(texts: Sequence[bytes], datatype: Datatype) -> MutableSequence[Any]:
    """Raises ValueError unless the general way would surely give the same."""
    if isinstance(datatype, Number | Integer):
        return _numbers(b",".join(texts), len(texts), datatype)
    if isinstance(datatype, Text):
        return _texts(texts, datatype)
    if isinstance(datatype, Keyword):
        words = {text: datatype.parse(text.decode()) for text in set(texts)}
        return list(map(words.__getitem__, texts))
    raise ValueError


def _column(scalar: Scalar, texts: Sequence[bytes]) -> MutableSequence[Any]:
    """As `Columns` holds it. An empty text stands for an attribute that is absent."""
    if all(texts):
        values = _values(texts, scalar.datatype)
        return values if scalar.required else list(values)
    if scalar.required:
        raise ValueError
    given = list(filter(None, texts))
    remaining = iter(_values(given, scalar.datatype) if given else ())
    return [next(remaining) if text else None for text in texts]


def _by_pattern(text: bytes, tag: bytes, count: int, layout: Layout[Any]) -> Stored | None:
    quote = b'"' if b'"' in text else b"'"
    quotes = text.count(quote) if quote in text else 0
    scalars = [each for name, each in layout.attributes.items() if quotes and name.encode() + b"=" + quote in text]
    pattern = _element_pattern(tag, tuple(each.tag for each in scalars), layout.text is not None, quote)
    scalars += [layout.text] if layout.text else []
    rows = pattern.findall(text)
    if not scalars or len(rows) != count or not layout.required <= {each.name for each in scalars}:
        return None
    columns = {}
    for scalar, texts in zip(scalars, zip(*rows, strict=True) if len(scalars) > 1 else [rows], strict=True):
        try:
            columns[scalar.name] = _column(scalar, texts)
        except (ValueError, OverflowError):
            return None
        quotes -= 2 * (count - texts.count(b"")) if scalar.tag else 0
    # A quote that is left over belongs to an attribute that stands twice.
    return None if quotes else columns


def _vector(text: bytes, tag: bytes, count: int, layout: Layout[Any]) -> Stored | None:
    """Elements with one number each, evenly spaced, of which few have attributes. No object is made for the others."""
    opening, closing, scalar = b"<%s>" % tag, b"</%s>" % tag, layout.text
    if scalar is None or not isinstance(scalar.datatype, Number | Integer) or layout.required != {scalar.name}:
        return None
    if 4 * text.count(b"=") > count:
        return None
    pieces = re.split(b"<%s[ \t\n]([^>]*+)>" % re.escape(tag), text) if b"=" in text else [text]
    bare, attributes = opening.join(pieces[::2]), pieces[1::2]
    end = bare.find(closing)
    between = bare[end : bare.find(opening, end)] if count > 1 else closing
    if between.rstrip(b" \t\n") != closing or not (bare.startswith(opening) and bare.endswith(closing)) or b"," in bare:
        return None
    try:
        joined = bare[len(opening) : -len(closing)].replace(between + opening, b",")
        columns: Stored = {scalar.name: _numbers(joined, count, scalar.datatype)}
    except (ValueError, OverflowError):
        return None
    if not attributes:
        return columns
    alone = b"".join([b"<%s %s>0%s" % (tag, each, closing) for each in attributes])
    if (few := _by_pattern(alone, tag, len(attributes), layout)) is None:
        return None
    rows = list(accumulate(piece.count(opening) + 1 for piece in pieces[:-1:2]))
    for name in few.keys() - columns.keys():
        columns[name] = [None] * count
        for row, value in zip(rows, few[name], strict=True):
            columns[name][row - 1] = value
    return columns


def columns_of(text: bytes, tag: bytes, count: int, layout: Layout[Any]) -> Stored | None:
    """The checked columns of `count` elements, or None if they must go the general way."""
    return _vector(text, tag, count, layout) or _by_pattern(text, tag, count, layout)
