"""Lays a program out in periods, so that only right-hand sides, coefficients and costs are random.

Those are what every reader of SMPS takes. Whatever else is random is said exactly with a further row or column.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram, assemble
from osil_stoch.findings.refusals import CANNOT_HOLD
from osil_stoch.findings.rules import Refusal
from osil_stoch.model.arrays import Floats, Ints, find
from osil_stoch.model.core import NONE, cut_to_binary
from osil_stoch.model.locations import Kind, describe
from osil_stoch.trees.representation import TreeRepresentation


def cannot_hold(element: Any, what: str, remedy: str = "write OSiL, or expand the program to MPS") -> Refusal:
    return Refusal(CANNOT_HOLD(element, f"SMPS cannot hold {what}", remedy))


@dataclass
class Row:
    """A row that has a random right-hand side has 0 for it here."""

    name: str
    period: int
    lower: float
    upper: float

    @property
    def is_free(self) -> bool:
        return self.lower == -np.inf and self.upper == np.inf


@dataclass
class Column:
    name: str
    period: int
    lower: float
    upper: float
    type: str = "C"


class Layout:
    """Rows and columns keep their numbers, and further ones follow.

    An item is a random number of SMPS: (row, column), with `NONE` for the right-hand side. Its value is its entry of
    `constants` plus its row of `factors` times the values at the form's locations.
    `are_equal` says whether two locations always have one value. `soft` rows cannot be split.
    """

    def __init__(self, form: TreeRepresentation, are_equal: Callable[[int, int], bool], soft: Collection[int]) -> None:
        from scipy.sparse import csr_array

        self._form, staging, core = form, form.staging, form.staging.core
        self.shift = int(staging.decides_first and form.element is not None)
        self.periods = staging.count + self.shift
        self._known = (np.maximum(form.last_changed, staging.stages_of(form.locations)) + self.shift).tolist()
        self._weights = core.objective_weight * core.objective_sign
        is_binary = core.variable_types == "B"
        self._limits = cut_to_binary(-np.inf, np.inf, is_binary)
        bounds = cut_to_binary(core.variable_lower, core.variable_upper, is_binary)
        names = core.variables.labels(np.arange(len(core.variables))), core.rows.labels(np.arange(len(core.rows)))
        columns = staging.variable_block, *bounds, core.variable_types
        self.columns = list(map(Column, names[0], *(each.tolist() for each in columns)))
        rows = staging.row_block, core.row_lower, core.row_upper
        self.rows = list(map(Row, names[1], *(each.tolist() for each in rows)))
        self._constants: dict[tuple[int, int], float] = defaultdict(float)
        self._factors: list[tuple[tuple[int, int], int, float]] = []
        self._added: list[tuple[int, int, float]] = []
        self._twins: dict[int, int] = {}
        self._terms, self._values = self._fixed_terms()
        self._place(are_equal, soft)
        position = {item: at for at, item in enumerate(self._constants)}
        self.items, self.constants = list(position), np.array(list(self._constants.values()))
        item, location, factor = np.array([(position[a], b, c) for a, b, c in self._factors]).reshape(-1, 3).T
        self.factors = csr_array((factor, (item.astype(int), location.astype(int))), (len(position), len(self._known)))

    def _fixed_terms(self) -> tuple[Ints, Floats]:
        """The terms that no event changes, with all objectives as one."""
        core, where = self._form.staging.core, self._form.locations
        is_fixed = find(where[where[:, 0] == Kind.TERM, 1:], core.terms) < 0
        terms, values = core.terms[is_fixed], core.term_values[is_fixed]
        of_objective = terms[:, 0] < 0
        values[of_objective] *= self._weights[~terms[of_objective, 0]]
        terms[of_objective, 0] = OBJECTIVE
        return terms, values

    def _random(self, row: int, column: int, location: int | None, factor: float = 1.0) -> None:
        """Add `factor` times the value at a location to an item; without a location, `factor` itself."""
        self._constants[row, column] += factor if location is None else 0.0
        if location is not None and factor:
            self._factors.append(((row, column), location, factor))

    def _add_row(self, name: str, period: int, lower: float, upper: float, entries: dict[int, float]) -> int:
        self._added += [(len(self.rows), column, value) for column, value in entries.items()]
        self.rows.append(Row(name, period, lower, upper))
        return len(self.rows) - 1

    def _payer(self, variable: int, period: int) -> int:
        """The column for a cost that is known in `period`: a copy of a variable that is decided earlier."""
        if variable != NONE and self.columns[variable].period >= period:
            return variable
        if variable == NONE:
            self.columns.append(Column("constant", period, 1.0, 1.0))
        else:
            name = f"{self.columns[variable].name}.later"
            self._add_row(name, period, 0.0, 0.0, {variable: 1.0, len(self.columns): -1.0})
            self.columns.append(Column(name, period, -np.inf, np.inf))
        return len(self.columns) - 1

    def _bound(self, variable: int, location: int, is_lower: bool) -> None:
        column = self.columns[variable]
        if column.type in "DJ":
            raise cannot_hold(self._form.element, f"a random bound of the semi-continuous variable {column.name}")
        side, bounds = ("lower", (0.0, np.inf)) if is_lower else ("upper", (-np.inf, 0.0))
        setattr(column, side, float(self._limits[not is_lower][variable]))
        row = self._add_row(f"{column.name}.{side}", self._known[location], *bounds, {variable: 1.0})
        self._random(row, NONE, location)

    def _sides(self, number: int, at: dict[int, int], is_equality: bool, is_soft: bool) -> None:
        """`at` has the locations of the row's bounds and constant, by their kind."""
        row = self.rows[number]
        sides = [
            (at.get(kind), fixed, bounds)
            for kind, fixed, bounds in (
                (Kind.ROW_LOWER, row.lower, (0.0, 0.0 if is_equality else np.inf)),
                (Kind.ROW_UPPER, row.upper, (-np.inf, 0.0)),
            )
            if kind in at or np.isfinite(fixed)
        ][: 1 if is_equality else 2]
        numbers = [number]
        if len(sides) == 2:
            if is_soft:
                raise cannot_hold(self._form.element, f"the soft row {row.name} with two bounds, which are random")
            self._twins[number] = self._add_row(f"{row.name}.upper", row.period, 0, 0, {})
            numbers.append(self._twins[number])
        for each, (location, fixed, bounds) in zip(numbers, sides, strict=False):
            self.rows[each].lower, self.rows[each].upper = bounds
            self._random(each, NONE, location, fixed if location is None else 1.0)
            if Kind.TERM in at:
                self._random(each, NONE, at[Kind.TERM], -1.0)

    def _place(self, are_equal: Callable[[int, int], bool], soft: Collection[int]) -> None:
        form, sides, entries = self._form, defaultdict[int, dict[int, int]](dict), list[tuple[int, int, int]]()
        for location, (kind, row, first, second) in enumerate(form.locations.tolist()):
            if kind in (Kind.WEIGHT, Kind.NUMBER) or second != NONE:
                raise cannot_hold(
                    form.element, f"that {describe(form.staging.core, form.locations[location])} is random"
                )
            if kind in (Kind.VARIABLE_LOWER, Kind.VARIABLE_UPPER):
                self._bound(first, location, kind == Kind.VARIABLE_LOWER)
            elif row < 0:
                self._random(OBJECTIVE, self._payer(first, self._known[location]), location, self._weights[~row])
            elif kind != Kind.VARIABLE_INITIAL:
                self.rows[row].period = max(self.rows[row].period, self._known[location])
                if first == NONE:
                    sides[row][kind] = location
                else:
                    entries.append((row, first, location))
        for row, at in sides.items():
            bounds = [at[kind] for kind in (Kind.ROW_LOWER, Kind.ROW_UPPER) if kind in at]
            is_fixed_equality = not bounds and self.rows[row].lower == self.rows[row].upper
            self._sides(row, at, are_equal(*bounds) if len(bounds) == 2 else is_fixed_equality, row in soft)
        for row, column, location in (each for each in entries if not self.rows[each[0]].is_free):
            for each in dict.fromkeys((row, self._twins.get(row, row))):
                self._random(each, column, location)
        self._mirror_negative_columns()
        self._gather_terms()

    def _mirror_negative_columns(self) -> None:
        """Make each semi-continuous column below 0, which solvers misread, the negative of a new one in its period."""
        for variable, column in enumerate(list(self.columns)):
            if column.type in "DJ" and column.lower <= column.upper < 0:
                name = f"{column.name}.negated"
                self._add_row(name, column.period, 0.0, 0.0, {variable: 1.0, len(self.columns): 1.0})
                self.columns.append(Column(name, column.period, -column.upper, -column.lower, column.type))
                column.upper = 0.0
                column.type = "I" if column.type == "J" else "C"

    def _gather_terms(self) -> None:
        """Give split rows their terms, and move each fixed term that belongs to an item into that item."""
        split = np.isin(self._terms[:, 0], list(self._twins))
        twins, added = self._terms[split], np.array(self._added).reshape(-1, 3)
        twins[:, 0] = [self._twins[row] for row in twins[:, 0].tolist()]
        terms = np.concatenate([self._terms, twins, np.insert(added[:, :2].astype(np.int64), 2, NONE, axis=1)])
        values = np.concatenate([self._values, self._values[split], added[:, 2]])
        item = find(np.array([(*each, NONE) for each in self._constants], np.int64).reshape(-1, 3), terms)
        for (row, column, _), value in zip(terms[item >= 0].tolist(), values[item >= 0].tolist(), strict=True):
            self._random(row, column, None, -value if column == NONE else value)
        self._terms, self._values = terms[item < 0], values[item < 0]

    def complete(self, values: Floats) -> None:
        """Free each row whose right-hand side is infinite at these `values` of the items.

        A time file names the first row and column of each period, so an empty one then gets some that do nothing.
        """
        for row, _ in (self.items[each] for each in np.flatnonzero(np.isinf(values))):
            self.rows[row].lower, self.rows[row].upper = -np.inf, np.inf
        for period in sorted(set(range(self.periods)) - {each.period for each in self.columns}):
            self.columns.append(Column(f"none{period + 1}", period, 0.0, 0.0))
        for period in sorted(set(range(self.periods)) - {each.period for each in self.rows if not each.is_free}):
            self.rows.append(Row(f"none{period + 1}", period, 0.0, np.inf))

    def periods_of_items(self) -> Ints:
        """-1 for an item of a free row, which has no effect."""
        owners = (self.columns[column] if row == OBJECTIVE else self.rows[row] for row, column in self.items)
        return np.array([-1 if isinstance(each, Row) and each.is_free else each.period for each in owners], np.int64)

    def at(self, values: Floats) -> Floats:
        """The items, for each row of values at the locations."""
        items: Floats = (self.factors @ values.T).T + self.constants
        return items

    def core(self, values: Floats) -> tuple[SparseProgram, Ints, Ints]:
        """The program with these values of the items, sorted by period, and the number of each row and column in it."""
        rows = np.argsort([2 * each.period + each.is_free for each in self.rows], kind="stable")
        columns = np.argsort([each.period for each in self.columns], kind="stable")
        items = np.array([(*each, NONE) for each in self.items], np.int64).reshape(-1, 3)
        terms, is_side = np.concatenate([self._terms, items]), items[:, 1] == NONE
        row_place, column_place = (np.append(np.argsort(order), NONE) for order in (rows, columns))
        terms = np.column_stack([row_place[terms[:, 0]], column_place[terms[:, 1:]]])
        row_bounds = np.array([(each.lower, each.upper) for each in self.rows])
        program = assemble(
            terms,
            np.concatenate([self._values, np.where(np.isinf(values), 0, np.where(is_side, -values, values))]),
            *row_bounds[rows].T,
            maximize=self._form.staging.core.maximize,
            types=np.array([each.type for each in self.columns])[columns],
            lower=np.array([each.lower for each in self.columns])[columns],
            upper=np.array([each.upper for each in self.columns])[columns],
            initial=np.full(len(columns), np.nan),
        )
        return program, rows, columns
