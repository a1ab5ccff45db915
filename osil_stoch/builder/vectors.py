"""How an expression, or a vector of them, is held. `Vector` is the internal interface of `Expression`.

Each entry of a vector is a sum of terms and of nonlinear formulas:

    sum(coefficient * x[first] * x[second] * xi[symbol])  +  sum(formula(x, xi))

Any of a term's three factors may be absent. So the terms cover all that OSiL's linear and quadratic sections hold,
with fixed or random coefficients, and arithmetic on them is done in numpy. Only what leaves this form, such as a cubic
term or log(x), becomes a formula, at the price of a Python loop over the entries.

Like terms are not collected here. They are added up once, when the document is assembled. This module has
the linear operations on one vector; arithmetic.py has those on two, and the nonlinear ones.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from osil_stoch.builder.data import numbers
from osil_stoch.builder.formulas import FormulaFields, times
from osil_stoch.builder.labels import UNLABELLED, Labels, row_labels
from osil_stoch.builder.pairing import NO_PAIRINGS, Pairings, matching_order, merged, pairings_between
from osil_stoch.builder.pandas_support import is_pandas
from osil_stoch.builder.scope import Scope
from osil_stoch.model.arrays import Floats, Groups, Ints
from osil_stoch.model.core import NONE


class Column(IntEnum):
    """The columns of `Vector.terms`. A term of the entry ENTRY is x[FIRST] * x[SECOND] * xi[SYMBOL].

    `NONE` stands for a factor that the term lacks. FIRST >= SECOND, so a linear term has no SECOND.
    """

    ENTRY = 0
    FIRST = 1
    SECOND = 2
    SYMBOL = 3


_VARIABLES = slice(Column.FIRST, Column.SECOND + 1)
_NONLINEAR_DEGREE = 3
"""The degree that is reported for anything beyond quadratic."""


@dataclass(frozen=True, eq=False)
class Vector:
    """One expression, or a vector of them. It is never changed.

    Attributes:
        scope: The variables and symbols of the builder that it belongs to.
        size: The number of entries, or None for one expression, which is held as entry 0.
        terms: The factors of each term, with the shape (terms, 4); see `Column`.
        coefficients: The number in front of each term.
        nonlinear: Pairs of an entry and a formula that is added to it.
        is_risk: Whether it contains a CVaR. That means something only in expectation, so it can only be added and
            scaled.
        labels: What is known about the entries, for pairing them with those of another vector.
        pairings: The labels that its vectors have met so far; see pairing.py.
    """

    scope: Scope
    size: int | None
    terms: Ints
    coefficients: Floats
    nonlinear: tuple[tuple[int, FormulaFields], ...] = ()
    is_risk: bool = False
    labels: Labels = UNLABELLED
    pairings: Pairings = field(default_factory=lambda: NO_PAIRINGS)

    @classmethod
    def of_single_terms(
        cls, scope: Scope, size: int | None, *, coefficients: Any = 1.0, variables: Any = NONE, symbols: Any = NONE
    ) -> Vector:
        """Return a vector with one term in each entry. Each keyword is one value for all entries, or one for each."""
        count = 1 if size is None else size
        terms = np.full((count, len(Column)), NONE, np.int64)
        terms[:, Column.ENTRY] = np.arange(count)
        terms[:, Column.FIRST] = variables
        terms[:, Column.SYMBOL] = symbols
        return cls(scope, size, terms, np.full(count, coefficients, np.float64))

    @classmethod
    def of_data(cls, scope: Scope, given: Any) -> Vector:
        """Return a number, or a list, an array or a series of them, as a vector whose `coefficients` they are."""
        values = numbers(given)
        if values.ndim > 1 or np.isinf(values).any():
            raise ValueError("expected a finite number or a vector of them; a matrix is multiplied with @")
        size = len(values) if values.ndim else None
        return cls.of_single_terms(scope, size, coefficients=values).labelled(row_labels(given))

    @property
    def is_scalar(self) -> bool:
        return self.size is None

    @property
    def count(self) -> int:
        """The number of entries, which is 1 for one expression."""
        return 1 if self.size is None else self.size

    @property
    def degree(self) -> int:
        """The highest degree in the variables: 0, 1, 2, or 3 for anything else."""
        if self.nonlinear:
            return _NONLINEAR_DEGREE
        variables_by_term = (self.terms[:, _VARIABLES] != NONE).sum(axis=1)
        return int(variables_by_term.max(initial=0))

    @cached_property
    def terms_by_entry(self) -> Groups:
        return Groups(self.terms[:, Column.ENTRY], self.count)

    def stages(self) -> Ints:
        """Return for each entry the first stage in which all of it is known."""
        stages = np.zeros(self.count, np.int64)
        for column, stage_by_factor in (
            (Column.FIRST, self.scope.variable_stages),
            (Column.SECOND, self.scope.variable_stages),
            (Column.SYMBOL, self.scope.symbol_stages),
        ):
            terms = self.terms[self.terms[:, column] != NONE]
            term_stages = np.frombuffer(stage_by_factor, np.int64)[terms[:, column]]
            np.maximum.at(stages, terms[:, Column.ENTRY], term_stages)
        for entry, formula in self.nonlinear:
            formula_stage = max(self.scope.last_variable_stage(formula), self.scope.last_symbol_stage(formula))
            stages[entry] = max(stages[entry], formula_stage)
        return stages

    def refuse_risk(self) -> None:
        """Raise if the vector contains a CVaR, before an operation that would destroy its meaning."""
        if self.is_risk:
            raise ValueError("a CVaR can only be scaled and added into the objective; bound it with cvar(at_most=)")

    # Linear operations on one vector

    def labelled(self, labels: Labels) -> Vector:
        """Return this vector with other labels. One expression has none."""
        if self.is_scalar or labels is self.labels:
            return self
        return replace(self, labels=labels)

    def combination(self, size: int | None, targets: Ints, origins: Ints, factors: Floats) -> Vector:
        """Return A @ self, without labels, for the sparse matrix with A[targets[k], origins[k]] = factors[k].

        Every other linear operation here is a case of this one.
        """
        nonzeros, chosen = self.terms_by_entry.members(origins)
        terms = self.terms[chosen]
        terms[:, Column.ENTRY] = targets[nonzeros]
        coefficients = self.coefficients[chosen] * factors[nonzeros]

        nonlinear = []
        if self.nonlinear:
            nonzeros_by_origin = Groups(origins, self.count)
            for entry, formula in self.nonlinear:
                _, uses = nonzeros_by_origin.members(np.array([entry]))
                nonlinear += [(int(targets[use]), times(float(factors[use]), formula)) for use in uses if factors[use]]
        return Vector(self.scope, size, terms, coefficients, tuple(nonlinear), self.is_risk, pairings=self.pairings)

    def taken(self, positions: Ints) -> Vector:
        """Return the entries at `positions`, without labels. A position of no dimensions gives one expression."""
        if positions.ndim > 1:
            raise ValueError("an expression is one value or a vector, so an index has one dimension")
        size = len(positions) if positions.ndim else None
        return self.combination(size, np.arange(positions.size), positions.ravel(), np.ones(positions.size))

    def repeated(self, count: int) -> Vector:
        """Return one expression as a vector of `count` equal entries."""
        return self.taken(np.zeros(count, np.int64))

    def reordered(self, order: Ints) -> Vector:
        """Return the entries in the order that a match of labels has found."""
        return self.taken(order).labelled(self.labels.reordered(order))

    def selected(self, index: Any) -> Vector:
        """Return the entries that the user chose with a slice, positions or a mask."""
        index_labels = row_labels(index)
        is_mask = is_pandas(index, "Series") and np.asarray(index).dtype == bool
        vector = self
        if is_mask:
            vector, order = self._met(index_labels)
            if order is not None:
                index = np.asarray(index)[order]
        positions = np.asarray(np.arange(self.count)[index])
        labels = self.labels.selected(positions.ravel())
        if not is_mask:
            # A series of positions is a column of a frame, whose other columns go with the chosen entries.
            labels = labels.joined(index_labels)
        return vector.taken(positions).labelled(labels)

    def scaled(self, factors: Floats) -> Vector:
        """Return each entry times its own factor."""
        entries = np.arange(self.count)
        return self.combination(self.size, entries, entries, factors).labelled(self.labels)

    def negated(self) -> Vector:
        return self.scaled(np.full(self.count, -1.0))

    def summed(self) -> Vector:
        """Return the sum of the entries."""
        return self.combination(None, np.zeros(self.count, np.int64), np.arange(self.count), np.ones(self.count))

    def transformed(self, matrix: Any, rows: Labels = UNLABELLED, columns: Labels = UNLABELLED) -> Vector:
        """Return `matrix` @ self, for a dense or a sparse matrix whose axes have these labels."""
        from scipy.sparse import coo_array

        vector, order = self._met(columns)
        matrix = coo_array(matrix if order is None else matrix[:, order])
        if matrix.shape[1] != self.size or not np.isfinite(matrix.data).all():
            operand = "one expression" if self.is_scalar else f"{self.size} entries"
            raise ValueError(
                "expected a vector, and a finite matrix with a column for each of its entries, "
                f"not {operand} and a matrix of shape {matrix.shape}"
            )
        product = vector.combination(matrix.shape[0], matrix.row, matrix.col.astype(np.int64), matrix.data)
        return product.labelled(rows.as_source())

    def _met(self, labels: Labels) -> tuple[Vector, Ints | None]:
        """Pair this vector with data. Return it with that on record, and the order into which to put the data."""
        order = matching_order(self.labels, labels)
        ordered_labels = labels if order is None else labels.reordered(order)
        pairings = merged(self.pairings, pairings_between(self.labels, ordered_labels))
        if pairings is self.pairings:
            return self, order
        return replace(self, pairings=pairings), order
