"""Chooses the picture by its subject, and the format by the file's name."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, overload

from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import FilePath, put
from osil_stoch.plots.canvas import canvas, rendered, require_matplotlib
from osil_stoch.plots.distribution import draw_distribution
from osil_stoch.plots.structure import draw_structure
from osil_stoch.plots.trees import dot_lines, draw_tree
from osil_stoch.program import Program
from osil_stoch.results.solution import Solution
from osil_stoch.trees.tree import EventTree

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Subject = EventTree | Program | Solution


def picture_format(target: FilePath, *, of_tree: bool = False) -> str:
    """Return the suffix of a picture's file. Raises `ValueError` if it cannot be drawn in that format here."""
    suffix = Path(target).suffix.lower()
    if suffix == ".dot" and of_tree:
        return suffix
    if suffix not in (".svg", ".png"):
        raise UsageError(f"cannot draw into {target}: the name must end in .svg or .png, or for a tree in .dot")
    require_matplotlib()
    return suffix


@overload
def draw(subject: Subject, target: None = None, *, level: float | None = None) -> Figure: ...
@overload
def draw(subject: Subject, target: FilePath, *, level: float | None = None) -> None: ...
def draw(subject: Subject, target: FilePath | None = None, *, level: float | None = None) -> Figure | None:
    """Draw a tree, the block structure of a program's core, or the distribution of a solution's objective.

    `target` ends in .svg or .png, or for a tree in .dot. Without one, the result is a matplotlib `Figure`.
    `level` is that of the CVaR that is marked in a distribution: by default 0.95. If the objective has a CVaR of
    `Builder.cvar`, its loss is drawn, by default with its own level. All but .dot need the extra `plots`.
    """
    if not isinstance(subject, Subject):
        raise TypeError(f"expected an EventTree, a Program or a Solution, not {type(subject).__name__}")
    if level is not None and not 0 <= level < 1:
        raise UsageError(f"the level of CVaR must be at least 0 and less than 1, not {level}")
    suffix = "" if target is None else picture_format(target, of_tree=isinstance(subject, EventTree))
    if target is not None and suffix == ".dot" and isinstance(subject, EventTree):
        put(list(dot_lines(subject)), target)
        return None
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
