"""Applies every construct to a draft, and tells what a point reaches in them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from osil_stoch.extensive_form.node_copies import NodeCopies
from osil_stoch.extensive_form.reformulations import chances, modifiers, penalties, risks
from osil_stoch.extensive_form.reformulations.context import Context
from osil_stoch.extensive_form.reformulations.quantiles import QuantileRow
from osil_stoch.findings.clock import checkpoint
from osil_stoch.findings.rules import Fault, Refusal, Rule
from osil_stoch.model.arrays import Floats, if_finite
from osil_stoch.model.penalties import penalty_functions
from osil_stoch.model.soft import Construct, maximizes
from osil_stoch.trees.table import NO_SUCH_PART

NO_BIG_M = Rule(
    "S910",
    "A condition has no linear form, for want of a bound",
    """A row that is switched off needs a bound on how far it can then be violated. That is proved from the variables'
    bounds, from what the hard rows imply, or by a linear program, and never guessed. Without one the condition is
    written exactly, as a product of two variables, and only SCIP can solve it.""",
    wrong='<var name="order" lb="-INF"/>',
    right='<var name="order" lb="0"/>',
    severity="warning",
)
_REFORMULATIONS: dict[str, Callable[[Context, Construct], None]] = {
    "penalty": penalties.penalty,
    "chance": chances.chance,
    "integrated": risks.integrated,
    "objective": chances.objective,
    "risk": risks.risk,
    "modifier": modifiers.modified_row,
}


@dataclass(frozen=True, kw_only=True)
class SoftRow:
    """What the decisions reach in one soft row, worked out from them alone.

    Attributes:
        row, name: The row's idx, and its name.
        probability: That it holds.
        expected_shortage, expected_surplus: None if it is infinite or undefined, or cannot be integrated.
        penalty: What its penalty adds to the objective in expectation; 0 if it has none, None if that is undefined.
    """

    row: int
    name: str
    probability: float
    expected_shortage: float | None
    expected_surplus: float | None
    penalty: float | None


class Reformulation:
    """Completes the draft of `node_copies`: its objective, and the helpers of `constructs`."""

    def __init__(
        self, node_copies: NodeCopies, constructs: Sequence[Construct], quantile_rows: Sequence[QuantileRow]
    ) -> None:
        self.constructs = constructs
        self._quantile_rows = quantile_rows
        builder = node_copies.builder
        for coupling in (each for each in constructs if each.couples_paths and not node_copies.nodes.is_whole):
            message = "this couples the paths of the whole tree, so no part of the tree is a problem of its own"
            raise Refusal(NO_SUCH_PART(coupling.element, message, "expand the whole tree, or use a penalty instead"))
        self.context = context = Context(node_copies, constructs)
        self._unbounded: list[tuple[Construct, int, str]] = []
        builder.maximize = maximizes(node_copies.nodes.staging.core, constructs)
        for construct in constructs:  # The modifiers come last, after the penalties that they may take along.
            checkpoint()
            products = builder.products
            (modifiers.extreme_objective if construct.rows[0] < 0 else _REFORMULATIONS[construct.kind])(
                context, construct
            )
            self._unbounded += [(construct, *each) for each in builder.unbounded[:1] if builder.products > products]
            builder.unbounded.clear()
        is_expected = ~np.isin(node_copies.cost_objectives, [each.rows[0] for each in constructs])
        expected = np.flatnonzero(is_expected)
        builder.objective.append(
            node_copies.costs.combined(1, expected * 0, expected, node_copies.cost_factors[expected])
        )
        builder.objective += [paid.weighted(node_copies.nodes.probability[nodes]) for nodes, paid in context.penalties]

    def warnings(self, variable_name: Callable[[int], str]) -> Iterator[Fault]:
        for construct, column, side in self._unbounded:
            name = variable_name(column)
            message = f"no big-M can be proved here, since {name} has no {side}, so the equivalent is not linear"
            yield NO_BIG_M(construct.element, message, f"give {name} a finite {side}", value=name)

    def failures(self, point: Floats) -> Iterator[tuple[Construct, str]]:
        """Each construct that a point does not meet, and what it reaches there."""
        return ((construct, said) for construct, test in self.context.tests if (said := test(point)))

    def _by_quantiles(self, exact: QuantileRow, point: Floats) -> SoftRow:
        row = self.context.row(exact.construct.rows[0])
        value = float(row.body.at(point)[0])
        found = exact.expected_violation(value)
        sides = (if_finite(found), 0.0)[:: int(exact.sign)]
        probability = exact.probability(value)
        return SoftRow(
            row=row.row,
            name=row.name,
            probability=probability,
            expected_shortage=sides[0],
            expected_surplus=sides[1],
            penalty=0.0,
        )

    def report(self, point: Floats) -> tuple[SoftRow, ...]:
        found = [self._by_quantiles(each, point) for each in self._quantile_rows]
        priced = {each.rows[0]: penalty_functions(each) for each in self.constructs if each.kind == "penalty"}
        for row in (each for each in self.context.soft_rows.values() if len(each.nodes)):
            amounts, weights = row.violations(point), row.probability
            paid = sum(
                float(price(each) @ weights) for price, each in zip(priced.get(row.row, ()), amounts, strict=False)
            )
            report = SoftRow(
                row=row.row,
                name=row.name,
                probability=float(row.holds(point) @ weights),
                expected_shortage=if_finite(amounts[0] @ weights),
                expected_surplus=if_finite(amounts[1] @ weights),
                penalty=if_finite(paid + 0.0),
            )
            found.append(report)
        return tuple(sorted(found, key=lambda each: each.row))
