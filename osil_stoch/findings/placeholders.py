"""Placeholders for what a document lacks or has wrong.

A reader reports a schema error and goes on, so that one run finds every error. With placeholders its document still
has the shape that the schema promises, and the checks of meaning can walk it. Such a document is never solved or
written, since it has an error.
"""

from __future__ import annotations

from typing import Any

from osil_schema import Columns
from osil_stoch.binding.datatypes import Base64, Boolean, Datatype, Integer, Keyword, Number, Text
from osil_stoch.binding.layout import Child, Layout, layout_of
from osil_stoch.binding.model import Model

_SIMPLE_PLACEHOLDERS: dict[type, Any] = {Number: 0.0, Integer: 0, Text: "", Boolean: False, Base64: b""}


def placeholder(kind: Any) -> Any:
    """Return a value of a simple type, or an element of a class, to use in place of one that is missing or wrong."""
    if isinstance(kind, Keyword):
        return next(iter(kind.words))
    if isinstance(kind, Datatype):
        return _SIMPLE_PLACEHOLDERS[type(kind)]
    layout = layout_of(kind)
    instance = layout.build({name: placeholder(layout.scalars[name].datatype) for name in layout.required})
    complete(instance, layout)
    return instance


def complete(instance: Model, layout: Layout[Any]) -> list[Model]:
    """Give a newly read element its empty lists, and a placeholder for each required child that it lacks.

    Return those placeholders.
    """
    values = instance.__dict__
    placeholders = []
    for child in layout.children:
        if values[child.name] is not None:
            continue
        if child.is_list:
            values[child.name] = empty_list(child)
        elif child.least:
            # A missing expression becomes a number, which needs no operands in its turn.
            values[child.name] = placeholder(child.types.get("number", child.kind))
            placeholders.append(values[child.name])
    return placeholders


def empty_list(child: Child) -> Any:
    """Return a new empty list of the type in which a field holds its elements."""
    return Columns(child.kind) if child.as_columns else []
