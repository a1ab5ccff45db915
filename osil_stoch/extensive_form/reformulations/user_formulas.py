"""Puts the columns of the extensive form into a user's formula: that of a penalty, or of a risk measure.

A *leaf* of such a formula is a variable, a quantity of a row, or the argument of a penalty. A formula that is a
polynomial of degree 2 at most in its leaves becomes plain terms, so that a linear program stays linear.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.model.arrays import Ints
from osil_stoch.model.core import NONE
from osil_stoch.model.expressions.formulas import Formula, Step, rebound
from osil_stoch.model.expressions.polynomials import polynomial

_LEAVES = ("variable", "constraint", "arg")


class LinearForm(NamedTuple):
    """A formula as a constant plus a factor times each leaf. The factor includes the leaf's own coefficient."""

    constant: float
    terms: list[tuple[Step, float]]


def _with_leaves_as_variables(formula: Formula) -> Formula:
    """Return the formula with each leaf as a variable, whose idx is the leaf's position among the steps."""
    return tuple(
        step._replace(operator="variable", idx=position) if step.operator in _LEAVES else step
        for position, step in enumerate(formula)
    )


def linear_form(formula: Formula) -> LinearForm | None:
    """Return a formula's linear form, or None if it is not plainly linear in its leaves."""
    coefficients = polynomial(_with_leaves_as_variables(formula))
    if coefficients is None or any(len(leaves) > 1 for leaves in coefficients):
        return None
    terms = [(formula[leaves[0]], factor) for leaves, factor in coefficients.items() if leaves]
    return LinearForm(coefficients.get((), 0.0), terms)


def in_columns(formula: Formula, count: int, columns_of: Callable[[Step], Ints]) -> ExpressionVector:
    """Return `count` copies of a formula. In copy i, each leaf is the column `columns_of(leaf)[i]`."""
    columns = {position: columns_of(step) for position, step in enumerate(formula) if step.operator in _LEAVES}
    template = _with_leaves_as_variables(formula)
    zeros = ExpressionVector.monomials(count, values=0.0)

    coefficients = polynomial(template)
    if coefficients is not None:
        total = zeros
        for leaves, coefficient in coefficients.items():
            first = columns[leaves[0]] if len(leaves) > 0 else NONE
            second = columns[leaves[1]] if len(leaves) > 1 else NONE
            total += ExpressionVector.monomials(count, first, second, coefficient)
        return total

    formulas = []
    for copy in range(count):
        column_of_leaf = {position: int(leaf_columns[copy]) for position, leaf_columns in columns.items()}
        formulas.append((copy, rebound(template, column_of_leaf, {})))
    return ExpressionVector(count, zeros.terms, zeros.values, formulas)
