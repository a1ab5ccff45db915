"""Remembers the file and line behind each element of the document, so that later findings can name them."""

from __future__ import annotations

from typing import Any, TypeVar

from osil_stoch.formats.smps.reading.cards import Deck

Element = TypeVar("Element")


class Places(dict[int, tuple[str | None, Any]]):
    """By the `id` of an element, its file and its line. For `Columns` there is a line for each of its rows."""

    def put(self, element: Element, deck: Deck, line: Any) -> Element:
        """Note where an element comes from, and return it."""
        self[id(element)] = deck.file, line
        return element
