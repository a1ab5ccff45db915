"""Vectors of expressions in the columns of a program, with the arithmetic that reformulations are written in.

A vector usually has one expression for each node of a stage, so that `body - upper` states a row at all those nodes.
Each operation works on the terms of the whole vector at once, in numpy.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from osil_stoch.model.arrays import Floats, Groups, Ints, distinct, joined, offsets
from osil_stoch.model.core import NONE, TermColumn
from osil_stoch.model.expressions.evaluation import evaluate
from osil_stoch.model.expressions.formulas import Formula, scaled


@dataclass(frozen=True, eq=False)
class ExpressionVector:
    """Expressions that are each a sum of constants, linear terms, quadratic terms and formulas.

    Attributes:
        count: The number of expressions.
        terms: Of shape (terms, 3): see `TermColumn`. ROW is the position of the term's expression in the vector. The
            terms are in no order, and equal ones add up.
        values: The coefficient of each term.
        formulas: Pairs of an expression's position and a formula that is added to it.
    """

    count: int
    terms: Ints
    values: Floats
    formulas: Sequence[tuple[int, Formula]] = ()

    @classmethod
    def monomials(cls, count: int, first: Any = NONE, second: Any = NONE, values: Any = 1.0) -> ExpressionVector:
        """Return the expressions values[i] * x[first[i]] * x[second[i]]. A single number serves all of them."""
        terms = np.stack(np.broadcast_arrays(np.arange(count), first, second), axis=1).astype(np.int64)
        return cls(count, terms, np.broadcast_to(values, count).astype(np.float64))

    @classmethod
    def stacked(cls, parts: Sequence[ExpressionVector]) -> ExpressionVector:
        """Return the expressions of all parts, one part after the other."""
        *starts, count = offsets(np.array([part.count for part in parts], np.int64)).tolist()
        terms = [np.empty((0, 3), np.int64)]
        formulas = []
        for part, start in zip(parts, starts, strict=True):
            moved = part.terms.copy()
            moved[:, TermColumn.ROW] += start
            terms.append(moved)
            formulas += [(start + position, formula) for position, formula in part.formulas]
        values = joined((part.values for part in parts), np.float64)
        return cls(count, np.concatenate(terms), values, formulas)

    @property
    def columns(self) -> Ints:
        """The column that each expression is. Only a vector of plain columns, as `add_columns` returns, has this."""
        return self.terms[:, TermColumn.FIRST]

    @cached_property
    def _terms_by_expression(self) -> Groups:
        return Groups(self.terms[:, TermColumn.ROW], self.count)

    def _combined_formulas(self, targets: Ints, sources: Ints, factors: Floats) -> list[tuple[int, Formula]]:
        if not self.formulas:
            return []
        formulas_of = defaultdict(list)
        for position, formula in self.formulas:
            formulas_of[position].append(formula)
        combined = []
        for target, source, factor in zip(targets.tolist(), sources.tolist(), factors.tolist(), strict=True):
            for formula in formulas_of.get(source, ()):
                combined.append((target, scaled(formula, factor)))
        return combined

    def combined(self, count: int, targets: Ints, sources: Ints, factors: Any = 1.0) -> ExpressionVector:
        """Return `count` linear combinations: for each k, result[targets[k]] gains factors[k] * self[sources[k]].

        That is the product of a sparse matrix with this vector. Selecting, summing and scaling are special cases.
        """
        factors = np.broadcast_to(factors, len(sources))
        entry, term = self._terms_by_expression.members(sources)  # For each new term, its k and the old term.
        terms = self.terms[term]
        terms[:, TermColumn.ROW] = targets[entry]
        values = self.values[term] * factors[entry]
        return ExpressionVector(count, terms, values, self._combined_formulas(targets, sources, factors))

    def __getitem__(self, chosen: Ints) -> ExpressionVector:
        """Return the expressions at the chosen positions, which may repeat."""
        return self.combined(len(chosen), np.arange(len(chosen)), chosen)

    def sum_by_group(self, groups: Ints, group_count: int) -> ExpressionVector:
        """Return the sum of each group. `groups` has the group of each expression."""
        return self.combined(group_count, groups, np.arange(self.count))

    def weighted_sum(self, weights: Any) -> ExpressionVector:
        """Return the weighted sum of all expressions, as a vector of one."""
        return self.combined(1, np.zeros(self.count, np.int64), np.arange(self.count), weights)

    def __mul__(self, factors: Any) -> ExpressionVector:
        """Return the expressions times one number, or each times its own."""
        positions = np.arange(self.count)
        return self.combined(self.count, positions, positions, factors)

    def __add__(self, other: ExpressionVector | Floats | float) -> ExpressionVector:
        if not isinstance(other, ExpressionVector):
            other = ExpressionVector.monomials(self.count, values=other)
        terms = np.concatenate([self.terms, other.terms])
        values = np.concatenate([self.values, other.values])
        return ExpressionVector(self.count, terms, values, [*self.formulas, *other.formulas])

    def __neg__(self) -> ExpressionVector:
        return self * -1.0

    def __sub__(self, other: ExpressionVector | Floats | float) -> ExpressionVector:
        return self + -other

    @property
    def constants(self) -> Floats:
        """The sum of each expression's constant terms."""
        is_constant = self.terms[:, TermColumn.FIRST] == NONE
        positions = self.terms[is_constant, TermColumn.ROW]
        return np.bincount(positions, self.values[is_constant], self.count).astype(np.float64)

    def _have_same_terms(self) -> bool:
        """Return whether every expression has every term that is not a constant, once and with the same coefficient."""
        has_variable = (self.terms[:, TermColumn.FIRST] != NONE) & (self.values != 0)
        terms = self.terms[has_variable]
        different_terms, _ = distinct(terms)
        if len(different_terms) < len(terms):
            return False
        # No expression repeats a term, so a term that occurs `count` times occurs in each expression.
        _, coefficient_ids = np.unique(self.values[has_variable], return_inverse=True)
        _, term_ids = distinct(np.column_stack([terms[:, TermColumn.FIRST :], coefficient_ids]))
        return bool((np.bincount(term_ids) == self.count).all())

    def _have_same_formulas(self) -> bool:
        """Return whether every expression has the same formulas, step by step."""
        spellings: list[list[Any]] = [[] for _ in range(self.count)]
        for position, formula in self.formulas:
            spellings[position].append([(step.operator, step.operands, step.idx, step.value) for step in formula])
        return all(spelling == spellings[0] for spelling in spellings)

    def differ_by_constants(self) -> bool:
        """Return whether all expressions are written alike but for their constants. False proves nothing."""
        return self._have_same_terms() and self._have_same_formulas()

    def at(self, point: Floats) -> Floats:
        """Return the value of each expression at a point."""
        positions, first, second = self.terms.T
        padded = np.append(point, 1.0)  # `NONE` is -1, so a missing variable reads as the factor 1.
        totals = np.bincount(positions, self.values * padded[first] * padded[second], self.count).astype(np.float64)
        for position, formula in self.formulas:
            totals[position] += evaluate(formula, {"variable": point})
        return totals
