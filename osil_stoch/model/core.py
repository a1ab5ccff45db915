"""The core of a document as arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

import osil_schema as schema
from osil_stoch.findings.finding import quoted
from osil_stoch.model.arrays import Flags, Floats, Ints, distinct, field, total
from osil_stoch.model.expressions.formulas import Compiler, Formula
from osil_stoch.model.vectors import triplets

NONE = -1
"""In place of a variable: a linear term has no second one, and a constant has neither."""


class TermColumn(IntEnum):
    """The columns of an array of terms, which has the shape (terms, 3). Use it as `terms[:, TermColumn.ROW]`.

    A term is a coefficient times x[FIRST] * x[SECOND]. `NONE` stands for a variable that the term lacks, so a linear
    term has no SECOND, and a constant has neither. ROW is the constraint, or `~k` for objective k.
    """

    ROW = 0
    FIRST = 1
    SECOND = 2


@dataclass(frozen=True, eq=False)
class Names:
    """What the file calls its variables, its rows or its objectives, and the idx by which it refers to each."""

    noun: str
    given: Sequence[str | None]
    indices: Ints

    def __len__(self) -> int:
        return len(self.indices)

    def describe(self, position: int) -> str:
        name = self.given[position]
        return f"{self.noun} {self.indices[position]}" + (f" {quoted(name)}" if name else "")

    def labels(self, positions: Ints) -> list[str]:
        """A different name for each of `positions`: the file's wherever it can be."""
        given = [self.given[position] for position in positions.tolist()]
        taken, used, labels = set(given), set(), []
        for name, index in zip(given, self.indices[positions].tolist(), strict=True):
            label = name or ""
            if not name or name in used:
                label = f"{name}#{index}" if name else f"{'x' if self.noun == 'variable' else 'r'}{index}"
                while label in taken:
                    label += "_"
                taken.add(label)
            used.add(label)
            labels.append(label)
        return labels


@dataclass(frozen=True, eq=False)
class Core:
    """One deterministic program.

    A row of `terms` is (row, first variable, second variable), with `NONE` for a variable that it lacks. So constants,
    linear and quadratic terms are all there, each once. Row `~k` is objective k, as -1, -2, ... are in the file.
    `objective_sign` is -1 for an objective whose direction is not that of `maximize`.
    """

    variables: Names
    variable_types: NDArray[np.str_]
    variable_lower: Floats
    variable_upper: Floats
    variable_initial: Floats
    rows: Names
    row_lower: Floats
    row_upper: Floats
    objectives: Names
    objective_weight: Floats
    objective_sign: Floats
    maximize: bool
    terms: Ints
    term_values: Floats
    nonlinear: tuple[tuple[int, Formula], ...]
    number_ids: tuple[str, ...]
    number_values: Floats

    def describe_row(self, row: int) -> str:
        return self.rows.describe(row) if row >= 0 else self.objectives.describe(~row)


def expanded(entries: schema.Columns[Any], name: str, dtype: Any) -> NDArray[Any]:
    """One field of a list, with `mult` expanded."""
    values = field(entries, name, dtype)
    return values if total(entries) == len(entries) else np.repeat(values, field(entries, "mult", np.int64))


def _terms(row: Any, first: Any, second: Any, values: Floats) -> tuple[Ints, Floats]:
    terms = np.empty((len(values), 3), np.int64)
    terms[:, 0], terms[:, 1], terms[:, 2] = row, first, second
    return terms, values


def _constants(rows: Ints, values: Floats) -> tuple[Ints, Floats]:
    return _terms(rows[values != 0], NONE, NONE, values[values != 0])


def _quadratic(listed: schema.Columns[schema.QuadraticTerm]) -> tuple[Ints, Floats]:
    terms, position = distinct(np.stack([field(listed, name, np.int64) for name in ("idx", "idx_one", "idx_two")], 1))
    return terms, np.bincount(position, field(listed, "coef", np.float64), len(terms)).astype(np.float64)


def cut_to_binary(lower: Floats | float, upper: Floats | float, is_binary: Flags | bool) -> tuple[Floats, Floats]:
    return np.where(is_binary, np.maximum(lower, 0), lower), np.where(is_binary, np.minimum(upper, 1), upper)


def build_core(data: schema.InstanceData, usable: Callable[[Any], bool], first_column: int) -> Core:
    """The core of `data`, without the terms of any section that is not `usable`.

    The variables of a node's own program are numbered from `first_column`, as its terms number them.
    """
    variables = data.variables.var if data.variables else schema.Columns(schema.Variable)
    rows = data.constraints.con if data.constraints else schema.Columns(schema.Constraint)
    objectives = [each for each in (data.objectives.obj if data.objectives else ()) for _ in range(each.mult)]
    maximize = bool(objectives) and objectives[0].max_or_min == "max"
    objective_rows = ~np.arange(len(objectives))

    parts = [
        _constants(np.arange(total(rows)), expanded(rows, "constant", np.float64)),
        _constants(objective_rows, np.array([each.constant for each in objectives], np.float64)),
    ]
    for position, objective in enumerate(objectives):
        if usable(objective.coef):
            costs = objective.coef
            parts.append(_terms(~position, field(costs, "idx", np.int64), NONE, field(costs, "value", np.float64)))
    if data.linear_constraint_coefficients and usable(data.linear_constraint_coefficients):
        row, column, values = triplets(data.linear_constraint_coefficients)
        parts.append(_terms(row, column, NONE, values))
    if data.quadratic_coefficients and usable(data.quadratic_coefficients):
        parts.append(_quadratic(data.quadratic_coefficients.q_term))

    compiler, expressions = Compiler(data.user_functions), data.nonlinear_expressions
    compiled = expressions and usable(expressions) and (not data.user_functions or usable(data.user_functions))
    nonlinear = tuple((each.idx, compiler(each)) for each in expressions.nl) if expressions and compiled else ()
    return Core(
        variables=Names(
            "variable", expanded(variables, "name", object).tolist(), first_column + np.arange(total(variables))
        ),
        variable_types=expanded(variables, "type", object).astype("U1"),
        variable_lower=expanded(variables, "lb", np.float64),
        variable_upper=expanded(variables, "ub", np.float64),
        variable_initial=expanded(variables, "init", np.float64),
        rows=Names("row", expanded(rows, "name", object).tolist(), np.arange(total(rows))),
        row_lower=expanded(rows, "lb", np.float64),
        row_upper=expanded(rows, "ub", np.float64),
        objectives=Names("objective", [each.name for each in objectives], objective_rows),
        objective_weight=np.array([each.weight for each in objectives], np.float64),
        objective_sign=np.array([1.0 if (each.max_or_min == "max") == maximize else -1.0 for each in objectives]),
        maximize=maximize,
        terms=np.concatenate([terms for terms, _ in parts]),
        term_values=np.concatenate([values for _, values in parts]),
        nonlinear=nonlinear,
        number_ids=tuple(each.id or "" for each in compiler.numbers),
        number_values=np.array([each.value or 0.0 for each in compiler.numbers], np.float64),
    )
