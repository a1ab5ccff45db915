"""Turns a scenario tree into nodes.

Scenario s follows the path of its parent scenario before its branching stage b[s], and has nodes of its own from b[s]
on. So stage t has one node for each scenario with b[s] <= t. A node's probability is the sum over the scenarios that
pass it. For example, with b = (0, 2, 1) and the parent 0 for both later scenarios:

    stage       0      1      2
    scenario 0  0 ---- 0.0 -- 0.0.0
    scenario 1  |       `---- 0.0.1
    scenario 2  `----- 0.1 -- 0.1.0

Node 0.0 is scenario 0's own, and has the probability p[0] + p[1].

A scenario lists only its changes: the coefficients, bounds and costs in which it differs from its *base*. That is its
parent, or another scenario, and for the root scenario the core. So a scenario's own node of stage t has:

1. the base's data of stage t, with the scenario's changes to that stage on top;
2. if t = b[s], its *late* changes: those to data of stages before b[s]. The checks allow these only in the objective,
   where a later event may change the cost of an earlier decision (docs/format.md). They cannot go to the node of their
   own stage, which other scenarios share.

Below, the owner of an `Entries` is a scenario until `_node_changes` renumbers it to a node.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

import osil_schema as schema
from osil_stoch.findings import limits
from osil_stoch.findings.rules import Refusal, Rule
from osil_stoch.model.arrays import Floats, Ints, chain_ends, joined
from osil_stoch.model.changes import ChangeTable
from osil_stoch.model.stages import Staging
from osil_stoch.trees.explicit import ExplicitRepresentation
from osil_stoch.trees.inheritance import NO_BASE, indexed, inherited
from osil_stoch.trees.representation import ABOVE_ROOTS, Entries

NO_DEFAULT = Rule(
    "S208",
    'base="none" meets a nonlinear expression',
    """With `base="none"` every number starts at its default. An expression has no default, and dropping it in silence
    could give another problem than was meant.""",
    wrong='<rootScenario base="none" ',
    right="<rootScenario ",
)


def refuse_blank_expressions(staging: Staging, at: object) -> None:
    """Refuse the `base="none"` of the element `at`, if the core has nonlinear expressions."""
    if staging.core.nonlinear:
        message = 'base="none" resets every number, but the nonlinear expressions of the core have no defaults'
        raise Refusal(NO_DEFAULT(at, message, "remove base, and change each number that is to differ", step="@base"))


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The attributes of all scenarios as arrays, as written. Scenario 0 is the root scenario."""

    tree: schema.ScenarioTree

    @cached_property
    def elements(self) -> list[schema.RootScenario | schema.Scenario]:
        return [self.tree.root_scenario, *self.tree.scenario]

    @cached_property
    def probability(self) -> Floats:
        return np.array([scenario.prob for scenario in self.elements])

    @cached_property
    def stage(self) -> Ints:
        """The branching stage of each."""
        return np.array([0, *(scenario.stage for scenario in self.tree.scenario)])

    @cached_property
    def parent(self) -> Ints:
        """The scenario that each branches from. The root scenario is its own parent."""
        return np.array([0, *(scenario.parent for scenario in self.tree.scenario)])

    @cached_property
    def base(self) -> Ints:
        """The scenario that each one's changes are relative to, or `NO_BASE` for the core."""
        bases = (scenario.parent if scenario.base_idx is None else scenario.base_idx for scenario in self.tree.scenario)
        return np.array([NO_BASE, *bases])

    def owners(self, stage: int) -> Ints:
        """Return for each scenario the one whose own node it passes in `stage`: itself, or an ancestor."""
        has_own_node = self.stage <= stage
        return chain_ends(np.where(has_own_node, np.arange(len(self.stage)), self.parent))


def _changes_in_stage(scenarios: Scenarios, own: Entries, stage: int) -> Entries:
    """Return how each scenario's data of one stage differ from the core's, given the scenarios' `own` changes to them.

    Before it branches a scenario has its parent's data, and from then on its own changes on top of its base's.
    """
    # With base="none" the root scenario starts from the defaults, and not from the core. `indexed` has put the changes
    # that lead there under one more owner, after the last scenario. That one has no base itself.
    defaults_owner = len(scenarios.stage)
    base_of_root = defaults_owner if scenarios.tree.root_scenario.base == "none" else NO_BASE
    base = np.where(scenarios.base < 0, base_of_root, scenarios.base)
    inherits_from = np.where(scenarios.stage <= stage, base, scenarios.parent)
    return inherited(own, np.append(inherits_from, NO_BASE))


def _late_changes(scenarios: Scenarios, earlier: Entries, stage: int) -> Entries:
    """Return the late changes of the scenarios that have no node before `stage`, out of those to `earlier` stages.

    A scenario that branches earlier has made its changes at its own nodes, and they are on the path already. The others
    bring their own, and those of their ancestors that have no earlier node either.
    """
    branches_no_earlier = scenarios.stage >= stage
    # The appended entries are for the owner of the defaults, whose changes are never late.
    late = earlier.select(np.append(branches_no_earlier, False)[earlier.owner])
    if not len(late.owner):
        return late
    inherits = branches_no_earlier & branches_no_earlier[scenarios.parent]
    inherits_from = np.where(inherits, scenarios.parent, NO_BASE)
    return inherited(late, np.append(inherits_from, NO_BASE))


def _node_changes(scenarios: Scenarios, own: Entries, location_stage: Ints, owners_by_stage: list[Ints]) -> Entries:
    """Return the changes of all nodes, given the scenarios' `own`."""
    stage_of_change = location_stage[own.location]
    parts = []
    first_node = 0
    for stage, owners in enumerate(owners_by_stage):
        nodes = first_node + np.arange(len(owners))
        timely = _changes_in_stage(scenarios, own.select(stage_of_change == stage), stage)
        late = _late_changes(scenarios, own.select(stage_of_change < stage), stage)
        for by_scenario in (timely, late):
            by_position = by_scenario.of(owners)  # Scenario owners[k] becomes k, and then node nodes[k].
            parts.append(by_position.moved(nodes))
        first_node += len(owners)
    return Entries.merged(parts)


class _Shape(NamedTuple):
    """For each stage the scenarios that own its nodes, in order; and each node's parent node and probability."""

    owners_by_stage: list[Ints]
    parent: Ints
    probability: Floats


def _shape(scenarios: Scenarios, stage_count: int) -> _Shape:
    count = len(scenarios.stage)
    owners_by_stage = []
    parents = []
    probabilities = []
    node_before = np.full(count, ABOVE_ROOTS)  # The node that each scenario passes in the stage before.
    first_node = 0
    for stage in range(stage_count):
        owners = np.flatnonzero(scenarios.stage <= stage)
        # Siblings stand together, and first comes the one whose scenario also owns the parent node.
        owners = owners[np.lexsort((scenarios.stage[owners], node_before[owners]))]
        owner_passed = scenarios.owners(stage)
        owners_by_stage.append(owners)
        parents.append(node_before[owners])
        probabilities.append(np.bincount(owner_passed, scenarios.probability, count)[owners])
        node_of_owner = np.empty(count, np.int64)
        node_of_owner[owners] = first_node + np.arange(len(owners))
        node_before = node_of_owner[owner_passed]
        first_node += len(owners)
    return _Shape(owners_by_stage, joined(parents), joined(probabilities, np.float64))


def _conditional(shape: _Shape, scales: bool) -> Floats:
    """Return each node's probability divided by its parent's.

    That scales the scenarios' probabilities to a sum of 1. Without `scales`, a single root is instead taken to have the
    probability 1, so that all other nodes keep what is written.
    """
    is_root = shape.parent == ABOVE_ROOTS
    # The appended total is what the parent `ABOVE_ROOTS`, which is -1, reads.
    probability = np.append(shape.probability, shape.probability[is_root].sum())
    if not scales and np.count_nonzero(is_root) == 1:
        probability[0] = 1
        probability[ABOVE_ROOTS] = 1
    of_parent = probability[shape.parent]
    conditional: Floats = np.divide(probability[:-1], of_parent, out=np.zeros(len(of_parent)), where=of_parent > 0)
    return conditional


def scenario_representation(
    scenarios: Scenarios, staging: Staging, table: ChangeTable, scales: bool
) -> ExplicitRepresentation:
    """Return the nodes of a valid scenario tree, whose changes are `table`.

    `scales` says whether probabilities that miss a sum of 1 are scaled. The nodes' changes are worked out only when
    they are first needed.
    """
    count = len(scenarios.stage)
    is_blank = scenarios.tree.root_scenario.base == "none"
    if is_blank:
        refuse_blank_expressions(staging, scenarios.tree.root_scenario)
    limits.ENTRIES.enforce(count * staging.count, "the scenarios times their stages are {}", scenarios.tree)
    locations, own = indexed(staging, table, blank=count if is_blank else None)
    shape = _shape(scenarios, staging.count)
    return ExplicitRepresentation(
        staging=staging,
        locations=locations,
        element=scenarios.tree,
        parent=shape.parent,
        conditional=_conditional(shape, scales),
        block=np.repeat(np.arange(staging.count), [len(owners) for owners in shape.owners_by_stage]),
        written=joined(shape.owners_by_stage),
        elements=scenarios.elements,
        resolve=partial(_node_changes, scenarios, own, staging.stages_of(locations), shape.owners_by_stage),
    )
