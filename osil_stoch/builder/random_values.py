"""Declare random values: from distributions and tables for an implicit tree, or as parameters for a nodal one."""

from __future__ import annotations

from typing import Any

import numpy as np

from osil_stoch.builder.branches import Parameter
from osil_stoch.builder.data import Table, stacked, table_of, whole_number
from osil_stoch.builder.distributions import Draw, draw_of_outcomes, draw_of_scipy
from osil_stoch.builder.expressions import Expression
from osil_stoch.builder.pandas_support import is_pandas
from osil_stoch.builder.parts import Parts
from osil_stoch.builder.probabilities import probabilities_of, warn_of_probability_column, warn_of_probability_columns
from osil_stoch.builder.trees import ONE_KIND_OF_TREE
from osil_stoch.builder.vectors import Column, Vector


def add_random(parts: Parts, given: Any, probabilities: Any, stage: int) -> Expression:
    """Add a distribution of scipy.stats, or a list or table of outcomes, and return its value."""
    stage = _event_stage(stage)
    # A column or a label called "rvs" is an attribute of pandas data.
    if hasattr(given, "rvs") and not is_pandas(given, "Series", "DataFrame"):
        if probabilities is not None:
            raise ValueError("a distribution has its own probabilities")
        return _add_draw(parts, draw_of_scipy(given, stage))
    outcomes = table_of(given, "an outcome")
    draw = draw_of_outcomes(outcomes, probabilities, stage)
    warn_of_probability_columns(given, outcomes, has_probabilities=probabilities is not None)
    return _add_draw(parts, draw)


def add_scenarios(parts: Parts, table: Any, probabilities: Any, stage: int) -> dict[Any, Expression]:
    """Add the joint distribution of a table's named columns, and return the value of each column."""
    if not hasattr(table, "keys"):
        raise TypeError("scenarios needs named columns; pass an array to random")
    stage = _event_stage(stage)
    names = list(table)
    if isinstance(probabilities, str):
        names = [name for name in names if name != probabilities]
        probabilities = table[probabilities]
    outcomes = _outcomes_in(table, names)
    weights = probabilities_of(probabilities, len(outcomes.values), outcomes.rows)

    has_probabilities = probabilities is not None
    for name, column in zip(names, outcomes.values.T, strict=True):
        # A column that was also passed as the probabilities has not been overlooked.
        if not has_probabilities or not np.array_equal(column, weights):
            warn_of_probability_column(name, column, has_probabilities)
    values = _add_draw(parts, draw_of_outcomes(outcomes, weights, stage))
    return dict(zip(names, values, strict=True))


def _outcomes_in(table: Any, names: list[Any]) -> Table:
    """Return these columns of a frame or a dictionary, with the shape (scenarios, names)."""
    if len(set(names)) < len(names):
        raise ValueError("two columns of the table have the same name")
    by_name = stacked((table[name] for name in names), "an outcome")
    if not names or by_name.values.ndim > 2:
        raise ValueError("scenarios needs one or more columns, each with a number for every scenario")
    return Table(by_name.values.reshape(len(names), -1).T, rows=by_name.columns)


def add_parameter(parts: Parts, name: str, stage: int) -> Expression:
    """Add a random value that each node of `stage` will give, and return it."""
    if parts.distributions:
        raise ValueError(ONE_KIND_OF_TREE)
    stage = _event_stage(stage)
    if name in parts.parameters or any(node.stage == stage for node in parts.root.walk()):
        raise ValueError(f"the parameter {name!r} must be new, and be declared before the nodes of its stage")
    parts.parameters[name] = Parameter(stage, symbol=len(parts.scope.symbol_stages))
    return Expression(_new_symbols(parts, None, stage))


def _event_stage(stage: int) -> int:
    return whole_number(stage, "the stage of an event", least=1)


def _add_draw(parts: Parts, draw: Draw) -> Expression:
    """Add a distribution, with a new symbol for each of its components, and return its value."""
    if parts.parameters or parts.root.children:
        raise ValueError(ONE_KIND_OF_TREE)
    size = len(draw.core_value) if draw.core_value.ndim else None
    vector = _new_symbols(parts, size, draw.distribution.stage)
    symbols = vector.terms[:, Column.SYMBOL].tolist()
    parts.distributions.append(draw.distribution)
    parts.core_values.update(zip(symbols, draw.core_value.ravel().tolist(), strict=True))

    value = Expression(vector.labelled(draw.labels.as_source())) * draw.scale
    return value + draw.shift if draw.shift else value


def _new_symbols(parts: Parts, size: int | None, stage: int) -> Vector:
    """Add a vector of `size` symbols, or one symbol if `size` is None, and return it."""
    count = size or 1
    symbols = len(parts.scope.symbol_stages) + np.arange(count)
    parts.scope.symbol_stages.extend([stage] * count)
    return Vector.of_single_terms(parts.scope, size, symbols=symbols)
