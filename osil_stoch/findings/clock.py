"""Deadlines, and a way for long work to notice that its time has run out."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from osil_stoch.findings.usage import UsageError

_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


class OutOfTime(Exception):
    """The time limit has run out."""


def require_time_limit(time_limit: float | None) -> None:
    """Raise `UsageError` if a time limit is negative or NaN."""
    if time_limit is not None and not time_limit >= 0:
        raise UsageError(f"the time limit must be 0 seconds or more, not {time_limit}")


def deadline_after(time_limit: float | None) -> float | None:
    """Return the reading of `time.monotonic` at which a time limit that starts now runs out."""
    return None if time_limit is None else time.monotonic() + time_limit


def remaining(deadline: float | None) -> float | None:
    """Return the seconds that are left, which are never negative."""
    return None if deadline is None else max(deadline - time.monotonic(), 0)


@contextmanager
def until(deadline: float | None) -> Iterator[None]:
    """Make `checkpoint` raise `OutOfTime` within the body, once the deadline has passed."""
    token = _deadline.set(deadline)
    try:
        yield
    finally:
        _deadline.reset(token)


def checkpoint() -> float | None:
    """Return the seconds that are left of the enclosing `until`, or raise `OutOfTime` if there are none."""
    seconds = remaining(_deadline.get())
    if seconds == 0:
        raise OutOfTime
    return seconds
