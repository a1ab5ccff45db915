"""Rules on soft constraints that need their compiled formulas, or the locations that the tree makes random.

They run only on a document in which no other rule has found an error. All take the same three arguments.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

import osil_schema as schema
from osil_stoch.checks.context import CheckContext
from osil_stoch.checks.declaration import rule
from osil_stoch.checks.expressions import with_called_functions
from osil_stoch.findings.finding import quoted
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault
from osil_stoch.model.locations import Kind, LocationColumn
from osil_stoch.model.penalties import PenaltyFunction, penalty_functions
from osil_stoch.model.soft import Construct, maximizes
from osil_stoch.trees.representation import TreeRepresentation

# The sign of a penalty is tried at a small, a middling and a large violation.
_TRIAL_VIOLATIONS = (1e-3, 1.0, 1e3)
_ZERO_TOLERANCE = 1e-12


def _penalty_sides(constructs: Sequence[Construct]) -> Iterator[tuple[Construct, str, PenaltyFunction]]:
    """Yield each penalty twice: with "shortage" and the function for that, and with "surplus" and its function."""
    for construct in constructs:
        if construct.kind == "penalty":
            shortage, surplus = penalty_functions(construct)
            yield construct, "shortage", shortage
            yield construct, "surplus", surplus


def _is_random(tree: TreeRepresentation, kind: Kind, row: int) -> bool:
    """Return whether the tree changes a bound of a row, or the weight of an objective."""
    is_of_kind = tree.locations[:, LocationColumn.KIND] == kind
    is_of_row = tree.locations[:, LocationColumn.ROW] == row
    return bool((is_of_kind & is_of_row).any())


def _can_be_violated(tree: TreeRepresentation, row: int, side: str) -> bool:
    """Return whether a row may have the bound below which it has a shortage, or above which it has a surplus."""
    core = tree.staging.core
    if side == "shortage":
        return np.isfinite(core.row_lower[row]) or _is_random(tree, Kind.ROW_LOWER, row)
    return np.isfinite(core.row_upper[row]) or _is_random(tree, Kind.ROW_UPPER, row)


@rule(
    "S504",
    "A penalty rewards violation",
    """Penalties are added to the objective as written. They are positive in a minimisation, and negative in a
    maximisation. One with the other sign is a reward. That is solved exactly too, but may need binary variables. Figure
    20 of the paper on stochastic OSiL has one.""",
    wrong='shortagePenalty="-0.1"',
    right='shortagePenalty="2"',
    severity="warning",
)
def rewards(context: CheckContext, tree: TreeRepresentation, constructs: Sequence[Construct]) -> Iterator[Fault]:
    core = tree.staging.core
    is_maximised = maximizes(core, constructs)
    for construct, side, penalty in _penalty_sides(constructs):
        row = construct.rows[0]
        if not _can_be_violated(tree, row, side):
            continue
        values = penalty(np.array(_TRIAL_VIOLATIONS))
        improves_objective = values > 0 if is_maximised else values < 0
        if improves_objective.any():
            sense = "maximised" if is_maximised else "minimised"
            message = f"a {side} in {core.rows.describe(row)} improves the objective, which is {sense}"
            yield Fault(construct.element.penalty, message, "reverse the sign, unless you mean a reward")


@rule(
    "S505",
    "A penalty is not 0 at 0",
    """A penalty is a function of the shortage or the surplus of a row. A row that holds has neither, and must cost
    nothing.""",
    wrong='<exp><arg idx="0"/></exp>',
    right='<sinh><arg idx="0"/></sinh>',
)
def penalties_at_zero(
    context: CheckContext, tree: TreeRepresentation, constructs: Sequence[Construct]
) -> Iterator[Fault]:
    for construct, side, penalty in _penalty_sides(constructs):
        value = float(penalty(np.zeros(1))[0])
        if np.isnan(value) or abs(value) > _ZERO_TOLERANCE:
            holder = getattr(construct.element.penalty, f"{side}_penalty")
            remedy = "subtract that, or put it into the objective's constant"
            yield Fault(holder, f"the penalty for no {side} is {spell(value)}", remedy, value=value)


@rule(
    "S506",
    "A modifier has no clear meaning on this objective",
    """An objective is taken in expectation (`all`, `avg`), or at its `min` or `max` over the scenarios. `min` and `max`
    need a weight that is not random. Penalties are then added to the objective within each scenario, which is well
    defined only for a single objective of weight 1.""",
    wrong='<row idx="-1" modifier="any"/>',
    right='<row idx="-1"/>',
)
def objective_modifiers(
    context: CheckContext, tree: TreeRepresentation, constructs: Sequence[Construct]
) -> Iterator[Fault]:
    has_penalties = any(construct.kind == "penalty" for construct in constructs)
    for construct in constructs:
        objective = construct.rows[0]
        if objective >= 0:
            continue  # It is a row. Only a modifier can name an objective.
        element = construct.element
        if element.modifier == "any":
            message = 'modifier="any" has no meaning on an objective'
            yield Fault(element, message, "use avg, min or max", step="@modifier", value="any")
        elif _is_random(tree, Kind.WEIGHT, objective):
            yield Fault(element, f"objective {objective} has a random weight", "multiply the weight into its costs")
        elif has_penalties and tree.staging.core.objective_weight.tolist() != [1]:
            message = "it is unclear to which objective the penalties are added, and with which weight"
            yield Fault(element, message, "merge the objectives into one of weight 1")


@rule(
    "S508",
    "A random number is used outside the rows and objectives",
    """A `number` whose id the tree changes has its own value at each node, but only in rows and objectives. A penalty,
    a risk measure, a distribution or a transformation that reaches it through a user function would get the core's
    value instead.""",
    wrong='<userF name="price"/>',
    right='<number value="3"/>',
)
def stray_random_numbers(
    context: CheckContext, tree: TreeRepresentation, constructs: Sequence[Construct]
) -> Iterator[Fault]:
    main = context.main
    is_number = tree.locations[:, LocationColumn.KIND] == Kind.NUMBER
    positions = tree.locations[is_number, LocationColumn.FIRST].tolist()
    # The numbers of the nodes' own programs come after those of the core.
    random_ids = {main.number_ids[position] for position in positions if position < len(main.number_ids)}
    if not random_ids:
        return
    for holder, elements in main.expressions:
        if isinstance(holder, schema.NonlinearExpression | schema.UserFunction):
            continue
        for element, _ in with_called_functions(main, elements):
            if isinstance(element, schema.Number) and element.id in random_ids:
                message = f"this expression uses the number {quoted(element.id or '')}, which the tree makes random"
                remedy = "call a separate user function here, without that id"
                yield Fault(holder, message, remedy, value=element.id)


CHECKS = (stray_random_numbers, objective_modifiers, penalties_at_zero, rewards)
