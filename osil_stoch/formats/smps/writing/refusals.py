"""The error for a program that SMPS cannot hold."""

from __future__ import annotations

from typing import Any

from osil_stoch.findings.refusals import CANNOT_HOLD
from osil_stoch.findings.rules import Refusal

WRITE_A_SAMPLE = "write OSiL, or write a sample with --tree scenario --samples N"


def cannot_hold(element: Any, what: str, remedy: str = "write OSiL, or expand the program to MPS") -> Refusal:
    """Return the error that SMPS cannot hold `what`, placed at an element of the document."""
    return Refusal(CANNOT_HOLD(element, f"SMPS cannot hold {what}", remedy))
