"""What can be proved of a formula by looking at it: that it is a polynomial, or that it never falls."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from osil_stoch.model.expressions.evaluation import operate
from osil_stoch.model.expressions.formulas import Formula, Step, fold

Polynomial = dict[tuple[int, ...], float]
"""The coefficient of each sorted tuple of variables."""
_RISING = ("exp", "ln", "log10", "sqrt", "squareRoot", "tanh", "sinh", "arcsinh")
_MOST_TERMS = 10_000


def polynomial_sum(*parts: Polynomial) -> Polynomial:
    total: Polynomial = defaultdict(float)
    for key, value in (item for part in parts for item in part.items()):
        total[key] += value
    return total


def _product(one: Polynomial | None, other: Polynomial) -> Polynomial | None:
    if (
        one is None
        or max(map(len, one)) + max(map(len, other)) > 2
        or len(one) * len(other) > max(_MOST_TERMS, len(one), len(other))
    ):
        return None
    return polynomial_sum(
        *({tuple(sorted(ours + theirs)): a * b} for ours, a in one.items() for theirs, b in other.items())
    )


def polynomial(formula: Formula) -> Polynomial | None:
    """A formula in variables as a polynomial of degree 2 at most, if it plainly is one."""

    def apply(step: Step, given: list[Polynomial | None]) -> Polynomial | None:
        parts = [each for each in given if each is not None]
        if len(parts) < len(given):
            return None
        if step.operator == "variable":
            return {(step.idx,): step.value}
        if all(each.keys() == {()} for each in parts):
            value = float(operate(step, [each[()] for each in parts]))
            return {(): value} if abs(value) < float("inf") else None
        if step.operator in ("sum", "plus"):
            return polynomial_sum(*parts)
        if step.operator in ("minus", "negate"):
            return polynomial_sum(*parts[:-1], {key: -value for key, value in parts[-1].items()})
        if step.operator == "divide" and parts[1].keys() == {()} and parts[1][()]:
            return {key: value / parts[1][()] for key, value in parts[0].items()}
        if step.operator == "square" or (step.operator == "power" and parts[1] == {(): 2}):
            return _product(parts[0], parts[0])
        return reduce(_product, parts[1:], parts[0]) if step.operator in ("times", "product") else None  # type: ignore[arg-type]

    return fold(formula, apply)


class Shape(NamedTuple):
    """Of a value, as some leaves that are at least 0 grow. What is False is not proved, and may still be so."""

    never_falls: bool = False
    never_rises: bool = False
    is_nonnegative: bool = False
    constant: float | None = None

    def scaled(self, factor: float) -> Shape:
        return self._replace(constant=None) if factor >= 0 else Shape(self.never_rises, self.never_falls)


def _times(one: Shape, other: Shape) -> Shape:
    if one.constant is not None or other.constant is not None:
        return other.scaled(one.constant) if one.constant is not None else one.scaled(other.constant or 0.0)
    both = one.is_nonnegative and other.is_nonnegative
    is_fixed = all((*one[:2], *other[:2]))
    return Shape(is_fixed or (both and one[0] and other[0]), is_fixed or (both and one[1] and other[1]), both)


def shape(formula: Formula, grows: Callable[[Step], bool]) -> Shape:
    """The shape of a formula in the leaves that `grows` picks."""

    def apply(step: Step, parts: list[Shape]) -> Shape:
        operator = step.operator
        if operator in ("variable", "constraint", "arg"):
            return Shape(True, False, True) if grows(step) else Shape(True, True)
        if all(each.constant is not None for each in parts):
            value = float(operate(step, [each.constant for each in parts]))
            return Shape(True, True, value >= 0, value)
        if operator in ("minus", "negate"):
            operator, parts = "sum", [*parts[:-1], parts[-1].scaled(-1)]
        if operator in ("sum", "plus", "min", "max"):
            signs = (any if operator == "max" else all)(each.is_nonnegative for each in parts)
            return Shape(all(each.never_falls for each in parts), all(each.never_rises for each in parts), signs)
        if operator in ("times", "product"):
            return reduce(_times, parts)
        if operator == "divide" and parts[1].constant:
            return parts[0].scaled(parts[1].constant)
        is_power = operator in ("square", "abs") or (
            operator in ("power", "signpower") and (parts[1].constant or 0) > 0
        )
        is_nonnegative = operator in ("square", "abs", "exp", "sqrt", "squareRoot") or (
            is_power and parts[0].is_nonnegative
        )
        if operator in _RISING or (is_power and parts[0].is_nonnegative):
            return Shape(*parts[0][:2], is_nonnegative)
        is_fixed = all(each.never_falls and each.never_rises for each in parts)
        return Shape(is_fixed, is_fixed, is_nonnegative)

    return fold(formula, apply)
