"""Changes the units of a program so that its numbers lie near 1, by the method of Curtis and Reid (1972).

Row i, or the objective, is multiplied by 2^r[i], and column j is measured in units of 2^s[j]. The exponents minimise
the sum of squares of the logarithms of the scaled numbers:

    log2 |a[i, j]| + r[i] + s[j]              for a coefficient or a cost
    log2 |q[i, j, k]| + r[i] + s[j] + s[k]    for a quadratic term
    log2 |b[i]| + r[i]                        for a bound of a row
    log2 |u[j]| - s[j]                        for a bound of a column

Integer and semi-continuous columns keep their units. The exponents are rounded, so scaling changes no digit.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.model.arrays import Floats, Ints
from osil_stoch.solvers.outcome import Outcome

ROUNDING_NOISE = 1e-14
"""A bound below this is taken for what rounding has left of 0, and says nothing about the units."""
# A large bound often stands for none, so bounds weigh little. They settle what the coefficients leave open.
_BOUND_WEIGHT = 0.2
_COST_WEIGHT = 0.5
_ITERATIONS = 100


@dataclass(frozen=True, eq=False)
class Scaling:
    """The factor of each row, the factor of the objective, and the unit of each column."""

    rows: Floats
    objective: float
    columns: Floats

    def apply(self, program: SparseProgram) -> SparseProgram:
        """Return the same program in the new units. It must have no nonlinear expressions."""
        from scipy.sparse import diags_array

        row, first, second = program.quadratic.T
        quadratic_factors = np.append(self.rows, self.objective)[row] * self.columns[first] * self.columns[second]
        return replace(
            program,
            constant=program.constant * self.objective,
            cost=program.cost * self.objective * self.columns,
            lower=program.lower / self.columns,
            upper=program.upper / self.columns,
            matrix=(diags_array(self.rows) @ program.matrix @ diags_array(self.columns)).tocsc(),
            row_lower=program.row_lower * self.rows,
            row_upper=program.row_upper * self.rows,
            quadratic_values=program.quadratic_values * quadratic_factors,
        )

    def undo(self, outcome: Outcome) -> Outcome:
        """Return the outcome of the scaled program in the original units."""

        def times(numbers: Any, factors: Floats | float) -> Any:
            return None if numbers is None else numbers * factors

        return Outcome(
            outcome.status,
            values=times(outcome.values, self.columns),
            objective=times(outcome.objective, 1 / self.objective),
            duals=times(outcome.duals, self.rows / self.objective),
            reduced_costs=times(outcome.reduced_costs, 1 / (self.columns * self.objective)),
            bound=times(outcome.bound, 1 / self.objective),
        )


def unscaled(program: SparseProgram) -> Scaling:
    return Scaling(np.ones(len(program.row_lower)), 1.0, np.ones(len(program.cost)))


class _Equations(NamedTuple):
    """For each of `numbers`: log2 |number| + `sign` * (the sum of its `unknowns`) = 0, with a `weight`."""

    numbers: Floats
    unknowns: list[Ints]
    weight: float = 1.0
    sign: float = 1.0


def _equations(program: SparseProgram) -> Iterator[_Equations]:
    """The unknowns are numbered: the rows, then the objective, then the columns."""
    objective = len(program.row_lower)
    columns = objective + 1 + np.arange(len(program.cost))
    entries = program.matrix.tocoo()
    yield _Equations(entries.data, [entries.row, columns[entries.col]])
    costly = np.flatnonzero(program.cost)
    yield _Equations(program.cost[costly], [np.full(len(costly), objective), columns[costly]], _COST_WEIGHT)
    present = program.quadratic_values != 0
    row, first, second = program.quadratic[present].T
    row = np.where(row == OBJECTIVE, objective, row)
    yield _Equations(program.quadratic_values[present], [row, columns[first], columns[second]])
    for bounds in (program.row_lower, program.row_upper):
        telling = np.flatnonzero(np.isfinite(bounds) & (np.abs(bounds) > ROUNDING_NOISE))
        yield _Equations(bounds[telling], [telling], _BOUND_WEIGHT)
    for bounds in (program.lower, program.upper):
        telling = np.flatnonzero(np.isfinite(bounds) & (np.abs(bounds) > ROUNDING_NOISE))
        yield _Equations(bounds[telling], [columns[telling]], _BOUND_WEIGHT, sign=-1.0)


def equilibration(program: SparseProgram) -> Scaling:
    """Return the scaling that brings the linear and quadratic numbers of `program` nearest to 1."""
    from scipy.sparse import coo_array, diags_array, vstack
    from scipy.sparse.linalg import lsqr

    row_count = len(program.row_lower)
    is_free = np.append(np.ones(row_count + 1, bool), ~(program.is_integer | program.may_be_zero))
    blocks = []
    targets = []
    for numbers, unknowns, weight, sign in _equations(program):
        equation = np.tile(np.arange(len(numbers)), len(unknowns))
        entries = (np.full(len(equation), weight * sign), (equation, np.concatenate(unknowns)))
        blocks.append(coo_array(entries, shape=(len(numbers), len(is_free))))
        targets.append(-weight * np.log2(np.abs(numbers)))
    system = vstack(blocks).tocsc()
    if not system.shape[0]:
        return unscaled(program)
    # Columns of equal norm make LSQR converge in few iterations.
    norms = np.sqrt(system.multiply(system).sum(axis=0))
    preconditioner = is_free / np.where(norms > 0, norms, 1)
    solution = lsqr(system @ diags_array(preconditioner), np.concatenate(targets), iter_lim=_ITERATIONS)[0]
    factors = 2.0 ** np.clip(np.round(solution * preconditioner), -200, 200)
    return Scaling(factors[:row_count], float(factors[row_count]), factors[row_count + 1 :])
