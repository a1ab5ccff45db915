"""Rules on the variables, rows, objectives and terms of one deterministic program.

These lists can have millions of entries, and are held as `Columns`. Each rule tests a whole field in numpy, and loops
only over the entries that fail. The `row` of a fault is such an entry's position in its list.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import osil_schema as schema
from osil_stoch.binding.columns import store_of
from osil_stoch.binding.layout import layout_of
from osil_stoch.checks.declaration import rule
from osil_stoch.checks.matrices import REPEATED_COEFFICIENT, Matrix, matrix_faults, not_finite_fault, out_of_range_fault
from osil_stoch.checks.parts import Part
from osil_stoch.findings.finding import quoted
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import Flags, Floats, field, offsets, repeats
from osil_stoch.model.core import cut_to_binary


def _objectives(part: Part) -> list[schema.Objective]:
    return part.data.objectives.obj if part.data.objectives else []


def _variables_and_rows(part: Part) -> Iterator[tuple[str, schema.Columns[Any]]]:
    """Yield the list of variables and the list of rows, each after its noun."""
    if part.data.variables:
        yield "variable", part.data.variables.var
    if part.data.constraints:
        yield "row", part.data.constraints.con


def _step_to(entries: schema.Columns[Any], name: str) -> str:
    """Return the step of a path from an entry to its field `name`, which is empty if that is the entry's text."""
    tag = layout_of(entries.model).scalars[name].tag
    return f"@{tag}" if tag else ""


def _missing_variables(part: Part, entries: schema.Columns[Any], name: str) -> Iterator[Fault]:
    """Yield a fault for each entry whose field `name` is the index of no variable."""
    indices = field(entries, name, np.int64)
    for row in np.flatnonzero(part.columns.out_of_range(indices)).tolist():
        yield out_of_range_fault(part.columns, indices[row], entries, row=row, step=_step_to(entries, name))


def _missing_rows(part: Part, entries: schema.Columns[Any]) -> Iterator[Fault]:
    """Yield a fault for each entry whose `idx` is that of neither a row nor an objective."""
    indices = field(entries, "idx", np.int64)
    for row in np.flatnonzero(part.rows_out_of_range(indices)).tolist():
        yield out_of_range_fault(part.row_extent(indices[row]), indices[row], entries, row=row, step="@idx")


def _infinite_fields(entries: schema.Columns[Any], name: str, what: str) -> Iterator[Fault]:
    """Yield a fault for each entry whose field `name` is infinite. `what` describes that field."""
    values = field(entries, name, np.float64)
    for row in np.flatnonzero(np.isinf(values)).tolist():
        yield not_finite_fault(what, values[row], entries, row=row, step=_step_to(entries, name))


def quadratic_term_faults(part: Part, entries: schema.Columns[Any]) -> Iterator[Fault]:
    """Yield the faults of the variables and coefficients in a list of `qTerm` or `qpTerm`."""
    yield from _missing_variables(part, entries, "idx_one")
    yield from _missing_variables(part, entries, "idx_two")
    yield from _infinite_fields(entries, "coef", "a quadratic coefficient")


def _objective_faults(part: Part, objective: schema.Objective) -> Iterator[Fault]:
    costs = objective.coef
    yield from _missing_variables(part, costs, "idx")
    yield from _infinite_fields(costs, "value", "a cost")
    for name in ("constant", "weight"):
        value = getattr(objective, name)
        if np.isinf(value):
            yield not_finite_fault(f"the {name} of an objective", value, objective, step="@" + name)

    variables = field(costs, "idx", np.int64)
    repeated_rows, earlier_rows = repeats(variables)
    for row, earlier_row in zip(repeated_rows.tolist(), earlier_rows.tolist(), strict=True):
        if part.context.is_valid_itself(costs, earlier_row):  # Otherwise its index may be a placeholder.
            message = f"variable {variables[row]} has two costs"
            remedy = "keep one, with the value that you mean"
            yield REPEATED_COEFFICIENT(costs, message, remedy, step="@idx", value=variables[row], row=row)


def terms(part: Part) -> Iterator[Fault]:
    """Yield the wrong indices, repeats and infinite values among all constant, linear and quadratic terms."""
    data = part.data
    for objective in _objectives(part):
        yield from _objective_faults(part, objective)
    if data.constraints:
        yield from _infinite_fields(data.constraints.con, "constant", "the constant of a row")
    if data.linear_constraint_coefficients:
        yield from matrix_faults(Matrix(part.context, data.linear_constraint_coefficients, part.rows, part.columns))
    if data.quadratic_coefficients:
        yield from _missing_rows(part, data.quadratic_coefficients.q_term)
        yield from quadratic_term_faults(part, data.quadratic_coefficients.q_term)


def are_infeasible(lower: Floats, upper: Floats, types: NDArray[Any] | None) -> Flags:
    """Return which pairs of bounds no value satisfies. `types` are those of variables, or None for continuous ones."""
    if types is None:
        is_crossed = lower > upper
    else:
        lower, upper = cut_to_binary(lower, upper, types == "B")
        can_be_zero = (types == "D") | (types == "J")  # Semi-continuous and semi-integer.
        is_crossed = (lower > upper) & ~can_be_zero
    infeasible: Flags = is_crossed | (lower == np.inf) | (upper == -np.inf)
    return infeasible


@rule(
    "S108",
    "No value satisfies the bounds",
    """A lower bound is at most its upper bound, and is not `INF`. A variable's lower bound is 0 unless one is written,
    even under a negative upper bound. A binary variable's bounds are first intersected with [0, 1]. The finite bounds
    of a semi-continuous or semi-integer variable may cross, which fixes it at 0.""",
    wrong='ub="-100"',
    right='ub="100"',
)
def infeasible_bounds(part: Part) -> Iterator[Fault]:
    for noun, entries in _variables_and_rows(part):
        lower = field(entries, "lb", np.float64)
        upper = field(entries, "ub", np.float64)
        has_types = noun == "variable" and "type" in store_of(entries).columns
        types = field(entries, "type", object) if has_types else None
        infeasible_rows = np.flatnonzero(are_infeasible(lower, upper, types)).tolist()
        if not infeasible_rows:
            continue

        positions = offsets(field(entries, "mult", np.int64))
        for row in infeasible_rows:
            what = part.describe(noun, positions[row])
            message = f"{what} has lb {spell(lower[row])} and ub {spell(upper[row])}, which no value satisfies"
            if noun == "variable" and "lb" not in entries[row].model_fields_set:
                remedy = 'lb is 0 by default: write lb="-INF" for none'
                yield Fault(entries, message, remedy, step="@ub", value=float(upper[row]), row=row)
            else:
                remedy = "correct the bound that is wrong"
                yield Fault(entries, message, remedy, step="@lb", value=float(lower[row]), row=row)


@rule(
    "S109",
    "A name is used twice",
    """The program is still unambiguous, since everything is referred to by index. In results, each later variable or
    row with the same name gets `#` and its index appended. An entry with a `mult` repeats its name on purpose, and gets
    no warning.""",
    wrong='<var name="order"/>',
    right='<var name="rush"/>',
    severity="warning",
)
def repeated_names(part: Part) -> Iterator[Fault]:
    for noun, entries in _variables_and_rows(part):
        names = entries.column("name")
        if len(set(names)) == len(names):
            continue  # The usual case, which needs no loop in Python.
        seen: set[str] = set()
        for row, name in enumerate(names):
            if name and name in seen:
                message = f"another {noun} is called {quoted(name)} too"
                yield Fault(entries, message, "rename one", step="@name", value=name, row=row)
            seen.add(name)


@rule(
    "S110",
    "Several objectives have no weights",
    """The objective is the sum of all objectives, each times its `weight`, which is 1 by default. The first one says
    whether it is minimised or maximised. Other software reads only the first objective, so a file that writes no weight
    may not mean the sum.""",
    wrong='<objectives numberOfObjectives="2"><obj numberOfObjCoef="0"/>',
    right="<objectives>",
    severity="warning",
)
def unweighted_objectives(part: Part) -> Iterator[Fault]:
    count = part.objectives.count or 0
    if count > 1 and not any("weight" in objective.model_fields_set for objective in _objectives(part)):
        remedy = 'write weight="1" to confirm that, or weight="0" on those that are not to count'
        yield Fault(part.data.objectives, f"{count} objectives without weights are summed", remedy, value=count)


CHECKS = (terms, infeasible_bounds, repeated_names, unweighted_objectives)
