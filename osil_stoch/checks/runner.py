"""Runs every rule on a document, in an order in which each can rely on those before it.

1. The size limits, so that no rule expands a list that is too long.
2. The rules on counts, stages, changes and soft constraints that need only the document as it is written.
3. The rules on each deterministic program: the core, and those of nodes.
4. The rules on the event tree, which need the core and its stages.
5. If there is no error so far, the tree representation is built, and the rules that need it are run.

Checks are generators, and each fault is recorded before the next is asked for. So a check sees its own earlier faults
in the context, as well as those of the checks before it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from osil_stoch.checks import changes, core, counts, expressions, soft, soft_meaning, stages
from osil_stoch.checks.context import CheckContext
from osil_stoch.checks.events import EventChecks, NoEventChecks
from osil_stoch.checks.implicit import ImplicitTreeChecks
from osil_stoch.checks.nodal import NodalTreeChecks
from osil_stoch.checks.node_bounds import crossed_at_nodes
from osil_stoch.checks.outcomes import impossible_values
from osil_stoch.checks.scenarios import ScenarioTreeChecks
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Fault, Refusal
from osil_stoch.model.soft import Construct, compiled
from osil_stoch.trees.explicit import ExplicitRepresentation
from osil_stoch.trees.implicit import ImplicitRepresentation
from osil_stoch.trees.representation import TreeRepresentation


@dataclass(frozen=True)
class Verdict:
    """The result of the checks.

    Attributes:
        faults: All errors and warnings.
        tree: The event tree with its core and stages, or None if there is an error.
        constructs: The soft constraints and row modifiers.
    """

    faults: list[Fault]
    tree: TreeRepresentation | None
    constructs: tuple[Construct, ...] = ()


def judge(origin: Origin, schema_faults: Iterable[Fault], scales_probabilities: bool) -> Verdict:
    """Check the meaning of a document, as far as the `schema_faults` that its reader found allow."""
    context = CheckContext(origin, scales_probabilities)
    for fault in schema_faults:
        context.record(fault)
    try:
        return _run_checks(context)
    except Refusal as refusal:
        return Verdict([*context.faults, *refusal.faults], None)


def _run_checks(context: CheckContext) -> Verdict:
    counts.enforce_size_limit(context)

    for document_check in (*counts.CHECKS, *stages.CHECKS, *changes.CHECKS, *soft.CHECKS):
        _record(context, document_check(context))

    events = _event_checks(context)
    for part in events.parts:
        for part_check in (*core.CHECKS, *expressions.CHECKS):
            _record(context, part_check(part))

    _record(context, events.faults())
    if context.has_errors:
        return Verdict(context.faults, None)

    assert events.staging is not None
    tree = events.representation(events.staging)
    constructs = compiled(context.data)
    for meaning_check in soft_meaning.CHECKS:
        _record(context, meaning_check(context, tree, constructs))
    _record(context, _faults_of_values(tree))
    return Verdict(context.faults, None if context.has_errors else tree, constructs)


def _record(context: CheckContext, faults: Iterable[Fault]) -> None:
    """Record each fault, unless its element already has an error: that may hold a placeholder for a value."""
    for fault in faults:
        if context.is_valid_itself(fault.at, fault.row):
            context.record(fault)


def _event_checks(context: CheckContext) -> EventChecks:
    """Return the checks for the kind of event tree that the document has."""
    information = context.data.stochastic_information
    event_tree = information.event_tree if information else None
    if event_tree is not None:
        if event_tree.scenario_tree is not None:
            return ScenarioTreeChecks(context, event_tree.scenario_tree)
        if event_tree.nodal_tree is not None:
            return NodalTreeChecks(context, event_tree.nodal_tree)
        if event_tree.implicit_tree is not None:
            return ImplicitTreeChecks(context, event_tree.implicit_tree)
    return NoEventChecks(context)


def _faults_of_values(tree: TreeRepresentation) -> Iterator[Fault]:
    """Yield the faults of the values at the nodes. An explicit tree lists them, and an implicit one computes them."""
    if isinstance(tree, ExplicitRepresentation):
        yield from crossed_at_nodes(tree)
    if isinstance(tree, ImplicitRepresentation):
        yield from impossible_values(tree)
