"""The numbered rules, the faults that break them, and suggestions for a misspelt name."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from osil_stoch.findings.finding import Severity

RULES: dict[str, Rule] = {}
"""The rules by their codes. A rule enters when the module that declares it is imported."""

_LONGEST_COMPARED = 100
_LEAST_SIMILARITY = 0.6


@dataclass(frozen=True, slots=True)
class Fault:
    """A finding before it has a line and a path.

    Attributes:
        at: The element of the document or the `Columns` that is at fault. It is None if there is no such element.
        message: What was found.
        help: A remedy.
        step: The rest of the path from `at`: to an attribute ("@lb"), or to a child that the document does not hold.
        value: The offending value.
        row: The position in `at`, if that is a `Columns`.
        ordinal: The position among all start tags of the file, for a child that the document does not hold.
        line: The line, if the reader knows it already.
        column: The column in that line, likewise.
        file: The file, if it is not the document's own.
        rule: The rule that is broken. A check may leave it to `Rule.claim`.
    """

    at: Any
    message: str
    help: str
    step: str = ""
    value: object = None
    row: int | None = None
    ordinal: int | None = None
    line: int | None = None
    column: int | None = None
    file: str | None = None
    rule: Rule | None = None

    @property
    def is_error(self) -> bool:
        """Whether it breaks a rule whose severity is an error."""
        return self.rule is not None and self.rule.severity == "error"


@dataclass(frozen=True)
class Rule:
    """One numbered requirement.

    Attributes:
        code: Its number, such as S203, which never changes its meaning.
        title: What is wrong, in one line.
        explanation: What the rule demands, and why.
        wrong: An example that breaks it. The tests put this in place of `right` in a valid file, and expect findings
            under this rule alone.
        right: The same example, corrected.
        severity: Whether a fault is an error or a warning.
    """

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
        """Return a fault under this rule. `details` are further fields of the `Fault`."""
        return Fault(at, message, help, rule=self, **details)

    def claim(self, fault: Fault) -> Fault:
        """Return the same fault under this rule."""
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
    """Return the candidate that `word` is most likely a misspelling of, or None if none is close. Case is ignored."""
    lowered = word[:_LONGEST_COMPARED].lower()
    by_lower_case = {candidate.lower(): candidate for candidate in candidates}
    similar = difflib.get_close_matches(lowered, by_lower_case, n=1, cutoff=_LEAST_SIMILARITY)
    if similar:
        return by_lower_case[similar[0]]
    # difflib misses swapped letters in a short word, such as "bl" for "lb".
    letters = sorted(lowered)
    for lowered_candidate, candidate in by_lower_case.items():
        if sorted(lowered_candidate) == letters:
            return candidate
    return None


def suggestion(word: str, candidates: Iterable[str], otherwise: str) -> str:
    """Return a help line that names the nearest candidate, or else `otherwise`."""
    found = nearest(word, candidates)
    return otherwise if found is None else f'did you mean "{found}"?'
