"""The command that solves."""

from __future__ import annotations

import sys
from contextlib import ExitStack, nullcontext
from typing import Annotated, Any

import typer

import osil_stoch
from osil_stoch.cli import options, printing
from osil_stoch.cli.analyzing import estimate_lines
from osil_stoch.cli.inputs import check_output, check_picture, loaded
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
from osil_stoch.cli.reporting import attempt, print_json, print_lines, print_to_stderr, report_unwritten, reporting
from osil_stoch.cli.stray_output import stray_output_to_stderr
from osil_stoch.findings.clock import remaining
from osil_stoch.findings.usage import UsageError
from osil_stoch.trees.sampling import SampleOptions

_METHOD = "Method"
_KEYS = ("status", "objective", "bound", "gap", "first_stage", "soft_rows", "solver", "sampling", "warnings")


def _require_possible(
    program: osil_stoch.Program, sampling: dict[str, Any], is_drawn: bool, is_replicated: bool
) -> None:
    """Refuse, before the solve, a picture or an interval that the program cannot have."""
    from osil_stoch.program import checked_program_of

    checked = checked_program_of(program)
    if is_drawn:
        from osil_stoch.results.scenario_objectives import require_distribution

        require_distribution(checked.constructs)
    if is_replicated:
        from osil_stoch.algorithms.replications import require_replicable

        require_replicable(checked, SampleOptions(**sampling))


def _write(solution: osil_stoch.Solution, output: str | None, plot: str | None) -> list[int]:
    """Write the table and the picture, each even if the other fails. Return their exit codes."""
    progress.show("writing")
    if solution.values is None:
        report_unwritten(each for each in (output, plot) if each is not None)
        return []
    exit_codes = []
    if output is not None:
        exit_codes.append(attempt(lambda: solution.write(options.target(output, as_json=False))))
    if plot is not None:
        exit_codes.append(attempt(lambda: osil_stoch.draw(solution, plot)))
    return exit_codes


def solve(
    file: File,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="OUT", help="Write all values and duals as .csv or .json; - is standard output."
        ),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Stop after this time, counted from the start.")
    ] = None,
    gap: Annotated[
        float | None, typer.Option(help="The relative gap at which to stop; by default 1e-7, and 1e-5 with ph.")
    ] = None,
    solver: Solver = None,
    log: Annotated[bool, typer.Option("--log", help="Show the solver's own output, on standard error.")] = False,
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
    from osil_stoch.results.records import table_format
    from osil_stoch.solvers.protocol import solve_options

    by_hedging = method.lower() == "ph"
    of_hedging = {name: value for name, value in (("iterations", iterations), ("rho", rho)) if value is not None}
    with ExitStack() as voices, reporting(as_json):
        if by_hedging:
            from osil_stoch.cli import hedging

            voices.enter_context(hedging.only_the_first_speaks())
            if plot is not None or replications is not None:
                raise UsageError("--plot and --replications need the whole equivalent, so they do not go with ph")
            if log:
                raise UsageError("--log shows the one solve of the equivalent, so it does not go with ph")
        elif method.lower() != "equivalent":
            raise UsageError(f"there is no method {method!r}; use equivalent or ph")
        elif of_hedging:
            raise UsageError(f"--{next(iter(of_hedging))} goes with --method ph")
        if replications is not None and samples is None:
            raise UsageError("--replications goes with --samples, which gives the size of each")
        sampling = options.sampling(samples, seed, sampler)
        solving: dict[str, Any] = {"solver": solver and solver.lower()}
        stopping: dict[str, Any] = {} if gap is None else {"gap": gap}
        deadline = solve_options(time_limit=time_limit, **solving, **stopping).deadline
        if output is not None:
            table_format(options.target(output, as_json))

        if by_hedging:
            arguments = solving | stopping | sampling | of_hedging
            raise typer.Exit(hedging.solve(file, (core, time, probabilities), output, as_json, deadline, **arguments))
        check_output(file, output, core, time)
        check_picture(file, plot, core, time)
        program = loaded(file, core, time, probabilities)
        _require_possible(program, sampling, is_drawn=plot is not None, is_replicated=replications is not None)

        progress.show("expanding and solving")
        with stray_output_to_stderr(), progress.paused() if log else nullcontext():
            solution = osil_stoch.solve(
                program, time_limit=remaining(deadline), log=log, **solving, **stopping, **sampling
            )
        print_to_stderr(solution.warnings)
        progress.show("looking for the cause")
        diagnosis = solution.diagnosis()

        # From here on, a step that fails is reported, and the solution is still given.
        exit_codes = [int(solution.status != "optimal"), *_write(solution, output, plot)]
        estimate = None

        def replicate() -> None:
            nonlocal estimate
            progress.show("solving the replications")
            with stray_output_to_stderr():
                estimate = osil_stoch.estimate(
                    program, replications=replications or 0, time_limit=remaining(deadline), **solving, **sampling
                )
            print_to_stderr(each for each in estimate.warnings if each not in solution.warnings)

        if replications is not None and solution.status == "optimal":
            exit_codes.append(attempt(replicate))
        if as_json:
            result = {key: getattr(solution, key) for key in _KEYS}
            print_json(result | {"method": "equivalent", "diagnosis": diagnosis, "estimate": estimate})
        elif output != "-":
            print_lines(printing.solution_lines(solution, program.warnings))
        if estimate is not None and not as_json:
            (print_to_stderr if output == "-" else print_lines)(estimate_lines(estimate))
        sys.stdout.flush()
        print_to_stderr(diagnosis)
    raise typer.Exit(max(exit_codes))
