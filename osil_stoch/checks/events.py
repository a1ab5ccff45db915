"""What the checks of all three representations of an event tree share.

Each representation checks its own structure, and then its changes in the same three steps:

1. `existing_changes`: the locations exist in the program that they refer to.
2. `consistent_changes`: none is listed twice, and the values are possible. This step also fixes the stage of each row,
   since a change can give a row a variable of a later stage.
3. Nonanticipativity: no number is revealed after the stage in which it is used. Each representation has its own test.

The first two are generators that yield faults and return the changes that pass: `table = yield from ...`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from osil_stoch.checks import changes
from osil_stoch.checks.context import CheckContext
from osil_stoch.checks.parts import Part
from osil_stoch.checks.stages import later_variables, written_staging
from osil_stoch.findings.rules import Fault, Rule
from osil_stoch.model.arrays import Ints
from osil_stoch.model.changes import ChangeTable, gather
from osil_stoch.model.locations import canonical
from osil_stoch.model.stages import Staging
from osil_stoch.trees.explicit import single_path
from osil_stoch.trees.representation import TreeRepresentation

ANTICIPATION = Rule(
    "S203",
    "An event changes a number of an earlier stage",
    """This breaks nonanticipativity: a decision would depend on data that is revealed only later. A variable's bounds
    belong to its stage, and a row's bounds, constant and coefficients to the row's stage. All scenarios that share a
    node of that stage share those numbers. Only the numbers of an objective may change in a later stage.""",
    wrong='<con idx="0" type="lb">60</con>',
    right='<con idx="1" type="lb">60</con>',
)
NO_SUCH_STAGE = Rule(
    "S205",
    "A stage does not exist",
    "Stages are numbered from 0, and without `stages` there is one. The root scenario begins in stage 0.",
    wrong='prob="0.3" parent="0" stage="2"',
    right='prob="0.3" parent="0" stage="1"',
)
EARLY_EVENT = Rule(
    "S209",
    "The tree branches before any decision",
    """Under `decisionAfterEvent`, an event in stage 0 gives each outcome its own first-stage decisions, so there is no
    single here-and-now decision. Often the stages were counted from 1 by mistake. Under `decisionBeforeEvent` all
    outcomes share the decisions of stage 0.""",
    wrong='prob="0.3" parent="0" stage="0"',
    right='prob="0.3" parent="0" stage="1"',
    severity="warning",
)


class EventChecks(ABC):
    """The checks of one event tree, and what they have worked out so far.

    Attributes:
        context: The run of the checks.
        parts: The deterministic programs of the document, the core first.
        stage_count: The number of stages, or None if that is in doubt.
        decides_after_event: Whether the document certainly says `decisionAfterEvent`.
        staging: The core and its stages. It is None until the changes have been checked, and stays so if it is in
            doubt.
    """

    def __init__(self, context: CheckContext) -> None:
        self.context = context
        self.parts = [context.main]
        self.staging: Staging | None = None

        stages = context.data.stages
        self.stage_count: int | None = None
        if context.is_valid_itself(stages or context.data):
            self.stage_count = len(stages.stage) if stages else 1

        information = context.data.stochastic_information
        self.decides_after_event = (
            information is not None
            and context.is_valid_itself(information)
            and information.decision_event_sequence == "decisionAfterEvent"
        )

    @abstractmethod
    def faults(self) -> Iterator[Fault]:
        """Yield all faults of the tree. The caller records each before it asks for the next."""

    @abstractmethod
    def representation(self, staging: Staging) -> TreeRepresentation:
        """Return the tree, once `faults` has run and the document has no errors."""

    def missing_stage_fault(self, at: Any, what: str, stage: int) -> Fault:
        """Return the error for a stage after the last. `what` begins the message, as in "scenario 2 branches in"."""
        last_stage = (self.stage_count or 1) - 1
        message = f"{what} stage {stage}, but the last stage is {last_stage}"
        if self.context.data.stages:
            remedy = f"use a stage from 0 to {last_stage}"
        else:
            remedy = "add <stages>; without it there is only stage 0"
        return NO_SUCH_STAGE(at, message, remedy, step="@stage", value=stage)

    def early_event_fault(self, at: Any, what: str) -> Fault:
        """Return the warning for an event in stage 0. `what` is as in `missing_stage_fault`."""
        remedy = 'set stage="1", or use decisionEventSequence="decisionBeforeEvent"'
        return EARLY_EVENT(at, f"{what} stage 0, before any decision is taken", remedy, step="@stage", value=0)

    def existing_changes(self, part: Part, table: ChangeTable) -> Generator[Fault, None, ChangeTable]:
        """Yield the faults of changes whose locations `part` lacks, and return the changes that it certainly has."""
        candidates = changes.valid_changes(self.context, table)
        yield from changes.indices_out_of_range(part, candidates)
        yield from changes.unknown_ids(part, candidates)
        if part.core is None:
            return table.select(np.zeros(len(table), bool))
        return changes.valid_changes(self.context, table.select(~changes.has_unknown_id(table)))

    def consistent_changes(
        self, staging: Staging | None, table: ChangeTable, is_one_list: bool = False
    ) -> Generator[Fault, None, ChangeTable]:
        """Yield the other faults of existing changes, set `self.staging`, and return the changes that are valid.

        `staging` has the stages as written. If `is_one_list`, not even two owners may have the same location.
        """
        core = staging.core if staging else self.context.main.core
        if core is not None:
            table = table.relocated(canonical(core, table.where))
            yield from changes.repeated_locations(core, table, is_one_list)
            yield from changes.infinite_values(core, table)
        if staging is not None:
            early_uses = staging.early_uses(table.where)
            yield from later_variables(self.context, staging, early_uses)
            self.staging = staging.with_rows_moved(early_uses)
        return changes.valid_changes(self.context, table)


class NoEventChecks(EventChecks):
    """The checks of a deterministic document, whose tree is a single path through its stages."""

    def faults(self) -> Iterator[Fault]:
        # With one stage there is nothing to find, and after an error nobody needs the core.
        if self.context.data.stages or not self.context.has_errors:
            no_changes = gather([], ())
            yield from self.consistent_changes(written_staging(self.context), no_changes)

    def representation(self, staging: Staging) -> TreeRepresentation:
        return single_path(staging)


def first_of_each_owner(table: ChangeTable, positions: Ints) -> list[int]:
    """Return the first of `positions` that each scenario or node owns, so that each gets one finding."""
    _, firsts = np.unique(table.owner[positions], return_index=True)
    chosen: list[int] = positions[firsts].tolist()
    return chosen
