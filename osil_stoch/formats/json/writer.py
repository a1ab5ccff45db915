"""Writes a document as strict JSON. The keys are the fields of the generated classes."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from osil_schema import Columns, Osil
from osil_stoch.binding.columns import store_of
from osil_stoch.binding.fields import KIND
from osil_stoch.binding.layout import layout_of
from osil_stoch.findings.refusals import CANNOT_HOLD
from osil_stoch.findings.rules import Refusal

FORMAT = "osil-stoch"
VERSION = 1
# Python's JSON parser recurses, and what we write must open again.
DEEPEST = 200

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=lambda number: number.item()).encode


def _rows(columns: Columns[Any]) -> Iterator[str]:
    stored = store_of(columns).columns
    fields = [
        (name, each.datatype.to_json) for name, each in layout_of(columns.model).scalars.items() if name in stored
    ]
    rows = zip(*(stored[name] for name, _ in fields), strict=True) if fields else [()] * len(columns)
    for row in rows:
        given = zip(fields, row, strict=True)
        yield _encode({name: to_json(value) for (name, to_json), value in given if value is not None})


def _object(instance: Any, depth: int, indent: str, with_kind: bool = False) -> str:
    if depth > DEEPEST:
        message = f"elements are nested over {DEEPEST} deep, which JSON parsers cannot be trusted to read"
        raise Refusal(CANNOT_HOLD(instance, message, "write XML instead"))
    layout, inner = layout_of(type(instance)), indent + "  "
    members = [f'"{KIND}": "{instance.tag}"'] if with_kind else []
    members += [f'"{each.name}": {_encode(each.datatype.to_json(value))}' for each, value in layout.given(instance)]
    scalars = len(members)
    for child in layout.children:
        held = instance.__dict__[child.name]
        if held is None or (child.is_list and not held):
            continue
        items, item_indent = (held, inner + "  ") if child.is_list else ([held], inner)
        if child.as_columns:
            texts = list(_rows(held))
        elif child.is_simple:
            texts = [_encode(child.types[child.tag_of(item)].to_json(item)) for item in items]
        else:
            texts = [_object(item, depth + 1, item_indent, child.family is not None) for item in items]
        members.append(f'"{child.name}": {_block("[", texts, "]", inner) if child.is_list else texts[0]}')
    return _block("{", members, "}", indent) if len(members) > scalars else "{" + ", ".join(members) + "}"


def _block(opening: str, members: list[str], closing: str, indent: str) -> str:
    return f"{opening}\n{indent}  " + f",\n{indent}  ".join(members) + f"\n{indent}{closing}"


def json_text(document: Osil) -> Iterator[str]:
    """The JSON of a document that meets the schema."""
    members = [f'"format": "{FORMAT}"', f'"version": {VERSION}', f'"osil": {_object(document, 0, "  ")}']
    yield _block("{", members, "}", "") + "\n"
