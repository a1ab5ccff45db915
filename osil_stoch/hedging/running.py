"""The verb that solves by progressive hedging, and its result."""

from __future__ import annotations

import hashlib
import io
import math
import operator
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, field, replace
from typing import Any

from osil_schema import Osil
from osil_stoch.analysis.trials import Solver, Trials
from osil_stoch.api.loading import as_program
from osil_stoch.findings.finding import Finding
from osil_stoch.findings.rules import Refusal
from osil_stoch.formats.files import Source, Target
from osil_stoch.hedging.levels import Levels, Scenario
from osil_stoch.hedging.processes import together, world
from osil_stoch.hedging.subproblems import OutOfTime
from osil_stoch.model.arrays import if_finite
from osil_stoch.program import Program
from osil_stoch.soft.reformulation import SoftRow
from osil_stoch.solvers import records
from osil_stoch.solvers.outcome import CANNOT_SOLVE, Status
from osil_stoch.solvers.solution import Solution, require_solver
from osil_stoch.trees.sampling import DEFAULT_SAMPLER, Sampler, Samples, Sampling
from osil_stoch.xml.writer import xml_text

# mpi-sppy makes a communicator for each shared node, and MPICH has 2,048 for each process.
_MOST_NODES = 2000

Policy = Sequence[tuple[Scenario, Solution]]


@dataclass(frozen=True, kw_only=True)
class Hedging:
    """What progressive hedging found. It is the same on every process.

    Attributes:
        status: optimal if `gap` is within the one asked for; infeasible or unbounded if that was proved; else limit.
        objective: The expectation under the best decisions found that anticipate nothing. None if none were found.
        bound: What no decisions can do better than. None if no such number was proved.
        gap: The distance of the two, divided by the size of `objective`, or by 0.001 if that is more.
        first_stage, soft_rows, sampling, warnings: As in `Solution`.
        diagnosis: Why a scenario is infeasible, if one is.
        iterations: The steps taken after each scenario was solved alone.
        scenarios, processes: How many there were.
    """

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    first_stage: dict[str, float]
    soft_rows: tuple[SoftRow, ...]
    iterations: int
    scenarios: int
    processes: int
    sampling: Sampling | None
    warnings: tuple[Finding, ...] = field(repr=False)
    diagnosis: tuple[Finding, ...] = field(repr=False)
    _policy: Policy = field(repr=False, compare=False)

    def write(self, target: Target) -> None:
        """As `Solution.write`, without duals. Every process must call it, and the first writes."""
        if self.objective is None:
            raise ValueError(f"there are no values: the status is {self.status}")
        parts = world().gather(list(_records(self._policy)))
        table = sorted({each[:5]: each for part in parts or () for each in part}.values(), key=lambda each: each.stage)
        together(world(), lambda: records.write(table, target) if parts else None)


def _records(policy: Policy) -> Iterator[records.Record]:
    for scenario, solution in policy:
        yield from (each._replace(probability=scenario.path[each.stage], dual=None) for each in solution._records())


def _first_stage(policy: Policy, processes: Any) -> dict[str, float]:
    own = {each.equivalent.node_ids[0]: each.first_stage for _, each in policy}
    roots = {root: decisions for part in processes.allgather(own) for root, decisions in part.items()}
    if len(roots) == 1 or any(processes.allgather(any(each.equivalent._columns.shared for _, each in policy))):
        return dict(next(iter(roots.values())))
    return {f"{name}@{root}": value for root, decisions in roots.items() for name, value in decisions.items()}


def _soft_rows(policy: Policy, processes: Any) -> tuple[SoftRow, ...]:
    """Each figure is an expectation, and so the mean of the scenarios' own."""
    by_row = defaultdict(list)
    for part in processes.allgather([(scenario.probability, each.soft_rows) for scenario, each in policy]):
        for probability, rows in part:
            for row in rows:
                by_row[row.row].append((probability, row))

    def mean(rows: list[tuple[float, SoftRow]], name: str) -> Any:
        figures = [(probability, getattr(row, name)) for probability, row in rows]
        return None if any(each is None for _, each in figures) else math.fsum(a * b for a, b in figures)

    names = ("probability", "expected_shortage", "expected_surplus", "penalty")
    return tuple(
        replace(rows[0][1], **{name: mean(rows, name) for name in names}) for _, rows in sorted(by_row.items())
    )


def _require_one_program(program: Program, levels: Levels, processes: Any) -> None:
    """Each process reads its own copy of the file."""
    digest = hashlib.sha256(repr(levels.sampling).encode())
    for piece in xml_text(program.document) if processes.size > 1 else ():
        digest.update(piece.encode())
    if len(set(processes.allgather(digest.digest()))) > 1:
        raise ValueError("the processes have different programs; give each the same file, samples and seed")


def _refuse_too_many_nodes(levels: Levels, count: int) -> None:
    size = len(levels.leaves)
    for rank in range(count):
        own = range(rank * size // count, (rank + 1) * size // count)
        if (nodes := len({name for number in own for name in levels.names_along(number)[:-1]})) > _MOST_NODES:
            message = f"one process would have {nodes:,} nodes that scenarios share, and MPI allows {_MOST_NODES:,}"
            raise Refusal(CANNOT_SOLVE(None, message, "use more processes, or fewer samples"))


def _run(levels: Levels, processes: Any, trials: Trials, *options: Any) -> tuple[dict[str, Any], Policy]:
    """The figures of the result, and this process's part of the decisions."""
    from osil_stoch.hedging.progressive import Infeasible, Progressive

    diagnosis, status = (), "limit"
    try:
        method = Progressive(levels, processes, trials, *options)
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
    figures = {name: if_finite(value + 0.0) for name, value in numbers.items()}
    policy = [(each.scenario, solution) for each, solution in zip(method.subproblems, bounds.policy, strict=False)]
    return {
        "status": status,
        "iterations": method.iterations,
        "diagnosis": diagnosis,
        **figures,
    }, policy * math.isfinite(bounds.upper)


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
        raise ValueError(f"gap and iterations must be 0 or more, and rho above 0, not {gap}, {iterations} and {rho}")
    require_solver(solver)
    everyone, trials = world(), Trials(time_limit, solver)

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
                everyone, lambda: _run(levels, processes, trials, gap, iterations, rho) if is_needed else ({}, [])
            )
    finally:
        processes.Free()
    figures, warnings = (
        everyone.bcast(figures),
        {each.code: each for part in everyone.allgather(trials.warnings) for each in part},
    )
    return Hedging(
        **figures,
        first_stage={} if figures["objective"] is None else _first_stage(policy, everyone),
        soft_rows=_soft_rows(policy, everyone),
        scenarios=len(levels.leaves),
        processes=everyone.size,
        sampling=levels.sampling,
        warnings=tuple(warnings.values()),
        _policy=policy,
    )
