"""A stoch file as an event tree and soft constraints."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import osil_schema as schema
from osil_stoch.findings import limits
from osil_stoch.formats.smps.reading.core_file import row_bounds
from osil_stoch.formats.smps.reading.entries import Items, Location, location_of
from osil_stoch.formats.smps.reading.stoch_file import Block, Outcome, StochFile, named_by
from osil_stoch.formats.smps.reading.to_instance_data import Places
from osil_stoch.formats.smps.reading.to_scenario_tree import Values, resolved_values, scenario_tree
from osil_stoch.model.elements import as_distribution, as_transformations, discrete_fields


def _hold_table(stoch: StochFile, outcomes: list[Outcome]) -> None:
    size, place = len(outcomes) * len(named_by(outcomes)), outcomes[0].card.line
    limits.ENTRIES.enforce(
        size, "written out, the outcomes of this block have {} numbers", line=place, file=stoch.deck.file
    )


def _make_affine(items: Items, block: Block, outcomes: list[Values]) -> None:
    """Give a discrete block one law, with a component for each item."""
    lines = {item: line for values in reversed(outcomes) for item, (_, line) in values.items()}
    listed = sorted(lines, key=lines.__getitem__)
    vectors = [[values[item][0] if item in values else items.in_core(item) for item in listed] for values in outcomes]
    if not listed or any(math.isnan(value) for vector in vectors for value in vector):
        raise items.deck.malformed(block.card, "at least one entry after it, and every range in its first realisation")
    probabilities = (each.probability for each in block.outcomes)
    law = discrete_fields(probabilities, vectors if len(listed) > 1 else [each[0] for each in vectors])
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
        is_identity = not self.expressions and self.factors == [{each: 1.0} for each in range(components)]
        entries = [(column, row, value) for row, each in enumerate(self.factors) for column, value in each.items()]
        return as_transformations(self.listed, components, None if is_identity else entries, self.expressions)


def _implicit_tree(stoch: StochFile, places: Places) -> schema.ImplicitTree | None:
    items, blocks, count = stoch.items, list(stoch.blocks.values()), len(stoch.items.time.periods)
    for block in (each for each in blocks if each.outcomes):
        _hold_table(stoch, block.outcomes)
        _make_affine(items, block, [block.outcomes[0].values | each.values for each in block.outcomes])
    if stoch.scenarios:
        if count > 2:
            raise stoch.deck.unsupported(
                stoch.scenarios[0].card, "SCENARIOS beside INDEP or BLOCKS, in more than two periods,"
            )
        _hold_table(stoch, stoch.scenarios)
        blocks.append(Block(stoch.scenarios[0].card, None, stoch.scenarios))
        _make_affine(items, blocks[-1], resolved_values(stoch))
    distributions, elements, first = [], _Elements(items, places), 0
    of_rows: dict[int, tuple[list[Any], list[Any]]] = defaultdict(lambda: ([], []))
    for block in blocks:
        stage = items.period(
            block.card, block.period, min(map(items.stage, block.items)), count <= 2 and block.period is None
        )
        for item, (constant, own, line) in block.items.items():
            factors = {first + component: factor for component, factor in own.items()}
            if found := location_of(item):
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
        tree = schema.EventTree(scenario_tree=scenario_tree(stoch, places))
    sequence = schema.DecisionEventSequence(
        "decisionAfterEvent" if len(stoch.items.time.periods) > 1 else "decisionBeforeEvent"
    )
    soft = _soft_constraints(stoch, places)
    return places.put(
        schema.StochasticInformation(decision_event_sequence=sequence, event_tree=tree, soft_constraints=soft),
        stoch.deck,
        1,
    )
