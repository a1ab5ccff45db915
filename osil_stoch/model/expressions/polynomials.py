"""Recognises the formulas that are linear or quadratic, so that they can go to a solver as coefficients.

A formula is multiplied out step by step. Sums, differences, products, squares and divisions by a constant keep it a
polynomial, and any operator on constants alone gives a constant. These are identities, so a polynomial that is found
equals the formula everywhere. The converse does not hold: nothing is simplified, so neither ln(exp(x)) nor
x^3 - x^3 is recognised.
"""

from __future__ import annotations

import math
from collections import defaultdict

from osil_stoch.model.expressions.evaluation import operate
from osil_stoch.model.expressions.formulas import Formula, Step, fold

Polynomial = dict[tuple[int, ...], float]
"""The coefficient of each monomial, which is a sorted tuple of variables: 3 + 2 x[4]^2 is {(): 3, (4, 4): 2}."""

_MAX_DEGREE = 2
# The square of a sum of n variables has about n^2 terms. Past this many it is better left as a formula.
_MAX_TERMS = 10_000


def _is_constant(part: Polynomial) -> bool:
    return part.keys() == {()}


def _degree(part: Polynomial) -> int:
    return max(map(len, part))


def _negated(part: Polynomial) -> Polynomial:
    return {monomial: -coefficient for monomial, coefficient in part.items()}


def _sum(parts: list[Polynomial]) -> Polynomial:
    total: Polynomial = defaultdict(float)
    for part in parts:
        for monomial, coefficient in part.items():
            total[monomial] += coefficient
    return total


def _times(one: Polynomial, other: Polynomial) -> Polynomial | None:
    """Return the product, or None if its degree is too high or multiplying out would make too many terms."""
    if _degree(one) + _degree(other) > _MAX_DEGREE:
        return None
    if len(one) * len(other) > max(_MAX_TERMS, len(one), len(other)):
        return None
    product: Polynomial = defaultdict(float)
    for monomial, coefficient in one.items():
        for other_monomial, other_coefficient in other.items():
            product[tuple(sorted(monomial + other_monomial))] += coefficient * other_coefficient
    return product


def _product(factors: list[Polynomial]) -> Polynomial | None:
    product = factors[0]
    for factor in factors[1:]:
        extended = _times(product, factor)
        if extended is None:
            return None
        product = extended
    return product


def _of_step(step: Step, operands: list[Polynomial | None]) -> Polynomial | None:
    """Return the polynomial of a step from those of its operands, where None stands for any other function."""
    parts = [operand for operand in operands if operand is not None]
    if len(parts) < len(operands):
        return None
    if step.operator == "variable":
        return {(step.idx,): step.value}
    if all(map(_is_constant, parts)):
        value = float(operate(step, [part[()] for part in parts]))
        return {(): value} if math.isfinite(value) else None

    match step.operator:
        case "sum" | "plus":
            return _sum(parts)
        case "minus":
            return _sum([parts[0], _negated(parts[1])])
        case "negate":
            return _sum([_negated(parts[0])])
        case "times" | "product":
            return _product(parts)
        case "square":
            return _times(parts[0], parts[0])
        case "power" if parts[1] == {(): 2}:
            return _times(parts[0], parts[0])
        case "divide" if _is_constant(parts[1]) and parts[1][()] != 0:
            divisor = parts[1][()]
            return {monomial: coefficient / divisor for monomial, coefficient in parts[0].items()}
    return None


def polynomial(formula: Formula) -> Polynomial | None:
    """Return a formula in variables as a polynomial of degree at most 2, or None if it is not plainly one."""
    return fold(formula, _of_step)
