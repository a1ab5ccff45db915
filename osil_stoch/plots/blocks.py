"""Sort the core into a grid of cells in the order of its stages, and find which cells are set or random.

The grid is the matrix with three margins. They come last in it, so that negative indices find them:

                      variables          `ROW_SIDES`
    rows              coefficients       bounds and constants
    `BOUNDS_ROW`      bounds, starts
    `OBJECTIVE_ROW`   costs              constants and weights
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum

import numpy as np

from osil_stoch.model.arrays import Ints
from osil_stoch.model.core import NONE
from osil_stoch.model.expressions.formulas import indices
from osil_stoch.model.locations import Kind, LocationColumn, not_at_default
from osil_stoch.model.stages import Staging

MAX_CELLS = 200
"""The most cells along a side. Beyond that, neighbours share a cell."""

OBJECTIVE_ROW = -1
BOUNDS_ROW = -2
ROW_SIDES = NONE


class Shade(IntEnum):
    """What a cell shows. Where several apply, the greatest does."""

    EMPTY = 0
    OWN_STAGE = 1  # The cell's row and variable are of the same stage.
    FIXED = 2
    RANDOM = 3


class Side:
    """The variables or the rows, in the order of their stages and gathered into cells.

    Attributes:
        order: The members, from the first that is drawn to the last.
        labels: A function that returns the names of members.
        extent: The length of the side, with one unit for each member. It is 1 if there are none.
        cell_count: The number of cells.
        cell_of_member: The cell of each member.
        stage_of_cell: The stage of one of each cell's members, or -1 if it has none.
        stages: The stages that have members.
        stage_starts, stage_sizes: Where each of those begins in `order`, and how many members it has.
    """

    def __init__(self, staging: Staging, block_of_member: Ints, labels: Callable[[Ints], list[str]]) -> None:
        stage_of_member = staging.block_stage[block_of_member]
        self.order = np.lexsort((block_of_member, stage_of_member))
        self.labels = labels
        self.extent = max(len(block_of_member), 1)
        self.cell_count = min(self.extent, MAX_CELLS)

        place_of_member = np.argsort(self.order)
        self.cell_of_member = place_of_member * self.cell_count // self.extent
        self.stage_of_cell = np.full(self.cell_count, -1)
        self.stage_of_cell[self.cell_of_member] = stage_of_member
        self.stages, self.stage_starts, self.stage_sizes = np.unique(
            stage_of_member[self.order], return_index=True, return_counts=True
        )


def shaded_grid(staging: Staging, rows: Side, columns: Side, random_locations: Ints) -> Ints:
    """Return the `Shade` of each cell, with the shape (cells of rows + 2, cells of columns + 1)."""
    grid = np.full((rows.cell_count + 2, columns.cell_count + 1), Shade.EMPTY, np.int64)
    matrix = grid[:BOUNDS_ROW, :ROW_SIDES]
    is_own_stage = (rows.stage_of_cell[:, None] == columns.stage_of_cell) & (columns.stage_of_cell >= 0)
    matrix[is_own_stage] = Shade.OWN_STAGE

    is_number = random_locations[:, LocationColumn.KIND] == Kind.NUMBER
    random_numbers = random_locations[is_number, LocationColumn.FIRST]
    fixed = np.concatenate([_entries_at(not_at_default(staging.core)), *_entries_of_formulas(staging)])
    random = np.concatenate([_entries_at(random_locations), *_entries_of_formulas(staging, using=random_numbers)])

    # With the margins appended, a negative row or variable looks up itself.
    cell_of_row = np.append(rows.cell_of_member, [BOUNDS_ROW, OBJECTIVE_ROW])
    cell_of_variable = np.append(columns.cell_of_member, ROW_SIDES)
    for shade, entries in ((Shade.FIXED, fixed), (Shade.RANDOM, random)):
        entry_rows, entry_variables = entries.T
        grid[cell_of_row[entry_rows], cell_of_variable[entry_variables]] = shade
    return grid


def _entries_at(where: Ints) -> Ints:
    """Return the pairs (row, variable) that show these locations. A quadratic term has one for each variable."""
    kinds, rows, first, second = where[where[:, LocationColumn.KIND] != Kind.NUMBER].T
    rows = np.maximum(rows, OBJECTIVE_ROW)  # All objectives share one margin.
    rows[kinds <= Kind.VARIABLE_INITIAL] = BOUNDS_ROW
    of_first = np.column_stack([rows, first])
    of_second = np.column_stack([rows, second])[second != NONE]
    return np.concatenate([of_first, of_second])


def _entries_of_formulas(staging: Staging, using: Ints | None = None) -> list[Ints]:
    """Return the pairs (row, variable) of each nonlinear expression, or of those `using` any of these numbers."""
    entries = []
    for row, formula in staging.core.nonlinear:
        if using is not None and not np.isin(indices(formula, "number"), using).any():
            continue
        variables = list(indices(formula, "variable")) or [ROW_SIDES]
        entries.append(np.array([(max(row, OBJECTIVE_ROW), variable) for variable in variables]))
    return entries
