"""Translates `scenarioData` into `scenarioTree`.

The scenarios, their parents and their bases carry over one for one. The dialect gives a scenario's changes as two
vectors, of element numbers and of values. Standard OSiL names each location, in a section for its kind.
"""

from __future__ import annotations

from dataclasses import dataclass

from osil_stoch.binding.datatypes import Integer
from osil_stoch.findings.finding import counted
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.elements import Elements
from osil_stoch.formats.osil_2017.source import INDEX, NUMBER, PROBABILITY, Broken, Entry, Source, attempt
from osil_stoch.formats.xml.parsing import Node

_SCENARIO_OR_CORE = Integer(least=-1)
# For the tag of each standard location, in the schema's order: its section, and the attribute that counts it.
_SECTIONS = {
    "var": ("variables", "numberOfVariables"),
    "obj": ("objectives", "numberOfObjectives"),
    "con": ("constraints", "numberOfConstraints"),
    "el": ("linearConstraintCoefficients", "numberOfValues"),
    "qTerm": ("quadraticCoefficients", "numberOfQuadraticTerms"),
    "number": ("nonlinearExpressions", "numberOfNonlinearExpressions"),
}


@dataclass(frozen=True)
class _Header:
    """The attributes of a scenario. The root has neither a parent nor a base."""

    probability: float
    name: str | None
    stage: int
    parent: int | None = None
    base: int | None = None


def scenario_tree(source: Source, elements: Elements, node: Node) -> Node:
    """Return the standard `scenarioTree` for the dialect's `node`. It is broken if any scenario's header is."""
    listed = source.listed(node, ("numberOfScenarios",), "scenario", other_attributes=("mode",))
    source.expect_option(node, "mode", ("replace",), "give the new values themselves")
    headers = [attempt(_header, source, scenario, is_root=number == 0) for number, scenario in enumerate(listed)]

    translated = []
    for number, (scenario, header) in enumerate(zip(listed, headers, strict=True)):
        sections = attempt(_change_sections, source, elements, scenario) or []
        if header is None:
            continue
        standard_scenario = source.standard.make(
            "rootScenario" if number == 0 else "scenario",
            scenario,
            sections,
            prob=header.probability,
            name=header.name,
            stage=header.stage,
            parent=header.parent,
            baseIdx=header.base,
        )
        translated.append(standard_scenario)
        _warn_of_early_branch(source, scenario, number, headers)
    if len(translated) < len(node):
        raise Broken
    return source.standard.make("scenarioTree", node, translated, numberOfScenarios=len(translated))


def _header(source: Source, node: Node, is_root: bool) -> _Header:
    attributes = ("parentIdx", "prob", "stage", "numberOfChanges", "baseIdx", "name", "probType")
    source.expect(node, attributes, ("changesFromBase",))
    source.expect_option(node, "probType", ("path",), "give the probability of the whole path")
    parent = source.value(node, "parentIdx", _SCENARIO_OR_CORE)
    base = source.value(node, "baseIdx", _SCENARIO_OR_CORE, default=None)
    if is_root != (parent == -1):
        message = f'parentIdx is {parent}, but the first scenario, and no other, is the root with parentIdx="-1"'
        remedy = 'put the root first; for the data of the core, give another scenario baseIdx="-1"'
        source.fail(rules.UNTRANSLATED, node, message, remedy, parent)
    if is_root and base not in (None, -1):
        message = f"baseIdx is {base}, but the root can take its data only from the core"
        source.fail(rules.UNTRANSLATED, node, message, "remove baseIdx, and list the root's changes", base)

    probability = source.value(node, "prob", PROBABILITY)
    if is_root:
        return _Header(probability, node.get("name"), source.value(node, "stage", INDEX, default=0))
    return _Header(probability, node.get("name"), source.value(node, "stage", INDEX), parent, base)


def _warn_of_early_branch(source: Source, node: Node, number: int, headers: list[_Header | None]) -> None:
    """Warn if a scenario branches no later than its parent, unless that is the root."""
    header = headers[number]
    assert header is not None
    parent = header.parent
    if parent is None or parent in (0, number) or parent >= len(headers):
        return  # The ordinary checks report a parent that cannot be.
    parent_header = headers[parent]
    if parent_header is not None and header.stage <= parent_header.stage:
        message = (
            f"scenario {number} branches in stage {header.stage}, but its parent, scenario {parent}, "
            f"has no node of its own before stage {parent_header.stage}"
        )
        remedy = f"check parentIdx: it should name the scenario whose own node scenario {number} branches from"
        source.report(rules.EARLY_BRANCH, node, message, remedy, parent)


def _change_sections(source: Source, elements: Elements, scenario: Node) -> list[Node]:
    """Return the standard sections that hold a scenario's changes."""
    node = source.optional(scenario, "changesFromBase")
    if node is None:
        source.expect_count(scenario, "numberOfChanges", 0, default=0)
        return []

    make = source.standard.make
    changes_by_tag: dict[str, list[Node]] = {tag: [] for tag in _SECTIONS}
    for number, value in _changes(source, scenario, node):
        element = elements.use(number)
        if element is not None:
            for location in element.locations:
                changes_by_tag[element.tag].append(make(element.tag, number.node, value.value, **location))

    sections = []
    for tag, changes in changes_by_tag.items():
        if changes:
            section, count_attribute = _SECTIONS[tag]
            sections.append(make(section, node, changes, **{count_attribute: len(changes)}))
    return sections


def _changes(source: Source, scenario: Node, node: Node) -> list[tuple[Entry, Entry]]:
    """Return the element number and the new value of each change in a `changesFromBase`."""
    source.expect(node, children=("idx", "value"))
    index_node = source.required(node, "idx")
    value_node = source.required(node, "value")
    numbers = source.vector(index_node, INDEX)
    values = source.vector(value_node, NUMBER)

    if len(numbers) != len(values):
        declared = source.value(scenario, "numberOfChanges", INDEX)
        for vector, length in ((index_node, len(numbers)), (value_node, len(values))):
            if length != declared:
                entries = counted(length, "entry", "entries")
                message = f"<{source.name(vector)}> has {entries} for {counted(declared, 'change')}"
                source.report(rules.COUNT, vector, message, "give one index and one value for each change", length)
        raise Broken
    source.expect_count(scenario, "numberOfChanges", len(numbers))
    return list(zip(numbers, values, strict=True))
