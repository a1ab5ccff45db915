"""Our formulas as SCIP's expressions, exactly or not at all."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from osil_stoch.findings.rules import Refusal
from osil_stoch.model.evaluation import operate
from osil_stoch.model.formulas import Formula, Step, fold
from osil_stoch.solvers.outcome import CANNOT_SOLVE, SOLVER_INFINITY


class _NotExact(Exception):
    """The operator is known, but not with these operands."""


def _is_constant(value: Any) -> bool:
    return isinstance(value, float)


def _operators(scip: Any) -> dict[str, Callable[..., Any]]:
    exp, sin, cos, general = scip.exp, scip.sin, scip.cos, scip.scip.buildGenExprObj

    def ln(value: Any) -> Any:
        if _is_constant(value) and value <= 0:
            raise _NotExact(f"of {value:g}")
        return math.log(value) if _is_constant(value) else scip.log(value)

    def divide(a: Any, b: Any) -> Any:
        if _is_constant(b) and b == 0:
            raise _NotExact("by 0")
        return a / b

    def power(base: Any, exponent: Any) -> Any:
        if _is_constant(exponent):
            # A polynomial would be multiplied out, which can take very long.
            return (base if exponent == 2 and len(getattr(base, "terms", ())) < 50 else general(base)) ** exponent
        if (base if _is_constant(base) else base.getLbOriginal() if isinstance(base, scip.Variable) else 0) > 0:
            return exp(exponent * ln(base))
        raise _NotExact("with a variable exponent, unless its base is a positive number or a variable with lb above 0")

    def signpower(base: Any, exponent: Any) -> Any:
        if not _is_constant(exponent) or exponent < 1:
            raise _NotExact("unless its exponent is a number, at least 1")
        return base * abs(base) ** (exponent - 1) if exponent > 1 else base

    def choose(*_: Any) -> Any:
        raise _NotExact("with a condition that depends on variables")

    def times(a: Any, b: Any) -> Any:
        return (
            a * b if math.prod(len(getattr(each, "terms", "x")) for each in (a, b)) < 2500 else general(a) * general(b)
        )

    return {
        "sum": lambda *operands: scip.quicksum(operands),
        "product": lambda *operands: reduce(times, operands),
        "min": lambda *operands: reduce(lambda a, b: (a + b - abs(a - b)) / 2, operands),
        "max": lambda *operands: reduce(lambda a, b: (a + b + abs(a - b)) / 2, operands),
        "plus": lambda a, b: a + b,
        "minus": lambda a, b: a - b,
        "times": times,
        "divide": divide,
        "power": power,
        "signpower": signpower,
        "log": lambda a, b: divide(ln(a), ln(b)),
        "if": choose,
        "negate": lambda a: -a,
        "abs": abs,
        "square": lambda a: power(a, 2.0),
        "sqrt": scip.sqrt,
        "squareRoot": scip.sqrt,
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
        "tanh": lambda a: 1 - 2 / (exp(2 * a) + 1),
        "coth": lambda a: 1 + 2 / (exp(2 * a) - 1),
        "sech": lambda a: 2 / (exp(a) + exp(-a)),
        "csch": lambda a: 2 / (exp(a) - exp(-a)),
        "arcsinh": lambda a: ln(a + scip.sqrt(power(a, 2.0) + 1)),
        "arccosh": lambda a: ln(a + scip.sqrt(a - 1) * scip.sqrt(a + 1)),
        "arctanh": lambda a: (ln(1 + a) - ln(1 - a)) / 2,
    }


def translator(scip: Any, variables: Sequence[Any]) -> Callable[[Formula], Any]:
    """A function from a formula to SCIP's expression in `variables`, or to a float if it is constant."""
    operators = _operators(scip)

    def require_finite(step: Step, values: Sequence[Any]) -> None:
        if any(_is_constant(each) and not abs(each) < SOLVER_INFINITY for each in values):
            message = f"a constant in <{step.operator}> is undefined, infinite or over {SOLVER_INFINITY:g}"
            raise Refusal(CANNOT_SOLVE(step.source, message, "check the numbers in it", value=step.operator))

    def apply(step: Step, operands: list[Any]) -> Any:
        if step.operator == "variable":
            return variables[step.idx] if step.value == 1 else step.value * variables[step.idx]
        if all(map(_is_constant, operands)):
            return float(operate(step, operands))
        require_finite(step, operands[:1] if step.operator == "if" else operands)
        try:
            if step.operator not in operators:
                raise _NotExact("of a variable")
            return operators[step.operator](*operands)
        except _NotExact as reason:
            remedy = "model it with integer variables or other operators, or expand the program for another solver"
            message = f"SCIP cannot take the operator <{step.operator}> {reason}"
            raise Refusal(CANNOT_SOLVE(step.source, message, remedy, value=step.operator)) from None

    def attempt(step: Step, operands: list[Any]) -> Any:
        """A refusal is handed up as a value, since it does not count in the branch that an `if` leaves out."""
        if step.operator == "if" and _is_constant(operands[0]) and not math.isnan(operands[0]):
            return operands[1 if operands[0] else 2]
        try:
            return next((each for each in operands if isinstance(each, Refusal)), None) or apply(step, operands)
        except Refusal as refusal:
            return refusal

    def translate(formula: Formula) -> Any:
        if isinstance(result := fold(formula, attempt), Refusal):
            raise result
        require_finite(formula[-1], [result])
        return result

    return translate
