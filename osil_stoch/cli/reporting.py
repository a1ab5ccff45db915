"""Where output goes, and how what the package raises becomes a message and an exit code.

Results go to standard output. Findings, errors and progress go to standard error.
"""

from __future__ import annotations

import json
import os
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from enum import IntEnum
from typing import Any

import typer

import osil_stoch
from osil_stoch.cli.interruption import interruptible
from osil_stoch.cli.progress import progress
from osil_stoch.findings.finding import printable
from osil_stoch.findings.usage import UnknownNameError, UsageError

USAGE_ERRORS = (OSError, UsageError, UnknownNameError)
_TRACEBACK_VARIABLE = "OSIL_STOCH_TRACEBACK"


class ExitCode(IntEnum):
    DONE = 0
    FAILED = 1  # The input has errors, is refused, or has no optimum.
    WRONG_USE = 2
    INTERNAL_ERROR = 70  # EX_SOFTWARE of sysexits.h.


def print_lines(lines: Iterable[object]) -> None:
    """Print a command's result, which ends the progress line."""
    progress.hide()
    for line in lines:
        print(line)


def print_to_stderr(lines: Iterable[object]) -> None:
    """Print findings or messages. The progress line goes on after them."""
    for line in lines:
        with progress.paused():
            print(line, file=sys.stderr)


def print_json(result: object) -> None:
    """Print a command's result as strict JSON, in which a dataclass is an object."""
    progress.hide()
    print(json.dumps(result, indent=2, allow_nan=False, default=asdict))


def report_usage_error(error: Exception) -> str:
    """Print what is wrong with the use of a command, or with a file, and return that text."""
    if not isinstance(error, OSError):
        message = str(error.args[0] if error.args else error)  # `str` of a KeyError would add quotes.
    elif error.filename:
        message = f"cannot open {error.filename}: {error.strerror}"
    else:
        message = str(error.strerror or error)
    print_to_stderr([f"osil-stoch: {printable(message)}"])
    return message


def _report_internal_error(error: Exception) -> None:
    if os.environ.get(_TRACEBACK_VARIABLE):
        print_to_stderr(["".join(traceback.format_exception(error)).rstrip()])
        remedy = "please report it, with this traceback and the input"
    else:
        remedy = f"please report it, with the input and the traceback that {_TRACEBACK_VARIABLE}=1 prints"
    cause = printable(f"{type(error).__name__}: {error}")
    print_to_stderr(
        [f"osil-stoch: internal error, a bug in osil-stoch and no fault of yours: {cause}", f"  help: {remedy}"]
    )


@contextmanager
def _warnings_as_findings() -> Iterator[None]:
    """Print each `OsilWarning` of the body as its finding, without Python's file and line."""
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


@contextmanager
def _as_exit_codes(as_json: bool) -> Iterator[None]:
    """Print what the body raises, and raise `typer.Exit` with the exit code for it."""
    try:
        yield
    except osil_stoch.OsilError as error:
        print_to_stderr(error.findings)
        if as_json:
            print_json({"findings": error.findings})
        raise typer.Exit(ExitCode.FAILED) from None
    except (BrokenPipeError, MemoryError, typer.Exit):
        raise  # Typer and `main` deal with these.
    except USAGE_ERRORS as error:
        report_usage_error(error)
        raise typer.Exit(ExitCode.WRONG_USE) from None
    except Exception as error:
        _report_internal_error(error)
        raise typer.Exit(ExitCode.INTERNAL_ERROR) from None


@contextmanager
def reporting(as_json: bool = False) -> Iterator[None]:
    """Run the body of a command: report its errors and warnings, and let Ctrl-C end it at any time."""
    try:
        with _as_exit_codes(as_json), interruptible(), _warnings_as_findings():
            yield
    finally:
        progress.hide()


class LateFailures:
    """Reports the failures of steps that come after the main work, and must not cost its result.

    Attributes:
        exit_code: The highest exit code of those failures so far.
    """

    def __init__(self) -> None:
        self.exit_code: int = ExitCode.DONE

    @contextmanager
    def reported(self) -> Iterator[None]:
        """Report what the body raises, and go on after it."""
        try:
            with _as_exit_codes(as_json=False):
                yield
        except typer.Exit as failure:
            self.exit_code = max(self.exit_code, failure.exit_code)
