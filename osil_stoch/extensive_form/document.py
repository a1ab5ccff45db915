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


def _variables(program: SparseProgram, names: Sequence[str]) -> schema.Variables:
    type_of_letter = {member.value: member for member in schema.VariableType}
    types = [type_of_letter[letter] for letter in program.types.tolist()]
    listed = as_columns(
        schema.Variable, name=names, type=types, lb=program.lower, ub=program.upper, init=program.initial
    )
    return schema.Variables(number_of_variables=len(names), var=listed)


def _objectives(program: SparseProgram) -> schema.Objectives:
    columns = np.flatnonzero(program.cost)
    objective = schema.Objective(
        max_or_min=schema.Direction.MAX if program.maximize else schema.Direction.MIN,
        number_of_obj_coef=len(columns),
        coef=as_columns(schema.ObjectiveCoefficient, idx=columns, value=program.cost[columns]),
    )
    if program.constant:
        objective.constant = program.constant
    return schema.Objectives(number_of_objectives=1, obj=[objective])


def _constraints(program: SparseProgram, names: Sequence[str | None]) -> schema.Constraints:
    listed = as_columns(schema.Constraint, name=names, lb=program.row_lower, ub=program.row_upper)
    return schema.Constraints(number_of_constraints=len(names), con=listed)


def _quadratic_coefficients(program: SparseProgram) -> schema.QuadraticCoefficients:
    rows, first, second = program.quadratic.T
    terms = as_columns(schema.QuadraticTerm, idx=rows, idx_one=first, idx_two=second, coef=program.quadratic_values)
    return schema.QuadraticCoefficients(number_of_quadratic_terms=len(terms), q_term=terms)


def _nonlinear_expressions(program: SparseProgram) -> schema.NonlinearExpressions | None:
    """Return one expression for each row that has formulas: their sum."""
    if not program.nonlinear:
        return None
    parts_by_row = defaultdict(list)
    for row, formula in program.nonlinear:
        parts_by_row[row].append(as_expression(formula))
    expressions = []
    for row, parts in sorted(parts_by_row.items()):
        total = parts[0] if len(parts) == 1 else schema.Sum(operands=parts)
        expressions.append(schema.NonlinearExpression(idx=row, expression=total))
    return schema.NonlinearExpressions(number_of_nonlinear_expressions=len(expressions), nl=expressions)


def as_data(program: SparseProgram, variables: Sequence[str], rows: Sequence[str | None]) -> schema.InstanceData:
    """Return the `instanceData` of a program whose columns and rows have these names."""
    matrix = program.matrix
    data = schema.InstanceData(
        variables=_variables(program, variables),
        objectives=_objectives(program),
        linear_constraint_coefficients=as_matrix(matrix.indptr, matrix.indices, matrix.data),
        nonlinear_expressions=_nonlinear_expressions(program),
    )
    if rows:
        data.constraints = _constraints(program, rows)
    if len(program.quadratic):
        data.quadratic_coefficients = _quadratic_coefficients(program)
    return data
