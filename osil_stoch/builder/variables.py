"""Declare variables, with fixed or random bounds."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from osil_schema import VariableType
from osil_stoch.builder import arithmetic
from osil_stoch.builder.data import matched, whole_number
from osil_stoch.builder.expressions import Expression, vector_of
from osil_stoch.builder.labels import UNLABELLED, Labels
from osil_stoch.builder.names import Names, new_names
from osil_stoch.builder.pairing import pairings_between, remember
from osil_stoch.builder.parts import LOWER_BOUNDS, UPPER_BOUNDS, Parts
from osil_stoch.builder.vectors import Vector
from osil_stoch.model.arrays import Floats


class _Bound(NamedTuple):
    """The lower or the upper bounds of some variables, in the order of the variables.

    Attributes:
        fixed: A number for each variable. It is 0 if the bound is `random`.
        labels: Those of the variables and the bound together.
    """

    fixed: Floats
    random: Vector | None
    labels: Labels


def declare_variables(
    parts: Parts,
    given_names: Names,
    size: int | None,
    *,
    stage: int = 0,
    lb: Any = 0,
    ub: Any = np.inf,
    type: str = "C",
) -> Vector:
    """Add a vector of `size` variables, or one variable if `size` is None, and return it."""
    stage = whole_number(stage, "a stage", least=0)
    type_letter = VariableType(type).value
    names = new_names(given_names, size, parts.variable_names)
    labels = Labels.of_generated_names(names) if isinstance(given_names, str) else Labels.of_variables(given_names)

    # The upper bound is matched to the labels of the lower one too, which matters if the variables are only numbered.
    lower = _bound(parts, lb, size, stage, labels)
    upper = _bound(parts, ub, size, stage, lower.labels)
    if _is_empty(lower, upper):
        raise ValueError(f"no value lies between the bounds of {given_names}")

    count = len(names)
    variables = len(parts.variable_names) + np.arange(count)
    parts.variable_names |= dict.fromkeys(names)
    parts.variable_types += [type_letter] * count
    parts.variable_bounds.append(np.column_stack([lower.fixed, upper.fixed]))
    parts.scope.variable_stages.extend([stage] * count)

    declared = Vector.of_single_terms(parts.scope, size, variables=variables)
    for pseudo_row, bound in ((LOWER_BOUNDS, lower), (UPPER_BOUNDS, upper)):
        if bound.random is not None:
            parts.place(arithmetic.multiply(bound.random, declared), np.full(count, pseudo_row))
    return declared.labelled(labels)


def _bound(parts: Parts, given: Any, size: int | None, stage: int, labels: Labels) -> _Bound:
    """Return the user's `lb` or `ub` for variables of this size, stage and labels."""
    if not isinstance(given, Expression):
        values, joint_labels = matched(given, labels, "a bound")
        remember(parts.pairings, pairings_between(labels, Labels(joint_labels.indexes)))
        return _Bound(np.broadcast_to(values, 1 if size is None else size), None, joint_labels)

    # Adding the bound to zeros gives it the size and the order of the variables.
    zeros = Vector.of_single_terms(parts.scope, size, coefficients=0.0).labelled(labels)
    bound = arithmetic.add(zeros, vector_of(given, parts.scope))
    if bound.degree or bound.size != size:
        raise ValueError("a bound is a number or a random value, or one for each variable; otherwise add a row")
    known_in = bound.stages().max(initial=0)
    if known_in > stage:
        raise ValueError(f"this bound is known only in stage {known_in}, after stage {stage}")
    return _Bound(np.zeros(bound.count), bound.labelled(UNLABELLED), bound.labels)


def _is_empty(lower: _Bound, upper: _Bound) -> bool:
    """Return whether some variable has no value between its bounds, whatever the outcome."""
    if (lower.fixed == np.inf).any() or (upper.fixed == -np.inf).any():
        return True
    are_fixed = lower.random is None and upper.random is None
    return are_fixed and bool((lower.fixed > upper.fixed).any())
