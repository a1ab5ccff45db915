"""Translates formulas into the expressions of another library, such as SCIP or Pyomo, exactly or not at all.

A library knows few operators. The others are written by identities, which `common_operators` lists, such as

    max(a, b) = (a + b + |a - b|) / 2        signpower(a, p) = a |a|^(p - 1), for p >= 1
    log(b, a) = ln(a) / ln(b)                arccosh(a) = ln(a + sqrt(a - 1) sqrt(a + 1))

Each has the domain of the operator that it stands for. Constants are folded first, as `evaluation` defines them, so any
operator may be applied to numbers, and an `if` with a constant condition is the branch that it takes. What is left
without an identity is refused, and never approximated.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from osil_stoch.findings import limits
from osil_stoch.findings.rules import Refusal, Rule
from osil_stoch.model.expressions.evaluation import Operator, is_true, operate
from osil_stoch.model.expressions.formulas import Formula, Step, fold

# The operators whose identity repeats an operand.
_REPEAT_AN_OPERAND = {"signpower", "tan", "cot", "sinh", "cosh", "arccosh", "arctanh"}


class NotExact(Exception):
    """The operator has no exact translation with these operands. The text ends "cannot take the operator <x> ..."."""


def is_constant(value: Any) -> bool:
    """Return whether a translated value is a number, rather than an expression of the library."""
    return isinstance(value, float)


def _extreme(sign: int, operands: Sequence[Any]) -> Any:
    """Return the greatest of `operands` for the sign 1, and the least for -1.

    The identity for two operands uses each twice. Taking n operands one by one would thus make an expression of size
    2^n, whereas halving the list makes one of size n^2.
    """
    if len(operands) == 1:
        return operands[0]
    middle = len(operands) // 2
    left = _extreme(sign, operands[:middle])
    right = _extreme(sign, operands[middle:])
    return (left + right + sign * abs(left - right)) / 2


def _divide(dividend: Any, divisor: Any) -> Any:
    if is_constant(divisor) and divisor == 0:
        raise NotExact("by 0")
    return dividend / divisor


def _signpower(base: Any, exponent: Any) -> Any:
    # Below 1 the identity would divide by 0 at a base of 0, where the operator is defined.
    if not is_constant(exponent) or exponent < 1:
        raise NotExact("unless its exponent is a number, at least 1")
    if exponent == 1:
        return base
    return base * abs(base) ** (exponent - 1)


def _refuse_if(*_: Any) -> Any:
    raise NotExact("with a condition that depends on variables")


def common_operators(library: Any, power: Callable[[Any, float], Any]) -> dict[str, Operator]:
    """Return the operators that can be written with arithmetic, `abs`, `power` and a few functions of `library`.

    Those are its `quicksum`, `exp`, `log`, `sqrt`, `sin` and `cos`. The hyperbolic functions that are missing here
    would overflow if they were written alike for all operands: see `hyperbolics`.
    """
    exp = library.exp
    sqrt = library.sqrt
    sin = library.sin
    cos = library.cos

    def ln(value: Any) -> Any:
        if not is_constant(value):
            return library.log(value)
        if value <= 0:
            raise NotExact(f"of {value:g}")
        return math.log(value)

    return {
        "sum": lambda *operands: library.quicksum(operands),
        "product": lambda *operands: reduce(operator.mul, operands),
        "min": lambda *operands: _extreme(-1, operands),
        "max": lambda *operands: _extreme(1, operands),
        "plus": operator.add,
        "minus": operator.sub,
        "times": operator.mul,
        "divide": _divide,
        "power": power,
        "signpower": _signpower,
        "log": lambda base, value: _divide(ln(value), ln(base)),
        "if": _refuse_if,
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


def _written_size(step: Step, operand_sizes: list[int]) -> int:
    """Estimate how many operators a step has in the library, which writes an operand out for each use.

    A constant is folded, and has the size 0.
    """
    if step.operator != "variable" and not any(operand_sizes):
        return 0
    if step.operator in ("min", "max"):
        uses = len(operand_sizes)
    elif step.operator in _REPEAT_AN_OPERAND:
        uses = 2
    else:
        uses = 1
    return 1 + uses * sum(operand_sizes)


@dataclass(frozen=True)
class Translator:
    """Translates formulas for one library.

    Attributes:
        name: What messages call the library.
        operators: For each tag that the library can take, the function that builds its expression.
        variables: The library's variables, by index.
        rule: The rule under which a formula is refused.
        remedy: The help line for an operator that the library cannot take.
        infinity: The size from which the library takes a number for infinite. Such a constant is refused.
    """

    name: str
    operators: Mapping[str, Operator]
    variables: Sequence[Any]
    rule: Rule
    remedy: str
    infinity: float = math.inf

    def __call__(self, formula: Formula) -> Any:
        """Return the library's expression for `formula`, or a float if it is constant. Raise a `Refusal` if none."""
        size = fold(formula, _written_size)
        what = f"written out for {self.name}, this expression has {{}} operators"
        limits.OPERATORS.enforce(size, what, formula[-1].source, "use variables for its parts, or ")

        result = fold(formula, self._attempt)
        if isinstance(result, Refusal):
            raise result
        self._require_finite(formula[-1], [result])
        return result

    def _attempt(self, step: Step, operands: list[Any]) -> Any:
        """Return the translation of a step, or the `Refusal` of it or of one of its operands.

        A refusal is handed up as a value, since it does not count in the branch that an `if` leaves out.
        """
        if step.operator == "if":
            condition, if_true, if_false = operands
            if is_constant(condition) and not math.isnan(condition):
                return if_true if is_true(condition) else if_false
        for operand in operands:
            if isinstance(operand, Refusal):
                return operand
        try:
            return self._translate(step, operands)
        except Refusal as refusal:
            return refusal

    def _translate(self, step: Step, operands: list[Any]) -> Any:
        """Return the translation of a step whose operands have been translated."""
        if step.operator == "variable":
            variable = self.variables[step.idx]
            return variable if step.value == 1 else step.value * variable
        if all(map(is_constant, operands)):
            return float(operate(step, operands))

        # A branch of an `if` may be undefined.
        self._require_finite(step, operands[:1] if step.operator == "if" else operands)
        try:
            if step.operator not in self.operators:
                raise NotExact("of a variable")
            return self.operators[step.operator](*operands)
        except NotExact as reason:
            message = f"{self.name} cannot take the operator <{step.operator}> {reason}"
            raise Refusal(self.rule(step.source, message, self.remedy, value=step.operator)) from None

    def _require_finite(self, step: Step, values: Sequence[Any]) -> None:
        """Refuse `step` if a constant among `values` is NaN, or so large that the library takes it for infinite."""
        for value in values:
            if is_constant(value) and (math.isnan(value) or abs(value) >= self.infinity):
                message = f"a constant in <{step.operator}> is undefined, or too large for {self.name}"
                raise Refusal(self.rule(step.source, message, "check the numbers in it", value=step.operator))
