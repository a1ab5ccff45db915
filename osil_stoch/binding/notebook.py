"""Tables for notebooks."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape


def table(rows: Iterable[Iterable[object]], head: Iterable[str] = ()) -> str:
    """Return an HTML table, with a row of headings if `head` is given. None gives an empty cell."""
    heading = _row("th", head) if head else ""
    body = "".join(_row("td", cells) for cells in rows)
    return f"<table>{heading}{body}</table>"


def _row(tag: str, cells: Iterable[object]) -> str:
    texts = ["" if cell is None else escape(str(cell)) for cell in cells]
    content = "".join(f'<{tag} style="text-align: left">{text}</{tag}>' for text in texts)
    return f"<tr>{content}</tr>"
