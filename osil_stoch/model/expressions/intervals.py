"""Interval arithmetic: bounds on each step of a formula while its variables range over a box.

An end that is infinite means that the step is unbounded, or that no bound was proved. An end that is finite but too
large for a float is held at `OVERFLOW`, so that the two cases can be told apart.
"""

from __future__ import annotations

import math
from functools import reduce
from typing import NamedTuple

from osil_stoch.model.arrays import Floats
from osil_stoch.model.expressions.evaluation import operate
from osil_stoch.model.expressions.formulas import Formula, Step

OVERFLOW = 1e300
# The increasing functions, each with the lower end of its domain.
_INCREASING = {
    **dict.fromkeys(("exp", "sinh", "tanh", "arcsinh"), -math.inf),
    **dict.fromkeys(("sqrt", "squareRoot", "ln", "log10"), 0.0),
    "arccosh": 1.0,
}
_RECIPROCAL_OF = {"sech": "cosh", "csch": "sinh", "coth": "tanh"}


class Interval(NamedTuple):
    lower: float
    upper: float

    @property
    def least_size(self) -> float:
        """The least absolute value in it."""
        return max(self.lower, -self.upper, 0.0)

    @property
    def greatest_size(self) -> float:
        """The greatest absolute value in it."""
        return max(-self.lower, self.upper)


_ANY = Interval(-math.inf, math.inf)


def _value(operator: str, *operands: float) -> float:
    value = float(operate(Step(operator), list(operands)))
    has_overflowed = math.isinf(value) and all(math.isfinite(operand) and operand != 0 for operand in operands)
    return math.copysign(OVERFLOW, value) if has_overflowed else value


def _spanning(*values: float) -> Interval:
    return _ANY if any(map(math.isnan, values)) else Interval(min(values), max(values))


def _sum(one: Interval, other: Interval) -> Interval:
    return _spanning(one.lower + other.lower, one.upper + other.upper)


def _negated(interval: Interval) -> Interval:
    return Interval(-interval.upper, -interval.lower)


def _product(one: Interval, other: Interval) -> Interval:
    return _spanning(*(_value("times", a, b) if a and b else 0.0 for a in one for b in other))


def _reciprocal(interval: Interval) -> Interval:
    if interval.lower < 0 < interval.upper:
        return _ANY
    at_zero = math.inf if interval.upper > 0 else -math.inf
    return _spanning(*(1 / end if end else at_zero for end in interval))


def _increasing(operator: str, operand: Interval) -> Interval:
    return _spanning(*(_value(operator, max(end, _INCREASING[operator])) for end in operand))


def _power(base: Interval, exponent: Interval) -> Interval:
    if exponent.lower != exponent.upper:
        return _increasing("exp", _product(exponent, _increasing("ln", base)))
    power = exponent.lower
    if power < 0:
        return _reciprocal(_power(base, _negated(exponent)))
    if not power.is_integer():
        base = Interval(max(base.lower, 0.0), max(base.upper, 0.0))
    elif power % 2 == 0:
        base = Interval(base.least_size, base.greatest_size)
    return _spanning(*(_value("power", end, power) for end in base))


def _of_operator(operator: str, operands: list[Interval]) -> Interval:
    first = operands[0]
    if operator in _INCREASING:
        return _increasing(operator, first)
    if operator in _RECIPROCAL_OF:
        return _reciprocal(_of_operator(_RECIPROCAL_OF[operator], operands))
    match operator:
        case "sum" | "plus":
            return reduce(_sum, operands)
        case "minus":
            return _sum(first, _negated(operands[1]))
        case "negate":
            return _negated(first)
        case "product" | "times":
            return reduce(_product, operands)
        case "divide":
            return _product(first, _reciprocal(operands[1]))
        case "abs":
            return Interval(first.least_size, first.greatest_size)
        case "square":
            return _power(first, Interval(2.0, 2.0))
        case "power":
            return _power(first, operands[1])
        case "signpower" if operands[1].lower == operands[1].upper > 0:
            return _spanning(*(_value(operator, end, operands[1].lower) for end in first))
        case "log":
            return _product(_increasing("ln", operands[1]), _reciprocal(_increasing("ln", first)))
        case "cosh":
            return _spanning(_value(operator, first.least_size), _value(operator, first.greatest_size))
        case "sin" | "cos":
            return Interval(-1.0, 1.0)
        case "min" | "max":
            return _spanning(*map(min if operator == "min" else max, zip(*operands, strict=True)))
        case "if":
            return _spanning(*operands[1], *operands[2])
    return _ANY


def intervals(formula: Formula, lower: Floats, upper: Floats) -> list[Interval]:
    """Return an interval for each step of `formula`, for variables between `lower` and `upper`."""
    results: list[Interval] = []
    for step in formula:
        operands = [results[position] for position in step.operands]
        if step.operator == "variable":
            box = Interval(float(lower[step.idx]), float(upper[step.idx]))
            results.append(_product(Interval(step.value, step.value), box))
        elif all(operand.lower == operand.upper for operand in operands):
            values = [operand.lower for operand in operands]
            results.append(_spanning(step.value if step.operator == "number" else _value(step.operator, *values)))
        else:
            results.append(_of_operator(step.operator, operands))
    return results
