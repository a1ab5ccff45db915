"""The core as a matrix in the order of its stages, with its random entries marked."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from osil_stoch.findings.finding import counted
from osil_stoch.model.arrays import Ints
from osil_stoch.model.core import NONE
from osil_stoch.model.expressions.formulas import indices
from osil_stoch.model.locations import Kind, not_at_default
from osil_stoch.model.stages import Staging
from osil_stoch.plots.canvas import BLUE, GREY, ORANGE, PALE_BLUE, Lettering, clipped
from osil_stoch.program import Program, checked_program_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CELLS, _NAMED, _STAGES_NAMED = 200, 40, 12
_EMPTY, _OWN_STAGE, _FIXED, _RANDOM = range(4)


class _Side:
    """The variables or the rows, in order of stage and gathered into cells."""

    def __init__(self, staging: Staging, blocks: Ints, labels: Callable[[Ints], list[str]]) -> None:
        stages, count = staging.block_stage[blocks], len(blocks)
        self.order, self.labels = np.lexsort((blocks, stages)), labels
        self.size, self.extent = max(min(count, _CELLS), 1), max(count, 1)
        self.cell = np.argsort(self.order) * self.size // self.extent
        self.stage = np.full(self.size, -1)
        self.stage[self.cell] = stages
        self.stages, self.starts, self.counts = np.unique(stages[self.order], return_index=True, return_counts=True)

    def name(self, axis: Any, lettering: Lettering, rotation: int) -> None:
        if len(self.order) <= _NAMED:
            names = [lettering(clipped(each)) for each in self.labels(self.order)]
            axis.set_ticks(np.arange(len(names)) + 0.5, names, size=8, rotation=rotation, parse_math=False)
        else:
            axis.set_ticks([0, self.extent], ["1", f"{self.extent:,}"], size=8)

    def name_stages(self, axis: Any) -> None:
        """Those that would crowd the one before go without."""
        places: dict[float, str] = {}
        for stage, middle in zip(self.stages.tolist(), (self.starts + self.counts / 2).tolist(), strict=True):
            if middle - max(places, default=-np.inf) >= self.extent / _STAGES_NAMED:
                places[middle] = f"stage {stage}"
        axis.set_ticks(list(places), list(places.values()), size=8, color=GREY)


def _marks(staging: Staging, where: Ints, numbers: Ints | None) -> Ints:
    """The (row, variable) of `where`, and of the expressions that use `numbers`; of all expressions without those.

    Row -1 is any objective, and -2 the bounds of a variable. `NONE` is what stands beside a row's coefficients.
    """
    kind, row, first, second = where[where[:, 0] != Kind.NUMBER].T
    row = np.where(kind <= Kind.VARIABLE_INITIAL, -2, np.maximum(row, -1))
    found = [np.stack([row, first], axis=1), np.stack([row, second], axis=1)[second != NONE]]
    for owner, formula in staging.core.nonlinear:
        if numbers is None or np.isin(indices(formula, "number"), numbers).any():
            found.append(np.array([(max(owner, -1), each) for each in list(indices(formula, "variable")) or [NONE]]))
    return np.concatenate(found)


def draw_structure(program: Program, figure: Figure, lettering: Lettering) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    form = checked_program_of(program).tree
    staging = form.staging
    core = staging.core
    columns = _Side(staging, staging.variable_block, core.variables.labels)
    rows = _Side(staging, staging.row_block, core.rows.labels)
    random = form.locations[form.last_changed >= 0]
    # After the cells of the matrix come those of the margins, so that -1 and -2 find them.
    grid = np.full((rows.size + 2, columns.size + 1), _EMPTY)
    grid[:-2, :-1][(rows.stage[:, None] == columns.stage) & (columns.stage >= 0)] = _OWN_STAGE
    numbers = random[random[:, 0] == Kind.NUMBER, 2]
    for shade, marks in (
        (_FIXED, _marks(staging, not_at_default(core), None)),
        (_RANDOM, _marks(staging, random, numbers)),
    ):
        grid[np.append(rows.cell, [-2, -1])[marks[:, 0]], np.append(columns.cell, -1)[marks[:, 1]]] = shade

    figure.set_size_inches(9, float(np.clip(3.5 + 0.25 * rows.size, 4.5, 9)))
    figure.set_layout_engine("constrained")
    heights = [1, min(max(rows.size, 3), 26), 1]
    panels = figure.subplots(3, 2, width_ratios=[26, 1], height_ratios=heights, squeeze=False)
    colours = ListedColormap(["white", PALE_BLUE, BLUE, ORANGE])
    for (down, across), axes in np.ndenumerate(panels):
        cells = grid[(slice(-1, None), slice(-2), slice(-2, -1))[down], (slice(-1), slice(-1, None))[across]]
        extent = (0, 1 if across else columns.extent, rows.extent if down == 1 else 1, 0)
        axes.imshow(cells, cmap=colours, vmin=0, vmax=_RANDOM, extent=extent, aspect="auto", interpolation="none")
        axes.set(xticks=[], yticks=[])
        axes.tick_params(length=0)
        for side, rule, applies in (columns, axes.axvline, not across), (rows, axes.axhline, down == 1):
            for edge in range(1, side.extent) if applies and side.extent <= _NAMED else ():
                rule(edge, color="white", linewidth=1)
            for edge in side.starts[1:] if applies and len(side.starts) <= _NAMED else ():
                rule(edge, color=GREY, linewidth=0.7)
    (costs, _), (matrix, sides), (bounds, corner) = panels
    corner.set_visible(False)
    costs.set_yticks([0.5], ["objective"], style="italic")
    bounds.set_yticks([0.5], ["bounds"], style="italic")
    sides.set_xticks([0.5], ["bounds"], style="italic")
    costs.xaxis.tick_top()
    sides.yaxis.tick_right()
    columns.name(bounds.xaxis, lettering, 90)
    rows.name(matrix.yaxis, lettering, 0)
    columns.name_stages(costs.xaxis)
    rows.name_stages(sides.yaxis)
    name = program.info().name
    sizes = (
        counted(len(core.rows), "row"),
        counted(len(core.variables), "variable"),
        counted(len(random), "random number"),
    )
    figure.suptitle((f"{lettering(clipped(name, 40))}: " if name else "") + ", ".join(sizes), size=11)
    meanings = {BLUE: "fixed", ORANGE: "random", PALE_BLUE: "a stage's own block"}
    figure.legend(
        handles=[Patch(color=colour, label=label) for colour, label in meanings.items()],
        title="a cell shows whether any of its entries is set, or random"
        if max(rows.extent, columns.extent) > _CELLS
        else None,
        loc="outside lower center",
        ncols=3,
        frameon=False,
    )
