"""Write a folded tree in Graphviz's language DOT, which needs no library."""

from __future__ import annotations

from collections.abc import Iterator

from osil_stoch.plots.canvas import PALE_BLUE, PALE_GREY
from osil_stoch.plots.folding import folded, title
from osil_stoch.trees.tree import EventTree


def dot_lines(tree: EventTree) -> Iterator[str]:
    """Yield the text of the tree's DOT file."""
    numbers = {box: number for number, box in enumerate(folded(tree).below())}
    yield "digraph tree {\n"
    yield f'  rankdir=LR; ordering=out; labelloc=t; label="{title(tree)}";\n'
    yield f'  node [shape=box, fontname=monospace, fontsize=10, style=filled, fillcolor="{PALE_BLUE}"];\n'
    for box, number in numbers.items():
        style = f', style="filled,dashed", fillcolor="{PALE_GREY}"' if box.is_fold else ""
        yield f'  n{number} [label="{_label(box.lines)}"{style}];\n'
        for child in box.children:
            yield f"  n{number} -> n{numbers[child]};\n"
    yield "}\n"


def _label(lines: list[str]) -> str:
    """Return lines as the text of one label, each of them aligned to the left."""
    return "".join(_escaped(line) + "\\l" for line in lines)


def _escaped(text: str) -> str:
    # Graphviz reads HTML's entities even in a plain label.
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
