"""From `scenarioData` to `scenarioTree`."""

from __future__ import annotations

from typing import Any

from osil_stoch.binding.datatypes import Integer
from osil_stoch.findings.finding import counted
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.elements import Elements
from osil_stoch.formats.osil_2017.source import INDEX, NUMBER, PROBABILITY, Broken, Source, attempt
from osil_stoch.formats.xml.parsing import Node

_REFERENCE = Integer(least=-1)
_SECTIONS = {
    "var": ("variables", "numberOfVariables"),
    "obj": ("objectives", "numberOfObjectives"),
    "con": ("constraints", "numberOfConstraints"),
    "el": ("linearConstraintCoefficients", "numberOfValues"),
    "qTerm": ("quadraticCoefficients", "numberOfQuadraticTerms"),
    "number": ("nonlinearExpressions", "numberOfNonlinearExpressions"),
}


def _changes(source: Source, elements: Elements, scenario: Node) -> list[Node]:
    node = source.optional(scenario, "changesFromBase")
    if node is None:
        source.count(scenario, "numberOfChanges", 0, default=0)
        return []
    source.expect(node, children="idx value")
    holders = source.required(node, "idx"), source.required(node, "value")
    indices, values = source.vector(holders[0], INDEX), source.vector(holders[1], NUMBER)
    if len(indices) != len(values):
        declared = source.value(scenario, "numberOfChanges", INDEX)
        for holder, length in zip(holders, (len(indices), len(values)), strict=True):
            if length != declared:
                entries = counted(length, "entry", "entries")
                message = f"<{source.name(holder)}> has {entries} for {counted(declared, 'change')}"
                source.report(rules.COUNT, holder, message, "give one index and one value for each change", length)
        raise Broken
    source.count(scenario, "numberOfChanges", len(indices))
    made: dict[str, list[Node]] = {tag: [] for tag in _SECTIONS}
    for index, value in zip(indices, values, strict=True):
        if element := elements.named(index):
            made[element.tag] += [
                source.make(element.tag, index.node, value.value, **each) for each in element.locations
            ]
    return [
        source.make(section, node, made[tag], **{count: len(made[tag])})
        for tag, (section, count) in _SECTIONS.items()
        if made[tag]
    ]


def _attributes(source: Source, node: Node, is_root: bool) -> dict[str, Any]:
    source.expect(node, "parentIdx prob stage numberOfChanges baseIdx name probType", "changesFromBase")
    source.only(node, "probType", "path", "give the probability of the whole path")
    parent, base = source.value(node, "parentIdx", _REFERENCE), source.value(node, "baseIdx", _REFERENCE, None)
    if is_root != (parent == -1):
        message = f'parentIdx is {parent}, but the first scenario, and no other, is the root with parentIdx="-1"'
        remedy = 'put the root first; for the data of the core, give another scenario baseIdx="-1"'
        source.fail(rules.UNTRANSLATED, node, message, remedy, parent)
    if is_root and base not in (None, -1):
        message = f"baseIdx is {base}, but the root can take its data only from the core"
        source.fail(rules.UNTRANSLATED, node, message, "remove baseIdx, and list the root's changes", base)
    common = {"prob": source.value(node, "prob", PROBABILITY), "name": node.get("name")}
    if is_root:
        return common | {"stage": source.value(node, "stage", INDEX, 0)}
    return common | {"stage": source.value(node, "stage", INDEX), "parent": parent, "baseIdx": base}


def scenario_tree(source: Source, elements: Elements, node: Node) -> Node:
    listed = source.listed(node, "numberOfScenarios", "scenario", "mode")
    source.only(node, "mode", "replace", "give the new values themselves")
    found = [attempt(_attributes, source, each, not number) for number, each in enumerate(listed)]
    made = []
    for number, (each, attributes) in enumerate(zip(listed, found, strict=True)):
        changes = attempt(_changes, source, elements, each) or []
        if attributes is None:
            continue
        made.append(source.make("scenario" if number else "rootScenario", each, changes, **attributes))
        parent, stage = attributes.get("parent", 0), attributes["stage"]
        above = found[parent] if 0 < parent < len(found) and parent != number else None
        if above and stage <= above["stage"]:
            message = (
                f"scenario {number} branches in stage {stage}, but its parent, scenario {parent}, "
                f"has no node of its own before stage {above['stage']}"
            )
            remedy = f"check parentIdx: it should name the scenario whose own node scenario {number} branches from"
            source.report(rules.EARLY_BRANCH, each, message, remedy, parent)
    if len(made) < len(node):
        raise Broken
    return source.make("scenarioTree", node, made, numberOfScenarios=len(made))
