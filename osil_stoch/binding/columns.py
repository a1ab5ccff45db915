"""Long lists of simple elements, held as one column a field."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableSequence, Sequence
from typing import Any, Self, TypeVar, overload
from weakref import WeakValueDictionary

from osil_stoch.binding.datatypes import Integer, Number
from osil_stoch.binding.layout import Scalar, layout_of
from osil_stoch.binding.model import Model, brief

T = TypeVar("T", bound=Model)
_TYPE_CODES = {Number: "d", Integer: "q"}


def _column_of(scalar: Scalar, values: Iterable[Any]) -> MutableSequence[Any]:
    code = _TYPE_CODES.get(type(scalar.datatype)) if scalar.required else None
    return array(code, values) if code else list(values)


class Columns(MutableSequence[T]):
    """A list of elements that makes an object only when one is asked for.

    It behaves as a list does. An element that was taken from it, or put into it, stays tied to its position:
    assigning to one of its fields changes the list.
    """

    __slots__ = ("_columns", "_layout", "_length", "_live")

    def __init__(self, model: type[T], items: Iterable[T] = ()) -> None:
        self._layout = layout_of(model)
        # None marks a value that was not set. A field that no element sets has no column.
        self._columns: dict[str, MutableSequence[Any]] = {}
        self._length = 0
        self._live: WeakValueDictionary[int, T] | None = None
        if items:
            self.extend(items)

    @property
    def model(self) -> type[T]:
        """The class of the elements."""
        model: type[T] = self._layout.model
        return model

    def column(self, name: str) -> Sequence[Any]:
        """A copy of one field of every element, with its default where it was not set."""
        scalar = self._layout.scalars[name]
        values = self._columns.get(name)
        if values is None:
            return [scalar.default] * self._length
        if scalar.required or scalar.default is None:
            return values[:]
        return [scalar.default if value is None else value for value in values]

    def _stored(self) -> Mapping[str, Sequence[Any]]:
        """The columns as they are held, for reading only."""
        return self._columns

    def _extend_checked(self, length: int, columns: Mapping[str, Iterable[Any]]) -> None:
        """Append `length` elements whose values the caller has checked."""
        self._put(self._length, self._length, length, columns)

    def _adopt(self, length: int, columns: dict[str, MutableSequence[Any]]) -> None:
        """As `_extend_checked`, for columns that are in the form in which they are held, and that nobody else keeps."""
        if self._length:
            self._extend_checked(length, columns)
        else:
            self._length, self._columns = length, columns

    def _append_checked(self, values: Mapping[str, Any]) -> None:
        """Append one element whose values the caller has checked."""
        held = self._columns
        if not values.keys() <= held.keys():
            for name in values.keys() - held.keys():
                held[name] = _column_of(self._layout.scalars[name], [None] * self._length)
        for name, column in held.items():
            column.append(values.get(name))
        self._length += 1

    def _put(self, start: int, stop: int, length: int, columns: Mapping[str, Iterable[Any]]) -> None:
        scalars, held = self._layout.scalars, self._columns
        for name in held:
            if name not in columns:
                held[name][start:stop] = _column_of(scalars[name], [None] * length)
        for name, values in columns.items():
            if name not in held:
                held[name] = _column_of(scalars[name], [None] * self._length)
            held[name][start:stop] = _column_of(scalars[name], values)
        self._length += length - (stop - start)

    def _store(self, start: int, stop: int, items: Sequence[T]) -> None:
        """Hold the values of `items` in place of those from `start` to `stop`."""
        columns: dict[str, list[Any]] = {}
        for position, item in enumerate(items):
            for scalar, value in self._layout.given(item):
                if scalar.name not in columns:
                    columns[scalar.name] = [None] * len(items)
                columns[scalar.name][position] = value
        self._put(start, stop, len(items), columns)

    def _tie(self, position: int, item: T) -> None:
        if self._live is None:
            self._live = WeakValueDictionary()
        self._live[position] = item
        item._homes().append((self, position))

    def _untie(self, position: int) -> T | None:
        item = self._live.pop(position, None) if self._live else None
        if item is not None:
            homes = item._homes()
            homes[:] = [home for home in homes if home[0] is not self or home[1] != position]
        return item

    def _splice(self, start: int, stop: int, given: Iterable[Any]) -> None:
        model = self.model
        items = [item if isinstance(item, model) else model.model_validate(item) for item in given]
        shift, length = len(items) - (stop - start), self._length
        self._store(start, stop, items)
        for position in range(start, stop):
            self._untie(position)
        if shift and stop < length and self._live:
            moved = [(position, self._untie(position)) for position in list(self._live) if position >= stop]
            for position, item in moved:
                if item is not None:
                    self._tie(position + shift, item)
        for position, item in enumerate(items, start):
            self._tie(position, item)

    def _position(self, index: int) -> int:
        if not -self._length <= index < self._length:
            raise IndexError(f"index {index} is outside a list of {self._length}")
        return range(self._length)[index]

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> list[T]: ...
    def __getitem__(self, index: int | slice) -> T | list[T]:
        if isinstance(index, slice):
            return [self[position] for position in range(self._length)[index]]
        position = self._position(index)
        item: T | None = self._live.get(position) if self._live else None
        if item is None:
            values = {name: column[position] for name, column in self._columns.items()}
            item = self._layout.build({name: value for name, value in values.items() if value is not None})
            self._tie(position, item)
        return item

    @overload
    def __setitem__(self, index: int, value: T) -> None: ...
    @overload
    def __setitem__(self, index: slice, value: Iterable[T]) -> None: ...
    def __setitem__(self, index: int | slice, value: Any) -> None:
        if not isinstance(index, slice):
            position = self._position(index)
            self._splice(position, position + 1, [value])
        elif index.step in (None, 1):
            start, stop, _ = index.indices(self._length)
            self._splice(start, max(start, stop), value)
        else:
            items = self[:]
            items[index] = value
            self[:] = items

    def __delitem__(self, index: int | slice) -> None:
        if not isinstance(index, slice):
            position = self._position(index)
            self[position : position + 1] = []
        elif index.step in (None, 1):
            self[index] = []
        else:
            items = self[:]
            del items[index]
            self[:] = items

    def insert(self, index: int, value: T) -> None:
        self[index:index] = [value]

    def extend(self, values: Iterable[T]) -> None:
        self._splice(self._length, self._length, values)

    def clear(self) -> None:
        self[:] = []

    def sort(self, *, key: Callable[[T], Any], reverse: bool = False) -> None:
        self[:] = sorted(self, key=key, reverse=reverse)

    def copy(self) -> list[T]:
        return self[:]

    __copy__ = copy

    def __iter__(self) -> Iterator[T]:
        position = 0
        while position < self._length:
            yield self[position]
            position += 1

    def __add__(self, other: Iterable[T]) -> list[T]:
        return [*self, *other]

    def __radd__(self, other: Iterable[T]) -> list[T]:
        return [*other, *self]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Columns):
            return self[:] == other if isinstance(other, list) else NotImplemented
        if self._length != len(other) or self.model is not other.model:
            return self._length == len(other) == 0
        return not self._length or all(self.column(name) == other.column(name) for name in self._layout.scalars)

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return brief(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self)._restore, (self.model, self._length, self._columns)

    @classmethod
    def _restore(cls, model: type[T], length: int, columns: Mapping[str, Iterable[Any]]) -> Self:
        restored = cls(model)
        restored._extend_checked(length, columns)
        return restored
