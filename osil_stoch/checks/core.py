"""Rules on the variables, rows, objectives and terms of one deterministic program."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import osil_schema as schema
from osil_stoch.binding.columns import store_of
from osil_stoch.binding.layout import layout_of
from osil_stoch.checks.context import Part, rule
from osil_stoch.checks.matrices import NO_SUCH_INDEX, TWICE, Matrix, infinite_fault, matrix_faults
from osil_stoch.findings.finding import quoted
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import Flags, Floats, field, offsets, repeats
from osil_stoch.model.core import cut_to_binary


def _objectives(part: Part) -> list[schema.Objective]:
    return part.data.objectives.obj if part.data.objectives else []


def _lists(part: Part) -> Iterator[tuple[str, schema.Columns[Any]]]:
    if part.data.variables:
        yield "variable", part.data.variables.var
    if part.data.constraints:
        yield "row", part.data.constraints.con


def index_faults(part: Part, entries: schema.Columns[Any], name: str, of_rows: bool = False) -> Iterator[Fault]:
    """Where the field `name` of a list names no variable or, with `of_rows`, neither a row nor an objective."""
    indices, step = field(entries, name, np.int64), "@" + layout_of(entries.model).scalars[name].tag
    for row in np.flatnonzero(part.rows_beyond(indices) if of_rows else part.columns.beyond(indices)).tolist():
        extent = part.row_extent(indices[row]) if of_rows else part.columns
        yield NO_SUCH_INDEX(entries, *extent.lacks(indices[row]), step=step, value=indices[row], row=row)


def finite_faults(entries: schema.Columns[Any], name: str, what: str) -> Iterator[Fault]:
    values, tag = field(entries, name, np.float64), layout_of(entries.model).scalars[name].tag
    for row in np.flatnonzero(np.isinf(values)).tolist():
        yield infinite_fault(what, values[row], at=entries, row=row, step=tag and "@" + tag)


def terms(part: Part) -> Iterator[Fault]:
    """Indices, repeats and infinities in every linear and quadratic term."""
    data = part.data
    for objective in _objectives(part):
        yield from index_faults(part, objective.coef, "idx")
        yield from finite_faults(objective.coef, "value", "a cost")
        for name in ("constant", "weight"):
            if np.isinf(value := getattr(objective, name)):
                yield infinite_fault(f"the {name} of an objective", value, at=objective, step="@" + name)
        indices = field(objective.coef, "idx", np.int64)
        for row, earlier in zip(*(each.tolist() for each in repeats(indices)), strict=True):
            if part.subject.clean(objective.coef, earlier):
                message, remedy = f"variable {indices[row]} has two costs", "keep one, with the value that you mean"
                yield TWICE(objective.coef, message, remedy, step="@idx", value=indices[row], row=row)
    if data.constraints:
        yield from finite_faults(data.constraints.con, "constant", "the constant of a row")
    if data.linear_constraint_coefficients:
        yield from matrix_faults(Matrix(part.subject, data.linear_constraint_coefficients, part.rows, part.columns))
    if data.quadratic_coefficients:
        listed = data.quadratic_coefficients.q_term
        yield from index_faults(part, listed, "idx", of_rows=True)
        yield from index_faults(part, listed, "idx_one")
        yield from index_faults(part, listed, "idx_two")
        yield from finite_faults(listed, "coef", "a quadratic coefficient")


def leaves_no_value(lower: Floats, upper: Floats, types: NDArray[Any]) -> Flags:
    """Return which pairs of bounds are wrong for their type of variable. A row counts as continuous."""
    lower, upper = cut_to_binary(lower, upper, types == "B")
    is_semicontinuous = (types == "D") | (types == "J")
    found: Flags = ((lower > upper) & ~is_semicontinuous) | (lower == np.inf) | (upper == -np.inf)
    return found


@rule("S108", "Bounds leave no value", wrong='ub="-100"', right='ub="100"')
def crossed_bounds(part: Part) -> Iterator[Fault]:
    """A lower bound is at most its upper bound, and is not `INF`. A variable's lower bound is 0 unless one is written,
    even under a negative upper bound. A binary variable's bounds are first cut to 0..1. The finite bounds of a
    semi-continuous or semi-integer variable may cross, which leaves it the value 0."""
    for noun, entries in _lists(part):
        lower, upper = field(entries, "lb", np.float64), field(entries, "ub", np.float64)
        has_types = noun == "variable" and "type" in store_of(entries).columns
        types = field(entries, "type", object) if has_types else np.array(["C"])
        crossed = np.flatnonzero(leaves_no_value(lower, upper, types))
        positions = offsets(field(entries, "mult", np.int64)) if len(crossed) else crossed
        for row in crossed.tolist():
            message = f"{part.describe(noun, positions[row])} has lb {spell(lower[row])} and ub {spell(upper[row])}"
            by_default = "lb" not in entries[row].model_fields_set and noun == "variable"
            remedy = 'lb is 0 by default: write lb="-INF" for none' if by_default else "correct the bound that is wrong"
            name, value = ("@ub", upper[row]) if by_default else ("@lb", lower[row])
            yield Fault(entries, message + ", which leave it no value", remedy, name, float(value), row)


@rule("S109", "A name is used twice", wrong='<var name="order"/>', right='<var name="rush"/>', severity="warning")
def repeated_names(part: Part) -> Iterator[Fault]:
    """The program is clear, since everything is referred to by index. In results each later variable or row of a name
    gets `#` and its index added. An entry with a `mult` repeats its name on purpose, and gets no warning."""
    for noun, entries in _lists(part):
        seen: set[str] = set()
        names = entries.column("name")
        for row, name in enumerate(names) if len(set(names)) < len(names) else ():
            if name and name in seen:
                yield Fault(entries, f"another {noun} is called {quoted(name)} too", "rename one", "@name", name, row)
            seen.add(name)


@rule(
    "S110",
    "Several objectives have no weights",
    wrong='<objectives numberOfObjectives="2"><obj numberOfObjCoef="0"/>',
    right="<objectives>",
    severity="warning",
)
def unweighted_objectives(part: Part) -> Iterator[Fault]:
    """Objectives are summed by `weight`, 1 by default, in the direction of the first. Other readers take only the
    first objective, so a file that writes no weight may not mean the sum."""
    count = part.objectives.count or 0
    if count > 1 and not any("weight" in each.model_fields_set for each in _objectives(part)):
        remedy = 'write weight="1" to confirm that, or weight="0" on those that are not to count'
        yield Fault(part.data.objectives, f"{count} objectives without weights are summed", remedy, value=count)


CHECKS = (terms, crossed_bounds, repeated_names, unweighted_objectives)
