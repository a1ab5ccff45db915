"""Circles among references."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def circles(references: Mapping[T, Iterable[T]]) -> Iterator[list[T]]:
    """Circles that share no member, at least one if there is any. A reference to no key is passed over."""
    finished: set[T] = set()
    reported: set[T] = set()
    for start in references:
        path = {} if start in finished else {start: iter(references[start])}
        while path:
            current = next(reversed(path))
            following = next(path[current], None)
            if following is None:
                finished.add(path.popitem()[0])
            elif following in path:
                members = list(path)
                circle = members[members.index(following) :]
                if reported.isdisjoint(circle):
                    reported.update(circle)
                    yield circle
            elif following in references and following not in finished:
                path[following] = iter(references[following])


def spelt_circle(members: Iterable[object]) -> str:
    """As in "4 -> 7 -> 4", cut if it is long."""
    names = list(map(str, members))
    return " -> ".join([*names[:8], *["..."] * (len(names) > 8), names[0]])
