"""To which stage each variable, row and number belongs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.model.arrays import Flags, Ints, field
from osil_stoch.model.core import NONE, Core
from osil_stoch.model.expressions.formulas import indices
from osil_stoch.model.locations import Kind, names_row, names_variable

SECTIONS = {"variables": "var", "constraints": "con", "objectives": "obj"}


@dataclass(frozen=True)
class Listing:
    """What one stage says of its variables, rows or objectives. Objective -1 is member 0."""

    stage: int
    element: Any
    entries: schema.Columns[Any]
    members: range | Ints


def listings(stages: schema.Stages, section: str) -> Iterator[Listing]:
    """The members of each stage, as listed or as its count and its start give them."""
    following = 0
    for number, stage in enumerate(stages.stage):
        if (element := getattr(stage, section)) is None:
            continue
        entries = getattr(element, SECTIONS[section])
        members: range | Ints
        if entries:
            listed = field(entries, "idx", np.int64)
            members = ~listed if section == "objectives" else listed
            following = int(members.max()) + 1
        else:
            start = element.start_idx
            start = following if start is None else ~start if section == "objectives" else start
            members = range(start, start + getattr(element, f"number_of_{section}"))
            following = members.stop if members else following
        yield Listing(number, element, entries, members)


@dataclass(frozen=True, eq=False)
class Staging:
    """The core, cut into blocks. Each node of a tree has a copy of one block.

    Block t is stage t of the core. Further blocks are those of nodes that carry their own program.
    """

    core: Core
    count: int
    decides_first: bool
    block_stage: Ints
    variable_block: Ints
    row_block: Ints
    objective_block: Ints

    @property
    def has_node_programs(self) -> bool:
        return len(self.block_stage) > self.count

    def _later(self, one: Ints, other: Ints) -> Ints:
        """Of two blocks the later one, or else `other`. `NONE` is before all."""
        stage = np.append(self.block_stage, -1)
        return np.where(stage[one] > stage[other], one, other)

    def _latest_variable(self, terms: Ints) -> Ints:
        block = np.append(self.variable_block, NONE)
        return self._later(block[terms[:, 1]], block[terms[:, 2]])

    def term_blocks(self, terms: Ints) -> Ints:
        """A row's terms are in its block. An objective's are in that of their latest variable."""
        rows = terms[:, 0]
        blocks = np.concatenate([self.row_block, self.objective_block[::-1]])[rows]
        of_objective = rows < 0
        blocks[of_objective] = self._later(blocks[of_objective], self._latest_variable(terms[of_objective]))
        return blocks

    @cached_property
    def nonlinear_terms(self) -> Ints:
        """For each nonlinear expression a term that is staged as it is: its row, and its latest variable."""
        stage = self.block_stage[self.variable_block]
        latest = [
            max(indices(formula, "variable"), key=stage.__getitem__, default=NONE) for _, formula in self.core.nonlinear
        ]
        rows = [row for row, _ in self.core.nonlinear]
        return np.array([rows, latest, [NONE] * len(rows)], np.int64).T

    @cached_property
    def _numbers(self) -> tuple[Ints, Flags]:
        """The stage of each number, and whether only objectives use it. If rows use it, it is in the first one's."""
        stages = np.full((2, len(self.core.number_ids)), self.count)
        expression_stages = self.block_stage[self.term_blocks(self.nonlinear_terms)]
        for (row, formula), stage in zip(self.core.nonlinear, expression_stages, strict=True):
            np.minimum.at(stages[int(row < 0)], indices(formula, "number"), stage)
        only_objectives = stages[0] == self.count
        return np.where(only_objectives, stages[1], stages[0]), only_objectives

    def stages_of(self, where: Ints) -> Ints:
        """The stage of each location."""
        return self.block_stage[self.blocks_of(where)]

    def blocks_of(self, where: Ints) -> Ints:
        """The block of each location. A number in an expression has just its stage."""
        blocks = np.empty(len(where), np.int64)
        of_row, of_number = names_row(where), where[:, 0] == Kind.NUMBER
        of_variable = names_variable(where) & ~of_row
        blocks[of_row] = self.term_blocks(where[of_row, 1:])
        blocks[of_variable] = self.variable_block[where[of_variable, 2]]
        blocks[of_number] = self._numbers[0][where[of_number, 2]]
        return blocks

    def in_objective(self, where: Ints) -> Flags:
        """Whether each location is a number of the objective alone, which a later event may change."""
        found: Flags = where[:, 1] < 0
        of_number = where[:, 0] == Kind.NUMBER
        found[of_number] = self._numbers[1][where[of_number, 2]]
        return found

    def early_uses(self, where: Ints) -> Ints:
        """Each row that uses variables of later stages, in the core or at `where`, with the latest of them."""
        if self.count == 1:
            return np.empty((0, 2), np.int64)
        stage = np.append(self.block_stage[self.variable_block], -1)
        terms = np.concatenate([self.core.terms, self.nonlinear_terms, where[where[:, 0] == Kind.TERM, 1:]])
        terms = terms[terms[:, 0] >= 0]
        latest = np.where(stage[terms[:, 2]] > stage[terms[:, 1]], terms[:, 2], terms[:, 1])
        uses = np.stack([terms[:, 0], latest], 1)[stage[latest] > self.block_stage[self.row_block[terms[:, 0]]]]
        uses = uses[np.argsort(-stage[uses[:, 1]], kind="stable")]
        first: Ints = uses[np.unique(uses[:, 0], return_index=True)[1]]
        return first

    def with_rows_moved(self, uses: Ints) -> Staging:
        """With each row of `early_uses` in the stage of its variable."""
        row_block = self.row_block.copy()
        row_block[uses[:, 0]] = self.variable_block[uses[:, 1]]
        return replace(self, row_block=row_block)


def build_staging(core: Core, data: schema.InstanceData) -> Staging:
    """The stages of a sound partition, as written."""
    blocks = {"variables": np.zeros(len(core.variables), np.int64), "constraints": np.zeros(len(core.rows), np.int64)}
    for section, block in blocks.items():
        for listing in listings(data.stages, section) if data.stages else ():
            block[np.asarray(listing.members, np.int64)] = listing.stage
    count, information = len(data.stages.stage) if data.stages else 1, data.stochastic_information
    decides_first = information is not None and information.decision_event_sequence == "decisionBeforeEvent"
    objective_block = np.zeros(len(core.objectives), np.int64)
    return Staging(
        core, count, decides_first, np.arange(count), blocks["variables"], blocks["constraints"], objective_block
    )
