"""A stoch file as an event tree and soft constraints."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.model.elements import as_distribution, as_matrix, change_sections
from osil_stoch.smps.core import OBJECTIVE, row_bounds
from osil_stoch.smps.documents import Places
from osil_stoch.smps.items import Item, Items
from osil_stoch.smps.stoch import Block, Outcome, StochFile

Values = dict[Item, tuple[float, int]]
Location = tuple[str, dict[str, Any]]
_ROW, _VARIABLE, _OBJECTIVE = schema.ConstraintProperty, schema.VariableProperty, schema.ObjectiveProperty


def _location(item: Item) -> tuple[Location, float] | None:
    """Where an item is in OSiL, and the factor of its number; None if it is a part of a row's bounds."""
    if item.kind in ("lb", "ub"):
        return ("var", {"idx": item.column, "type": _VARIABLE(item.kind)}), 1.0
    if item.row != OBJECTIVE:
        return (("el", {"row_idx": item.row, "col_idx": item.column}), 1.0) if item.kind == "entry" else None
    if item.kind == "entry":
        return ("obj", {"idx": -1, "type": _OBJECTIVE.COEF, "var_idx": item.column}), 1.0
    return ("obj", {"idx": -1, "type": _OBJECTIVE.CONSTANT}), -1.0


def _bounds(items: Items, values: Values, row: int) -> tuple[float, float]:
    side, width = (
        values[each][0] if each in values else items.in_core(each) for each in (Item("side", row), Item("range", row))
    )
    return row_bounds(items.core.senses[row], side, None if math.isnan(width) else width)


def _differences(items: Items, ours: Values, theirs: Values, line: int) -> Values:
    found = {
        item: each
        for item, each in ours.items()
        if each[0] != (theirs[item][0] if item in theirs else items.in_core(item))
    }
    undone = (item for item in theirs if item not in ours and theirs[item][0] != items.in_core(item))
    return found | {item: (items.in_core(item), line) for item in undone}


def _changes(items: Items, changed: Values, ours: Values, theirs: Values) -> Iterator[tuple[Location, float, int]]:
    rows = {}
    for item, (value, line) in changed.items():
        if found := _location(item):
            yield found[0], found[1] * value, line
        else:
            rows[item.row] = line
    for row, line in rows.items():
        bounds, before = _bounds(items, ours, row), _bounds(items, theirs, row)
        sides = (
            [(_ROW.LB_AND_UB, bounds[0], None)]
            if bounds[0] == bounds[1]
            else zip((_ROW.LB, _ROW.UB), bounds, before, strict=True)
        )
        yield from ((("con", {"idx": row, "type": side}), value, line) for side, value, old in sides if value != old)


def _resolved(scenarios: list[Outcome]) -> list[Values]:
    """All that each scenario changes, with what it takes from its parent."""
    resolved: list[Values] = []
    for each in scenarios:
        resolved.append(resolved[each.parent] | each.values if each.parent >= 0 else each.values)
    return resolved


def _scenario_tree(stoch: StochFile, places: Places) -> schema.ScenarioTree:
    items, listed, data = stoch.items, stoch.scenarios, _resolved(stoch.scenarios)
    count, of_root = len(items.time.periods), [number for number, each in enumerate(listed) if each.parent < 0]
    stages = []
    for number, each in enumerate(listed):
        changed = (
            _differences(items, data[number], data[each.parent] if each.parent >= 0 else {}, 0) if count > 2 else {}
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
        changes = list(_changes(items, _differences(items, data[number], before, each.card.line), data[number], before))
        sections = change_sections((tag, attributes, value) for (tag, attributes), value, _ in changes)
        for tag, columns in sections.lists.items():
            places.put(columns, stoch.deck, [line for (own, _), _, line in changes if own == tag])
        fields = {"prob": each.probability, "name": each.name, **sections.fields}
        element = (
            schema.RootScenario(**fields)
            if number == root
            else schema.Scenario(parent=position[parent], stage=stages[number], **fields)
        )
        elements.append(places.put(element, stoch.deck, each.card.line))
    tree = schema.ScenarioTree(number_of_scenarios=len(listed), root_scenario=elements[0], scenario=elements[1:])
    return places.put(tree, stoch.deck, listed[0].card.line)


def _make_affine(items: Items, block: Block, outcomes: list[Values]) -> None:
    """Give a discrete block one law, with a component for each item."""
    lines = {item: line for values in reversed(outcomes) for item, (_, line) in values.items()}
    listed = sorted(lines, key=lines.__getitem__)
    vectors = [[values[item][0] if item in values else items.in_core(item) for item in listed] for values in outcomes]
    if not listed or any(math.isnan(value) for vector in vectors for value in vector):
        raise items.deck.malformed(block.card, "at least one entry after it, and every range in its first realisation")
    pairs = zip(block.outcomes, vectors, strict=True)
    if len(listed) == 1:
        law = {
            "kind": "empiricalDiscrete",
            "el": [{"prob": each.probability, "value": vector[0]} for each, vector in pairs],
        }
    else:
        law = {
            "kind": "multivariateDiscrete",
            "scenario": [{"prob": each.probability, "el": vector} for each, vector in pairs],
        }
    block.laws, block.items = (
        [(law, block.card.line)],
        {item: (0.0, {at: 1.0}, lines[item]) for at, item in enumerate(listed)},
    )


class _Elements:
    """The stochastic elements: each a location, a constant, factors by component, and perhaps an expression."""

    def __init__(self, items: Items, places: Places) -> None:
        self.items, self.places = items, places
        self.listed: list[Any] = []
        self.factors: list[dict[int, float]] = []
        self.expressions: list[dict[str, Any]] = []

    def add(self, location: Location, constant: float, factors: dict[int, float], line: int) -> None:
        model = schema.StochasticElements.model_validate(
            {"number_of_elements": 1, "elements": [{"kind": location[0], **location[1]}]}
        )
        if constant:
            model.elements[0].base_value = constant
        self.listed.append(self.places.put(model.elements[0], self.items.deck, line))
        self.factors.append(factors)

    def add_row(self, row: int, sides: list[Any], ranges: list[Any]) -> None:
        """The bounds of a row whose right-hand side or range is random. A second of either is listed twice."""
        core = self.items.core
        sense, width = core.senses[row], core.ranges.get(row)
        for constant, factors, line in sides or [(core.sides.get(row, 0.0), {}, ranges[0][2])]:
            shifts = (0.0, 0.0) if ranges else row_bounds(sense, 0.0, width)
            if shifts[0] == shifts[1] and not ranges:
                self.add(("con", {"idx": row, "type": "lbAndUb"}), constant, factors, line)
                continue
            for side, shift in zip(("lb", "ub"), shifts, strict=True):
                for own in (ranges or [None]) if math.isfinite(shift) and sense != "N" else ():
                    self.add(("con", {"idx": row, "type": side}), constant + shift, factors, line)
                    if own and (sense == "E" or (sense == "L") == (side == "lb")):
                        self._widen(sense, side, *own[:2])

    def _widen(self, sense: str, side: str, constant: float, factors: dict[int, float]) -> None:
        terms = [{"kind": "randomVariable", "idx": component, "coef": factor} for component, factor in factors.items()]
        width: dict[str, Any] = {"kind": "sum", "operands": [{"kind": "number", "value": constant}, *terms]}
        if sense == "E":
            width = {"kind": "min" if side == "lb" else "max", "operands": [width, {"kind": "number", "value": 0}]}
        else:
            width = {"kind": "abs", "operand": width}
        self.expressions.append(
            {"idx": len(self.listed) - 1, "expression": {"kind": "negate", "operand": width} if sense == "L" else width}
        )

    def transformations(self, components: int) -> schema.StochasticTransformations:
        fields: dict[str, Any] = {
            "stochastic_elements": {"number_of_elements": len(self.listed), "elements": self.listed}
        }
        if self.expressions or self.factors != [{each: 1.0} for each in range(components)]:
            entries = sorted(
                (column, row, value) for row, each in enumerate(self.factors) for column, value in each.items()
            )
            columns, rows, values = np.array(entries).reshape(-1, 3).T
            matrix = as_matrix(np.searchsorted(columns, np.arange(components + 1)), rows.astype(np.int64), values)
            fields["linear_transformation"] = {"matrix_coefficients": matrix or {"number_of_values": 0}}
        if self.expressions:
            count = len(self.expressions)
            fields["nonlinear_transformations"] = {
                "number_of_nonlinear_transformations": count,
                "nonlinear_transformation": self.expressions,
            }
        return schema.StochasticTransformations.model_validate(fields)


def _implicit_tree(stoch: StochFile, places: Places) -> schema.ImplicitTree | None:
    items, blocks, count = stoch.items, list(stoch.blocks.values()), len(stoch.items.time.periods)
    for block in (each for each in blocks if each.outcomes):
        _make_affine(items, block, [block.outcomes[0].values | each.values for each in block.outcomes])
    if stoch.scenarios:
        if count > 2:
            raise stoch.deck.unsupported(
                stoch.scenarios[0].card, "SCENARIOS beside INDEP or BLOCKS, in more than two periods,"
            )
        blocks.append(Block(stoch.scenarios[0].card, None, stoch.scenarios))
        _make_affine(items, blocks[-1], _resolved(stoch.scenarios))
    distributions, elements, first = [], _Elements(items, places), 0
    of_rows: dict[int, tuple[list[Any], list[Any]]] = defaultdict(lambda: ([], []))
    for block in blocks:
        stage = items.period(
            block.card, block.period, min(map(items.stage, block.items)), count <= 2 and block.period is None
        )
        for item, (constant, own, line) in block.items.items():
            factors = {first + component: factor for component, factor in own.items()}
            if found := _location(item):
                elements.add(
                    found[0], found[1] * constant, {each: found[1] * factor for each, factor in factors.items()}, line
                )
            else:
                of_rows[item.row][item.kind == "range"].append((constant, factors, line))
        for law, line in block.laws:
            distribution, width = as_distribution(law, stage)
            distributions.append(places.put(distribution, stoch.deck, line))
            first += width
    for row, (sides, ranges) in of_rows.items():
        elements.add_row(row, sides, ranges)
    if not elements.listed:
        return None
    variables = schema.RandomVariables(number_of_distributions=len(distributions), distr=distributions)
    return schema.ImplicitTree(random_variables=variables, stochastic_transformations=elements.transformations(first))


def _soft_constraints(stoch: StochFile, places: Places) -> schema.SoftConstraints | None:
    sections: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    lines: dict[tuple[str, str], list[int]] = defaultdict(list)
    for each in stoch.soft:
        if not each.rows:
            raise stoch.deck.malformed(each.card, "the rows of the joint constraint after it, one a line")
        section, name, fields = {
            "SIMPLE": ("penalties", "row", {"idx": each.rows[0], "penalty": {"kind": "simpleRecourse", **each.fields}}),
            "CHANCE": ("chance_constraints", "simple_chance_constraint", {"row_idx": each.rows[0], **each.fields}),
            "JOINT": (
                "chance_constraints",
                "joint_chance_constraint",
                {"row": [{"idx": row} for row in each.rows], **each.fields},
            ),
            "ICC": (
                "integrated_chance_constraints",
                "simple_integrated_chance_constraint",
                {"row_idx": each.rows[0], **each.fields},
            ),
        }[each.section]
        sections[section][name].append(fields)
        lines[section, name].append(each.card.line)
    soft = schema.SoftConstraints.model_validate(sections)
    for (section, name), own in lines.items():
        held = getattr(getattr(soft, section), name)
        for element, line in zip(held, own, strict=True) if isinstance(held, list) else [(held, own)]:
            places.put(element, stoch.deck, line)
    return soft if sections else None


def information_of(stoch: StochFile, places: Places) -> schema.StochasticInformation:
    """In a single period the decisions come first, as in a chance-constrained program."""
    implicit = _implicit_tree(stoch, places) if stoch.blocks else None
    tree = schema.EventTree(implicit_tree=implicit) if implicit else None
    if stoch.scenarios and not stoch.blocks:
        tree = schema.EventTree(scenario_tree=_scenario_tree(stoch, places))
    sequence = schema.DecisionEventSequence(
        "decisionAfterEvent" if len(stoch.items.time.periods) > 1 else "decisionBeforeEvent"
    )
    soft = _soft_constraints(stoch, places)
    return places.put(
        schema.StochasticInformation(decision_event_sequence=sequence, event_tree=tree, soft_constraints=soft),
        stoch.deck,
        1,
    )
