"""One row of the core at all nodes of its stage, as the reformulations see it.

At node n the row is lower[n] <= body[n] <= upper[n]. Each finite bound has a *gap*, which is positive where the bound
is violated:

    lower[n] - body[n]        body[n] - upper[n]

The row *holds* at n if all its gaps there are at most 0. Its *shortage* is the positive part of the first gap, and its
*surplus* that of the second. Working with gaps lets a reformulation treat inequalities of both directions, equations
and ranges alike.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.names import Label
from osil_stoch.extensive_form.node_copies import NodeCopies
from osil_stoch.model.arrays import Flags, Floats, Ints
from osil_stoch.model.soft import HOLD_TOLERANCE
from osil_stoch.trees.table import NodeTable


def tolerance_scale(bounds: Floats) -> Floats:
    """Return what a tolerance on each bound is relative to: the larger of 1 and its size, or 1 if it is infinite."""
    return np.maximum(np.abs(np.where(np.isfinite(bounds), bounds, 0)), 1)


@dataclass(frozen=True)
class Gaps:
    """The gaps of a row's copies. A copy has none, one or two.

    Attributes:
        expressions: The gaps, first those of lower bounds and then those of upper bounds.
        copy: For each gap, which of the row's copies it belongs to.
        scale: For each gap, the `tolerance_scale` of its bound.
    """

    expressions: ExpressionVector
    copy: Ints
    scale: Floats

    @property
    def count(self) -> int:
        return self.expressions.count


@dataclass(frozen=True, eq=False)
class RowCopies:
    """The copies of one row. The arrays have an entry for each copy.

    Attributes:
        table: All nodes of the extensive form.
        row, name, stage: Of the row in the core.
        positions: The copies' rows in the extensive form.
        nodes: The copies' nodes, in ascending order.
        body: The copies' expressions, with their constants.
        lower, upper: The copies' bounds as written, although a soft row is free in the extensive form.
    """

    table: NodeTable
    row: int
    name: str
    stage: int
    positions: Ints
    nodes: Ints
    body: ExpressionVector
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, node_copies: NodeCopies, row: int) -> RowCopies:
        """Return the copies of a row of the core, with the bounds that they have in the builder now."""
        staging = node_copies.nodes.staging
        builder = node_copies.builder
        positions = np.flatnonzero(node_copies.rows.original == row)
        return cls(
            table=node_copies.nodes,
            row=row,
            name=node_copies.rows.all_labels[row],
            stage=int(staging.block_stage[staging.row_block[row]]),
            positions=positions,
            nodes=node_copies.rows.node[positions],
            body=builder.rows[positions],
            lower=builder.row_lower[positions],
            upper=builder.row_upper[positions],
        )

    @property
    def count(self) -> int:
        return len(self.nodes)

    @property
    def probability(self) -> Floats:
        """The unconditional probability of each copy's node."""
        return self.table.probability[self.nodes]

    def label(self, role: str) -> Label:
        """Return the label of auxiliary columns or rows of which each copy has one."""
        return Label(f"{self.name}.{role}", self.nodes)

    def gaps(self, of_lower: bool = True, of_upper: bool = True) -> Gaps:
        """Return the gaps of the finite lower bounds, of the finite upper bounds, or of both."""
        with_lower = np.flatnonzero(np.isfinite(self.lower) & of_lower)
        with_upper = np.flatnonzero(np.isfinite(self.upper) & of_upper)
        lower = self.lower[with_lower]
        upper = self.upper[with_upper]
        return Gaps(
            expressions=ExpressionVector.stacked([-self.body[with_lower] + lower, self.body[with_upper] - upper]),
            copy=np.concatenate([with_lower, with_upper]),
            scale=tolerance_scale(np.concatenate([lower, upper])),
        )

    def seen_from(self, nodes: Ints) -> Ints:
        """Return which copy lies on the path to each of `nodes`, which are of the row's stage or a later one."""
        ancestors = self.table.ancestors[nodes, self.stage]
        return np.asarray(np.searchsorted(self.nodes, ancestors), np.int64)

    def violations(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the shortage and the surplus of each copy at a point."""
        values = self.body.at(point)
        with np.errstate(invalid="ignore"):
            shortage = np.where(self.lower == -np.inf, 0, np.maximum(self.lower - values, 0))
            surplus = np.where(self.upper == np.inf, 0, np.maximum(values - self.upper, 0))
        return shortage, surplus

    def holds(self, point: Floats) -> Flags:
        """Return whether each copy holds at a point, within `HOLD_TOLERANCE`."""
        shortage, surplus = self.violations(point)
        meets_lower = shortage <= HOLD_TOLERANCE * tolerance_scale(self.lower)
        meets_upper = surplus <= HOLD_TOLERANCE * tolerance_scale(self.upper)
        return np.logical_and(meets_lower, meets_upper)
