"""What holds for every set of probabilities, in any form of tree."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from osil_stoch.findings.rules import Fault, Rule
from osil_stoch.model.distributions.catalog import EXACT_SUM

TOLERATED_MISS = 0.02

WRONG_SUM = Rule(
    "S201",
    "Probabilities do not sum to 1",
    """The probabilities of all scenarios sum to 1, as do those of one node's children and of one distribution's
    outcomes. A miss of more than 0.02 is no rounding.""",
    wrong='<rootScenario prob="0.75"',
    right='<rootScenario prob="0.5"',
)
SCALED = Rule(
    "S206",
    "Probabilities are scaled to sum to 1",
    """A sum that misses 1 by more than 1e-9 and at most 0.02 is taken for rounding. The probabilities are divided by
    it when the tree is expanded. `--probabilities as-written` turns that off. The document keeps them as written.""",
    wrong='<rootScenario prob="0.499"',
    right='<rootScenario prob="0.5"',
    severity="warning",
)
NEVER = Rule(
    "S207",
    "A node has probability 0",
    """Constraints hold almost surely, so such a node and all below it are left out of the deterministic equivalent.
    Its rows then restrict nothing.""",
    wrong='<scenarioTree numberOfScenarios="4"><rootScenario prob="0.5"/><scenario prob="0" parent="0" stage="1"/>',
    right='<scenarioTree numberOfScenarios="3"><rootScenario prob="0.5"/>',
    severity="warning",
)


def sum_faults(at: Any, total: float, whose: str, hint: str = "") -> Iterator[Fault]:
    message = f"the probabilities of {whose} sum to {total:.10g}"
    if abs(total - 1) > TOLERATED_MISS + 1e-12:
        yield WRONG_SUM(at, message, "make them sum to 1" + hint, value=float(total))
    elif abs(total - 1) > EXACT_SUM:
        yield SCALED(
            at, message, "write more digits; they are scaled to 1, unless taken as-written", value=float(total)
        )


def never_fault(at: Any, what: str, **place: Any) -> Fault:
    remedy = "remove it, or give it a probability if its rows are to hold"
    return NEVER(at, f"{what} has probability 0, and is left out of the equivalent", remedy, value=0.0, **place)
