"""The verbs that read and check."""

from __future__ import annotations

import warnings

from osil_schema import Osil
from osil_stoch.findings.finding import Finding, Findings, OsilError, OsilWarning
from osil_stoch.formats.base import ReadOptions
from osil_stoch.formats.files import FilePath, Source
from osil_stoch.formats.reading import findings_of, read_document


def read(source: Source, *, core: FilePath | None = None, time: FilePath | None = None) -> Osil:
    """The document in a path, in bytes or in an open file: OSiL, JSON or MPS, perhaps gzipped.

    A path may also be one file of SMPS, or their folder. `core` and `time` name its companions where they are not
    plain.

    It is held to the schema but not to the rules on meaning, so a file with a wrong count can be read and mended.
    Raises `OsilError` if it breaks the schema, and `OSError` if it cannot be opened.
    """
    origin, faults = read_document(source, ReadOptions(core, time))
    findings = origin.findings(faults)
    if origin.document is None or any(fault.is_error for fault in faults):
        raise OsilError(findings)
    for finding in findings:
        warnings.warn(OsilWarning(finding), stacklevel=2)
    return origin.document


def check(source: Source | Osil, *, core: FilePath | None = None, time: FilePath | None = None) -> list[Finding]:
    """All errors and warnings of a document, or of anything that `read` takes.

    It raises nothing whatever the content, and `OSError` only if the file cannot be opened.
    """
    return Findings(findings_of(source, ReadOptions(core, time)))
