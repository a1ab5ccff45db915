"""Proves that a quadratic objective is convex, which HiGHS needs and does not check in full.

The objective x'Qx is convex if its Hessian H = Q + Q' is positive semidefinite. H is block diagonal, with one block for
each connected set of columns; in an extensive form that is typically one node's. So each block is tested alone, by its
least eigenvalue once its diagonal has been scaled to 1.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.model.arrays import Groups

_LARGEST_BLOCK = 3000
_ROUNDING = 1e-10


def _is_semidefinite(block: Any) -> bool:
    """Test a dense block of two or more connected columns, whose diagonal is not negative."""
    scale = np.sqrt(block.diagonal())
    if not scale.all():  # A zero on the diagonal, beside an entry that is not zero, makes it indefinite.
        return False
    return bool(np.linalg.eigvalsh(block / scale / scale[:, None])[0] >= -_ROUNDING)


def has_convex_objective(program: SparseProgram) -> bool:
    """Return whether the objective is proved convex, or concave if it is maximised. The rows must be linear."""
    _, first, second = program.quadratic.T
    values = -program.quadratic_values if program.maximize else program.quadratic_values
    if (first == second).all():
        return bool((values >= 0).all())
    from scipy.sparse import csc_array
    from scipy.sparse.csgraph import connected_components

    count = len(program.cost)
    triangle = csc_array((values, (first, second)), shape=(count, count))
    hessian = triangle + triangle.T
    block_count, block_of_column = connected_components(hessian, directed=False)
    blocks = Groups(block_of_column.astype(np.int64), block_count)
    if (hessian.diagonal() < 0).any() or blocks.sizes.max() > _LARGEST_BLOCK:
        return False
    for block in np.flatnonzero(blocks.sizes > 1):
        _, columns = blocks.members(np.array([block]))
        if not _is_semidefinite(hessian[:, columns][columns].toarray()):
            return False
    return True
