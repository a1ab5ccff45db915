"""The command that solves."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import osil_stoch
from osil_stoch.cli import options, printing
from osil_stoch.cli.inputs import loaded
from osil_stoch.cli.options import (
    DEFAULT_SAMPLER,
    AsJson,
    Core,
    File,
    Probabilities,
    Sampler,
    Samples,
    Seed,
    Time,
)
from osil_stoch.cli.reporting import reporting, say, say_aside, say_json


def solve(
    file: File,
    time_limit: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Stop the solver after this time.")
    ] = None,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="highs or scip, if not chosen by the program.")
    ] = None,
    samples: Samples = None,
    seed: Seed = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
    core: Core = None,
    time: Time = None,
    probabilities: Probabilities = "scaled",
    as_json: AsJson = False,
) -> None:
    """Check, expand and solve, and give the optimum and the first decisions."""
    with reporting(as_json):
        program = loaded(file, core, time, probabilities)
        name: Any = solver and solver.lower()
        solution = osil_stoch.solve(
            program, time_limit=time_limit, solver=name, **options.sampling(samples, seed, sampler)
        )
        say_aside(solution.warnings)
        if as_json:
            keys = ("status", "objective", "first_stage", "soft_rows", "solver", "sampling")
            say_json({key: getattr(solution, key) for key in keys})
        else:
            say(printing.solution_lines(solution, program.warnings))
    raise typer.Exit(int(solution.status != "optimal"))
