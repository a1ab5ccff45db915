"""Writes a document as strict JSON. The keys are the fields of the generated classes.

An element without children takes one line, so that a long list has one entry on each line. `json.dumps` cannot lay
text out so, and is used only for single values and rows.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from osil_schema import Columns, Osil
from osil_stoch.binding.columns import store_of
from osil_stoch.binding.layout import Child, layout_of
from osil_stoch.binding.validators import KIND
from osil_stoch.findings.refusals import CANNOT_HOLD
from osil_stoch.findings.rules import Refusal

FORMAT = "osil-stoch"
VERSION = 1
# Python's JSON parser recurses, and what we write must open again.
DEEPEST = 200

# A document that was built in Python may hold numpy's numbers, which `item` turns into Python's.
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=lambda number: number.item()).encode


def json_text(document: Osil) -> Iterator[str]:
    """Yield the JSON of a document that is valid under the schema. Raises `Refusal` if it is nested too deeply."""
    osil = _object(document, depth=0, indent="  ")
    members = [f'"format": "{FORMAT}"', f'"version": {VERSION}', f'"osil": {osil}']
    yield _block("{", members, "}", indent="") + "\n"


def _object(instance: Any, depth: int, indent: str, with_kind: bool = False) -> str:
    """Return the text of one element, which begins on a line with `indent`. A member of a family names its kind."""
    if depth > DEEPEST:
        message = f"elements are nested over {DEEPEST} deep, which JSON parsers cannot be trusted to read"
        raise Refusal(CANNOT_HOLD(instance, message, "write XML instead"))
    layout = layout_of(type(instance))
    members = []
    if with_kind:
        members.append(f'"{KIND}": "{instance.tag}"')
    for scalar, value in layout.given(instance):
        members.append(f'"{scalar.name}": {_encode(scalar.datatype.to_json(value))}')

    child_members = []
    member_indent = indent + "  "
    for child in layout.children:
        held = instance.__dict__[child.name]
        if held is None:
            continue
        if not child.is_list:
            (text,) = _items(child, [held], depth + 1, member_indent)
            child_members.append(f'"{child.name}": {text}')
        elif len(held):
            texts = _items(child, held, depth + 1, member_indent + "  ")
            child_members.append(f'"{child.name}": {_block("[", texts, "]", member_indent)}')

    if child_members:
        return _block("{", members + child_members, "}", indent)
    return "{" + ", ".join(members) + "}"


def _items(child: Child, items: Any, depth: int, indent: str) -> list[str]:
    """Return the text of each element that a child field holds."""
    if child.as_columns:
        return list(_rows(items))
    if child.is_simple:
        return [_encode(child.kind.to_json(item)) for item in items]
    # A comprehension would add a frame to Python's stack at each level of the recursion.
    texts = []
    for item in items:
        texts.append(_object(item, depth, indent, with_kind=child.family is not None))
    return texts


def _rows(columns: Columns[Any]) -> Iterator[str]:
    """Yield the text of each element in `columns`, without making the elements."""
    store = store_of(columns)
    scalars = [scalar for scalar in store.layout.scalars.values() if scalar.name in store.columns]
    if not scalars:
        yield from ["{}"] * store.length
        return
    fields = [(scalar.name, scalar.datatype.to_json) for scalar in scalars]
    for row in zip(*(store.columns[scalar.name] for scalar in scalars), strict=True):
        cells = zip(fields, row, strict=True)
        yield _encode({name: to_json(value) for (name, to_json), value in cells if value is not None})


def _block(opening: str, members: list[str], closing: str, indent: str) -> str:
    """Return an object or an array with each member on a line of its own."""
    new_line = f"\n{indent}  "
    return opening + new_line + f",{new_line}".join(members) + f"\n{indent}{closing}"
