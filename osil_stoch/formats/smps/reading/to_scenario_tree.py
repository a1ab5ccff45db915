"""Turns the SCENARIOS of a stoch file into a scenario tree.

Both formats give a scenario by its parent, the stage in which it branches from that parent, and its changes. But in
SMPS any number of scenarios start from the core, whose name is ROOT, while OSiL has a single root scenario. So one
child of ROOT becomes the root scenario, and the others become its children. Their changes are then those against the
root scenario, which include a return to the core's value wherever only the root scenario leaves it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import osil_schema as schema
from osil_stoch.formats.smps.reading.blocks import ROOT, Values
from osil_stoch.formats.smps.reading.core_file import row_bounds
from osil_stoch.formats.smps.reading.entries import Entry, SignedLocation, location_of
from osil_stoch.formats.smps.reading.places import Places
from osil_stoch.formats.smps.reading.stoch_file import StochFile
from osil_stoch.model import spelling
from osil_stoch.model.elements import change_sections

Change = tuple[str, dict[str, Any], float]
"""The tag, the attributes and the value of a change."""

_BOUND_OF_SENSE = {"G": "lb", "L": "ub", "E": "lbAndUb"}


class _Comparison:
    """Says how one scenario differs from another. Each is given by all that it changes in the core."""

    def __init__(self, stoch: StochFile) -> None:
        self._core = stoch.core
        self._core_value = cache(stoch.reader.core_value)
        entries = stoch.scenario_entries
        self._ranged_rows = {*stoch.core.ranges, *(entry.row for entry in entries if entry.kind == "range")}
        self._locations = {entry: self._location(entry) for entry in entries}

    def _location(self, entry: Entry) -> SignedLocation | None:
        """Return where an entry is in OSiL, or None if the bounds of its row must be worked out for each scenario."""
        signed = location_of(entry)
        if signed is not None or entry.row in self._ranged_rows:
            return signed
        # Without a range, the right-hand side is itself the bound. A free row has none.
        sense = self._core.senses[entry.row]
        if sense == "N":
            return None
        return SignedLocation(spelling.row_bound(entry.row, _BOUND_OF_SENSE[sense]))

    def _value(self, scenario: Values, entry: Entry) -> float:
        return scenario[entry][0] if entry in scenario else self._core_value(entry)

    def _row_bounds(self, scenario: Values, row: int) -> tuple[float, float]:
        rhs = self._value(scenario, Entry("rhs", row))
        width = self._value(scenario, Entry("range", row))
        return row_bounds(self._core.senses[row], rhs, None if math.isnan(width) else width)

    def _row_changes(self, scenario: Values, parent: Values, row: int) -> Iterator[Change]:
        """Yield the changes to the bounds of a row whose right-hand side or range differs from the parent's."""
        lower, upper = self._row_bounds(scenario, row)
        if lower == upper:
            yield *spelling.row_bound(row, "lbAndUb"), lower
            return
        parent_lower, parent_upper = self._row_bounds(parent, row)
        if lower != parent_lower:
            yield *spelling.row_bound(row, "lb"), lower
        if upper != parent_upper:
            yield *spelling.row_bound(row, "ub"), upper

    def differences(self, scenario: Values, parent: Values, opening_line: int) -> Values:
        """Return the values in which a scenario differs from its parent.

        A value that returns to the core's has no line of its own, and gets the scenario's `opening_line`.
        """
        core_value = self._core_value
        differences = {}
        # This is `_value` written out, since it runs for every line of a large file.
        for entry, value_and_line in scenario.items():
            inherited = parent[entry][0] if entry in parent else core_value(entry)
            if value_and_line[0] != inherited:
                differences[entry] = value_and_line
        for entry in parent:
            if entry not in scenario and parent[entry][0] != core_value(entry):
                differences[entry] = core_value(entry), opening_line
        return differences

    def changes(self, scenario: Values, parent: Values, opening_line: int) -> tuple[list[Change], list[int]]:
        """Return the changes that lead from a parent to a scenario, and the line of each."""
        changes: list[Change] = []
        lines = []
        row_lines = {}
        for entry, (value, line) in self.differences(scenario, parent, opening_line).items():
            signed = self._locations[entry]
            if signed is None:
                row_lines[entry.row] = line
                continue
            (tag, attributes), sign = signed
            changes.append((tag, attributes, sign * value))
            lines.append(line)
        for row, line in row_lines.items():
            for change in self._row_changes(scenario, parent, row):
                changes.append(change)
                lines.append(line)
        return changes, lines


def _branching_stages(stoch: StochFile, values: list[Values], comparison: _Comparison) -> list[int]:
    """Return the stage in which each scenario branches from its parent.

    Where the file does not say, it is the first stage in which the two differ.
    """
    time = stoch.time
    children_of_root = sum(scenario.parent == ROOT for scenario in stoch.scenarios)
    stages = []
    for scenario, own_values in zip(stoch.scenarios, values, strict=True):
        first_affected = time.count - 1
        if time.count > 2:
            parent_values = {} if scenario.parent == ROOT else values[scenario.parent]
            differences = comparison.differences(own_values, parent_values, scenario.card.line)
            first_affected = min(map(stoch.reader.stage, differences), default=first_affected)
        is_only_child_of_root = scenario.parent == ROOT and children_of_root == 1
        is_clear = is_only_child_of_root or (time.count <= 2 and scenario.period is None)
        stages.append(time.stage_of_event(stoch.deck, scenario.card, scenario.period, first_affected, is_clear))
    return stages


def _change_fields(stoch: StochFile, changes: list[Change], lines: list[int], places: Places) -> dict[str, Any]:
    """Return the fields of a scenario's element that hold its changes."""
    sections = change_sections(changes)
    for tag, columns in sections.lists.items():
        places.put(columns, stoch.deck, [line for change, line in zip(changes, lines, strict=True) if change[0] == tag])
    return sections.fields


def scenario_tree(stoch: StochFile, places: Places) -> schema.ScenarioTree:
    """Return the tree of a stoch file that has scenarios and no blocks."""
    scenarios = stoch.scenarios
    values = stoch.scenario_values()
    comparison = _Comparison(stoch)
    stages = _branching_stages(stoch, values, comparison)

    # The child of ROOT that keeps to the core's path the longest has the nodes that the others share.
    children_of_root = [number for number, scenario in enumerate(scenarios) if scenario.parent == ROOT]
    root = max(children_of_root, key=stages.__getitem__)
    order = [root, *(number for number in range(len(scenarios)) if number != root)]
    position_of = {number: position for position, number in enumerate(order)}

    elements: list[Any] = []
    for number in order:
        scenario = scenarios[number]
        parent = root if scenario.parent == ROOT else scenario.parent
        parent_values = {} if number == root else values[parent]
        changes, lines = comparison.changes(values[number], parent_values, scenario.card.line)
        fields = {"prob": scenario.probability, "name": scenario.name, **_change_fields(stoch, changes, lines, places)}
        if number == root:
            elements.append(schema.RootScenario(**fields))
        else:
            elements.append(schema.Scenario(parent=position_of[parent], stage=stages[number], **fields))
        places.put(elements[-1], stoch.deck, scenario.card.line)
    tree = schema.ScenarioTree(number_of_scenarios=len(scenarios), root_scenario=elements[0], scenario=elements[1:])
    return places.put(tree, stoch.deck, scenarios[0].card.line)
