"""Findings as the user gets them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from osil_stoch.binding.notebook import table

Severity = Literal["error", "warning"]
_LONGEST_QUOTE = 80
_FULL_BELOW = 10**15


def printable(text: str) -> str:
    """`text` with every character escaped that could move the cursor or start a new line."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


def quoted(text: str) -> str:
    """A user's text for a message: in quotes, and cut if it is long."""
    return f'"{text[:_LONGEST_QUOTE]}..."' if len(text) > _LONGEST_QUOTE else f'"{text}"'


def first_few(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + ", ..." * (len(names) > most)


def about(count: int | None, *, full_below: int = _FULL_BELOW) -> str:
    """Return a count as text: in full, as in "2,000", or to two digits if it is long, as in "5.5e227".

    None stands for an infinite count. The count may be far too large for a float.
    """
    if count is None:
        return "infinitely many"
    if count < full_below:
        return f"{count:,}"
    exponent = int(math.log10(count))
    mantissa = round(count / 10**exponent, 1)
    if mantissa >= 10:
        mantissa /= 10
        exponent += 1
    return f"{mantissa:.1f}e{exponent}"


def counted(count: int, noun: str, plural: str = "", *, full_below: int = _FULL_BELOW) -> str:
    """Return a count with its noun, as in "1 row", "2,000 rows" and "5.5e227 scenarios"."""
    if count == 1:
        return f"1 {noun}"
    return f"{about(count, full_below=full_below)} {plural or noun + 's'}"


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One thing that is wrong or doubtful, and what to do about it.

    Attributes:
        code: The rule, such as S203. Codes never change their meaning.
        severity: "error" or "warning".
        message: What was found.
        help: A remedy.
        file: The name of the file; None for a document built in Python.
        line: The line on which the element begins; None where there are no lines.
        path: The element or attribute, as an XPath. Positions in it count from 1.
        value: The offending value as text, where there is one.
    """

    code: str
    severity: Severity
    message: str
    help: str
    file: str | None = None
    line: int | None = None
    path: str = "/"
    value: str | None = None

    def __str__(self) -> str:
        where = self.line if self.line is not None else self.path if self.path != "/" else None
        place = "".join(f"{part}:" for part in (self.file, where) if part is not None)
        first = f"{place} {self.severity} {self.code}: {self.message}".lstrip()
        return f"{printable(first)}\n  help: {printable(self.help)}"

    def __repr__(self) -> str:
        return f"Finding({self.code}, {self.severity}, {quoted(printable(self.message))})"

    def _repr_html_(self) -> str:
        return Findings([self])._repr_html_()


class Findings(list[Finding]):
    """A list that a notebook shows as a table."""

    def _repr_html_(self) -> str:
        rows = [(each.file, each.line or each.path, each.severity, each.code, each.message, each.help) for each in self]
        return table(rows, ("file", "place", "severity", "code", "message", "help"))


class OsilError(ValueError):
    """The input is wrong, or cannot be handled exactly. `findings` says why, and holds the warnings too."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__("\n".join(map(str, self.findings)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.findings,)


class OsilWarning(UserWarning):
    """Carries a finding of a function that has no other way to return one."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding
