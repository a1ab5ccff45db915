"""The verb that solves."""

from __future__ import annotations

from typing import Literal

from osil_schema import Osil
from osil_stoch.api.loading import as_program
from osil_stoch.expansion.equivalent import Equivalent
from osil_stoch.formats.files import Source
from osil_stoch.program import Program
from osil_stoch.solvers.outcome import require_time_limit
from osil_stoch.solvers.solution import Solution, require_solver, solve_equivalent
from osil_stoch.trees.sampling import DEFAULT_SAMPLER, Sampler, Samples


def solve(
    problem: Program | Equivalent | Source | Osil,
    *,
    time_limit: float | None = None,
    solver: Literal["highs", "scip"] | None = None,
    samples: Samples = None,
    seed: int = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
) -> Solution:
    """Solve a program, an equivalent, or anything that `load` takes. `time_limit` is the solver's, in seconds.

    By default HiGHS takes what it can, and SCIP the rest.
    `samples`, `seed` and `sampler` are those of `Program.tree`.
    Raises `OsilError` if it cannot be solved exactly. An infeasible or unbounded program is a status, not an error.
    """
    require_time_limit(time_limit)
    require_solver(solver)
    if not isinstance(problem, Equivalent):
        program = as_program(problem)
        problem = program.deterministic_equivalent(samples=samples, seed=seed, sampler=sampler)
    elif samples is not None:
        raise ValueError("an equivalent is already expanded; give the samples where it is built")
    with problem._origin.refusals():
        return solve_equivalent(problem, time_limit, solver)
