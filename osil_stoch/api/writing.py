"""The verb that writes."""

from __future__ import annotations

import warnings

from osil_schema import Osil
from osil_stoch.extensive_form.equivalent import Equivalent, extensive_form_of
from osil_stoch.findings.finding import OsilWarning
from osil_stoch.formats.files import Target
from osil_stoch.formats.table import format_of
from osil_stoch.formats.writing import Content
from osil_stoch.program import Program, checked_program_of, warn_of_edits


def _content(given: Osil | Program | Equivalent) -> Content:
    if isinstance(given, Equivalent):
        return Content(extensive_form_of(given))
    if isinstance(given, Program):
        return Content(checked_program_of(given))
    if isinstance(given, Osil):
        return Content(given)
    raise TypeError(f"expected an Osil, a Program or an Equivalent, not {type(given).__name__}")


def write(content: Osil | Program | Equivalent, target: Target, *, format: str | None = None) -> None:
    """Write to a path, where the file appears whole or not at all, or to an open file.

    `format` is "osil", "json", "mps" or "smps". By default the suffix decides, and a further .gz compresses.
    SMPS goes to a path such as plan.cor, and to plan.tim and plan.sto beside it.
    Raises `OsilError` if a document breaks the schema or the format cannot hold it.
    Issues an `OsilWarning` if HiGHS or SCIP would misread the MPS or SMPS that was written.
    """
    chosen = format_of(target, format)
    warn_of_edits(content)
    for finding in chosen.write(_content(content), target):
        warnings.warn(OsilWarning(finding), stacklevel=2)
