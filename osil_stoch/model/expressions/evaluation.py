"""The value of each operator, on whole arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np

from osil_stoch.model.expressions.formulas import Formula, Step, fold

Operator = Callable[..., Any]


def _truth(test: Operator) -> Operator:
    """1 or 0, and NaN where an operand is undefined."""
    return lambda *operands: np.where(reduce(np.logical_or, map(np.isnan, operands), False), np.nan, test(*operands))


def is_true(value: Any) -> Any:
    """Return whether a number counts as true in a condition, which it does if it is positive."""
    return value > 0


def _connective(connect: Operator) -> Operator:
    """Return the operator that applies `connect` to the truth values of its operands."""
    return _truth(lambda *operands: connect(*map(is_true, operands)))


def _if(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(is_true(condition), if_true, if_false))


def _log(base: Any, value: Any) -> Any:
    # ln(0) is -INF, so the quotient alone would give 0 for a base of 0.
    return np.where(base > 0, np.log(value) / np.log(base), np.nan)


def _erf(value: Any) -> Any:
    from scipy.special import erf

    return erf(value)


def _reciprocal_of(function: Operator) -> Operator:
    return lambda value: 1 / function(value)


def _of_reciprocal(function: Operator) -> Operator:
    # Adding 0 turns -0 into 0, so that arccot has one value there.
    return lambda value: function(np.divide(1, value + 0.0))


_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
OPERATORS: dict[str, Operator] = {
    "PI": lambda: np.pi,
    "E": lambda: np.e,
    "sum": lambda *operands: reduce(np.add, operands, 0.0),
    "product": lambda *operands: reduce(np.multiply, operands, 1.0),
    "min": lambda *operands: reduce(np.minimum, operands, np.inf),
    "max": lambda *operands: reduce(np.maximum, operands, -np.inf),
    "allDiff": _truth(lambda *operands: reduce(np.logical_and, (a != b for a, b in combinations(operands, 2)), True)),
    "plus": np.add,
    "minus": np.subtract,
    "times": np.multiply,
    "divide": np.divide,
    "quotient": lambda a, b: np.round((a - np.fmod(a, b)) / b),
    "rem": np.fmod,
    "power": np.power,
    "signpower": lambda a, b: np.sign(a) * np.abs(a) ** b,
    "log": _log,
    "lt": _truth(np.less),
    "leq": _truth(np.less_equal),
    "gt": _truth(np.greater),
    "geq": _truth(np.greater_equal),
    "eq": _truth(np.equal),
    "neq": _truth(np.not_equal),
    "and": _connective(np.logical_and),
    "or": _connective(np.logical_or),
    "xor": _connective(np.logical_xor),
    "implies": _connective(lambda premise, conclusion: np.logical_not(premise) | conclusion),
    "not": _connective(np.logical_not),
    "if": _if,
    "negate": np.negative,
    "squareRoot": np.sqrt,
    "ln": np.log,
    "ceiling": np.ceil,
    "erf": _erf,
    **{name: getattr(np, name) for name in ("abs", "square", "sqrt", "exp", "log10", "sign", "floor")},
    **{prefix + name: getattr(np, prefix + name) for name in _RECIPROCALS.values() for prefix in ("", "arc")},
    **{name: _reciprocal_of(getattr(np, other)) for name, other in _RECIPROCALS.items()},
    **{"arc" + name: _of_reciprocal(getattr(np, "arc" + other)) for name, other in _RECIPROCALS.items()},
}


def operate(step: Step, operands: list[Any]) -> Any:
    """The result of a number or an operator. It is NaN or infinite outside the operator's domain."""
    with np.errstate(all="ignore"):
        result = step.value if step.operator == "number" else OPERATORS[step.operator](*operands)
    return np.asarray(result, np.float64)


def evaluate(formula: Formula, leaves: Mapping[str, Any]) -> Any:
    """The value of `formula`. `leaves` has, for each kind of leaf in it, its values by index."""

    def apply(step: Step, operands: list[Any]) -> Any:
        if step.operator in leaves:
            return operate(Step("times"), [step.value, leaves[step.operator][step.idx]])
        return operate(step, operands)

    return fold(formula, apply)
