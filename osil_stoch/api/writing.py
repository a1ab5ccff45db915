"""The verb that writes."""

from __future__ import annotations

import os
import warnings
from itertools import chain
from pathlib import Path

from osil_schema import Osil
from osil_stoch.api.loading import as_program, load
from osil_stoch.extensive_form.equivalent import Equivalent
from osil_stoch.findings.finding import Finding, OsilWarning
from osil_stoch.findings.refusals import CANNOT_HOLD
from osil_stoch.findings.rules import Refusal
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import Target, put, put_together
from osil_stoch.formats.json.writer import json_text
from osil_stoch.formats.smps.companions import paths_of
from osil_stoch.formats.smps.misreadings import misread_in_mps
from osil_stoch.formats.smps.mps_writer import mps_text
from osil_stoch.formats.smps.writer import Writer
from osil_stoch.formats.table import format_of, read_any
from osil_stoch.formats.xml.writer import xml_text
from osil_stoch.program import Program


def _document(content: Osil | Program | Equivalent) -> Osil:
    if isinstance(content, Equivalent):
        return content.to_document()
    if isinstance(content, Program):
        return content._checked
    if not isinstance(content, Osil):
        raise TypeError(f"expected an Osil, a Program or an Equivalent, not {type(content).__name__}")
    return content


def _deterministic(content: Osil | Program) -> Equivalent:
    program = as_program(content)
    data = program._checked.instance_data
    information = data and data.stochastic_information
    with program._origin.refusals():
        if information:
            remedy = "expand it to its deterministic equivalent, or write SMPS, OSiL or JSON"
            raise Refusal(CANNOT_HOLD(information, "MPS cannot hold a stochastic program", remedy))
        if data and data.stages:
            remedy = "expand it, which puts the stages into the names, or write OSiL or JSON"
            raise Refusal(CANNOT_HOLD(data.stages, "MPS cannot hold stages", remedy))
    return program.deterministic_equivalent()


def _warn(findings: list[Finding]) -> None:
    for finding in findings:
        warnings.warn(OsilWarning(finding), stacklevel=3)


def _write_smps(content: Osil | Program | Equivalent, target: Target) -> list[Finding]:
    """Write the three files, and return the warnings about them."""
    if not isinstance(target, str | os.PathLike):
        raise UsageError("SMPS is three files, so it needs a path, such as plan.cor")
    program = content if isinstance(content, Program) else load(_document(content))
    with program._origin.refusals():
        writer = Writer(program._form, program._constructs)
        put_together(dict(zip(paths_of(Path(target)), writer.texts(), strict=True)))
    return program._origin.findings(writer.misreadings())


def write(content: Osil | Program | Equivalent, target: Target, *, format: str | None = None) -> None:
    """Write to a path, where the file appears whole or not at all, or to an open file.

    `format` is "osil", "json", "mps" or "smps". By default the suffix decides, and a further .gz compresses.
    SMPS goes to a path such as plan.cor, and to plan.tim and plan.sto beside it.
    Raises `OsilError` if a document breaks the schema or the format cannot hold it.
    Issues an `OsilWarning` if HiGHS or SCIP would misread the MPS or SMPS that was written.
    """
    chosen = format_of(target, format)
    if isinstance(content, Program):
        content._warn_of_edits()
    if chosen == "smps":
        _warn(_write_smps(content, target))
        return
    if chosen == "mps":
        equivalent = content if isinstance(content, Equivalent) else _deterministic(content)
        with equivalent._origin.refusals():
            comment = [f"* Sampled: {equivalent.sampling}.\n"] if equivalent.sampling else []
            put(chain(comment, mps_text(equivalent._program, equivalent.variable_names, equivalent.row_names)), target)
        _warn(equivalent._origin.findings(misread_in_mps(equivalent._program)))
        return
    document = _document(content)
    origin, faults = read_any(document)
    with (content._origin if isinstance(content, Program) else origin).refusals():
        if faults:
            raise Refusal(*faults)
        put(json_text(document) if chosen == "json" else xml_text(document), target)
