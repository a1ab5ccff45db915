"""The JSON Schema of our JSON, derived from the same layouts as its reader and its writer."""

from __future__ import annotations

import inspect
import math
from typing import Any

from osil_schema import Osil
from osil_stoch.binding.datatypes import Base64, Boolean, Datatype, Integer, Keyword, Number
from osil_stoch.binding.fields import KIND
from osil_stoch.binding.layout import Child, layout_of, members
from osil_stoch.formats.json.writer import FORMAT, VERSION

Schema = dict[str, Any]


def _simple(datatype: Datatype) -> Schema:
    if isinstance(datatype, Number):
        limits = {
            "exclusiveMinimum" if datatype.above else "minimum": datatype.least,
            "exclusiveMaximum" if datatype.below else "maximum": datatype.most,
        }
        finite = {"type": "number"} | {name: limit for name, limit in limits.items() if math.isfinite(limit)}
        infinite = [datatype.spell(each) for each in (math.inf, -math.inf) if datatype.allows(each)]
        return {"anyOf": [finite, {"enum": infinite}]} if infinite else finite
    if isinstance(datatype, Integer):
        return {"type": "integer", "minimum": datatype.least, "maximum": datatype.most}
    if isinstance(datatype, Keyword):
        return {"enum": [str(word) for word in datatype.words]}
    if isinstance(datatype, Base64):
        return {"type": "string", "contentEncoding": "base64"}
    return {"type": "boolean" if isinstance(datatype, Boolean) else "string"}


class _Definitions:
    def __init__(self) -> None:
        self.by_name: dict[str, Schema] = {}
        self.waiting: list[tuple[type, bool]] = []

    def reference(self, model: type, is_family: bool = False) -> Schema:
        if model.__name__ not in self.by_name:
            summary = inspect.cleandoc(model.__doc__ or "").partition("Attributes:")[0]
            self.by_name[model.__name__] = {"description": " ".join(summary.split()), "type": "object"}
            self.waiting.append((model, is_family))
        return {"$ref": f"#/$defs/{model.__name__}"}

    def child(self, child: Child) -> Schema:
        kind = child.kind
        one = _simple(kind) if child.is_simple else self.reference(child.family or kind, child.family is not None)
        limits = {"minItems": child.least} | ({"maxItems": child.most} if child.most else {})
        return {"type": "array", "items": one, **limits} if child.is_list else one

    def family(self, base: type) -> Schema:
        models = dict(members(base))
        cases = [
            {"if": {"properties": {KIND: {"const": tag}}}, "then": self.reference(model)}
            for tag, model in models.items()
        ]
        return {"properties": {KIND: {"enum": list(models)}}, "required": [KIND], "allOf": cases}

    def element(self, model: type) -> Schema:
        layout = layout_of(model)
        properties: Schema = {KIND: {"const": model.tag}} if hasattr(model, "tag") else {}
        properties |= {name: _simple(scalar.datatype) for name, scalar in layout.scalars.items()}
        properties |= {child.name: self.child(child) for child in layout.children}
        required = sorted(layout.required) + [child.name for child in layout.children if child.least]
        return {"properties": properties, "required": required, "additionalProperties": False}


def json_schema() -> Schema:
    """The schema, in draft 2020-12. Which children exclude each other is left to `check`."""
    definitions = _Definitions()
    root = definitions.reference(Osil)
    while definitions.waiting:
        model, is_family = definitions.waiting.pop()
        definitions.by_name[model.__name__] |= definitions.family(model) if is_family else definitions.element(model)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Stochastic OSiL as JSON",
        "type": "object",
        "properties": {
            "$schema": {"type": "string"},
            "format": {"const": FORMAT},
            "version": {"const": VERSION},
            "osil": root,
        },
        "required": ["format", "version", "osil"],
        "additionalProperties": False,
        "$defs": dict(sorted(definitions.by_name.items())),
    }
