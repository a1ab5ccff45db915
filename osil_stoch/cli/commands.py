"""The commands. Results go to standard output, and findings to standard error unless they are the result."""

from __future__ import annotations

import io
import os
import sys
from itertools import islice
from typing import Annotated, Any

import typer

import osil_stoch
from osil_stoch.cli import options, printing
from osil_stoch.cli.options import (
    DEFAULT_SAMPLER,
    AsJson,
    Core,
    File,
    Format,
    Output,
    Probabilities,
    Sampler,
    Samples,
    Seed,
    Time,
)
from osil_stoch.cli.reporting import complain, node_json, reporting, say, say_aside, say_json
from osil_stoch.findings.finding import printable

app = typer.Typer(
    help="Check, convert, expand and solve stochastic programs in OSiL.",
    epilog="Exit 0: done, perhaps with warnings. 1: errors in the input, or no optimum. 2: wrong use, or no such file.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_PART = "A part of the tree"


def _load(file: str, core: str | None, time: str | None, probabilities: Any = "scaled") -> osil_stoch.Program:
    program = osil_stoch.load(options.source(file), core=core, time=time, probabilities=probabilities)
    say_aside(program.warnings)
    return program


def _keep_input(file: str, output: str) -> None:
    if "-" not in (file, output) and os.path.exists(output) and os.path.samefile(file, output):
        raise ValueError(f"writing this onto {output} would lose the program that is there; choose another output")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"osil-stoch {version('osil-stoch')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def check(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="OSiL, JSON, MPS or SMPS; - is standard input.")
    ],
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
    core: Core = None,
    time: Time = None,
    as_json: AsJson = False,
) -> None:
    """Check the schema and the meaning, and give all findings at once."""
    reports, exit_code = [], 0
    for file in files:
        try:
            findings = osil_stoch.check(options.source(file), core=core, time=time)
        except (OSError, ValueError) as error:
            reports.append({"path": file, "ok": False, "findings": [], "error": complain(error)})
            exit_code = 2
            continue
        ok = not any(strict or each.severity == "error" for each in findings)
        reports.append({"path": file, "ok": ok, "findings": findings})
        exit_code = max(exit_code, int(not ok))
        if not as_json:
            say([*findings, f"{printable(file)}: {printing.verdict(findings)}"])
    if as_json:
        say_json({"files": reports})
    raise typer.Exit(exit_code)


@app.command()
def info(file: File, core: Core = None, time: Time = None, as_json: AsJson = False) -> None:
    """Say what a program is, and its size, without expanding it."""
    with reporting(as_json):
        found = _load(file, core, time).info()
        say_json(found) if as_json else say(printing.info_lines(found))


@app.command()
def tree(
    file: File,
    limit: Annotated[
        int, typer.Option(min=0, max=sys.maxsize, metavar="N", help="The most nodes to show; 0 shows all.")
    ] = 200,
    changes: Annotated[bool, typer.Option("--changes", help="List what each node changes.")] = False,
    samples: Samples = None,
    seed: Seed = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
    core: Core = None,
    time: Time = None,
    probabilities: Probabilities = "scaled",
    as_json: AsJson = False,
) -> None:
    """Show the event tree: each node's id, its name if it has one, and its probability."""
    with reporting(as_json):
        events = _load(file, core, time, probabilities).tree(**options.sampling(samples, seed, sampler))
        if as_json:
            nodes = list(map(node_json, islice(events, limit or None)))
            say_json({"node_count": events.node_count, "sampling": events.sampling, "nodes": nodes})
        else:
            say(printing.tree_lines(events, limit, changes))


@app.command()
def expand(
    file: File,
    output: Output,
    format: Format = None,
    node: Annotated[
        str | None, typer.Option(metavar="ID", help="Only this node, such as 0.1.", rich_help_panel=_PART)
    ] = None,
    subtree: Annotated[
        str | None, typer.Option(metavar="ID", help="This node and all below it.", rich_help_panel=_PART)
    ] = None,
    scenario: Annotated[
        int | None, typer.Option(metavar="N", help="The path of this scenario.", rich_help_panel=_PART)
    ] = None,
    mean: Annotated[bool, typer.Option("--mean", help="The mean-value problem.", rich_help_panel=_PART)] = False,
    given: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="An earlier decision, or a JSON file of them.", rich_help_panel=_PART),
    ] = None,
    samples: Samples = None,
    seed: Seed = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
    core: Core = None,
    time: Time = None,
    probabilities: Probabilities = "scaled",
    as_json: AsJson = False,
) -> None:
    """Write the deterministic equivalent of the tree, or of a part of it."""
    with reporting(as_json):
        target, sampling = options.target(output, as_json), options.sampling(samples, seed, sampler)
        top = subtree if node is None else node
        if sum(each is not None for each in (node, subtree, scenario)) + mean > 1:
            raise ValueError("give only one of --node, --subtree, --scenario and --mean")
        if given and top is None:
            raise ValueError("--given goes with --node or --subtree")
        _keep_input(file, output)
        program = _load(file, core, time, probabilities)
        if top is not None:
            problem = program.subtree_problem if node is None else program.node_problem
            equivalent = problem(program.tree(**sampling).node(top), options.decisions(given or []))
        elif scenario is not None:
            equivalent = program.scenario_problem(program.tree(**sampling).scenario(scenario))
        else:
            equivalent = (program.mean_value_problem if mean else program.deterministic_equivalent)(**sampling)
        say_aside(equivalent.warnings)
        osil_stoch.write(equivalent, target, format=format)
        if as_json:
            rows, columns = equivalent.matrix.shape
            sizes = {
                "nodes": len(equivalent.node_ids),
                "variables": columns,
                "constraints": rows,
                "nonzeros": equivalent.matrix.nnz,
            }
            say_json({"output": output, **sizes, "sampling": equivalent.sampling})
        elif output != "-":
            say([f"{printable(output)}: {printing.size(equivalent)}", *printing.sampling_lines(equivalent.sampling)])


@app.command()
def convert(
    file: File,
    output: Output,
    format: Format = None,
    form: Annotated[
        str | None, typer.Option("--tree", metavar="FORM", help="Write the tree as scenario or nodal.")
    ] = None,
    samples: Samples = None,
    seed: Seed = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
    core: Core = None,
    time: Time = None,
    probabilities: Probabilities = "scaled",
    as_json: AsJson = False,
) -> None:
    """Write the same program in another format, or with its tree in another form."""
    with reporting(as_json):
        target, sampling = options.target(output, as_json), options.sampling(samples, seed, sampler)
        if samples is not None:
            if form is None:
                raise ValueError("--samples goes with --tree scenario or --tree nodal, which write the sample out")
            _keep_input(file, output)
        program: Any = _load(file, core, time, probabilities)
        sampled = program.tree(**sampling).sampling
        osil_stoch.write(program if form is None else program.to_document(form, **sampling), target, format=format)
        if as_json:
            say_json({"output": output, "sampling": sampled})
        elif output != "-":
            say(printing.sampling_lines(sampled))


@app.command()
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
        program = _load(file, core, time, probabilities)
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


@app.command()
def schema(as_json: Annotated[bool, typer.Option("--json", help="Print the JSON Schema instead.")] = False) -> None:
    """Print the XML Schema as one file, for editors and other tools."""
    sys.stdout.write(osil_stoch.schema("json" if as_json else "xsd"))


@app.command()
def explain(code: Annotated[str | None, typer.Argument(metavar="[CODE]", help="Such as S203.")] = None) -> None:
    """Explain one rule, with an example. Without a code, list the rules."""
    with reporting():
        say(printing.wrapped(osil_stoch.explain(code)))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A name may have letters that the terminal's encoding lacks.
            stream.reconfigure(errors="backslashreplace")
    sys.set_int_max_str_digits(1_000_000)  # The count of scenarios is printed exactly.
    try:
        app(prog_name="osil-stoch")
    except MemoryError:
        sys.exit("osil-stoch: out of memory; use a smaller tree, or a machine with more")
