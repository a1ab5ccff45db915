"""The core and the time file as elements, each of which knows its line."""

from __future__ import annotations

import math
from typing import Any, TypeVar

import numpy as np

import osil_schema as schema
from osil_stoch.extensive_form.sparse import OBJECTIVE
from osil_stoch.formats.smps.reading.cards import Deck
from osil_stoch.formats.smps.reading.core_file import CoreFile, row_bounds
from osil_stoch.formats.smps.reading.time_file import TimeFile
from osil_stoch.model.arrays import offsets
from osil_stoch.model.elements import as_columns, as_matrix

T = TypeVar("T")


class Places(dict[int, tuple[str | None, Any]]):
    """By `id`, the file and the line of an element, or the line of each row of `Columns`."""

    def put(self, element: T, deck: Deck, line: Any) -> T:
        self[id(element)] = deck.file, line
        return element


def _matrix(core: CoreFile, entries: Any, places: Places) -> schema.SparseMatrix | None:
    row, column, value, line = entries[np.argsort(entries[:, 1], kind="stable")].T
    matrix = as_matrix(
        offsets(np.bincount(column.astype(np.int64), minlength=len(core.types))), row.astype(np.int64), value
    )
    for vector in (matrix.row_idx, matrix.value) if matrix else ():
        places.put(vector and vector.el, core.deck, line)
    return matrix


def core_data(core: CoreFile, places: Places) -> schema.InstanceData:
    deck, count = core.deck, len(core.types)
    variables = as_columns(
        schema.Variable,
        name=list(core.columns),
        type=list(map(schema.VariableType, core.types)),
        lb=np.array([core.lower.get(each, 0.0) for each in range(count)]),
        ub=np.array([core.upper.get(each, math.inf) for each in range(count)]),
    )
    bounds = np.array(
        [row_bounds(sense, core.sides.get(row, 0.0), core.ranges.get(row)) for row, sense in enumerate(core.senses)]
    ).reshape(-1, 2)
    rows = as_columns(
        schema.Constraint,
        name=[name for name, row in core.rows.items() if row != OBJECTIVE],
        lb=bounds[:, 0],
        ub=bounds[:, 1],
    )
    entries = np.array(core.entries).reshape(-1, 4)
    costs = entries[entries[:, 0] == OBJECTIVE]
    objective = schema.Objective(
        number_of_obj_coef=len(costs),
        coef=places.put(
            as_columns(schema.ObjectiveCoefficient, idx=costs[:, 1].astype(np.int64), value=costs[:, 2]),
            deck,
            costs[:, 3],
        ),
        max_or_min=schema.Direction.MAX if core.maximize else schema.Direction.MIN,
        name=core.objective or None,
    )
    if core.sides.get(OBJECTIVE):
        objective.constant = -core.sides[OBJECTIVE]
    data = schema.InstanceData(
        variables=schema.Variables(number_of_variables=count, var=places.put(variables, deck, core.column_lines)),
        objectives=schema.Objectives(number_of_objectives=1, obj=[objective]),
        constraints=schema.Constraints(number_of_constraints=len(rows), con=places.put(rows, deck, core.row_lines)),
        linear_constraint_coefficients=_matrix(core, entries[entries[:, 0] != OBJECTIVE], places),
    )
    if core.quadratic:
        row, first, second, value, line = map(np.array, zip(*core.quadratic, strict=True))
        terms = places.put(
            as_columns(schema.QuadraticTerm, idx=row, idx_one=first, idx_two=second, coef=value), deck, line
        )
        data.quadratic_coefficients = schema.QuadraticCoefficients(number_of_quadratic_terms=len(terms), q_term=terms)
    return places.put(data, deck, 1)


def _members(stages: list[int], stage: int, section: str, tag: str) -> dict[str, Any]:
    members = np.flatnonzero(np.array(stages) == stage)
    if len(members) and members[-1] - members[0] >= len(members):
        return {f"number_of_{section}": len(members), tag: as_columns(schema.StageMember, idx=members)}
    return {f"number_of_{section}": len(members), "start_idx": int(members[0]) if len(members) else None}


def stages_of(time: TimeFile, places: Places) -> schema.Stages:
    stages = []
    for name, stage in time.periods.items():
        variables, rows = (
            _members(time.column_stage, stage, "variables", "var"),
            _members(time.row_stage, stage, "constraints", "con"),
        )
        element = schema.Stage.model_validate({"name": name, "variables": variables, "constraints": rows})
        stages.append(places.put(element, time.deck, time.lines[stage]))
    return places.put(schema.Stages(number_of_stages=len(stages), stage=stages), time.deck, time.lines[0])
