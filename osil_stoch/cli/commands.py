"""The commands. Results go to standard output, and findings to standard error unless they are the result."""

from __future__ import annotations

import sys
from typing import Annotated, Any

import typer

import osil_stoch
from osil_stoch.cli import analyzing, info_and_tree, options, printing, solving
from osil_stoch.cli.inputs import check_program_output, loaded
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
from osil_stoch.cli.progress import progress
from osil_stoch.cli.reporting import WRONG_USE, complain, print_json, print_lines, print_to_stderr, reporting
from osil_stoch.findings.finding import printable
from osil_stoch.findings.usage import UsageError

app = typer.Typer(
    help="Check, convert, expand and solve stochastic programs in OSiL.",
    epilog="Exit 0: done, perhaps with warnings. 1: errors in the input, or no optimum. 2: wrong use, or no such file. "
    "70: a bug in osil-stoch.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_PART = "A part of the tree"


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"osil-stoch {osil_stoch.__version__}")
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
    with reporting():
        for file in files:
            try:
                with progress.showing("checking"):
                    findings = osil_stoch.check(options.source(file), core=core, time=time)
            except WRONG_USE as error:
                reports.append({"path": file, "ok": False, "findings": [], "error": complain(error)})
                exit_code = 2
                continue
            ok = not any(strict or each.severity == "error" for each in findings)
            reports.append({"path": file, "ok": ok, "findings": findings})
            exit_code = max(exit_code, int(not ok))
            if not as_json:
                print_lines([*findings, f"{printable(file)}: {printing.verdict(findings)}"])
        if as_json:
            print_json({"files": reports})
    raise typer.Exit(exit_code)


app.command()(info_and_tree.info)
app.command()(info_and_tree.tree)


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
            raise UsageError("give only one of --node, --subtree, --scenario and --mean")
        if given and top is None:
            raise UsageError("--given goes with --node or --subtree")
        decisions = options.decisions(given or [])
        check_program_output(file, output, core, time, format)
        program = loaded(file, core, time, probabilities)
        if top is not None:
            problem = program.subtree_problem if node is None else program.node_problem
            equivalent = problem(program.tree(**sampling).node(top), decisions)
        elif scenario is not None:
            equivalent = program.scenario_problem(program.tree(**sampling).scenario(scenario))
        else:
            equivalent = (program.mean_value_problem if mean else program.deterministic_equivalent)(**sampling)
        print_to_stderr(equivalent.warnings)
        osil_stoch.write(equivalent, target, format=format)
        if as_json:
            rows, columns = equivalent.matrix.shape
            sizes = {
                "nodes": len(equivalent.node_ids),
                "variables": columns,
                "constraints": rows,
                "nonzeros": equivalent.matrix.nnz,
            }
            print_json({"output": output, **sizes, "sampling": equivalent.sampling})
        elif output != "-":
            print_lines(
                [f"{printable(output)}: {printing.size(equivalent)}", *printing.sampling_lines(equivalent.sampling)]
            )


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
        if samples is not None and form is None:
            raise UsageError("--samples goes with --tree scenario or --tree nodal, which write the sample out")
        check_program_output(file, output, core, time, format, may_replace=samples is None)
        program: Any = loaded(file, core, time, probabilities)
        sampled = program.tree(**sampling).sampling
        osil_stoch.write(program if form is None else program.to_document(form, **sampling), target, format=format)
        if as_json:
            print_json({"output": output, "sampling": sampled})
        elif output != "-":
            print_lines(printing.sampling_lines(sampled))


app.command()(solving.solve)
app.command()(analyzing.analyze)


@app.command()
def schema(as_json: Annotated[bool, typer.Option("--json", help="Print the JSON Schema instead.")] = False) -> None:
    """Print the XML Schema as one file, for editors and other tools."""
    with reporting():
        sys.stdout.write(osil_stoch.schema("json" if as_json else "xsd"))


@app.command()
def explain(code: Annotated[str | None, typer.Argument(metavar="[CODE]", help="Such as S203.")] = None) -> None:
    """Explain one rule, with an example. Without a code, list the rules."""
    with reporting():
        print_lines(printing.wrapped(osil_stoch.explain(code)))
