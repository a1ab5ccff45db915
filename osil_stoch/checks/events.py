"""What the rules on every form of tree share, and those that need the whole tree."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from osil_stoch.checks import changes
from osil_stoch.checks.context import Part, Subject, rule
from osil_stoch.checks.core import leaves_no_value
from osil_stoch.checks.stages import written_staging
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault, Rule
from osil_stoch.model.arrays import Ints, distinct
from osil_stoch.model.changes import ChangeTable, gather
from osil_stoch.model.core import NONE
from osil_stoch.model.locations import Kind, canonical, core_values, locations
from osil_stoch.model.stages import Staging
from osil_stoch.model.vectors import written_row
from osil_stoch.trees.explicit import ExplicitRepresentation, single_path
from osil_stoch.trees.representation import TreeRepresentation

ANTICIPATION = Rule(
    "S203",
    "An event changes a number of an earlier stage",
    """A bound belongs to its variable's stage, and a row's bounds, constant and coefficients to the row's. By a later
    stage they have been acted on, and other paths share them. Only the objective's numbers may change later.""",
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
    """Under `decisionAfterEvent`, an event in stage 0 gives each outcome its own first decisions, so there is no one
    decision to take now. Often stages were counted from 1. Under `decisionBeforeEvent` stage 0 has a single copy.""",
    wrong='prob="0.3" parent="0" stage="0"',
    right='prob="0.3" parent="0" stage="1"',
    severity="warning",
)


class Events(ABC):
    """The event tree of a subject while it is checked. `staging` is set once the locations have been checked."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.staging: Staging | None = None
        self.parts = [subject.main]
        stages = subject.data.stages
        certain = subject.clean(stages or subject.data)
        self.stage_count = (len(stages.stage) if stages else 1) if certain else None
        information = subject.data.stochastic_information
        self.decides_after = bool(
            information and subject.clean(information) and information.decision_event_sequence == "decisionAfterEvent"
        )

    @abstractmethod
    def faults(self) -> Iterator[Fault]:
        """All faults. Each is noted before the next is asked for."""

    @abstractmethod
    def form(self, staging: Staging) -> TreeRepresentation:
        """The tree of a subject that has no errors."""

    def stage_fault(self, at: Any, what: str, stage: int) -> Fault:
        count = self.stage_count or 1
        remedy = (
            f"use a stage from 0 to {count - 1}"
            if self.subject.data.stages
            else "add <stages>; without it there is only stage 0"
        )
        return NO_SUCH_STAGE(
            at, f"{what} stage {stage}, but the last stage is {count - 1}", remedy, step="@stage", value=stage
        )

    def early_fault(self, at: Any, what: str) -> Fault:
        remedy = 'set stage="1", or use decisionEventSequence="decisionBeforeEvent"'
        return EARLY_EVENT(at, f"{what} stage 0, before any decision is taken", remedy, step="@stage", value=0)

    def existing(self, part: Part, table: ChangeTable) -> Generator[Fault, None, ChangeTable]:
        """Yields the faults of changes whose locations `part` lacks, and returns the changes that have none."""
        yield from changes.missing_locations(part, changes.without_errors(self.subject, table), changes.known_ids(part))
        return changes.without_errors(self.subject, table.select(changes.resolvable(table) & (part.core is not None)))

    def settled(
        self, staging: Staging | None, table: ChangeTable, one_list: bool = False
    ) -> Generator[Fault, None, ChangeTable]:
        """Yields the other faults of changes that exist, sets `staging`, and returns the changes that are right."""
        core = staging.core if staging else self.subject.main.core
        if core is not None:
            table = table.relocated(canonical(core, table.where))
            yield from changes.repeated_locations(core, table, one_list)
            yield from changes.infinite_values(core, table)
        if staging is not None:
            uses = staging.early_uses(table.where)
            yield from later_variables((self.subject, staging, uses))
            self.staging = staging.with_rows_moved(uses)
        return changes.without_errors(self.subject, table)


class NoEvents(Events):
    def faults(self) -> Iterator[Fault]:
        if self.subject.data.stages or not self.subject.has_errors:
            yield from self.settled(written_staging(self.subject), gather([], ()))

    def form(self, staging: Staging) -> TreeRepresentation:
        return single_path(staging)


@rule(
    "S144",
    "A row uses a variable of a later stage",
    wrong='<el rowIdx="0" colIdx="1">',
    right='<el rowIdx="1" colIdx="1">',
    severity="warning",
)
def later_variables(found: tuple[Subject, Staging, Ints]) -> Iterator[Fault]:
    """Such a row cannot be judged in its own stage. It counts as a row of its latest variable's stage, and so holds at
    every node of that stage. A coefficient that only a change brings counts too."""
    subject, staging, uses = found
    core, stage = staging.core, staging.block_stage
    for row, variable in uses.tolist():
        assert subject.data.constraints is not None
        own, later = stage[staging.row_block[row]], stage[staging.variable_block[variable]]
        message = (
            f"{core.rows.describe(row)} is in stage {own} but uses {core.variables.describe(variable)} of stage {later}"
        )
        listed = subject.data.constraints.con
        yield Fault(
            listed,
            message,
            f"move the row to stage {later}, where it is taken to be",
            value=variable,
            row=written_row(listed, row),
        )


@rule("S213", "Bounds cross at a node", wrong='type="lb">600</var>', right='type="lb">6</var>', severity="warning")
def crossed_at_nodes(form: ExplicitRepresentation) -> Iterator[Fault]:
    """After the changes of a scenario or node, a lower bound is above its upper bound. Unless the row is soft,
    the program is then infeasible. Often one bound of an equality row was changed alone: `lbAndUb` changes both."""
    core, kinds = form.staging.core, form.locations[:, 0]
    for lower_kind, names, column in ((Kind.VARIABLE_LOWER, core.variables, 2), (Kind.ROW_LOWER, core.rows, 1)):
        is_bound = (kinds == lower_kind) | (kinds == lower_kind + 1)
        if not is_bound.any():
            continue
        entries = form.changes.select(is_bound[form.changes.location] & (form.probability[form.changes.owner] > 0))
        pairs, pair = distinct(np.stack([entries.owner, form.locations[entries.location, column]], 1))
        node, index = pairs.T
        row, variable = (index, NONE) if column == 1 else (0, index)
        bounds = np.stack([core_values(core, locations(lower_kind + side, row, variable)) for side in (0, 1)])
        bounds[kinds[entries.location] - lower_kind, pair] = entries.value
        types = core.variable_types[index] if column == 2 else np.full(len(index), "C")
        crossed = np.flatnonzero(leaves_no_value(bounds[0], bounds[1], types))
        # Nodes that inherit the same crossing repeat it.
        crossed = crossed[
            np.sort(np.unique(np.stack([index[crossed], *bounds[:, crossed]]), axis=1, return_index=True)[1])
        ]
        for each in crossed.tolist():
            lower, upper = map(spell, bounds[:, each])
            message = f"here {names.describe(index[each])} has lb {lower} and ub {upper}, which no value meets"
            remedy = "change the other bound too" + ('; type="lbAndUb" changes both' if column == 1 else "")
            yield Fault(form.elements[form.written[node[each]]], message, remedy, value=lower)
