"""The JSON Schema of our JSON, derived from the same layouts as its reader and its writer."""

from __future__ import annotations

import inspect

from osil_schema import Osil
from osil_stoch.binding.json_schema import Schema, simple_schema
from osil_stoch.binding.layout import Child, layout_of, members
from osil_stoch.binding.validators import KIND
from osil_stoch.formats.json.writer import FORMAT, VERSION


def _heading(model: type) -> Schema:
    """Return what the schema of any class begins with: the summary of its docstring, and that it is an object."""
    summary = inspect.cleandoc(model.__doc__ or "").partition("Attributes:")[0]
    return {"description": " ".join(summary.split()), "type": "object"}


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
            self.by_name[model.__name__] = _heading(model)
            self._waiting.append((model, is_family))
        return {"$ref": f"#/$defs/{model.__name__}"}

    def define_all(self) -> None:
        """Define each class that has been referred to, and each that those refer to in turn."""
        while self._waiting:
            model, is_family = self._waiting.pop()
            definition = self._family_schema(model) if is_family else self._element_schema(model)
            self.by_name[model.__name__].update(definition)

    def _family_schema(self, base: type) -> Schema:
        """Return the schema of an object whose kind chooses one of the concrete subclasses of `base`.

        It is a `oneOf`, since code generators pass over `if` and `then`, and would drop the fields of each member.
        """
        alternatives = []
        operators_by_field: dict[str, list[type]] = {}
        for _, model in members(base):
            fields = [child.name for child in layout_of(model).children if child.family is base]
            if fields:
                operators_by_field.setdefault(fields[0], []).append(model)
            else:
                alternatives.append(self.reference(model))
        for field, operators in operators_by_field.items():
            name = f"{base.__name__}With{field.title()}"
            self.by_name[name] = self._operators_schema(operators, field)
            alternatives.append({"$ref": f"#/$defs/{name}"})
        return {"oneOf": alternatives}

    def _operators_schema(self, operators: list[type], field: str) -> Schema:
        """Return the union of the members of a family that hold further members of it in `field`.

        A validator may try each alternative to its end. If each one described the operands, the time would grow
        exponentially with the depth of an expression. So the union describes them once, and an alternative only counts
        them. Generated classes have the operands in each alternative again, and there the discriminator spares the
        trials.
        """
        alternatives = []
        operands: Schema = {}
        for model in operators:
            alternative = {"title": model.__name__, **_heading(model), **self._element_schema(model)}
            own = alternative["properties"][field]
            operands = {"type": "array", "items": own.pop("items")} if "items" in own else {"$ref": own.pop("$ref")}
            alternatives.append(alternative)
        return {
            "description": f"An operator, which is applied to its {field}.",
            "type": "object",
            "properties": {field: operands},
            "oneOf": alternatives,
            "discriminator": {"propertyName": KIND},
        }

    def _element_schema(self, model: type) -> Schema:
        layout = layout_of(model)
        properties: Schema = {}
        required = []
        if hasattr(model, "tag"):
            properties[KIND] = {"const": model.tag}
            required.append(KIND)
        for name, scalar in layout.scalars.items():
            properties[name] = simple_schema(scalar.datatype)
        for child in layout.children:
            properties[child.name] = self._child_schema(child)
        required += sorted(layout.required) + [child.name for child in layout.children if child.least]
        return {"properties": properties, "required": required, "additionalProperties": False}

    def _child_schema(self, child: Child) -> Schema:
        if child.is_simple:
            item = simple_schema(child.kind)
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
