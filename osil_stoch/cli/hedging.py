"""`solve --method ph`, alone or as one of the processes of mpiexec."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

import osil_stoch
from osil_stoch.algorithms.hedging.processes import together, world
from osil_stoch.cli import printing
from osil_stoch.cli.inputs import check_output, loaded
from osil_stoch.cli.options import target
from osil_stoch.cli.progress import progress
from osil_stoch.cli.reporting import attempt, print_json, print_lines, print_to_stderr, report_unwritten
from osil_stoch.cli.stray_output import stray_output_to_stderr
from osil_stoch.findings.clock import remaining

_KEYS = ("status", "objective", "first_stage", "soft_rows", "sampling", "diagnosis", "warnings")
_KEYS_OF_HEDGING = ("bound", "gap", "iterations", "scenarios", "processes")


@contextmanager
def only_the_first_speaks() -> Iterator[None]:
    if world().rank == 0:
        yield
        return
    with redirect_stdout(io.TextIOWrapper(io.BytesIO())), redirect_stderr(io.StringIO()):
        yield


def solve(
    file: str,
    reading: tuple[str | None, str | None, str],
    output: str | None,
    as_json: bool,
    deadline: float | None,
    **options: Any,
) -> int:
    """Return the exit code. `reading` has the core file, the time file and what to do with probabilities."""
    processes, (core, time, _) = world(), reading
    source = file
    if file == "-":  # mpiexec gives standard input to the first process alone.
        source = processes.bcast(sys.stdin.buffer.read() if processes.rank == 0 else None)
    together(processes, lambda: check_output(file, output, core, time))
    program = together(processes, lambda: loaded(source, *reading))
    progress.show("hedging")
    with stray_output_to_stderr():
        found = osil_stoch.hedge(program, time_limit=remaining(deadline), **options)
    print_to_stderr(found.warnings)
    exit_code = int(found.status != "optimal")
    if output is not None and found.objective is None:
        report_unwritten([output])
    elif output is not None:
        exit_code = max(exit_code, attempt(lambda: found.write(target(output, as_json))))
    if as_json:
        result = {key: getattr(found, key) for key in (*_KEYS, *_KEYS_OF_HEDGING)}
        print_json(result | {"solver": printing.HEDGING, "method": "ph", "estimate": None})
    elif output != "-":
        print_lines(printing.hedging_lines(found, program.warnings))
    sys.stdout.flush()
    print_to_stderr(found.diagnosis)
    return exit_code
