"""Proves that a formula is monotone or nonnegative, by rules of composition as in disciplined convex programming.

The reformulations ask this of a penalty or a risk measure f(v, x), where the violations v are at least 0. If f never
falls as v grows, and the program wants f small, an inequality v >= shortage can take the place of
v = max(shortage, 0), which would need a binary variable.

The proof is by induction over the steps. Write "up" for nondecreasing in v with x held, "down" for nonincreasing, and
"fixed" for both. A violation is up and nonnegative. Any other leaf is fixed, with no known sign. Then:

    g + h, min(g, h), max(g, h)    up if both are, down if both are
    c g and g / c, c constant      as g for c >= 0; with up and down exchanged for c < 0. So also -g and g - h
    g h                            up if both are up and nonnegative, and likewise down
    r(g), r increasing             as g. Such r are exp, ln, log10, sqrt, sinh, tanh and arcsinh
    |g|, g^p for a constant p > 0  as g, if g is nonnegative
    any operator                   fixed if all its operands are

Nonnegative are: a constant that is; a sum, product or min of nonnegative operands; a max with one such operand; such an
operand times or over a positive constant, or to a positive power; and every square, |g|, exp and sqrt.

The rules are sufficient, and not necessary. What they cannot prove costs a larger reformulation, and never a wrong one.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from osil_stoch.model.expressions.evaluation import operate
from osil_stoch.model.expressions.formulas import Formula, Step, fold

_LEAVES = ("variable", "constraint", "arg")
_INCREASING = ("exp", "ln", "log10", "sqrt", "squareRoot", "tanh", "sinh", "arcsinh")
_NONNEGATIVE = ("square", "abs", "exp", "sqrt", "squareRoot")


class Shape(NamedTuple):
    """What is proved of a value as the chosen leaves grow. What is False is not proved, and may still be so.

    `constant` is the value itself, if it depends on no leaf at all.
    """

    never_falls: bool = False
    never_rises: bool = False
    is_nonnegative: bool = False
    constant: float | None = None

    @property
    def is_fixed(self) -> bool:
        """Whether the value does not depend on the chosen leaves. It may depend on others."""
        return self.never_falls and self.never_rises

    def scaled(self, factor: float) -> Shape:
        """Return the shape of `factor` times the value."""
        if factor >= 0:
            return self._replace(constant=None)
        return Shape(never_falls=self.never_rises, never_rises=self.never_falls)


_GROWING_LEAF = Shape(never_falls=True, is_nonnegative=True)
_FIXED_LEAF = Shape(never_falls=True, never_rises=True)


def _combined(operands: list[Shape], is_nonnegative: bool) -> Shape:
    """Return the shape of a function that is nondecreasing in each of its operands."""
    return Shape(
        never_falls=all(operand.never_falls for operand in operands),
        never_rises=all(operand.never_rises for operand in operands),
        is_nonnegative=is_nonnegative,
    )


def _sum(operands: list[Shape]) -> Shape:
    return _combined(operands, all(operand.is_nonnegative for operand in operands))


def _times(one: Shape, other: Shape) -> Shape:
    if one.constant is not None:
        return other.scaled(one.constant)
    if other.constant is not None:
        return one.scaled(other.constant)
    if one.is_nonnegative and other.is_nonnegative:
        return _combined([one, other], is_nonnegative=True)
    return _FIXED_LEAF if one.is_fixed and other.is_fixed else Shape()


def _is_positive_power(operator: str, operands: list[Shape]) -> bool:
    """Return whether, where its first operand g is nonnegative, the operator is g^p for a constant p > 0."""
    if operator in ("power", "signpower"):
        exponent = operands[1].constant
        return exponent is not None and exponent > 0
    return operator in ("square", "abs")


def _of_operator(operator: str, operands: list[Shape]) -> Shape:
    """Return the shape of an operator whose operands are not all constant."""
    first = operands[0]
    match operator:
        case "sum" | "plus" | "min":
            return _sum(operands)
        case "max":
            return _combined(operands, any(operand.is_nonnegative for operand in operands))
        case "minus":
            return _sum([first, operands[1].scaled(-1)])
        case "negate":
            return first.scaled(-1)
        case "times" | "product":
            return reduce(_times, operands)
        case "divide" if divisor := operands[1].constant:
            return first.scaled(divisor)  # Only the sign matters, and 1 / c has that of c.

    if first.is_nonnegative and _is_positive_power(operator, operands):
        return _combined([first], is_nonnegative=True)
    is_nonnegative = operator in _NONNEGATIVE
    if operator in _INCREASING:
        return _combined([first], is_nonnegative)
    is_fixed = all(operand.is_fixed for operand in operands)
    return Shape(never_falls=is_fixed, never_rises=is_fixed, is_nonnegative=is_nonnegative)


def shape(formula: Formula, grows: Callable[[Step], bool]) -> Shape:
    """Return what can be proved of a formula as the leaves that `grows` picks increase. They must be at least 0."""

    def apply(step: Step, operands: list[Shape]) -> Shape:
        if step.operator in _LEAVES:
            leaf = _GROWING_LEAF if grows(step) else _FIXED_LEAF
            return leaf.scaled(step.value)
        if all(operand.constant is not None for operand in operands):
            value = float(operate(step, [operand.constant for operand in operands]))
            return Shape(never_falls=True, never_rises=True, is_nonnegative=value >= 0, constant=value)
        return _of_operator(step.operator, operands)

    return fold(formula, apply)
