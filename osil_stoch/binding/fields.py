"""The declarations of fields. Each serves pydantic, stock xsdata and our own layout at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar, dataclass_transform, get_args

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema
from xsdata_pydantic.fields import field

from osil_stoch.binding.columns import Columns
from osil_stoch.binding.datatypes import Base64, Datatype
from osil_stoch.binding.layout import members
from osil_stoch.binding.model import Model

T = TypeVar("T", bound=Model)
KIND = "kind"

if TYPE_CHECKING:

    class ColumnList(Generic[T]):
        """A field that gives `Columns` and takes any iterable."""

        def __get__(self, instance: object, owner: type | None = None) -> Columns[T]: ...
        def __set__(self, instance: object, value: Iterable[T]) -> None: ...

else:
    # Stock xsdata knows no container but list and tuple.
    ColumnList = list


def _each(function: Any, value: Any) -> Any:
    if isinstance(value, list):
        return [function(item) for item in value]
    return None if value is None else function(value)


@dataclass(frozen=True)
class _Facets:
    """Holds a simple value, or each in a list, to its datatype."""

    datatype: Datatype

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        datatype = self.datatype

        def validate(value: Any, validate_type: Any) -> Any:
            if isinstance(datatype, Base64) and isinstance(value, str):
                value = datatype.parse(value)
            return _each(datatype.check, validate_type(value))

        to_json = core_schema.plain_serializer_function_ser_schema(
            lambda value: _each(datatype.to_json, value), when_used="json"
        )
        return core_schema.no_info_wrap_validator_function(validate, handler(source), serialization=to_json)


class _AsColumns:
    """Turns a list into `Columns`."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        (model,) = get_args(source)
        as_list = handler(source)

        def validate(value: Any, validate_list: Any) -> Any:
            if isinstance(value, Columns) and value.model is model:
                return value
            return Columns(model, validate_list(value))

        dump = core_schema.wrap_serializer_function_ser_schema(lambda value, dump: dump(value[:]), schema=as_list)
        return core_schema.no_info_wrap_validator_function(validate, as_list, serialization=dump)


@dataclass(frozen=True)
class _Family:
    """Takes any concrete subclass of `base`. As a dictionary, it names its element under `KIND`."""

    base: type[Model]
    is_list: bool

    def __iter__(self) -> Iterator[dict[str, Any]]:
        # Stock xsdata reads these as the choices of a compound field; the subclasses exist only by then.
        return ({"name": tag, "type": model} for tag, model in members(self.base))

    def _validate(self, value: Any) -> Any:
        if isinstance(value, self.base) and hasattr(value, "tag"):
            return value
        models: dict[str, Any] = dict(members(self.base))
        if not isinstance(value, dict) or str(value.get(KIND)) not in models:
            raise ValueError(f"must be a concrete {self.base.__name__}, or a dictionary whose {KIND!r} names one")
        return models[value[KIND]].model_validate({key: each for key, each in value.items() if key != KIND})

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        def dump(value: Any, how: core_schema.SerializationInfo) -> dict[str, Any]:
            options = {
                name: getattr(how, name) for name in ("mode", "exclude_unset", "exclude_defaults", "exclude_none")
            }
            return {KIND: value.tag, **value.model_dump(**options)}

        one = core_schema.no_info_plain_validator_function(
            self._validate,
            json_schema_input_schema=core_schema.dict_schema(),
            serialization=core_schema.plain_serializer_function_ser_schema(dump, info_arg=True),
        )
        return core_schema.list_schema(one) if self.is_list else one


def _declare(facts: dict[str, Any], marker: object | None, options: dict[str, Any]) -> Any:
    declared = field(metadata=facts, **options)
    if marker is not None:
        declared.metadata.insert(0, marker)
    return declared


def _occurrences(least: int, most: int | None, options: dict[str, Any], columns: bool = False) -> dict[str, Any]:
    if most != 1:
        options.update({"min_length": least} if least else {}, **{"max_length": most} if most else {})
    return {"least": least, "most": most, "columns": columns}


def attribute(tag: str, datatype: Datatype, **options: Any) -> Any:
    """An XML attribute."""
    return _declare({"type": "Attribute", "name": tag, "of": datatype}, _Facets(datatype), options)


def text(datatype: Datatype, **options: Any) -> Any:
    """The text of an element."""
    facts = {"type": "Text", "of": datatype} | ({"format": "base64"} if isinstance(datatype, Base64) else {})
    return _declare(facts, _Facets(datatype), options)


def element(tag: str, of: str | Datatype, least: int = 1, most: int | None = 1, **options: Any) -> Any:
    """Children of one name: of the class that `of` names, or of a simple type."""
    facts = {"type": "Element", "name": tag, "of": of} | _occurrences(least, most, options)
    return _declare(facts, _Facets(of) if isinstance(of, Datatype) else None, options)


def columns(tag: str, of: str, least: int, **options: Any) -> Any:
    """Any number of children that have no children themselves."""
    facts = {"type": "Element", "name": tag, "of": of} | _occurrences(least, None, options, columns=True)
    return _declare(facts, _AsColumns(), options | {"validate_default": True})


def choice(base: type[Model], least: int = 1, most: int | None = 1, **options: Any) -> Any:
    """Children of several names, in their order: the subclasses of `base`."""
    family = _Family(base, is_list=most != 1)
    facts = {"type": "Elements", "choices": family, "of": base} | _occurrences(least, most, options)
    return _declare(facts, family, options)


@dataclass_transform(kw_only_default=True, field_specifiers=(attribute, text, element, columns, choice))
class Element(Model):
    """A `Model` whose fields are declared by the functions above."""
