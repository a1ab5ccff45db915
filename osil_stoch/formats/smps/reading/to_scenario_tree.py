"""The scenarios of a stoch file as a scenario tree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import osil_schema as schema
from osil_stoch.findings import limits
from osil_stoch.formats.smps.reading.core_file import row_bounds
from osil_stoch.formats.smps.reading.entries import Item, Items, Location, location_of
from osil_stoch.formats.smps.reading.stoch_file import StochFile
from osil_stoch.formats.smps.reading.to_instance_data import Places
from osil_stoch.model.elements import change_sections

Values = dict[Item, tuple[float, int]]
_ROW = schema.ConstraintProperty
_SIDE_OF_SENSE = {"G": _ROW.LB, "L": _ROW.UB, "E": _ROW.LB_AND_UB}


class _Changes:
    """Says how one scenario differs from another."""

    def __init__(self, items: Items, named: set[Item]) -> None:
        self._items, self._in_core = items, cache(items.in_core)
        self._locations: dict[Item, tuple[Location, float] | None] = {}
        ranged = {*items.core.ranges, *(item.row for item in named if item.kind == "range")}
        for item in named:
            self._locations[item] = location_of(item)
            # Without a range, the right-hand side is itself the bound.
            if not self._locations[item] and item.row not in ranged:
                side = _SIDE_OF_SENSE.get(items.core.senses[item.row])
                self._locations[item] = (("con", {"idx": item.row, "type": side}), 1.0) if side else None

    def _bounds(self, values: Values, row: int) -> tuple[float, float]:
        side, width = (
            values[each][0] if each in values else self._in_core(each)
            for each in (Item("side", row), Item("range", row))
        )
        return row_bounds(self._items.core.senses[row], side, None if math.isnan(width) else width)

    def differences(self, ours: Values, theirs: Values, line: int) -> Values:
        """`line` is that of the numbers that go back to the core's."""
        in_core = self._in_core
        found = {
            item: each
            for item, each in ours.items()
            if each[0] != (theirs[item][0] if item in theirs else in_core(item))
        }
        undone = (item for item in theirs if item not in ours and theirs[item][0] != in_core(item))
        return found | {item: (in_core(item), line) for item in undone}

    def listed(self, ours: Values, theirs: Values, own_line: int) -> Iterator[tuple[str, dict[str, Any], float, int]]:
        """The tag, attributes, number and line of each change."""
        rows = {}
        for item, (value, line) in self.differences(ours, theirs, own_line).items():
            if found := self._locations[item]:
                (tag, attributes), factor = found
                yield tag, attributes, factor * value, line
            else:
                rows[item.row] = line
        for row, line in rows.items():
            bounds, before = self._bounds(ours, row), self._bounds(theirs, row)
            sides = (
                [(_ROW.LB_AND_UB, bounds[0], None)]
                if bounds[0] == bounds[1]
                else zip((_ROW.LB, _ROW.UB), bounds, before, strict=True)
            )
            yield from (("con", {"idx": row, "type": side}, value, line) for side, value, old in sides if value != old)


def resolved_values(stoch: StochFile) -> list[Values]:
    """All that each scenario changes, with what it takes from its parent."""
    scenarios, sizes = stoch.scenarios, list[int]()
    most = len(stoch.scenario_items)
    for each in scenarios:
        sizes.append(min(len(each.values) + (sizes[each.parent] if each.parent >= 0 else 0), most))
    place: dict[str, Any] = {"line": scenarios[0].card.line, "file": stoch.deck.file}
    limits.ENTRIES.enforce(sum(sizes), "with what they inherit, the scenarios have up to {} numbers", **place)
    resolved: list[Values] = []
    for each in scenarios:
        resolved.append(resolved[each.parent] | each.values if each.parent >= 0 else each.values)
    return resolved


def scenario_tree(stoch: StochFile, places: Places) -> schema.ScenarioTree:
    items, listed, data = stoch.items, stoch.scenarios, resolved_values(stoch)
    count, of_root = len(items.time.periods), [number for number, each in enumerate(listed) if each.parent < 0]
    stages, changes = [], _Changes(items, stoch.scenario_items)
    for number, each in enumerate(listed):
        changed = (
            changes.differences(data[number], data[each.parent] if each.parent >= 0 else {}, 0) if count > 2 else {}
        )
        is_clear = of_root == [number] or (count <= 2 and each.period is None)
        stages.append(items.period(each.card, each.period, min(map(items.stage, changed), default=count - 1), is_clear))
    # The child of ROOT that keeps to the core's path the longest has the nodes that the others share.
    root = max(of_root, key=stages.__getitem__)
    order = [root, *(number for number in range(len(listed)) if number != root)]
    position, elements = {number: at for at, number in enumerate(order)}, list[Any]()
    for number in order:
        each, parent = listed[number], root if listed[number].parent < 0 else listed[number].parent
        before = {} if number == root else data[parent]
        own = list(changes.listed(data[number], before, each.card.line))
        sections = change_sections([change[:3] for change in own])
        for tag, columns in sections.lists.items():
            places.put(columns, stoch.deck, [change[3] for change in own if change[0] == tag])
        fields = {"prob": each.probability, "name": each.name, **sections.fields}
        element = (
            schema.RootScenario(**fields)
            if number == root
            else schema.Scenario(parent=position[parent], stage=stages[number], **fields)
        )
        elements.append(places.put(element, stoch.deck, each.card.line))
    tree = schema.ScenarioTree(number_of_scenarios=len(listed), root_scenario=elements[0], scenario=elements[1:])
    return places.put(tree, stoch.deck, listed[0].card.line)
