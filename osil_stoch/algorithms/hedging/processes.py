"""Keeps MPI's processes in step: one that fails alone would leave the others waiting for ever."""

from __future__ import annotations

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, TypeVar

from osil_stoch.findings.extras import missing_extra

T = TypeVar("T")


def world() -> Any:
    """The communicator of all processes. The first call starts MPI."""
    try:
        if not (find_spec("mpisppy") and find_spec("pyomo")):
            raise ImportError
        from mpi4py import MPI
    except (ImportError, RuntimeError):  # The latter if mpi4py finds no MPI library.
        raise missing_extra("mpisppy", "progressive hedging needs mpi-sppy and MPI", "mpi") from None
    return MPI.COMM_WORLD


def together(processes: Any, work: Callable[[], T]) -> T:
    """What `work` gives on this process. If it raises on any, the first error is raised on all."""
    results, failure = [], None
    try:
        results.append(work())
    except Exception as error:
        failure = error
    for rank, shared in enumerate(processes.allgather(failure)):
        if shared is not None:
            raise failure if failure and rank == processes.rank else shared
    return results[0]
