"""Chooses the nodes that a picture of a tree shows, and says what the rest are."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from osil_stoch.findings.finding import counted
from osil_stoch.model.arrays import Ints
from osil_stoch.model.core import Core
from osil_stoch.model.locations import kind_name
from osil_stoch.plots.canvas import clipped
from osil_stoch.trees.tree import EventTree, Node, cursor_of

ROWS, STAGES, CHANGES = 20, 8, 3
"""The most rows and stages in a picture, and the most lines of changes in a node."""

_WORDING = {
    "variable_lower": "{first} ≥",
    "variable_upper": "{first} ≤",
    "variable_initial": "start of {first} =",
    "row_lower": "{row} ≥",
    "row_upper": "{row} ≤",
    "constant": "constant of {row} =",
    "coefficient": "{row}[{first}] =",
    "cost": "{row}[{first}] =",
    "quadratic": "{row}[{first}, {second}] =",
    "weight": "weight of {row} =",
}


@dataclass(eq=False)
class Box:
    """A node or, without one, a fold."""

    stage: int
    lines: list[str]
    node: Node | None = None
    children: list[Box] = field(default_factory=list)

    def below(self) -> Iterator[Box]:
        """Depth first."""
        for child in self.children:
            yield child
            yield from child.below()


def _many(count: int, noun: str, ending: str = "s") -> str:
    """Return a count with its noun. A box is narrow, so the count is shortened sooner than in a message."""
    return counted(count, noun, noun + ending, full_below=10**9)


def title(tree: EventTree) -> str:
    counts = (tree.stage_count, "stage"), (tree.scenario_count or 0, "scenario"), (tree.node_count or 0, "node")
    return ", ".join(_many(*each) for each in counts) + (" (sampled)" if tree.sampling else "")


def _row_label(core: Core, row: int) -> str:
    if row >= 0:
        return core.rows.labels(np.array([row]))[0]
    return core.objectives.given[~row] or ("objective" if len(core.objectives) == 1 else f"objective{row}")


def _wording(core: Core, location: Ints) -> str:
    kind, (_, row, first, second) = kind_name(location), location.tolist()
    if kind == "number":
        return f"{clipped(core.number_ids[first])} ="
    sides = {"first": first, "second": second}
    names = {side: core.variables.labels(np.array([each]))[0] for side, each in sides.items() if each >= 0}
    if "{row}" in _WORDING[kind]:
        names["row"] = _row_label(core, row)
    return _WORDING[kind].format(**{key: clipped(name, 18) for key, name in names.items()})


class _Folder:
    def __init__(self, tree: EventTree) -> None:
        self.form = cursor_of(tree).tree
        self.branching = [count or 1 for count in self.form.branching()]

    def fold(self, parent: Node, shown: list[Node]) -> Box:
        """For the children after those `shown`, with all below them."""
        count, stage = parent.child_count - len(shown), parent.stage + 1
        cursor = cursor_of(parent)
        nodes, leaves, probability = self.form.below_children(cursor.level, cursor.position, len(shown))
        branches = _many(count, "more branch" if shown else "branch", "es")
        return Box(stage, [f"{branches}  p={probability:.4g}", f"{_many(nodes, 'node')}, {_many(leaves, 'scenario')}"])

    def boxes(self, nodes: list[Node]) -> Iterator[Box]:
        """For siblings. The changes in which they differ come first."""
        changes = [cursor_of(node).changes for node in nodes]
        settings = [list(zip(each.location.tolist(), each.value.tolist(), strict=True)) for each in changes]
        common = set(settings[0]).intersection(*settings[1:])
        for node, own in zip(nodes, settings, strict=True):
            name = f" {clipped(node.name)}" if node.name else ""
            lines = [f"{clipped(node.id)}{name}  p={node.probability:.4g}"]
            shown = sorted(own, key=common.__contains__)[: CHANGES - (len(own) > CHANGES)]
            lines += [f"{_wording(self.form.staging.core, self.form.locations[at])} {value:.6g}" for at, value in shown]
            lines += [f"and {counted(len(own) - len(shown), 'more change')}"] if len(own) > len(shown) else []
            yield Box(node.stage, lines, node)


def folded(tree: EventTree) -> Box:
    """The box above stage 0. The first path is opened first, and then stage after stage while there are rows left."""
    if tree.scenario_count is None:
        tree.scenario(0)  # This refuses, and names the distribution that is to be sampled.
    folder, top = _Folder(tree), Box(-1, [], Node(cursor_of(tree)))
    forks = max(sum(count > 1 for count in folder.branching[:STAGES]), 1)
    widest = ROWS if (tree.scenario_count or 0) <= ROWS else (ROWS - 1) // forks + 1
    rows, waiting = 1, deque([top])
    while waiting:
        box = waiting.popleft()
        if box.node is None or not (count := box.node.child_count):
            continue
        width, shown = min(count, widest), []
        if box.stage + 1 < STAGES and rows + width - 1 <= ROWS:
            rows += width - 1
            shown = list(map(Node, cursor_of(box.node).children(range(width - (width < count)))))
            box.children = list(folder.boxes(shown))
            is_first_path = not any(cursor_of(box.node).path)
            waiting.extendleft(box.children[:is_first_path])
            waiting.extend(box.children[is_first_path:])
        if len(shown) < count:
            box.children.append(folder.fold(box.node, shown))
    return top
