"""The verb that solves by progressive hedging."""

from __future__ import annotations

import hashlib
import io
import math
import operator
from contextlib import redirect_stdout
from typing import Any

from osil_schema import Osil
from osil_stoch.algorithms.hedging.levels import Levels
from osil_stoch.algorithms.hedging.processes import together, world
from osil_stoch.algorithms.hedging.results import Hedging, Policy, first_stage_of, soft_rows_of
from osil_stoch.algorithms.subproblem_solves import Solver, SubproblemSolver
from osil_stoch.api.loading import as_program
from osil_stoch.findings.clock import OutOfTime
from osil_stoch.findings.rules import Refusal
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import Source
from osil_stoch.formats.xml.writer import xml_text
from osil_stoch.model.arrays import if_finite
from osil_stoch.program import Program
from osil_stoch.solvers.outcome import CANNOT_SOLVE
from osil_stoch.trees.sampling import DEFAULT_SAMPLER, Sampler, Samples

# mpi-sppy makes a communicator for each shared node, and MPICH has 2,048 for each process.
_MOST_NODES = 2000


def _require_one_program(program: Program, levels: Levels, processes: Any) -> None:
    """Each process reads its own copy of the file."""
    digest = hashlib.sha256(repr(levels.sampling).encode())
    for piece in xml_text(program._checked) if processes.size > 1 else ():
        digest.update(piece.encode())
    if len(set(processes.allgather(digest.digest()))) > 1:
        raise UsageError("the processes have different programs; give each the same file, samples and seed")


def _refuse_too_many_nodes(levels: Levels, count: int) -> None:
    size = len(levels.leaves)
    for rank in range(count):
        own = range(rank * size // count, (rank + 1) * size // count)
        if (nodes := len({name for number in own for name in levels.names_along(number)[:-1]})) > _MOST_NODES:
            message = f"one process would have {nodes:,} nodes that scenarios share, and MPI allows {_MOST_NODES:,}"
            raise Refusal(CANNOT_SOLVE(None, message, "use more processes, or fewer samples"))


def _run(levels: Levels, processes: Any, subsolver: SubproblemSolver, *options: Any) -> tuple[dict[str, Any], Policy]:
    """The figures of the result, and this process's part of the decisions."""
    from osil_stoch.algorithms.hedging.progressive import Infeasible, Progressive

    diagnosis, status = (), "limit"
    try:
        method = Progressive(levels, processes, subsolver, *options)
    except OutOfTime:
        return {"status": status, "iterations": 0, "diagnosis": (), **dict.fromkeys(("objective", "bound", "gap"))}, []
    try:
        method.ph_main(finalize=False, attach_prox=False)
    except OutOfTime:
        pass
    except Infeasible as reason:
        status, diagnosis = "infeasible", reason.args[0]
    finally:
        method.close()
    bounds, sign = method.bounds, method.subproblems[0].sign
    if bounds.are_settled:
        status = "optimal" if math.isfinite(bounds.upper) else "unbounded"
    numbers = {"objective": sign * bounds.upper, "bound": sign * min(bounds.lower, bounds.upper), "gap": bounds.gap}
    figures: dict[str, Any] = {name: if_finite(value + 0.0) for name, value in numbers.items()}
    policy = [(each.scenario, solution) for each, solution in zip(method.subproblems, bounds.policy, strict=False)]
    figures |= {"status": status, "iterations": method.iterations, "diagnosis": diagnosis}
    return figures, policy if math.isfinite(bounds.upper) else []


def hedge(
    problem: Program | Source | Osil,
    *,
    gap: float = 1e-5,
    iterations: int = 1000,
    rho: float | None = None,
    time_limit: float | None = None,
    solver: Solver = None,
    samples: Samples = None,
    seed: int = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
) -> Hedging:
    """Solve a program, or anything that `load` takes, by mpi-sppy's progressive hedging. It needs the mpi extra.

    Under mpiexec every process calls it, and builds only its own scenarios. It ends within the relative `gap`, or
    after `iterations`, or at `time_limit`. `rho` weights the distance from the mean decisions; by default it is
    chosen and adapted. The other options are those of `solve`. Raises `OsilError` if a constraint couples scenarios.
    """
    if not 0 <= gap < math.inf or operator.index(iterations) < 0 or not (rho is None or 0 < rho < math.inf):
        raise UsageError(f"gap and iterations must be 0 or more, and rho above 0, not {gap}, {iterations} and {rho}")
    subsolver = SubproblemSolver(time_limit, solver)
    everyone = world()

    def prepare() -> tuple[Program, Levels]:
        program = as_program(problem)
        with program._origin.refusals():
            levels = Levels(program, program._sampled(samples, seed, sampler))
            _refuse_too_many_nodes(levels, everyone.size)
        return program, levels

    program, levels = together(everyone, prepare)
    _require_one_program(program, levels, everyone)
    is_needed = everyone.rank < len(levels.leaves)  # mpi-sppy takes no more processes than scenarios.
    processes = everyone.Split(int(is_needed), everyone.rank)
    try:
        with redirect_stdout(io.StringIO()):  # mpi-sppy tells of its progress there.
            figures, policy = together(
                everyone, lambda: _run(levels, processes, subsolver, gap, iterations, rho) if is_needed else ({}, [])
            )
    finally:
        processes.Free()
    figures = everyone.bcast(figures)
    warnings = {each.code: each for part in everyone.allgather(subsolver.warnings) for each in part}
    return Hedging(
        **figures,
        first_stage={} if figures["objective"] is None else first_stage_of(policy, everyone),
        soft_rows=soft_rows_of(policy, everyone),
        scenarios=len(levels.leaves),
        processes=everyone.size,
        sampling=levels.sampling,
        warnings=tuple(warnings.values()),
        _policy=policy,
    )
