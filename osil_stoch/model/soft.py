"""The soft constraints and row modifiers of a document, in one shape."""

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
    """One penalty, constraint, objective or modifier. `members` are the elements that name its `rows`."""

    kind: Kind
    element: Any
    members: tuple[Any, ...]
    rows: tuple[int, ...]
    formulas: dict[int, Formula] = field(default_factory=dict)

    @property
    def aggregation(self) -> str:
        return str(getattr(self.element, "aggregating_function", "and"))

    @property
    def couples_paths(self) -> bool:
        return self.kind != "penalty"

    def formula(self, holder: schema.Formula) -> Formula:
        return self.formulas[id(holder)]


def row_of(member: Any) -> int:
    """The row that an element names; 0 if it names none, which is an error."""
    return int(
        next((row for name in ("row_idx", "idx", "value") if (row := getattr(member, name, None)) is not None), 0)
    )


def constructs(data: schema.InstanceData) -> Iterator[Construct]:
    """Without their formulas, which only a sound document has."""
    information = data.stochastic_information
    soft, tree = (information.soft_constraints, information.event_tree) if information else (None, None)
    found: list[tuple[Kind, Any]] = (
        [("penalty", each) for each in soft.penalties.row] if soft and soft.penalties else []
    )
    for name, kind in _SECTIONS.items():
        if section := getattr(soft, name, None):
            found += [(kind, each) for _, listed in section for each in listed]
    if tree and tree.implicit_tree and (modifiers := tree.implicit_tree.stochastic_transformations.row_modifiers):
        found += [("modifier", each) for each in modifiers.row]
    for kind, element in found:
        members = tuple(getattr(element, "row", (element,)))
        yield Construct(kind, element, members, tuple(map(row_of, members)))


def holders_of(construct: Construct) -> list[schema.Formula]:
    penalty = getattr(construct.element, "penalty", None)
    sides = [getattr(penalty, name, None) for name in ("shortage_penalty", "surplus_penalty")]
    return [each for each in (*construct.members, *sides) if isinstance(each, schema.Formula)]


def compiled(data: schema.InstanceData) -> tuple[Construct, ...]:
    """The constructs of a sound document that have any effect."""
    compiler = Compiler(data.user_functions)
    plain = {False: ("all",), True: ("all", "avg")}
    found = [
        each
        for each in constructs(data)
        if each.kind != "modifier" or each.element.modifier not in plain[each.rows[0] < 0]
    ]
    for each in found:
        each.formulas.update((id(holder), compiler(holder)) for holder in holders_of(each))
    return tuple(found)


def maximizes(core: Core, constructs: Iterable[Construct]) -> bool:
    """Without an objective in the core, the first probabilistic one gives the direction."""
    directions = (each.element.max_or_min == "max" for each in constructs if each.kind == "objective")
    return core.maximize if len(core.objectives) else next(directions, False)
