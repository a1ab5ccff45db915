"""Whether a row holds, as a binary column; and whether several rows do.

Given a row with the gaps g at a node (see `rows`), this produces a binary z that stands for 1 if the row holds there,
and for 0 if not. As with a maximum (see `maxima`), often only one side is needed:

    hypograph, z <= truth:    if z = 1, then g <= 0 for each gap           indicator constraints
    epigraph,  z >= truth:    z = 1, or g >= margin for some gap           a disjunction

"The row is violated" is the strict inequality g > 0, which no solver can state. So a row counts as violated only if it
misses its bound by `STRICT_MARGIN`, relative to the bound. Within that margin the epigraph is not exact, and errs on
the safe side: a row that misses by less is counted as holding, or its point is cut off if both sides are needed.

Given truth values z[1], ..., z[k], their conjunction or disjunction is a column 0 <= y <= 1:

                    hypograph                  epigraph
    all hold        y <= z[i] for all i        y >= sum(z) - (k - 1)
    one holds       y <= sum(z)                y >= z[i] for all i

For binary z these bound y by the right truth value, so y need not be binary itself.
"""

from __future__ import annotations

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.names import Label
from osil_stoch.extensive_form.program_builder import ProgramBuilder
from osil_stoch.extensive_form.reformulations.indicators import add_disjunctions, add_indicator_constraints
from osil_stoch.extensive_form.reformulations.maxima import Sides, sum_of
from osil_stoch.extensive_form.reformulations.rows import RowCopies
from osil_stoch.model.soft import STRICT_MARGIN


def add_truth_values(builder: ProgramBuilder, row: RowCopies, sides: Sides) -> ExpressionVector:
    """Add a binary column for each copy of a row that stands for whether it holds, and return them."""
    label = row.label("holds")
    gaps = row.gaps()
    truths = builder.add_binaries(label)
    if sides.hypograph:
        add_indicator_constraints(builder, label[gaps.copy], truths[gaps.copy], gaps.expressions)
    if sides.epigraph:
        margin_less_gap = -gaps.expressions + STRICT_MARGIN * gaps.scale
        add_disjunctions(builder, row.label("fails"), margin_less_gap, gaps.copy, unless=truths)
    return truths


def add_joint_truth(
    builder: ProgramBuilder, label: Label, truths: list[ExpressionVector], aggregation: str, sides: Sides
) -> ExpressionVector:
    """Return for each node of `label` whether all `truths` are 1 (and, min), whether one is (or, max), or their sum."""
    total = sum_of(truths)
    if aggregation == "sum" or len(truths) == 1:
        return total
    if aggregation in ("and", "min"):
        upper_limits = truths
        lower_limits = [total - (len(truths) - 1)]
    else:
        upper_limits = [total]
        lower_limits = truths

    joint = builder.add_columns(label, lower=0.0, upper=1.0)
    if sides.hypograph:
        for limit in upper_limits:
            builder.add_rows(label, joint - limit, upper=0)
    if sides.epigraph:
        for limit in lower_limits:
            builder.add_rows(label, joint - limit, lower=0)
    return joint
