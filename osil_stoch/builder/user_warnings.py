"""Warnings that point to the user's own line."""

from __future__ import annotations

import inspect
import warnings

_LIBRARY_MODULES = ("osil_stoch.", "pandas.", "contextlib")


def warn(message: str) -> None:
    """Issue a `UserWarning` at the user's line, however deep in the builder or in pandas it arises."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(_LIBRARY_MODULES):
        frame = frame.f_back
        level += 1
    warnings.warn(message, UserWarning, stacklevel=level)
