"""The base of every generated class.

It differs from a plain pydantic model in three ways. An assignment is written through to any `Columns` that holds the
element. Comparing, copying and pickling do not recurse. And the repr stays short, however large the document is.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict

from osil_stoch.binding.copying import deep_copy, pickled_before
from osil_stoch.binding.notebook import table
from osil_stoch.binding.store import ColumnStore

_ITEMS_SHOWN = 4
_DEPTH_SHOWN = 4
_DEPTH_SHOWN_IN_A_CELL = 2
_BYTES_SHOWN = 40


@dataclass(slots=True, eq=False)
class Home:
    """The position of an element in a `Columns`, and the store behind that list."""

    columns: Any
    position: int
    store: ColumnStore


class Model(BaseModel):
    """An element of a document. Its fields are validated on construction and on assignment."""

    __slots__ = ("__weakref__", "_homes")
    model_config = ConfigDict(defer_build=True, extra="forbid", validate_assignment=True)

    def _write_through(self) -> None:
        """Write the element's values to each `Columns` that holds it."""
        for home in homes_of(self):
            home.store.write_elements(home.position, home.position + 1, [self])

    if not TYPE_CHECKING:  # A visible __setattr__ would stop type checkers from reporting misspelt fields.

        def __setattr__(self, name: str, value: Any) -> None:
            if isinstance(value, list) and type(value) is not list and value is self.__dict__.get(name):
                # `+=` assigns a `Columns` to its own field. A copy would cut off those who hold the list.
                self.__pydantic_fields_set__.add(name)
                return
            super().__setattr__(name, value)
            self._write_through()

        def __delattr__(self, name: str) -> None:
            """Return an optional field to its default, and mark it as not set, so that it is not written."""
            field = type(self).model_fields.get(name)
            if field is None or field.is_required():
                raise AttributeError(f"{type(self).__name__} has no optional field {name!r}")
            setattr(self, name, field.get_default(call_default_factory=True))
            self.__pydantic_fields_set__.discard(name)
            self._write_through()

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Return a copy of the element. Unlike pydantic's own method, this validates `update`.

        Args:
            update: New values for some fields of the copy, by their names.
            deep: Whether the child elements are copied too.

        Returns:
            The copy, which belongs to no list.

        Raises:
            pydantic.ValidationError: A name in `update` is no field, or its value is not valid.
        """
        copied = super().model_copy(deep=deep)
        for name, value in (update or {}).items():
            setattr(copied, name, value)
        return copied

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        copied: Self = deep_copy(self, {} if memo is None else memo)
        return copied

    def __getstate__(self) -> dict[Any, Any]:
        # pydantic's __setstate__ passes over the key that it does not know.
        return {"before": pickled_before(self), **super().__getstate__()}

    def __eq__(self, other: object) -> bool:
        """Compare the values, whether they were set or left at their defaults, without recursion."""
        if not isinstance(other, Model):
            return NotImplemented
        pairs: list[tuple[Any, Any]] = [(self, other)]
        while pairs:
            ours, theirs = pairs.pop()
            if isinstance(ours, Model):
                if type(ours) is not type(theirs):
                    return False
                pairs.extend((value, theirs.__dict__[name]) for name, value in ours.__dict__.items())
            elif type(ours) is list and type(theirs) is list and len(ours) == len(theirs):
                pairs.extend(zip(ours, theirs, strict=True))
            elif ours != theirs:
                return False
        return True

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return brief(self)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        """Return a table with a row for each field. A child element gets a row for each of its own fields."""
        labelled: list[tuple[str, Any]] = []
        for name, value in self:
            if isinstance(value, Model):
                labelled += [(f"{name}.{inner_name}", inner_value) for inner_name, inner_value in value]
            else:
                labelled.append((name, value))
        return table((label, brief(value, _DEPTH_SHOWN_IN_A_CELL)) for label, value in labelled if value is not None)


def filled_lists(element: Model) -> list[str]:
    """Return the names of the element's lists that are not empty."""
    return [name for name, value in vars(element).items() if isinstance(value, list) and value]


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
    """Return a repr that hides defaults, and cuts long lists and elements nested more than `depth` deep."""
    if isinstance(value, Model):
        return _brief_element(value, depth)
    if isinstance(value, Enum):
        return repr(value.value)
    if isinstance(value, bytes) and len(value) > _BYTES_SHOWN:
        return f"{value[:_BYTES_SHOWN]!r}..."
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        shown = [brief(item, depth) for item in value[:_ITEMS_SHOWN]]
        if len(value) > _ITEMS_SHOWN:
            shown.append(f"... {len(value) - _ITEMS_SHOWN} more")
        return f"[{', '.join(shown)}]"
    return repr(value)


def _brief_element(element: Model, depth: int) -> str:
    class_name = type(element).__name__
    were_set = element.model_fields_set.union(filled_lists(element))
    given = {name: value for name, value in vars(element).items() if name in were_set}
    if given and depth == 0:
        return f"{class_name}(...)"
    fields = [f"{name}={brief(value, depth - 1)}" for name, value in given.items() if value is not None]
    return f"{class_name}({', '.join(fields)})"
