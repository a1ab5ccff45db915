"""The pieces of text that several commands print."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from osil_stoch.findings.finding import counted, printable

if TYPE_CHECKING:
    from osil_stoch import Finding, Sampling

_WIDEST_LABEL = 40


def verdict(findings: Sequence[Finding]) -> str:
    """Return the findings counted in words, as in "2 errors, 1 warning", or "ok" if there are none."""
    error_count = sum(finding.severity == "error" for finding in findings)
    warning_count = len(findings) - error_count
    parts = []
    if error_count:
        parts.append(counted(error_count, "error"))
    if warning_count:
        parts.append(counted(warning_count, "warning"))
    return ", ".join(parts) or "ok"


def table(rows: Sequence[tuple[str, str]], indent: str = "") -> Iterator[str]:
    """Yield a line for each (label, text), with the texts aligned. A very long label shifts only its own line."""
    longest_label = max((len(printable(label)) for label, _ in rows), default=0)
    width = min(longest_label, _WIDEST_LABEL)
    for label, text in rows:
        yield f"{indent}{printable(label):<{width}}  {printable(text)}"


def sampling_lines(sampling: Sampling | None) -> list[str]:
    """Return the line that says how a tree was sampled, or no line if it is exact."""
    return [] if sampling is None else [f"sampled: {sampling}"]
