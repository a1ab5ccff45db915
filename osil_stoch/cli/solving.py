"""The command that solves."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from typing import Annotated, Any

import typer

import osil_stoch
from osil_stoch.cli import options, printing
from osil_stoch.cli.analyzing import estimate_lines
from osil_stoch.cli.inputs import keep_input, loaded
from osil_stoch.cli.options import (
    DEFAULT_SAMPLER,
    AsJson,
    Core,
    File,
    Probabilities,
    Sampler,
    Samples,
    Seed,
    Solver,
    Time,
)
from osil_stoch.cli.progress import progress
from osil_stoch.cli.reporting import reporting, say, say_aside, say_json, say_unwritten

_METHOD = "Method"


def solve(
    file: File,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="OUT", help="Write all values and duals as .csv or .json; - is standard output."
        ),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Stop the solver after this time.")
    ] = None,
    solver: Solver = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the objective over the scenarios, as .svg or .png.")
    ] = None,
    replications: Annotated[
        int | None,
        typer.Option(
            min=2, metavar="R", help="Give confidence intervals from this many samples.", rich_help_panel="Sampling"
        ),
    ] = None,
    method: Annotated[
        str,
        typer.Option(help="equivalent, or ph for progressive hedging, also under mpiexec.", rich_help_panel=_METHOD),
    ] = "equivalent",
    gap: Annotated[
        float | None, typer.Option(help="With ph: the relative gap that is optimal; 1e-5.", rich_help_panel=_METHOD)
    ] = None,
    iterations: Annotated[
        int | None, typer.Option(help="With ph: the most iterations; 1000.", rich_help_panel=_METHOD)
    ] = None,
    rho: Annotated[
        float | None, typer.Option(help="With ph: a fixed weight for the pull to the mean.", rich_help_panel=_METHOD)
    ] = None,
    samples: Samples = None,
    seed: Seed = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
    core: Core = None,
    time: Time = None,
    probabilities: Probabilities = "scaled",
    as_json: AsJson = False,
) -> None:
    """Check, expand and solve, and give the optimum and the first decisions, or say why there are none."""
    from osil_stoch.solvers.records import table_format

    by_hedging = method.lower() == "ph"
    steering = {
        name: each for name, each in (("gap", gap), ("iterations", iterations), ("rho", rho)) if each is not None
    }
    with ExitStack() as voices, reporting(as_json):
        if by_hedging:
            from osil_stoch.cli import hedging

            voices.enter_context(hedging.only_the_first_speaks())
        elif method.lower() != "equivalent":
            raise ValueError(f"there is no method {method!r}; use equivalent or ph")
        elif steering:
            raise ValueError(f"--{next(iter(steering))} goes with --method ph")
        sampling = options.sampling(samples, seed, sampler)
        solving: dict[str, Any] = {"time_limit": time_limit, "solver": solver and solver.lower()}
        if replications is not None and samples is None:
            raise ValueError("--replications goes with --samples, which gives the size of each")
        if output is not None:
            table_format(options.target(output, as_json))
        if by_hedging:
            if plot is not None or replications is not None:
                raise ValueError("--plot and --replications need the whole equivalent, so they do not go with ph")
            found = hedging.solve(file, (core, time, probabilities), output, as_json, **solving, **sampling, **steering)
            raise typer.Exit(int(found.status != "optimal"))
        written = [each for each in (output, plot) if each is not None]
        for target in written:
            keep_input(file, target, core, time)
        program = loaded(file, core, time, probabilities)
        progress.show("expanding and solving")
        solution = osil_stoch.solve(program, **solving, **sampling)
        say_aside(solution.warnings)
        progress.show("looking for the cause")
        diagnosis = solution.diagnosis()
        estimate = None
        if replications is not None and solution.status == "optimal":
            progress.show("solving the replications")
            estimate = osil_stoch.estimate(program, replications=replications, **solving, **sampling)
            say_aside(each for each in estimate.warnings if each not in solution.warnings)
        progress.show("writing")
        if solution.values is None:
            say_unwritten(written)
        else:
            if plot is not None:
                osil_stoch.draw(solution, plot)
            if output is not None:
                solution.write(options.target(output, as_json))
        if as_json:
            keys = ("status", "objective", "first_stage", "soft_rows", "solver", "sampling")
            say_json({key: getattr(solution, key) for key in keys} | {"diagnosis": diagnosis, "estimate": estimate})
        elif output != "-":
            say(printing.solution_lines(solution, program.warnings))
        if estimate is not None and not as_json:
            (say_aside if output == "-" else say)(estimate_lines(estimate))
        sys.stdout.flush()
        say_aside(diagnosis)
    raise typer.Exit(int(solution.status != "optimal"))
