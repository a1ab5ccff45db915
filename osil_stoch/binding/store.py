"""The values behind a `Columns`, for the code that reads and writes them in bulk."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Mapping, MutableSequence, Sequence
from typing import Any

from osil_stoch.binding.datatypes import Integer, Number
from osil_stoch.binding.layout import Layout

_ARRAY_TYPE_CODES = {Number: "d", Integer: "q"}


class ColumnStore:
    """The fields of a list of simple elements, with one column for each field and one row for each element.

    Nothing here validates a value: the caller has checked it against its datatype.

    Attributes:
        layout: The layout of the elements' class.
        length: The number of rows.
        columns: The column of each field, by the field's name, for reading only. A required number is held in an
            `array`. Any other field is held in a list, in which None marks a value that was not set. A field that no
            element has set has no column.
        is_unclaimed: Whether the list was made for a field, which has yet to take it and need not copy it.
    """

    __slots__ = ("columns", "is_unclaimed", "layout", "length")

    def __init__(self, layout: Layout[Any]) -> None:
        self.layout = layout
        self.length = 0
        self.is_unclaimed = False
        self.columns: dict[str, MutableSequence[Any]] = {}

    def append_checked(self, values: Mapping[str, Any]) -> None:
        """Append one row, given the values of the fields that it sets."""
        columns = self.columns
        if not values.keys() <= columns.keys():
            for name in values.keys() - columns.keys():
                columns[name] = self._new_column(name, [None] * self.length)
        for name, column in columns.items():
            column.append(values.get(name))
        self.length += 1

    def extend_checked(self, length: int, columns: Mapping[str, Iterable[Any]]) -> None:
        """Append `length` rows, given as columns, which are copied."""
        self._replace_rows(self.length, self.length, length, columns)

    def adopt(self, length: int, columns: dict[str, MutableSequence[Any]]) -> None:
        """Append `length` rows, and take their columns over without a copy if the store is empty.

        The columns must be of the types in which they are held, and the caller must not keep them.
        """
        if self.length:
            self.extend_checked(length, columns)
        else:
            self.length = length
            self.columns = columns

    def write_elements(self, start: int, stop: int, elements: Sequence[Any]) -> None:
        """Replace the rows from `start` to `stop` by the values that are set on `elements`."""
        columns: dict[str, list[Any]] = {}
        for row, element in enumerate(elements):
            for scalar, value in self.layout.given(element):
                if scalar.name not in columns:
                    columns[scalar.name] = [None] * len(elements)
                columns[scalar.name][row] = value
        self._replace_rows(start, stop, len(elements), columns)

    def build_element(self, row: int) -> Any:
        """Return a new element that has the values of one row."""
        values = {name: column[row] for name, column in self.columns.items() if column[row] is not None}
        return self.layout.build(values)

    def _replace_rows(self, start: int, stop: int, length: int, new_columns: Mapping[str, Iterable[Any]]) -> None:
        """Replace the rows from `start` to `stop` by `length` others."""
        columns = self.columns
        for name in columns:
            if name not in new_columns:
                columns[name][start:stop] = self._new_column(name, [None] * length)
        for name, values in new_columns.items():
            if name not in columns:
                columns[name] = self._new_column(name, [None] * self.length)
            columns[name][start:stop] = self._new_column(name, values)
        self.length += length - (stop - start)

    def _new_column(self, name: str, values: Iterable[Any]) -> MutableSequence[Any]:
        """Return the values in the container in which the field `name` is held."""
        scalar = self.layout.scalars[name]
        type_code = _ARRAY_TYPE_CODES.get(type(scalar.datatype))
        if scalar.required and type_code is not None:
            return array(type_code, values)
        return list(values)
