"""The commands. Results go to standard output, and findings to standard error unless they are the result."""

from __future__ import annotations

import io
import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from itertools import islice
from typing import IO, Annotated, Any, NoReturn

import typer

import osil_stoch
from osil_stoch.cli import printing
from osil_stoch.findings.finding import printable

app = typer.Typer(
    help="Check, convert, expand and solve stochastic programs in OSiL.",
    epilog="Exit 0: done, perhaps with warnings. 1: errors in the input, or no optimum. 2: wrong use, or no such file.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

File = Annotated[str, typer.Argument(metavar="FILE", help="OSiL or JSON, perhaps gzipped; - is standard input.")]
Output = Annotated[
    str,
    typer.Option(
        "--output",
        "-o",
        metavar="OUT",
        help="Ends in .osil, .xml, .json or .mps, then perhaps .gz; - is standard output.",
    ),
]
Format = Annotated[str | None, typer.Option("--format", help="osil, json or mps, if not by the suffix.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def _say(lines: Iterable[object], to: IO[str] | None = None) -> None:
    for line in lines:
        print(line, file=to)


def _say_json(result: object) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def _misuse(message: str) -> NoReturn:
    print(f"osil-stoch: {printable(message)}", file=sys.stderr)
    raise typer.Exit(2)


def _cannot_open(error: OSError) -> str:
    return f"cannot open {error.filename}: {error.strerror}" if error.filename else str(error.strerror or error)


@contextmanager
def _reporting(as_json: bool = False) -> Iterator[None]:
    """Turns what the package raises into a message and an exit code."""
    try:
        yield
    except osil_stoch.OsilError as error:
        _say(error.findings, sys.stderr)
        if as_json:
            _say_json({"findings": [asdict(each) for each in error.findings]})
        raise typer.Exit(1) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        _misuse(_cannot_open(error))
    except (ValueError, KeyError) as error:
        _misuse(str(error.args[0]))


def _source(file: str) -> Any:
    return sys.stdin.buffer if file == "-" else file


def _load(file: str) -> osil_stoch.Program:
    program = osil_stoch.load(_source(file))
    _say(program.warnings, sys.stderr)
    return program


def _target(output: str, as_json: bool) -> Any:
    if output == "-" and as_json:
        _misuse("with -o - the file is the output, so --json has no place; --format json writes JSON")
    return sys.stdout.buffer if output == "-" else output


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"osil-stoch {version('osil-stoch')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def check(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="OSiL or JSON, perhaps gzipped; - is standard input.")
    ],
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
    as_json: AsJson = False,
) -> None:
    """Check the schema and the meaning, and give all findings at once."""
    reports, exit_code = [], 0
    for file in files:
        try:
            findings = osil_stoch.check(_source(file))
        except OSError as error:
            print(f"osil-stoch: {printable(_cannot_open(error))}", file=sys.stderr)
            reports.append({"path": file, "ok": False, "findings": [], "error": _cannot_open(error)})
            exit_code = 2
            continue
        ok = not any(strict or each.severity == "error" for each in findings)
        reports.append({"path": file, "ok": ok, "findings": [asdict(each) for each in findings]})
        exit_code = max(exit_code, int(not ok))
        if not as_json:
            _say([*findings, f"{printable(file)}: {printing.verdict(findings)}"])
    if as_json:
        _say_json({"files": reports})
    raise typer.Exit(exit_code)


@app.command()
def info(file: File, as_json: AsJson = False) -> None:
    """Say what a program is, and its size, without expanding it."""
    with _reporting(as_json):
        found = _load(file).info()
        _say_json(asdict(found)) if as_json else _say(printing.info_lines(found))


def _node_json(node: osil_stoch.Node) -> dict[str, Any]:
    result = {name: getattr(node, name) for name in ("id", "name", "stage", "probability", "conditional_probability")}
    changes = [
        {name: getattr(change, name) for name in ("kind", "row", "variables", "id")} | {"value": _number(change.value)}
        for change in node.changes
    ]
    return result | {"parent": node.parent and node.parent.id, "changes": changes}


def _number(value: float) -> float | str:
    return {float("inf"): "INF", float("-inf"): "-INF"}.get(value, value if value == value else "NaN")


@app.command()
def tree(
    file: File,
    limit: Annotated[int, typer.Option(min=0, help="The most nodes to show; 0 shows all.")] = 200,
    changes: Annotated[bool, typer.Option("--changes", help="List what each node changes.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show the event tree: each node's id, its name if it has one, and its probability."""
    with _reporting(as_json):
        events = _load(file).tree()
        if as_json:
            _say_json({"node_count": events.node_count, "nodes": list(map(_node_json, islice(events, limit or None)))})
        else:
            _say(printing.tree_lines(events, limit, changes))


@app.command()
def expand(file: File, output: Output, format: Format = None, as_json: AsJson = False) -> None:
    """Write the deterministic equivalent."""
    with _reporting(as_json):
        target = _target(output, as_json)
        if "-" not in (file, output) and os.path.exists(output) and os.path.samefile(file, output):
            _misuse(f"expanding onto {output} would lose the stochastic program; choose another output")
        equivalent = _load(file).deterministic_equivalent()
        osil_stoch.write(equivalent, target, format=format)
        rows, columns = equivalent.matrix.shape
        if as_json:
            sizes = {"variables": columns, "constraints": rows, "nonzeros": equivalent.matrix.nnz}
            _say_json({"output": output, "nodes": len(equivalent.node_ids), **sizes})
        elif output != "-":
            print(f"{printable(output)}: {printing.size(equivalent)}")


@app.command()
def convert(file: File, output: Output, format: Format = None, as_json: AsJson = False) -> None:
    """Write the same program in another format, or tidied."""
    with _reporting(as_json):
        target = _target(output, as_json)
        osil_stoch.write(_load(file), target, format=format)
        if as_json:
            _say_json({"output": output})


@app.command()
def solve(
    file: File,
    time_limit: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Stop the solver after this time.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check, expand and solve, and give the optimum and the first decisions."""
    with _reporting(as_json):
        program = _load(file)
        solution = osil_stoch.solve(program, time_limit=time_limit)
        _say(solution.warnings, sys.stderr)
        if as_json:
            _say_json({name: getattr(solution, name) for name in ("status", "objective", "first_stage", "solver")})
        else:
            _say(printing.solution_lines(solution, program.warnings))
    raise typer.Exit(int(solution.status != "optimal"))


@app.command()
def schema(as_json: Annotated[bool, typer.Option("--json", help="Print the JSON Schema instead.")] = False) -> None:
    """Print the XML Schema as one file, for editors and other tools."""
    sys.stdout.write(osil_stoch.schema("json" if as_json else "xsd"))


@app.command()
def explain(code: Annotated[str | None, typer.Argument(metavar="[CODE]", help="Such as S203.")] = None) -> None:
    """Explain one rule, with an example. Without a code, list the rules."""
    with _reporting():
        _say(printing.wrapped(osil_stoch.explain(code)))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A name may have letters that the terminal's encoding lacks.
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="osil-stoch")
    except MemoryError:
        sys.exit("osil-stoch: out of memory; use a smaller tree, or a machine with more")
