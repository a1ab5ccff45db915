"""Rules on locations and their new numbers, in any form of tree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.checks.context import Part, Subject, rule
from osil_stoch.checks.core import crossed_bounds
from osil_stoch.checks.matrices import infinite_fault
from osil_stoch.findings.finding import quoted
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault, Rule, suggestion
from osil_stoch.model.arrays import Flags, repeats
from osil_stoch.model.changes import ChangeTable
from osil_stoch.model.core import NONE, Core
from osil_stoch.model.locations import Kind, describe, is_possible, names_row, names_variable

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
    "One list gives each location one number. `lbAndUb` counts as both bounds.",
    wrong='numberOfConstraints="2"><con idx="1" type="lb">60</con><con idx="1" type="lbAndUb">70</con>',
    right='numberOfConstraints="1"><con idx="1" type="lb">60</con>',
)


def _objective_entries(subject: Subject) -> Iterator[tuple[Any, int | None, Any, Any]]:
    for section in subject.all(schema.ObjectiveChanges):
        fields = zip(section.obj.column("type"), section.obj.column("var_idx"), strict=True)
        yield from ((section.obj, row, *pair) for row, pair in enumerate(fields))
    listed: list[Any] = [*subject.all(schema.StochasticObjective), *subject.all(schema.PastObjective)]
    yield from ((each, None, each.type, each.var_idx) for each in listed)


@rule(
    "S212",
    "varIdx does not fit the type of a change",
    wrong='<obj idx="-1" type="coef">',
    right='<obj idx="-1" type="coef" varIdx="1">',
)
def cost_variables(subject: Subject) -> Iterator[Fault]:
    """A location of an objective with `type="coef"` names its variable by `varIdx`. A constant or a weight has none."""
    for at, row, kind, variable in _objective_entries(subject):
        if kind == "coef" and variable is None:
            yield Fault(at, 'type is "coef", but there is no varIdx', "add the varIdx of the variable", row=row)
        elif kind != "coef" and variable is not None:
            remedy = 'remove varIdx, or set type="coef"'
            yield Fault(at, f'type is "{kind}", but there is a varIdx', remedy, "@varIdx", variable, row)


def without_errors(subject: Subject, table: ChangeTable) -> ChangeTable:
    """The changes in which no error has been found."""
    wrong = [
        number * 2**32 + (-1 if row is None else row)
        for number, each in enumerate(table.lists if subject.has_errors else ())
        for row in subject.wrong_rows.get(id(each), ())
    ]
    return table.select(~np.isin(table.written_list * 2**32 + table.written_row, wrong)) if wrong else table


def located(rule: Rule, table: ChangeTable, position: int, message: str, remedy: str, value: object = None) -> Fault:
    place = table.place(position)
    return rule(place.pop("at"), message, remedy, value=value, **place)


def missing_locations(part: Part, table: ChangeTable, ids: Sequence[str] | None) -> Iterator[Fault]:
    """`ids` are those of the numbers that can change; None if that is in doubt."""
    kind, row, first, second = table.where.T
    no_row = names_row(table.where) & part.rows_beyond(row)
    no_first = names_variable(table.where) & part.columns.beyond(first)
    no_second = (second != NONE) & part.columns.beyond(second)
    for position in np.flatnonzero(no_row | no_first | no_second).tolist():
        index = (row if no_row[position] else first if no_first[position] else second)[position]
        extent = part.row_extent(index) if no_row[position] else part.columns
        yield located(NO_SUCH_LOCATION, table, position, *extent.lacks(index), index)
    for position in np.flatnonzero((kind == Kind.NUMBER) & (first == NONE)).tolist() if ids is not None else ():
        place = table.place(position)
        name = (place["at"] if place["row"] is None else place["at"][place["row"]]).id
        remedy = suggestion(name, ids or (), "give that id to a <number> in <nonlinearExpressions>")
        yield located(
            NO_SUCH_LOCATION, table, position, f"no expression has a number with the id {quoted(name)}", remedy, name
        )


def known_ids(part: Part) -> Sequence[str] | None:
    data, subject = part.data, part.subject
    complete = subject.clean(data) and subject.sound(data.nonlinear_expressions, data.user_functions)
    return part.core.number_ids if part.core is not None and complete else None


def resolvable(table: ChangeTable) -> Flags:
    """Which changes do not name an id that was lost to some other error."""
    found: Flags = (table.where[:, 0] != Kind.NUMBER) | (table.where[:, 2] != NONE)
    return found


def repeated_locations(core: Core, table: ChangeTable, one_list: bool) -> Iterator[Fault]:
    for position in repeats(table.owner * (not one_list), *table.where.T)[0].tolist():
        message = f"{describe(core, table.where[position])} is listed twice"
        yield located(LISTED_TWICE, table, position, message, "keep one, or correct its indices")


def infinite_values(core: Core, table: ChangeTable) -> Iterator[Fault]:
    for position in np.flatnonzero(~is_possible(table.where[:, 0], table.value)).tolist():
        what, value = describe(core, table.where[position]), float(table.value[position])
        if table.where[position, 0] in (Kind.TERM, Kind.WEIGHT):
            yield infinite_fault(what, value, **table.place(position))
        else:
            message = f"{what} is {spell(value)}, which leaves no value"
            yield located(crossed_bounds.rule, table, position, message, f"write {spell(-value)} for no bound", value)


CHECKS = (cost_variables,)
