"""How each generated class maps to XML.

No reader or writer of XML or JSON has code for a particular class. Each is driven by the class's `Layout`, which is
gathered once from what `fields` recorded.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from osil_stoch.binding.datatypes import Datatype

M = TypeVar("M", bound=BaseModel)

KIND = "kind"
"""The key under which a dictionary or a JSON object names the member of a family that it stands for."""

# The slots that pydantic's own model_construct fills. Setting them directly is what makes `Layout.build` fast.
_set_values = vars(BaseModel)["__dict__"].__set__
_set_given = vars(BaseModel)["__pydantic_fields_set__"].__set__
_set_extra = vars(BaseModel)["__pydantic_extra__"].__set__
_set_private = vars(BaseModel)["__pydantic_private__"].__set__


@dataclass(frozen=True, slots=True)
class Scalar:
    """A field that holds an attribute, or the text of its element.

    Attributes:
        name: The name of the field in Python and in JSON.
        tag: The name of the attribute in XML, which is empty for the text.
        datatype: Its simple type.
        required: Whether the schema requires it.
        default: Its value where it is not set, or None if it has none.
    """

    name: str
    tag: str
    datatype: Datatype
    required: bool
    default: Any


@dataclass(frozen=True, slots=True)
class Child:
    """A field that holds child elements.

    Attributes:
        name: The name of the field in Python and in JSON.
        position: Its position among the class's child fields, which is the schema's order.
        types: For each tag that it takes, the element's class or simple type.
        least: The fewest elements that it must hold.
        most: The most elements that it may hold, or None for any number.
        as_columns: Whether it is a `Columns`.
        family: The abstract class, such as `Expression`, if it takes any subclass of one. Otherwise it has one tag.
        is_list: Whether it is a list or a `Columns`, and not a single element.
        is_simple: Whether its elements have only text, and so are held as plain values.
    """

    name: str
    position: int
    types: dict[str, Any]
    least: int
    most: int | None
    as_columns: bool
    family: type | None
    is_list: bool
    is_simple: bool

    @property
    def kind(self) -> Any:
        """The class or simple type of the first tag, which is the only one unless there is a family."""
        return next(iter(self.types.values()))

    def tag_of(self, value: Any) -> str:
        """Return the name of the element that holds `value`."""
        return str(value.tag) if self.family else next(iter(self.types))


def members(family: type) -> Iterator[tuple[str, type]]:
    """Yield the tag and class of each element that can stand for the abstract class `family`."""
    subclass: type
    for subclass in family.__subclasses__():
        if "tag" in vars(subclass):
            yield vars(subclass)["tag"], subclass
        else:
            yield from members(subclass)


def _scalar_of(name: str, field: Any) -> Scalar:
    """Describe a pydantic field that `fields.attribute` or `fields.text` declared."""
    metadata = field.xsdata_metadata
    required = field.is_required()
    return Scalar(
        name=name,
        tag=metadata.get("name", ""),
        datatype=metadata["of"],
        required=required,
        default=None if required else field.default,
    )


def _child_of(name: str, field: Any, position: int) -> Child:
    """Describe a pydantic field that `fields.element`, `fields.columns` or `fields.choice` declared."""
    metadata = field.xsdata_metadata
    kind = metadata["of"]
    if isinstance(kind, str):
        # A class is declared by its name, since it may not exist yet. Its package imports this one, so it is loaded.
        kind = getattr(sys.modules["osil_schema"], kind)
    is_family = metadata["type"] == "Elements"
    return Child(
        name=name,
        position=position,
        types=dict(members(kind)) if is_family else {metadata["name"]: kind},
        least=metadata["least"],
        most=metadata["most"],
        as_columns=metadata["columns"],
        family=kind if is_family else None,
        is_list=metadata["most"] != 1,
        is_simple=isinstance(kind, Datatype),
    )


class Layout(Generic[M]):
    """The attributes, text and children of one class.

    Attributes:
        model: The class.
        scalars: Its attributes and its text, by their names in Python.
        attributes: Its attributes, by their names in XML.
        text: Its text, if it has any.
        required: The names in Python of the scalars that are required.
        children: Its child fields, in the schema's order.
        child_by_tag: The field that takes each tag.
        child_by_name: The child fields by their names in Python.
        content: Its content model, as in "(start, (rowIdx | colIdx), value)?", where one child needs or excludes
            another. Otherwise it is None, and the fields say all.
        any_order: Whether its children may stand in any order.
    """

    def __init__(self, model: type[M]) -> None:
        self.model = model
        self.scalars: dict[str, Scalar] = {}
        self.children: list[Child] = []
        field: Any
        for name, field in model.model_fields.items():
            if not getattr(field, "xsdata_metadata", None):
                continue  # A user's subclass has added it, and it is no part of the document.
            if field.xsdata_metadata["type"] in ("Attribute", "Text"):
                self.scalars[name] = _scalar_of(name, field)
            else:
                self.children.append(_child_of(name, field, position=len(self.children)))

        self.attributes = {scalar.tag: scalar for scalar in self.scalars.values() if scalar.tag}
        self.text = next((scalar for scalar in self.scalars.values() if not scalar.tag), None)
        self.required = {name for name, scalar in self.scalars.items() if scalar.required}
        self.child_by_tag = {tag: child for child in self.children for tag in child.types}
        self.child_by_name = {child.name: child for child in self.children}
        self.content: str | None = getattr(model, "content_model", None)
        self.any_order: bool = getattr(model, "any_order", False)

        self._defaults = dict.fromkeys(model.model_fields)
        self._defaults.update((name, scalar.default) for name, scalar in self.scalars.items())

    def build(self, values: dict[str, Any]) -> M:
        """Return an instance with `values` set, without validation.

        The caller has checked the values. A child field that is not among them is None, even if it is a list, so the
        caller must supply every list, here or afterwards.
        """
        instance = object.__new__(self.model)
        _set_values(instance, self._defaults | values)
        _set_given(instance, set(values))
        _set_extra(instance, None)
        _set_private(instance, None)
        return instance

    def given(self, instance: M) -> Iterator[tuple[Scalar, Any]]:
        """Yield the attributes and text that were set on `instance`, with their values."""
        values = instance.__dict__
        were_set = instance.__pydantic_fields_set__
        for name, scalar in self.scalars.items():
            if name in were_set and values[name] is not None:
                yield scalar, values[name]


layout_of: Callable[[type], Layout[Any]] = cache(Layout)
"""Return the layout of a generated class, which is made once."""
