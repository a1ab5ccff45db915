"""The numbers of a program that an event can change.

An array of locations has the four columns (kind, row, first, second). A term uses the last three as `Core.terms` does.
The bound of a row and the weight of an objective use `row`. A variable's numbers, and one with an id, use `first`.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np

from osil_stoch.findings.finding import quoted
from osil_stoch.model.arrays import Flags, Floats, Ints, find
from osil_stoch.model.core import NONE, Core


class Kind(IntEnum):
    VARIABLE_LOWER = 0
    VARIABLE_UPPER = 1
    VARIABLE_INITIAL = 2
    ROW_LOWER = 3
    ROW_UPPER = 4
    WEIGHT = 5
    NUMBER = 6
    TERM = 7


class LocationColumn(IntEnum):
    """The columns of an array of locations, of shape (locations, 4). Use it as `where[:, LocationColumn.KIND]`.

    KIND is a `Kind`, and decides what the other columns hold:

        KIND          ROW                FIRST                        SECOND
        VARIABLE_*    0                  the variable                 NONE
        ROW_*         the constraint     NONE                         NONE
        WEIGHT        ~objective         NONE                         NONE
        NUMBER        0                  index in `Core.number_ids`   NONE
        TERM          as in `TermColumn`, so that `where[:, LocationColumn.ROW :]` is an array of terms
    """

    KIND = 0
    ROW = 1
    FIRST = 2
    SECOND = 3


DEFAULTS = np.array([0.0, np.inf, np.nan, -np.inf, np.inf, 1.0, 0.0, 0.0])
"""The number of each kind where the file gives none."""


def locations(kind: Any, row: Any = 0, first: Any = NONE, second: Any = NONE) -> Ints:
    return np.stack(np.broadcast_arrays(kind, row, first, second), axis=-1).astype(np.int64).reshape(-1, 4)


def names_variable(where: Ints) -> Flags:
    """Whether `first` is a variable."""
    found: Flags = (where[:, 0] <= Kind.VARIABLE_INITIAL) | ((where[:, 0] == Kind.TERM) & (where[:, 2] != NONE))
    return found


def names_row(where: Ints) -> Flags:
    """Whether `row` is a row or an objective."""
    found: Flags = (where[:, 0] >= Kind.ROW_LOWER) & (where[:, 0] != Kind.NUMBER)
    return found


def is_possible(kinds: Ints, values: Floats) -> Flags:
    """Whether each value can stand at a location of its kind. A bound is infinite only where that means no bound."""
    is_free = (kinds == Kind.NUMBER) | (kinds == Kind.VARIABLE_INITIAL)
    no_bound = np.array([-np.inf, np.inf, 0, -np.inf, np.inf, 0, 0, 0])[kinds]
    found: Flags = np.isfinite(values) | (values == no_bound) | (is_free & ~np.isnan(values))
    return found


def _plain_numbers(core: Core) -> list[Floats]:
    """The core's numbers of each kind but terms."""
    of_variables = [core.variable_lower, core.variable_upper, core.variable_initial]
    return [*of_variables, core.row_lower, core.row_upper, core.objective_weight, core.number_values]


def core_values(core: Core, where: Ints) -> Floats:
    """The core's number at each location; 0 for a term that it lacks."""
    kind, row = where[:, 0], where[:, 1]
    values, position = np.zeros(len(where)), np.where(names_row(where), np.where(row < 0, ~row, row), where[:, 2])
    for each, numbers in enumerate(_plain_numbers(core)):
        values[kind == each] = numbers[position[kind == each]]
    terms = np.flatnonzero(kind == Kind.TERM)
    held = find(core.terms, where[terms, 1:])
    values[terms[held >= 0]] = core.term_values[held[held >= 0]]
    return values


def not_at_default(core: Core) -> Ints:
    """The locations, but numbers in expressions, at which the core does not have the default."""
    found = [locations(Kind.TERM, *core.terms.T)]
    for kind, numbers in enumerate(_plain_numbers(core)[: Kind.NUMBER]):
        differs = np.flatnonzero(~np.isnan(numbers) & (numbers != DEFAULTS[kind]))
        of_row = locations(kind, ~differs if kind == Kind.WEIGHT else differs)
        found.append(of_row if kind >= Kind.ROW_LOWER else locations(kind, first=differs))
    return np.concatenate(found)


def canonical(core: Core, where: Ints) -> Ints:
    """Each quadratic term with its variables in the core's order, or else in ascending order."""
    quadratic = np.flatnonzero(where[:, 3] != NONE)
    if not len(quadratic):
        return where
    terms, held = where[quadratic, 1:], core.terms[core.terms[:, 2] != NONE]
    mirrored = terms[:, [0, 2, 1]]
    turn = (find(held, terms) < 0) & ((find(held, mirrored) >= 0) | (terms[:, 1] > terms[:, 2]))
    where = where.copy()
    where[quadratic[turn], 1:] = mirrored[turn]
    return where


def kind_name(location: Ints) -> str:
    """The public name of a location's kind, which tells the terms apart."""
    kind, row, first, second = location.tolist()
    if kind != Kind.TERM:
        return Kind(kind).name.lower()
    return "constant" if first == NONE else "quadratic" if second != NONE else "coefficient" if row >= 0 else "cost"


def describe(core: Core, location: Ints) -> str:
    """A location in words."""
    _, row, first, second = location.tolist()
    name, variable = kind_name(location), core.variables.describe
    word = {"lower": "lower bound", "upper": "upper bound", "initial": "starting value"}.get(
        name.partition("_")[2], name
    )
    if name == "number":
        return f"the number {quoted(core.number_ids[first])}"
    if name.startswith("variable"):
        return f"the {word} of {variable(first)}"
    if name == "quadratic":
        return f"the term in {variable(first)} and {variable(second)} of {core.describe_row(row)}"
    if first == NONE:
        return f"the {word} of {core.describe_row(row)}"
    return f"the {word} of {variable(first)} in {core.describe_row(row)}"
