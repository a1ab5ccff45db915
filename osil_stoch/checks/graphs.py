"""Finding cycles among references, such as those between scenarios or between user functions."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TypeVar

T = TypeVar("T", bound=Hashable)
_MEMBERS_SHOWN = 8


def cycles(successors: Mapping[T, Iterable[T]]) -> Iterator[list[T]]:
    """Yield disjoint cycles of a directed graph, at least one if it has any. An edge to an unknown vertex is ignored.

    This is a depth-first search with its own stack, since a chain of references can be longer than Python's stack.
    `graphlib` would stop at the first cycle, and each mistake is to be reported in one run.
    """
    finished: set[T] = set()
    reported: set[T] = set()
    for start in successors:
        if start in finished:
            continue
        # The vertices from `start` to the current one, each with the successors that are still to be visited.
        path = {start: iter(successors[start])}
        while path:
            current = next(reversed(path))
            successor = next(path[current], None)
            if successor is None:
                path.popitem()
                finished.add(current)
            elif successor in path:
                vertices = list(path)
                cycle = vertices[vertices.index(successor) :]
                if reported.isdisjoint(cycle):
                    reported.update(cycle)
                    yield cycle
            elif successor in successors and successor not in finished:
                path[successor] = iter(successors[successor])


def describe_cycle(members: Iterable[object]) -> str:
    """Return a cycle as in "4 -> 7 -> 4", shortened if it is long."""
    names = [str(member) for member in members]
    shown = names[:_MEMBERS_SHOWN]
    if len(names) > _MEMBERS_SHOWN:
        shown.append("...")
    return " -> ".join([*shown, names[0]])
