"""Rules, and the faults that break them."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from osil_stoch.findings.finding import Severity

RULES: dict[str, Rule] = {}


@dataclass(frozen=True, slots=True)
class Fault:
    """A finding before it has a line and a path.

    `at` is an element of the document or, with `row`, one of its `Columns`. `step` goes on from there to an attribute
    ("@lb") or to a child that the document does not hold. `ordinal` is that child's position among all start tags.
    """

    at: Any
    message: str
    help: str
    step: str = ""
    value: object = None
    row: int | None = None
    ordinal: int | None = None
    line: int | None = None
    file: str | None = None
    rule: Rule | None = None

    @property
    def is_error(self) -> bool:
        return self.rule is not None and self.rule.severity == "error"


@dataclass(frozen=True)
class Rule:
    """One numbered requirement. The tests put `wrong` in place of `right` in a sound file, and expect just this
    rule."""

    code: str
    title: str
    explanation: str
    wrong: str
    right: str
    severity: Severity = "error"

    def __post_init__(self) -> None:
        if RULES.setdefault(self.code, self) != self:
            raise ValueError(f"two rules have the code {self.code}")

    def __call__(self, at: Any, message: str, help: str, **details: Any) -> Fault:
        return Fault(at, message, help, rule=self, **details)

    def claim(self, fault: Fault) -> Fault:
        return replace(fault, rule=self)

    @property
    def text(self) -> str:
        """The explanation as one paragraph."""
        return " ".join(inspect.cleandoc(self.explanation).split())


class Refusal(Exception):
    """Stops work that cannot go on. The public functions turn it into an `OsilError`."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(faults[0].message)
        self.faults = faults


def nearest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `word` is most likely a misspelling of."""
    by_case = {candidate.lower(): candidate for candidate in candidates}
    close = difflib.get_close_matches(word[:100].lower(), by_case, n=1, cutoff=0.6)
    swapped = [each for each in by_case if sorted(each) == sorted(word[:100].lower())]
    return by_case[(close or swapped)[0]] if close or swapped else None


def suggestion(word: str, candidates: Iterable[str], otherwise: str) -> str:
    """A help line that names the nearest candidate, or else `otherwise`."""
    found = nearest(word, candidates)
    return otherwise if found is None else f'did you mean "{found}"?'
