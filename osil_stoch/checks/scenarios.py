"""Rules on scenario trees, in which each scenario shares its parent's nodes until the stage in which it branches."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import osil_schema as schema
from osil_stoch.checks.changes import change_fault
from osil_stoch.checks.context import CheckContext
from osil_stoch.checks.declaration import rule
from osil_stoch.checks.events import ANTICIPATION, NO_SUCH_STAGE, EventChecks, first_of_each_owner
from osil_stoch.checks.graphs import cycles, describe_cycle
from osil_stoch.checks.probabilities import sum_faults, zero_probability_fault
from osil_stoch.checks.stages import written_staging
from osil_stoch.findings.rules import Fault
from osil_stoch.model.changes import ChangeTable, gather
from osil_stoch.model.locations import describe
from osil_stoch.model.stages import Staging
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.scenarios import Scenarios, scenario_representation


class ScenarioTreeChecks(EventChecks):
    """The checks of a `scenarioTree`.

    Attributes:
        scenarios: The attributes of all scenarios as arrays. Scenario 0 is the root.
        is_complete: Whether the list of scenarios is right. If one is lost or extra, references by position are void.
        table: The valid changes, owned by their scenarios. `faults` sets it.
    """

    table: ChangeTable

    def __init__(self, context: CheckContext, tree: schema.ScenarioTree) -> None:
        super().__init__(context)
        self.scenarios = Scenarios(tree)
        self.is_complete = context.is_valid_itself(tree)

    def has_valid_scenarios(self) -> bool:
        """Return whether the list is complete and no scenario has an error in its own attributes."""
        return self.is_complete and self.context.are_valid_themselves(*self.scenarios.elements)

    def faults(self) -> Iterator[Fault]:
        yield from probabilities(self)
        yield from branching_stages(self)
        yield from missing_references(self)
        yield from cyclic_references(self)
        main = self.context.main
        existing = yield from self.existing_changes(main, gather(self.scenarios.elements, main.number_ids))
        self.table = yield from self.consistent_changes(written_staging(self.context), existing)
        yield from nonanticipativity(self)

    def representation(self, staging: Staging) -> TreeRepresentation:
        return scenario_representation(self.scenarios, staging, self.table, self.context.scales_probabilities)


def probabilities(events: ScenarioTreeChecks) -> Iterator[Fault]:
    """Yield a fault if the probabilities do not sum to 1, and one for each that is 0."""
    scenarios = events.scenarios
    if events.has_valid_scenarios():
        hint = "prob is that of the whole path, not conditional on the parent"
        yield from sum_faults(scenarios.tree, scenarios.probability.sum(), "the scenarios", hint)
    for number in np.flatnonzero(scenarios.probability == 0).tolist():
        yield zero_probability_fault(scenarios.elements[number], f"scenario {number}", step="@prob")


def branching_stages(events: ScenarioTreeChecks) -> Iterator[Fault]:
    """Yield a fault for each scenario that branches in a stage that does not exist, or before any decision."""
    scenarios = events.scenarios
    root = scenarios.tree.root_scenario
    if root.stage:
        message = f"the root scenario begins in stage {root.stage}"
        yield NO_SUCH_STAGE(root, message, "remove its stage", step="@stage", value=root.stage)
    if events.stage_count:
        for number in np.flatnonzero(scenarios.stage >= events.stage_count).tolist():
            what = f"scenario {number} branches in"
            yield events.missing_stage_fault(scenarios.elements[number], what, scenarios.stage[number])
    if events.decides_after_event:
        _root, *others = np.flatnonzero(scenarios.stage == 0).tolist()
        for number in others:
            yield events.early_event_fault(scenarios.elements[number], f"scenario {number} branches in")


@rule(
    "S202",
    "A parent or base does not exist",
    """`parent` and `baseIdx` are positions of scenarios. The root is 0, and the first `scenario` is 1. A reference may
    point forward. `baseIdx="-1"` is the core.""",
    wrong='prob="0.3" parent="3"',
    right='prob="0.3" parent="0"',
)
def missing_references(events: ScenarioTreeChecks) -> Iterator[Fault]:
    if not events.is_complete:
        return
    scenarios = events.scenarios
    last = len(scenarios.elements) - 1
    for name, references in (("parent", scenarios.parent), ("baseIdx", scenarios.base)):
        for number in np.flatnonzero(references > last).tolist():
            message = f"the {name} of scenario {number} is {references[number]}, but the last scenario is {last}"
            remedy = "scenarios count from 0, which is the root"
            yield Fault(scenarios.elements[number], message, remedy, step="@" + name, value=references[number])


@rule(
    "S204",
    "Scenarios refer to each other in a cycle",
    "Following `parent` and `baseIdx` from any scenario must end at the root or the core.",
    wrong='prob="0.3" parent="1"',
    right='prob="0.3" parent="0"',
)
def cyclic_references(events: ScenarioTreeChecks) -> Iterator[Fault]:
    scenarios = events.scenarios
    # A cycle needs a reference that does not point back. Most files have none, and are spared the search.
    points_forward = np.maximum(scenarios.parent, scenarios.base) >= np.arange(len(scenarios.parent))
    if not events.is_complete or not points_forward[1:].any():
        return
    references = dict(enumerate(zip(scenarios.parent.tolist(), scenarios.base.tolist(), strict=True)))
    del references[0]  # The arrays give the root itself as its parent.

    for found in cycles(references):
        # The reference of the lowest member points forward, and is the likeliest to be wrong.
        lowest = min(found)
        start = found.index(lowest)
        cycle = found[start:] + found[:start]
        successor = cycle[1] if len(cycle) > 1 else lowest
        name = "parent" if scenarios.parent[lowest] == successor else "baseIdx"
        message = f"scenarios take their data from each other in a cycle: {describe_cycle(cycle)}"
        remedy = f"give scenario {lowest} another {name}"
        yield Fault(scenarios.elements[lowest], message, remedy, step="@" + name, value=successor)


def nonanticipativity(events: ScenarioTreeChecks) -> Iterator[Fault]:
    """Yield a fault for each scenario that changes a number of a stage before it branches, at its earliest one."""
    staging = events.staging
    if staging is None:
        return
    table = events.table
    scenarios = events.scenarios
    can_follow_parents = events.has_valid_scenarios()

    location_stages = staging.stages_of(table.where)
    is_anticipating = (location_stages < scenarios.stage[table.owner]) & ~staging.in_objective(table.where)
    positions = np.flatnonzero(is_anticipating)
    positions = positions[np.argsort(location_stages[positions], kind="stable")]
    for position in first_of_each_owner(table, positions):
        number = int(table.owner[position])
        if not events.context.is_valid_itself(scenarios.elements[number]):
            continue
        stage = int(location_stages[position])
        what = describe(staging.core, table.where[position])
        message = (
            f"scenario {number} branches in stage {scenarios.stage[number]} "
            f"but changes {what}, which is in stage {stage}"
        )
        if can_follow_parents:
            owner = f"scenario {_owner_of_node(scenarios, number, stage)}, which"
        else:
            owner = "the scenario that"
        remedy = f'set stage="{stage}", or move the change to {owner} owns that node'
        yield change_fault(ANTICIPATION, table, position, message, remedy, float(table.value[position]))


def _owner_of_node(scenarios: Scenarios, number: int, stage: int) -> int:
    """Return the scenario whose own node scenario `number` passes through in `stage`."""
    while scenarios.stage[number] > stage:
        number = scenarios.parent[number]
    return number
