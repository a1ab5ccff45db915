"""Locations: the addresses of the numbers in a program that an event can change.

A bound, a weight, a coefficient and a number in an expression all get an address of four integers, which
`LocationColumn` explains. So the changes of a whole tree are one array of locations and one of values, whatever they
change. Throughout the package such an array is called `where` or `locations`, and one of its rows a `location`.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np

from osil_stoch.findings.finding import quoted
from osil_stoch.model.arrays import Flags, Floats, Ints, find
from osil_stoch.model.core import NONE, Core, TermColumn


class Kind(IntEnum):
    """What kind of number a location holds. The order matters: first a variable's numbers, and then the others."""

    VARIABLE_LOWER = 0
    VARIABLE_UPPER = 1
    VARIABLE_INITIAL = 2
    ROW_LOWER = 3
    ROW_UPPER = 4
    WEIGHT = 5  # Of an objective.
    NUMBER = 6  # In a nonlinear expression, with an id.
    TERM = 7  # The coefficient of a constant, linear or quadratic term.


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
"""For each `Kind`, the number where the file gives none."""

# For each `Kind`, the infinity that means "no bound". The kinds that are no bounds have NaN, which equals nothing.
_NO_BOUND = np.array([-np.inf, np.inf, np.nan, -np.inf, np.inf, np.nan, np.nan, np.nan])

_WORDS = {
    Kind.VARIABLE_LOWER: "lower bound",
    Kind.VARIABLE_UPPER: "upper bound",
    Kind.VARIABLE_INITIAL: "starting value",
    Kind.ROW_LOWER: "lower bound",
    Kind.ROW_UPPER: "upper bound",
    Kind.WEIGHT: "weight",
}


def locations(kind: Any, row: Any = 0, first: Any = NONE, second: Any = NONE) -> Ints:
    """Return an array of locations from its columns, each of which is an array or one number for all."""
    columns = np.broadcast_arrays(kind, row, first, second)
    return np.stack(columns, axis=-1).astype(np.int64).reshape(-1, len(LocationColumn))


def names_variable(where: Ints) -> Flags:
    """Return whether the column FIRST of each location is a variable."""
    kinds = where[:, LocationColumn.KIND]
    is_term_in_variables = (kinds == Kind.TERM) & (where[:, LocationColumn.FIRST] != NONE)
    found: Flags = (kinds <= Kind.VARIABLE_INITIAL) | is_term_in_variables
    return found


def names_row(where: Ints) -> Flags:
    """Return whether the column ROW of each location is a row or an objective."""
    kinds = where[:, LocationColumn.KIND]
    found: Flags = (kinds >= Kind.ROW_LOWER) & (kinds != Kind.NUMBER)
    return found


def is_possible(kinds: Ints, values: Floats) -> Flags:
    """Return whether each value can stand at a location of its kind.

    NaN never can. A bound may be infinite in the direction that means no bound, and a starting value or a number in an
    expression in either direction.
    """
    may_be_infinite = (kinds == Kind.NUMBER) | (kinds == Kind.VARIABLE_INITIAL)
    found: Flags = np.isfinite(values) | (values == _NO_BOUND[kinds]) | (may_be_infinite & np.isinf(values))
    return found


def _arrays_by_kind(core: Core) -> dict[Kind, Floats]:
    """Return the core's array for each kind but terms, which have to be searched for."""
    return {
        Kind.VARIABLE_LOWER: core.variable_lower,
        Kind.VARIABLE_UPPER: core.variable_upper,
        Kind.VARIABLE_INITIAL: core.variable_initial,
        Kind.ROW_LOWER: core.row_lower,
        Kind.ROW_UPPER: core.row_upper,
        Kind.WEIGHT: core.objective_weight,
        Kind.NUMBER: core.number_values,
    }


def core_values(core: Core, where: Ints) -> Floats:
    """Return the core's number at each location, which is 0 for a term that the core lacks."""
    kinds = where[:, LocationColumn.KIND]
    rows = where[:, LocationColumn.ROW]
    row_or_objective = np.where(rows < 0, ~rows, rows)
    positions = np.where(names_row(where), row_or_objective, where[:, LocationColumn.FIRST])

    values = np.zeros(len(where))
    for kind, numbers in _arrays_by_kind(core).items():
        of_kind = kinds == kind
        values[of_kind] = numbers[positions[of_kind]]

    terms = np.flatnonzero(kinds == Kind.TERM)
    core_positions = find(core.terms, where[terms, LocationColumn.ROW :])
    in_core = core_positions >= 0
    values[terms[in_core]] = core.term_values[core_positions[in_core]]
    return values


def not_at_default(core: Core) -> Ints:
    """Return the locations of all terms, and of the bounds, starting values and weights that are not the default."""
    found = [locations(Kind.TERM, *core.terms.T)]
    for kind, numbers in _arrays_by_kind(core).items():
        if kind == Kind.NUMBER:
            continue
        differing = np.flatnonzero(~np.isnan(numbers) & (numbers != DEFAULTS[kind]))
        if kind <= Kind.VARIABLE_INITIAL:
            found.append(locations(kind, first=differing))
        elif kind == Kind.WEIGHT:
            found.append(locations(kind, row=~differing))
        else:
            found.append(locations(kind, row=differing))
    return np.concatenate(found)


def canonical(core: Core, where: Ints) -> Ints:
    """Return `where` with each quadratic term spelled so that a change to x y meets a core that says y x.

    A term stays if the core has it as written. It is mirrored if the core has only its mirror image. If the core has
    neither, its variables are put in ascending order.
    """
    quadratic = np.flatnonzero(where[:, LocationColumn.SECOND] != NONE)
    if not len(quadratic):
        return where
    core_terms = core.terms[core.terms[:, TermColumn.SECOND] != NONE]
    terms = where[quadratic, LocationColumn.ROW :]
    mirrored = terms[:, [TermColumn.ROW, TermColumn.SECOND, TermColumn.FIRST]]

    core_has_term = find(core_terms, terms) >= 0
    core_has_mirrored = find(core_terms, mirrored) >= 0
    is_descending = terms[:, TermColumn.FIRST] > terms[:, TermColumn.SECOND]
    to_mirror = ~core_has_term & (core_has_mirrored | is_descending)
    result = where.copy()
    result[quadratic[to_mirror], LocationColumn.ROW :] = mirrored[to_mirror]
    return result


def kind_name(location: Ints) -> str:
    """Return the public name of a location's kind, which tells the four kinds of term apart."""
    kind, row, first, second = location.tolist()
    if kind != Kind.TERM:
        return Kind(kind).name.lower()
    if first == NONE:
        return "constant"
    if second != NONE:
        return "quadratic"
    return "coefficient" if row >= 0 else "cost"


def describe(core: Core, location: Ints) -> str:
    """Return the words for a location in a message, such as `the upper bound of row 2 "land"`."""
    kind, row, first, second = location.tolist()
    variable = core.variables.describe
    if kind == Kind.NUMBER:
        return f"the number {quoted(core.number_ids[first])}"
    if kind <= Kind.VARIABLE_INITIAL:
        return f"the {_WORDS[kind]} of {variable(first)}"
    if kind != Kind.TERM:
        return f"the {_WORDS[kind]} of {core.describe_row(row)}"
    if first == NONE:
        return f"the constant of {core.describe_row(row)}"
    if second != NONE:
        return f"the term in {variable(first)} and {variable(second)} of {core.describe_row(row)}"
    return f"the {kind_name(location)} of {variable(first)} in {core.describe_row(row)}"
