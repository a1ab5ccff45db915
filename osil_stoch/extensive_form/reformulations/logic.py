"""Maxima and truth values as columns.

A reformulation says from which sides it needs a value. A column that is `over` it is never below the true value, and
one that is `under` it never above. One side is enough where the program itself pushes from the other, and is
cheaper.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.program_builder import Label, ProgramBuilder
from osil_stoch.extensive_form.reformulations.rows import RowCopies
from osil_stoch.model.arrays import Ints
from osil_stoch.model.soft import STRICT_MARGIN


@dataclass(frozen=True)
class Sides:
    over: bool
    under: bool

    @classmethod
    def pushed(cls, upwards: bool) -> Sides:
        """For a value that the objective wants large, or small."""
        return cls(over=not upwards, under=upwards)

    @property
    def swapped(self) -> Sides:
        return Sides(self.under, self.over)


EXACT = Sides(over=True, under=True)


def one_of(
    builder: ProgramBuilder, label: Label, sums: ExpressionVector, groups: Ints, unless: ExpressionVector | None = None
) -> None:
    """In each group one of `sums` at least is at most 0, `unless` that expression is 1. `label` has the groups'
    nodes."""
    chosen = builder.add_binaries(label[groups].called("chosen"))
    builder.require_if(label[groups], chosen, sums)
    count = chosen.by_group(groups, len(label.nodes))
    builder.add_rows(label.called("choice"), count + unless if unless else count, lower=1)


def greatest(
    builder: ProgramBuilder,
    label: Label,
    sums: ExpressionVector,
    groups: Ints,
    sides: Sides,
    floor: float = -np.inf,
    bounded: bool = False,
) -> ExpressionVector:
    """The greatest of `floor` and each group of `sums`. If it is `bounded`, a later condition can use its column."""
    count = len(label.nodes)
    upper = np.full(count, floor if sides.under or bounded else np.inf)
    if sides.under or bounded:
        np.maximum.at(upper, groups, builder.most(sums))
    columns = builder.add_columns(label, floor, upper)
    if sides.over:
        builder.add_rows(label[groups], sums - columns[groups], upper=0)
    if sides.under:
        at_floor = np.arange(count if np.isfinite(floor) else 0)
        excess = ExpressionVector.stacked([columns[groups] - sums, columns[at_floor] - floor])
        one_of(builder, label, excess, np.concatenate([groups, at_floor]))
    return columns


def aggregated(
    builder: ProgramBuilder, label: Label, parts: list[ExpressionVector], how: str, sides: Sides
) -> ExpressionVector:
    """At each node the largest of `parts` (and, max), the smallest (or, min), or their sum."""
    whole, count = ExpressionVector.stacked(parts), len(label.nodes)
    groups = np.tile(np.arange(count), len(parts))
    if how == "sum" or len(parts) == 1:
        return whole.by_group(groups, count)
    if how in ("and", "max"):
        return greatest(builder, label, whole, groups, sides)
    return -greatest(builder, label, -whole, groups, sides.swapped)


def violation(
    builder: ProgramBuilder, row: RowCopies, role: str, sides: Sides, bounded: bool = False
) -> ExpressionVector:
    """The "shortage", the "surplus", or as "violation" their sum."""
    if role == "violation" and (row.lower > row.upper).any():  # Only then can both be above 0 at once.
        return violation(builder, row, "shortage", sides, bounded) + violation(builder, row, "surplus", sides, bounded)
    gaps = row.gaps(below=role != "surplus", above=role != "shortage")
    if not gaps.sums.count:
        return builder.add_columns(row.label(role), 0.0, 0.0)
    return greatest(builder, row.label(role), gaps.sums, gaps.copy, sides, floor=0.0, bounded=bounded)


def holds(builder: ProgramBuilder, row: RowCopies, sides: Sides) -> ExpressionVector:
    """1 where the row holds and 0 where it does not. To count as violated, it must be so by the strict margin."""
    label, gaps = row.label("holds"), row.gaps()
    truth = builder.add_binaries(label)
    if sides.under:
        builder.require_if(label[gaps.copy], truth[gaps.copy], gaps.sums)
    if sides.over:
        one_of(builder, row.label("fails"), -gaps.sums + STRICT_MARGIN * gaps.size, gaps.copy, unless=truth)
    return truth


def together(
    builder: ProgramBuilder, label: Label, truths: list[ExpressionVector], how: str, sides: Sides
) -> ExpressionVector:
    """Whether all of `truths` are 1 (and, min) or one is (or, max), or how many are."""
    total = aggregated(builder, label, truths, "sum", sides)
    if how == "sum" or len(truths) == 1:
        return total
    joint, needs_all = builder.add_columns(label, 0.0, 1.0), how in ("and", "min")
    if sides.under:
        for each in truths if needs_all else [total]:
            builder.add_rows(label, joint - each, upper=0)
    if sides.over:
        for each in [total - (len(truths) - 1)] if needs_all else truths:
            builder.add_rows(label, joint - each, lower=0)
    return joint
