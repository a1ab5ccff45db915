"""From scenarios to nodes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

import osil_schema as schema
from osil_stoch.findings import limits
from osil_stoch.findings.rules import Refusal, Rule
from osil_stoch.model.arrays import Floats, Ints, chain_ends, joined
from osil_stoch.model.changes import ChangeTable
from osil_stoch.model.stages import Staging
from osil_stoch.trees.explicit import ExplicitRepresentation, indexed, inherited
from osil_stoch.trees.representation import Entries

NO_DEFAULT = Rule(
    "S208",
    'base="none" meets a nonlinear expression',
    """With `base="none"` every number starts at its default. An expression has no default, and dropping it in silence
    could give another problem than was meant.""",
    wrong='<rootScenario base="none" ',
    right="<rootScenario ",
)


def refuse_blank_expressions(staging: Staging, at: object) -> None:
    if staging.core.nonlinear:
        message = 'base="none" resets every number, but the nonlinear expressions of the core have no defaults'
        raise Refusal(NO_DEFAULT(at, message, "remove base, and change each number that is to differ", step="@base"))


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The attributes of all scenarios, as written. The root is its own parent, and its base is the core, -1."""

    tree: schema.ScenarioTree

    @cached_property
    def elements(self) -> list[schema.RootScenario | schema.Scenario]:
        return [self.tree.root_scenario, *self.tree.scenario]

    @cached_property
    def probability(self) -> Floats:
        return np.array([each.prob for each in self.elements])

    @cached_property
    def stage(self) -> Ints:
        return np.array([0, *(each.stage for each in self.tree.scenario)])

    @cached_property
    def parent(self) -> Ints:
        return np.array([0, *(each.parent for each in self.tree.scenario)])

    @cached_property
    def base(self) -> Ints:
        return np.array([-1, *(each.parent if each.base_idx is None else each.base_idx for each in self.tree.scenario)])

    def owners(self, stage: int) -> Ints:
        """For each scenario, the one whose node it passes in `stage`."""
        return chain_ends(np.where(self.stage <= stage, np.arange(len(self.stage)), self.parent))


def _node_changes(scenarios: Scenarios, own: Entries, location_stage: Ints, by_stage: list[Ints]) -> Entries:
    count, own_stage = len(scenarios.stage), location_stage[own.location]
    # The owner after the last scenario is the blank base, which stands in for the core if it has any changes.
    base = np.where(scenarios.base < 0, count if scenarios.tree.root_scenario.base == "none" else -1, scenarios.base)
    parts, first = [], 0
    for stage, owners in enumerate(by_stage):
        source = np.append(np.where(scenarios.stage <= stage, base, scenarios.parent), -1)
        here = [inherited(own.select(own_stage == stage), source).of(owners)]
        # Where a scenario leaves the path of others, it brings the earlier costs that it and later ancestors changed.
        unseen = np.append(scenarios.stage >= stage, False)
        late = own.select((own_stage < stage) & unseen[own.owner])
        if len(late.owner):
            source = np.append(np.where(unseen[:-1] & unseen[scenarios.parent], scenarios.parent, -1), -1)
            here.append(inherited(late, source).of(owners))
        parts += [each.moved(first + np.arange(len(owners))) for each in here]
        first += len(owners)
    return Entries.merged(parts)


def scenario_form(scenarios: Scenarios, staging: Staging, table: ChangeTable, scales: bool) -> ExplicitRepresentation:
    """The nodes of a sound scenario tree, whose changes are `table`."""
    count, blank = len(scenarios.stage), scenarios.tree.root_scenario.base == "none"
    if blank:
        refuse_blank_expressions(staging, scenarios.tree.root_scenario)
    limits.ENTRIES.enforce(count * staging.count, "the scenarios times their stages are {}", scenarios.tree)
    locations, own = indexed(staging, table, count if blank else None)
    by_stage, parents, probabilities = [], [], []
    node_before, first = np.full(count, -1), 0
    for stage in range(staging.count):
        passes, owners = scenarios.owners(stage), np.flatnonzero(scenarios.stage <= stage)
        owners = owners[np.lexsort((scenarios.stage[owners], node_before[owners]))]
        by_stage.append(owners)
        parents.append(node_before[owners])
        probabilities.append(np.bincount(passes, scenarios.probability, count)[owners])
        node_before[owners] = first + np.arange(len(owners))
        node_before, first = node_before[passes], first + len(owners)
    parent, probability = joined(parents), joined(probabilities, np.float64)
    above = np.append(probability, probability[parent < 0].sum())[parent]
    if not scales and np.count_nonzero(parent < 0) == 1:  # The root has weight 1, and all others what is written.
        probability[0] = above[parent <= 0] = 1
    return ExplicitRepresentation(
        staging=staging,
        locations=locations,
        element=scenarios.tree,
        parent=parent,
        conditional=np.divide(probability, above, out=np.zeros(len(above)), where=above > 0),
        block=np.repeat(np.arange(staging.count), [len(owners) for owners in by_stage]),
        written=joined(by_stage),
        elements=scenarios.elements,
        resolve=partial(_node_changes, scenarios, own, staging.stages_of(locations), by_stage),
    )
