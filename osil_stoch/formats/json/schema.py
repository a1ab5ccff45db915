"""The JSON Schema of our JSON, derived from the same layouts as its reader and its writer."""

from __future__ import annotations

import inspect
import math
from typing import Any

from osil_schema import Osil
from osil_stoch.binding.datatypes import Base64, Boolean, Datatype, Integer, Keyword, Number
from osil_stoch.binding.layout import Child, layout_of, members
from osil_stoch.binding.validators import KIND
from osil_stoch.formats.json.writer import FORMAT, VERSION

Schema = dict[str, Any]


def _simple_schema(datatype: Datatype) -> Schema:
    """Return the schema of a value of a simple type."""
    if isinstance(datatype, Number):
        return _number_schema(datatype)
    if isinstance(datatype, Integer):
        return {"type": "integer", "minimum": datatype.least, "maximum": datatype.most}
    if isinstance(datatype, Keyword):
        return {"enum": [str(word) for word in datatype.words]}
    if isinstance(datatype, Base64):
        return {"type": "string", "contentEncoding": "base64"}
    if isinstance(datatype, Boolean):
        return {"type": "boolean"}
    return {"type": "string"}


def _number_schema(datatype: Number) -> Schema:
    """Return the schema of a double. JSON has no infinite numbers, so those are the strings "INF" and "-INF"."""
    finite: Schema = {"type": "number"}
    if math.isfinite(datatype.least):
        finite["exclusiveMinimum" if datatype.above else "minimum"] = datatype.least
    if math.isfinite(datatype.most):
        finite["exclusiveMaximum" if datatype.below else "maximum"] = datatype.most
    infinities = [datatype.spell(infinity) for infinity in (math.inf, -math.inf) if datatype.allows(infinity)]
    if infinities:
        return {"anyOf": [finite, {"enum": infinities}]}
    return finite


class _Definitions:
    """The schema's `$defs`. A class is defined some time after its first reference, since classes contain each other.

    Attributes:
        by_name: The definition of each class that has been referred to, by the class's name.
    """

    def __init__(self) -> None:
        self.by_name: dict[str, Schema] = {}
        # Each class that is still to be defined, and whether it is the abstract base of a family.
        self._waiting: list[tuple[type, bool]] = []

    def reference(self, model: type, is_family: bool = False) -> Schema:
        """Return a reference to a class, and note that it must be defined."""
        if model.__name__ not in self.by_name:
            summary = inspect.cleandoc(model.__doc__ or "").partition("Attributes:")[0]
            self.by_name[model.__name__] = {"description": " ".join(summary.split()), "type": "object"}
            self._waiting.append((model, is_family))
        return {"$ref": f"#/$defs/{model.__name__}"}

    def define_all(self) -> None:
        """Define each class that has been referred to, and each that those refer to in turn."""
        while self._waiting:
            model, is_family = self._waiting.pop()
            definition = self._family_schema(model) if is_family else self._element_schema(model)
            self.by_name[model.__name__].update(definition)

    def _family_schema(self, base: type) -> Schema:
        """Return the schema of an object whose kind chooses one of the concrete subclasses of `base`."""
        models = dict(members(base))
        cases = [
            {"if": {"properties": {KIND: {"const": tag}}}, "then": self.reference(model)}
            for tag, model in models.items()
        ]
        return {"properties": {KIND: {"enum": list(models)}}, "required": [KIND], "allOf": cases}

    def _element_schema(self, model: type) -> Schema:
        layout = layout_of(model)
        properties: Schema = {}
        if hasattr(model, "tag"):
            properties[KIND] = {"const": model.tag}
        for name, scalar in layout.scalars.items():
            properties[name] = _simple_schema(scalar.datatype)
        for child in layout.children:
            properties[child.name] = self._child_schema(child)
        required = sorted(layout.required) + [child.name for child in layout.children if child.least]
        return {"properties": properties, "required": required, "additionalProperties": False}

    def _child_schema(self, child: Child) -> Schema:
        if child.is_simple:
            item = _simple_schema(child.kind)
        elif child.family is not None:
            item = self.reference(child.family, is_family=True)
        else:
            item = self.reference(child.kind)
        if not child.is_list:
            return item
        schema = {"type": "array", "items": item, "minItems": child.least}
        if child.most is not None:
            schema["maxItems"] = child.most
        return schema


def json_schema() -> Schema:
    """Return the schema, in draft 2020-12. Which children exclude each other is left to `check`."""
    definitions = _Definitions()
    root = definitions.reference(Osil)
    definitions.define_all()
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
