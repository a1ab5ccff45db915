"""Turns nonlinear expressions that are polynomials of degree 2 at most into linear and quadratic terms.

HiGHS takes terms only, and so do scaling and the certificates.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram, assemble
from osil_stoch.model.core import NONE
from osil_stoch.model.expressions.polynomials import polynomial

_LARGEST_FACTOR = 1e15


def as_quadratic(program: SparseProgram) -> SparseProgram:
    """Return the same program without expressions if all are such polynomials, and otherwise `program` itself."""
    if not program.nonlinear:
        return program
    terms = [(OBJECTIVE, NONE, NONE)]
    factors = [program.constant]
    for row, formula in program.nonlinear:
        monomials = polynomial(formula)
        if monomials is None or not all(abs(factor) < _LARGEST_FACTOR for factor in monomials.values()):
            return program
        for variables, factor in monomials.items():
            first, second = (*variables, NONE, NONE)[:2]
            terms.append((row, first, second))
            factors.append(factor)
    entries = program.matrix.tocoo()
    columns = np.arange(len(program.cost))
    in_matrix = np.column_stack([entries.row, entries.col, np.full(entries.nnz, NONE)])
    in_objective = np.column_stack(np.broadcast_arrays(OBJECTIVE, columns, NONE))
    expanded = assemble(
        np.concatenate([np.array(terms), in_matrix, in_objective, program.quadratic]),
        np.concatenate([factors, entries.data, program.cost, program.quadratic_values]),
        program.row_lower,
        program.row_upper,
        maximize=program.maximize,
        types=program.types,
        lower=program.lower,
        upper=program.upper,
        initial=program.initial,
    )
    return replace(expanded, indicators=program.indicators, tolerance=program.tolerance)
