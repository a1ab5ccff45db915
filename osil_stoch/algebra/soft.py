"""Writes the objective as a whole, the soft constraints and the row modifiers, as they are before any reformulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from osil_stoch.algebra.formulas import formula_text
from osil_stoch.algebra.notation import (
    MOST_LINES,
    MOST_TERMS,
    bounded_text,
    list_text,
    number_text,
    product_text,
    section,
    sum_text,
)
from osil_stoch.algebra.rows import CoreWriter
from osil_stoch.model.expressions.formulas import Step
from osil_stoch.model.locations import Kind
from osil_stoch.model.penalties import PenaltyFunction, penalty_functions
from osil_stoch.model.soft import Construct, maximizes

_AGGREGATES = {"and": "max", "max": "max", "or": "min", "min": "min", "sum": "sum"}
_MODIFIERS = {
    "avg": "holds in expectation",
    "any": "holds at one node at least",
    "min": "has its bounds on its least value over the nodes",
    "max": "has its bounds on its greatest value over the nodes",
}


def _probability_text(construct: Construct, writer: CoreWriter) -> str:
    """Return the probability that the rows of a construct hold, or the expected number of them that do."""
    events = [f"{writer.rows[row]} holds" for row in construct.rows[:MOST_TERMS]]
    count = len(construct.rows)
    if construct.aggregation == "sum":
        return sum_text([f"P({event})" for event in events], more=count - len(events))
    connective = " and " if construct.aggregation in ("and", "min") else " or "
    return f"P({list_text(events, count, 'row', connective)})"


def _expectation_text(construct: Construct, writer: CoreWriter) -> str:
    """Return the expectation that an integrated chance constraint or a risk measure bounds."""

    def leaf(step: Step) -> str | None:
        if step.operator == "variable":
            return writer.variables[step.idx]
        if step.operator == "constraint":
            return f"{step.source.value_type}({writer.rows[step.idx]})"
        return None

    if construct.kind == "risk":
        parts = [formula_text(construct.formula(member), leaf) for member in construct.members[:MOST_TERMS]]
    else:
        parts = [f"shortage({writer.rows[row]}) + surplus({writer.rows[row]})" for row in construct.rows[:MOST_TERMS]]
    if len(construct.rows) == 1:
        return f"E[{parts[0]}]"
    return f"E[{_AGGREGATES[construct.aggregation]}({list_text(parts, len(construct.rows), 'row')})]"


def _penalty_text(function: PenaltyFunction, violation: str) -> str:
    if function.formula is not None:
        return formula_text(function.formula, lambda step: violation if step.operator == "arg" else None)
    if function.is_linear:
        return product_text(function.slope, violation)
    if function.knee == math.inf:
        return product_text(function.curvature, f"{violation}^2")
    knee = number_text(function.knee)
    parabola = product_text(function.curvature, f"min({violation}, {knee})^2")
    return sum_text([parabola, product_text(function.slope, f"max({violation} - {knee}, 0)")])


def _construct_line(construct: Construct, writer: CoreWriter) -> str:
    element = construct.element
    if construct.kind == "penalty":
        row = writer.rows[construct.rows[0]]
        sides = zip(penalty_functions(construct), ("shortage", "surplus"), strict=True)
        costs = [_penalty_text(function, f"{side}({row})") for function, side in sides if function != PenaltyFunction()]
        return f"penalty: {sum_text(costs)}"
    if construct.kind == "modifier":
        return f"row modifier: {writer.rows[construct.rows[0]]} {_MODIFIERS[element.modifier]}"
    if construct.kind == "objective":
        return f"probabilistic objective: {element.max_or_min}imize {_probability_text(construct, writer)}"
    if construct.kind == "chance":
        return f"chance constraint: {bounded_text(element.lb, _probability_text(construct, writer), element.ub)}"
    noun = "risk measure" if construct.kind == "risk" else "integrated chance constraint"
    return f"{noun}: {bounded_text(element.lb, _expectation_text(construct, writer), element.ub)}"


def _modifies_objective(construct: Construct) -> bool:
    return construct.kind == "modifier" and construct.rows[0] < 0


def soft_lines(constructs: Sequence[Construct], writer: CoreWriter) -> Iterator[str]:
    """Yield a line for each soft constraint and each modifier of a row."""
    on_rows = [construct for construct in constructs if not _modifies_objective(construct)]
    lines = [_construct_line(construct, writer) for construct in on_rows[:MOST_LINES]]
    return section("soft constraints", lines, len(on_rows), "soft constraint")


def objective_line(constructs: Sequence[Construct], writer: CoreWriter, is_random: bool) -> str:
    """Return the direction, and the sum of all objectives with their weights, the penalties and the probabilities."""
    core = writer.core
    maximize = maximizes(core, constructs)
    extremes = {~own.rows[0]: own.element.modifier for own in constructs if _modifies_objective(own)}
    has_penalties = any(construct.kind == "penalty" for construct in constructs)

    summands = []
    shown = writer.labelled_objectives[:MOST_TERMS].tolist()
    for objective in shown:
        weight = writer.number(Kind.WEIGHT, core.objective_weight[objective], row=~objective)
        label = writer.objectives[objective]
        if objective in extremes:
            on_path = f"{label} + penalties" if has_penalties else label
            summand = product_text(weight, f"{extremes[objective]}_over_scenarios({on_path})")
        else:
            summand = f"E[{product_text(weight, label)}]" if is_random else product_text(weight, label)
        summands.append(summand if core.objective_sign[objective] > 0 else _negated(summand))
    if has_penalties and not extremes:
        summands.append("E[penalties]")

    probabilistic = [construct for construct in constructs if construct.kind == "objective"]
    for construct in probabilistic[:MOST_TERMS]:
        probability = _probability_text(construct, writer)
        has_same_direction = (construct.element.max_or_min == "max") == maximize
        summands.append(probability if has_same_direction else f"-({probability})")
    more = len(core.objectives) - len(shown) + max(len(probabilistic) - MOST_TERMS, 0)
    return f"{'maximize' if maximize else 'minimize'} {sum_text(summands, more)}"


def _negated(product: str) -> str:
    return product[1:] if product.startswith("-") else f"-{product}"
