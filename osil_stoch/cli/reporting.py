"""Where output goes, and how what the package raises becomes a message and an exit code."""

from __future__ import annotations

import json
import math
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import typer

import osil_stoch
from osil_stoch.cli.interruption import interruptible
from osil_stoch.cli.progress import progress
from osil_stoch.findings.finding import printable
from osil_stoch.findings.places import spell
from osil_stoch.findings.usage import UnknownNameError, UsageError

WRONG_USE = (OSError, UsageError, UnknownNameError)
_INTERNAL_ERROR = 70  # EX_SOFTWARE of sysexits.h
_TRACEBACK = "OSIL_STOCH_TRACEBACK"


def print_lines(lines: Iterable[object]) -> None:
    progress.hide()
    for line in lines:
        print(line)


def print_to_stderr(lines: Iterable[object]) -> None:
    for line in lines:
        with progress.paused():
            print(line, file=sys.stderr)


def report_unwritten(targets: Iterable[str]) -> None:
    print_to_stderr(f"osil-stoch: there is no point, so {printable(each)} is not written" for each in targets)


def print_json(result: object) -> None:
    progress.hide()
    print(json.dumps(result, indent=2, allow_nan=False, default=asdict))


def number(value: float) -> float | str:
    """As strict JSON can hold it."""
    return value if math.isfinite(value) else spell(value)


def node_json(node: osil_stoch.Node) -> dict[str, Any]:
    result = {name: getattr(node, name) for name in ("id", "name", "stage", "probability", "conditional_probability")}
    changes = [
        {name: getattr(change, name) for name in ("kind", "row", "variables", "id")} | {"value": number(change.value)}
        for change in node.changes
    ]
    return result | {"parent": node.parent and node.parent.id, "changes": changes}


def complain(error: Exception) -> str:
    """Say what is wrong with the use of a command, or with a file, and give that text."""
    message = str(error.args[0] if error.args else error)
    if isinstance(error, OSError):
        message = f"cannot open {error.filename}: {error.strerror}" if error.filename else str(error.strerror or error)
    print_to_stderr([f"osil-stoch: {printable(message)}"])
    return message


def _report_internal_error(error: Exception) -> None:
    if os.environ.get(_TRACEBACK):
        print_to_stderr(["".join(traceback.format_exception(error)).rstrip()])
        remedy = "please report it, with this traceback and the input"
    else:
        remedy = f"please report it, with the input and the traceback that {_TRACEBACK}=1 prints"
    cause = printable(f"{type(error).__name__}: {error}")
    print_to_stderr(
        [f"osil-stoch: internal error, a bug in osil-stoch and no fault of yours: {cause}", f"  help: {remedy}"]
    )


@contextmanager
def _warnings_as_findings() -> Iterator[None]:
    show_others = warnings.showwarning

    def show(warning: Warning | str, *details: Any) -> None:
        if isinstance(warning, osil_stoch.OsilWarning):
            print_to_stderr([warning.finding])
        else:
            show_others(warning, *details)

    with warnings.catch_warnings():
        warnings.simplefilter("always", osil_stoch.OsilWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def attempt(step: Callable[[], object]) -> int:
    """Run a step whose failure must not cost the result that is at hand. Report a failure, and return its exit code."""
    try:
        with _as_exit_codes(as_json=False):
            step()
    except typer.Exit as failure:
        return failure.exit_code
    return 0


@contextmanager
def _as_exit_codes(as_json: bool) -> Iterator[None]:
    try:
        yield
    except osil_stoch.OsilError as error:
        print_to_stderr(error.findings)
        if as_json:
            print_json({"findings": error.findings})
        raise typer.Exit(1) from None
    except (BrokenPipeError, MemoryError, typer.Exit):
        raise
    except WRONG_USE as error:
        complain(error)
        raise typer.Exit(2) from None
    except Exception as error:
        _report_internal_error(error)
        raise typer.Exit(_INTERNAL_ERROR) from None


@contextmanager
def reporting(as_json: bool = False) -> Iterator[None]:
    """Turn what the body raises into a message and an exit code."""
    try:
        with _as_exit_codes(as_json), interruptible(), _warnings_as_findings():
            yield
    finally:
        progress.hide()
