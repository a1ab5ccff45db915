"""Our formulas as the expressions of another library, exactly or not at all."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from osil_stoch.findings import limits
from osil_stoch.findings.rules import Refusal, Rule
from osil_stoch.model.expressions.evaluation import Operator, operate
from osil_stoch.model.expressions.formulas import Formula, Step, fold

_USE_TWICE = {"signpower", "tan", "cot", "sinh", "cosh", "arccosh", "arctanh"}


class NotExact(Exception):
    """The operator is known, but not with these operands."""


def is_constant(value: Any) -> bool:
    return isinstance(value, float)


def _extreme(sign: int, operands: Sequence[Any]) -> Any:
    """By halves: each is used twice, so taking them one by one would double the expression with every operand."""
    if len(operands) == 1:
        return operands[0]
    a, b = _extreme(sign, operands[: len(operands) // 2]), _extreme(sign, operands[len(operands) // 2 :])
    return (a + b + sign * abs(a - b)) / 2


def _written_size(step: Step, sizes: list[int]) -> int:
    """The libraries write an operand out for each use. A constant counts for nothing."""
    uses = len(sizes) if step.operator in ("min", "max") else 2 if step.operator in _USE_TWICE else 1
    return 1 + uses * sum(sizes) if any(sizes) or step.operator == "variable" else 0


def common_operators(library: Any, power: Callable[[Any, float], Any]) -> dict[str, Operator]:
    """All that arithmetic, `abs`, and the `exp`, `log`, `sqrt`, `sin` and `cos` of `library` can spell.

    The other hyperbolic functions could overflow if they were spelled alike for all operands: see `hyperbolics`.
    """
    exp, sin, cos, sqrt = library.exp, library.sin, library.cos, library.sqrt

    def ln(value: Any) -> Any:
        if is_constant(value) and value <= 0:
            raise NotExact(f"of {value:g}")
        return math.log(value) if is_constant(value) else library.log(value)

    def divide(a: Any, b: Any) -> Any:
        if is_constant(b) and b == 0:
            raise NotExact("by 0")
        return a / b

    def signpower(base: Any, exponent: Any) -> Any:
        if not is_constant(exponent) or exponent < 1:
            raise NotExact("unless its exponent is a number, at least 1")
        return base * abs(base) ** (exponent - 1) if exponent > 1 else base

    def choose(*_: Any) -> Any:
        raise NotExact("with a condition that depends on variables")

    return {
        "sum": lambda *operands: library.quicksum(operands),
        "product": lambda *operands: reduce(operator.mul, operands),
        "min": lambda *operands: _extreme(-1, operands),
        "max": lambda *operands: _extreme(1, operands),
        "plus": operator.add,
        "minus": operator.sub,
        "times": operator.mul,
        "divide": divide,
        "power": power,
        "signpower": signpower,
        "log": lambda base, value: divide(ln(value), ln(base)),
        "if": choose,
        "negate": operator.neg,
        "abs": abs,
        "square": lambda a: power(a, 2.0),
        "sqrt": sqrt,
        "squareRoot": sqrt,
        "exp": exp,
        "ln": ln,
        "log10": lambda a: ln(a) / math.log(10),
        "sin": sin,
        "cos": cos,
        "tan": lambda a: sin(a) / cos(a),
        "cot": lambda a: cos(a) / sin(a),
        "sec": lambda a: 1 / cos(a),
        "csc": lambda a: 1 / sin(a),
        "sinh": lambda a: (exp(a) - exp(-a)) / 2,
        "cosh": lambda a: (exp(a) + exp(-a)) / 2,
        "arccosh": lambda a: ln(a + sqrt(a - 1) * sqrt(a + 1)),
        "arctanh": lambda a: (ln(1 + a) - ln(1 - a)) / 2,
    }


@dataclass(frozen=True)
class Translator:
    """Gives the expression of the library `name` in `variables`, or a float if the formula is constant.

    What it has no `operators` for is refused under `rule`, and so is a constant that reaches `infinity`.
    """

    name: str
    operators: Mapping[str, Operator]
    variables: Sequence[Any]
    rule: Rule
    remedy: str
    infinity: float = math.inf

    def _require_finite(self, step: Step, values: Sequence[Any]) -> None:
        if any(is_constant(each) and not abs(each) < self.infinity for each in values):
            message = f"a constant in <{step.operator}> is undefined, or too large for {self.name}"
            raise Refusal(self.rule(step.source, message, "check the numbers in it", value=step.operator))

    def _apply(self, step: Step, operands: list[Any]) -> Any:
        if step.operator == "variable":
            return self.variables[step.idx] if step.value == 1 else step.value * self.variables[step.idx]
        if all(map(is_constant, operands)):
            return float(operate(step, operands))
        self._require_finite(step, operands[:1] if step.operator == "if" else operands)
        try:
            if step.operator not in self.operators:
                raise NotExact("of a variable")
            return self.operators[step.operator](*operands)
        except NotExact as reason:
            message = f"{self.name} cannot take the operator <{step.operator}> {reason}"
            raise Refusal(self.rule(step.source, message, self.remedy, value=step.operator)) from None

    def _attempt(self, step: Step, operands: list[Any]) -> Any:
        """A refusal is handed up as a value, since it does not count in the branch that an `if` leaves out."""
        if step.operator == "if" and is_constant(operands[0]) and not math.isnan(operands[0]):
            return operands[1 if operands[0] else 2]
        try:
            return next((each for each in operands if isinstance(each, Refusal)), None) or self._apply(step, operands)
        except Refusal as refusal:
            return refusal

    def __call__(self, formula: Formula) -> Any:
        what = f"written out for {self.name}, this expression has {{}} operators"
        limits.OPERATORS.enforce(
            fold(formula, _written_size), what, formula[-1].source, "use variables for its parts, or "
        )
        if isinstance(result := fold(formula, self._attempt), Refusal):
            raise result
        self._require_finite(formula[-1], [result])
        return result
