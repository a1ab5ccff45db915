"""Validates a document that was built or edited in Python against the schema.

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


def structure_faults(document: Osil) -> Iterator[Fault]:
    """Yield the schema errors of `document`. Raises `Refusal` for one after which it cannot be walked.

    The walk is depth first. An element may stand in two places, and is then checked once, but not within itself.
    """
    # By `id`, for each element that has been entered: whether all below it has been checked.
    is_finished: dict[int, bool] = {}
    # Each element with its step in a path. A step of None marks the end of the element's children.
    waiting: list[tuple[str | None, Model]] = [("osil", document)]
    while waiting:
        step, element = waiting.pop()
        if step is None:
            is_finished[id(element)] = True
        elif id(element) not in is_finished:
            is_finished[id(element)] = False
            _check_types(element)
            tag = step.partition("[")[0]
            yield from content_faults(element, layout_of(type(element)), tag)
            below = [(child_step, child) for child_step, child in children(element) if isinstance(child, Model)]
            waiting.append((None, element))
            waiting.extend(reversed(below))
        elif not is_finished[id(element)]:
            raise Refusal(CONTENT(element, f"a {type(element).__name__} contains itself", "put a copy there instead"))


def _check_types(element: Model) -> None:
    """Raise `Refusal` unless the element has all its fields, and each holds what its declaration allows."""
    layout = layout_of(type(element))
    values = element.__dict__
    missing = layout.model.model_fields.keys() - values.keys()
    if missing:
        message = f"a {layout.model.__name__} has no {min(missing)}"
        raise Refusal(MISSING(None, message, "build it with its constructor"))
    for scalar, value in layout.given(element):
        _check_value(element, scalar.name, scalar.datatype, value)
    for child in layout.children:
        _check_child(element, child, values[child.name])


def _check_child(at: Model, child: Child, held: Any) -> None:
    if child.is_list and not isinstance(held, Columns if child.as_columns else list):
        raise Refusal(BAD_VALUE(at, f"{child.name} is a {type(held).__name__}", "assign a list to it"))
    # `Columns` validates whatever is put into it.
    if child.as_columns or held is None:
        return
    kinds = tuple(child.types.values())
    items = held if child.is_list else (held,)
    for item in items:
        if child.is_simple:
            _check_value(at, child.name, child.kind, item)
        elif not isinstance(item, kinds):
            remedy = f"put only {(child.family or child.kind).__name__} elements there"
            raise Refusal(BAD_VALUE(at, f"{child.name} holds a {type(item).__name__}", remedy))


def _check_value(at: Model, name: str, datatype: Datatype, value: Any) -> None:
    python_type = datatype.words if isinstance(datatype, Keyword) else _PYTHON_TYPES[type(datatype)]
    if not isinstance(value, python_type):
        raise Refusal(BAD_VALUE(at, f"{name} is a {type(value).__name__}, but must be {datatype}", f"give {datatype}"))
    try:
        datatype.check(value)
    except FacetError:
        raise Refusal(value_fault(at, name, datatype, datatype.spell(value), well_spelt=True)) from None
