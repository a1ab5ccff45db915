"""Deep copies and pickles of elements, without recursion.

`copy` and `pickle` recurse into an object only when they first meet it. So each is handed the elements in an order in
which all that an element holds has been met before. Their memos still give one copy for each object.
"""

from __future__ import annotations

import copy
import threading
import weakref
from collections.abc import Container
from typing import Any

from pydantic import BaseModel

_this_thread = threading.local()


def _children_first(root: BaseModel, known: Container[int]) -> list[BaseModel]:
    """Return `root` and the elements below it, each after its children, except those whose `id` is `known`.

    `Columns` are not entered, since their elements have no children.
    """
    ordered = []
    entered = set()
    # Each element, and whether its children have been listed.
    waiting = [(root, False)]
    while waiting:
        element, is_finished = waiting.pop()
        if is_finished:
            ordered.append(element)
        elif id(element) not in entered and id(element) not in known:
            entered.add(id(element))
            waiting.append((element, True))
            for held in vars(element).values():
                for item in held if type(held) is list else (held,):
                    if BaseModel in type(item).__mro__:  # Several times faster than pydantic's isinstance.
                        waiting.append((item, False))
    return ordered


def deep_copy(root: BaseModel, memo: dict[int, Any]) -> Any:
    """Return a copy of `root` and of all below it. `memo` is that of `copy.deepcopy`."""
    originals = _children_first(root, memo)
    for original in originals:
        memo[id(original)] = object.__new__(type(original))
    for original in originals:
        state = BaseModel.__getstate__(original)
        BaseModel.__setstate__(memo[id(original)], copy.deepcopy(state, memo))
    return memo[id(root)]


class _Pickling:
    """One run of a pickler, whose memo keeps this object alive for as long as it lasts.

    Attributes:
        listed: The `id` of each element that has been handed to the pickler. Without it each element would list all
            below it again, in quadratic time. It decides only the order of a pickle, and never its content.
    """

    def __init__(self) -> None:
        self.listed: set[int] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, ()


def pickled_before(element: BaseModel) -> list[object]:
    """Return what a pickler must meet before the fields of `element`, if it is not to recurse."""
    pickling = _this_thread.pickling() if hasattr(_this_thread, "pickling") else None
    if pickling is None:
        pickling = _Pickling()
        _this_thread.pickling = weakref.ref(pickling)
    if id(element) in pickling.listed:
        return []
    elements = _children_first(element, pickling.listed)
    pickling.listed.update(map(id, elements))
    return [pickling, *elements[:-1]]
