"""The command that tells what the uncertainty is worth, and confidence intervals as text."""

from __future__ import annotations

from collections.abc import Iterator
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
    Solver,
    Time,
)
from osil_stoch.cli.reporting import print_json, print_lines, print_to_stderr, reporting
from osil_stoch.cli.stray_output import stray_output_to_stderr
from osil_stoch.findings.clock import remaining

_MEANINGS = {
    "rp": "the optimum of the program",
    "ws": "the expected optimum if the future were known",
    "ev": "the optimum with every random number at its mean",
    "eev": "the optimum with stage 0 decided as in EV",
    "evpi": "the expected value of perfect information",
    "vss": "the value of the stochastic solution",
}


def analysis_lines(analysis: osil_stoch.Analysis) -> Iterator[str]:
    absent = {"evpi": "unknown", "vss": "unknown"} | analysis.statuses
    for name, other, status in (("evpi", "ws", "unbounded"), ("vss", "eev", "infeasible")):
        if analysis.rp is not None and absent[other] == status:
            absent[name] = "infinite"
    cells = {
        name: absent[name] if (value := getattr(analysis, name)) is None else f"{value:.10g}" for name in _MEANINGS
    }
    width = max(map(len, cells.values()))
    yield from printing.sampling_lines(analysis.sampling)
    yield from (f"{name.upper():<4}  {cell:>{width}}  {_MEANINGS[name]}" for name, cell in cells.items())


def estimate_lines(estimate: osil_stoch.Estimate) -> Iterator[str]:
    yield f"{estimate.confidence * 100:.10g}% confidence, from {estimate.replications:,} replications"
    for name, (low, high) in (("optimum", estimate.optimum), ("gap", estimate.gap)):
        yield f"  {name:<7}  {low:.8g} to {high:.8g}"


def analyze(
    file: File,
    time_limit: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Stop after this time, for all solves together.")
    ] = None,
    solver: Solver = None,
    samples: Samples = None,
    seed: Seed = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
    core: Core = None,
    time: Time = None,
    probabilities: Probabilities = "scaled",
    as_json: AsJson = False,
) -> None:
    """Tell what the uncertainty is worth: RP, WS, EV, EEV, EVPI and VSS."""
    from osil_stoch.solvers.protocol import solve_options

    with reporting(as_json):
        name: Any = solver and solver.lower()
        sampling = options.sampling(samples, seed, sampler)
        deadline = solve_options(name, time_limit).deadline
        program = loaded(file, core, time, probabilities)
        with stray_output_to_stderr():
            analysis = osil_stoch.analyze(program, time_limit=remaining(deadline), solver=name, **sampling)
        print_to_stderr(analysis.warnings)
        if as_json:
            print_json({key: getattr(analysis, key) for key in (*_MEANINGS, "statuses", "sampling", "warnings")})
        else:
            print_lines(analysis_lines(analysis))
    raise typer.Exit(int(analysis.rp is None or "limit" in analysis.statuses.values()))
