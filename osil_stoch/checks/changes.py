"""Rules on the locations that a tree changes and on their new values, whatever the tree's representation.

A location is one number of the core, such as a bound or a coefficient. All changes of a tree are checked together, as
the arrays of one `ChangeTable`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.checks.context import CheckContext
from osil_stoch.checks.core import infeasible_bounds
from osil_stoch.checks.declaration import rule
from osil_stoch.checks.matrices import not_finite_fault
from osil_stoch.checks.parts import Part
from osil_stoch.findings.finding import quoted
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault, Rule, suggestion
from osil_stoch.model.arrays import Flags, repeats
from osil_stoch.model.changes import ChangeTable
from osil_stoch.model.core import NONE, Core
from osil_stoch.model.locations import Kind, LocationColumn, describe, is_possible, names_row, names_variable

NO_SUCH_LOCATION = Rule(
    "S210",
    "A change names something that does not exist",
    """The variable, row or objective must be in the core, and an id must be that of a `number` which some nonlinear
    expression uses. A coefficient or quadratic term need not be in the core.""",
    wrong='<con idx="3" type="lb">60</con>',
    right='<con idx="1" type="lb">60</con>',
)
LISTED_TWICE = Rule(
    "S211",
    "A location is listed twice",
    """A location is one number of the core, such as a bound or a coefficient. A scenario, a node or the stochastic
    elements of an implicit tree may list each location once. `lbAndUb` counts as both bounds. Likewise each `param` and
    each row of a joint constraint is listed once.""",
    wrong='numberOfConstraints="2"><con idx="1" type="lb">60</con><con idx="1" type="lbAndUb">70</con>',
    right='numberOfConstraints="1"><con idx="1" type="lb">60</con>',
)


@rule(
    "S212",
    "varIdx does not fit the type of a change",
    """A change to an objective with `type="coef"` names its variable by `varIdx`. A change to its constant or its
    weight has no `varIdx`.""",
    wrong='<obj idx="-1" type="coef">',
    right='<obj idx="-1" type="coef" varIdx="1">',
)
def cost_variables(context: CheckContext) -> Iterator[Fault]:
    for at, row, kind, variable in _objective_locations(context):
        if kind == "coef" and variable is None:
            yield Fault(at, 'type is "coef", but there is no varIdx', "add the varIdx of the variable", row=row)
        elif kind != "coef" and variable is not None:
            message = f'type is "{kind}", but there is a varIdx'
            yield Fault(at, message, 'remove varIdx, or set type="coef"', step="@varIdx", value=variable, row=row)


def _objective_locations(context: CheckContext) -> Iterator[tuple[Any, int | None, str, int | None]]:
    """Yield each location in an objective: the `at` and `row` of a fault there, its `type`, and its `varIdx`."""
    for section in context.all(schema.ObjectiveChanges):
        entries = section.obj
        for row, (kind, variable) in enumerate(zip(entries.column("type"), entries.column("var_idx"), strict=True)):
            yield entries, row, kind, variable
    in_implicit_tree: list[Any] = [*context.all(schema.StochasticObjective), *context.all(schema.PastObjective)]
    for element in in_implicit_tree:
        yield element, None, element.type, element.var_idx


def change_fault(
    broken_rule: Rule, table: ChangeTable, position: int, message: str, remedy: str, value: object = None
) -> Fault:
    """Return a fault at the element in which a change is written."""
    return broken_rule(message=message, help=remedy, value=value, **table.place(position))


def valid_changes(context: CheckContext, table: ChangeTable) -> ChangeTable:
    """Return the changes in which no error has been found."""
    if not context.has_errors:
        return table
    # One integer for each pair of a list and a row in it. The table has row -1 for an element outside any `Columns`.
    stride = 2**32
    invalid_keys = []
    for number, written_list in enumerate(table.lists):
        for row in context.invalid_rows.get(id(written_list), ()):
            invalid_keys.append(number * stride + (-1 if row is None else row))
    if not invalid_keys:
        return table
    keys = table.written_list * stride + table.written_row
    return table.select(~np.isin(keys, invalid_keys))


def indices_out_of_range(part: Part, table: ChangeTable) -> Iterator[Fault]:
    """Yield a fault for each change that names a row, an objective or a variable which `part` lacks."""
    rows = table.where[:, LocationColumn.ROW]
    first_variables = table.where[:, LocationColumn.FIRST]
    second_variables = table.where[:, LocationColumn.SECOND]
    lacks_row = names_row(table.where) & part.rows_out_of_range(rows)
    lacks_first = names_variable(table.where) & part.columns.out_of_range(first_variables)
    lacks_second = (second_variables != NONE) & part.columns.out_of_range(second_variables)

    for position in np.flatnonzero(lacks_row | lacks_first | lacks_second).tolist():
        if lacks_row[position]:
            index = rows[position]
            extent = part.row_extent(index)
        else:
            index = first_variables[position] if lacks_first[position] else second_variables[position]
            extent = part.columns
        message, remedy = extent.describe_missing(index)
        yield change_fault(NO_SUCH_LOCATION, table, position, message, remedy, index)


def has_unknown_id(table: ChangeTable) -> Flags:
    """Return which changes name a number by an id that the core does not have."""
    is_number = table.where[:, LocationColumn.KIND] == Kind.NUMBER
    is_unknown: Flags = is_number & (table.where[:, LocationColumn.FIRST] == NONE)
    return is_unknown


def unknown_ids(part: Part, table: ChangeTable) -> Iterator[Fault]:
    """Yield a fault for each change with an unknown id, unless another error may have cost `part` that id."""
    context = part.context
    data = part.data
    if part.core is None or not context.is_valid_itself(data):
        return
    if not context.is_valid(data.nonlinear_expressions, data.user_functions):
        return
    for position in np.flatnonzero(has_unknown_id(table)).tolist():
        place = table.place(position)
        element = place["at"] if place["row"] is None else place["at"][place["row"]]
        message = f"no expression has a number with the id {quoted(element.id)}"
        remedy = suggestion(element.id, part.number_ids, "give that id to a <number> in <nonlinearExpressions>")
        yield change_fault(NO_SUCH_LOCATION, table, position, message, remedy, element.id)


def repeated_locations(core: Core, table: ChangeTable, is_one_list: bool) -> Iterator[Fault]:
    """Yield a fault for each location that its owner lists again or, if `is_one_list`, that the table does."""
    columns = list(table.where.T) if is_one_list else [table.owner, *table.where.T]
    repeated, _ = repeats(*columns)
    for position in repeated.tolist():
        message = f"{describe(core, table.where[position])} is listed twice"
        yield change_fault(LISTED_TWICE, table, position, message, "keep one, or correct its indices")


def infinite_values(core: Core, table: ChangeTable) -> Iterator[Fault]:
    """Yield a fault for each coefficient that a change makes infinite, and each bound that it makes infeasible."""
    kinds = table.where[:, LocationColumn.KIND]
    for position in np.flatnonzero(~is_possible(kinds, table.value)).tolist():
        what = describe(core, table.where[position])
        value = float(table.value[position])
        if kinds[position] in (Kind.TERM, Kind.WEIGHT):
            yield not_finite_fault(what, value, **table.place(position))
        else:
            message = f"{what} is {spell(value)}, which no value satisfies"
            remedy = f"write {spell(-value)} for no bound"
            yield change_fault(infeasible_bounds.rule, table, position, message, remedy, value)


CHECKS = (cost_variables,)
