"""Runs progressive hedging on all processes, and gathers its result."""

from __future__ import annotations

import hashlib
import io
import math
import operator
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from typing import Any

from osil_stoch.algorithms.hedging.decisions import Policy, ScenarioDecisions
from osil_stoch.algorithms.hedging.levels import Levels
from osil_stoch.algorithms.hedging.processes import together, world
from osil_stoch.algorithms.subproblem_solves import SubproblemSolver
from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.findings.clock import OutOfTime
from osil_stoch.findings.rules import Refusal
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.xml.writer import xml_text
from osil_stoch.model.arrays import if_finite
from osil_stoch.results.hedging import Hedging
from osil_stoch.solvers.outcome import CANNOT_SOLVE, GAP, SolveOptions
from osil_stoch.trees.sampling import SampleOptions

# mpi-sppy makes a communicator for each shared node, and MPICH has 2,048 for each process.
_MOST_NODES = 2000
_DEFAULT_ITERATIONS = 1000


def _require_one_program(program: CheckedProgram, levels: Levels, processes: Any) -> None:
    """Each process reads its own copy of the file."""
    digest = hashlib.sha256(repr(levels.sampling).encode())
    for piece in xml_text(program.document) if processes.size > 1 else ():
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


def progressive_hedging(
    load: Callable[[], CheckedProgram], sampling: SampleOptions, options: SolveOptions, rho: float | None = None
) -> Hedging:
    """Run the method on all processes. Each must call this, with the same program and options."""
    gap = options.gap
    iterations = _DEFAULT_ITERATIONS if options.iterations is None else options.iterations
    if operator.index(iterations) < 0:
        raise UsageError(f"the iterations must be 0 or more, not {iterations}")
    if rho is not None and not 0 < rho < math.inf:
        raise UsageError(f"rho must be above 0, and finite, not {rho}")
    subsolver = SubproblemSolver(replace(options, gap=GAP, iterations=None))
    everyone = world()

    def prepare() -> tuple[CheckedProgram, Levels]:
        program = load()
        with program.origin.refusals():
            levels = Levels(program, program.tree.sampled_by(sampling))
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
    decisions = ScenarioDecisions(policy)
    return Hedging(
        **figures,
        first_stage={} if figures["objective"] is None else decisions.first_stage(),
        soft_rows=decisions.soft_rows(),
        scenarios=len(levels.leaves),
        processes=everyone.size,
        sampling=levels.sampling,
        warnings=tuple(warnings.values()),
        _decisions=None if figures["objective"] is None else decisions,
    )
