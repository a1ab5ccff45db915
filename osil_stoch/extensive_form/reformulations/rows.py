"""One row of the core at all nodes of its stage."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.node_copies import NodeCopies
from osil_stoch.extensive_form.program_builder import Label
from osil_stoch.model.arrays import Flags, Floats, Ints
from osil_stoch.model.soft import HOLD_TOLERANCE
from osil_stoch.trees.table import NodeTable


def size_of(bounds: Floats) -> Floats:
    """What tolerances are relative to."""
    return np.maximum(np.abs(np.where(np.isfinite(bounds), bounds, 0)), 1)


@dataclass(frozen=True)
class Gaps:
    """How far a row is beyond each finite bound: positive where it is violated. `copy` says at which of its nodes."""

    sums: ExpressionVector
    copy: Ints
    size: Floats


@dataclass(frozen=True, eq=False)
class RowCopies:
    """`positions` are its rows in the equivalent. The bounds are as written, before it was made soft."""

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
        staging, builder, positions = (
            node_copies.nodes.staging,
            node_copies.builder,
            np.flatnonzero(node_copies.rows.original == row),
        )
        name, stage = node_copies.rows.all_labels[row], int(staging.block_stage[staging.row_block[row]])
        bounds = builder.row_lower[positions], builder.row_upper[positions]
        return cls(
            node_copies.nodes,
            row,
            name,
            stage,
            positions,
            node_copies.rows.node[positions],
            builder.rows[positions],
            *bounds,
        )

    @property
    def probability(self) -> Floats:
        return self.table.probability[self.nodes]

    def label(self, role: str) -> Label:
        return Label(f"{self.name}.{role}", self.nodes)

    def gaps(self, below: bool = True, above: bool = True) -> Gaps:
        low, high = np.flatnonzero(np.isfinite(self.lower) & below), np.flatnonzero(np.isfinite(self.upper) & above)
        sums = ExpressionVector.stacked([-self.body[low] + self.lower[low], self.body[high] - self.upper[high]])
        return Gaps(sums, np.concatenate([low, high]), size_of(np.concatenate([self.lower[low], self.upper[high]])))

    def seen_from(self, nodes: Ints) -> Ints:
        """Which of its copies lies on the path to each of `nodes`."""
        return np.asarray(np.searchsorted(self.nodes, self.table.ancestors[nodes, self.stage]), np.int64)

    def violations(self, point: Floats) -> tuple[Floats, Floats]:
        """The shortage and the surplus at each node."""
        values = self.body.at(point)
        with np.errstate(invalid="ignore"):
            return (
                np.where(self.lower == -np.inf, 0, np.maximum(self.lower - values, 0)),
                np.where(self.upper == np.inf, 0, np.maximum(values - self.upper, 0)),
            )

    def holds(self, point: Floats) -> Flags:
        shortage, surplus = self.violations(point)
        return np.logical_and(
            shortage <= HOLD_TOLERANCE * size_of(self.lower), surplus <= HOLD_TOLERANCE * size_of(self.upper)
        )
