"""What every solver provides, and the table of them. A new solver is one module and one entry in `SOLVERS`."""

from __future__ import annotations

from typing import Literal, Protocol

import numpy as np

from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.findings.clock import deadline_after, require_time_limit
from osil_stoch.findings.usage import UsageError
from osil_stoch.solvers import highs, scip
from osil_stoch.solvers.outcome import GAP, Outcome, SolveOptions


class Solver(Protocol):
    """A module that hands programs to one solver. It need not check the answers: `confirmation` does that for all.

    Attributes:
        NAME: The solver's name in messages and results.
        SMALLEST_COEFFICIENT: It takes a coefficient up to this size for 0.
        TAKES_EXPRESSIONS: Whether it takes nonlinear expressions. If not, it gets those that are polynomials of
            degree 2 at most as linear and quadratic terms.
    """

    NAME: str
    SMALLEST_COEFFICIENT: float
    TAKES_EXPRESSIONS: bool

    def is_installed(self) -> bool:
        """Return whether `solve` can be called without raising `MissingExtraError`."""

    def obstacle(self, program: SparseProgram) -> str | None:
        """Return what in `program` the solver cannot take, in words that follow "cannot take", or None."""

    def solve(self, program: SparseProgram, options: SolveOptions) -> Outcome:
        """Solve once, and give all numbers in the program's own units. Raises `Refusal` if the solver fails.

        Stop at `options.deadline`, with the status "limit". With `options.is_careful`, go without presolve and with
        tighter tolerances. `program.tolerance` is a hint that may be ignored. Give duals if there are any: without
        them, an optimum on numbers in range rests on the solver's word.
        """


SolverName = Literal["highs", "scip"]
SOLVERS: dict[str, Solver] = {"highs": highs, "scip": scip}
"""By the name that users give, in order of preference."""


def solve_options(
    solver: str | None, time_limit: float | None, gap: float = GAP, log: bool = False, iterations: int | None = None
) -> SolveOptions:
    """Check the arguments of a solve, and start its clock."""
    require_time_limit(time_limit)
    if solver is not None and solver not in SOLVERS:
        raise UsageError(f"there is no solver {solver!r}; use {' or '.join(SOLVERS)}")
    if not 0 <= gap < np.inf:
        raise UsageError(f"the gap must be 0 or more, and finite, not {gap}")
    return SolveOptions(
        solver=solver, deadline=deadline_after(time_limit), gap=float(gap), iterations=iterations, log=log
    )
