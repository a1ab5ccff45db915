"""What the adapters share: their result, their refusals, their deadlines, and the form and scale of their input."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from osil_stoch.equivalent.sparse import OBJECTIVE, SparseProgram
from osil_stoch.findings.rules import Rule
from osil_stoch.model.arrays import Floats

Status = Literal["optimal", "infeasible", "unbounded", "limit"]
GAP = 1e-7
"""The relative gap at which an integer or nonlinear solution counts as optimal."""
SOLVER_INFINITY = 1e20
_LARGEST_COST = 1e8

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
    "The solver is missing or failed",
    "SCIP is an extra, which nonlinear programs need. A solver can also fail on badly scaled numbers, "
    "or run out of time in a replication.",
    wrong="pip install .",
    right='pip install ".[scip]"',
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`status` is None if the program is infeasible or unbounded, and the solver cannot say which.

    `objective` is the solver's own figure for `values`, in the user's units. So are `duals` and `reduced_costs`.
    """

    status: Status | None
    values: Floats | None = None
    objective: float | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None


def require_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not time_limit >= 0:
        raise ValueError(f"the time limit must be 0 seconds or more, not {time_limit}")


def deadline_after(time_limit: float | None) -> float | None:
    return None if time_limit is None else time.monotonic() + time_limit


def remaining(deadline: float | None) -> float | None:
    return None if deadline is None else max(deadline - time.monotonic(), 0)


def linear_program(
    cost: Floats, matrix: Any, bounds: tuple[Floats, Floats], row_bounds: tuple[Floats, Floats]
) -> SparseProgram:
    """A continuous program to minimise."""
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
    """A power of two that lifts small costs above the solver's absolute tolerances.

    A cost times a small probability can look like 0 to a solver, which then stops early and calls the point optimal.
    """
    costs = np.abs(np.concatenate([program.cost, program.quadratic_values[program.quadratic[:, 0] == OBJECTIVE]]))
    costs = costs[costs > 0]
    if not len(costs):
        return 1.0
    exponent = min(-math.log2(costs.min()), math.log2(_LARGEST_COST) - math.log2(costs.max()), 1000)
    return 2.0 ** max(math.floor(exponent), 0)
