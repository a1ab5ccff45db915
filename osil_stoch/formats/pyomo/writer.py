"""A sparse program as a Pyomo model."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.findings.extras import missing_extra, require_docstrings_for_pyomo
from osil_stoch.findings.refusals import CANNOT_HOLD
from osil_stoch.findings.rules import Refusal
from osil_stoch.model.arrays import if_finite
from osil_stoch.model.expressions.translation import Translator, common_operators

_FUNCTIONS = {"ceiling": "ceil", **{name: name for name in ("floor", "log10", "tan", "sinh", "cosh", "tanh")}}
_FUNCTIONS |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}


def library() -> Any:
    require_docstrings_for_pyomo()
    try:
        from pyomo import environ
    except ImportError:
        raise missing_extra("pyomo", "this needs Pyomo, which is not installed", "mpi") from None
    return environ


def _add_variables(pyomo: Any, model: Any, program: SparseProgram, names: Sequence[str]) -> list[Any]:
    model.x = pyomo.Var(names)
    variables = [model.x[name] for name in names]
    domains = {"B": pyomo.Binary, "I": pyomo.Integers, "J": pyomo.Integers}
    columns = (each.tolist() for each in (program.types, *program.hull, program.initial))
    for variable, kind, lower, upper, initial in zip(variables, *columns, strict=True):
        variable.domain, variable.bounds = domains.get(kind, pyomo.Reals), (if_finite(lower), if_finite(upper))
        variable.set_value(if_finite(initial), skip_validation=True)
    # Pyomo gives a solver only the variables that something uses, so bounds that leave no value are rows as well.
    (least, most), model.impossible = program.hull, pyomo.ConstraintList()
    for column in np.flatnonzero(np.where(program.is_integer, np.ceil(least), least) > most).tolist():
        model.impossible.add(variables[column] >= float(least[column]))
    if switched := {names[column]: column for column in np.flatnonzero(program.may_be_zero).tolist()}:
        model.in_use, model.semicontinuous = pyomo.Var(list(switched), domain=pyomo.Binary), pyomo.ConstraintList()
    for name, column in switched.items():
        variable, lower, upper = variables[column], float(program.lower[column]), float(program.upper[column])
        if math.isinf(upper - lower):
            message = f"Pyomo cannot hold {name}, which is semi-continuous and has an infinite bound"
            raise Refusal(CANNOT_HOLD(None, message, "give it finite bounds", value=name))
        model.semicontinuous.add(variable >= lower * model.in_use[name])
        model.semicontinuous.add(variable <= upper * model.in_use[name])
    return variables


def as_pyomo(program: SparseProgram, variable_names: Sequence[str], row_names: Sequence[str]) -> Any:
    pyomo = library()
    from pyomo.core.expr import LinearExpression

    model = pyomo.ConcreteModel()
    variables = _add_variables(pyomo, model, program, variable_names)
    operators = common_operators(pyomo, operator.pow) | {ours: getattr(pyomo, its) for ours, its in _FUNCTIONS.items()}
    operators["coth"] = lambda a: 1 / pyomo.tanh(a)
    operators["sech"] = lambda a: 2 * pyomo.exp(-abs(a)) / (1 + pyomo.exp(-2 * abs(a)))
    operators["csch"] = lambda a: operators["sech"](a) / pyomo.tanh(a)
    remedy = "model it with integer variables or other operators, or write OSiL"
    curved = program.nonlinear_parts(Translator("Pyomo", operators, variables, CANNOT_HOLD, remedy))

    def body(row: int, columns: Any, values: Any) -> Any:
        linear = LinearExpression(
            linear_vars=[variables[each] for each in columns.tolist()], linear_coefs=values.tolist()
        )
        return sum(curved[row], linear)

    model.rows, by_row = pyomo.Constraint(row_names), program.matrix.tocsr()
    for row, (lower, upper) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        if math.isfinite(lower) or math.isfinite(upper):
            entries = slice(*by_row.indptr[row : row + 2])
            own = body(row, by_row.indices[entries], by_row.data[entries])
            model.rows[row_names[row]] = (own, lower) if lower == upper else (if_finite(lower), own, if_finite(upper))
    costly = np.flatnonzero(program.cost)
    model.objective = pyomo.Objective(
        expr=body(OBJECTIVE, costly, program.cost[costly]) + program.constant,
        sense=pyomo.maximize if program.maximize else pyomo.minimize,
    )
    return model
