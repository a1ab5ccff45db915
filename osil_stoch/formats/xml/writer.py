"""Writes a document as XML: indented, in the default namespace, with only what was set."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic_core import to_json

from osil_schema import Columns, Osil
from osil_stoch.binding.columns import store_of
from osil_stoch.binding.datatypes import Integer, Number, Text
from osil_stoch.binding.layout import Scalar, layout_of

_ROWS_AT_ONCE = 20_000
# Past this the blanks alone would grow with the square of the depth.
_WIDEST_INDENT = 80
# A parser turns a carriage return into a line feed, and in an attribute all white space into blanks.
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTE = _IN_TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
_SPECIAL = re.compile('[&<>"\r\n\t]')


def _spell(scalar: Scalar, value: Any) -> str:
    text = scalar.datatype.spell(value)
    return text.translate(_IN_ATTRIBUTE) if isinstance(scalar.datatype, Text) and _SPECIAL.search(text) else text


def _spell_numbers(values: Sequence[Any]) -> str:
    """With a comma after each."""
    # pydantic finds the same shortest digits as repr, much faster. They differ only on when to write an exponent.
    texts = to_json(list(values)).decode()[1:-1] + ","
    if "e" in texts or "n" in texts or "0.0000" in texts:
        texts = ",".join(map(repr, values)).replace("inf", "INF") + ","
    return texts.replace(".0,", ",")


def _spell_column(scalar: Scalar, values: Sequence[Any]) -> list[str]:
    """What each row writes for one field."""
    before, after = (f' {scalar.tag}="', '"') if scalar.tag else ("", "")
    if not isinstance(scalar.datatype, Number | Integer) or (not scalar.required and None in values):
        return ["" if value is None else f"{before}{_spell(scalar, value)}{after}" for value in values]
    texts = _spell_numbers(values)
    return (before + texts.replace(",", f"{after},{before}") if before else texts).split(",")[:-1]


def _rows(columns: Columns[Any], tag: str, indent: str) -> Iterator[str]:
    layout, stored = layout_of(columns.model), store_of(columns).columns
    for start in range(0, len(columns), _ROWS_AT_ONCE):
        part = slice(start, min(start + _ROWS_AT_ONCE, len(columns)))
        count = part.stop - start
        pieces = [[f"{indent}<{tag}"] * count]
        pieces += [
            _spell_column(each, stored[each.name][part]) for each in layout.attributes.values() if each.name in stored
        ]
        if layout.text is not None and layout.text.name in stored:
            pieces += [
                [">"] * count,
                _spell_column(layout.text, stored[layout.text.name][part]),
                [f"</{tag}>\n"] * count,
            ]
        else:
            pieces.append(["/>\n"] * count)
        by_row = [""] * (count * len(pieces))
        for position, piece in enumerate(pieces):
            by_row[position :: len(pieces)] = piece
        yield "".join(by_row).replace(f"></{tag}>", "/>")


def _element(instance: Any, tag: str, indent: str) -> Iterator[Any]:
    """The text of one element, with a generator like this one in place of each child."""
    layout = layout_of(type(instance))
    start, text = f"{indent}<{tag}" + ("" if indent else f' xmlns="{Osil.Meta.namespace}"'), None
    for scalar, value in layout.given(instance):
        if scalar.tag:
            start += f' {scalar.tag}="{_spell(scalar, value)}"'
        else:
            text = _spell(scalar, value)
    held = [(child, instance.__dict__[child.name]) for child in layout.children]
    held = [(child, items) for child, items in held if items is not None and (not child.is_list or len(items))]
    if not held:
        yield f"{start}>{text}</{tag}>\n" if text else f"{start}/>\n"
        return
    yield start + ">\n"
    inner = indent + "  " * (len(indent) < _WIDEST_INDENT)
    for child, items in held:
        if child.as_columns:
            yield from _rows(items, child.tag_of(None), inner)
            continue
        for item in items if child.is_list else (items,):
            name = child.tag_of(item)
            if child.is_simple:
                yield f"{inner}<{name}>{child.types[name].spell(item).translate(_IN_TEXT)}</{name}>\n"
            else:
                yield _element(item, name, inner)
    yield f"{indent}</{tag}>\n"


def xml_text(document: Osil) -> Iterator[str]:
    """The XML of a document that meets the schema, piece by piece."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    open_elements = [_element(document, "osil", "")]
    while open_elements:
        piece = next(open_elements[-1], None)
        if piece is None:
            open_elements.pop()
        elif isinstance(piece, str):
            yield piece
        else:
            open_elements.append(piece)
