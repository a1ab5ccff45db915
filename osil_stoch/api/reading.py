"""The verbs that read and check."""

from __future__ import annotations

import gc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from osil_schema import Osil
from osil_stoch.checks.runner import Verdict, judge
from osil_stoch.findings.finding import Finding, Findings, OsilError, OsilWarning
from osil_stoch.findings.places import Origin
from osil_stoch.formats.files import FilePath, Source
from osil_stoch.formats.table import read_any
from osil_stoch.model.copying import copy_of

_MANY_OBJECTS = 50_000


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Python's collector would scan the growing document again and again, and find no garbage in it."""
    if not gc.isenabled():
        yield
        return
    gc.collect(1)
    gc.disable()
    try:
        yield
        # This makes the new objects old without a scan. No cycle holds a document, so it is still freed at once.
        if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
    finally:
        gc.enable()


def read(source: Source, *, core: FilePath | None = None, time: FilePath | None = None) -> Osil:
    """The document in a path, in bytes or in an open file: OSiL, JSON or MPS, perhaps gzipped.

    A path may also be one file of SMPS, or their folder. `core` and `time` name its companions where they are not
    plain.

    It is held to the schema but not to the rules on meaning, so a file with a wrong count can be read and mended.
    Raises `OsilError` if it breaks the schema, and `OSError` if it cannot be opened.
    """
    with _collector_paused():
        origin, faults = read_any(source, core, time)
    findings = origin.findings(faults)
    if origin.document is None or any(fault.is_error for fault in faults):
        raise OsilError(findings)
    for finding in findings:
        warnings.warn(OsilWarning(finding), stacklevel=2)
    return origin.document


def judged(
    source: Source | Osil, core: FilePath | None, time: FilePath | None, scales: bool = True, copies: bool = False
) -> tuple[Origin, Verdict]:
    """Read and check. With `copies`, a valid document that the caller gave is copied first."""
    with _collector_paused():
        origin, faults = read_any(source, core, time)
        if copies and isinstance(source, Osil) and not faults:
            origin = Origin(copy_of(source))
        return origin, judge(origin, faults, scales) if origin.readable else Verdict(faults, None)


def check(source: Source | Osil, *, core: FilePath | None = None, time: FilePath | None = None) -> list[Finding]:
    """All errors and warnings of a document, or of anything that `read` takes.

    It raises nothing whatever the content, and `OSError` only if the file cannot be opened.
    """
    origin, verdict = judged(source, core, time)
    return Findings(origin.findings(verdict.faults))
