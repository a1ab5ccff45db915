"""The arguments that several commands share."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from osil_stoch.findings.usage import UsageError
from osil_stoch.trees.sampling import DEFAULT_SAMPLER as DEFAULT_SAMPLER

_SAMPLING = "Sampling"

File = Annotated[
    str,
    typer.Argument(metavar="FILE", help="OSiL, JSON, MPS, or SMPS (one file or their folder); - is standard input."),
]
Output = Annotated[
    str,
    typer.Option(
        "--output",
        "-o",
        metavar="OUT",
        help="A .osil, .xml, .json, .mps or .cor, perhaps with .gz; - is standard output.",
    ),
]
Solver = Annotated[str | None, typer.Option(metavar="NAME", help="highs or scip, if not chosen by the program.")]
Format = Annotated[str | None, typer.Option("--format", help="osil, json, mps or smps, if not by the suffix.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Samples = Annotated[
    str | None,
    typer.Option(
        metavar="N[,N...]", help="The most children of a node: one number, or one a stage.", rich_help_panel=_SAMPLING
    ),
]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same tree.", rich_help_panel=_SAMPLING)]
Sampler = Annotated[str, typer.Option(help="latin-hypercube, monte-carlo or sobol.", rich_help_panel=_SAMPLING)]
Core = Annotated[str | None, typer.Option(metavar="FILE", help="The core file of SMPS.", rich_help_panel="Reading")]
Time = Annotated[str | None, typer.Option(metavar="FILE", help="The time file of SMPS.", rich_help_panel="Reading")]
Probabilities = Annotated[str, typer.Option(help="scaled to sum to 1, or as-written.", rich_help_panel="Reading")]


def source(file: str) -> Any:
    return sys.stdin.buffer if file == "-" else file


def target(output: str, as_json: bool) -> Any:
    if output == "-" and as_json:
        raise UsageError("with -o - the file is the output, so --json has no place; --format json writes JSON")
    return sys.stdout.buffer if output == "-" else output


def sampling(samples: str | None, seed: int, sampler: str) -> dict[str, Any]:
    """The keyword arguments that the package takes for these options."""
    try:
        counts = None if samples is None else [int(each) for each in samples.split(",")]
    except ValueError:
        raise UsageError(f"--samples takes whole numbers with commas between them, not {samples!r}") from None
    return {"samples": counts, "seed": seed, "sampler": sampler}


def _decisions_in(file: str) -> dict[str, Any]:
    try:
        content = json.loads(Path(file).read_bytes())
    except (ValueError, RecursionError):
        content = None
    content = content.get("first_stage", content) if isinstance(content, dict) else None
    if not isinstance(content, dict) or not all(type(each) in (int, float) for each in content.values()):
        raise UsageError(f"{file} must hold a JSON object of names and numbers, or the output of solve --json")
    return content


def decisions(given: list[str]) -> dict[str, float]:
    """Each of `given` is NAME=VALUE, or a JSON file."""
    values: dict[str, float] = {}
    for each in given:
        name, equals, number = each.rpartition("=")
        try:
            values.update({name: float(number)} if equals and not Path(each).is_file() else _decisions_in(each))
        except ValueError as error:
            raise UsageError(f"--given {each}: {error}") from None
    return values
