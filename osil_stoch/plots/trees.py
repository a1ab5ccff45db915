"""A folded tree as a figure, or in Graphviz's language."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate
from typing import TYPE_CHECKING

from osil_stoch.plots.canvas import BLUE, GREY, MONOSPACE, PALE_BLUE, PALE_GREY, Lettering
from osil_stoch.plots.folding import Box, folded, title
from osil_stoch.trees.tree import EventTree

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LETTER, _LINE, _PADDING, _GAP, _HEAD = 4.9, 10, 4, 26, 48  # In points, for letters of 8.


def _label(lines: list[str]) -> str:
    return "".join(line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + "\\l" for line in lines)


def dot_lines(tree: EventTree) -> Iterator[str]:
    numbers = {box: number for number, box in enumerate(folded(tree).below())}
    yield f'digraph tree {{\n  rankdir=LR; ordering=out; labelloc=t; label="{title(tree)}";\n'
    yield f'  node [shape=box, fontname=monospace, fontsize=10, style=filled, fillcolor="{PALE_BLUE}"];\n'
    for box, number in numbers.items():
        style = "" if box.node else f', style="filled,dashed", fillcolor="{PALE_GREY}"'
        yield f'  n{number} [label="{_label(box.lines)}"{style}];\n'
        yield from (f"  n{number} -> n{numbers[child]};\n" for child in box.children)
    yield "}\n"


def _height(box: Box) -> float:
    return len(box.lines) * _LINE + 2 * _PADDING


def _place(box: Box, top: float, middles: dict[Box, float]) -> float:
    """Put `box` and all below it under `top`, and give where they end."""
    room, bottom = _height(box) + 6, top
    for child in box.children:
        bottom = _place(child, bottom, middles)
    if bottom - top < room:
        for each in box.below():
            middles[each] += (room - (bottom - top)) / 2
        bottom = top + room
    middle = (middles[box.children[0]] + middles[box.children[-1]]) / 2 if box.children else top
    middles[box] = min(max(middle, top + room / 2), bottom - room / 2)
    return bottom


def draw_tree(tree: EventTree, figure: Figure, lettering: Lettering) -> None:
    from matplotlib.patches import Rectangle

    top = folded(tree)
    boxes, middles = list(top.below()), dict[Box, float]()
    widths = [0.0] * (max(box.stage for box in boxes) + 1)
    for box in boxes:
        box.lines = list(map(lettering, box.lines))
        letters = max(len(line) + sum(each >= "\u2e80" for each in line) for line in box.lines)  # Those are wide.
        widths[box.stage] = max(widths[box.stage], letters * _LETTER + 2 * _PADDING)
    lefts = list(accumulate((width + _GAP for width in widths), initial=_GAP / 2))
    width, height = max(lefts[-1] - _GAP / 2, 7 * len(title(tree)) + _GAP), _place(top, _HEAD, middles) + 8
    figure.set_size_inches(width / 72, height / 72)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    axes.text(lefts[0], 20, title(tree), size=11)
    for stage, left in enumerate(lefts[:-1]):
        goes_on = stage == len(widths) - 1 < tree.stage_count - 1
        axes.text(left, _HEAD - 6, f"stages {stage} to {tree.stage_count - 1}" if goes_on else f"stage {stage}", c=GREY)
    for box in boxes:
        left, upper, right = lefts[box.stage], middles[box] - _height(box) / 2, lefts[box.stage + 1] - _GAP
        fill, edge, dashes = (PALE_BLUE, BLUE, "-") if box.node else (PALE_GREY, GREY, "--")
        axes.add_patch(Rectangle((left, upper), right - left, _height(box), fc=fill, ec=edge, ls=dashes, lw=0.8))
        for number, line in enumerate(box.lines):
            baseline, weight = upper + _PADDING + number * _LINE + 8, "normal" if number else "bold"
            axes.text(left + _PADDING, baseline, line, size=8, family=MONOSPACE, weight=weight)
        for child in box.children:
            across = [right, right + _GAP / 2, right + _GAP / 2, right + _GAP]
            axes.plot(across, [middles[box]] * 2 + [middles[child]] * 2, color=GREY, linewidth=0.8)
