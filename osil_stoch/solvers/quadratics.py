"""Finds the quadratic terms that an objective's expressions spell, so that HiGHS can have them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from osil_stoch.equivalent.sparse import OBJECTIVE, SparseProgram
from osil_stoch.model.shapes import polynomial, polynomial_sum


def as_quadratic(program: SparseProgram) -> SparseProgram:
    """The same program without expressions, if all are in the objective and of degree 2 at most; or else itself."""
    if not program.nonlinear or any(row != OBJECTIVE for row, _ in program.nonlinear):
        return program
    own = program.quadratic[:, 0] == OBJECTIVE
    held = dict(
        zip(map(tuple, program.quadratic[own, 1:].tolist()), program.quadratic_values[own].tolist(), strict=True)
    )
    parts = [part for _, formula in program.nonlinear if (part := polynomial(formula)) is not None]
    whole = polynomial_sum(held, *parts)
    if len(parts) < len(program.nonlinear) or not own.all() or not (np.abs(list(whole.values())) < 1e15).all():
        return program
    cost, pairs = program.cost.copy(), sorted(each for each, factor in whole.items() if len(each) == 2 and factor)
    for variables in (each for each in whole if len(each) == 1):
        cost[variables] += whole[variables]
    return replace(
        program,
        constant=program.constant + whole.get((), 0.0),
        cost=cost,
        quadratic=np.array([(OBJECTIVE, *each) for each in pairs], np.int64).reshape(-1, 3),
        quadratic_values=np.array([whole[each] for each in pairs], np.float64),
        nonlinear=(),
    )
