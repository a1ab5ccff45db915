"""Assigns each variable, row and number of the core to a stage.

The file assigns the variables and the rows. The rest follows:

- A bound or a starting value is in the stage of its variable or row, and so is each term of a row.
- A term of an objective is in the stage of its latest variable, since that is when it can be paid. An objective's
  constant and weight are in the first stage.
- A nonlinear expression is staged as a term in its latest variable would be.
- A number with an id is in the stage of the earliest row that uses it, or else of the earliest such expression of an
  objective.

A row may use variables of its own stage and of earlier ones. `Staging.early_uses` finds those that look ahead.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import osil_schema as schema
from osil_stoch.model.arrays import Flags, Ints, field
from osil_stoch.model.core import NONE, Core, TermColumn
from osil_stoch.model.expressions.formulas import indices
from osil_stoch.model.locations import Kind, LocationColumn, names_row, names_variable

SECTIONS = {"variables": "var", "constraints": "con", "objectives": "obj"}
"""For each section of a `stage`, the tag of its entries."""

_BEFORE_ALL_STAGES = -1


@dataclass(frozen=True)
class Listing:
    """What one stage says of its variables, its rows or its objectives.

    Attributes:
        stage: The number of the stage.
        element: Its section, such as `variables`.
        entries: The entries of the section. There are none if it gives only a count, and perhaps a start.
        members: The positions in the core, counted from 0 for objectives too.
    """

    stage: int
    element: Any
    entries: schema.Columns[Any]
    members: range | Ints


def _position(idx: Any, section: str) -> Any:
    """Return the position in the core for an idx or an array of them. Objectives -1, -2, ... are at 0, 1, ..."""
    return ~idx if section == "objectives" else idx


def listings(stages: schema.Stages, section: str) -> Iterator[Listing]:
    """Yield the members of each stage that has this section.

    A stage lists them, or counts them from its `startIdx`. With neither, they follow those of the stage before.
    """
    next_member = 0
    for number, stage in enumerate(stages.stage):
        element = getattr(stage, section)
        if element is None:
            continue
        entries = getattr(element, SECTIONS[section])
        if entries:
            listed = _position(field(entries, "idx", np.int64), section)
            next_member = int(listed.max()) + 1
            yield Listing(number, element, entries, listed)
        else:
            start = next_member if element.start_idx is None else _position(element.start_idx, section)
            counted = range(start, start + getattr(element, f"number_of_{section}"))
            if counted:
                next_member = counted.stop
            yield Listing(number, element, entries, counted)


class UseColumn(IntEnum):
    """The columns of the array that `Staging.early_uses` returns, which has the shape (rows, 2)."""

    ROW = 0
    VARIABLE = 1


class _NumberUses(NamedTuple):
    """For each number with an id, its stage, and whether no row uses it."""

    stage: Ints
    only_in_objectives: Flags


@dataclass(frozen=True, eq=False)
class Staging:
    """The core, cut into blocks. Each node of a tree has a copy of one block.

    Block t is stage t of the core. Any further blocks are those of nodes that carry their own program: see `blocks`.

    Attributes:
        count: The number of stages.
        decides_first: Whether the decision of a stage is taken before its event is seen.
        block_stage: The stage of each block.
        variable_block: The block of each variable.
        row_block: The block of each row.
        objective_block: For each objective, the block of its constant. None of its terms is earlier.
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
        """Return the later block of each pair, or `other` in a tie. `NONE` is before all blocks."""
        stage = np.append(self.block_stage, _BEFORE_ALL_STAGES)  # NONE is -1, and so indexes the last entry.
        return np.where(stage[one] > stage[other], one, other)

    def _latest_variable_blocks(self, terms: Ints) -> Ints:
        """Return the block of the latest variable of each term, which is `NONE` for a constant."""
        block = np.append(self.variable_block, NONE)
        return self._later(block[terms[:, TermColumn.FIRST]], block[terms[:, TermColumn.SECOND]])

    def term_blocks(self, terms: Ints) -> Ints:
        """Return the block of each term: that of its row or, in an objective, that of its latest variable."""
        rows = terms[:, TermColumn.ROW]
        # With the objectives reversed at the end, the negative row ~k indexes objective k.
        blocks = np.concatenate([self.row_block, self.objective_block[::-1]])[rows]
        of_objective = rows < 0
        blocks[of_objective] = self._later(blocks[of_objective], self._latest_variable_blocks(terms[of_objective]))
        return blocks

    @cached_property
    def nonlinear_terms(self) -> Ints:
        """For each nonlinear expression a linear term that is staged as it is: in its row, and its latest variable."""
        variable_stage = self.block_stage[self.variable_block]
        terms = []
        for row, formula in self.core.nonlinear:
            latest = max(indices(formula, "variable"), key=variable_stage.__getitem__, default=NONE)
            terms.append((row, latest, NONE))
        return np.array(terms, np.int64).reshape(-1, len(TermColumn))

    @cached_property
    def _number_uses(self) -> _NumberUses:
        unused = self.count
        first_in_rows = np.full(len(self.core.number_ids), unused)
        first_in_objectives = np.full(len(self.core.number_ids), unused)
        expression_stages = self.block_stage[self.term_blocks(self.nonlinear_terms)]
        for (row, formula), stage in zip(self.core.nonlinear, expression_stages, strict=True):
            first_use = first_in_rows if row >= 0 else first_in_objectives
            np.minimum.at(first_use, indices(formula, "number"), stage)
        only_in_objectives = first_in_rows == unused
        return _NumberUses(np.where(only_in_objectives, first_in_objectives, first_in_rows), only_in_objectives)

    def stages_of(self, where: Ints) -> Ints:
        """Return the stage of each location."""
        return self.block_stage[self.blocks_of(where)]

    def blocks_of(self, where: Ints) -> Ints:
        """Return the block of each location. A number in an expression gets the core's block for its stage."""
        of_row = names_row(where)
        of_variable = names_variable(where) & ~of_row
        of_number = where[:, LocationColumn.KIND] == Kind.NUMBER
        blocks = np.empty(len(where), np.int64)
        # The bound of a row and the weight of an objective have the columns of a constant term, and are staged as one.
        blocks[of_row] = self.term_blocks(where[of_row, LocationColumn.ROW :])
        blocks[of_variable] = self.variable_block[where[of_variable, LocationColumn.FIRST]]
        blocks[of_number] = self._number_uses.stage[where[of_number, LocationColumn.FIRST]]
        return blocks

    def in_objective(self, where: Ints) -> Flags:
        """Return whether each location bears on the objective alone, so that a later event may still change it."""
        found: Flags = where[:, LocationColumn.ROW] < 0
        of_number = where[:, LocationColumn.KIND] == Kind.NUMBER
        found[of_number] = self._number_uses.only_in_objectives[where[of_number, LocationColumn.FIRST]]
        return found

    def early_uses(self, where: Ints) -> Ints:
        """Return each row that uses variables of later stages, with the latest of them. See `UseColumn`.

        The terms that count are those of the core, and those among the locations `where`.
        """
        if self.count == 1:
            return np.empty((0, len(UseColumn)), np.int64)
        changed_terms = where[where[:, LocationColumn.KIND] == Kind.TERM, LocationColumn.ROW :]
        terms = np.concatenate([self.core.terms, self.nonlinear_terms, changed_terms])
        rows, first, second = terms[terms[:, TermColumn.ROW] >= 0].T

        variable_stage = np.append(self.block_stage[self.variable_block], _BEFORE_ALL_STAGES)
        latest = np.where(variable_stage[second] > variable_stage[first], second, first)
        is_early = variable_stage[latest] > self.block_stage[self.row_block[rows]]
        uses = np.stack([rows[is_early], latest[is_early]], axis=1)

        # With the latest variables first, the first use by each row is the one to keep.
        uses = uses[np.argsort(-variable_stage[uses[:, UseColumn.VARIABLE]], kind="stable")]
        _, first_of_row = np.unique(uses[:, UseColumn.ROW], return_index=True)
        kept: Ints = uses[first_of_row]
        return kept

    def with_rows_moved(self, uses: Ints) -> Staging:
        """Return a staging in which each row of `early_uses` is in the block of its latest variable."""
        row_block = self.row_block.copy()
        row_block[uses[:, UseColumn.ROW]] = self.variable_block[uses[:, UseColumn.VARIABLE]]
        return replace(self, row_block=row_block)


def _written_stages(stages: schema.Stages | None, section: str, count: int) -> Ints:
    """Return the stage of each of `count` variables or rows. Without `stages` all are in stage 0."""
    stage_of = np.zeros(count, np.int64)
    if stages:
        for listing in listings(stages, section):
            stage_of[np.asarray(listing.members, np.int64)] = listing.stage
    return stage_of


def build_staging(core: Core, data: schema.InstanceData) -> Staging:
    """Return the stages as they are written, which must be a valid partition of the variables and the rows."""
    count = len(data.stages.stage) if data.stages else 1
    information = data.stochastic_information
    return Staging(
        core=core,
        count=count,
        decides_first=information is not None and information.decision_event_sequence == "decisionBeforeEvent",
        block_stage=np.arange(count),
        variable_block=_written_stages(data.stages, "variables", len(core.variables)),
        row_block=_written_stages(data.stages, "constraints", len(core.rows)),
        objective_block=np.zeros(len(core.objectives), np.int64),
    )
