"""Expressions as flat lists of steps, so that no work on them recurses."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import osil_schema as schema
from osil_stoch.binding.layout import members
from osil_stoch.findings import limits
from osil_stoch.findings.places import descendants

T = TypeVar("T")


class Step(NamedTuple):
    """One operator, on the results of the earlier steps that `operands` names, or one leaf.

    `operator` is the tag. A `number` has its `value`, and an `idx` if it has an id. Other leaves have their `idx`, and
    their coef as `value`. `source` is the element.
    """

    operator: str
    operands: tuple[int, ...] = ()
    idx: int = -1
    value: float = 1.0
    source: Any = None


Formula = tuple[Step, ...]
"""The last step gives the result."""


def operands_of(expression: schema.Expression) -> Sequence[schema.Expression]:
    return [expression.operand] if isinstance(expression, schema.UnaryOperator) else getattr(expression, "operands", ())


def calls(holder: schema.Formula) -> list[schema.UserFunctionCall]:
    return [each for each in descendants(holder) if isinstance(each, schema.UserFunctionCall)]


class Compiler:
    """Compiles the sound expressions of one program, with its user functions inlined.

    `numbers` gains each number with an id that it meets; such a step's `idx` is its position there.
    """

    def __init__(self, functions: schema.UserFunctions | None) -> None:
        self._functions = {each.name: each for each in functions.user_function} if functions else {}
        self._slots: dict[str, int] = {}
        self.numbers: list[schema.Number] = []
        self._extents: dict[str, tuple[int, int]] = {}
        self._inlined = 0

    def _extent(self, holder: schema.Formula) -> tuple[int, int]:
        """How many operators the calls in `holder` add, and how deep they go, if the functions have been measured."""
        extents = [self._extents.get(call.name, (0, 0)) for call in calls(holder)]
        return sum(size for size, _ in extents), max((depth for _, depth in extents), default=0)

    def _hold_limits(self, holder: schema.Formula) -> None:
        """Counts what inlining would make, by measuring each function once, after those that it calls."""
        waiting, opened = [call.name for call in calls(holder)], set()
        while waiting:
            name = waiting.pop()
            if name in self._extents or (function := self._functions.get(name)) is None:
                continue
            if name not in opened:
                opened.add(name)
                waiting += [name, *(call.name for call in calls(function))]
                continue
            size, depth = self._extent(function)
            size += sum(1 + 3 * len(getattr(each, "qp_term", ())) for each in descendants(function.expression))
            self._extents[name] = size, depth + 1
        size, depth = self._extent(holder)
        self._inlined += size
        limits.CALL_DEPTH.enforce(depth, "user functions call each other {} deep", holder)
        limits.OPERATORS.enforce(
            self._inlined, "written out where they are called, the user functions have {} operators", holder
        )

    def __call__(self, holder: schema.Formula) -> Formula:
        if self._functions:
            self._hold_limits(holder)
        steps: list[Step] = []
        open_operators = [self._emit(holder.expression, None, steps)]
        result: int | None = None
        while open_operators:
            try:
                open_operators.append(open_operators[-1].send(result))
                result = None
            except StopIteration as done:
                open_operators.pop()
                result = done.value
        assert result is not None
        return tuple(steps) if result == len(steps) - 1 else (*steps, Step("sum", (result,)))

    def _emit(self, expression: Any, arguments: list[int] | None, steps: list[Step]) -> Any:
        """Appends the steps of `expression`, and returns the position of its result. Yields a generator to recurse."""
        if isinstance(expression, schema.Argument) and arguments is not None:
            return arguments[expression.idx]
        operands = []
        for operand in operands_of(expression):
            operands.append((yield self._emit(operand, arguments, steps)))
        if isinstance(expression, schema.UserFunctionCall) and expression.name in self._functions:
            result = yield self._emit(self._functions[expression.name].expression, operands, steps)
            steps.append(Step("sum", (result,)))
        elif isinstance(expression, schema.Quadratic):
            for term in expression.qp_term:
                steps += [Step("variable", (), term.idx_one, term.coef), Step("variable", (), term.idx_two)]
                steps.append(Step("times", (len(steps) - 2, len(steps) - 1)))
                operands.append(len(steps) - 1)
            steps.append(Step("sum", tuple(operands), source=expression))
        elif isinstance(expression, schema.Number):
            steps.append(Step("number", (), self._slot(expression), expression.value or 0.0, expression))
        else:
            index, coefficient = getattr(expression, "idx", -1), getattr(expression, "coef", 1.0)
            steps.append(Step(expression.tag, tuple(operands), index, coefficient, expression))
        return len(steps) - 1

    def _slot(self, number: schema.Number) -> int:
        if number.id is not None and number.id not in self._slots:
            self._slots[number.id] = len(self.numbers)
            self.numbers.append(number)
        return -1 if number.id is None else self._slots[number.id]


def indices(formula: Formula, operator: str) -> list[int]:
    """The `idx` of each leaf of one kind that has one."""
    return [step.idx for step in formula if step.operator == operator and step.idx >= 0]


def fold(formula: Formula, apply: Callable[[Step, list[T]], T]) -> T:
    """The result of the last step, where `apply` gives each step's from those of its operands."""
    results: list[T] = []
    for step in formula:
        results.append(apply(step, [results[position] for position in step.operands]))
    return results[-1]


def rebound(formula: Formula, variables: Mapping[int, int], numbers: Mapping[int, float]) -> Formula:
    """`formula` with other indices for its variables, and with `numbers` as plain constants."""

    def steps() -> Iterator[Step]:
        for step in formula:
            if step.operator == "variable":
                yield step._replace(idx=variables[step.idx])
            elif step.operator == "number" and step.idx >= 0:
                yield step._replace(idx=-1, value=numbers.get(step.idx, step.value))
            else:
                yield step

    return tuple(steps())


def scaled(formula: Formula, factor: float) -> Formula:
    last = len(formula) - 1
    return formula if factor == 1 else (*formula, Step("number", value=factor), Step("times", (last + 1, last)))


def as_expression(formula: Formula) -> schema.Expression:
    """The elements that spell a formula in variables and numbers."""
    # A step that several others use is written out for each of them.
    limits.OPERATORS.enforce(
        fold(formula, lambda _, sizes: 1 + sum(sizes)), "written out, an expression has {} operators"
    )
    models: dict[str, Any] = dict(members(schema.Expression))

    def element(step: Step, operands: list[Any]) -> Any:
        model = models[step.operator]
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
