"""Reads back the public arrays of an `Equivalent`, which its user may have changed or replaced.

Each is copied and checked, so that what is solved is what the arrays say at that moment.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osil_stoch.extensive_form.sparse import SparseProgram, bounds_by_type
from osil_stoch.findings.usage import UsageError

_TYPES = ("C", "B", "I", "D", "J")


def _vector(equivalent: Any, name: str, length: int, dtype: Any = np.float64) -> NDArray[Any]:
    """Return a copy of the attribute `name`, which must have `length` entries. A single value stands for all."""
    values = np.array(getattr(equivalent, name), dtype)
    if values.ndim == 0:
        values = np.full(length, values)
    if values.shape != (length,):
        raise UsageError(f"the equivalent's {name} must keep its {length} entries, but has the shape {values.shape}")
    if dtype is np.float64 and np.isnan(values).any():
        raise UsageError(f"the equivalent's {name} is NaN at position {np.isnan(values).argmax()}")
    return values


def _matrix(equivalent: Any, shape: tuple[int, int]) -> Any:
    """Return a copy of the matrix in the canonical form of `SparseProgram.matrix`."""
    from scipy.sparse import csc_array

    matrix = csc_array(equivalent.matrix, dtype=np.float64, copy=True)
    if matrix.shape != shape:
        raise UsageError(f"the equivalent's matrix must keep the shape {shape}, but has {matrix.shape}")
    if np.isnan(matrix.data).any():
        raise UsageError("the equivalent's matrix has an entry that is NaN")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def edited(program: SparseProgram, equivalent: Any) -> SparseProgram:
    """Return `program` with copies of the public arrays of `equivalent` in place of its own."""
    row_count = len(program.row_lower)
    column_count = len(program.cost)
    types = _vector(equivalent, "variable_types", column_count, np.str_)
    if not np.isin(types, _TYPES).all():
        raise UsageError(f"each of the equivalent's variable_types must be one of {', '.join(_TYPES)}")
    lower = _vector(equivalent, "variable_lower", column_count)
    upper = _vector(equivalent, "variable_upper", column_count)
    lower, upper = bounds_by_type(types, lower, upper)
    return replace(
        program,
        maximize=bool(equivalent.maximize),
        constant=float(_vector(equivalent, "constant", 1)[0]),
        cost=_vector(equivalent, "cost", column_count),
        types=types,
        lower=lower,
        upper=upper,
        matrix=_matrix(equivalent, (row_count, column_count)),
        row_lower=_vector(equivalent, "row_lower", row_count),
        row_upper=_vector(equivalent, "row_upper", row_count),
    )
