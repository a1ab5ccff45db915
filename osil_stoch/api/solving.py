"""The verb that solves."""

from __future__ import annotations

from functools import partial
from typing import Literal

from osil_schema import Osil
from osil_stoch.api.loading import as_program
from osil_stoch.extensive_form.equivalent import Equivalent
from osil_stoch.findings.clock import OutOfTime, until
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import Source
from osil_stoch.program import Program
from osil_stoch.results.solution import Solution, not_expanded, solve_equivalent, solve_options
from osil_stoch.solvers.outcome import GAP
from osil_stoch.trees.sampling import DEFAULT_SAMPLER, Sampler, Samples


def solve(
    problem: Program | Equivalent | Source | Osil,
    *,
    time_limit: float | None = None,
    solver: Literal["highs", "scip"] | None = None,
    gap: float = GAP,
    log: bool = False,
    samples: Samples = None,
    seed: int = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
) -> Solution:
    """Solve a program, an equivalent, or anything that `load` takes.

    `time_limit` is in seconds, for the whole call. By default HiGHS takes what it can, and SCIP the rest. An integer or
    nonlinear program is optimal within the relative `gap`. With `log`, the solver's own output goes to standard error.
    `samples`, `seed` and `sampler` are those of `Program.tree`.
    Raises `OsilError` if it cannot be solved exactly. An infeasible or unbounded program is a status, not an error.
    """
    options = solve_options(solver, time_limit, gap, log)
    if not isinstance(problem, Equivalent):
        if isinstance(problem, Program):
            problem._warn_of_edits()
        program = as_program(problem)
        expand = partial(program.deterministic_equivalent, samples=samples, seed=seed, sampler=sampler)
        try:
            with until(options.deadline):
                problem = expand()
        except OutOfTime:
            return not_expanded(expand, program.tree(samples=samples, seed=seed, sampler=sampler).sampling)
    elif samples is not None:
        raise UsageError("an equivalent is already expanded; give the samples where it is built")
    with problem._origin.refusals():
        return solve_equivalent(problem, options)
