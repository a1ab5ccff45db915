"""User-defined risk measures: lb <= E[f] <= ub, for a formula f in variables and in quantities of rows.

This produces a copy of f at each node of the latest stage that f reads, and the row lb <= sum(p[n] f[n]) <= ub. A joint
measure takes the maximum, the minimum or the sum of several formulas, as in `integrated_chances`. In f[n], each leaf
is replaced by what stands for it on the path to n:

    a variable                      its copy
    a row's value                   the row's body if f is linear, and else a column that equals the body
    a row's status                  its truth value, from both sides (see `truth_values`)
    a row's shortage or surplus     a column for that maximum (see `maxima`)

The first three equal what they stand for. So does the last, unless f is proved to be monotone in all its shortages and
surpluses. If f never falls as they rise, then overstating them can only overstate f. So they need only the sides that
f needs: the epigraph for ub, and the hypograph for lb. If f never rises, the sides are swapped.
"""

from __future__ import annotations

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.reformulations.context import Context
from osil_stoch.extensive_form.reformulations.integrated_chances import add_expectation_row
from osil_stoch.extensive_form.reformulations.maxima import BOTH_SIDES, NEITHER_SIDE, Sides, add_violation
from osil_stoch.extensive_form.reformulations.rows import RowCopies
from osil_stoch.extensive_form.reformulations.truth_values import add_truth_values
from osil_stoch.extensive_form.reformulations.user_formulas import in_columns, linear_form
from osil_stoch.model.arrays import Ints
from osil_stoch.model.expressions.formulas import Formula, Step, indices
from osil_stoch.model.expressions.shapes import shape
from osil_stoch.model.soft import Construct
from osil_stoch.model.stages import Staging


def _is_violation(step: Step) -> bool:
    return step.operator == "constraint" and step.source.value_type in ("shortage", "surplus")


def _violation_sides(formula: Formula, sides: Sides) -> Sides:
    """Return the sides that the shortages and surpluses in a formula need, if the formula needs `sides`."""
    in_violations = shape(formula, _is_violation)
    if in_violations.never_falls:
        return sides
    if in_violations.never_rises:
        return sides.swapped
    return BOTH_SIDES


class _LeafColumns:
    """Gives the columns that stand for the leaves of one formula at some nodes. It adds each quantity only once."""

    def __init__(self, context: Context, nodes: Ints, violation_sides: Sides) -> None:
        self._context = context
        self._nodes = nodes
        self._violation_sides = violation_sides
        self._added: dict[tuple[int, str], Ints] = {}

    def _add_quantity(self, row: RowCopies, quantity: str) -> ExpressionVector:
        """Add a column for each copy of a row that stands for its value, status, shortage or surplus."""
        builder = self._context.builder
        if quantity == "value":
            return builder.add_columns_equal_to(row.label("value"), row.body)
        if quantity == "status":
            return add_truth_values(builder, row, BOTH_SIDES)
        if quantity == "shortage":
            return add_violation(builder, row, "shortage", self._violation_sides, bounded=True)
        return add_violation(builder, row, "surplus", self._violation_sides, bounded=True)

    def of(self, leaf: Step) -> Ints:
        """Return the column of a leaf at each node."""
        if leaf.operator == "variable":
            return self._context.node_copies.columns.seen_from(self._nodes, np.full(len(self._nodes), leaf.idx))
        quantity = str(leaf.source.value_type)
        key = (leaf.idx, quantity)
        if key not in self._added:
            row = self._context.row(leaf.idx)
            self._added[key] = self._add_quantity(row, quantity).columns[row.seen_from(self._nodes)]
        return self._added[key]


def _formula_at_nodes(context: Context, nodes: Ints, formula: Formula, sides: Sides) -> ExpressionVector:
    """Return the formula at each of `nodes`, and add the columns and rows that its leaves need."""
    leaf_columns = _LeafColumns(context, nodes, _violation_sides(formula, sides))
    linear = linear_form(formula)
    if linear is None:
        return in_columns(formula, len(nodes), leaf_columns.of)

    total = ExpressionVector.monomials(len(nodes), values=linear.constant)
    for leaf, factor in linear.terms:
        if leaf.operator == "constraint" and leaf.source.value_type == "value":
            # The body can stand here as it is. A column for it would need bounds, at the cost of an LP for each node.
            row = context.row(leaf.idx)
            total += row.body[row.seen_from(nodes)] * factor
        else:
            total += ExpressionVector.monomials(len(nodes), leaf_columns.of(leaf), values=factor)
    return total


def _latest_stage_read(staging: Staging, formulas: list[Formula]) -> int:
    """Return the latest stage of the variables and rows in some formulas, or 0 if they have none."""
    blocks = []
    for formula in formulas:
        blocks.append(staging.variable_block[indices(formula, "variable")])
        blocks.append(staging.row_block[indices(formula, "constraint")])
    return int(staging.block_stage[np.concatenate(blocks)].max(initial=0))


def add_risk_measure(context: Context, construct: Construct) -> None:
    """Add the columns and rows of a simple or joint user-defined risk measure."""
    formulas = [construct.formula(member) for member in construct.members]
    is_nonnegative = all(shape(formula, _is_violation).is_nonnegative for formula in formulas)
    least_possible = 0 if is_nonnegative else -np.inf
    sides = Sides(epigraph=construct.element.ub < np.inf, hypograph=construct.element.lb > least_possible)
    if sides == NEITHER_SIDE:  # Every point meets these bounds.
        return
    label = context.joint_label(construct, _latest_stage_read(context.nodes.staging, formulas))
    parts = [_formula_at_nodes(context, label.nodes, formula, sides) for formula in formulas]
    add_expectation_row(context, construct, label, parts, sides)
