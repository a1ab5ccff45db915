"""Writes a document as XML: indented, in the default namespace, with only what was set.

The text is made in pieces, so that a large file is never held whole. `Columns` are spelt a column at a time, and make
no object for an element.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic_core import to_json

from osil_schema import Columns, Osil
from osil_stoch.binding.columns import store_of
from osil_stoch.binding.datatypes import Integer, Number, Text
from osil_stoch.binding.layout import Child, Scalar, layout_of

_ROWS_AT_ONCE = 20_000
# Past this the blanks alone would grow with the square of the depth.
_WIDEST_INDENT = 80
# A parser turns a carriage return into a line feed, and in an attribute all white space into blanks.
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTE = _IN_TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
_SPECIAL = re.compile('[&<>"\r\n\t]')


def xml_text(document: Osil) -> Iterator[str]:
    """Yield the XML of a document that is valid under the schema, piece by piece."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    # A stack of generators takes the place of recursion, so that any depth will do.
    open_elements = [_element(document, "osil", "")]
    while open_elements:
        piece = next(open_elements[-1], None)
        if piece is None:
            open_elements.pop()
        elif isinstance(piece, str):
            yield piece
        else:
            open_elements.append(piece)


def _element(instance: Any, tag: str, indent: str) -> Iterator[Any]:
    """Yield the text of one element, with a generator like this one in place of each child element."""
    layout = layout_of(type(instance))
    start_tag = f"{indent}<{tag}"
    if not indent:  # Only the root has none.
        start_tag += f' xmlns="{Osil.Meta.namespace}"'
    text = ""
    for scalar, value in layout.given(instance):
        if scalar.tag:
            start_tag += f' {scalar.tag}="{_spell(scalar, value)}"'
        else:
            text = _spell(scalar, value)

    filled = _filled_fields(instance, layout.children)
    if not filled:
        yield f"{start_tag}>{text}</{tag}>\n" if text else f"{start_tag}/>\n"
        return

    yield start_tag + ">\n"
    child_indent = indent + "  " if len(indent) < _WIDEST_INDENT else indent
    for child, items in filled:
        if child.as_columns:
            yield from _rows(items, child.tag_of(None), child_indent)
            continue
        for item in items:
            child_tag = child.tag_of(item)
            if child.is_simple:
                child_text = child.types[child_tag].spell(item).translate(_IN_TEXT)
                yield f"{child_indent}<{child_tag}>{child_text}</{child_tag}>\n"
            else:
                yield _element(item, child_tag, child_indent)
    yield f"{indent}</{tag}>\n"


def _filled_fields(instance: Any, children: list[Child]) -> list[tuple[Child, Any]]:
    """Return each child field that holds something, with a sequence of what it holds."""
    values = instance.__dict__
    filled = []
    for child in children:
        held = values[child.name]
        if held is None:
            continue
        if not child.is_list:
            filled.append((child, (held,)))
        elif len(held):
            filled.append((child, held))
    return filled


def _rows(columns: Columns[Any], tag: str, indent: str) -> Iterator[str]:
    """Yield the text of the elements in `columns`, many rows at a time."""
    store = store_of(columns)
    layout = store.layout
    stored = store.columns
    for start in range(0, store.length, _ROWS_AT_ONCE):
        stop = min(start + _ROWS_AT_ONCE, store.length)
        count = stop - start

        # A row is made of parts: "<el", each attribute, ">", the text, "</el>". `parts` has the shape (parts, count).
        parts = [[f"{indent}<{tag}"] * count]
        for scalar in layout.attributes.values():
            if scalar.name in stored:
                parts.append(_spell_column(scalar, stored[scalar.name][start:stop]))
        if layout.text is not None and layout.text.name in stored:
            parts.append([">"] * count)
            parts.append(_spell_column(layout.text, stored[layout.text.name][start:stop]))
            parts.append([f"</{tag}>\n"] * count)
        else:
            parts.append(["/>\n"] * count)

        # Slices put the parts in order of their rows, with no loop in Python over the rows.
        in_row_order = [""] * (count * len(parts))
        for position, part in enumerate(parts):
            in_row_order[position :: len(parts)] = part
        # An element whose optional text is not set is written as an empty one.
        yield "".join(in_row_order).replace(f"></{tag}>", "/>")


def _spell_column(scalar: Scalar, values: Sequence[Any]) -> list[str]:
    """Return what each row writes for one field: its attribute with a blank before it, its text, or nothing."""
    before = f' {scalar.tag}="' if scalar.tag else ""
    after = '"' if scalar.tag else ""
    is_all_numbers = isinstance(scalar.datatype, Number | Integer) and (scalar.required or None not in values)
    if not is_all_numbers:
        return ["" if value is None else f"{before}{_spell(scalar, value)}{after}" for value in values]
    joined = _spell_numbers(values)
    if scalar.tag:
        joined = before + joined.replace(",", f"{after},{before}")
    # What follows the last comma belongs to no row.
    return joined.split(",")[:-1]


def _spell_numbers(values: Sequence[Any]) -> str:
    """Return the numbers as `Number.spell` gives them, in one text with a comma after each."""
    # pydantic finds the same shortest digits as repr, much faster. They differ only on when to write an exponent, and
    # on infinity, whose spelling has an "n".
    joined = to_json(list(values)).decode()[1:-1] + ","
    if "e" in joined or "n" in joined or "0.0000" in joined:
        joined = ",".join(map(repr, values)).replace("inf", "INF") + ","
    return joined.replace(".0,", ",")


def _spell(scalar: Scalar, value: Any) -> str:
    """Return the text of one value, escaped so that it may stand in an attribute or as an element's text."""
    text = scalar.datatype.spell(value)
    if isinstance(scalar.datatype, Text) and _SPECIAL.search(text):
        return text.translate(_IN_ATTRIBUTE)
    return text
