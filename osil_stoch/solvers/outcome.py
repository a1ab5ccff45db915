"""What all solvers share: their options, their outcome, their refusals, and the scale of their objective."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.findings.rules import Rule
from osil_stoch.model.arrays import Floats

Status = Literal["optimal", "infeasible", "unbounded", "limit"]
GAP = 1e-7
"""The relative gap at which an integer or nonlinear solution counts as optimal."""
SOLVER_INFINITY = 1e20
SMALLEST_OBJECTIVE = 1e-3
"""A gap is relative to the size of the objective, or to this if that is more."""
_LARGEST_COST = 1e8
_LARGEST_OBJECTIVE = 1e18

CANNOT_SOLVE = Rule(
    "S902",
    "The solver cannot take the program",
    """HiGHS takes linear and mixed-integer programs, and convex quadratic objectives. SCIP takes the others too, but
    only continuous operators that it has or that can be written exactly with those. The rest is refused, never
    approximated. An operator on constants alone is always worked out first.""",
    wrong='<floor><arg idx="0"/></floor>',
    right='<square><arg idx="0"/></square>',
)
SOLVER_FAILED = Rule(
    "S903",
    "A solver or another extra is missing, or a solver failed",
    "Nonlinear programs need SCIP, pictures need matplotlib, and progressive hedging needs mpi-sppy. Each is an extra. "
    "A solver can also fail on badly scaled numbers, "
    "or run out of time in a replication.",
    wrong="pip install .",
    right='pip install ".[scip]"',
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a solver says, unchecked, in the units of the program that it was given.

    Attributes:
        status: None if the program is infeasible or unbounded, and the solver cannot say which.
        values: The value of each column, if the solver has a feasible point.
        objective: The solver's own figure for `values`.
        duals, reduced_costs: The derivatives of the optimum by the bounds of the rows, and of the columns.
        bound: What no feasible point does better than.
    """

    status: Status | None
    values: Floats | None = None
    objective: float | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None
    bound: float | None = None


@dataclass(frozen=True, kw_only=True)
class SolveOptions:
    """How to solve, and when to stop.

    Attributes:
        solver: highs or scip; None lets the program decide.
        deadline: The reading of `time.monotonic` at which to stop, if any.
        gap: The relative gap at which an integer or nonlinear program counts as solved.
        iterations: The most iterations of a method that iterates; None for its default.
        log: Whether the solver's own output goes to standard error.
        is_careful: Whether to go without presolve and with tighter tolerances, as a check on an earlier solve.
    """

    solver: str | None = None
    deadline: float | None = None
    gap: float = GAP
    iterations: int | None = None
    log: bool = False
    is_careful: bool = False


def relative_gap(objective: float, bound: float) -> float:
    """Return the gap as results report it."""
    return abs(objective - bound) / max(abs(objective), SMALLEST_OBJECTIVE)


def linear_program(
    cost: Floats, matrix: Any, bounds: tuple[Floats, Floats], row_bounds: tuple[Floats, Floats]
) -> SparseProgram:
    """Return the continuous program that minimises `cost`. Each pair of bounds is the lower and the upper ones."""
    return SparseProgram(
        maximize=False,
        constant=0.0,
        cost=cost,
        types=np.full(len(cost), "C"),
        lower=bounds[0],
        upper=bounds[1],
        initial=np.full(len(cost), np.nan),
        matrix=matrix.tocsc(),
        row_lower=row_bounds[0],
        row_upper=row_bounds[1],
        quadratic=np.empty((0, 3), np.int64),
        quadratic_values=np.empty(0),
    )


def objective_scale(program: SparseProgram) -> float:
    """Return a power of two that lifts small costs above the solver's absolute tolerances.

    A cost times a small probability can look like 0 to a solver, which then stops early and calls the point optimal.
    """
    sizes = program.cost_sizes
    if not len(sizes):
        return 1.0
    # The scaled objective must stay below the solver's infinity wherever the bounds say that a column can go.
    bounds = np.abs([program.lower, program.upper])
    reach = np.where(bounds < SOLVER_INFINITY, bounds, 0).max(axis=0)
    largest_objective = max(abs(program.constant) + float(np.abs(program.cost) @ reach), float(sizes.max()))
    exponent = min(
        -math.log2(sizes.min()),
        math.log2(_LARGEST_COST) - math.log2(sizes.max()),
        math.log2(_LARGEST_OBJECTIVE) - math.log2(largest_objective),
        1000,
    )
    return 2.0 ** max(math.floor(exponent), 0)
