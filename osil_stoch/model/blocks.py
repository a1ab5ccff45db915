"""Joins the programs that nodes carry to the core, as further blocks of it.

A node with an `osil` of its own declares its own variables, rows and objectives, so the dimensions of a stage may
differ from node to node. Appending all of those to the core gives one "joined core", in which every node is again a
copy of one block. The rest of the package then needs no special case.

The work is renumbering. A node's program numbers its rows, objectives and numbers from 0, and its variables along the
path from the root, whereas the joined core numbers each of them across all blocks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any

import numpy as np

from osil_stoch.model.arrays import Ints
from osil_stoch.model.core import NONE, Core, Names
from osil_stoch.model.expressions.formulas import Step
from osil_stoch.model.locations import Kind, LocationColumn, locations, names_row, names_variable
from osil_stoch.model.stages import Staging


@dataclass(frozen=True, eq=False)
class Block:
    """A node's own program, and where its indices lead in the joined core.

    Attributes:
        core: The program, in its own numbering.
        stage: The stage of the node.
        columns: For each variable along the node's path, its index in the joined core.
        first_row: Where its rows begin in the joined core.
        first_objective: Where its objectives begin, counted from 0.
        first_number: Where its numbers with an id begin.
    """

    core: Core
    stage: int
    columns: Ints
    first_row: int
    first_objective: int
    first_number: int

    def _translated_rows(self, rows: Any) -> Any:
        # Objective k is row ~k, so a later objective has a lower number.
        return np.where(rows < 0, rows - self.first_objective, rows + self.first_row)

    def translated(self, where: Ints) -> Ints:
        """Return the locations in the joined core for locations in the node's own numbering."""
        has_row = names_row(where)
        has_first = names_variable(where)
        has_second = where[:, LocationColumn.SECOND] != NONE
        is_number = where[:, LocationColumn.KIND] == Kind.NUMBER
        result = where.copy()
        result[has_row, LocationColumn.ROW] = self._translated_rows(where[has_row, LocationColumn.ROW])
        result[has_first, LocationColumn.FIRST] = self.columns[where[has_first, LocationColumn.FIRST]]
        result[has_second, LocationColumn.SECOND] = self.columns[where[has_second, LocationColumn.SECOND]]
        result[is_number, LocationColumn.FIRST] += self.first_number
        return result

    def _translated_step(self, step: Step) -> Step:
        if step.operator == "variable":
            return step._replace(idx=int(self.columns[step.idx]))
        if step.operator == "number" and step.idx >= 0:
            return step._replace(idx=step.idx + self.first_number)
        return step

    def moved_core(self) -> Core:
        """Return the node's program with its terms and expressions in the numbering of the joined core."""
        term_locations = self.translated(locations(Kind.TERM, *self.core.terms.T))
        nonlinear = tuple(
            (int(self._translated_rows(row)), tuple(map(self._translated_step, formula)))
            for row, formula in self.core.nonlinear
        )
        return replace(self.core, terms=term_locations[:, LocationColumn.ROW :], nonlinear=nonlinear)


def _concatenated_field(parts: list[Any]) -> Any:
    """Return the values that one field of `Core` has in several cores, one after the other."""
    if isinstance(parts[0], Names):
        given = list(chain.from_iterable(names.given for names in parts))
        return Names(parts[0].noun, given, np.concatenate([names.indices for names in parts]))
    if isinstance(parts[0], tuple):
        return tuple(chain.from_iterable(parts))
    return np.concatenate(parts)


def _concatenated(cores: Sequence[Core]) -> Core:
    """Return one core for several that share a numbering. Its direction is that of the first with an objective."""
    maximize = next((core.maximize for core in cores if len(core.objectives)), False)
    names = [field.name for field in fields(Core) if field.name != "maximize"]
    values = {name: _concatenated_field([getattr(core, name) for core in cores]) for name in names}
    return Core(maximize=maximize, **values)


def with_blocks(staging: Staging, blocks: Sequence[Block], top_block: int) -> Staging:
    """Return `staging` with `blocks` after its stages.

    `top_block` is the block of the tree's top node. The core's own objectives move there, so that they still count if
    that node carries a program.
    """
    block_numbers = staging.count + np.arange(len(blocks))
    cores = [block.moved_core() for block in blocks]

    def extended(of_core: Ints, counts: list[int]) -> Ints:
        return np.concatenate([of_core, np.repeat(block_numbers, counts)])

    core_objective_block = np.full(len(staging.objective_block), top_block)
    return replace(
        staging,
        core=_concatenated([staging.core, *cores]),
        block_stage=np.concatenate([staging.block_stage, [block.stage for block in blocks]]),
        variable_block=extended(staging.variable_block, [len(core.variables) for core in cores]),
        row_block=extended(staging.row_block, [len(core.rows) for core in cores]),
        objective_block=extended(core_objective_block, [len(core.objectives) for core in cores]),
    )
