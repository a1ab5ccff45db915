"""Joins independent programs into one block-diagonal program, whose objective is a weighted sum of theirs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from osil_stoch.extensive_form.sparse import NO_ROW, OBJECTIVE, IndicatorColumn, QuadraticColumn, SparseProgram
from osil_stoch.model.arrays import Floats
from osil_stoch.model.expressions.formulas import indices, rebound, scaled

_CONCATENATED_FIELDS = (
    "cost",
    "types",
    "lower",
    "upper",
    "initial",
    "row_lower",
    "row_upper",
    "quadratic",
    "quadratic_values",
    "indicators",
)


def _as_block(program: SparseProgram, weight: float, first_row: int, first_column: int) -> SparseProgram:
    """Return `program` with its objective weighted, and with its terms numbered from the given row and column."""
    quadratic = program.quadratic.copy()
    in_objective = quadratic[:, QuadraticColumn.ROW] == OBJECTIVE
    quadratic[~in_objective, QuadraticColumn.ROW] += first_row
    quadratic[:, [QuadraticColumn.FIRST, QuadraticColumn.SECOND]] += first_column

    indicators = program.indicators.copy()
    has_row = indicators[:, IndicatorColumn.ROW] != NO_ROW
    indicators[has_row, IndicatorColumn.ROW] += first_row
    indicators[:, [IndicatorColumn.BINARY, IndicatorColumn.SLACK]] += first_column

    nonlinear = []
    for row, formula in program.nonlinear:
        new_columns = {column: first_column + column for column in indices(formula, "variable")}
        moved = rebound(formula, new_columns, {})
        if row == OBJECTIVE:
            nonlinear.append((OBJECTIVE, scaled(moved, weight)))
        else:
            nonlinear.append((first_row + row, moved))

    return replace(
        program,
        constant=weight * program.constant,
        cost=weight * program.cost,
        quadratic=quadratic,
        quadratic_values=np.where(in_objective, weight, 1.0) * program.quadratic_values,
        nonlinear=tuple(nonlinear),
        indicators=indicators,
    )


def side_by_side(programs: Sequence[SparseProgram], weights: Floats) -> SparseProgram:
    """Return the block-diagonal program of `programs`, which must all have the same direction."""
    from scipy.sparse import block_diag, csc_array

    blocks = []
    first_row = 0
    first_column = 0
    for program, weight in zip(programs, weights, strict=True):
        blocks.append(_as_block(program, weight, first_row, first_column))
        first_row += len(program.row_lower)
        first_column += len(program.cost)

    arrays: dict[str, Any] = {}
    for name in _CONCATENATED_FIELDS:
        arrays[name] = np.concatenate([getattr(block, name) for block in blocks])
    return replace(
        blocks[0],
        constant=float(sum(block.constant for block in blocks)),
        matrix=csc_array(block_diag([block.matrix for block in blocks])),
        nonlinear=tuple(pair for block in blocks for pair in block.nonlinear),
        **arrays,
    )
