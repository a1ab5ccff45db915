"""Joins the programs that nodes carry to the core, as further blocks of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from osil_stoch.model.arrays import Ints
from osil_stoch.model.core import NONE, Core, Names
from osil_stoch.model.expressions.formulas import Formula
from osil_stoch.model.locations import Kind, locations, names_row, names_variable
from osil_stoch.model.stages import Staging


@dataclass(frozen=True, eq=False)
class Block:
    """A node's own program, and where its indices lead in the joined core. `columns` has the variables of its path."""

    core: Core
    stage: int
    columns: Ints
    first_row: int
    first_objective: int
    first_number: int

    def translated(self, where: Ints) -> Ints:
        moved, of_row, of_variable = where.copy(), names_row(where), names_variable(where)
        moved[of_row, 1] += np.where(where[of_row, 1] < 0, -self.first_objective, self.first_row)
        moved[of_variable, 2] = self.columns[where[of_variable, 2]]
        moved[where[:, 3] != NONE, 3] = self.columns[where[where[:, 3] != NONE, 3]]
        moved[where[:, 0] == Kind.NUMBER, 2] += self.first_number
        return moved

    def _formula(self, formula: Formula) -> Formula:
        return tuple(
            step._replace(idx=int(self.columns[step.idx]))
            if step.operator == "variable"
            else step._replace(idx=step.idx + self.first_number * (step.idx >= 0))
            for step in formula
        )

    def moved_core(self) -> Core:
        nonlinear = tuple(
            (row + self.first_row if row >= 0 else row - self.first_objective, self._formula(formula))
            for row, formula in self.core.nonlinear
        )
        return replace(
            self.core, terms=self.translated(locations(Kind.TERM, *self.core.terms.T))[:, 1:], nonlinear=nonlinear
        )


def _concatenated(cores: Sequence[Core]) -> Core:
    values: dict[str, Any] = {}
    for name in (each.name for each in fields(Core) if each.name != "maximize"):
        parts = [getattr(core, name) for core in cores]
        if isinstance(parts[0], Names):
            given = [one for part in parts for one in part.given]
            values[name] = Names(parts[0].noun, given, np.concatenate([part.indices for part in parts]))
        else:
            values[name] = (
                tuple(one for part in parts for one in part) if isinstance(parts[0], tuple) else np.concatenate(parts)
            )
    return Core(maximize=next((core.maximize for core in cores if len(core.objectives)), False), **values)


def with_blocks(staging: Staging, blocks: Sequence[Block], top_block: int) -> Staging:
    """`staging` with `blocks` after its stages. The core's objectives count from `top_block`, that of the top node."""
    numbers = staging.count + np.arange(len(blocks))

    def owners(own: Ints, names: str) -> Ints:
        return np.concatenate([own, np.repeat(numbers, [len(getattr(block.core, names)) for block in blocks])])

    return replace(
        staging,
        core=_concatenated([staging.core, *(block.moved_core() for block in blocks)]),
        block_stage=np.concatenate([staging.block_stage, [block.stage for block in blocks]]),
        variable_block=owners(staging.variable_block, "variables"),
        row_block=owners(staging.row_block, "rows"),
        objective_block=owners(np.full(len(staging.objective_block), top_block), "objectives"),
    )
