"""The line of each start tag. libxml2's own are estimates past line 65,535."""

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
    def _starts(self) -> NDArray[np.intp]:
        characters = np.frombuffer(self._text, np.uint8)
        starts = np.flatnonzero(characters[:-1] == ord("<"))
        starts = starts[characters[starts + 1] != ord("/")]
        skipped = [
            edge for found in re.finditer(b"<(?:%s)" % NOT_MARKUP, self._text, re.DOTALL) for edge in found.span()
        ]
        return np.compress(np.searchsorted(skipped, starts, side="right") % 2 == 0, starts)

    def __call__(self, ordinal: int) -> int:
        return self._text.count(b"\n", 0, self._starts[ordinal]) + 1
