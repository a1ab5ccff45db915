"""Gives the soft constraints and the row modifiers of a document one shape, the `Construct`.

The format has a different element for each way in which a row need not hold in every scenario: a penalty, a chance
constraint, an integrated chance constraint, a probabilistic objective, a risk measure, or a modifier such as "on
average". What they share is a list of rows. Their mathematics is in `extensive_form.reformulations`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import osil_schema as schema
from osil_stoch.model.core import Core
from osil_stoch.model.expressions.formulas import Compiler, Formula

Kind = Literal["penalty", "chance", "integrated", "objective", "risk", "modifier"]
_SECTIONS: dict[str, Kind] = {
    "chance_constraints": "chance",
    "integrated_chance_constraints": "integrated",
    "probabilistic_objectives": "objective",
    "user_defined_risk_measures": "risk",
}
HOLD_TOLERANCE = 2e-6
"""A row holds if it misses a bound by at most this, times the larger of 1 and the bound's size."""
STRICT_MARGIN = 1e-5
"""Where a row must not hold, it misses a bound by at least this, in the same measure."""


@dataclass(frozen=True, eq=False)
class Construct:
    """One penalty, soft constraint, probabilistic objective or row modifier.

    Attributes:
        element: Its element in the document.
        members: The elements that name its rows: the `row` children of a joint one, or else `element` itself.
        rows: The row that each member names, which is negative for an objective.
        formulas: Its compiled expressions, by the `id` of the element that holds each. Use `formula`.
    """

    kind: Kind
    element: Any
    members: tuple[Any, ...]
    rows: tuple[int, ...]
    formulas: dict[int, Formula] = field(default_factory=dict)

    @property
    def aggregation(self) -> str:
        """How the rows of a joint construct are combined. For a simple one it makes no difference."""
        return str(getattr(self.element, "aggregating_function", "and"))

    @property
    def couples_paths(self) -> bool:
        """Whether it ties scenarios together. Only a penalty is paid by each scenario alone."""
        return self.kind != "penalty"

    def formula(self, holder: schema.Formula) -> Formula:
        """Return the compiled expression of one of the elements that `holders_of` lists."""
        return self.formulas[id(holder)]


def row_of(member: Any) -> int:
    """Return the row that an element names, in whichever attribute. Return 0 if it names none, which is an error."""
    for attribute in ("row_idx", "idx", "value"):
        row = getattr(member, attribute, None)
        if row is not None:
            return int(row)
    return 0


def _soft_elements(soft: schema.SoftConstraints) -> Iterator[tuple[Kind, Any]]:
    if soft.penalties:
        for element in soft.penalties.row:
            yield "penalty", element
    for name, kind in _SECTIONS.items():
        section = getattr(soft, name)
        if section is None:
            continue
        # A section iterates over its fields, which are lists: of the simple constructs, say, and of the joint ones.
        for _, elements in section:
            for element in elements:
                yield kind, element


def _elements(information: schema.StochasticInformation) -> Iterator[tuple[Kind, Any]]:
    """Yield the kind and the element of each construct."""
    if information.soft_constraints:
        yield from _soft_elements(information.soft_constraints)
    tree = information.event_tree
    if tree and tree.implicit_tree:
        modifiers = tree.implicit_tree.stochastic_transformations.row_modifiers
        if modifiers:
            for element in modifiers.row:
                yield "modifier", element


def constructs(data: schema.InstanceData) -> Iterator[Construct]:
    """Yield the constructs of a document that may be invalid, and so without their formulas."""
    if data.stochastic_information is None:
        return
    for kind, element in _elements(data.stochastic_information):
        members = tuple(getattr(element, "row", (element,)))
        yield Construct(kind, element, members, tuple(map(row_of, members)))


def holders_of(construct: Construct) -> list[schema.Formula]:
    """Return the elements of a construct that hold an expression: those of a risk measure, or of a user's penalty."""
    penalty = getattr(construct.element, "penalty", None)
    sides = [getattr(penalty, name, None) for name in ("shortage_penalty", "surplus_penalty")]
    return [element for element in (*construct.members, *sides) if isinstance(element, schema.Formula)]


def _has_effect(construct: Construct) -> bool:
    """Return False for a modifier that says what holds anyway: "all", or "avg" on an objective."""
    if construct.kind != "modifier":
        return True
    is_objective = construct.rows[0] < 0
    defaults = ("all", "avg") if is_objective else ("all",)
    return construct.element.modifier not in defaults


def compiled(data: schema.InstanceData) -> tuple[Construct, ...]:
    """Return the constructs of a valid document that have any effect, with their formulas."""
    compiler = Compiler(data.user_functions)
    effective = tuple(filter(_has_effect, constructs(data)))
    for construct in effective:
        for holder in holders_of(construct):
            construct.formulas[id(holder)] = compiler(holder)
    return effective


def maximizes(core: Core, constructs: Iterable[Construct]) -> bool:
    """Return the program's direction: the core's or, if that has no objective, the first probabilistic objective's."""
    if len(core.objectives):
        return core.maximize
    for construct in constructs:
        if construct.kind == "objective":
            return bool(construct.element.max_or_min == "max")
    return False
