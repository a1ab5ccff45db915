"""Runs every rule on a document, in an order in which each can lean on those before it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product

from osil_stoch.checks import changes, core, counts, expressions, soft, stages
from osil_stoch.checks.context import Part, Subject
from osil_stoch.checks.events import Events, NoEvents, crossed_at_nodes
from osil_stoch.checks.implicit import ImplicitEvents
from osil_stoch.checks.nodal import NodalEvents
from osil_stoch.checks.outcomes import impossible_values
from osil_stoch.checks.scenarios import ScenarioEvents
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Fault, Refusal
from osil_stoch.model.soft import Construct, compiled
from osil_stoch.trees.explicit import ExplicitRepresentation
from osil_stoch.trees.implicit import ImplicitRepresentation
from osil_stoch.trees.representation import TreeRepresentation

_OF_EACH_PART: tuple[Callable[[Part], Iterable[Fault]], ...] = (*core.CHECKS, *expressions.CHECKS)


@dataclass(frozen=True)
class Verdict:
    """All faults of a document and, if none is an error, its meaning."""

    faults: list[Fault]
    form: TreeRepresentation | None
    constructs: tuple[Construct, ...] = ()


def _events(subject: Subject) -> Events:
    information = subject.data.stochastic_information
    tree = information.event_tree if information else None
    if tree and tree.scenario_tree:
        return ScenarioEvents(subject, tree.scenario_tree)
    if tree and tree.nodal_tree:
        return NodalEvents(subject, tree.nodal_tree)
    return ImplicitEvents(subject, tree.implicit_tree) if tree and tree.implicit_tree else NoEvents(subject)


def _note(subject: Subject, faults: Iterable[Fault]) -> None:
    for fault in faults:
        if subject.clean(fault.at, fault.row):  # An element that has an error may hold a stand-in.
            subject.note(fault)


def judge(origin: Origin, schema_faults: Iterable[Fault], scales: bool) -> Verdict:
    """Check the meaning of a document, as far as its `schema_faults` allow. `scales` is for probabilities."""
    subject = Subject(origin, scales)
    for fault in schema_faults:
        subject.note(fault)
    try:
        counts.hold_limits(subject)
        for check in (*counts.CHECKS, *stages.CHECKS, *changes.CHECKS, *soft.CHECKS):
            _note(subject, check(subject))
        events = _events(subject)
        for part, part_check in product(events.parts, _OF_EACH_PART):
            _note(subject, part_check(part))
        _note(subject, events.faults())
        if subject.has_errors:
            return Verdict(subject.faults, None)
        assert events.staging is not None
        sound = soft.Sound(subject, events.form(events.staging), compiled(subject.data))
        for sound_check in soft.ON_MEANING:
            _note(subject, sound_check(sound))
        if isinstance(sound.form, ExplicitRepresentation):
            _note(subject, crossed_at_nodes(sound.form))
        if isinstance(sound.form, ImplicitRepresentation):
            _note(subject, impossible_values(sound.form))
    except Refusal as refusal:
        return Verdict([*subject.faults, *refusal.faults], None)
    return Verdict(subject.faults, None if subject.has_errors else sound.form, sound.constructs)
