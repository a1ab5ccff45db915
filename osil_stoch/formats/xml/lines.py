"""Finds the line of a start tag in the text itself, since libxml2's own lines are estimates past line 65,535."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

# Comments, CDATA and processing instructions, less their first "<": the only places where a "<" begins no tag.
NOT_MARKUP = rb"!--.*?(?:-->|\Z)|!\[CDATA\[.*?(?:\]\]>|\Z)|\?.*?(?:\?>|\Z)"


class Lines:
    """Finds lines in a well-formed document, at no cost until the first is asked for."""

    def __init__(self, text: bytes) -> None:
        self._text = text

    @cached_property
    def _start_tag_offsets(self) -> NDArray[np.intp]:
        """The offset in the text of the "<" of each start tag."""
        characters = np.frombuffer(self._text, np.uint8)
        offsets = np.flatnonzero(characters[:-1] == ord("<"))
        is_end_tag = characters[offsets + 1] == ord("/")
        offsets = offsets[~is_end_tag]

        # The edges are start, end, start, end, ... So an offset is within a span if an odd number are at or before it.
        edges: list[int] = []
        for not_markup in re.finditer(b"<(?:%s)" % NOT_MARKUP, self._text, re.DOTALL):
            edges += not_markup.span()
        is_markup = np.searchsorted(edges, offsets, side="right") % 2 == 0
        return np.compress(is_markup, offsets)

    def __call__(self, ordinal: int) -> int:
        """Return the line of a start tag. Ordinals count the start tags from 0, and lines count from 1."""
        return self._text.count(b"\n", 0, self._start_tag_offsets[ordinal]) + 1

    def column(self, ordinal: int) -> int:
        """Return the column of the "<" of a start tag, in characters from 1."""
        offset = self._start_tag_offsets[ordinal]
        line_start = self._text.rfind(b"\n", 0, offset) + 1
        return len(self._text[line_start:offset].decode()) + 1
