"""Gathers the changes that the scenarios or the nodes of a tree list into one table of locations and values.

The format has six kinds of entry, each in a list of its own: `var`, `obj`, `con`, `el`, `qTerm` and `number`. `locate`
turns entries into locations, and `spelling.entry_of` turns one back. The stochastic elements of an implicit
tree name their locations by the same entries.

A tree may have a million scenarios with a few changes each, so all lists of one tag are read together, a field at a
time.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osil_schema import Changes, Columns
from osil_stoch.model.arrays import Flags, Floats, Ints, field, joined, offsets, ranges
from osil_stoch.model.core import NONE
from osil_stoch.model.locations import Kind, LocationColumn, locations

LISTS = {
    "var": ("variables", "var"),
    "obj": ("objectives", "obj"),
    "con": ("constraints", "con"),
    "el": ("linear_constraint_coefficients", "el"),
    "qTerm": ("quadratic_coefficients", "q_term"),
    "number": ("nonlinear_expressions", "number"),
}
"""For the tag of each kind of entry, the field of `Changes` that holds its section, and the section's list."""

KINDS = {
    "var": {"lb": Kind.VARIABLE_LOWER, "ub": Kind.VARIABLE_UPPER, "init": Kind.VARIABLE_INITIAL},
    "obj": {"coef": Kind.TERM, "constant": Kind.TERM, "weight": Kind.WEIGHT},
    "con": {"lb": Kind.ROW_LOWER, "ub": Kind.ROW_UPPER, "lbAndUb": Kind.ROW_LOWER, "constant": Kind.TERM},
}
"""For the tags whose entries have a `type`, the kind of location that each type changes."""

_NO_ROW = -1


@dataclass(frozen=True, eq=False)
class ChangeTable:
    """Changes, with one entry in each array for each of them.

    Attributes:
        owner: The position of the scenario, node or stochastic element that the change belongs to.
        where: Its location, in shape (changes, 4). See `LocationColumn`.
        value: The new number.
        written_list: The position in `lists` of where it is written.
        written_row: Its position in that list, or -1 if that is a single element.
        lists: The lists of entries, or the single elements, that the changes come from.
    """

    owner: Ints
    where: Ints
    value: Floats
    written_list: Ints
    written_row: Ints
    lists: Sequence[Any]

    def __len__(self) -> int:
        return len(self.owner)

    def select(self, chosen: Flags | Ints) -> ChangeTable:
        """Return the changes that a mask or an array of positions picks."""
        return ChangeTable(
            owner=self.owner[chosen],
            where=self.where[chosen],
            value=self.value[chosen],
            written_list=self.written_list[chosen],
            written_row=self.written_row[chosen],
            lists=self.lists,
        )

    def relocated(self, where: Ints) -> ChangeTable:
        """Return the same changes with other locations."""
        return replace(self, where=where)

    def place(self, position: int) -> dict[str, Any]:
        """Return where one change is written, as the keywords `at` and `row` of a fault."""
        row = int(self.written_row[position])
        return {"at": self.lists[self.written_list[position]], "row": None if row == _NO_ROW else row}


def locate(tag: str, get: Callable[[str], Any], number_positions: Mapping[str, int]) -> tuple[Ints, Ints]:
    """Return the locations of some entries of one tag, and for each location the position of its entry.

    `get` returns one field of all the entries. An entry of the type lbAndUb gives two locations, and any other gives
    one. A number whose id is not in `number_positions` gets the position `NONE`, for the checks to report.
    """

    def integers(name: str) -> Ints:
        return np.asarray(get(name), np.int64)

    def kinds(types: Sequence[str]) -> Ints:
        return np.fromiter(map(KINDS[tag].__getitem__, types), np.int64, len(types))

    if tag == "el":
        where = locations(Kind.TERM, integers("row_idx"), integers("col_idx"))
    elif tag == "qTerm":
        where = locations(Kind.TERM, integers("idx"), integers("idx_one"), integers("idx_two"))
    elif tag == "number":
        where = locations(Kind.NUMBER, first=[number_positions.get(number_id, NONE) for number_id in get("id")])
    elif tag == "var":
        where = locations(kinds(get("type")), first=integers("idx"))
    elif tag == "obj":
        types = get("type")
        variables = [
            variable if entry_type == "coef" and variable is not None else NONE
            for entry_type, variable in zip(types, get("var_idx"), strict=True)
        ]
        where = locations(kinds(types), integers("idx"), variables)
    else:
        types = get("type")
        return _with_upper_bounds(locations(kinds(types), integers("idx")), types)
    return where, np.arange(len(where))


def _with_upper_bounds(where: Ints, types: Sequence[str]) -> tuple[Ints, Ints]:
    """Finish `locate` for entries `con`, by adding the upper bound of each lbAndUb to its lower bound in `where`."""
    with_both = np.flatnonzero(np.asarray(types, object) == "lbAndUb")
    upper_bounds = locations(Kind.ROW_UPPER, where[with_both, LocationColumn.ROW])
    return np.concatenate([where, upper_bounds]), np.concatenate([np.arange(len(where)), with_both])


def _positions_of(ids: Sequence[str]) -> dict[str, int]:
    return {number_id: position for position, number_id in enumerate(ids)}


def _concatenated(tables: Sequence[ChangeTable]) -> ChangeTable:
    """Return the changes of several tables, one table after the other."""
    first_lists = offsets(np.array([len(table.lists) for table in tables]))[:-1].tolist()
    no_locations = np.empty((0, len(LocationColumn)), np.int64)
    return ChangeTable(
        owner=joined(table.owner for table in tables),
        where=np.concatenate([no_locations, *(table.where for table in tables)]),
        value=joined((table.value for table in tables), np.float64),
        written_list=joined(table.written_list + first for table, first in zip(tables, first_lists, strict=True)),
        written_row=joined(table.written_row for table in tables),
        lists=list(chain.from_iterable(table.lists for table in tables)),
    )


def united(tables: Sequence[ChangeTable]) -> ChangeTable:
    """Return the changes of several tables as one, sorted by owner and otherwise in the given order."""
    table = _concatenated(tables)
    return table.select(np.argsort(table.owner, kind="stable"))


class _OwnedLists(NamedTuple):
    """All lists with entries of one tag, and the owner of each list."""

    owners: list[int]
    lists: list[Columns[Any]]


def _lists_by_tag(holders: Sequence[Changes | None]) -> dict[str, _OwnedLists]:
    """Return the lists of `holders`, for each tag that has any."""
    by_tag = {tag: _OwnedLists([], []) for tag in LISTS}
    # The loop runs for every scenario, so it is given flat tuples, and reads fields straight from the dictionaries.
    searches = [(*LISTS[tag], *found) for tag, found in by_tag.items()]
    for owner, holder in enumerate(holders):
        if holder is None:
            continue
        sections = holder.__dict__
        for section_name, list_name, owners, lists in searches:
            section = sections[section_name]
            if section is not None:
                owners.append(owner)
                lists.append(section.__dict__[list_name])
    return {tag: found for tag, found in by_tag.items() if found.owners}


def _field_of_lists(lists: list[Columns[Any]], name: str) -> NDArray[Any]:
    is_plain_integer = name not in ("type", "id", "var_idx")  # A var_idx may be None.
    return field(lists, name, np.int64 if is_plain_integer else object)


def _table_of_tag(tag: str, found: _OwnedLists, number_positions: Mapping[str, int]) -> ChangeTable:
    lists = found.lists
    where, entry = locate(tag, partial(_field_of_lists, lists), number_positions)
    lengths = np.fromiter(map(len, lists), np.int64)
    list_of_entry, row_of_entry = ranges(np.zeros(len(lists), np.int64), lengths)
    written_list = list_of_entry[entry]
    return ChangeTable(
        owner=np.array(found.owners)[written_list],
        where=where,
        value=field(lists, "value", np.float64)[entry],
        written_list=written_list,
        written_row=row_of_entry[entry],
        lists=lists,
    )


def gather(holders: Sequence[Changes | None], ids: Sequence[str]) -> ChangeTable:
    """Return the changes of `holders`, owned by their positions, in document order. `ids` are `Core.number_ids`."""
    number_positions = _positions_of(ids)
    by_tag = _lists_by_tag(holders)
    table = _concatenated([_table_of_tag(tag, found, number_positions) for tag, found in by_tag.items()])
    return table.select(np.lexsort((table.written_row, table.written_list, table.owner)))


def _field_of_elements(elements: Sequence[Any], name: str) -> list[Any]:
    return [getattr(element, name) for element in elements]


def gather_elements(elements: Sequence[Any], ids: Sequence[str]) -> ChangeTable:
    """Return the locations of stochastic elements or of history parameters, owned by their positions.

    A `param` has no location, and so no entry. All values are 0. `ids` are `Core.number_ids`.
    """
    number_positions = _positions_of(ids)
    owners = []
    located = [np.empty((0, len(LocationColumn)), np.int64)]
    for tag in LISTS:
        positions = [position for position, element in enumerate(elements) if element.tag == tag]
        if positions:
            of_tag = [elements[position] for position in positions]
            where, entry = locate(tag, partial(_field_of_elements, of_tag), number_positions)
            owners.append(np.array(positions)[entry])
            located.append(where)
    owner = joined(owners)
    table = ChangeTable(
        owner=owner,
        where=np.concatenate(located),
        value=np.zeros(len(owner)),
        written_list=owner,
        written_row=np.full(len(owner), _NO_ROW),
        lists=elements,
    )
    return table.select(np.argsort(owner, kind="stable"))
