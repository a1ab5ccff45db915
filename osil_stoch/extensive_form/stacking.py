"""Joins independent programs into one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.model.arrays import Floats
from osil_stoch.model.expressions.formulas import indices, rebound, scaled

_ARRAYS = (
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


def _moved(program: SparseProgram, weight: float, first_row: int, first_column: int) -> SparseProgram:
    """Return `program` with its objective weighted, and with its terms numbered from the given row and column."""
    quadratic = program.quadratic + np.array([first_row, first_column, first_column])
    in_objective = program.quadratic[:, 0] == OBJECTIVE
    quadratic[in_objective, 0] = OBJECTIVE
    indicators = program.indicators + np.array([first_column, first_column, first_row])
    indicators[program.indicators[:, 2] < 0, 2] = -1
    nonlinear = []
    for row, formula in program.nonlinear:
        moved = rebound(formula, {column: first_column + column for column in indices(formula, "variable")}, {})
        nonlinear.append((OBJECTIVE, scaled(moved, weight)) if row == OBJECTIVE else (first_row + row, moved))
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
    """Return the block-diagonal program whose objective is the weighted sum of those of `programs`."""
    from scipy.sparse import block_diag, csc_array

    starts = np.cumsum([(0, 0), *(program.matrix.shape for program in programs[:-1])], axis=0).tolist()
    parts = [_moved(program, weight, *start) for program, weight, start in zip(programs, weights, starts, strict=True)]
    joined: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _ARRAYS}
    return replace(
        parts[0],
        constant=float(sum(part.constant for part in parts)),
        matrix=csc_array(block_diag([part.matrix for part in parts])),
        nonlinear=tuple(expression for part in parts for expression in part.nonlinear),
        **joined,
    )
