"""The functions that solve."""

from __future__ import annotations

from functools import partial
from typing import Literal, overload

from osil_schema import Osil
from osil_stoch.algorithms.methods import method_named
from osil_stoch.api.loading import as_checked
from osil_stoch.extensive_form.equivalent import Equivalent, extensive_form_of
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import Source
from osil_stoch.program import Program, warn_of_edits
from osil_stoch.results.hedging import Hedging
from osil_stoch.results.result import Result
from osil_stoch.results.solution import Solution, solution_of
from osil_stoch.solvers.protocol import solve_options
from osil_stoch.solvers.solving import solve_extensive_form
from osil_stoch.trees.sampling import DEFAULT_SAMPLER, SampleOptions, Sampler, Samples


@overload
def solve(
    problem: Program | Equivalent | Source | Osil,
    *,
    method: Literal["equivalent"] = ...,
    time_limit: float | None = ...,
    solver: Literal["highs", "scip"] | None = ...,
    gap: float | None = ...,
    log: bool = ...,
    iterations: int | None = ...,
    rho: float | None = ...,
    samples: Samples = ...,
    seed: int = ...,
    sampler: Sampler = ...,
) -> Solution: ...
@overload
def solve(
    problem: Program | Source | Osil,
    *,
    method: Literal["ph"],
    time_limit: float | None = ...,
    solver: Literal["highs", "scip"] | None = ...,
    gap: float | None = ...,
    log: bool = ...,
    iterations: int | None = ...,
    rho: float | None = ...,
    samples: Samples = ...,
    seed: int = ...,
    sampler: Sampler = ...,
) -> Hedging: ...
def solve(
    problem: Program | Equivalent | Source | Osil,
    *,
    method: str = "equivalent",
    time_limit: float | None = None,
    solver: Literal["highs", "scip"] | None = None,
    gap: float | None = None,
    log: bool = False,
    iterations: int | None = None,
    rho: float | None = None,
    samples: Samples = None,
    seed: int = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
) -> Result:
    """Solve a program, an equivalent, or anything that `load` takes.

    The `method` is "equivalent", or "ph" as in `hedge`, which alone takes `iterations` and `rho`.
    `time_limit` is in seconds, for the whole call. By default HiGHS takes what it can, and SCIP the rest. An integer or
    nonlinear program is optimal within the relative `gap`. With `log`, the solver's own output goes to standard error.
    `samples`, `seed` and `sampler` are those of `Program.tree`.
    Raises `OsilError` if it cannot be solved exactly. An infeasible or unbounded program is a status, not an error.
    """
    chosen = method_named(method, log=log, iterations=iterations, rho=rho)
    options = solve_options(solver, time_limit, chosen.gap if gap is None else gap, log, iterations)
    if isinstance(problem, Equivalent):
        if samples is not None:
            raise UsageError("an equivalent is already expanded; give the samples where it is built")
        if method != "equivalent":
            raise UsageError(f"the method {method} works on the tree, so it takes a program and not its equivalent")
        return solution_of(solve_extensive_form(extensive_form_of(problem), options), problem)
    warn_of_edits(problem)
    own_options = {} if rho is None else {"rho": rho}
    return chosen.solve(partial(as_checked, problem), SampleOptions(samples, seed, sampler), options, **own_options)


def hedge(
    problem: Program | Source | Osil,
    *,
    gap: float = 1e-5,
    iterations: int = 1000,
    rho: float | None = None,
    time_limit: float | None = None,
    solver: Literal["highs", "scip"] | None = None,
    samples: Samples = None,
    seed: int = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
) -> Hedging:
    """Solve a program, or anything that `load` takes, by mpi-sppy's progressive hedging. It needs the mpi extra.

    Under mpiexec every process calls it, and builds only its own scenarios. It ends within the relative `gap`, or
    after `iterations`, or at `time_limit`. `rho` weights the distance from the mean decisions; by default it is
    chosen and adapted. The other options are those of `solve`. Raises `OsilError` if a constraint couples scenarios.
    """
    return solve(
        problem,
        method="ph",
        gap=gap,
        iterations=iterations,
        rho=rho,
        time_limit=time_limit,
        solver=solver,
        samples=samples,
        seed=seed,
        sampler=sampler,
    )
