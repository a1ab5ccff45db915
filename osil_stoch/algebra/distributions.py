"""Writes the distributions of an implicit tree: a table by its outcomes, and a family by its tag and parameters."""

from __future__ import annotations

from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.algebra.formulas import formula_text
from osil_stoch.algebra.notation import MOST_VALUES, in_quotes, list_text, number_text
from osil_stoch.binding.layout import Child, layout_of
from osil_stoch.model.arrays import Floats
from osil_stoch.model.distributions.base import Distribution
from osil_stoch.model.expressions.formulas import Compiler


def _vector_text(values: Floats) -> str:
    text = list_text([number_text(value) for value in values[:MOST_VALUES].tolist()], len(values), "value")
    return text if len(values) == 1 else f"({text})"


def _table_text(distribution: Distribution) -> str:
    """Return the outcomes with the probabilities that the tree uses, which may have been scaled."""
    count = distribution.count
    assert count is not None
    outcomes, probabilities = distribution.outcomes(np.arange(min(count, MOST_VALUES)))
    shown = [
        f"{_vector_text(outcome)} with p={number_text(probability)}"
        for outcome, probability in zip(outcomes, probabilities.tolist(), strict=True)
    ]
    return list_text(shown, count, "outcome")


def _scalar_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return in_quotes(value)
    return str(value) if isinstance(value, int) else number_text(value)


def _child_text(child: Child, value: Any, compiler: Compiler) -> str:
    if child.is_simple:
        return _scalar_text(value)
    tag = child.tag_of(value) if child.family else ""
    return f"{tag}({_parameters_text(value, compiler)})"


def _parameters_text(element: Any, compiler: Compiler) -> str:
    """Return the attributes and children of an element by their names in the file, with the defaults filled in."""
    layout = layout_of(type(element))
    parts = [
        f"{scalar.tag or name}={_scalar_text(getattr(element, name))}"
        for name, scalar in layout.scalars.items()
        if getattr(element, name) is not None
    ]
    if isinstance(element, schema.Formula):
        return ", ".join([*parts, formula_text(compiler(element), lambda _: None)])
    for child in layout.children:
        content = getattr(element, child.name)
        if not child.is_list and content is not None:
            parts.append(f"{child.name}={_child_text(child, content, compiler)}")
        elif child.is_list and content:
            shown = [_child_text(child, content[index], compiler) for index in range(min(len(content), MOST_VALUES))]
            parts.append(f"{child.name}=[{list_text(shown, len(content), 'item')}]")
    return ", ".join(parts)


def distribution_text(element: Any, distribution: Distribution, compiler: Compiler) -> str:
    """Return the text of a distribution, where `element` is the one that names its family."""
    if isinstance(element, schema.EmpiricalDiscrete | schema.MultivariateDiscrete):
        return _table_text(distribution)
    return f"{element.tag}({_parameters_text(element, compiler)})"
