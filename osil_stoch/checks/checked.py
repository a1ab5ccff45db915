"""A program that has passed every check, as the later layers see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from osil_schema import Osil
from osil_stoch.checks.runner import judge
from osil_stoch.findings.finding import Finding, OsilError
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Fault
from osil_stoch.model.soft import Construct
from osil_stoch.trees.representation import TreeRepresentation


@dataclass(frozen=True, eq=False)
class CheckedProgram:
    """The internal interface of `Program`. Nobody changes its document.

    Attributes:
        origin: The document, and the way from its elements to their files and lines.
        tree: The event tree, which also holds the core and its stages.
        constructs: The soft constraints and row modifiers.
        warnings: What the checks found.
        scales_probabilities: Whether probabilities that miss a sum of 1 by rounding were scaled.
    """

    origin: Origin
    tree: TreeRepresentation
    constructs: tuple[Construct, ...]
    warnings: tuple[Finding, ...]
    scales_probabilities: bool

    @property
    def document(self) -> Osil:
        """The document that was checked."""
        assert self.origin.document is not None
        return self.origin.document

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the document alone, to be checked again: what the tree knows of it is keyed by `id`."""
        return _checked_again, (self.origin, self.scales_probabilities, self.warnings)


def checked_program(origin: Origin, schema_faults: list[Fault], scales_probabilities: bool) -> CheckedProgram:
    """Check a document that has been read, and return its program. Raise `OsilError` if it has errors."""
    if not origin.readable:
        raise OsilError(origin.findings(schema_faults))
    verdict = judge(origin, schema_faults, scales_probabilities)
    findings = origin.findings(verdict.faults)
    if verdict.tree is None:
        raise OsilError(findings)
    return CheckedProgram(origin, verdict.tree, verdict.constructs, tuple(findings), scales_probabilities)


def _checked_again(origin: Origin, scales_probabilities: bool, warnings: tuple[Finding, ...]) -> CheckedProgram:
    program = checked_program(origin, [], scales_probabilities)
    return CheckedProgram(origin, program.tree, program.constructs, warnings, scales_probabilities)
