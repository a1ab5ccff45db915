"""The command `check`. Its findings are its result, so they go to standard output."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import osil_stoch
from osil_stoch.cli import options, printing
from osil_stoch.cli.progress import progress
from osil_stoch.cli.reporting import USAGE_ERRORS, ExitCode, print_json, print_lines, report_usage_error, reporting
from osil_stoch.findings.finding import printable
from osil_stoch.formats.base import ReadOptions

Files = Annotated[
    list[str],
    typer.Argument(metavar="FILE...", help="The programs, as OSiL, JSON, MPS or SMPS. Use - for standard input."),
]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 1 for warnings too.")]


def _check_file(file: str, reading: ReadOptions, strict: bool) -> dict[str, Any]:
    """Return the report on one file, as --json prints it. A file that cannot be opened does not stop the others."""
    try:
        with progress.showing("checking"):
            findings = osil_stoch.check(options.source(file), core=reading.core, time=reading.time)
    except USAGE_ERRORS as error:
        return {"path": file, "ok": False, "findings": [], "error": report_usage_error(error)}
    failures = [finding for finding in findings if strict or finding.severity == "error"]
    return {"path": file, "ok": not failures, "findings": findings}


def check(
    files: Files,
    strict: Strict = False,
    core: options.Core = None,
    time: options.Time = None,
    as_json: options.AsJson = False,
) -> None:
    """Check files against the schema and the rules of meaning, and list all errors and warnings."""
    reports = []
    with reporting():
        reading = options.read_options(core, time)
        for file in files:
            report = _check_file(file, reading, strict)
            reports.append(report)
            if not as_json and "error" not in report:
                findings = report["findings"]
                print_lines([*findings, f"{printable(file)}: {printing.verdict(findings)}"])
        if as_json:
            print_json({"files": reports})
    if any("error" in report for report in reports):
        raise typer.Exit(ExitCode.WRONG_USE)
    if not all(report["ok"] for report in reports):
        raise typer.Exit(ExitCode.FAILED)
