"""Puts what a builder has gathered into the elements of a document."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.builder.branches import Branch
from osil_stoch.builder.expressions import Expression, Scope, Tree, substituted, total
from osil_stoch.builder.trees import Randomness
from osil_stoch.extensive_form.document import as_data
from osil_stoch.extensive_form.sparse import OBJECTIVE, assemble
from osil_stoch.model.arrays import Floats, Ints, distinct, find, joined
from osil_stoch.model.core import NONE
from osil_stoch.model.elements import as_columns

LOWER, UPPER = OBJECTIVE - 1, OBJECTIVE - 2
"""In place of a row. A random bound is kept as its product with its variable."""


@dataclass(eq=False)
class Parts:
    """`typical` has the core's value of each random value. `means` and `shortfalls` bound rows in expectation.

    `excesses` has the excess variable of each CVaR.
    """

    name: str | None
    root: Branch
    scope: Scope = field(default_factory=Scope)
    maximize: bool | None = None
    variables: dict[str, None] = field(default_factory=dict)
    types: list[str] = field(default_factory=list)
    bounds: list[Floats] = field(default_factory=list)
    row_names: list[str | None] = field(default_factory=list)
    taken_by_rows: dict[str, None] = field(default_factory=dict)
    row_bounds: list[str] = field(default_factory=list)
    row_stages: list[int] = field(default_factory=list)
    terms: list[Ints] = field(default_factory=lambda: [np.empty((0, 4), np.int64)])
    values: list[Floats] = field(default_factory=list)
    nonlinear: dict[int, list[Tree]] = field(default_factory=lambda: defaultdict(list))
    distributions: list[schema.Distribution] = field(default_factory=list)
    typical: dict[int, float] = field(default_factory=dict)
    penalties: list[tuple[int, float, float]] = field(default_factory=list)
    chances: list[tuple[list[int], float]] = field(default_factory=list)
    means: list[tuple[int, float]] = field(default_factory=list)
    shortfalls: list[tuple[int, float]] = field(default_factory=list)
    excesses: list[int] = field(default_factory=list)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Undo all that the block added if it raises.

        Every collection here and in the scope only grows at its end, so its length is all that needs to be kept.
        """
        attributes = [*vars(self).values(), *vars(self.scope).values(), self.root._parameters]
        lengths = [(each, len(each)) for each in attributes if isinstance(each, list | dict | array)]
        maximize = self.maximize
        try:
            yield
        except BaseException:
            self.maximize = maximize
            for collection, length in lengths:
                if isinstance(collection, dict):
                    while len(collection) > length:
                        collection.popitem()
                else:
                    del collection[length:]
            raise

    def place(self, expression: Expression, rows: Ints) -> None:
        """Add each item of `expression` to its row."""
        terms = expression._terms[expression._values != 0]
        terms[:, 0] = rows[terms[:, 0]]
        self.terms.append(terms)
        self.values.append(expression._values[expression._values != 0])
        for item, tree in expression._nonlinear:
            self.nonlinear[int(rows[item])].append(tree)


def _location(parts: Parts, row: int, first: int, second: int) -> tuple[str, dict[str, Any], int, float]:
    """The tag and the attributes of a term, its stage, and the sign with which it stands there."""
    stages = parts.scope.variable_stages
    stage = parts.row_stages[row] if row >= 0 else max(stages[each] if each != NONE else 0 for each in (first, second))
    if row in (LOWER, UPPER):
        return "var", {"idx": first, "type": schema.VariableProperty("lb" if row == LOWER else "ub")}, stage, 1
    if second != NONE:
        return "qTerm", {"idx": row, "idx_one": second, "idx_two": first}, stage, 1
    if row == OBJECTIVE:
        cost = {"type": schema.ObjectiveProperty.COEF, "var_idx": first}
        return "obj", {"idx": row, **({"type": schema.ObjectiveProperty.CONSTANT} if first == NONE else cost)}, stage, 1
    if first == NONE:
        return "con", {"idx": row, "type": schema.ConstraintProperty(parts.row_bounds[row])}, stage, -1
    return "el", {"row_idx": row, "col_idx": first}, stage, 1


def _locate(parts: Parts, terms: Ints, values: Floats, randomness: Randomness) -> None:
    where = distinct(terms[terms[:, 3] != NONE, :3])[0]
    position = find(where, terms[:, :3])
    factors: list[dict[int, float]] = [defaultdict(float) for _ in where]
    for at in np.flatnonzero(position >= 0).tolist():
        factors[position[at]][int(terms[at, 3])] += float(values[at])
    for term, own in zip(where.tolist(), factors, strict=True):
        tag, attributes, stage, sign = _location(parts, *term)
        randomness.add(tag, attributes, stage, {symbol: sign * factor for symbol, factor in own.items()})


def _nonlinear(parts: Parts, randomness: Randomness) -> schema.NonlinearExpressions | None:
    expressions = []
    for row, trees in sorted(parts.nonlinear.items()):
        stages = [parts.row_stages[row]] if row >= 0 else list(map(randomness.last_stage_of, trees))
        randomness.spans.add((min(stages), max(stages)))
        expressions.append(
            {"idx": row, "expression": substituted(total(trees), partial(randomness.number, max(stages)))}
        )
    fields = {"number_of_nonlinear_expressions": len(expressions), "nl": expressions}
    return schema.NonlinearExpressions.model_validate(fields) if expressions else None


def _core(parts: Parts, terms: Ints, values: Floats) -> schema.InstanceData:
    lower, upper = np.concatenate(parts.bounds).T
    for row, bounds in ((LOWER, lower), (UPPER, upper)):
        np.add.at(bounds, terms[terms[:, 0] == row, 1], values[terms[:, 0] == row])
    # The core's value of a random bound is replaced at every node, but must not cross the other bound.
    random_lower, random_upper = (terms[terms[:, 0] == row, 1] for row in (LOWER, UPPER))
    upper[random_upper] = np.maximum(lower, upper)[random_upper]
    lower[random_lower] = np.minimum(lower, upper)[random_lower]
    kinds, of_rows = np.array(parts.row_bounds, str), terms[:, 0] >= OBJECTIVE
    program = assemble(
        terms[of_rows, :3],
        values[of_rows],
        np.where(kinds == "ub", -np.inf, 0.0),
        np.where(kinds == "lb", np.inf, 0.0),
        maximize=bool(parts.maximize),
        types=np.array(parts.types),
        lower=lower,
        upper=upper,
        initial=np.full(len(lower), np.nan),
    )
    return as_data(program, list(parts.variables), parts.row_names)


def _stages(parts: Parts, count: int) -> schema.Stages:
    """Ranges if all is declared in the order of the stages, and lists otherwise."""
    stages: list[dict[str, Any]] = [{} for _ in range(count)]
    for section, tag, own in (
        ("variables", "var", parts.scope.variable_stages),
        ("constraints", "con", parts.row_stages),
    ):
        listed = np.array(own, np.int64)
        for number in np.unique(listed).tolist():
            members = np.flatnonzero(listed == number)
            stages[number][section] = {f"number_of_{section}": len(members)}
            if (np.diff(listed) < 0).any():
                stages[number][section][tag] = as_columns(schema.StageMember, idx=members)
    return schema.Stages.model_validate({"number_of_stages": count, "stage": stages})


def _soft(parts: Parts) -> schema.SoftConstraints | None:
    sections: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for row, *costs in parts.penalties:
        shortage, surplus = (0.0 - each if parts.maximize else each for each in costs)
        penalty = {"kind": "simpleRecourse", "shortage_penalty": shortage, "surplus_penalty": surplus}
        sections["penalties"]["row"].append({"idx": row, "penalty": penalty})
    for rows, level in parts.chances:
        kind, fields = (
            ("simple", {"row_idx": rows[0]}) if len(rows) == 1 else ("joint", {"row": [{"idx": each} for each in rows]})
        )
        sections["chance_constraints"][f"{kind}_chance_constraint"].append({"lb": level, **fields})
    for row, most in parts.shortfalls:
        listed = sections["integrated_chance_constraints"]["simple_integrated_chance_constraint"]
        listed.append({"row_idx": row, "ub": most})
    for row, most in parts.means:
        measure = {"row_idx": row, "lb": -np.inf, "ub": most, "expression": {"kind": "constraint", "idx": row}}
        sections["user_defined_risk_measures"]["simple_user_defined_risk_measure"].append(measure)
    return schema.SoftConstraints.model_validate(sections) if sections else None


def assembled(parts: Parts) -> schema.Osil:
    """In the core each random value is its mean, its median, or its value at the first node."""
    if not parts.variables:
        raise ValueError("a program needs a variable")
    randomness = Randomness(parts.scope, parts.distributions, parts.typical, parts.root)
    terms, values = np.concatenate(parts.terms), joined(parts.values, np.float64)
    data = _core(parts, terms, values * randomness.typical[terms[:, 3]])
    _locate(parts, terms, values, randomness)
    if nonlinear := _nonlinear(parts, randomness):
        data.nonlinear_expressions = nonlinear
    count = 1 + max(max(parts.scope.variable_stages), max(parts.row_stages, default=0), randomness.last_stage)
    if count > 1:
        data.stages = _stages(parts, count)
    given = {"event_tree": randomness.tree(), "soft_constraints": _soft(parts)}
    if any(given.values()):
        fields = {"decision_event_sequence": "decisionAfterEvent", **{key: each for key, each in given.items() if each}}
        data.stochastic_information = schema.StochasticInformation.model_validate(fields)
    document = schema.Osil(instance_data=data)
    if parts.name is not None:
        document.instance_header = schema.InstanceHeader(name=parts.name)
    return document
