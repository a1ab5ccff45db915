"""Choose the nodes that a picture of a tree shows, and write their texts.

The branches of a node that do not fit are replaced by one box, a fold, which says how much it hides. Only the nodes
that are shown are ever made, so the work does not depend on the size of the tree.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from osil_stoch.findings.finding import counted
from osil_stoch.model.arrays import Ints
from osil_stoch.model.core import NONE, Core
from osil_stoch.model.locations import kind_name
from osil_stoch.plots.canvas import clipped
from osil_stoch.trees.tree import EventTree, Node, cursor_of

MAX_ROWS = 20
"""The most rows in a picture. Each box without children takes one."""

_MAX_STAGES = 8
_MAX_CHANGE_LINES = 3
_NAME_LENGTH = 18

_LOCATION_TEXTS = {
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
"""What stands before the new value of a change, for each kind of location."""

_Change = tuple[int, float]
"""The number of a location in the tree, and its new value."""


@dataclass(eq=False)
class Box:
    """The lines of text that stand for a node, or for a fold, which has no `node`."""

    stage: int
    lines: list[str]
    node: Node | None = None
    children: list[Box] = field(default_factory=list)

    @property
    def is_fold(self) -> bool:
        return self.node is None

    def below(self) -> Iterator[Box]:
        """Yield all boxes below this one, depth first."""
        for child in self.children:
            yield child
            yield from child.below()


def title(tree: EventTree) -> str:
    """Return the heading of a tree's picture."""
    stages = _many(tree.stage_count, "stage")
    scenarios = _many(tree.scenario_count or 0, "scenario")
    nodes = _many(tree.node_count or 0, "node")
    remark = " (sampled)" if tree.sampling else ""
    return f"{stages}, {scenarios}, {nodes}{remark}"


def folded(tree: EventTree) -> Box:
    """Return the boxes of a tree, as the children of a placeholder above stage 0.

    The first path is opened first, so that the picture shows the tree's depth. Then other nodes are opened, stage by
    stage, while there are rows left.
    """
    if tree.scenario_count is None:
        tree.scenario(0)  # This raises, and names the distribution that is to be sampled.
    max_width = _max_width(tree)
    top = Box(stage=-1, lines=[], node=Node(cursor_of(tree)))
    rows = 1
    waiting = deque([top])
    while waiting:
        box = waiting.popleft()
        assert box.node is not None  # A fold never waits.
        child_count = box.node.child_count
        if not child_count:
            continue

        # The first child stays in its parent's row, and each further box takes a new one.
        width = min(child_count, max_width)
        if box.stage + 1 < _MAX_STAGES and rows + width - 1 <= MAX_ROWS:
            rows += width - 1
            shown_count = child_count if width == child_count else width - 1
            box.children = _child_boxes(box.node, shown_count)
            is_on_first_path = not any(cursor_of(box.node).path)
            if is_on_first_path:
                waiting.appendleft(box.children[0])
                waiting.extend(box.children[1:])
            else:
                waiting.extend(box.children)
        if len(box.children) < child_count:
            box.children.append(_fold(box.node, shown_count=len(box.children)))
    return top


def _max_width(tree: EventTree) -> int:
    """Return the most boxes below one node. In a large tree, the forks of the first path share the rows equally."""
    if (tree.scenario_count or 0) <= MAX_ROWS:
        return MAX_ROWS
    branching = cursor_of(tree).tree.branching()[:_MAX_STAGES]
    forks = sum(count is not None and count > 1 for count in branching)
    return (MAX_ROWS - 1) // max(forks, 1) + 1


def _fold(parent: Node, shown_count: int) -> Box:
    """Return the box for a node's children after the first `shown_count`, with all below them."""
    cursor = cursor_of(parent)
    nodes, leaves, probability = cursor.tree.below_children(cursor.level, cursor.position, shown_count)
    noun = "more branch" if shown_count else "branch"
    branches = _many(parent.child_count - shown_count, noun, plural=noun + "es")
    lines = [f"{branches}  p={probability:.4g}", f"{_many(nodes, 'node')}, {_many(leaves, 'scenario')}"]
    return Box(parent.stage + 1, lines)


def _child_boxes(parent: Node, count: int) -> list[Box]:
    """Return the boxes of a node's first `count` children. The changes in which they differ are listed first."""
    children = [Node(cursor) for cursor in cursor_of(parent).children(range(count))]
    changes_by_child = [_changes_of(child) for child in children]
    common = set.intersection(*map(set, changes_by_child))
    return [
        _node_box(child, sorted(changes, key=lambda change: change in common))
        for child, changes in zip(children, changes_by_child, strict=True)
    ]


def _changes_of(node: Node) -> list[_Change]:
    changes = cursor_of(node).changes
    return list(zip(changes.location.tolist(), changes.value.tolist(), strict=True))


def _node_box(node: Node, changes: list[_Change]) -> Box:
    """Return the box of a node, with as many of its changes as fit."""
    tree = cursor_of(node).tree
    name = f" {clipped(node.name)}" if node.name else ""
    lines = [f"{clipped(node.id)}{name}  p={node.probability:.4g}"]
    shown = changes if len(changes) <= _MAX_CHANGE_LINES else changes[: _MAX_CHANGE_LINES - 1]
    for location, value in shown:
        lines.append(f"{_location_text(tree.staging.core, tree.locations[location])} {value:.6g}")
    if len(shown) < len(changes):
        lines.append(f"and {counted(len(changes) - len(shown), 'more change')}")
    return Box(node.stage, lines, node)


def _location_text(core: Core, location: Ints) -> str:
    """Return the short form of a location, such as "feedWheat[wheat] =" or "land ≤"."""
    kind = kind_name(location)
    _, row, first, second = location.tolist()
    if kind == "number":
        return f"{clipped(core.number_ids[first])} ="
    template = _LOCATION_TEXTS[kind]
    names = {}
    if "{row}" in template:
        names["row"] = _row_name(core, row)
    for key, variable in (("first", first), ("second", second)):
        if variable != NONE:
            names[key] = core.variables.labels(np.array([variable]))[0]
    return template.format(**{key: clipped(name, _NAME_LENGTH) for key, name in names.items()})


def _row_name(core: Core, row: int) -> str:
    """Return the name of a constraint, or of an objective: objectives 0, 1, ... have the rows -1, -2, ..."""
    if row >= 0:
        return core.rows.labels(np.array([row]))[0]
    default = "objective" if len(core.objectives) == 1 else f"objective{row}"
    return core.objectives.given[~row] or default


def _many(count: int, noun: str, plural: str = "") -> str:
    """Return a count with its noun. A box is narrow, so the count is shortened sooner than in a message."""
    return counted(count, noun, plural, full_below=10**9)
