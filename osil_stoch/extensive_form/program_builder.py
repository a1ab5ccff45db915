"""A program to which reformulations add columns, rows and conditions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osil_stoch.extensive_form.bound_propagation import BoundPropagator, by_intervals, of_products
from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram, assemble
from osil_stoch.model.arrays import Floats, Ints, joined
from osil_stoch.model.core import NONE


@dataclass(frozen=True)
class Label:
    """What some helper columns or rows are for, and the node of each; -1 for none."""

    text: str
    nodes: Ints

    def __getitem__(self, chosen: Ints) -> Label:
        return Label(self.text, self.nodes[chosen])

    def called(self, role: str) -> Label:
        return Label(f"{self.text}.{role}", self.nodes)

    @property
    def overall(self) -> Label:
        return Label(self.text, np.array([-1]))


@dataclass(eq=False)
class ProgramBuilder:
    """It starts with the copies of the variables and the `rows` of all nodes. Helpers come after those.

    `unbounded` gains a column, and a side, whenever a proof fails for want of that bound. `products` counts the
    conditions that are not linear for that reason.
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
    unbounded: list[tuple[int, str]] = field(default_factory=list)
    products: int = 0
    _columns: list[tuple[Any, Floats, Floats]] = field(default_factory=list)
    _rows: list[tuple[ExpressionVector, Floats, Floats]] = field(default_factory=list)
    _indicators: list[Ints] = field(default_factory=list)

    def add_columns(self, label: Label, lower: Any = 0.0, upper: Any = np.inf, kind: str = "C") -> ExpressionVector:
        count, first = len(label.nodes), len(self.types) + sum(len(each[1]) for each in self._columns)
        self.column_labels.append(label)
        self._columns.append((np.full(count, kind), np.broadcast_to(lower, count), np.broadcast_to(upper, count)))
        return ExpressionVector.of(count, first + np.arange(count))

    def add_binaries(self, label: Label) -> ExpressionVector:
        return self.add_columns(label, 0.0, 1.0, "B")

    def add_rows(self, label: Label, sums: ExpressionVector, lower: Any = -np.inf, upper: Any = np.inf) -> Ints:
        first = self.rows.count + sum(each[0].count for each in self._rows)
        self.row_labels.append(label)
        self._rows.append((sums, np.broadcast_to(lower, sums.count), np.broadcast_to(upper, sums.count)))
        return first + np.arange(sums.count)

    def as_columns(self, label: Label, sums: ExpressionVector) -> ExpressionVector:
        """A column that equals each of `sums`."""
        columns = self.add_columns(label, -self.most(-sums), self.most(sums))
        self.add_rows(label, sums - columns, 0, 0)
        return columns

    @cached_property
    def _prover(self) -> BoundPropagator:
        return BoundPropagator(replace(self, objective=[], _columns=[], _rows=[], _indicators=[]).program())

    def most(self, sums: ExpressionVector) -> Floats:
        """A proved upper bound on each of `sums`; infinite where there is none, or the expression has a formula."""
        from scipy.sparse import csr_array

        own = len(self.types)
        lower, upper = (
            joined([self._prover.bounds[side], *(each[side + 1] for each in self._columns)]) for side in (0, 1)
        )
        item, first, second = sums.terms.T
        is_linear = (first != NONE) & (second == NONE)
        matrix = csr_array(
            (sums.values[is_linear], (item[is_linear], first[is_linear])), shape=(sums.count, len(lower))
        )
        matrix.eliminate_zeros()
        of_own, of_helpers = (
            by_intervals(matrix[:, :own], lower, upper),
            by_intervals(matrix[:, own:], lower[own:], upper[own:]),
        )
        of_helpers += of_products(sums, lower, upper)
        of_helpers[[each for each, _ in sums.formulas]] = np.inf
        lacking = np.flatnonzero(np.isinf(of_own) & np.isfinite(of_helpers))
        of_own[lacking] = self._prover.upper_bounds_by_lp(matrix[lacking][:, :own])
        for row in lacking[np.isinf(of_own[lacking])][:1]:
            self.unbounded += list(self._open_sides(matrix[[row]][:, :own], lower, upper))[:1]
        return of_own + of_helpers + sums.constants

    @staticmethod
    def _open_sides(row: Any, lower: Floats, upper: Floats) -> Iterator[tuple[int, str]]:
        for column, factor in zip(row.indices.tolist(), row.data.tolist(), strict=True):
            if np.isinf((upper if factor > 0 else lower)[column]):
                yield column, "ub" if factor > 0 else "lb"

    def require_if(self, label: Label, binaries: ExpressionVector, sums: ExpressionVector) -> None:
        """Where a binary column is 1, its expression is at most 0.

        The expression gets a slack, which the binary switches off: by a big-M if one is proved, or else by their
        product. SCIP takes the latter as an indicator constraint.
        """
        most = np.maximum(self.most(sums), 0)
        slacks = self.add_columns(label.called("slack"), 0.0, most)
        self.add_rows(label, sums - slacks, upper=0)
        pairs = np.column_stack([binaries.terms[:, 1], slacks.terms[:, 1], np.full(sums.count, -1)])
        bounded, unbounded = np.flatnonzero(np.isfinite(most)), np.flatnonzero(np.isinf(most))
        self.add_rows(
            label[bounded].called("switch"), slacks[bounded] + binaries[bounded] * most[bounded], upper=most[bounded]
        )
        products = ExpressionVector.of(len(unbounded), *pairs[unbounded, :2].T)
        pairs[unbounded, 2] = self.add_rows(label[unbounded].called("switch"), products, upper=0)
        self._indicators.append(pairs)
        self.products += len(unbounded)

    def program(self) -> SparseProgram:
        rows = [self.rows, *(each[0] for each in self._rows)]
        objective = ExpressionVector.stacked(self.objective)
        whole = ExpressionVector.stacked(rows) if self._rows else self.rows
        costs = objective.terms.copy()
        costs[:, 0] = OBJECTIVE
        helpers = sum(len(each[1]) for each in self._columns)
        return assemble(
            np.concatenate([whole.terms, costs]),
            np.concatenate([whole.values, objective.values]),
            row_lower=joined([self.row_lower, *(each[1] for each in self._rows)]),
            row_upper=joined([self.row_upper, *(each[2] for each in self._rows)]),
            maximize=self.maximize,
            types=np.concatenate([self.types, *(each[0] for each in self._columns)]),
            lower=joined([self.lower, *(each[1] for each in self._columns)]),
            upper=joined([self.upper, *(each[2] for each in self._columns)]),
            initial=np.append(self.initial, np.full(helpers, np.nan)),
            nonlinear=(*whole.formulas, *((OBJECTIVE, formula) for _, formula in objective.formulas)),
            indicators=np.concatenate([np.empty((0, 3), np.int64), *self._indicators]),
        )
