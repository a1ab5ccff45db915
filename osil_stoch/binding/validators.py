"""Teaches pydantic to validate and to dump the three kinds of field that it does not know.

Each class here is put into a field's metadata, where pydantic finds its `__get_pydantic_core_schema__`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from osil_stoch.binding.columns import Columns
from osil_stoch.binding.datatypes import Base64, Datatype
from osil_stoch.binding.layout import members
from osil_stoch.binding.model import Model

KIND = "kind"
"""The key under which a dictionary or a JSON object names the member of a family that it stands for."""


def _apply(function: Callable[[Any], Any], value: Any) -> Any:
    """Apply a function to a field's value, or to each value in a list. None stays None."""
    if isinstance(value, list):
        return [function(item) for item in value]
    return None if value is None else function(value)


@dataclass(frozen=True)
class Facets:
    """Checks a simple value, or each in a list, against its datatype."""

    datatype: Datatype

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        datatype = self.datatype

        def validate(value: Any, validate_type: Any) -> Any:
            if isinstance(datatype, Base64) and isinstance(value, str):
                value = datatype.parse(value)
            return _apply(datatype.check, validate_type(value))

        to_json = core_schema.plain_serializer_function_ser_schema(
            lambda value: _apply(datatype.to_json, value), when_used="json"
        )
        return core_schema.no_info_wrap_validator_function(validate, handler(source), serialization=to_json)


class AsColumns:
    """Turns a list into `Columns` when it is assigned, and back into a list when it is dumped."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        (model,) = get_args(source)
        as_list = handler(source)

        def validate(value: Any, validate_list: Any) -> Any:
            if isinstance(value, Columns) and value.model is model:
                return value
            return Columns(model, validate_list(value))

        def dump(value: Any, dump_list: Any) -> Any:
            return dump_list(value[:])

        serialization = core_schema.wrap_serializer_function_ser_schema(dump, schema=as_list)
        return core_schema.no_info_wrap_validator_function(validate, as_list, serialization=serialization)


@dataclass(frozen=True)
class Family:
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
        fields = dict(value)
        model = models[fields.pop(KIND)]
        return model.model_validate(fields)

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        def dump(value: Any, how: core_schema.SerializationInfo) -> dict[str, Any]:
            fields = value.model_dump(
                mode=how.mode,
                exclude_unset=how.exclude_unset,
                exclude_defaults=how.exclude_defaults,
                exclude_none=how.exclude_none,
            )
            return {KIND: value.tag, **fields}

        one_member = core_schema.no_info_plain_validator_function(
            self._validate,
            json_schema_input_schema=core_schema.dict_schema(),
            serialization=core_schema.plain_serializer_function_ser_schema(dump, info_arg=True),
        )
        return core_schema.list_schema(one_member) if self.is_list else one_member
