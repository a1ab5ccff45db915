"""Draw a folded tree as a figure, with a column of boxes for each stage.

All lengths are in points, and heights are measured downwards from the top of the figure.
"""

from __future__ import annotations

from itertools import accumulate
from typing import TYPE_CHECKING, Any

from osil_stoch.plots.canvas import BLUE, GREY, MONOSPACE, PALE_BLUE, PALE_GREY, Lettering
from osil_stoch.plots.folding import Box, folded, title
from osil_stoch.trees.tree import EventTree

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS_PER_INCH = 72
_FONT_SIZE = 8
_LETTER_WIDTH = 4.9
_TITLE_LETTER_WIDTH = 7
_LINE_HEIGHT = 10
_PADDING = 4  # Between a box and its text.
_COLUMN_GAP = 26
_ROW_GAP = 6
_HEADER_HEIGHT = 48
_BOTTOM_MARGIN = 8
_FIRST_WIDE_CHARACTER = "\u2e80"  # East Asian scripts begin here. Their characters take the room of two.


def draw_tree(tree: EventTree, figure: Figure, lettering: Lettering) -> None:
    """Draw a tree into an empty figure, and make the figure just large enough."""
    top = folded(tree)
    boxes = list(top.below())
    for box in boxes:
        box.lines = list(map(lettering, box.lines))
    heading = title(tree)

    lefts = _column_lefts(boxes)
    middles: dict[Box, float] = {}
    height = _place(top, _HEADER_HEIGHT, middles) + _BOTTOM_MARGIN
    width = max(lefts[-1] - _COLUMN_GAP / 2, _TITLE_LETTER_WIDTH * len(heading) + _COLUMN_GAP)

    figure.set_size_inches(width / _POINTS_PER_INCH, height / _POINTS_PER_INCH)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    axes.text(lefts[0], 20, heading, size=11)
    _draw_stage_names(axes, lefts[:-1], last_stage=tree.stage_count - 1)
    for box in boxes:
        right = lefts[box.stage + 1] - _COLUMN_GAP
        _draw_box(axes, box, lefts[box.stage], right, middles[box])
        for child in box.children:
            _draw_branch(axes, right, middles[box], middles[child])


def _width(box: Box) -> float:
    letters = max(len(line) + sum(character >= _FIRST_WIDE_CHARACTER for character in line) for line in box.lines)
    return letters * _LETTER_WIDTH + 2 * _PADDING


def _height(box: Box) -> float:
    return len(box.lines) * _LINE_HEIGHT + 2 * _PADDING


def _column_lefts(boxes: list[Box]) -> list[float]:
    """Return the left edge of each stage's column, and last that of a column after them."""
    widths = [0.0] * (max(box.stage for box in boxes) + 1)
    for box in boxes:
        widths[box.stage] = max(widths[box.stage], _width(box))
    return list(accumulate((width + _COLUMN_GAP for width in widths), initial=_COLUMN_GAP / 2))


def _place(box: Box, top: float, middles: dict[Box, float]) -> float:
    """Give `box` and its subtree a band of the figure that begins at `top`, and return where the band ends.

    The height of each box's middle goes into `middles`. The bands of siblings follow each other, so no boxes overlap.
    """
    bottom = top
    for child in box.children:
        bottom = _place(child, bottom, middles)

    room = _height(box) + _ROW_GAP
    if bottom - top < room:
        # The box is taller than its subtree, which is therefore centred beside it.
        for descendant in box.below():
            middles[descendant] += (room - (bottom - top)) / 2
        bottom = top + room

    # The box stands midway between its outer children, as far as its band allows.
    wanted = (middles[box.children[0]] + middles[box.children[-1]]) / 2 if box.children else top
    middles[box] = min(max(wanted, top + room / 2), bottom - room / 2)
    return bottom


def _draw_stage_names(axes: Any, lefts: list[float], last_stage: int) -> None:
    """Name the columns. In a deep tree the last of them has only folds, which stand for all later stages too."""
    for stage, left in enumerate(lefts):
        is_last_column = stage == len(lefts) - 1
        name = f"stages {stage} to {last_stage}" if is_last_column and stage < last_stage else f"stage {stage}"
        axes.text(left, _HEADER_HEIGHT - 6, name, color=GREY)


def _draw_box(axes: Any, box: Box, left: float, right: float, middle: float) -> None:
    from matplotlib.patches import Rectangle

    top = middle - _height(box) / 2
    style: dict[str, Any]
    if box.is_fold:
        style = {"facecolor": PALE_GREY, "edgecolor": GREY, "linestyle": "--"}
    else:
        style = {"facecolor": PALE_BLUE, "edgecolor": BLUE, "linestyle": "-"}
    axes.add_patch(Rectangle((left, top), right - left, _height(box), linewidth=0.8, **style))
    for number, line in enumerate(box.lines):
        baseline = top + _PADDING + number * _LINE_HEIGHT + _FONT_SIZE
        weight = "bold" if number == 0 else "normal"
        axes.text(left + _PADDING, baseline, line, size=_FONT_SIZE, family=MONOSPACE, weight=weight)


def _draw_branch(axes: Any, parent_right: float, parent_middle: float, child_middle: float) -> None:
    """Join a parent to its child by a line with two right angles."""
    bend = parent_right + _COLUMN_GAP / 2
    across = [parent_right, bend, bend, parent_right + _COLUMN_GAP]
    down = [parent_middle, parent_middle, child_middle, child_middle]
    axes.plot(across, down, color=GREY, linewidth=0.8)
