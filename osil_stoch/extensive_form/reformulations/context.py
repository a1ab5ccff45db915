"""What the reformulations of one extensive form share: the builder, the soft rows, and what they leave for later."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.names import Label
from osil_stoch.extensive_form.node_copies import NodeCopies
from osil_stoch.extensive_form.reformulations.maxima import EPIGRAPH, HYPOGRAPH, Sides
from osil_stoch.extensive_form.reformulations.rows import RowCopies
from osil_stoch.model.arrays import Floats, Ints
from osil_stoch.model.soft import Construct

Verifier = Callable[[Floats], str | None]
"""Holds a point to the definition of a construct. It returns what the point reaches if that fails, and else None."""


class Context:
    """The state of one extensive form while its constructs are reformulated.

    Attributes:
        node_copies: The copies of the core at all nodes.
        builder: The program that the reformulations add to.
        nodes: The table of nodes.
        soft_rows: The copies of each row that a construct names, by the row's number in the core.
        penalties: Gains pairs of some nodes and the penalty at each, not yet weighted by probability.
        verifiers: Gains pairs of a construct and its verifier, which must pickle.
    """

    def __init__(self, node_copies: NodeCopies, constructs: Sequence[Construct]) -> None:
        """Make the rows that `constructs` name soft: note their bounds, and free them in the builder.

        This comes before any reformulation, so that no big-M is proved from a row that may be violated.
        """
        self.node_copies = node_copies
        self.builder = node_copies.builder
        self.nodes = node_copies.nodes
        self.penalties: list[tuple[Ints, ExpressionVector]] = []
        self.verifiers: list[tuple[Construct, Verifier]] = []
        self.soft_rows: dict[int, RowCopies] = {}
        for construct in constructs:
            for row in construct.rows:
                is_objective = row < 0
                if not is_objective and row not in self.soft_rows:
                    self.soft_rows[row] = RowCopies.of(node_copies, row)
        for copies in self.soft_rows.values():
            self.builder.row_lower[copies.positions] = -np.inf
            self.builder.row_upper[copies.positions] = np.inf

    def row(self, row: int) -> RowCopies:
        """Return the copies of a row of the core, whether it is soft or hard."""
        if row in self.soft_rows:
            return self.soft_rows[row]
        return RowCopies.of(self.node_copies, row)

    def rows_of(self, construct: Construct) -> list[RowCopies]:
        """Return the copies of each row that a construct names."""
        return [self.row(row) for row in construct.rows]

    def joint_label(self, construct: Construct, earliest_stage: int = 0) -> Label:
        """Return the label for the nodes over which a construct's expectation is taken.

        Those are the nodes of its latest row's stage, or of `earliest_stage` if that is later. The text has the name of
        the first row, and a + if there are more.
        """
        rows = self.rows_of(construct)
        stage = max(earliest_stage, *(row.stage for row in rows))
        name = rows[0].name if len(rows) == 1 else f"{rows[0].name}+"
        return Label(f"{name}.{construct.kind}", np.flatnonzero(self.nodes.stage == stage))

    def expectation(self, nodes: Ints, expressions: ExpressionVector) -> ExpressionVector:
        """Return the sum of p[n] * expressions[n] over `nodes`, as a vector of one."""
        return expressions.weighted_sum(self.nodes.probability[nodes])

    def sides_in_objective(self, factor: float) -> Sides:
        """Return the side that is needed of a value which enters the objective times `factor`."""
        is_pushed_up = (factor > 0) == self.builder.maximize
        return HYPOGRAPH if is_pushed_up else EPIGRAPH
