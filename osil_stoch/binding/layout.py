"""How each class maps to XML: the metadata that drives every reader and writer."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from osil_stoch.binding.datatypes import Datatype

M = TypeVar("M", bound=BaseModel)
# The slots that pydantic's own model_construct fills.
_set_values, _set_given, _set_extra, _set_private = (
    vars(BaseModel)[name].__set__
    for name in ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")
)


@dataclass(frozen=True, slots=True)
class Scalar:
    """An attribute or, with an empty tag, the text of an element."""

    name: str
    tag: str
    datatype: Datatype
    required: bool
    default: Any


@dataclass(frozen=True, slots=True)
class Child:
    """A field that holds child elements: `types` gives the class or simple type of each tag."""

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
        """The name of the element that holds `value`."""
        return str(value.tag) if self.family else next(iter(self.types))


def members(family: type) -> Iterator[tuple[str, type]]:
    """The tag and class of each element that can stand for the abstract class `family`."""
    subclass: type
    for subclass in family.__subclasses__():
        if "tag" in vars(subclass):
            yield vars(subclass)["tag"], subclass
        else:
            yield from members(subclass)


class Layout(Generic[M]):
    """The attributes, text and children of one class.

    `content` is the order of its children in the notation of the manual, where their fields alone cannot say it.
    """

    def __init__(self, model: type[M]) -> None:
        self.model = model
        self.scalars: dict[str, Scalar] = {}
        self.children: list[Child] = []
        for name, field in model.model_fields.items():
            self._add(name, field)
        self.attributes = {scalar.tag: scalar for scalar in self.scalars.values() if scalar.tag}
        self.text = next((scalar for scalar in self.scalars.values() if not scalar.tag), None)
        self.required = {name for name, scalar in self.scalars.items() if scalar.required}
        self.child_by_tag = {tag: child for child in self.children for tag in child.types}
        self.child_by_name = {child.name: child for child in self.children}
        self.content: str | None = getattr(model, "content_model", None)
        self.any_order: bool = getattr(model, "any_order", False)
        self._defaults = dict.fromkeys(model.model_fields)
        self._defaults.update((name, scalar.default) for name, scalar in self.scalars.items())

    def _add(self, name: str, field: Any) -> None:
        facts = field.xsdata_metadata
        tag, kind = facts.get("name", ""), facts["of"]
        if facts["type"] in ("Attribute", "Text"):
            required = field.is_required()
            self.scalars[name] = Scalar(name, tag, kind, required, None if required else field.default)
            return
        if isinstance(kind, str):
            kind = getattr(sys.modules["osil_schema"], kind)
        family = None if tag else kind
        types = dict(members(kind)) if family else {tag: kind}
        least, most, is_simple = facts["least"], facts["most"], isinstance(kind, Datatype)
        child = Child(name, len(self.children), types, least, most, facts["columns"], family, most != 1, is_simple)
        self.children.append(child)

    def build(self, values: dict[str, Any]) -> M:
        """An instance with `values` set, unvalidated. The caller has checked them, and supplies every list."""
        instance = object.__new__(self.model)
        _set_values(instance, self._defaults | values)
        _set_given(instance, set(values))
        _set_extra(instance, None)
        _set_private(instance, None)
        return instance

    def given(self, instance: M) -> Iterator[tuple[Scalar, Any]]:
        """The attributes and text that were set on `instance`, with their values."""
        values, were_set = instance.__dict__, instance.__pydantic_fields_set__
        for name, scalar in self.scalars.items():
            if name in were_set and values[name] is not None:
                yield scalar, values[name]


layout_of: Callable[[type], Layout[Any]] = cache(Layout)
"""The layout of a generated class."""
