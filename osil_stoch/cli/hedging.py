"""`solve --method ph`, alone or as one of the processes of mpiexec."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

import osil_stoch
from osil_stoch.cli import printing
from osil_stoch.cli.inputs import keep_input, loaded
from osil_stoch.cli.options import target
from osil_stoch.cli.progress import progress
from osil_stoch.cli.reporting import say, say_aside, say_json, say_unwritten
from osil_stoch.hedging.processes import together, world

_KEYS = ("status", "objective", "first_stage", "soft_rows", "sampling", "diagnosis")
_KEYS_OF_HEDGING = ("bound", "gap", "iterations", "scenarios", "processes")


@contextmanager
def only_the_first_speaks() -> Iterator[None]:
    if world().rank == 0:
        yield
        return
    with redirect_stdout(io.TextIOWrapper(io.BytesIO())), redirect_stderr(io.StringIO()):
        yield


def solve(
    file: str, reading: tuple[str | None, str | None, str], output: str | None, as_json: bool, **options: Any
) -> osil_stoch.Hedging:
    """`reading` has the core file, the time file and what to do with probabilities."""
    processes, (core, time, _) = world(), reading
    source = file
    if file == "-":  # mpiexec gives standard input to the first process alone.
        source = processes.bcast(sys.stdin.buffer.read() if processes.rank == 0 else None)
    together(processes, lambda: keep_input(file, output, core, time))
    program = together(processes, lambda: loaded(source, *reading))
    progress.show("hedging")
    found = osil_stoch.hedge(program, **options)
    say_aside(found.warnings)
    if output is not None and found.objective is None:
        say_unwritten([output])
    elif output is not None:
        found.write(target(output, as_json))
    if as_json:
        result = {key: getattr(found, key) for key in (*_KEYS, *_KEYS_OF_HEDGING)}
        say_json(result | {"solver": printing.HEDGING, "estimate": None})
    elif output != "-":
        say(printing.hedging_lines(found, program.warnings))
    sys.stdout.flush()
    say_aside(found.diagnosis)
    return found
