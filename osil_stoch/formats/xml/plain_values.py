"""The fast path's conversion of many texts of one simple type at once.

Each function gives exactly the values that the XML parser and `Datatype.parse` would, or raises `NotPlain`. It may
raise that for valid texts too, which costs only time.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import MutableSequence, Sequence
from typing import Any

import numpy as np
from pydantic_core import from_json

from osil_stoch.binding.datatypes import Datatype, Integer, Keyword, Number, Text

_LONGEST_INTEGER = 100
_NUMBER_CHARACTERS = b"0123456789+-.eEINF \t\n"
_NEGATIVE_ZERO = re.compile(rb"-0(?![.0-9])")
# What the XML parser would change or reject in a text: a control character, any other entity than these five, "]]>".
_NOT_PLAIN_TEXT = re.compile(rb"[\x00-\x1f]|&(?!(?:amp|lt|gt|quot|apos);)|]]>")
# The ampersand is last, so that "&amp;lt;" becomes "&lt;" and stays so.
_ENTITIES = (("&lt;", "<"), ("&gt;", ">"), ("&quot;", '"'), ("&apos;", "'"), ("&amp;", "&"))


class NotPlain(Exception):
    """The fast path cannot vouch for these elements, so they must go the general way."""


def plain_values(texts: Sequence[bytes], datatype: Datatype) -> MutableSequence[Any]:
    """Return the checked value of each text, as it stands in the file. There must be at least one."""
    if isinstance(datatype, Number | Integer):
        return plain_numbers(b",".join(texts), len(texts), datatype)
    try:
        if isinstance(datatype, Text):
            return _strings(texts, datatype)
        if isinstance(datatype, Keyword):
            words = {text: datatype.parse(text.decode()) for text in set(texts)}
            return list(map(words.__getitem__, texts))
    except ValueError:
        raise NotPlain from None
    raise NotPlain


def plain_numbers(joined: bytes, count: int, datatype: Number | Integer) -> array[Any]:
    """Return the checked values of `count` numbers that have commas between them."""
    # Within these characters Python's spellings of numbers are those of XML Schema, but for +INF.
    other_characters = joined.translate(None, _NUMBER_CHARACTERS)
    if other_characters != b"," * (count - 1) or b"+I" in joined:
        raise NotPlain
    type_code = "d" if isinstance(datatype, Number) else "q"
    try:
        numbers = _parsed_as_json(joined, type_code)
        if numbers is None or len(numbers) != count:
            numbers = _parsed_one_by_one(joined, type_code)
        # The facets are an interval, so its two extremes vouch for the whole column.
        view = np.frombuffer(numbers, type_code)
        datatype.check(view.min())
        datatype.check(view.max())
    except (ValueError, OverflowError):
        raise NotPlain from None
    return numbers


def _parsed_as_json(joined: bytes, type_code: str) -> array[Any] | None:
    """Return the numbers if all are spelt as in JSON. Most are, and its parser is twice as fast as Python's."""
    # To that parser -0 is an integer, which has no sign.
    if _NEGATIVE_ZERO.search(joined):
        return None
    try:
        return array(type_code, from_json(b"[%s]" % joined))
    except (ValueError, TypeError, OverflowError):
        return None


def _parsed_one_by_one(joined: bytes, type_code: str) -> array[Any]:
    texts = joined.split(b",")
    if type_code == "d":
        return array(type_code, map(float, texts))
    if max(map(len, texts)) > _LONGEST_INTEGER:
        raise NotPlain
    return array(type_code, map(int, texts))


def _strings(texts: Sequence[bytes], datatype: Text) -> list[str]:
    if _NOT_PLAIN_TEXT.search(b" ".join(texts)):
        raise NotPlain
    # No text has a line feed, so all can be decoded as one, and split again.
    whole = datatype.check(b"\n".join(texts).decode())
    if "&" in whole:
        for entity, character in _ENTITIES:
            whole = whole.replace(entity, character)
    return whole.split("\n")
