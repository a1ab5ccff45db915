"""Rules on expressions, their ids, and user functions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.checks.context import Part, rule
from osil_stoch.checks.core import finite_faults, index_faults
from osil_stoch.checks.graphs import circles, spelt_circle
from osil_stoch.checks.matrices import NO_SUCH_INDEX, infinite_fault
from osil_stoch.findings.finding import counted, quoted
from osil_stoch.findings.rules import Fault, suggestion
from osil_stoch.model.expressions.formulas import calls

_VARIABLE_LEAVES = ("variable", "quadratic")
# The leaves that depend on where they stand, by the element that holds the expression. Any other holder takes arg.
_ALLOWED_LEAVES: dict[type, tuple[str, ...]] = {
    schema.NonlinearExpression: _VARIABLE_LEAVES,
    schema.NonlinearTransformation: ("randomVariable", "parameter"),
    schema.SimpleUserDefinedRiskMeasure: (*_VARIABLE_LEAVES, "constraint"),
    schema.RiskRow: (*_VARIABLE_LEAVES, "constraint"),
}
_PLACED_LEAVES = {"arg", *(tag for tags in _ALLOWED_LEAVES.values() for tag in tags)}


def _functions(part: Part) -> dict[str, schema.UserFunction]:
    return (
        {each.name: each for each in reversed(part.data.user_functions.user_function)}
        if part.data.user_functions
        else {}
    )


def _of_type(part: Part, model: Any) -> Iterator[Any]:
    return (each for _, elements in part.expressions for each in elements if isinstance(each, model))


def reached(part: Part, elements: list[Any]) -> Iterator[tuple[Any, bool]]:
    """`elements`, and those of every function that they call, each with whether it is in such a function."""
    functions, bodies = _functions(part), {id(holder): body for holder, body in part.expressions}
    waiting = [(elements, False)]
    while waiting:
        body, in_function = waiting.pop()
        for each in body:
            yield each, in_function
            if isinstance(each, schema.UserFunctionCall) and each.name in functions:
                waiting.append((bodies[id(functions.pop(each.name))], True))


def references(part: Part) -> Iterator[Fault]:
    """Indices of variables and rows, and infinite factors."""
    leaves = list(_of_type(part, schema.VariableReference))
    for position in np.flatnonzero(part.columns.beyond(np.array([each.idx for each in leaves], np.int64))).tolist():
        yield NO_SUCH_INDEX(
            leaves[position], *part.columns.lacks(leaves[position].idx), step="@idx", value=leaves[position].idx
        )
    for each in _of_type(part, schema.VariableReference | schema.RandomVariableReference | schema.ParameterReference):
        if abs(each.coef) == np.inf:
            yield infinite_fault(f"the coef of <{each.tag}>", each.coef, at=each, step="@coef")
    for quadratic in _of_type(part, schema.Quadratic):
        yield from index_faults(part, quadratic.qp_term, "idx_one")
        yield from index_faults(part, quadratic.qp_term, "idx_two")
        yield from finite_faults(quadratic.qp_term, "coef", "a quadratic coefficient")
    of_rows = list(_of_type(part, schema.NonlinearExpression | schema.ConstraintReference))
    for position in np.flatnonzero(part.rows_beyond(np.array([each.idx for each in of_rows], np.int64))).tolist():
        row = of_rows[position].idx
        yield NO_SUCH_INDEX(of_rows[position], *part.row_extent(row).lacks(row), step="@idx", value=row)


@rule("S120", "An id is used twice", wrong='<number value="2" id="price"/>', right='<number value="2"/>')
def repeated_ids(part: Part) -> Iterator[Fault]:
    """A change names a `number` by its id, so each id stands once in a program. To use one random number in several
    places, put it into a user function."""
    seen = set()
    for number in _of_type(part, schema.Number):
        if number.id is not None and number.id in seen:
            yield Fault(number, f"another number has the id {quoted(number.id)} too", "rename one", "@id", number.id)
        seen.add(number.id)


@rule("S121", "An expression has no value", wrong="<number/>", right='<number value="2"/>')
def missing_values(part: Part) -> Iterator[Fault]:
    """A `number` needs a `value`, even if every scenario replaces it. `min` and `max` need an operand."""
    for each in _of_type(part, schema.Number | schema.Min | schema.Max):
        if isinstance(each, schema.Number) and each.value is None:
            yield Fault(each, "<number> has no value", 'add one, as in <number value="1"/>')
        elif not isinstance(each, schema.Number) and not each.operands:
            yield Fault(each, f"<{each.tag}> has no operands", "give it at least one")


@rule(
    "S122", "A user function is missing or defined twice", wrong='<userF name="strian">', right='<userF name="strain">'
)
def function_names(part: Part) -> Iterator[Fault]:
    """Each `userF` in an expression calls the one `userFunction` of that name."""
    functions, section = _functions(part), part.data.user_functions
    for each in section.user_function if section else ():
        if functions[each.name] is not each:
            yield Fault(each, f"another function is called {quoted(each.name)} too", "rename one", "@name", each.name)
    known = all(map(part.subject.clean, [section, *section.user_function] if section else [part.data]))
    for call in _of_type(part, schema.UserFunctionCall) if known else ():
        if call.name not in functions:
            remedy = suggestion(call.name, functions, "define it in <userFunctions>")
            yield Fault(call, f"there is no user function {quoted(call.name)}", remedy, "@name", call.name)


def _argument_counts(part: Part) -> dict[int, int]:
    """By `id`, for the holders that do not take just one."""
    counts = {id(each): len(law.rng) for law in part.subject.all(schema.UserMultivariate) for each in law.rng}
    return counts | {id(each): each.num_arg for each in part.subject.all(schema.UserFunction)}


@rule("S123", "The arguments of a function do not fit", wrong='<arg idx="1"/>', right='<arg idx="0"/>')
def arguments(part: Part) -> Iterator[Fault]:
    """A call has `numArg` operands, and the function reads them as `arg` 0 to `numArg` - 1. A penalty or a univariate
    distribution has one argument, and a random vector one for each component."""
    functions, counts = _functions(part), _argument_counts(part)
    for call in _of_type(part, schema.UserFunctionCall):
        function = functions.get(call.name)
        if function is not None and part.subject.clean(function) and len(call.operands) != function.num_arg:
            message = f"{quoted(call.name)} takes {counted(function.num_arg, 'argument')}, not {len(call.operands)}"
            yield Fault(call, message, "correct the call, or the function's numArg", value=len(call.operands))
    for holder, elements in part.expressions:
        count = counts.get(id(holder), 1)
        for each in elements if type(holder) not in _ALLOWED_LEAVES and part.subject.clean(holder) else ():
            if isinstance(each, schema.Argument) and each.idx >= count:
                message = f"there is no argument {each.idx}: the expression has {counted(count, 'argument')}"
                yield Fault(each, message, "arguments count from 0", "@idx", each.idx)


@rule(
    "S124",
    "A user function calls itself",
    wrong='<userF name="strain"><arg idx="0"/></userF>',
    right='<square><arg idx="0"/></square>',
)
def recursion(part: Part) -> Iterator[Fault]:
    """Functions are written out where they are called, so none may call itself, even through others."""
    functions = _functions(part)
    for circle in circles({name: [call.name for call in calls(each)] for name, each in reversed(functions.items())}):
        message = f"user functions call each other in a circle: {spelt_circle(map(quoted, circle))}"
        yield Fault(functions[circle[0]], message, "write the recursion out to a fixed depth", value=circle[0])


@rule("S125", "A leaf has no meaning where it stands", wrong='<randomVariable idx="0"/>', right='<variable idx="0"/>')
def misplaced_leaves(part: Part) -> Iterator[Fault]:
    """`variable` and `quadratic` belong in rows, objectives and risk measures; `constraint` in risk measures;
    `randomVariable` and `parameter` in nonlinear transformations; `arg` in functions, penalties and distributions.
    A function may have the leaves that are allowed wherever it is called."""
    for holder, elements in part.expressions:
        allowed = _ALLOWED_LEAVES.get(type(holder), ("arg",))
        for each, in_function in () if isinstance(holder, schema.UserFunction) else reached(part, elements):
            tag = getattr(each, "tag", None)
            if tag in _PLACED_LEAVES and tag not in allowed and not (in_function and tag == "arg"):
                where = "where this function is called" if in_function else "here"
                remedy = f"use numbers and {', '.join(allowed)}"
                remedy += "; give a number an id to make it random" * isinstance(holder, schema.NonlinearExpression)
                yield Fault(each, f"<{tag}> has no meaning {where}", remedy, value=tag)


CHECKS = (repeated_ids, missing_values, function_names, arguments, recursion, misplaced_leaves, references)
