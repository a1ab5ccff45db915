"""The verb that gives a checked program."""

from __future__ import annotations

from typing import Literal

from osil_schema import Osil
from osil_stoch.api.reading import judged
from osil_stoch.findings.finding import OsilError
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import FilePath, Source
from osil_stoch.program import Program


def load(
    source: Source | Osil,
    *,
    core: FilePath | None = None,
    time: FilePath | None = None,
    probabilities: Literal["scaled", "as-written"] = "scaled",
) -> Program:
    """The checked program of a document, or of anything that `read` takes. Raises `OsilError` if it has errors.

    The program is a snapshot: later edits of the document do not reach it.
    Probabilities that miss a sum of 1 by rounding are scaled, unless they are to stay "as-written".
    """
    if probabilities not in ("scaled", "as-written"):
        raise UsageError(f"probabilities are scaled or as-written, not {probabilities!r}")
    origin, verdict = judged(source, core, time, scales=probabilities == "scaled", copies=True)
    findings = origin.findings(verdict.faults)
    if verdict.form is None:
        raise OsilError(findings)
    program = Program(origin, verdict, findings)
    if isinstance(source, Osil):
        program.document = source
    return program


def as_program(problem: Program | Source | Osil) -> Program:
    return problem if isinstance(problem, Program) else load(problem)
