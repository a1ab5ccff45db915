"""Chooses the picture by its subject, and the format by the file's name."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, overload

from osil_stoch.formats.files import FilePath, put
from osil_stoch.plots.canvas import canvas, rendered
from osil_stoch.plots.distribution import draw_distribution
from osil_stoch.plots.structure import draw_structure
from osil_stoch.plots.trees import dot_lines, draw_tree
from osil_stoch.program import Program
from osil_stoch.solvers.solution import Solution
from osil_stoch.trees.tree import EventTree

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Subject = EventTree | Program | Solution


@overload
def draw(subject: Subject, target: None = None, *, level: float = 0.95) -> Figure: ...
@overload
def draw(subject: Subject, target: FilePath, *, level: float = 0.95) -> None: ...
def draw(subject: Subject, target: FilePath | None = None, *, level: float = 0.95) -> Figure | None:
    """Draw a tree, the block structure of a program's core, or the distribution of a solution's objective.

    `target` ends in .svg or .png, or for a tree in .dot. Without one, the result is a matplotlib `Figure`.
    `level` is that of a solution's CVaR. All but .dot need the extra `plots`.
    """
    if not isinstance(subject, Subject):
        raise TypeError(f"expected an EventTree, a Program or a Solution, not {type(subject).__name__}")
    if not 0 <= level < 1:
        raise ValueError(f"the level of CVaR must be at least 0 and less than 1, not {level}")
    suffix = "" if target is None else Path(target).suffix.lower()
    if target is not None and suffix == ".dot" and isinstance(subject, EventTree):
        put(list(dot_lines(subject)), target)
        return None
    if target is not None and suffix not in (".svg", ".png"):
        raise ValueError(f"cannot draw into {target}: the name must end in .svg or .png, or for a tree in .dot")
    with canvas(keeps_text=suffix == ".svg") as (figure, lettering):
        if isinstance(subject, EventTree):
            draw_tree(subject, figure, lettering)
        elif isinstance(subject, Program):
            draw_structure(subject, figure, lettering)
        else:
            draw_distribution(subject, figure, level)
        if target is None:
            return figure
        put([rendered(figure, suffix)], target)
    return None
