"""Keeps what a solver prints unasked out of a command's result.

HiGHS's method for quadratic programs prints to the C library's standard output when it meets numerical trouble,
whatever its options say. That would spoil JSON or CSV.
"""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_STDOUT = 1
_STDERR = 2


@contextmanager
def stray_output_to_stderr() -> Iterator[None]:
    """Send to standard error whatever the body writes to the process's standard output."""
    if os.name != "posix" or sys.__stdout__ is None or sys.__stderr__ is None:
        yield
        return
    sys.stdout.flush()
    original = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)  # What the C library still holds must leave before the streams change back.
        os.dup2(original, _STDOUT)
        os.close(original)
