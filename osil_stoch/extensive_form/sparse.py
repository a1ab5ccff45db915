"""One deterministic program in arrays: the single view that every solver and writer reads."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from osil_stoch.findings.clock import checkpoint
from osil_stoch.model.arrays import Flags, Floats, Ints, distinct
from osil_stoch.model.core import NONE, cut_to_binary
from osil_stoch.model.expressions.evaluation import evaluate
from osil_stoch.model.expressions.formulas import Formula
from osil_stoch.model.expressions.translation import Translator

OBJECTIVE = -1
"""The row number that stands for the objective."""

NO_ROW = -1
"""In `IndicatorColumn.ROW`: the indicator constraint is written with a big-M, so no row holds its product."""


class QuadraticColumn(IntEnum):
    """The columns of `SparseProgram.quadratic`. Each line is a term x[FIRST] * x[SECOND] of the row ROW."""

    ROW = 0
    FIRST = 1
    SECOND = 2


class IndicatorColumn(IntEnum):
    """The columns of `SparseProgram.indicators`. Each line says: if x[BINARY] is 1, then x[SLACK] is 0.

    ROW is the row that says so as x[BINARY] * x[SLACK] <= 0, or `NO_ROW` if a big-M row says it.
    """

    BINARY = 0
    SLACK = 1
    ROW = 2


@dataclass(frozen=True, eq=False)
class SparseProgram:
    """`quadratic` has rows (row, first, second) with first <= second, each once. Row `OBJECTIVE` is the objective.

    `indicators` repeats what some rows say, as (binary, slack, row): where the binary is 1 the slack is 0. The row is
    -1 if that is said linearly. `tolerance` tells HiGHS that the rows must hold tightly, or that a rough optimum
    will do.
    """

    maximize: bool
    constant: float
    cost: Floats
    types: NDArray[np.str_]
    lower: Floats
    upper: Floats
    initial: Floats
    matrix: Any
    row_lower: Floats
    row_upper: Floats
    quadratic: Ints
    quadratic_values: Floats
    nonlinear: tuple[tuple[int, Formula], ...] = ()
    indicators: Ints = field(default_factory=lambda: np.empty((0, 3), np.int64))
    tolerance: Literal["usual", "tight", "rough"] = "usual"

    @property
    def is_linear(self) -> bool:
        return not len(self.quadratic) and not self.nonlinear

    @property
    def has_nonlinear_objective(self) -> bool:
        return OBJECTIVE in self.quadratic[:, 0] or any(row == OBJECTIVE for row, _ in self.nonlinear)

    @property
    def cost_sizes(self) -> Floats:
        """The absolute values of the objective's linear and quadratic coefficients that are not 0."""
        sizes = np.abs(np.append(self.cost, self.quadratic_values[self.quadratic[:, 0] == OBJECTIVE]))
        return sizes[sizes > 0]

    def without_objective(self) -> SparseProgram:
        """Return the program that asks only for a feasible point."""
        of_rows = self.quadratic[:, 0] != OBJECTIVE
        return replace(
            self,
            constant=0.0,
            cost=np.zeros_like(self.cost),
            quadratic=self.quadratic[of_rows],
            quadratic_values=self.quadratic_values[of_rows],
            nonlinear=tuple((row, formula) for row, formula in self.nonlinear if row != OBJECTIVE),
        )

    @cached_property
    def is_integer(self) -> Flags:
        return np.isin(self.types, ("B", "I", "J"))

    @cached_property
    def may_be_zero(self) -> Flags:
        """The semi-continuous and semi-integer columns whose bounds exclude 0."""
        found: Flags = np.isin(self.types, ("D", "J")) & ((self.lower > 0) | (self.upper < 0))
        return found

    @property
    def is_continuous(self) -> bool:
        return not (self.is_integer | self.may_be_zero).any()

    @property
    def hull(self) -> tuple[Floats, Floats]:
        """The bounds of the columns, widened to 0 where that is allowed besides."""
        return (
            np.where(self.may_be_zero, np.minimum(self.lower, 0), self.lower),
            np.where(self.may_be_zero, np.maximum(self.upper, 0), self.upper),
        )

    @property
    def is_nonlinear_row(self) -> Flags:
        """For each row, whether it has a quadratic term or an expression."""
        curved = np.zeros(len(self.row_lower) + 1, bool)
        curved[[*self.quadratic[:, 0].tolist(), *(row for row, _ in self.nonlinear)]] = True
        return curved[:OBJECTIVE]

    def nonlinear_parts(self, translate: Translator) -> dict[int, list[Any]]:
        """By row, its quadratic terms and its expressions, as those of another library."""
        parts, variables = defaultdict(list), translate.variables
        for (row, first, second), value in zip(self.quadratic.tolist(), self.quadratic_values.tolist(), strict=True):
            parts[row].append(value * variables[first] * variables[second])
        for row, formula in self.nonlinear:
            checkpoint()
            parts[row].append(translate(formula))
        return parts

    def row_values(self, values: Floats) -> Floats:
        """The value of each row at a point, and last that of the objective."""
        totals: Floats = np.append(self.matrix @ values, self.constant + self.cost @ values)
        rows, first, second = self.quadratic.T
        np.add.at(totals, rows, self.quadratic_values * values[first] * values[second])
        for row, formula in self.nonlinear:
            totals[row] += evaluate(formula, {"variable": values})
        return totals


def bounds_by_type(types: NDArray[np.str_], lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the bounds in effect: a binary lies in 0..1, and a semi-continuous column with crossed bounds is 0."""
    lower, upper = cut_to_binary(lower, upper, types == "B")
    is_zero = ((types == "D") | (types == "J")) & (lower > upper)
    return np.where(is_zero, 0.0, lower), np.where(is_zero, 0.0, upper)


def assemble(terms: Ints, values: Floats, row_lower: Floats, row_upper: Floats, **rest: Any) -> SparseProgram:
    """A program from terms as in `Core.terms`, which add up. The constants of rows move into their bounds."""
    from scipy.sparse import csc_array

    rows, first, second = terms.T
    shape = len(row_lower), len(rest["types"])
    is_constant, is_quadratic = first == NONE, (second != NONE) & (values != 0)
    is_linear = ~is_constant & (second == NONE)
    constants = np.bincount(rows[is_constant] + 1, values[is_constant], shape[0] + 1)
    is_cost, in_matrix = is_linear & (rows == OBJECTIVE), is_linear & (rows != OBJECTIVE)
    matrix = csc_array((values[in_matrix], (rows[in_matrix], first[in_matrix])), shape=shape)
    matrix.eliminate_zeros()
    products = terms[is_quadratic]
    products[:, 1:].sort(axis=1)
    quadratic, position = distinct(products)
    rest["lower"], rest["upper"] = bounds_by_type(rest["types"], rest["lower"], rest["upper"])
    return SparseProgram(
        constant=float(constants[0]),
        cost=np.bincount(first[is_cost], values[is_cost], shape[1]).astype(np.float64),
        matrix=matrix,
        row_lower=row_lower - constants[1:],
        row_upper=row_upper - constants[1:],
        quadratic=quadratic,
        quadratic_values=np.bincount(position, values[is_quadratic], len(quadratic)).astype(np.float64),
        **rest,
    )
