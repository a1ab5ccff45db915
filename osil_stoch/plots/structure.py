"""Draw the block structure of the core, with its random entries marked. blocks.py computes the cells.

The figure has three rows of two panels:

    costs               the objective's constant
    the matrix          the rows' bounds
    variables' bounds   (hidden)
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from osil_stoch.findings.finding import counted
from osil_stoch.model.arrays import Ints
from osil_stoch.plots.blocks import BOUNDS_ROW, MAX_CELLS, OBJECTIVE_ROW, ROW_SIDES, Shade, Side, shaded_grid
from osil_stoch.plots.canvas import BLUE, GREY, ORANGE, PALE_BLUE, Lettering, clipped
from osil_stoch.program import Program, checked_program_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_NAMES = 40
"""Along one side, the most members that are named and ruled off, and the most stages that are ruled off."""

_MAX_STAGE_NAMES = 12
_MATRIX_TO_MARGIN = 26
"""How many times wider than a margin the matrix is, and at most how many times higher."""

_COLOURS = {Shade.EMPTY: "white", Shade.OWN_STAGE: PALE_BLUE, Shade.FIXED: BLUE, Shade.RANDOM: ORANGE}
_LEGEND = {Shade.FIXED: "fixed", Shade.RANDOM: "random", Shade.OWN_STAGE: "a stage's own block"}


def draw_structure(program: Program, figure: Figure, lettering: Lettering) -> None:
    """Draw a program's core into an empty figure."""
    tree = checked_program_of(program).tree
    staging = tree.staging
    core = staging.core
    rows = Side(staging, staging.row_block, core.rows.labels)
    columns = Side(staging, staging.variable_block, core.variables.labels)
    random_locations = tree.locations[tree.last_changed >= 0]

    _draw_panels(figure, shaded_grid(staging, rows, columns, random_locations), rows, columns, lettering)
    sizes = [
        counted(len(core.rows), "row"),
        counted(len(core.variables), "variable"),
        counted(len(random_locations), "random number"),
    ]
    name = program.info().name
    prefix = f"{lettering(clipped(name, 40))}: " if name else ""
    figure.suptitle(prefix + ", ".join(sizes), size=11)
    _draw_legend(figure, shares_cells=max(rows.extent, columns.extent) > MAX_CELLS)


def _draw_panels(figure: Figure, grid: Ints, rows: Side, columns: Side, lettering: Lettering) -> None:
    figure.set_size_inches(9, float(np.clip(3.5 + 0.25 * rows.cell_count, 4.5, 9)))
    figure.set_layout_engine("constrained")
    matrix_height = min(max(rows.cell_count, 3), _MATRIX_TO_MARGIN)
    panels = figure.subplots(3, 2, width_ratios=[_MATRIX_TO_MARGIN, 1], height_ratios=[1, matrix_height, 1])
    (costs, constant), (matrix, row_bounds), (variable_bounds, corner) = panels

    for left_panel, right_panel, cells, row_side in (
        (costs, constant, grid[[OBJECTIVE_ROW]], None),
        (matrix, row_bounds, grid[:BOUNDS_ROW], rows),
        (variable_bounds, corner, grid[[BOUNDS_ROW]], None),
    ):
        _draw_cells(left_panel, cells[:, :ROW_SIDES], row_side, columns)
        _draw_cells(right_panel, cells[:, [ROW_SIDES]], row_side, None)

    corner.set_visible(False)
    costs.set_yticks([0.5], ["objective"], style="italic")
    variable_bounds.set_yticks([0.5], ["bounds"], style="italic")
    row_bounds.set_xticks([0.5], ["bounds"], style="italic")
    costs.xaxis.tick_top()
    row_bounds.yaxis.tick_right()
    _name_members(variable_bounds.xaxis, columns, lettering, rotation=90)
    _name_members(matrix.yaxis, rows, lettering, rotation=0)
    _name_stages(costs.xaxis, columns)
    _name_stages(row_bounds.yaxis, rows)


def _draw_cells(axes: Any, cells: Ints, rows: Side | None, columns: Side | None) -> None:
    """Fill one panel. A margin lacks one of the two sides, and is one unit long in that direction."""
    from matplotlib.colors import ListedColormap

    width = 1 if columns is None else columns.extent
    height = 1 if rows is None else rows.extent
    axes.imshow(
        cells,
        cmap=ListedColormap([_COLOURS[shade] for shade in Shade]),
        vmin=min(Shade),
        vmax=max(Shade),
        extent=(0, width, height, 0),
        aspect="auto",
        interpolation="none",
    )
    axes.set(xticks=[], yticks=[])
    axes.tick_params(length=0)
    if columns is not None:
        _rule_off(columns, axes.axvline)
    if rows is not None:
        _rule_off(rows, axes.axhline)


def _rule_off(side: Side, draw_line: Callable[..., Any]) -> None:
    """Draw white lines between the members of a side and grey ones between its stages, where they are few enough."""
    if side.extent <= _MAX_NAMES:
        for edge in range(1, side.extent):
            draw_line(edge, color="white", linewidth=1)
    if len(side.stages) <= _MAX_NAMES:
        for edge in side.stage_starts[1:]:
            draw_line(edge, color=GREY, linewidth=0.7)


def _name_members(axis: Any, side: Side, lettering: Lettering, rotation: int) -> None:
    """Write the names of a side's members along an axis, or only their count if they are many."""
    if len(side.order) <= _MAX_NAMES:
        names = [lettering(clipped(name)) for name in side.labels(side.order)]
        axis.set_ticks(np.arange(len(names)) + 0.5, names, size=8, rotation=rotation, parse_math=False)
    else:
        axis.set_ticks([0, side.extent], ["1", f"{side.extent:,}"], size=8)


def _name_stages(axis: Any, side: Side) -> None:
    """Name each stage at its middle, unless that would crowd the name before."""
    least_distance = side.extent / _MAX_STAGE_NAMES
    middles = side.stage_starts + side.stage_sizes / 2
    places: list[float] = []
    names = []
    for stage, middle in zip(side.stages.tolist(), middles.tolist(), strict=True):
        if not places or middle - places[-1] >= least_distance:
            places.append(middle)
            names.append(f"stage {stage}")
    axis.set_ticks(places, names, size=8, color=GREY)


def _draw_legend(figure: Figure, shares_cells: bool) -> None:
    from matplotlib.patches import Patch

    figure.legend(
        handles=[Patch(color=_COLOURS[shade], label=meaning) for shade, meaning in _LEGEND.items()],
        title="a cell shows whether any of its entries is set, or random" if shares_cells else None,
        loc="outside lower center",
        ncols=3,
        frameon=False,
    )
