"""Runs every rule on a document, in an order in which each can lean on those before it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from osil_stoch.checks import changes, core, counts, expressions, stages
from osil_stoch.checks.events import Events, NoEvents, crossed_at_nodes
from osil_stoch.checks.scenarios import ScenarioEvents
from osil_stoch.checks.subject import Subject
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Fault, Refusal
from osil_stoch.trees.explicit import ExplicitForm
from osil_stoch.trees.levels import Form
from osil_stoch.xml.schema_rules import UNSUPPORTED


@dataclass(frozen=True)
class Verdict:
    """All faults of a document and, if none is an error, its meaning."""

    faults: list[Fault]
    form: Form | None


def _events(subject: Subject) -> Events:
    information = subject.data.stochastic_information
    tree = information.event_tree if information else None
    if information and tree and tree.scenario_tree and not information.soft_constraints:
        return ScenarioEvents(subject, tree.scenario_tree)
    if (tree or (information and information.soft_constraints)) and not subject.has_errors:
        message = "of the stochastic forms, only scenario trees without soft constraints can be checked"
        raise Refusal(UNSUPPORTED(information, message, "write the events as a scenario tree"))
    return NoEvents(subject)


def _before_events(subject: Subject) -> Iterator[Fault]:
    for check in (*counts.CHECKS, *stages.CHECKS, *changes.CHECKS):
        yield from check(subject)
    for part in subject.parts:
        for part_check in (*core.CHECKS, *expressions.CHECKS):
            yield from part_check(part)


def _note(subject: Subject, faults: Iterable[Fault]) -> None:
    for fault in faults:
        if subject.clean(fault.at, fault.row):  # An element that has an error may hold a stand-in.
            subject.note(fault)


def judge(origin: Origin, schema_faults: Iterable[Fault]) -> Verdict:
    """Check the meaning of a document, as far as its `schema_faults` allow."""
    subject, form = Subject(origin), None
    for fault in schema_faults:
        subject.note(fault)
    try:
        counts.hold_limits(subject)
        _note(subject, _before_events(subject))
        events = _events(subject)
        _note(subject, events.faults())
        if not subject.has_errors:
            assert events.staging is not None
            form = events.form(events.staging)
        if isinstance(form, ExplicitForm):
            _note(subject, crossed_at_nodes(form))
    except Refusal as refusal:
        return Verdict([*subject.faults, *refusal.faults], None)
    return Verdict(subject.faults, form)
