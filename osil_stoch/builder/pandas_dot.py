"""Lets a pandas series or frame stand on the left of `@`.

pandas leaves every other operator to an operand with a higher `__pandas_priority__`. Its `dot`, which `@` calls, turns
the operand into an array instead, so that no protocol can show us the labels. We therefore wrap `dot`, and the wrapper
passes on every call whose operand is not ours.
"""

from __future__ import annotations

import sys
from functools import cache, wraps
from typing import Any


@cache
def _wrap_dot(pandas_class: Any, operand_class: Any) -> None:
    original = pandas_class.dot

    @wraps(original)
    def dot(self: Any, other: Any) -> Any:
        return other.__rmatmul__(self) if isinstance(other, operand_class) else original(self, other)

    pandas_class.dot = dot


def defer_dot_to(operand_class: type) -> None:
    """Have pandas, if the user has imported it, leave `@` with an instance of `operand_class` to that instance."""
    pandas = sys.modules.get("pandas")
    for name in ("Series", "DataFrame"):
        if hasattr(pandas, name):
            _wrap_dot(getattr(pandas, name), operand_class)
