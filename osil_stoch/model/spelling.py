"""How OSiL spells the parts of a stochastic program, for code that makes a document out of its own data.

The builder and the reader of SMPS hold a program in different shapes, but must use the same tags and attributes for a
location, for the members of a stage, for a soft constraint and for an implicit tree. Those are spelt here. What to say
is the caller's choice, such as whether a stage lists its members or gives their range.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import osil_schema as schema
from osil_stoch.model.arrays import Ints
from osil_stoch.model.changes import KINDS
from osil_stoch.model.core import NONE, Core
from osil_stoch.model.elements import as_columns, as_transformations
from osil_stoch.model.locations import Kind

SpeltLocation = tuple[str, dict[str, Any]]
"""The tag and the attributes by which a change, or a stochastic element, names a number of the core."""

_MEMBER_TAGS = {"variables": "var", "constraints": "con"}


def variable_bound(variable: int, side: str) -> SpeltLocation:
    """Return the location of a variable's bound. `side` is "lb" or "ub"."""
    return "var", {"idx": variable, "type": schema.VariableProperty(side)}


def row_bound(row: int, side: str) -> SpeltLocation:
    """Return the location of a constraint's bound. `side` is "lb", "ub" or "lbAndUb"."""
    return "con", {"idx": row, "type": schema.ConstraintProperty(side)}


def term(row: int, first: int = NONE, second: int = NONE) -> SpeltLocation:
    """Return the location of the coefficient of x[first] * x[second] in a row, which is an objective if negative.

    As in `TermColumn`, a linear term has no `second`, and a constant has neither variable.
    """
    if second != NONE:
        return "qTerm", {"idx": row, "idx_one": first, "idx_two": second}
    if row >= 0 and first == NONE:
        return "con", {"idx": row, "type": schema.ConstraintProperty.CONSTANT}
    if row >= 0:
        return "el", {"row_idx": row, "col_idx": first}
    if first == NONE:
        return "obj", {"idx": row, "type": schema.ObjectiveProperty.CONSTANT}
    return "obj", {"idx": row, "type": schema.ObjectiveProperty.COEF, "var_idx": first}


def _type_of(tag: str, kind: int) -> str:
    """Return the first `type` with which an entry changes this kind of location. For a term that is "constant"."""
    return next(name for name, changed in KINDS[tag].items() if changed == kind and name != "coef")


def entry_of(core: Core, location: Ints) -> SpeltLocation:
    """Return the tag and the attributes of the entry that changes a location of the core."""
    kind, row, first, second = location.tolist()
    if kind == Kind.NUMBER:
        return "number", {"id": core.number_ids[first]}
    if kind <= Kind.VARIABLE_INITIAL:
        return "var", {"idx": first, "type": schema.VariableProperty(_type_of("var", kind))}
    if kind == Kind.TERM:
        return term(row, first, second)
    if row >= 0:
        return "con", {"idx": row, "type": schema.ConstraintProperty(_type_of("con", kind))}
    return "obj", {"idx": row, "type": schema.ObjectiveProperty(_type_of("obj", kind))}


def member_list(section: str, members: Ints) -> dict[str, Any]:
    """Return the fields of a stage's "variables" or "constraints" that list its members one by one."""
    return {f"number_of_{section}": len(members), _MEMBER_TAGS[section]: as_columns(schema.StageMember, idx=members)}


def member_range(section: str, count: int, start: int | None = None) -> dict[str, Any]:
    """Return the fields of a stage's "variables" or "constraints" that give its members as a range.

    Without a `start`, the range follows that of the stage before.
    """
    fields = {f"number_of_{section}": count}
    if start is not None:
        fields["start_idx"] = start
    return fields


class SpeltSoftConstraint(NamedTuple):
    """The `fields` of an element that belongs in the list `SoftConstraints.<section>.<tag>`."""

    section: str
    tag: str
    fields: dict[str, Any]


def simple_recourse(row: int, **costs: float) -> SpeltSoftConstraint:
    """Return a linear penalty on a row. The `costs` are `shortage_penalty`, `surplus_penalty` or both."""
    return SpeltSoftConstraint("penalties", "row", {"idx": row, "penalty": {"kind": "simpleRecourse", **costs}})


def simple_chance_constraint(row: int, **levels: float) -> SpeltSoftConstraint:
    """Return the bounds `lb`, `ub` or both on the probability that a row holds."""
    return SpeltSoftConstraint("chance_constraints", "simple_chance_constraint", {"row_idx": row, **levels})


def joint_chance_constraint(rows: Iterable[int], **levels: float) -> SpeltSoftConstraint:
    """Return the bounds `lb`, `ub` or both on the probability that several rows hold together."""
    members = [{"idx": row} for row in rows]
    return SpeltSoftConstraint("chance_constraints", "joint_chance_constraint", {"row": members, **levels})


def integrated_chance_constraint(row: int, **levels: float) -> SpeltSoftConstraint:
    """Return the bounds `lb`, `ub` or both on the expected violation of a row."""
    fields = {"row_idx": row, **levels}
    return SpeltSoftConstraint("integrated_chance_constraints", "simple_integrated_chance_constraint", fields)


def soft_constraints(constraints: Iterable[SpeltSoftConstraint]) -> schema.SoftConstraints | None:
    """Return the element that holds these constraints, each list in the order given, or None if there are none."""
    sections: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for constraint in constraints:
        sections[constraint.section][constraint.tag].append(constraint.fields)
    if not sections:
        return None
    return schema.SoftConstraints.model_validate(sections)


class Transformations:
    """Gathers the stochastic elements of an implicit tree, with how each follows from the random vector xi:

        element = base value + sum(factors[k] * xi[k]) + expression(xi)

    xi has the components of all distributions, in the order of the distributions.
    """

    def __init__(self) -> None:
        self.elements: list[Any] = []
        self._factors: list[Mapping[int, float]] = []
        self._expressions: list[dict[str, Any]] = []

    def add(
        self,
        location: SpeltLocation,
        base_value: float | None,
        factors: Mapping[int, float],
        expression: Mapping[str, Any] | None = None,
    ) -> Any:
        """Add a stochastic element, and return it. Without a `base_value` none is written, which means 0."""
        tag, attributes = location
        fields = {"kind": tag, **attributes}
        if base_value is not None:
            fields["base_value"] = base_value
        # The holder chooses the element's class by its tag.
        holder = schema.StochasticElements.model_validate({"number_of_elements": 1, "elements": [fields]})
        if expression is not None:
            self._expressions.append({"idx": len(self.elements), "expression": expression})
        self.elements.append(holder.elements[0])
        self._factors.append(factors)
        return holder.elements[0]

    @property
    def has_factors(self) -> bool:
        """Whether any element has a linear part."""
        return any(self._factors)

    def is_identity(self, components: int) -> bool:
        """Return whether element k is its base value plus xi[k] for every k, which needs no matrix."""
        return not self._expressions and self._factors == [{component: 1.0} for component in range(components)]

    def implicit_tree(
        self, distributions: Sequence[schema.Distribution], components: int, *, with_matrix: bool
    ) -> schema.ImplicitTree:
        """Return the tree over these distributions, which have so many `components` together.

        The factors are written, as a `linearTransformation`, only `with_matrix`.
        """
        entries = None
        if with_matrix:
            entries = [
                (component, element, factor)
                for element, factors in enumerate(self._factors)
                for component, factor in factors.items()
            ]
        variables = schema.RandomVariables(number_of_distributions=len(distributions), distr=list(distributions))
        transformations = as_transformations(self.elements, components, entries, self._expressions)
        return schema.ImplicitTree(random_variables=variables, stochastic_transformations=transformations)
