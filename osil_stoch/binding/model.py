"""The base of every generated class."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict

from osil_stoch.binding.notebook import table
from osil_stoch.binding.store import ColumnStore

_ITEMS_SHOWN = 4
_DEPTH_SHOWN = 4


@dataclass(slots=True, eq=False)
class Home:
    """The position of an element in a `Columns`, and the store behind that list."""

    columns: Any
    position: int
    store: ColumnStore


class Model(BaseModel):
    """An element of a document. Its facets hold on construction and on assignment."""

    __slots__ = ("__weakref__", "_homes")
    model_config = ConfigDict(defer_build=True, extra="forbid", validate_assignment=True)

    def _write_through(self) -> None:
        """Write the element's values to each `Columns` that holds it."""
        for home in homes_of(self):
            home.store.write_elements(home.position, home.position + 1, [self])

    if not TYPE_CHECKING:  # A visible __setattr__ would stop type checkers from reporting misspelt fields.

        def __setattr__(self, name: str, value: Any) -> None:
            super().__setattr__(name, value)
            self._write_through()

        def __delattr__(self, name: str) -> None:
            field = type(self).model_fields.get(name)
            if field is None or field.is_required():
                raise AttributeError(f"{type(self).__name__} has no optional field {name!r}")
            setattr(self, name, field.get_default(call_default_factory=True))
            self.__pydantic_fields_set__.discard(name)
            self._write_through()

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy. Unlike pydantic's own, it validates `update`."""
        copied = super().model_copy(deep=deep)
        for name, value in (update or {}).items():
            setattr(copied, name, value)
        return copied

    def __eq__(self, other: object) -> bool:
        """Equal values, whether set or left at their defaults. It does not recurse, so any depth will do."""
        if not isinstance(other, Model):
            return NotImplemented
        pairs: list[tuple[Any, Any]] = [(self, other)]
        while pairs:
            ours, theirs = pairs.pop()
            if isinstance(ours, Model):
                if type(ours) is not type(theirs):
                    return False
                pairs.extend((value, theirs.__dict__[name]) for name, value in ours.__dict__.items())
            elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
                pairs.extend(zip(ours, theirs, strict=True))
            elif ours != theirs:
                return False
        return True

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return brief(self)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        """A row for each field, and in place of a child element for each of that one's."""
        rows = []
        for name, held in self:
            own = [(f"{name}.{inner}", each) for inner, each in held] if isinstance(held, Model) else [(name, held)]
            rows += [(label, brief(each, 2)) for label, each in own if each is not None]
        return table(rows)


def homes_of(element: Model) -> list[Home]:
    """Return the element's own list of its positions in `Columns`, which is empty if none holds it."""
    # The slot is no field, so it is reached past pydantic's attribute access. It is filled on first use.
    try:
        homes: list[Home] = object.__getattribute__(element, "_homes")
    except AttributeError:
        homes = []
        object.__setattr__(element, "_homes", homes)
    return homes


def brief(value: Any, depth: int = _DEPTH_SHOWN) -> str:
    """A repr that hides defaults, and cuts long lists and deep nesting."""
    if isinstance(value, Model):
        given = [(name, each) for name, each in value.__dict__.items() if name in value.model_fields_set]
        fields = (f"{name}={brief(each, depth - 1)}" for name, each in given if each is not None)
        return f"{type(value).__name__}({', '.join(fields) if depth or not given else '...'})"
    if isinstance(value, Enum):
        return repr(value.value)
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        shown = [brief(item, depth) for item in value[:_ITEMS_SHOWN]]
        rest = [f"... {len(value) - _ITEMS_SHOWN} more"] if len(value) > _ITEMS_SHOWN else []
        return f"[{', '.join(shown + rest)}]"
    return repr(value[:40]) + "..." if isinstance(value, bytes) and len(value) > 40 else repr(value)
