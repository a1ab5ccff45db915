"""The public functions that read a document and that check one."""

from __future__ import annotations

import warnings

from osil_schema import Osil
from osil_stoch.api.arguments import reject_builder
from osil_stoch.findings.finding import Finding, Findings, OsilError, OsilWarning
from osil_stoch.formats.base import ReadOptions
from osil_stoch.formats.files import FilePath, Source
from osil_stoch.formats.reading import findings_of, read_document


def read(source: Source, *, core: FilePath | None = None, time: FilePath | None = None) -> Osil:
    """Read a file as a document, which can be edited and written again.

    The file is held to the schema but not to the rules on meaning, so one with a wrong count can be read and mended.
    Use `load` for a program that has passed all checks.

    Args:
        source: A path, bytes or an open file with OSiL, JSON or MPS, perhaps gzipped. A path may also be one of the
            files of an SMPS problem, or their folder.
        core: The core file of an SMPS problem, if it cannot be found by its name.
        time: The time file of an SMPS problem, likewise.

    Returns:
        The document.

    Raises:
        OsilError: If the file is malformed or breaks the schema.
        OSError: If a file cannot be opened.

    Warns:
        OsilWarning: Where reading has to guess or translate, as for XML with no namespace.

    Example:
        >>> import osil_stoch
        >>> document = osil_stoch.read("examples/finplan.osil")
        >>> document.instance_data.variables.var[0].name
        'Invest0Stocks'
    """
    reject_builder(source)
    origin, faults = read_document(source, ReadOptions(core, time))
    findings = origin.findings(faults)
    if origin.document is None or any(fault.is_error for fault in faults):
        raise OsilError(findings)
    for finding in findings:
        warnings.warn(OsilWarning(finding), stacklevel=2)
    return origin.document


def check(source: Source | Osil, *, core: FilePath | None = None, time: FilePath | None = None) -> list[Finding]:
    """Validate a file or a document against the schema and against the rules on meaning.

    Bad content never raises an exception: it gives findings.

    Args:
        source: A document, or a path, bytes or open file that `read` takes.
        core: The core file of an SMPS problem, if it cannot be found by its name.
        time: The time file of an SMPS problem, likewise.

    Returns:
        All errors and warnings, each with its rule's code and its place. The list is empty if all is well.

    Raises:
        OSError: If a file cannot be opened.

    Example:
        >>> import osil_stoch
        >>> osil_stoch.check("examples/finplan.osil")
        []
        >>> document = osil_stoch.read("examples/finplan.osil")
        >>> document.instance_data.variables.number_of_variables = 7
        >>> [(finding.code, finding.severity) for finding in osil_stoch.check(document)]
        [('S101', 'error')]
    """
    reject_builder(source)
    return Findings(findings_of(source, ReadOptions(core, time)))
