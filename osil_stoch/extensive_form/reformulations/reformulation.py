"""Reformulates all soft constraints of an extensive form, and reports what a solution reaches in them.

The report and the verification read only the decisions, never the auxiliary columns. So they hold a solution to the
definitions of the constructs, and not to their reformulations.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from osil_stoch.extensive_form.node_copies import NodeCopies
from osil_stoch.extensive_form.program_builder import MissingBound
from osil_stoch.extensive_form.reformulations.chances import add_chance_constraint, add_probabilistic_objective
from osil_stoch.extensive_form.reformulations.context import Context
from osil_stoch.extensive_form.reformulations.distribution_quantiles import QuantileRow
from osil_stoch.extensive_form.reformulations.integrated_chances import add_integrated_chance_constraint
from osil_stoch.extensive_form.reformulations.modifiers import add_extreme_objective, add_modified_row
from osil_stoch.extensive_form.reformulations.penalties import add_penalty
from osil_stoch.extensive_form.reformulations.risks import add_risk_measure
from osil_stoch.extensive_form.reformulations.rows import RowCopies
from osil_stoch.findings.clock import checkpoint
from osil_stoch.findings.rules import Fault, Refusal, Rule
from osil_stoch.model.arrays import Floats, if_finite
from osil_stoch.model.penalties import penalty_functions
from osil_stoch.model.soft import Construct, maximizes
from osil_stoch.trees.table import NO_SUCH_PART

NO_BIG_M = Rule(
    "S910",
    "An indicator constraint has no big-M, for want of a bound",
    """A row that need not hold at every node takes a big-M: a bound on how far it can be violated. That is proved from
    the variables' bounds, from what the hard rows imply, or by a linear program, and never guessed. Without one the
    indicator constraint is written exactly, as a product of two variables, and only SCIP can solve it.""",
    wrong='<var name="order" lb="-INF"/>',
    right='<var name="order" lb="0"/>',
    severity="warning",
)
_REFORMULATIONS: dict[str, Callable[[Context, Construct], None]] = {
    "penalty": add_penalty,
    "chance": add_chance_constraint,
    "integrated": add_integrated_chance_constraint,
    "objective": add_probabilistic_objective,
    "risk": add_risk_measure,
    "modifier": add_modified_row,
}


@dataclass(frozen=True, kw_only=True)
class SoftRow:
    """What a solution reaches in one soft row. It is worked out from the decisions alone.

    Probabilities and expectations are unconditional, over the nodes of the row's stage.

    Attributes:
        row: The row's idx in the core.
        name: The row's name.
        probability: The probability that the row holds.
        expected_shortage: The expectation of `max(0, lb - value)`. It is None if it is infinite or undefined, or cannot
            be integrated.
        expected_surplus: The expectation of `max(0, value - ub)`, or None in the same cases.
        penalty: What the row's penalty adds to the objective in expectation. It is 0 if the row has none, and None if
            it is undefined.

    Example:
        >>> import osil_stoch
        >>> (demand,) = osil_stoch.solve("examples/service-level.osil").soft_rows
        >>> demand.name, round(demand.probability, 6), round(demand.expected_shortage, 3)
        ('demand', 0.95, 0.418)
    """

    row: int
    name: str
    probability: float
    expected_shortage: float | None
    expected_surplus: float | None
    penalty: float | None


def _refuse_coupling(constructs: Sequence[Construct]) -> None:
    """Raise `Refusal` at the first construct that has no meaning in a part of the tree."""
    for construct in constructs:
        if construct.couples_paths:
            message = "this couples the paths of the whole tree, so no part of the tree is a problem of its own"
            raise Refusal(NO_SUCH_PART(construct.element, message, "expand the whole tree, or use a penalty instead"))


def _report_over_nodes(row: RowCopies, penalty: Construct | None, point: Floats) -> SoftRow:
    """Return what a point reaches in a soft row, as sums over the row's nodes."""
    probabilities = row.probability
    shortage, surplus = row.violations(point)
    expected_penalty = 0.0
    if penalty is not None:
        on_shortage, on_surplus = penalty_functions(penalty)
        expected_penalty += float(on_shortage(shortage) @ probabilities)
        expected_penalty += float(on_surplus(surplus) @ probabilities)
    return SoftRow(
        row=row.row,
        name=row.name,
        probability=float(row.holds(point) @ probabilities),
        expected_shortage=if_finite(shortage @ probabilities),
        expected_surplus=if_finite(surplus @ probabilities),
        penalty=if_finite(expected_penalty),
    )


def _report_by_distribution(row: RowCopies, hard_row: QuantileRow, point: Floats) -> SoftRow:
    """Return what a point reaches in a quantile row, by the true distribution of its threshold."""
    value = float(row.body.at(point)[0])  # It is the same at all nodes.
    violation = if_finite(hard_row.expected_violation(value))
    is_lower_bound = hard_row.sign > 0
    return SoftRow(
        row=row.row,
        name=row.name,
        probability=hard_row.probability(value),
        expected_shortage=violation if is_lower_bound else 0.0,
        expected_surplus=0.0 if is_lower_bound else violation,
        penalty=0.0,
    )


class Reformulation:
    """The soft constraints of one extensive form, as they were reformulated.

    Attributes:
        constructs: The constructs, without those that had become hard rows before the tree was expanded.
        context: The soft rows and the penalties.
    """

    def __init__(
        self, node_copies: NodeCopies, constructs: Sequence[Construct], hard_rows: Sequence[QuantileRow]
    ) -> None:
        """Complete the program in `node_copies.builder`: add what `constructs` need, and the objective."""
        if not node_copies.nodes.is_whole:
            _refuse_coupling(constructs)
        self.constructs = constructs
        self.context = Context(node_copies, constructs)
        self._hard_rows = hard_rows
        self._without_big_m: list[tuple[Construct, MissingBound]] = []

        node_copies.builder.maximize = maximizes(node_copies.nodes.staging.core, constructs)
        # The modifiers come last among the constructs, so that of an objective finds all penalties in the context.
        for construct in constructs:
            checkpoint()
            self._add_construct(construct)
        self._add_expected_objective()

    def _add_construct(self, construct: Construct) -> None:
        """Reformulate one construct, and note a variable's bound if the want of it made the program nonlinear."""
        builder = self.context.builder
        builder.missing_bounds.clear()
        products_before = builder.product_count
        modifies_objective = construct.rows[0] < 0
        if modifies_objective:
            add_extreme_objective(self.context, construct)
        else:
            _REFORMULATIONS[construct.kind](self.context, construct)
        if builder.product_count > products_before and builder.missing_bounds:
            self._without_big_m.append((construct, builder.missing_bounds[0]))

    def _add_expected_objective(self) -> None:
        """Add the expectation of the costs and the penalties, but for those that an objective's modifier has taken."""
        context = self.context
        copies = context.node_copies
        modified_objectives = [construct.rows[0] for construct in self.constructs if construct.rows[0] < 0]
        costs = np.flatnonzero(~np.isin(copies.cost_objectives, modified_objectives))
        expected_cost = copies.costs.combined(
            1, targets=np.zeros_like(costs), sources=costs, factors=copies.cost_factors[costs]
        )
        context.builder.objective.append(expected_cost)
        for nodes, penalties in context.penalties:
            context.builder.objective.append(context.expectation(nodes, penalties))

    def warnings(self) -> Iterator[Fault]:
        """Yield a warning for each construct that is not linear because a variable lacks a bound."""
        columns = self.context.node_copies.columns
        for construct, (column, side) in self._without_big_m:
            name = columns.all_labels[columns.original[column]]
            message = f"no big-M can be proved here, since {name} has no {side}, so the equivalent is not linear"
            yield NO_BIG_M(construct.element, message, f"give {name} a finite {side}", value=name)

    def failures(self, point: Floats) -> Iterator[tuple[Construct, str]]:
        """Yield each chance constraint, plain or integrated, that a point does not meet, and what it reaches there."""
        for construct, verify in self.context.verifiers:
            reached = verify(point)
            if reached is not None:
                yield construct, reached

    def report(self, point: Floats) -> tuple[SoftRow, ...]:
        """Return what a point reaches in each soft row, in the order of the core's rows."""
        reports = []
        for hard_row in self._hard_rows:
            reports.append(_report_by_distribution(self.context.row(hard_row.row), hard_row, point))
        penalty_of_row = {construct.rows[0]: construct for construct in self.constructs if construct.kind == "penalty"}
        for row in self.context.soft_rows.values():
            if row.count:  # A part of the tree may have no node of the row's stage.
                reports.append(_report_over_nodes(row, penalty_of_row.get(row.row), point))
        return tuple(sorted(reports, key=lambda report: report.row))
