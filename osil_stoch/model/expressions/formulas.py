"""Nonlinear expressions, compiled from trees of elements to flat lists of steps.

A formula is a straight-line program: each step applies one operator to the results of earlier steps, and the last step
gives the value. For example, 3 x[0] * exp(x[1]) is

    0: variable, idx 0, value 3
    1: variable, idx 1
    2: exp, of step 1
    3: times, of steps 0 and 2

All work on a formula is therefore a loop, most often `fold`, and no depth of nesting can overflow Python's stack. User
functions are inlined. An argument is compiled once, however often the function reads it, so steps can be shared.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import osil_schema as schema
from osil_stoch.binding.layout import members
from osil_stoch.findings import limits
from osil_stoch.findings.places import descendants

T = TypeVar("T")

_STEPS_PER_QUADRATIC_TERM = 3  # Two variables, and their product.


class Step(NamedTuple):
    """One operator or one leaf of a formula.

    Attributes:
        operator: The tag of the element, such as "times" or "variable".
        operands: The positions of the earlier steps whose results it takes.
        idx: The index of a leaf. For a `number` with an id, which an event may change, it is the position in
            `Compiler.numbers`. Otherwise it is -1.
        value: The value of a `number`, or the coefficient of another leaf.
        source: The element that the step comes from, at which a finding is reported.
    """

    operator: str
    operands: tuple[int, ...] = ()
    idx: int = -1
    value: float = 1.0
    source: Any = None


Formula = tuple[Step, ...]
"""The steps of an expression, each after its operands. The last one gives the result."""

_Emission = Generator[Any, Any, int]
"""The compilation of one element. It yields that of a child, is sent the child's position, and returns its own."""


class _Extent(NamedTuple):
    """How many operators some calls add when they are inlined, and how deeply they nest."""

    operators: int = 0
    depth: int = 0


def operands_of(expression: schema.Expression) -> Sequence[schema.Expression]:
    """Return the children of an operator, or nothing for a leaf."""
    if isinstance(expression, schema.UnaryOperator):
        return [expression.operand]
    return getattr(expression, "operands", ())


def calls(holder: schema.Formula) -> list[schema.UserFunctionCall]:
    """Return the calls of user functions that are written in an expression."""
    return [element for element in descendants(holder) if isinstance(element, schema.UserFunctionCall)]


def _operator_count(holder: schema.Formula) -> int:
    """Return how many steps an expression has, not counting the bodies of the functions that it calls."""
    elements = descendants(holder.expression)
    return sum(1 + _STEPS_PER_QUADRATIC_TERM * len(getattr(element, "qp_term", ())) for element in elements)


def _append_products(quadratic: schema.Quadratic, steps: list[Step]) -> list[int]:
    """Append the steps of each term of a `quadratic`, and return the positions of the terms."""
    products = []
    for term in quadratic.qp_term:
        first = len(steps)
        steps.append(Step("variable", (), term.idx_one, term.coef))
        steps.append(Step("variable", (), term.idx_two))
        steps.append(Step("times", (first, first + 1)))
        products.append(first + 2)
    return products


class Compiler:
    """Compiles the valid expressions of one program, with its user functions inlined.

    Attributes:
        numbers: The numbers with an id that it has met so far, one for each id.
    """

    def __init__(self, functions: schema.UserFunctions | None) -> None:
        self.numbers: list[schema.Number] = []
        self._functions = {function.name: function for function in functions.user_function} if functions else {}
        self._position_of_id: dict[str, int] = {}
        self._extents: dict[str, _Extent] = {}
        self._inlined_operators = 0

    def __call__(self, holder: schema.Formula) -> Formula:
        """Return the formula of the expression in `holder`, which is an element such as `nl`."""
        if self._functions:
            self._enforce_limits(holder)

        # This is a recursion over the elements, with a list of generators in place of Python's stack.
        steps: list[Step] = []
        stack = [self._emit(holder.expression, None, steps)]
        position: int | None = None
        while stack:
            try:
                stack.append(stack[-1].send(position))
                position = None
            except StopIteration as finished:
                stack.pop()
                position = finished.value
        assert position is not None
        if position != len(steps) - 1:
            steps.append(Step("sum", (position,)))
        return tuple(steps)

    def _emit(self, expression: Any, arguments: list[int] | None, steps: list[Step]) -> _Emission:
        """Append the steps of `expression`, and return the position of its result.

        In the body of a user function, `arguments` has the positions of the call's operands. Elsewhere it is None, and
        an `arg` stays a leaf.
        """
        if isinstance(expression, schema.Argument) and arguments is not None:
            return arguments[expression.idx]
        operands = []
        for operand in operands_of(expression):
            operands.append((yield self._emit(operand, arguments, steps)))

        if isinstance(expression, schema.UserFunctionCall) and expression.name in self._functions:
            body = self._functions[expression.name].expression
            result = yield self._emit(body, operands, steps)
            # The body may be a bare argument, which is an earlier step. A sum of one puts the result last.
            steps.append(Step("sum", (result,)))
        elif isinstance(expression, schema.Quadratic):
            operands += _append_products(expression, steps)
            steps.append(Step("sum", tuple(operands), source=expression))
        elif isinstance(expression, schema.Number):
            steps.append(Step("number", (), self._register(expression), expression.value or 0.0, expression))
        else:
            index = getattr(expression, "idx", -1)
            coefficient = getattr(expression, "coef", 1.0)
            steps.append(Step(expression.tag, tuple(operands), index, coefficient, expression))
        return len(steps) - 1

    def _register(self, number: schema.Number) -> int:
        """Return the position of a number in `numbers`, after adding it if it is new. Return -1 if it has no id."""
        if number.id is None:
            return -1
        if number.id not in self._position_of_id:
            self._position_of_id[number.id] = len(self.numbers)
            self.numbers.append(number)
        return self._position_of_id[number.id]

    def _enforce_limits(self, holder: schema.Formula) -> None:
        """Refuse an expression before it is inlined, if that would take too much.

        If each of n functions calls the next one twice, a small file inlines to 2^n steps.
        """
        self._measure_functions([call.name for call in calls(holder)])
        extent = self._extent_of_calls(holder)
        self._inlined_operators += extent.operators
        limits.CALL_DEPTH.enforce(extent.depth, "user functions call each other {} deep", holder)
        limits.OPERATORS.enforce(
            self._inlined_operators, "written out where they are called, the user functions have {} operators", holder
        )

    def _measure_functions(self, names: list[str]) -> None:
        """Record the extent of these functions, by a depth-first search that measures each once, after its callees."""
        stack = list(names)
        entered = set()
        while stack:
            name = stack.pop()
            function = self._functions.get(name)
            if function is None or name in self._extents:
                continue
            if name in entered:
                callees = self._extent_of_calls(function)
                self._extents[name] = _Extent(callees.operators + _operator_count(function), callees.depth + 1)
            else:
                entered.add(name)
                stack.append(name)
                stack.extend(call.name for call in calls(function))

    def _extent_of_calls(self, holder: schema.Formula) -> _Extent:
        """Return the extent of all calls in `holder`, whose functions have been measured."""
        extents = [self._extents.get(call.name, _Extent()) for call in calls(holder)]
        return _Extent(
            operators=sum(extent.operators for extent in extents),
            depth=max((extent.depth for extent in extents), default=0),
        )


def indices(formula: Formula, operator: str) -> list[int]:
    """Return the `idx` of each leaf with the tag `operator`, leaving out numbers that have no id."""
    return [step.idx for step in formula if step.operator == operator and step.idx >= 0]


def fold(formula: Formula, apply: Callable[[Step, list[T]], T]) -> T:
    """Return the result of the last step, where `apply` gives the result of a step from those of its operands."""
    results: list[T] = []
    for step in formula:
        results.append(apply(step, [results[position] for position in step.operands]))
    return results[-1]


def rebound(formula: Formula, variables: Mapping[int, int], numbers: Mapping[int, float]) -> Formula:
    """Return `formula` as it stands at one node.

    Variable k becomes variable `variables[k]`. Each number with an id becomes a plain constant, whose value is the one
    in `numbers`, or else the one that was written.
    """
    steps = []
    for step in formula:
        if step.operator == "variable":
            steps.append(step._replace(idx=variables[step.idx]))
        elif step.operator == "number" and step.idx >= 0:
            steps.append(step._replace(idx=-1, value=numbers.get(step.idx, step.value)))
        else:
            steps.append(step)
    return tuple(steps)


def scaled(formula: Formula, factor: float) -> Formula:
    """Return the formula for `factor` times `formula`."""
    if factor == 1:
        return formula
    result_position = len(formula) - 1
    factor_position = len(formula)
    return (*formula, Step("number", value=factor), Step("times", (factor_position, result_position)))


def as_expression(formula: Formula) -> schema.Expression:
    """Return the tree of elements for a formula whose leaves are variables and numbers."""
    # A tree cannot share a step, so a step is written out once for each use.
    written_size: int = fold(formula, lambda _, sizes: 1 + sum(sizes))
    limits.OPERATORS.enforce(written_size, "written out, an expression has {} operators")
    class_of_tag: dict[str, Any] = dict(members(schema.Expression))

    def element(step: Step, operands: list[Any]) -> Any:
        model = class_of_tag[step.operator]
        if step.operator == "number":
            return model(value=step.value)
        if step.operator == "variable":
            return model(idx=step.idx) if step.value == 1 else model(idx=step.idx, coef=step.value)
        if step.operator == "sum" and len(operands) == 1:
            return operands[0]
        if issubclass(model, schema.UnaryOperator):
            return model(operand=operands[0])
        return model(operands=operands) if operands else model()

    expression: schema.Expression = fold(formula, element)
    return expression
