"""A program under construction, to which the reformulations add auxiliary columns and rows.

The builder also answers the one question that they ask of the program: how large can this expression be?
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osil_stoch.extensive_form.bound_propagation import BoundPropagator, linear_upper_bounds, quadratic_upper_bounds
from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.names import Label
from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram, assemble
from osil_stoch.model.arrays import Floats, Ints, joined
from osil_stoch.model.core import NONE, TermColumn


class MissingBound(NamedTuple):
    """A bound of a column, for want of which an expression has no proved upper bound."""

    column: int
    side: Literal["lb", "ub"]


class _AuxiliaryColumns(NamedTuple):
    types: NDArray[np.str_]
    lower: Floats
    upper: Floats


class _AuxiliaryRows(NamedTuple):
    bodies: ExpressionVector
    lower: Floats
    upper: Floats


def _linear_part(expressions: ExpressionVector, column_count: int) -> Any:
    """Return the linear coefficients as a CSR matrix of shape (expressions, columns), with no stored zeros."""
    from scipy.sparse import csr_array

    positions, first, second = expressions.terms.T
    is_linear = (first != NONE) & (second == NONE)
    coordinates = (positions[is_linear], first[is_linear])
    matrix = csr_array((expressions.values[is_linear], coordinates), shape=(expressions.count, column_count))
    matrix.eliminate_zeros()
    return matrix


@dataclass(eq=False)
class ProgramBuilder:
    """A program that begins as the nodes' copies of the variables and rows. Auxiliary ones are numbered after those.

    Attributes:
        maximize: Whether the objective is maximised.
        types, lower, upper, initial: Of the copies of the variables.
        rows, row_lower, row_upper: The bodies and the bounds of the copies of the rows.
        objective: Vectors whose expressions all add up to the objective.
        column_labels, row_labels: The labels of the auxiliary columns and rows, in their order.
        indicators: Arrays of indicator constraints, of shape (indicators, 3): see `IndicatorColumn`.
        product_count: How many indicator constraints are written as products, for want of a big-M.
        missing_bounds: Gains an entry whenever `upper_bounds` fails for want of a variable's bound.
    """

    maximize: bool
    types: NDArray[np.str_]
    lower: Floats
    upper: Floats
    initial: Floats
    rows: ExpressionVector
    row_lower: Floats
    row_upper: Floats
    objective: list[ExpressionVector] = field(default_factory=list)
    column_labels: list[Label] = field(default_factory=list)
    row_labels: list[Label] = field(default_factory=list)
    indicators: list[Ints] = field(default_factory=list)
    product_count: int = 0
    missing_bounds: list[MissingBound] = field(default_factory=list)
    _auxiliary_columns: list[_AuxiliaryColumns] = field(default_factory=list)
    _auxiliary_rows: list[_AuxiliaryRows] = field(default_factory=list)

    @property
    def _auxiliary_column_count(self) -> int:
        return sum(len(added.types) for added in self._auxiliary_columns)

    def add_columns(self, label: Label, lower: Any = 0.0, upper: Any = np.inf, kind: str = "C") -> ExpressionVector:
        """Add a column for each node of `label`, and return them. A bound is one number, or one for each column."""
        count = label.count
        first = len(self.types) + self._auxiliary_column_count
        added = _AuxiliaryColumns(np.full(count, kind), np.broadcast_to(lower, count), np.broadcast_to(upper, count))
        self._auxiliary_columns.append(added)
        self.column_labels.append(label)
        return ExpressionVector.monomials(count, first + np.arange(count))

    def add_binaries(self, label: Label) -> ExpressionVector:
        """Add a binary column for each node of `label`, and return them."""
        return self.add_columns(label, lower=0.0, upper=1.0, kind="B")

    def add_rows(self, label: Label, bodies: ExpressionVector, lower: Any = -np.inf, upper: Any = np.inf) -> Ints:
        """Add the rows lower <= bodies <= upper, one for each node of `label`, and return their numbers."""
        count = bodies.count
        first = self.rows.count + sum(added.bodies.count for added in self._auxiliary_rows)
        added = _AuxiliaryRows(bodies, np.broadcast_to(lower, count), np.broadcast_to(upper, count))
        self._auxiliary_rows.append(added)
        self.row_labels.append(label)
        return first + np.arange(count)

    def add_columns_equal_to(self, label: Label, expressions: ExpressionVector) -> ExpressionVector:
        """Add a column that equals each expression and has its proved bounds, and return those columns."""
        lower = -self.upper_bounds(-expressions)
        upper = self.upper_bounds(expressions)
        columns = self.add_columns(label, lower, upper)
        self.add_rows(label, expressions - columns, lower=0, upper=0)
        return columns

    @cached_property
    def _propagator(self) -> BoundPropagator:
        """Knows only the copies of the variables and rows. The soft rows must be free before it is first used."""
        copies_only = replace(self, objective=[], indicators=[], _auxiliary_columns=[], _auxiliary_rows=[])
        return BoundPropagator(copies_only.program())

    def upper_bounds(self, expressions: ExpressionVector) -> Floats:
        """Return for each expression a number that it exceeds at no feasible point, or infinity if none is proved.

        An expression is cut into its linear terms in the copies of the variables, and the rest. The two parts are
        bounded apart, by the methods of `bound_propagation`. An expression with a formula gets no bound.
        """
        copy_count = len(self.types)
        copy_lower, copy_upper = self._propagator.bounds
        lower = joined([copy_lower, *(added.lower for added in self._auxiliary_columns)])
        upper = joined([copy_upper, *(added.upper for added in self._auxiliary_columns)])
        matrix = _linear_part(expressions, len(lower))

        of_rest = linear_upper_bounds(matrix[:, copy_count:], lower[copy_count:], upper[copy_count:])
        of_rest += quadratic_upper_bounds(expressions, lower, upper)
        of_rest[[position for position, _ in expressions.formulas]] = np.inf

        in_copies = matrix[:, :copy_count]
        of_copies = linear_upper_bounds(in_copies, copy_lower, copy_upper)
        needs_lp = np.flatnonzero(np.isinf(of_copies) & np.isfinite(of_rest))
        of_copies[needs_lp] = self._propagator.upper_bounds_by_lp(in_copies[needs_lp])
        unproved = needs_lp[np.isinf(of_copies[needs_lp])]
        if len(unproved):
            self._note_missing_bound(in_copies[[unproved[0]]])
        return of_copies + of_rest + expressions.constants

    def _note_missing_bound(self, coefficients: Any) -> None:
        """Record the first bound that a linear expression lacks. `coefficients` is a CSR matrix of one row."""
        lower, upper = self._propagator.bounds
        for column, coefficient in zip(coefficients.indices.tolist(), coefficients.data.tolist(), strict=True):
            needed_bound = upper[column] if coefficient > 0 else lower[column]
            if np.isinf(needed_bound):
                self.missing_bounds.append(MissingBound(column, "ub" if coefficient > 0 else "lb"))
                return

    def program(self) -> SparseProgram:
        """Return the program as it stands."""
        columns = self._auxiliary_columns
        rows = self._auxiliary_rows
        bodies = self.rows
        if rows:
            bodies = ExpressionVector.stacked([self.rows, *(added.bodies for added in rows)])
        objective = ExpressionVector.stacked(self.objective)
        objective_terms = objective.terms.copy()
        objective_terms[:, TermColumn.ROW] = OBJECTIVE
        objective_formulas = [(OBJECTIVE, formula) for _, formula in objective.formulas]
        return assemble(
            np.concatenate([bodies.terms, objective_terms]),
            np.concatenate([bodies.values, objective.values]),
            row_lower=joined([self.row_lower, *(added.lower for added in rows)]),
            row_upper=joined([self.row_upper, *(added.upper for added in rows)]),
            maximize=self.maximize,
            types=np.concatenate([self.types, *(added.types for added in columns)]),
            lower=joined([self.lower, *(added.lower for added in columns)]),
            upper=joined([self.upper, *(added.upper for added in columns)]),
            initial=np.append(self.initial, np.full(self._auxiliary_column_count, np.nan)),
            nonlinear=(*bodies.formulas, *objective_formulas),
            indicators=np.concatenate([np.empty((0, 3), np.int64), *self.indicators]),
        )
