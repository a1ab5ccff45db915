"""A sparse program as a deterministic document, spelt so that other readers agree on its meaning.

It has one objective, at most one expression a row, no constants in rows and no `mult`: readers differ on all four.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

import osil_schema as schema
from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.model.elements import as_columns, as_matrix
from osil_stoch.model.expressions.formulas import as_expression


def _nonlinear(program: SparseProgram) -> schema.NonlinearExpressions | None:
    by_row = defaultdict(list)
    for row, formula in program.nonlinear:
        by_row[row].append(as_expression(formula))
    expressions = [
        schema.NonlinearExpression(idx=row, expression=parts[0] if len(parts) == 1 else schema.Sum(operands=parts))
        for row, parts in sorted(by_row.items())
    ]
    return schema.NonlinearExpressions(number_of_nonlinear_expressions=len(by_row), nl=expressions) if by_row else None


def as_data(program: SparseProgram, variables: Sequence[str], rows: Sequence[str | None]) -> schema.InstanceData:
    words = {word.value: word for word in schema.VariableType}
    types = [words[letter] for letter in program.types.tolist()]
    bounds = {"lb": program.lower, "ub": program.upper, "init": program.initial}
    costly = np.flatnonzero(program.cost)
    objective = schema.Objective(
        max_or_min=schema.Direction.MAX if program.maximize else schema.Direction.MIN,
        number_of_obj_coef=len(costly),
        coef=as_columns(schema.ObjectiveCoefficient, idx=costly, value=program.cost[costly]),
    )
    if program.constant:
        objective.constant = program.constant
    listed = as_columns(schema.Variable, name=variables, type=types, **bounds)
    data = schema.InstanceData(
        variables=schema.Variables(number_of_variables=len(variables), var=listed),
        objectives=schema.Objectives(number_of_objectives=1, obj=[objective]),
        linear_constraint_coefficients=as_matrix(program.matrix.indptr, program.matrix.indices, program.matrix.data),
        nonlinear_expressions=_nonlinear(program),
    )
    if rows:
        constraints = as_columns(schema.Constraint, name=rows, lb=program.row_lower, ub=program.row_upper)
        data.constraints = schema.Constraints(number_of_constraints=len(rows), con=constraints)
    if len(program.quadratic):
        row, first, second = program.quadratic.T
        terms = as_columns(schema.QuadraticTerm, idx=row, idx_one=first, idx_two=second, coef=program.quadratic_values)
        data.quadratic_coefficients = schema.QuadraticCoefficients(number_of_quadratic_terms=len(terms), q_term=terms)
    return data
