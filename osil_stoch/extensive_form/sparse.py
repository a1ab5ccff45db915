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
from osil_stoch.model.core import NONE, TermColumn, cut_to_binary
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
    """A program in m rows and n columns x:

        optimise    constant + cost @ x + (quadratic terms and formulas of the row `OBJECTIVE`)
        subject to  row_lower[i] <= matrix[i] @ x + (quadratic terms and formulas of row i) <= row_upper[i]
                    lower <= x <= upper

    Attributes:
        maximize: Whether the objective is maximised.
        constant: The objective's constant.
        cost: The objective's linear coefficients, of shape (n,).
        types: The type of each column: C (continuous), B (binary), I (integer), D (semi-continuous) or J
            (semi-integer). A column of type D or J may also be 0, whatever its bounds.
        lower, upper: The bounds of the columns.
        initial: A starting value for each column, or NaN.
        matrix: A `scipy.sparse.csc_array` of shape (m, n), with no stored zeros.
        row_lower, row_upper: The bounds of the rows. A row has no constant.
        quadratic: The quadratic terms, of shape (terms, 3): see `QuadraticColumn`. Each stands once, and has
            FIRST <= SECOND.
        quadratic_values: The coefficient of each quadratic term.
        nonlinear: Pairs of a row and a formula that is added to it.
        indicators: The indicator constraints, of shape (indicators, 3): see `IndicatorColumn`. The rows say the same
            already, so a solver may ignore this.
        tolerance: Tells HiGHS that the rows must hold tightly, or that a rough optimum will do.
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
        """Whether it has neither quadratic terms nor formulas. It may have integer columns."""
        return not len(self.quadratic) and not self.nonlinear

    @property
    def has_nonlinear_objective(self) -> bool:
        """Whether the objective has a quadratic term or a formula."""
        if OBJECTIVE in self.quadratic[:, QuadraticColumn.ROW]:
            return True
        return any(row == OBJECTIVE for row, _ in self.nonlinear)

    @property
    def cost_sizes(self) -> Floats:
        """The absolute values of the objective's linear and quadratic coefficients that are not 0."""
        in_objective = self.quadratic[:, QuadraticColumn.ROW] == OBJECTIVE
        sizes = np.abs(np.append(self.cost, self.quadratic_values[in_objective]))
        return sizes[sizes > 0]

    def without_objective(self) -> SparseProgram:
        """Return the program that asks only for a feasible point."""
        in_rows = self.quadratic[:, QuadraticColumn.ROW] != OBJECTIVE
        return replace(
            self,
            constant=0.0,
            cost=np.zeros_like(self.cost),
            quadratic=self.quadratic[in_rows],
            quadratic_values=self.quadratic_values[in_rows],
            nonlinear=tuple((row, formula) for row, formula in self.nonlinear if row != OBJECTIVE),
        )

    @cached_property
    def is_integer(self) -> Flags:
        """For each column, whether it is binary, integer or semi-integer."""
        return np.isin(self.types, ("B", "I", "J"))

    @cached_property
    def may_be_zero(self) -> Flags:
        """For each column, whether it is semi-continuous or semi-integer, with bounds that exclude 0."""
        excludes_zero = (self.lower > 0) | (self.upper < 0)
        may_be_zero: Flags = np.isin(self.types, ("D", "J")) & excludes_zero
        return may_be_zero

    @property
    def is_continuous(self) -> bool:
        """Whether every column can take all values between its bounds, and no others."""
        return not (self.is_integer | self.may_be_zero).any()

    @property
    def hull(self) -> tuple[Floats, Floats]:
        """The lower and upper bounds of the columns, widened to include 0 for those that `may_be_zero`."""
        lower = np.where(self.may_be_zero, np.minimum(self.lower, 0), self.lower)
        upper = np.where(self.may_be_zero, np.maximum(self.upper, 0), self.upper)
        return lower, upper

    @property
    def is_nonlinear_row(self) -> Flags:
        """For each row, whether it has a quadratic term or a formula."""
        is_nonlinear = np.zeros(len(self.row_lower) + 1, bool)  # `OBJECTIVE` indexes the extra, last entry.
        is_nonlinear[self.quadratic[:, QuadraticColumn.ROW]] = True
        is_nonlinear[[row for row, _ in self.nonlinear]] = True
        return is_nonlinear[:OBJECTIVE]

    def nonlinear_parts(self, translate: Translator) -> dict[int, list[Any]]:
        """Return the quadratic terms and formulas of each row, as expressions of `translate`'s library."""
        parts = defaultdict(list)
        variables = translate.variables
        for (row, first, second), value in zip(self.quadratic.tolist(), self.quadratic_values.tolist(), strict=True):
            parts[row].append(value * variables[first] * variables[second])
        for row, formula in self.nonlinear:
            checkpoint()
            parts[row].append(translate(formula))
        return parts

    def row_values(self, values: Floats) -> Floats:
        """Return the value of each row at a point, and then that of the objective, which `OBJECTIVE` indexes."""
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


def _merged_products(terms: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Return the different quadratic terms among `terms`, and their summed coefficients. x y and y x are one term."""
    is_quadratic = (terms[:, TermColumn.SECOND] != NONE) & (values != 0)
    products = terms[is_quadratic]
    products[:, TermColumn.FIRST :].sort(axis=1)
    merged, position = distinct(products)
    return merged, np.bincount(position, values[is_quadratic], len(merged)).astype(np.float64)


def assemble(
    terms: Ints,
    values: Floats,
    row_lower: Floats,
    row_upper: Floats,
    *,
    types: NDArray[np.str_],
    lower: Floats,
    upper: Floats,
    **other_fields: Any,
) -> SparseProgram:
    """Return the program that has these terms. Equal terms add up, and the constant of a row moves into its bounds.

    `terms` has the shape (terms, 3): see `TermColumn`. `values` are their coefficients. All other arguments are the
    fields of `SparseProgram` with the same names.
    """
    from scipy.sparse import csc_array

    row_count = len(row_lower)
    column_count = len(types)
    rows, first, second = terms.T

    is_constant = first == NONE
    constants = np.bincount(rows[is_constant] + 1, values[is_constant], row_count + 1)  # The objective's comes first.
    row_constants = constants[1:]

    is_linear = ~is_constant & (second == NONE)
    in_cost = is_linear & (rows == OBJECTIVE)
    cost = np.bincount(first[in_cost], values[in_cost], column_count).astype(np.float64)
    in_matrix = is_linear & (rows != OBJECTIVE)
    matrix = csc_array((values[in_matrix], (rows[in_matrix], first[in_matrix])), shape=(row_count, column_count))
    matrix.eliminate_zeros()

    quadratic, quadratic_values = _merged_products(terms, values)
    lower, upper = bounds_by_type(types, lower, upper)
    return SparseProgram(
        constant=float(constants[0]),
        cost=cost,
        types=types,
        lower=lower,
        upper=upper,
        matrix=matrix,
        row_lower=row_lower - row_constants,
        row_upper=row_upper - row_constants,
        quadratic=quadratic,
        quadratic_values=quadratic_values,
        **other_fields,
    )
