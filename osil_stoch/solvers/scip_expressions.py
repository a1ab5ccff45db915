"""Translates our formulas into SCIP's expressions.

PySCIPOpt holds a polynomial as its list of terms, and multiplies products out. That lets SCIP recognise quadratic
forms, but can take very long. So a large power or product is handed over as a general expression, which is a tree.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

from osil_stoch.model.expressions.translation import NotExact, Translator, common_operators, is_constant
from osil_stoch.solvers.outcome import CANNOT_SOLVE, SOLVER_INFINITY

_MOST_TERMS_TO_SQUARE = 50
_MOST_TERMS_OF_PRODUCT = 2500


def _term_count(expression: Any) -> int:
    """Return how many terms a polynomial has. A number or a general expression counts as one."""
    return len(expression.terms) if hasattr(expression, "terms") else 1


def translator(scip: Any, variables: Sequence[Any]) -> Translator:
    """Return the translator into expressions in `variables`. `scip` is the module pyscipopt."""
    as_general = scip.scip.buildGenExprObj

    def is_positive(base: Any) -> bool:
        if is_constant(base):
            return bool(base > 0)
        return isinstance(base, scip.Variable) and base.getLbOriginal() > 0

    def power(base: Any, exponent: Any) -> Any:
        if is_constant(exponent):
            is_small_square = exponent == 2 and _term_count(base) < _MOST_TERMS_TO_SQUARE
            return (base if is_small_square else as_general(base)) ** exponent
        if is_positive(base):
            return scip.exp(exponent * operators["ln"](base))
        raise NotExact("with a variable exponent, unless its base is a positive number or a variable with lb above 0")

    def times(left: Any, right: Any) -> Any:
        if _term_count(left) * _term_count(right) < _MOST_TERMS_OF_PRODUCT:
            return left * right
        return as_general(left) * as_general(right)

    operators: dict[str, Any] = common_operators(scip, power)
    operators["times"] = times
    operators["product"] = lambda *operands: reduce(times, operands)
    remedy = "model it with integer variables or other operators, or expand the program for another solver"
    return Translator("SCIP", operators, variables, CANNOT_SOLVE, remedy, SOLVER_INFINITY)
