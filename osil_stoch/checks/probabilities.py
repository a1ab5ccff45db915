"""Rules on a set of probabilities, whether of scenarios, of a node's children or of a distribution's outcomes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from osil_stoch.findings.rules import Fault, Rule
from osil_stoch.model.distributions.catalog import EXACT_SUM

ROUNDING_TOLERANCE = 0.02
"""A sum that differs from 1 by at most this is put down to probabilities that were written with few digits."""
FLOAT_ERROR = 1e-12
"""Allows for the error of adding floats, so that a sum of 0.98 is within `ROUNDING_TOLERANCE`."""

WRONG_SUM = Rule(
    "S201",
    "Probabilities do not sum to 1",
    """The probabilities of all scenarios sum to 1, as do those of one node's children and of one distribution's
    outcomes. A sum that differs from 1 by more than 0.02 cannot be put down to rounding.""",
    wrong='<rootScenario prob="0.75"',
    right='<rootScenario prob="0.5"',
)
SCALED = Rule(
    "S206",
    "Probabilities are scaled to sum to 1",
    """A sum that differs from 1 by more than 1e-9 and at most 0.02 is put down to rounding. The probabilities are
    divided by it when the tree is expanded. `--probabilities as-written` turns that off. The document keeps them as
    written.""",
    wrong='<rootScenario prob="0.499"',
    right='<rootScenario prob="0.5"',
    severity="warning",
)
ZERO_PROBABILITY = Rule(
    "S207",
    "A node has probability 0",
    """Constraints hold almost surely, so such a node and its descendants are left out of the deterministic equivalent.
    Their rows then constrain nothing.""",
    wrong='<scenarioTree numberOfScenarios="4"><rootScenario prob="0.5"/><scenario prob="0" parent="0" stage="1"/>',
    right='<scenarioTree numberOfScenarios="3"><rootScenario prob="0.5"/>',
    severity="warning",
)


def sum_faults(at: Any, total: float, whose: str, hint: str = "") -> Iterator[Fault]:
    """Yield an error or a warning if the probabilities of `whose` have a `total` other than 1.

    `hint` is added to the remedy of the error, and names the likeliest misunderstanding.
    """
    message = f"the probabilities of {whose} sum to {total:.10g}"
    difference = abs(total - 1)
    if difference > ROUNDING_TOLERANCE + FLOAT_ERROR:
        remedy = f"make them sum to 1: {hint}" if hint else "make them sum to 1"
        yield WRONG_SUM(at, message, remedy, value=float(total))
    elif difference > EXACT_SUM:
        remedy = "write more digits; they are scaled to 1, unless taken as-written"
        yield SCALED(at, message, remedy, value=float(total))


def zero_probability_fault(at: Any, what: str, step: str = "") -> Fault:
    """Return the warning for a scenario, a node or an outcome whose probability is 0."""
    message = f"{what} has probability 0, and is left out of the deterministic equivalent"
    remedy = "remove it, or give it a positive probability if its rows are to hold"
    return ZERO_PROBABILITY(at, message, remedy, value=0.0, step=step)
