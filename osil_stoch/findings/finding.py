"""Findings and their exceptions as the user gets them, and the helpers that word a message."""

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
    """Return `text` with every character escaped that could move the cursor or start a new line."""
    if text.isprintable():
        return text
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    return character if character.isprintable() else character.encode("unicode_escape").decode()


def quoted(text: str) -> str:
    """Return a user's text for a message: in quotes, and cut if it is long."""
    if len(text) > _LONGEST_QUOTE:
        return f'"{text[:_LONGEST_QUOTE]}..."'
    return f'"{text}"'


def first_few(names: Sequence[str], most: int = 12) -> str:
    """Return the first `most` names with commas between them, and "..." if there are more."""
    listed = ", ".join(names[:most])
    return f"{listed}, ..." if len(names) > most else listed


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
        column: Where on that line it begins, in characters from 1; None where that is not known, as in MPS and SMPS.
        path: The element or attribute, as an XPath. Positions in it count from 1.
        value: The offending value as text, where there is one.

    Example:
        >>> import osil_stoch
        >>> (finding,) = osil_stoch.check(b"<osil/>")
        >>> finding.code, finding.severity, finding.line
        ('S005', 'warning', 1)
        >>> finding.message
        'the document has no namespace'
    """

    code: str
    severity: Severity
    message: str
    help: str
    file: str | None = None
    line: int | None = None
    column: int | None = None
    path: str = "/"
    value: str | None = None

    def __str__(self) -> str:
        first_line = f"{self._place()} {self.severity} {self.code}: {self.message}".lstrip()
        return f"{printable(first_line)}\n  help: {printable(self.help)}"

    def _place(self) -> str:
        """Return the place as compilers write it, "file:line:". The path stands in for a line that is not known.

        Programs often write a whole file on one line, so a place within the first line has its column too.
        """
        place = "" if self.file is None else f"{self.file}:"
        if self.line == 1 and self.column not in (None, 1):
            return f"{place}{self.line}:{self.column}:"
        if self.line is not None:
            return f"{place}{self.line}:"
        if self.path != "/":
            return f"{place}{self.path}:"
        return place

    def __repr__(self) -> str:
        return f"Finding({self.code}, {self.severity}, {quoted(printable(self.message))})"

    def _repr_html_(self) -> str:
        return _html_table([self])


class Findings(list[Finding]):
    """A list of findings that a notebook shows as a table."""

    def _repr_html_(self) -> str:
        return _html_table(self)


def _html_table(findings: Iterable[Finding]) -> str:
    rows = [
        (finding.file, finding.line or finding.path, finding.severity, finding.code, finding.message, finding.help)
        for finding in findings
    ]
    return table(rows, ("file", "place", "severity", "code", "message", "help"))


class OsilError(ValueError):
    """The input is wrong, or cannot be handled exactly. It is a `ValueError`, whose text lists the findings.

    Args:
        findings: The errors, and the warnings that were found with them.

    Attributes:
        findings: The same findings, as a tuple.

    Example:
        >>> import osil_stoch
        >>> try:
        ...     osil_stoch.load(b"<osil>")
        ... except osil_stoch.OsilError as error:
        ...     print([finding.code for finding in error.findings])
        ['S002']
    """

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__("\n".join(map(str, self.findings)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.findings,)


class OsilWarning(UserWarning):
    """A Python warning that carries a finding, from a function that has no other way to return one.

    Args:
        finding: What is doubtful.

    Attributes:
        finding: The same finding.

    Example:
        >>> import warnings
        >>> import osil_stoch
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", osil_stoch.OsilWarning)
        ...     document = osil_stoch.read(b"<osil/>")
        >>> caught[0].message.finding.code
        'S005'
    """

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding
