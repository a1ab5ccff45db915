"""Integrated chance constraints and user-defined risk measures: bounds on expectations."""

from __future__ import annotations

from functools import partial

import numpy as np

from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.program_builder import Label
from osil_stoch.extensive_form.reformulations.context import Context, instantiated
from osil_stoch.extensive_form.reformulations.logic import EXACT, Sides, aggregated, holds, violation
from osil_stoch.extensive_form.reformulations.rows import size_of
from osil_stoch.model.arrays import Floats, Ints
from osil_stoch.model.expressions.formulas import Formula, Step, indices
from osil_stoch.model.expressions.shapes import polynomial, shape
from osil_stoch.model.soft import Construct

_TOLERANCE = 1e-5


def _bound(context: Context, construct: Construct, label: Label, parts: list[ExpressionVector], sides: Sides) -> None:
    value = context.expectation(label, aggregated(context.builder, label, parts, construct.aggregation, sides))
    context.builder.add_rows(
        label.overall, value, construct.element.lb if sides.under else -np.inf, construct.element.ub
    )


def _test_integrated(context: Context, construct: Construct, point: Floats) -> str | None:
    """Say what expected violation a point has, if that is outside the bounds of the constraint."""
    nodes = context.joint_label(construct).nodes
    rows = list(map(context.row, construct.rows))
    how = construct.aggregation
    amounts = np.array([np.add(*row.violations(point))[row.seen_from(nodes)] for row in rows])
    joint = (np.sum if how == "sum" else np.max if how in ("and", "max") else np.min)(amounts, axis=0)
    reached = joint @ context.nodes.probability[nodes]
    slack = _TOLERANCE * max(size_of(np.concatenate([row.lower, row.upper, [reached]])).max() for row in rows)
    if construct.element.lb - slack <= reached <= construct.element.ub + slack:
        return None
    return f"has the expected violation {reached:.8g} here"


def integrated(context: Context, construct: Construct) -> None:
    least, most, how = construct.element.lb, construct.element.ub, construct.aggregation
    label, rows = context.joint_label(construct), list(map(context.row, construct.rows))
    sides = Sides(over=most < np.inf, under=least > 0)
    context.tests.append((construct, partial(_test_integrated, context, construct)))
    if sides.over or sides.under:
        bounded = len(rows) > 1 and sides.over and how in ("or", "min")
        parts = [
            violation(context.builder, row, "violation", sides, bounded)[row.seen_from(label.nodes)] for row in rows
        ]
        _bound(context, construct, label, parts, sides)


def _is_violation(step: Step) -> bool:
    return step.operator == "constraint" and step.source.value_type in ("shortage", "surplus")


def _linear_form(formula: Formula) -> tuple[float, list[tuple[Step, float]]] | None:
    """Return the constant of a formula and each leaf with its factor, or None if it is not linear in its leaves."""
    steps = tuple(
        step._replace(operator="variable", idx=position) if step.operator in ("variable", "constraint") else step
        for position, step in enumerate(formula)
    )
    terms = polynomial(steps)
    if terms is None or any(len(leaves) > 1 for leaves in terms):
        return None
    return terms.get((), 0.0), [(formula[leaves[0]], factor) for leaves, factor in terms.items() if leaves]


def _measured(context: Context, label: Label, formula: Formula, sides: Sides) -> ExpressionVector:
    """The formula at each node. A violation need not be exact if the formula moves one way with it."""
    form, builder = shape(formula, _is_violation), context.builder
    leaf_sides = sides if form.never_falls else sides.swapped if form.never_rises else EXACT
    known: dict[tuple[int, str], Ints] = {}

    def columns(step: Step) -> Ints:
        if step.operator == "variable":
            return context.node_copies.columns.seen_from(label.nodes, np.full(len(label.nodes), step.idx))
        row, quantity = context.row(step.idx), str(step.source.value_type)
        if (step.idx, quantity) not in known:
            if quantity == "value":
                own = builder.as_columns(row.label(quantity), row.body)
            else:
                own = (
                    holds(builder, row, EXACT)
                    if quantity == "status"
                    else violation(builder, row, quantity, leaf_sides, bounded=True)
                )
            known[step.idx, quantity] = own.terms[row.seen_from(label.nodes), 1]
        return known[step.idx, quantity]

    if (linear := _linear_form(formula)) is None:
        return instantiated(formula, len(label.nodes), columns)
    # A row's body can stand in a linear formula as it is. A column for it would need bounds, at an LP for each node.
    constant, terms = linear
    total = ExpressionVector.of(len(label.nodes), values=constant)
    for leaf, factor in terms:
        if leaf.operator == "constraint" and leaf.source.value_type == "value":
            row = context.row(leaf.idx)
            total += row.body[row.seen_from(label.nodes)] * factor
        else:
            total += ExpressionVector.of(len(label.nodes), columns(leaf), values=factor)
    return total


def risk(context: Context, construct: Construct) -> None:
    formulas, staging = list(map(construct.formula, construct.members)), context.nodes.staging
    blocks = [staging.variable_block[indices(each, "variable")] for each in formulas]
    blocks += [staging.row_block[indices(each, "constraint")] for each in formulas]
    label = context.joint_label(construct, int(staging.block_stage[np.concatenate(blocks)].max(initial=0)))
    is_nonnegative = all(shape(each, _is_violation).is_nonnegative for each in formulas)
    sides = Sides(over=construct.element.ub < np.inf, under=construct.element.lb > (0 if is_nonnegative else -np.inf))
    if sides.over or sides.under:
        _bound(context, construct, label, [_measured(context, label, each, sides) for each in formulas], sides)
