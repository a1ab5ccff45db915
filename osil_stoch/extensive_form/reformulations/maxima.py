"""A maximum of expressions as an auxiliary column, by its epigraph, its hypograph or both.

Given expressions e[1], ..., e[k], this produces a column t that stands for their maximum:

    epigraph,  t >= max(e):    t >= e[i] for all i         k plain rows
    hypograph, t <= max(e):    t <= e[i] for some i        a disjunction, with k binaries (see `indicators`)

Both together say t = max(e). But one is enough if the rest of the program is monotone in t. Suppose that a smaller t
never harms the objective or a row, as with a cost on t or an upper bound on E[t]. Then any solution of the epigraph
stays feasible, and gets no worse, when t is lowered to max(e). So the epigraph alone is exact, and needs no binaries.
In the same way the hypograph alone is exact if a greater t never harms. The caller knows which holds, and says so with
`Sides`. With only one side, t need not equal the maximum in a solution, so the report of soft rows does not read it.

A minimum is -max(-e), with the sides swapped. The shortage or surplus of a row is the maximum of 0 and its gap.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.names import Label
from osil_stoch.extensive_form.program_builder import ProgramBuilder
from osil_stoch.extensive_form.reformulations.indicators import add_disjunctions
from osil_stoch.extensive_form.reformulations.rows import RowCopies
from osil_stoch.model.arrays import Ints

ViolationRole = Literal["shortage", "surplus", "violation"]
"""A row's violation is the sum of its shortage and its surplus."""


@dataclass(frozen=True)
class Sides:
    """From which sides an auxiliary column is tied to the value that it stands for. It may always equal that value.

    Attributes:
        epigraph: The column is never below the value. This is needed if a smaller column could be of advantage.
        hypograph: The column is never above the value. This is needed if a greater column could be of advantage.
    """

    epigraph: bool
    hypograph: bool

    @property
    def swapped(self) -> Sides:
        """The sides that are needed of a value, if these are needed of a decreasing function of it."""
        return Sides(epigraph=self.hypograph, hypograph=self.epigraph)


EPIGRAPH = Sides(epigraph=True, hypograph=False)
HYPOGRAPH = Sides(epigraph=False, hypograph=True)
BOTH_SIDES = Sides(epigraph=True, hypograph=True)
NEITHER_SIDE = Sides(epigraph=False, hypograph=False)


def add_maxima(
    builder: ProgramBuilder,
    label: Label,
    expressions: ExpressionVector,
    groups: Ints,
    sides: Sides,
    floor: float = -np.inf,
    bounded: bool = False,
) -> ExpressionVector:
    """Add a column for each group that stands for the maximum of `floor` and the group's expressions, and return them.

    `groups` has the group of each expression, and `label` the node of each group. If `bounded`, the columns get a
    proved upper bound, which a later big-M on them needs. The hypograph needs one for its own big-M.
    """
    if sides.hypograph or bounded:
        upper = np.full(label.count, floor)
        np.maximum.at(upper, groups, builder.upper_bounds(expressions))
    else:
        upper = np.full(label.count, np.inf)
    maxima = builder.add_columns(label, lower=floor, upper=upper)

    if sides.epigraph:
        builder.add_rows(label[groups], expressions - maxima[groups], upper=0)
    if sides.hypograph:
        excesses = maxima[groups] - expressions
        if np.isfinite(floor):  # "t <= floor" is one more alternative in each group.
            excesses = ExpressionVector.stacked([excesses, maxima - floor])
            groups = np.concatenate([groups, np.arange(label.count)])
        add_disjunctions(builder, label, excesses, groups)
    return maxima


def _stacked_by_node(parts: list[ExpressionVector]) -> tuple[ExpressionVector, Ints]:
    """Return the expressions of all parts in one vector, and the position that each had in its part."""
    return ExpressionVector.stacked(parts), np.tile(np.arange(parts[0].count), len(parts))


def sum_of(parts: list[ExpressionVector]) -> ExpressionVector:
    """Return the sum of one or more vectors of the same length."""
    expressions, groups = _stacked_by_node(parts)
    return expressions.sum_by_group(groups, parts[0].count)


def add_aggregate(
    builder: ProgramBuilder, label: Label, parts: list[ExpressionVector], aggregation: str, sides: Sides
) -> ExpressionVector:
    """Return for each node of `label` the maximum of `parts` (and, max), their minimum (or, min), or their sum.

    Each of these never falls as a part rises, so the parts need the same `sides` as the aggregate.
    """
    if aggregation == "sum" or len(parts) == 1:
        return sum_of(parts)
    expressions, groups = _stacked_by_node(parts)
    if aggregation in ("and", "max"):
        return add_maxima(builder, label, expressions, groups, sides)
    return -add_maxima(builder, label, -expressions, groups, sides.swapped)


def add_violation(
    builder: ProgramBuilder, row: RowCopies, role: ViolationRole, sides: Sides, bounded: bool = False
) -> ExpressionVector:
    """Return for each copy of a row what stands for its shortage, its surplus or its violation.

    A shortage or a surplus is always a plain column. `bounded` is as for `add_maxima`.
    """
    # The violation is the maximum of 0 and both gaps, unless both can be positive at once, which takes crossed bounds.
    if role == "violation" and (row.lower > row.upper).any():
        shortage = add_violation(builder, row, "shortage", sides, bounded)
        surplus = add_violation(builder, row, "surplus", sides, bounded)
        return shortage + surplus
    gaps = row.gaps(of_lower=role != "surplus", of_upper=role != "shortage")
    if gaps.count == 0:
        return builder.add_columns(row.label(role), lower=0.0, upper=0.0)
    return add_maxima(builder, row.label(role), gaps.expressions, gaps.copy, sides, floor=0.0, bounded=bounded)
