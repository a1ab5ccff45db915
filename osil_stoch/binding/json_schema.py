"""The parts of a JSON Schema that pydantic cannot derive: the facets of simple types, and the members of families."""

from __future__ import annotations

import math
from typing import Any
from weakref import WeakKeyDictionary

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from osil_stoch.binding.datatypes import Base64, Boolean, Datatype, Integer, Keyword, Number
from osil_stoch.binding.layout import KIND, layout_of, members

Schema = dict[str, Any]

# For each schema that is being generated, the families that it has begun to define.
_begun: WeakKeyDictionary[GenerateJsonSchema, set[tuple[type, str]]] = WeakKeyDictionary()


def simple_schema(datatype: Datatype) -> Schema:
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
        # From an `enum`, generated pydantic classes would take "-INF" as a float, and write that back as null.
        return {"anyOf": [finite, *({"const": infinity} for infinity in infinities)]}
    return finite


def add_facets(model: type, properties: Schema) -> None:
    """Replace pydantic's schemas of the simple fields of a class by those of their datatypes."""
    layout = layout_of(model)
    for name, scalar in layout.scalars.items():
        schema = simple_schema(scalar.datatype)
        if scalar.default is not None:
            schema["default"] = scalar.datatype.to_json(scalar.default)
        elif not scalar.required:
            schema = _optional(schema)
        properties[name] = schema
    for child in layout.children:
        if child.is_simple and child.is_list:
            properties[child.name]["items"] = simple_schema(child.kind)
        elif child.is_simple:
            schema = simple_schema(child.kind)
            properties[child.name] = schema if child.least else _optional(schema)


def _optional(schema: Schema) -> Schema:
    """Return the schema of a field that is null in a dump if it is not set."""
    return {"anyOf": [*schema.get("anyOf", [schema]), {"type": "null"}], "default": None}


def family_reference(base: type, generator: GenerateJsonSchema) -> Schema:
    """Return a reference to the union of the concrete subclasses of `base`, which the first call also defines."""
    name = f"{base.__module__}.{base.__name__}:family"
    begun = _begun.setdefault(generator, set())
    if (base, generator.mode) in begun:
        return generator.generate_inner(core_schema.definition_reference_schema(name))
    begun.add((base, generator.mode))
    metadata = {"pydantic_js_functions": [lambda schema, handler: _family_schema(base, generator)]}
    return generator.generate_inner(core_schema.any_schema(ref=name, metadata=metadata))


def _family_schema(base: type, generator: GenerateJsonSchema) -> Schema:
    """Return the union of the members of a family.

    A validator may try each alternative to its end. So the operands are described once for all operators, or the time
    would grow exponentially with the depth of an expression.
    """
    alternatives = []
    unions: dict[str, Schema] = {}
    for tag, model in members(base):
        schema = _member_schema(tag, model, generator)
        fields = [child.name for child in layout_of(model).children if child.family is base]
        if not fields:
            alternatives.append(schema)
            continue
        field = fields[0]
        own = schema["properties"][field]
        operands = {"type": "array", "items": own.pop("items")} if "items" in own else {"$ref": own.pop("$ref")}
        union = unions.setdefault(field, {"type": "object", "properties": {field: operands}, "oneOf": []})
        union["oneOf"].append(schema)
    return {"title": base.__name__, "oneOf": [*alternatives, *unions.values()]}


def _member_schema(tag: str, model: Any, generator: GenerateJsonSchema) -> Schema:
    """Return the schema of one member of a family, which names its kind."""
    model.model_rebuild()
    described = model.__pydantic_core_schema__
    if described["type"] == "definitions":
        for definition in described["definitions"]:
            generator.generate_inner(definition)
        described = described["schema"]
    # Without its `ref`, pydantic gives the schema itself and makes no definition of it.
    schema = generator.generate_inner({key: value for key, value in described.items() if key != "ref"})
    schema["properties"] = {KIND: {"const": tag}, **schema["properties"]}
    schema["required"] = [KIND, *schema.get("required", ())]
    return schema
