"""Spells the bounded hyperbolic functions, and arcsinh, so that no part of them overflows or cancels.

SCIP has exp and ln, but takes 1e20 for infinity, and so 1 - 2 / (exp(2a) + 1) is undefined for it from a = 23. Each
function has a spelling in exp(-a) that is safe unless a is far below 0. For an operand that is never far above 0, the
function's symmetry gives the mirror image. An operand that can be far from 0 on both sides is split into its positive
and negative parts, a = a+ - a-, where a+ = (|a| + a) / 2 and a- = (|a| - a) / 2.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from osil_stoch.model.arrays import Floats
from osil_stoch.model.expressions.formulas import Formula, Step
from osil_stoch.model.expressions.intervals import Interval, intervals

_FAR = 5.0


@dataclass(frozen=True)
class _Term:
    """The result of one of `steps`. An operation on it appends a step, which is blamed on the element `source`."""

    steps: list[Step]
    position: int
    source: Any

    def _appended(self, step: Step) -> _Term:
        self.steps.append(step._replace(source=self.source))
        return _Term(self.steps, len(self.steps) - 1, self.source)

    def apply(self, operator: str, *others: _Term | float) -> _Term:
        terms = [each if isinstance(each, _Term) else self._appended(Step("number", value=each)) for each in others]
        return self._appended(Step(operator, tuple(term.position for term in (self, *terms))))

    def __add__(self, other: _Term | float) -> _Term:
        return self.apply("plus", other)

    def __sub__(self, other: _Term | float) -> _Term:
        return self.apply("minus", other)

    def __mul__(self, other: _Term | float) -> _Term:
        return self.apply("times", other)

    def __truediv__(self, other: _Term | float) -> _Term:
        return self.apply("divide", other)

    def __neg__(self) -> _Term:
        return self.apply("negate")

    def __abs__(self) -> _Term:
        return self.apply("abs")


def _decay(a: _Term, rate: float) -> _Term:
    return (a * -rate).apply("exp")


# These spellings hold for every a, and are safe for a >= -_FAR.
_SPELLINGS: dict[str, Callable[[_Term], _Term]] = {
    "tanh": lambda a: (_decay(a, 2.0) + 1.0).apply("power", -1.0) * 2.0 - 1.0,
    "coth": lambda a: (_decay(a, 2.0) - 1.0).apply("power", -1.0) * -2.0 - 1.0,
    "sech": lambda a: _decay(a, 1.0) * 2.0 / (_decay(a, 2.0) + 1.0),
    "csch": lambda a: _decay(a, 1.0) * -2.0 / (_decay(a, 2.0) - 1.0),
    "arcsinh": lambda a: (a + (a.apply("square") + 1.0).apply("sqrt")).apply("ln"),
}


def _spelled(operator: str, a: _Term, interval: Interval) -> _Term:
    spelling = _SPELLINGS[operator]
    if interval.lower >= -_FAR:
        return spelling(a)
    if operator == "sech":  # It is even, and the others are odd.
        return spelling(-a if interval.upper <= _FAR else abs(a))
    if interval.upper <= _FAR:
        return -spelling(-a)
    if operator == "coth":
        return _spelled("tanh", a, interval).apply("power", -1.0)
    if operator == "csch":
        return _spelled("sech", a, interval) / _spelled("tanh", a, interval)
    return spelling((abs(a) + a) * 0.5) - spelling((abs(a) - a) * 0.5)


def without_overflow(formula: Formula, lower: Floats, upper: Floats) -> Formula:
    """Return `formula` with these functions spelled out, for variables between `lower` and `upper`."""
    if not any(step.operator in _SPELLINGS for step in formula):
        return formula
    ranges = intervals(formula, lower, upper)
    steps: list[Step] = []
    new_position: list[int] = []
    varies: list[bool] = []
    for step in formula:
        operands = tuple(new_position[position] for position in step.operands)
        varies.append(step.operator == "variable" or any(varies[position] for position in step.operands))
        if step.operator in _SPELLINGS and varies[-1]:
            _spelled(step.operator, _Term(steps, operands[0], step.source), ranges[step.operands[0]])
        else:
            steps.append(step._replace(operands=operands))
        new_position.append(len(steps) - 1)
    return tuple(steps)
