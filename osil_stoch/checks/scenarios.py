"""Rules on scenario trees."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import osil_schema as schema
from osil_stoch.checks.changes import located
from osil_stoch.checks.context import Subject, rule
from osil_stoch.checks.events import ANTICIPATION, NO_SUCH_STAGE, Events
from osil_stoch.checks.graphs import circles, spelt_circle
from osil_stoch.checks.probabilities import never_fault, sum_faults
from osil_stoch.checks.stages import written_staging
from osil_stoch.findings.rules import Fault
from osil_stoch.model.changes import gather
from osil_stoch.model.locations import describe
from osil_stoch.model.stages import Staging
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.scenarios import Scenarios, scenario_form


class ScenarioEvents(Events):
    def __init__(self, subject: Subject, tree: schema.ScenarioTree) -> None:
        super().__init__(subject)
        self.scenarios = Scenarios(tree)
        # With a scenario lost or one too many, the numbers of those after it mean nothing.
        self.is_complete = subject.clean(tree)

    def are_clean(self) -> bool:
        return self.is_complete and (
            not self.subject.has_errors or all(map(self.subject.clean, self.scenarios.elements))
        )

    def faults(self) -> Iterator[Fault]:
        yield from probabilities(self)
        yield from stages(self)
        yield from missing_references(self)
        yield from circular_references(self)
        ids = self.subject.main.core.number_ids if self.subject.main.core else ()
        table = yield from self.existing(self.subject.main, gather(self.scenarios.elements, ids))
        self.table = yield from self.settled(written_staging(self.subject), table)
        yield from nonanticipativity(self)

    def form(self, staging: Staging) -> TreeRepresentation:
        return scenario_form(self.scenarios, staging, self.table, self.subject.scales)


def probabilities(events: ScenarioEvents) -> Iterator[Fault]:
    scenarios = events.scenarios
    if events.are_clean():
        hint = ": prob is that of the whole path, not conditional on the parent"
        yield from sum_faults(scenarios.tree, scenarios.probability.sum(), "the scenarios", hint)
    for number in np.flatnonzero(scenarios.probability == 0).tolist():
        yield never_fault(scenarios.elements[number], f"scenario {number}", step="@prob")


def stages(events: ScenarioEvents) -> Iterator[Fault]:
    scenarios, root = events.scenarios, events.scenarios.tree.root_scenario
    if root.stage:
        yield NO_SUCH_STAGE(
            root, f"the root scenario begins in stage {root.stage}", "remove its stage", step="@stage", value=root.stage
        )
    for number in np.flatnonzero(scenarios.stage >= (events.stage_count or np.inf)).tolist():
        yield events.stage_fault(scenarios.elements[number], f"scenario {number} branches in", scenarios.stage[number])
    for number in np.flatnonzero(scenarios.stage == 0)[1:].tolist() if events.decides_after else ():
        yield events.early_fault(scenarios.elements[number], f"scenario {number} branches in")


@rule("S202", "A parent or base does not exist", wrong='prob="0.3" parent="3"', right='prob="0.3" parent="0"')
def missing_references(events: ScenarioEvents) -> Iterator[Fault]:
    """`parent` and `baseIdx` are positions of scenarios. The root is 0, and the first `scenario` is 1. A reference may
    point forward. `baseIdx="-1"` is the core."""
    scenarios, count = events.scenarios, len(events.scenarios.elements)
    for name, references in (("parent", scenarios.parent), ("baseIdx", scenarios.base)) if events.is_complete else ():
        for number in np.flatnonzero(references >= count).tolist():
            message = f"the {name} of scenario {number} is {references[number]}, but the last scenario is {count - 1}"
            remedy = "scenarios count from 0, which is the root"
            yield Fault(scenarios.elements[number], message, remedy, "@" + name, references[number])


@rule("S204", "Scenarios refer to each other in a circle", wrong='prob="0.3" parent="1"', right='prob="0.3" parent="0"')
def circular_references(events: ScenarioEvents) -> Iterator[Fault]:
    """Following `parent` and `baseIdx` from any scenario must end at the root or the core."""
    scenarios = events.scenarios
    pairs = enumerate(zip(scenarios.parent.tolist(), scenarios.base.tolist(), strict=True))
    forward = np.maximum(scenarios.parent, scenarios.base) >= np.arange(len(scenarios.parent))
    for circle in (
        circles({number: pair for number, pair in pairs if number}) if events.is_complete and forward[1:].any() else ()
    ):
        # A circle has a reference that points forward, and that one is the likeliest to be wrong.
        circle = np.roll(circle, -circle.index(min(circle))).tolist()
        following = (circle * 2)[1]
        name = "parent" if scenarios.parent[circle[0]] == following else "baseIdx"
        message = f"scenarios take their data from each other in a circle: {spelt_circle(circle)}"
        yield Fault(
            scenarios.elements[circle[0]], message, f"give scenario {circle[0]} another {name}", "@" + name, following
        )


def nonanticipativity(events: ScenarioEvents) -> Iterator[Fault]:
    staging, table, scenarios = events.staging, events.table, events.scenarios
    if staging is None:
        return
    stage, has_owners = staging.stages_of(table.where), events.are_clean()
    early = np.flatnonzero((stage < scenarios.stage[table.owner]) & ~staging.in_objective(table.where))
    early = early[np.argsort(stage[early], kind="stable")]
    for position in early[np.unique(table.owner[early], return_index=True)[1]].tolist():
        number, own = int(table.owner[position]), int(stage[position])
        if not events.subject.clean(scenarios.elements[number]):
            continue
        what = describe(staging.core, table.where[position])
        message = (
            f"scenario {number} branches in stage {scenarios.stage[number]} but changes {what}, which is in stage {own}"
        )
        owner = number
        while has_owners and scenarios.stage[owner] > own:
            owner = scenarios.parent[owner]
        other = f"scenario {owner}, which" if has_owners else "the scenario that"
        yield located(
            ANTICIPATION,
            table,
            position,
            message,
            f'set stage="{own}", or move the change to {other} owns that node',
            float(table.value[position]),
        )
