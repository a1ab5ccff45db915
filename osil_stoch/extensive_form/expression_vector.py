"""Vectors of expressions in the columns of a program."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from osil_stoch.model.arrays import Floats, Groups, Ints, distinct, joined, offsets
from osil_stoch.model.core import NONE
from osil_stoch.model.expressions.evaluation import evaluate
from osil_stoch.model.expressions.formulas import Formula, scaled


@dataclass(frozen=True, eq=False)
class ExpressionVector:
    """`count` expressions. `terms` are as in `Core.terms`, with the expression's position for the row, and add up."""

    count: int
    terms: Ints
    values: Floats
    formulas: Sequence[tuple[int, Formula]] = ()

    @classmethod
    def of(cls, count: int, first: Any = NONE, second: Any = NONE, values: Any = 1.0) -> ExpressionVector:
        """One term each: a constant, a column, or a product of two."""
        terms = np.stack(np.broadcast_arrays(np.arange(count), first, second), axis=1).astype(np.int64)
        return cls(count, terms, np.broadcast_to(values, count).astype(np.float64))

    @classmethod
    def stacked(cls, parts: Sequence[ExpressionVector]) -> ExpressionVector:
        """One after the other."""
        starts = offsets(np.array([part.count for part in parts], np.int64)).tolist()
        pairs = list(zip(parts, starts, strict=False))
        return cls(
            starts[-1],
            np.concatenate(
                [np.empty((0, 3), np.int64), *(part.terms + np.array([start, 0, 0]) for part, start in pairs)]
            ),
            joined((part.values for part in parts), np.float64),
            [(start + item, formula) for part, start in pairs for item, formula in part.formulas],
        )

    @cached_property
    def _by_item(self) -> Groups:
        return Groups(self.terms[:, 0], self.count)

    def combined(self, count: int, targets: Ints, sources: Ints, factors: Any = 1.0) -> ExpressionVector:
        """`count` new expressions: each of `sources`, times its factor, is added to its target."""
        factors = np.broadcast_to(factors, len(sources))
        pair, term = self._by_item.members(sources)
        terms = self.terms[term]
        terms[:, 0] = targets[pair]
        by_item = defaultdict(list)
        for item, formula in self.formulas:
            by_item[item].append(formula)
        uses = zip(targets.tolist(), sources.tolist(), factors.tolist(), strict=True) if by_item else ()
        formulas = [
            (target, scaled(each, factor)) for target, source, factor in uses for each in by_item.get(source, ())
        ]
        return ExpressionVector(count, terms, self.values[term] * factors[pair], formulas)

    def __getitem__(self, chosen: Ints) -> ExpressionVector:
        return self.combined(len(chosen), np.arange(len(chosen)), chosen)

    def by_group(self, groups: Ints, count: int) -> ExpressionVector:
        """The sum of each group."""
        return self.combined(count, groups, np.arange(self.count))

    def weighted(self, weights: Any) -> ExpressionVector:
        """One expression: the weighted sum of all."""
        return self.combined(1, np.zeros(self.count, np.int64), np.arange(self.count), weights)

    def __mul__(self, factors: Any) -> ExpressionVector:
        return self.combined(self.count, np.arange(self.count), np.arange(self.count), factors)

    def __add__(self, other: ExpressionVector | Floats | float) -> ExpressionVector:
        other = other if isinstance(other, ExpressionVector) else ExpressionVector.of(self.count, values=other)
        terms, values = np.concatenate([self.terms, other.terms]), np.concatenate([self.values, other.values])
        return ExpressionVector(self.count, terms, values, [*self.formulas, *other.formulas])

    def __neg__(self) -> ExpressionVector:
        return self * -1.0

    def __sub__(self, other: ExpressionVector | Floats | float) -> ExpressionVector:
        return self + -other

    @property
    def constants(self) -> Floats:
        is_constant = self.terms[:, 1] == NONE
        return np.bincount(self.terms[is_constant, 0], self.values[is_constant], self.count).astype(np.float64)

    def differ_by_constants(self) -> bool:
        """Whether all expressions are the same but for their constants."""
        varying = (self.terms[:, 1] != NONE) & (self.values != 0)
        rows = np.column_stack([self.terms[varying, 1:], np.unique(self.values[varying], return_inverse=True)[1]])
        same_terms = (np.bincount(distinct(rows)[1]) == self.count).all() and len(
            distinct(self.terms[varying])[0]
        ) == len(rows)
        by_item: list[list[Any]] = [[] for _ in range(self.count)]
        for item, formula in self.formulas:
            by_item[item].append([step[:4] for step in formula])
        return bool(same_terms) and all(each == by_item[0] for each in by_item)

    def at(self, point: Floats) -> Floats:
        """The value of each expression."""
        item, first, second = self.terms.T
        padded = np.append(point, 1.0)
        totals = np.bincount(item, self.values * padded[first] * padded[second], self.count).astype(np.float64)
        for position, formula in self.formulas:
            totals[position] += evaluate(formula, {"variable": point})
        return totals
