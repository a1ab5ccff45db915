"""Indicator constraints by the big-M method, and disjunctions.

Given a binary z and an expression g, the indicator constraint "if z = 1, then g <= 0" is written with a slack s:

    g <= s
    0 <= s <= M
    s + M z <= M        (the row `switch`)

If z = 1 these force s = 0, and so g <= 0. If z = 0 they say only g <= M. M is a proved upper bound on g over the
feasible set (see `bound_propagation`), or 0 if that is negative, so no feasible x is cut off.

Where no M can be proved, none is guessed. The last row is then

    z s <= 0

which says the same without an M, but is not linear. The slack is there so that both cases have the shape "if z = 1,
then s = 0", whatever g is. Each pair (z, s) is listed in `SparseProgram.indicators`, for a solver that has indicator
constraints of its own, as SCIP does.

The disjunction "g[1] <= 0 or ... or g[k] <= 0" takes a binary z[i] with an indicator constraint for each g[i], and

    z[1] + ... + z[k] >= 1        (the row `choice`)
"""

from __future__ import annotations

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.names import Label
from osil_stoch.extensive_form.program_builder import ProgramBuilder
from osil_stoch.extensive_form.sparse import NO_ROW, IndicatorColumn
from osil_stoch.model.arrays import Ints


def add_indicator_constraints(
    builder: ProgramBuilder, label: Label, binaries: ExpressionVector, expressions: ExpressionVector
) -> None:
    """Require that each expression is at most 0 if its binary column is 1. `label` has the node of each."""
    big_m = np.maximum(builder.upper_bounds(expressions), 0)
    slacks = builder.add_columns(label.with_role("slack"), lower=0.0, upper=big_m)
    builder.add_rows(label, expressions - slacks, upper=0)
    indicator_label = label.with_role("switch")

    proved = np.flatnonzero(np.isfinite(big_m))
    builder.add_rows(indicator_label[proved], slacks[proved] + binaries[proved] * big_m[proved], upper=big_m[proved])

    unproved = np.flatnonzero(np.isinf(big_m))
    products = ExpressionVector.monomials(len(unproved), binaries.columns[unproved], slacks.columns[unproved])
    product_rows = builder.add_rows(indicator_label[unproved], products, upper=0)
    builder.product_count += len(unproved)

    indicators = np.empty((expressions.count, len(IndicatorColumn)), np.int64)
    indicators[:, IndicatorColumn.BINARY] = binaries.columns
    indicators[:, IndicatorColumn.SLACK] = slacks.columns
    indicators[proved, IndicatorColumn.ROW] = NO_ROW
    indicators[unproved, IndicatorColumn.ROW] = product_rows
    builder.indicators.append(indicators)


def add_disjunctions(
    builder: ProgramBuilder,
    label: Label,
    expressions: ExpressionVector,
    groups: Ints,
    unless: ExpressionVector | None = None,
) -> None:
    """Require that in each group at least one expression is at most 0.

    `groups` has the group of each expression, and `label` the node of each group. `unless` has a binary column for
    each group, which waives the requirement if it is 1.
    """
    binaries = builder.add_binaries(label[groups].with_role("chosen"))
    add_indicator_constraints(builder, label[groups], binaries, expressions)
    chosen_count = binaries.sum_by_group(groups, label.count)
    if unless is not None:
        chosen_count += unless
    builder.add_rows(label.with_role("choice"), chosen_count, lower=1)
