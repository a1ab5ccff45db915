"""Reads a document from JSON, with the same findings as from XML but with paths in place of lines."""

from __future__ import annotations

import json
from collections import Counter
from typing import Any

from osil_schema import Columns, Osil
from osil_stoch.binding.columns import store_of
from osil_stoch.binding.datatypes import Boolean, Datatype, FacetError, Integer, Number, SpellingError
from osil_stoch.binding.fields import KIND
from osil_stoch.binding.layout import Child, Layout, layout_of
from osil_stoch.findings import schema_rules as rules
from osil_stoch.findings.finding import quoted
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Fault, Refusal, nearest, suggestion
from osil_stoch.formats.json.writer import FORMAT, VERSION


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise Refusal(rules.MALFORMED(None, f"the key {quoted(key)} stands twice in one object", "keep one", value=key))
    return members


def _converted(datatype: Datatype, value: Any) -> Any:
    if isinstance(datatype, Number):
        if type(value) is int:
            return datatype.parse(str(value))
        if type(value) is float or value in ("INF", "-INF"):
            return datatype.check(float(value))
    elif isinstance(datatype, Integer):
        if type(value) is int or (type(value) is float and value.is_integer()):
            return datatype.check(int(value))
    elif isinstance(datatype, Boolean):
        if isinstance(value, bool):
            return value
    elif isinstance(value, str):
        return datatype.parse(value)
    raise SpellingError


class _Binder:
    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.placeholders: list[Any] = []

    def _value(self, datatype: Datatype, value: Any, name: str, at: Any, **place: Any) -> Any:
        try:
            return _converted(datatype, value)
        except ValueError as error:
            text = value if isinstance(value, str) else json.dumps(value)
            self.faults.append(rules.value_fault(at, name, datatype, text, isinstance(error, FacetError), **place))
            return rules.placeholder(datatype)

    def _scalars(self, members: dict[str, Any], layout: Layout[Any], at: Any, row: int | None) -> dict[str, Any]:
        values, meant = {}, set()
        for key, value in members.items():
            scalar = layout.scalars.get(key)
            if scalar is not None and value is not None:
                values[key] = self._value(
                    scalar.datatype, value, key, at, row=row, step=scalar.tag and "@" + scalar.tag
                )
            elif scalar is None and key not in layout.model.model_fields:
                unused = [name for name in layout.model.model_fields if name not in members]
                meant.add(nearest(key, unused))
                message = f"{layout.model.__name__} has no field {quoted(key)}"
                remedy = suggestion(key, unused, rules.choices(unused))
                self.faults.append(rules.UNKNOWN_ATTRIBUTE(at, message, remedy, row=row, value=key))
        for name in sorted(layout.required - values.keys()):
            values[name] = rules.placeholder(layout.scalars[name].datatype)
            if name not in meant:
                remedy = f"add {name}, {layout.scalars[name].datatype}"
                self.faults.append(rules.MISSING(at, f"{layout.model.__name__} has no {name}", remedy, row=row))
        return values

    def _has_shape(self, at: Any, child: Child, value: Any, shape: type) -> bool:
        if not isinstance(value, shape):
            wanted = "an array" if shape is list else "an object"
            message = f"{child.name} holds {quoted(json.dumps(value))} where {wanted} belongs"
            self.faults.append(rules.BAD_VALUE(at, message, "see osil-stoch schema --json"))
        return isinstance(value, shape)

    def _items(self, parent: Any, child: Child, given: list[Any]) -> Any:
        tag, kind = next(iter(child.types.items()))
        if child.is_simple:
            return [self._value(kind, each, child.name, parent, step=tag) for each in given]
        items: Any = Columns(kind) if child.as_columns else []
        for members in given:
            if not self._has_shape(parent, child, members, dict):
                continue
            if child.as_columns:
                store_of(items).append_checked(self._scalars(members, layout_of(kind), items, len(items)))
                continue
            tag = str(members.pop(KIND, None)) if child.family else tag
            if tag in child.types:
                items.append(self.bind(members, child.types[tag], tag))
            else:
                message = f"{child.name} has no {KIND} {quoted(tag)}"
                remedy = suggestion(tag, child.types, rules.choices(child.types))
                self.faults.append(rules.UNKNOWN_ELEMENT(parent, message, remedy, value=tag))
        return items

    def bind(self, members: dict[str, Any], model: type, tag: str) -> Any:
        layout = layout_of(model)
        instance, before = layout.build({}), len(self.faults)
        values = self._scalars(members, layout, instance, None)
        for child in layout.children:
            held = members.get(child.name)
            if held is not None and (not child.is_list or self._has_shape(instance, child, held, list)):
                items = self._items(instance, child, held if child.is_list else [held])
                values[child.name] = items if child.is_list else next(iter(items), None)
        instance.__dict__.update(values)
        instance.__pydantic_fields_set__.update(values)
        if not any(fault.at is instance for fault in self.faults[before:]):
            self.faults.extend(rules.content_faults(instance, layout, tag))
        self.placeholders += rules.complete(instance, layout)
        return instance


def _check_envelope(whole: Any) -> None:
    is_ours = isinstance(whole, dict) and whole.get("format") == FORMAT
    if is_ours and whole.get("version", VERSION) != VERSION:
        message = f"the JSON has version {json.dumps(whole['version'])}, and this release reads version {VERSION}"
        is_later = isinstance(whole["version"], int) and whole["version"] > VERSION
        remedy = "install a later release of osil-stoch" if is_later else f"write the version as the number {VERSION}"
        raise Refusal(rules.NOT_OSIL(None, message, remedy, value=whole["version"]))
    if (
        not is_ours
        or whole.keys() - {"$schema"} != {"format", "version", "osil"}
        or not isinstance(whole["osil"], dict)
    ):
        remedy = f'it must be {{"format": "{FORMAT}", "version": {VERSION}, "osil": {{...}}}}'
        raise Refusal(rules.NOT_OSIL(None, "the JSON is no OSiL document", remedy))


def read_json(text: bytes) -> tuple[Origin, list[Fault]]:
    """The document in UTF-8 `text`, with stand-ins wherever it breaks the schema, and those faults."""
    binder = _Binder()
    try:
        # Python reads -0 as the integer 0, which would lose the sign of a double.
        whole = json.loads(text, object_pairs_hook=_without_repeats, parse_int=lambda s: -0.0 if s == "-0" else int(s))
        _check_envelope(whole)
        return Origin(binder.bind(whole["osil"], Osil, "osil"), placeholders=binder.placeholders), binder.faults
    except RecursionError:
        raise Refusal(rules.MALFORMED(None, "the JSON is nested too deeply", "use XML for this document")) from None
    except ValueError as error:
        message = f"the JSON is not well-formed: {getattr(error, 'msg', 'a number is too long')}"
        line = getattr(error, "lineno", None)
        raise Refusal(rules.MALFORMED(None, message, "mend it at or before this place", line=line)) from None
