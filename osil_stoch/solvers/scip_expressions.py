"""Our formulas as SCIP's expressions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

from osil_stoch.model.expressions.translation import NotExact, Translator, common_operators, is_constant
from osil_stoch.solvers.outcome import CANNOT_SOLVE, SOLVER_INFINITY


def translator(scip: Any, variables: Sequence[Any]) -> Translator:
    general = scip.scip.buildGenExprObj

    def power(base: Any, exponent: Any) -> Any:
        if is_constant(exponent):
            # A polynomial would be multiplied out, which can take very long.
            return (base if exponent == 2 and len(getattr(base, "terms", ())) < 50 else general(base)) ** exponent
        if (base if is_constant(base) else base.getLbOriginal() if isinstance(base, scip.Variable) else 0) > 0:
            return scip.exp(exponent * operators["ln"](base))
        raise NotExact("with a variable exponent, unless its base is a positive number or a variable with lb above 0")

    def times(a: Any, b: Any) -> Any:
        return (
            a * b if math.prod(len(getattr(each, "terms", "x")) for each in (a, b)) < 2500 else general(a) * general(b)
        )

    operators: dict[str, Any] = common_operators(scip, power) | {
        "times": times,
        "product": lambda *operands: reduce(times, operands),
    }
    remedy = "model it with integer variables or other operators, or expand the program for another solver"
    return Translator("SCIP", operators, variables, CANNOT_SOLVE, remedy, SOLVER_INFINITY)
