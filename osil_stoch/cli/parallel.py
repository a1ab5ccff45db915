"""Lets a command run as one of the processes of mpiexec, and still behave as one program."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import TYPE_CHECKING

from osil_stoch.cli import options
from osil_stoch.formats.files import Source

if TYPE_CHECKING:
    from osil_stoch.algorithms.processes import Communicator


@contextmanager
def only_the_first_prints(processes: Communicator) -> Iterator[None]:
    """Discard what the body prints, on all processes but the first."""
    if processes.rank == 0:
        yield
        return
    discarded_output = io.TextIOWrapper(io.BytesIO())  # Unlike a StringIO it has the `buffer` that -o - asks for.
    with redirect_stdout(discarded_output), redirect_stderr(io.StringIO()):
        yield


def shared_source(file: str, processes: Communicator) -> Source:
    """Return what every process reads for a FILE. mpiexec gives standard input to the first alone, which shares it."""
    source: Source = options.source(file)
    if file == options.STANDARD_STREAM and processes.size > 1:
        source = processes.bcast(sys.stdin.buffer.read() if processes.rank == 0 else None)
    return source
