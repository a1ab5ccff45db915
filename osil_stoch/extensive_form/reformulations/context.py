"""What every reformulation works on."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.node_copies import NodeCopies
from osil_stoch.extensive_form.program_builder import Label
from osil_stoch.extensive_form.reformulations.rows import RowCopies
from osil_stoch.model.arrays import Floats, Ints
from osil_stoch.model.core import NONE
from osil_stoch.model.expressions.formulas import Formula, Step, rebound
from osil_stoch.model.expressions.shapes import polynomial
from osil_stoch.model.soft import Construct

Test = Callable[[Floats], str | None]
"""Says what is wrong with a point, if anything."""


class Context:
    """`penalties` gains each penalty by node, as written. `tests` gains checks of a point against the constructs."""

    def __init__(self, node_copies: NodeCopies, constructs: Sequence[Construct]) -> None:
        self.node_copies, self.builder, self.nodes = node_copies, node_copies.builder, node_copies.nodes
        self.penalties: list[tuple[Ints, ExpressionVector]] = []
        self.tests: list[tuple[Construct, Test]] = []
        self.soft_rows = {row: RowCopies.of(node_copies, row) for each in constructs for row in each.rows if row >= 0}
        for copies in self.soft_rows.values():
            self.builder.row_lower[copies.positions], self.builder.row_upper[copies.positions] = -np.inf, np.inf

    def row(self, row: int) -> RowCopies:
        return self.soft_rows.get(row) or RowCopies.of(self.node_copies, row)

    def joint_label(self, construct: Construct, stage: int = 0) -> Label:
        """For the nodes of the latest row's stage, or of `stage` if that is later."""
        rows = list(map(self.row, construct.rows))
        nodes = np.flatnonzero(self.nodes.stage == max(stage, *(row.stage for row in rows)))
        return Label(f"{rows[0].name}{'+' * (len(rows) > 1)}.{construct.kind}", nodes)

    def expectation(self, label: Label, sums: ExpressionVector) -> ExpressionVector:
        return sums.weighted(self.nodes.probability[label.nodes])


def instantiated(formula: Formula, count: int, leaf_columns: Callable[[Step], Ints]) -> ExpressionVector:
    """`count` copies of a formula, in which each leaf is a column. A polynomial becomes plain terms."""
    columns: dict[int, Ints] = {}
    steps = list(formula)
    for position, step in enumerate(formula):
        if step.operator in ("variable", "constraint", "arg"):
            columns[position] = leaf_columns(step)
            steps[position] = step._replace(operator="variable", idx=position)
    total = ExpressionVector.of(count, values=0.0)
    if (terms := polynomial(tuple(steps))) is not None:
        for key, value in terms.items():
            first, second = [*(columns[each] for each in key), NONE, NONE][:2]
            total += ExpressionVector.of(count, first, second, value)
        return total

    def copy(item: int) -> Formula:
        variables: Mapping[int, int] = {position: int(each[item]) for position, each in columns.items()}
        return rebound(tuple(steps), variables, {})

    return ExpressionVector(count, total.terms, total.values, [(item, copy(item)) for item in range(count)])
