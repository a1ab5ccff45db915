"""A chance constraint on a random right-hand side as a quantile row, with the quantile taken over the nodes.

Given lb <= P(the row holds) <= ub, for a row whose gap at node n is

    s(x) + c[n]

with the same expression s(x), in the same columns, at all nodes. Sort the nodes by ascending c[n]. The row holds at n
if s(x) <= -c[n], and then it holds at all nodes before n too. So the nodes where it holds are always the first few, and
with F[n] the sum of the probabilities up to and including n,

    P >= lb    if and only if    s(x) <= -c[i]    for the first node i with F[i] >= lb
    P <= ub    if and only if    s(x) >  -c[j]    for the first node j with F[j] >  ub

This produces those one or two rows, and no binaries. The strict inequality takes the margin of `truth_values`.

The row may have a second bound that is the same at all nodes. That is met everywhere or nowhere, so for lb > 0 it is a
hard row. For ub < 1 it would offer a second way to fail, which is a disjunction, so that case is left to `chances`.

`distribution_quantiles` does the same for a tree that is infinite or too large to have its nodes listed.
"""

from __future__ import annotations

import numpy as np

from osil_stoch.extensive_form.program_builder import ProgramBuilder
from osil_stoch.extensive_form.reformulations.rows import Gaps, RowCopies
from osil_stoch.model.soft import STRICT_MARGIN

LEVEL_TOLERANCE = 1e-9
"""By this much a sum of probabilities may miss its level, so that rounding does not cost a further node."""


def _varies(gaps: Gaps) -> bool:
    return bool(np.ptp(gaps.expressions.constants))


def _random_and_fixed_gaps(row: RowCopies) -> tuple[Gaps, Gaps | None] | None:
    """Return the gaps s(x) + c[n] of one bound, and those of the other if it is finite; or None if there are no such.

    The gaps of the other bound must be the same at all nodes.
    """
    finite_sides = [gaps for gaps in (row.gaps(of_upper=False), row.gaps(of_lower=False)) if gaps.count]
    if not finite_sides:
        return None
    for gaps in finite_sides:
        if gaps.count < row.count or not gaps.expressions.differ_by_constants():
            return None
    if len(finite_sides) == 1:
        return finite_sides[0], None
    of_lower, of_upper = finite_sides
    if not _varies(of_upper):
        return of_lower, of_upper
    if not _varies(of_lower):
        return of_upper, of_lower
    return None


def try_quantile_rows(builder: ProgramBuilder, row: RowCopies, lower_level: float, upper_level: float) -> bool:
    """Add the quantile rows of a chance constraint on `row`, if it has that form. Return whether it has."""
    gaps = _random_and_fixed_gaps(row)
    if gaps is None:
        return False
    random_gaps, fixed_gaps = gaps
    if fixed_gaps is not None and upper_level < 1:
        return False

    constants = random_gaps.expressions.constants
    order = np.argsort(constants, kind="stable")
    cumulative = np.cumsum(row.probability[order])
    last_to_hold = np.searchsorted(cumulative, lower_level - LEVEL_TOLERANCE)
    first_to_fail = np.searchsorted(cumulative, upper_level + LEVEL_TOLERANCE, side="right")
    if last_to_hold == row.count:  # All nodes together fall short of lb. The general rows show that as infeasible.
        return False

    any_copy = order[:1]
    common_part = random_gaps.expressions[any_copy] - constants[any_copy]
    label = row.label("quantile").overall
    if lower_level > 0:
        builder.add_rows(label, common_part, upper=-constants[order[last_to_hold]])
        if fixed_gaps is not None:
            builder.add_rows(label, fixed_gaps.expressions[any_copy], upper=0)
    if first_to_fail < row.count:
        failing = order[first_to_fail]
        builder.add_rows(label, common_part, lower=STRICT_MARGIN * random_gaps.scale[failing] - constants[failing])
    return True
