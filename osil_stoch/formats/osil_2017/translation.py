"""Puts standard sections in place of those of the 2017 dialect, and leaves the core as it is."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from osil_stoch.binding.datatypes import Boolean
from osil_stoch.findings import schema_rules
from osil_stoch.findings.rules import Fault
from osil_stoch.formats.osil_2017 import MARKS, rules
from osil_stoch.formats.osil_2017.core import Core
from osil_stoch.formats.osil_2017.distributions import Library
from osil_stoch.formats.osil_2017.elements import Elements
from osil_stoch.formats.osil_2017.implicit import implicit_tree
from osil_stoch.formats.osil_2017.scenarios import scenario_tree
from osil_stoch.formats.osil_2017.soft import soft_constraints
from osil_stoch.formats.osil_2017.source import MATRIX_EXPRESSIONS, Source, attempt
from osil_stoch.formats.osil_2017.stages import stages
from osil_stoch.formats.xml.lines import Lines
from osil_stoch.formats.xml.parsing import Node

_MARKS = " ".join(MARKS)
_STAGES = "levelsOrTimeStages levelsAndStages"
_TREES = "scenarioData scenarios implicitTreeData implicitTree"
_PARTS = f"{_STAGES} stochasticElements {_TREES} softConstraints"
_STANDARD = "stages stochasticInformation"
_FIRST_WEIGHT = {"idx": -1, "type": "weight", "varIdx": None}


def _functions(source: Source, node: Node) -> list[Node]:
    kept = []
    for function in source.listed(node, "numberOfUserFunctions", "userFunction"):
        refused = next(function.iter(*(source.prefix + name for name in MATRIX_EXPRESSIONS)), None)
        if refused is None:
            kept.append(source.copied(function))
        else:
            source.refuse(refused)
    return [source.make("userFunctions", node, kept)] if kept else []


def _parts(source: Source, node: Node) -> list[Node]:
    source.expect(node, children=f"{_PARTS} decompositionData")
    wrappers = source.all(node, "decompositionData")
    for wrapper in wrappers:
        source.expect(wrapper, children=_PARTS)
    return [part for holder in (node, *wrappers) for part in holder]


def _sections(source: Source, data: Node, node: Node) -> list[Node]:
    """`stages` and `stochasticInformation`, less whatever a fault has left in doubt."""
    core, parts = Core(source, data), _parts(source, node)
    library = Library(source, source.optional(data, "matrices"), source.optional(data, "distributions"))
    levels, tree = source.optional(parts, _STAGES), source.optional(parts, _TREES)
    staged = None if levels is None else attempt(stages, source, core, levels)
    decides_first = levels is not None and attempt(source.value, levels, "eventsFollowDecisions", Boolean(), False)
    elements, events, information = Elements(source, core, source.optional(parts, "stochasticElements")), None, []
    if tree is not None and source.name(tree).startswith("scenario"):
        events = attempt(scenario_tree, source, elements, tree)
    elif tree is not None:
        events = attempt(implicit_tree, source, elements, library, tree)
        parts += source.all(tree, "softConstraints")
    if events is not None:
        information.append(source.make("eventTree", tree, [events]))
    if (soft := source.optional(parts, "softConstraints")) is not None:
        is_random = any(each and each.locations[0] == _FIRST_WEIGHT for each in elements.items)
        information.append(soft_constraints(source, soft, is_random or core.first_weight not in (None, 1)))
    if not any(fault.is_error for fault in source.faults):
        elements.report_unused()
        library.report_unused()
    if levels is not None and staged is None:
        return []
    sequence = "decisionBeforeEvent" if decides_first else "decisionAfterEvent"
    made = source.make("stochasticInformation", node, information, decisionEventSequence=sequence)
    return [staged] * (staged is not None) + [made] * bool(information)


def _line_before_translation(lines: Lines, ordinals: list[int], position: int) -> int:
    return lines(ordinals[position])


def translate(root: Node, prefix: str, lines: Lines) -> tuple[Callable[[int], int], list[Fault]]:
    source = Source(prefix, lines, {node: ordinal for ordinal, node in enumerate(root.iter())})
    data = next(each for each in source.all(root, "instanceData") if source.all(each, _MARKS))
    node = source.optional(data, _MARKS)
    message = "the file is in the 2017 dialect of stochastic OSiL, and is translated on reading"
    source.report(rules.TRANSLATED, node, message, "osil-stoch convert writes it as standard OSiL")
    for each in source.all(data, _STANDARD):
        message = f"<{source.name(each)}> of standard OSiL stands beside <{source.name(node)}> of the 2017 dialect"
        source.report(rules.UNTRANSLATED, each, message, "use one vocabulary or the other", source.name(each))
    made = _sections(source, data, node)
    if (functions := source.optional(data, "userFunctions")) is not None:
        made += _functions(source, functions)
    replaced = source.all(data, f"matrices distributions userFunctions {_MARKS} {_STANDARD}")
    for each in replaced:
        if (each.tail or "").strip():
            source.report(schema_rules.CONTENT, each, f"text stands after <{source.name(each)}>", "remove it")
    for each in replaced:
        data.remove(each)
    data.extend(made)
    ordinals = [source.ordinals[each] for each in root.iter()]
    return partial(_line_before_translation, lines, ordinals), source.faults
