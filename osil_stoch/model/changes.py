"""All lists of changes of a tree as one table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import osil_schema as schema
from osil_schema import Changes, Columns
from osil_stoch.model.arrays import Flags, Floats, Ints, field, joined, offsets, ranges
from osil_stoch.model.core import NONE, Core
from osil_stoch.model.locations import Kind, locations

LISTS = {
    "var": ("variables", "var"),
    "obj": ("objectives", "obj"),
    "con": ("constraints", "con"),
    "el": ("linear_constraint_coefficients", "el"),
    "qTerm": ("quadratic_coefficients", "q_term"),
    "number": ("nonlinear_expressions", "number"),
}
"""For the tag of each kind of entry, the fields that lead from `Changes` to its list."""


KINDS = {
    "var": {"lb": Kind.VARIABLE_LOWER, "ub": Kind.VARIABLE_UPPER, "init": Kind.VARIABLE_INITIAL},
    "obj": {"coef": Kind.TERM, "constant": Kind.TERM, "weight": Kind.WEIGHT},
    "con": {"lb": Kind.ROW_LOWER, "ub": Kind.ROW_UPPER, "lbAndUb": Kind.ROW_LOWER, "constant": Kind.TERM},
}


def locate(tag: str, get: Callable[[str], Sequence[Any]], slots: Mapping[str, int]) -> tuple[Ints, Ints]:
    """The locations of entries of one tag, whose fields `get` gives, and the entry that each comes from.

    lbAndUb gives two locations. An id that `slots` lacks gives the number `NONE`.
    """

    def integers(name: str) -> Ints:
        return np.asarray(get(name), np.int64)

    if tag == "el":
        where = locations(Kind.TERM, integers("row_idx"), integers("col_idx"))
    elif tag == "qTerm":
        where = locations(Kind.TERM, integers("idx"), integers("idx_one"), integers("idx_two"))
    elif tag == "number":
        where = locations(Kind.NUMBER, first=[slots.get(each, NONE) for each in get("id")])
    else:
        types = get("type")
        kinds = np.fromiter(map(KINDS[tag].__getitem__, types), np.int64, len(types))
        if tag == "var":
            where = locations(kinds, first=integers("idx"))
        elif tag == "obj":
            given = zip(types, get("var_idx"), strict=True)
            variables = [each if kind == "coef" and each is not None else NONE for kind, each in given]
            where = locations(kinds, integers("idx"), variables)
        else:
            where = locations(kinds, integers("idx"))
            both = np.flatnonzero(np.asarray(types, object) == "lbAndUb")
            uppers = locations(Kind.ROW_UPPER, where[both, 1])
            return np.concatenate([where, uppers]), np.concatenate([np.arange(len(where)), both])
    return where, np.arange(len(where))


@dataclass(frozen=True, eq=False)
class ChangeTable:
    """For each change: the scenario or node that lists it, its location, its value, and where it is written."""

    owner: Ints
    where: Ints
    value: Floats
    written_list: Ints
    written_row: Ints
    lists: Sequence[Any]

    def __len__(self) -> int:
        return len(self.owner)

    def select(self, chosen: Flags | Ints) -> ChangeTable:
        arrays = ("owner", "where", "value", "written_list", "written_row")
        return replace(self, **{name: getattr(self, name)[chosen] for name in arrays})

    def relocated(self, where: Ints) -> ChangeTable:
        return replace(self, where=where)

    def place(self, position: int) -> dict[str, Any]:
        """The `at` and `row` of a fault in one change."""
        row = int(self.written_row[position])
        return {"at": self.lists[self.written_list[position]], "row": None if row < 0 else row}


def _getter(lists: list[Columns[Any]]) -> Callable[[str], Any]:
    return lambda name: field(lists, name, object if name in ("type", "id", "var_idx") else np.int64)


def _lists_by_tag(holders: Sequence[Changes | None]) -> dict[str, tuple[list[int], list[Columns[Any]]]]:
    """The positions of the holders that have a list of that tag, and those lists."""
    found: list[tuple[str, str, list[int], list[Any]]] = [(*names, [], []) for names in LISTS.values()]
    for number, holder in enumerate(holders):
        if holder is not None:
            fields = holder.__dict__
            for section, entries, numbers, lists in found:
                if fields[section] is not None:
                    numbers.append(number)
                    lists.append(fields[section].__dict__[entries])
    return {tag: (numbers, lists) for tag, (_, _, numbers, lists) in zip(LISTS, found, strict=True) if numbers}


def gather(holders: Sequence[Changes | None], ids: Sequence[str]) -> ChangeTable:
    """The changes of `holders`, by holder. `ids` are those of the core's numbers."""
    slots = {each: slot for slot, each in enumerate(ids)}
    all_lists: list[Columns[Any]] = []
    owners, places, values, written_lists, written_rows = [], [np.empty((0, 4), np.int64)], [], [], []
    for tag, (numbers, lists) in _lists_by_tag(holders).items():
        where, entry = locate(tag, _getter(lists), slots)
        in_list, row = ranges(np.zeros(len(lists), np.int64), np.fromiter(map(len, lists), np.int64))
        owners.append(np.array(numbers)[in_list[entry]])
        places.append(where)
        values.append(field(lists, "value", np.float64)[entry])
        written_lists.append(len(all_lists) + in_list[entry])
        written_rows.append(row[entry])
        all_lists += lists
    columns = (
        joined(owners),
        np.concatenate(places),
        joined(values, np.float64),
        joined(written_lists),
        joined(written_rows),
    )
    table = ChangeTable(*columns, all_lists)
    return table.select(np.lexsort((table.written_row, table.written_list, table.owner)))


def gather_elements(elements: Sequence[Any], ids: Sequence[str]) -> ChangeTable:
    """The locations of stochastic elements or of history parameters, owned by their positions. A param has none."""
    slots = {each: slot for slot, each in enumerate(ids)}
    owners, places = [], [np.empty((0, 4), np.int64)]
    for tag in LISTS:
        positions = [position for position, each in enumerate(elements) if each.tag == tag]
        if positions:
            where, entry = locate(tag, partial(_fields, [elements[position] for position in positions]), slots)
            owners.append(np.array(positions)[entry])
            places.append(where)
    owner = joined(owners)
    table = ChangeTable(owner, np.concatenate(places), np.zeros(len(owner)), owner, np.full(len(owner), -1), elements)
    return table.select(np.argsort(owner, kind="stable"))


def _fields(elements: Sequence[Any], name: str) -> list[Any]:
    return [getattr(each, name) for each in elements]


def united(tables: Sequence[ChangeTable]) -> ChangeTable:
    """One table, by owner."""
    firsts = offsets(np.array([len(each.lists) for each in tables])).tolist()
    table = ChangeTable(
        joined(each.owner for each in tables),
        np.concatenate([np.empty((0, 4), np.int64), *(each.where for each in tables)]),
        joined((each.value for each in tables), np.float64),
        joined(each.written_list + first for each, first in zip(tables, firsts, strict=False)),
        joined(each.written_row for each in tables),
        [one for each in tables for one in each.lists],
    )
    return table.select(np.argsort(table.owner, kind="stable"))


def entry_of(core: Core, location: Ints) -> tuple[str, dict[str, Any]]:
    """The tag and the attributes of a change to a location of the core."""
    kind, row, first, second = location.tolist()
    if kind == Kind.NUMBER:
        return "number", {"id": core.number_ids[first]}
    if second != NONE:
        return "qTerm", {"idx": row, "idx_one": first, "idx_two": second}
    if kind == Kind.TERM and first != NONE:
        if row >= 0:
            return "el", {"row_idx": row, "col_idx": first}
        return "obj", {"idx": row, "type": schema.ObjectiveProperty.COEF, "var_idx": first}
    tag = "var" if kind < Kind.ROW_LOWER else "con" if row >= 0 else "obj"
    words = {"var": schema.VariableProperty, "con": schema.ConstraintProperty, "obj": schema.ObjectiveProperty}[tag]
    word = next(word for word, each in KINDS[tag].items() if each == kind and word != "coef")
    return tag, {"idx": first if tag == "var" else row, "type": words(word)}
