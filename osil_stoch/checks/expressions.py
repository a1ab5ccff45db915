"""Rules on nonlinear expressions, the ids of their numbers, and user functions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.checks.core import quadratic_term_faults
from osil_stoch.checks.declaration import rule
from osil_stoch.checks.graphs import cycles, describe_cycle
from osil_stoch.checks.matrices import not_finite_fault, out_of_range_fault
from osil_stoch.checks.parts import Part
from osil_stoch.findings.finding import counted, quoted
from osil_stoch.findings.rules import Fault, suggestion
from osil_stoch.model.expressions.formulas import calls

_VARIABLE_LEAVES = ("variable", "quadratic")
# Some leaves have a meaning only under certain holders. Any holder that is not listed is a function of `arg`.
_LEAVES_OF_HOLDER: dict[type, tuple[str, ...]] = {
    schema.NonlinearExpression: _VARIABLE_LEAVES,
    schema.NonlinearTransformation: ("randomVariable", "parameter"),
    schema.SimpleUserDefinedRiskMeasure: (*_VARIABLE_LEAVES, "constraint"),
    schema.RiskRow: (*_VARIABLE_LEAVES, "constraint"),
}
_RESTRICTED_LEAVES = {"arg"}.union(*_LEAVES_OF_HOLDER.values())


def _user_functions(part: Part) -> list[schema.UserFunction]:
    return part.data.user_functions.user_function if part.data.user_functions else []


def _functions_by_name(part: Part) -> dict[str, schema.UserFunction]:
    """Return the user functions by name. Of several with one name, the first counts."""
    return {function.name: function for function in reversed(_user_functions(part))}


def _elements_of_type(part: Part, model: Any) -> Iterator[Any]:
    """Yield the holders, operators and leaves of a part's expressions that are instances of `model`."""
    for _, elements in part.expressions:
        for element in elements:
            if isinstance(element, model):
                yield element


def with_called_functions(part: Part, elements: list[Any]) -> Iterator[tuple[Any, bool]]:
    """Yield the `elements` of an expression and those of each function that it calls, directly or not.

    Each comes with whether it is in such a function. A function is visited once, so recursion does no harm.
    """
    unvisited = _functions_by_name(part)
    elements_of_holder = {id(holder): held for holder, held in part.expressions}
    waiting = [(elements, False)]
    while waiting:
        body, is_in_function = waiting.pop()
        for element in body:
            yield element, is_in_function
            if isinstance(element, schema.UserFunctionCall) and element.name in unvisited:
                function = unvisited.pop(element.name)
                waiting.append((elements_of_holder[id(function)], True))


@rule(
    "S120",
    "An id is used twice",
    """A change names a `number` by its id, so each id is unique within a program. To use one random number in several
    places, put it into a user function.""",
    wrong='<number value="2" id="price"/>',
    right='<number value="2"/>',
)
def repeated_ids(part: Part) -> Iterator[Fault]:
    seen = set()
    for number in _elements_of_type(part, schema.Number):
        if number.id is not None and number.id in seen:
            message = f"another number has the id {quoted(number.id)} too"
            yield Fault(number, message, "rename one", step="@id", value=number.id)
        seen.add(number.id)


@rule(
    "S121",
    "An expression has no value",
    "A `number` needs a `value`, even if every scenario replaces it. `min` and `max` need an operand.",
    wrong="<number/>",
    right='<number value="2"/>',
)
def missing_values(part: Part) -> Iterator[Fault]:
    for element in _elements_of_type(part, schema.Number | schema.Min | schema.Max):
        if isinstance(element, schema.Number):
            if element.value is None:
                yield Fault(element, "<number> has no value", 'add one, as in <number value="1"/>')
        elif not element.operands:
            yield Fault(element, f"<{element.tag}> has no operands", "give it at least one")


@rule(
    "S122",
    "A user function is missing or defined twice",
    "Each `userF` in an expression calls the one `userFunction` of that name.",
    wrong='<userF name="strian">',
    right='<userF name="strain">',
)
def function_names(part: Part) -> Iterator[Fault]:
    functions = _functions_by_name(part)
    for function in _user_functions(part):
        if functions[function.name] is not function:
            message = f"another function is called {quoted(function.name)} too"
            yield Fault(function, message, "rename one", step="@name", value=function.name)

    # An error in any of these may have cost a function its name, or the document its functions.
    if not part.context.are_valid_themselves(part.data.user_functions or part.data, *_user_functions(part)):
        return
    for call in _elements_of_type(part, schema.UserFunctionCall):
        if call.name not in functions:
            remedy = suggestion(call.name, functions, "define it in <userFunctions>")
            yield Fault(call, f"there is no user function {quoted(call.name)}", remedy, step="@name", value=call.name)


@rule(
    "S123",
    "A function has the wrong number of arguments",
    """A call has `numArg` operands, and the function reads them as `arg` 0 to `numArg` - 1. A penalty or a univariate
    distribution has one argument, and a random vector one for each component.""",
    wrong='<arg idx="1"/>',
    right='<arg idx="0"/>',
)
def arguments(part: Part) -> Iterator[Fault]:
    yield from _wrong_operand_counts(part)
    yield from _missing_arguments(part)


def _wrong_operand_counts(part: Part) -> Iterator[Fault]:
    functions = _functions_by_name(part)
    for call in _elements_of_type(part, schema.UserFunctionCall):
        function = functions.get(call.name)
        if function is not None and part.context.is_valid_itself(function) and len(call.operands) != function.num_arg:
            message = f"{quoted(call.name)} takes {counted(function.num_arg, 'argument')}, not {len(call.operands)}"
            yield Fault(call, message, "correct the call, or the function's numArg", value=len(call.operands))


def _missing_arguments(part: Part) -> Iterator[Fault]:
    # By the `id` of each holder that may have more than one argument.
    argument_counts = {id(function): function.num_arg for function in part.context.all(schema.UserFunction)}
    for vector in part.context.all(schema.UserMultivariate):
        argument_counts.update((id(rng), len(vector.rng)) for rng in vector.rng)

    for holder, elements in part.expressions:
        if type(holder) in _LEAVES_OF_HOLDER or not part.context.is_valid_itself(holder):
            continue
        count = argument_counts.get(id(holder), 1)
        for element in elements:
            if isinstance(element, schema.Argument) and element.idx >= count:
                message = f"there is no argument {element.idx}: the expression has {counted(count, 'argument')}"
                yield Fault(element, message, "arguments count from 0", step="@idx", value=element.idx)


@rule(
    "S124",
    "A user function calls itself",
    "Functions are inlined where they are called, so none may be recursive, even through others.",
    wrong='<userF name="strain"><arg idx="0"/></userF>',
    right='<square><arg idx="0"/></square>',
)
def recursion(part: Part) -> Iterator[Fault]:
    functions = _functions_by_name(part)
    callees = {}
    for name, function in reversed(functions.items()):  # In the order of the file.
        callees[name] = [call.name for call in calls(function)]
    for cycle in cycles(callees):
        message = f"user functions call each other in a cycle: {describe_cycle(map(quoted, cycle))}"
        yield Fault(functions[cycle[0]], message, "write the recursion out to a fixed depth", value=cycle[0])


@rule(
    "S125",
    "An operand is not allowed in this kind of expression",
    """`variable` and `quadratic` belong in rows, objectives and risk measures; `constraint` in risk measures;
    `randomVariable` and `parameter` in nonlinear transformations; `arg` in functions, penalties and distributions.
    A user function may also use those that are allowed in every expression that calls it.""",
    wrong='<randomVariable idx="0"/>',
    right='<variable idx="0"/>',
)
def misplaced_leaves(part: Part) -> Iterator[Fault]:
    for holder, elements in part.expressions:
        if isinstance(holder, schema.UserFunction):
            continue  # It is checked with each expression that calls it.
        allowed = _LEAVES_OF_HOLDER.get(type(holder), ("arg",))
        for element, is_in_function in with_called_functions(part, elements):
            tag = getattr(element, "tag", None)
            if tag not in _RESTRICTED_LEAVES or tag in allowed or (is_in_function and tag == "arg"):
                continue
            where = "where this function is called" if is_in_function else "here"
            remedy = f"use numbers and {', '.join(allowed)}"
            if isinstance(holder, schema.NonlinearExpression):
                remedy += "; give a number an id to make it random"
            yield Fault(element, f"<{tag}> has no meaning {where}", remedy, value=tag)


def indices_and_factors(part: Part) -> Iterator[Fault]:
    """Yield the indices of variables and rows that are out of range, and the factors that are infinite."""
    variables = list(_elements_of_type(part, schema.VariableReference))
    variable_indices = np.array([leaf.idx for leaf in variables], np.int64)
    for position in np.flatnonzero(part.columns.out_of_range(variable_indices)).tolist():
        leaf = variables[position]
        yield out_of_range_fault(part.columns, leaf.idx, leaf, step="@idx")

    with_factor = schema.VariableReference | schema.RandomVariableReference | schema.ParameterReference
    for leaf in _elements_of_type(part, with_factor):
        if abs(leaf.coef) == np.inf:
            yield not_finite_fault(f"the coef of <{leaf.tag}>", leaf.coef, leaf, step="@coef")

    for quadratic in _elements_of_type(part, schema.Quadratic):
        yield from quadratic_term_faults(part, quadratic.qp_term)

    naming_rows = list(_elements_of_type(part, schema.NonlinearExpression | schema.ConstraintReference))
    row_indices = np.array([element.idx for element in naming_rows], np.int64)
    for position in np.flatnonzero(part.rows_out_of_range(row_indices)).tolist():
        element = naming_rows[position]
        yield out_of_range_fault(part.row_extent(element.idx), element.idx, element, step="@idx")


CHECKS = (repeated_ids, missing_values, function_names, arguments, recursion, misplaced_leaves, indices_and_factors)
