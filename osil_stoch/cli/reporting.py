"""Where output goes, and how what the package raises becomes a message and an exit code."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import typer

import osil_stoch
from osil_stoch.cli.interruption import interruptible
from osil_stoch.cli.progress import progress
from osil_stoch.findings.finding import printable
from osil_stoch.findings.places import spell


def say(lines: Iterable[object]) -> None:
    progress.hide()
    for line in lines:
        print(line)


def say_aside(lines: Iterable[object]) -> None:
    for line in lines:
        with progress.paused():
            print(line, file=sys.stderr)


def say_unwritten(targets: Iterable[str]) -> None:
    say_aside(f"osil-stoch: there is no point, so {printable(each)} is not written" for each in targets)


def say_json(result: object) -> None:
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
    say_aside([f"osil-stoch: {printable(message)}"])
    return message


@contextmanager
def reporting(as_json: bool = False) -> Iterator[None]:
    try:
        with interruptible():
            yield
    except osil_stoch.OsilError as error:
        say_aside(error.findings)
        if as_json:
            say_json({"findings": error.findings})
        raise typer.Exit(1) from None
    except BrokenPipeError:
        raise
    except (OSError, ValueError, KeyError) as error:
        complain(error)
        raise typer.Exit(2) from None
    finally:
        progress.hide()
