"""Holds a document built in Python to the schema.

Its classes check each field as it is set. They cannot see what is appended to a plain list, nor that two fields clash.
"""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

from osil_schema import Columns, Osil
from osil_stoch.binding.datatypes import Base64, Boolean, Datatype, FacetError, Integer, Keyword, Number, Text
from osil_stoch.binding.layout import Child, layout_of
from osil_stoch.binding.model import Model
from osil_stoch.findings.places import children
from osil_stoch.findings.rules import Fault, Refusal
from osil_stoch.findings.schema_rules import BAD_VALUE, CONTENT, MISSING, content_faults, value_fault

_PYTHON_TYPES: dict[type, type] = {Number: Real, Integer: Integral, Text: str, Boolean: bool, Base64: bytes}


def _check_value(at: Model, name: str, datatype: Datatype, value: Any) -> None:
    if not isinstance(value, datatype.words if isinstance(datatype, Keyword) else _PYTHON_TYPES[type(datatype)]):
        raise Refusal(BAD_VALUE(at, f"{name} is a {type(value).__name__}, but must be {datatype}", f"give {datatype}"))
    try:
        datatype.check(value)
    except FacetError:
        raise Refusal(value_fault(at, name, datatype, datatype.spell(value), well_spelt=True)) from None


def _check_child(at: Model, child: Child, held: Any) -> None:
    kinds = tuple(child.types.values())
    if child.is_list and not isinstance(held, Columns if child.as_columns else list):
        raise Refusal(BAD_VALUE(at, f"{child.name} is a {type(held).__name__}", "assign a list to it"))
    for item in () if child.as_columns or held is None else held if child.is_list else (held,):
        if child.is_simple:
            _check_value(at, child.name, kinds[0], item)
        elif not isinstance(item, kinds):
            remedy = f"put only {(child.family or kinds[0]).__name__} elements there"
            raise Refusal(BAD_VALUE(at, f"{child.name} holds a {type(item).__name__}", remedy))


def _check_types(element: Model) -> None:
    layout, values = layout_of(type(element)), element.__dict__
    for name in layout.model.model_fields.keys() - values.keys():
        raise Refusal(MISSING(None, f"a {layout.model.__name__} has no {name}", "build it with its constructor"))
    for scalar, value in layout.given(element):
        _check_value(element, scalar.name, scalar.datatype, value)
    for child in layout.children:
        _check_child(element, child, values[child.name])


def structure_faults(document: Osil) -> Iterator[Fault]:
    """Where `document` breaks the schema. Raises `Refusal` for a fault after which it cannot be walked."""
    finished: dict[int, bool] = {}
    waiting: list[tuple[str | None, Model]] = [("osil", document)]
    while waiting:
        step, element = waiting.pop()
        if step is None:
            finished[id(element)] = True
        elif id(element) not in finished:
            finished[id(element)] = False
            _check_types(element)
            yield from content_faults(element, layout_of(type(element)), step.partition("[")[0])
            waiting.append((None, element))
            waiting.extend(reversed([pair for pair in children(element) if isinstance(pair[1], Model)]))
        elif not finished[id(element)]:
            raise Refusal(CONTENT(element, f"a {type(element).__name__} contains itself", "put a copy there instead"))
