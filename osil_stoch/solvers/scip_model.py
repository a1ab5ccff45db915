"""Builds SCIP's model of a program.

Three things are spelled otherwise than in the program:

- A semi-continuous column x in {0} or [l, u] gets a binary z and two indicator constraints: x >= l if z is 1, and
  x <= 0 if z is 0. Below 0 the signs are turned round. So it needs no big-M, and u may be infinite.
- An indicator constraint of the program is given as such if its big-M is large, or if it has none.
- SCIP's objective is linear, so the nonlinear part f(x) is replaced by its epigraph: a column t with f(x) <= t.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, IndicatorColumn, SparseProgram
from osil_stoch.findings.clock import checkpoint
from osil_stoch.model.arrays import if_finite
from osil_stoch.model.expressions.hyperbolics import without_overflow
from osil_stoch.solvers.scip_expressions import translator

# Past this, a binary that is 1 only within the tolerance could hide a violation.
_LARGEST_BIG_M = 1e4


def _require_zero_or_beyond(model: Any, variable: Any, lower: float, upper: float) -> None:
    """Keep a semi-continuous variable out of the gap between 0 and the nearer of its bounds."""
    sign = 1 if lower > 0 else -1
    nearer_bound = lower if lower > 0 else upper
    is_on = model.addVar(vtype="B")
    model.addConsIndicator(-sign * variable <= -sign * nearer_bound, is_on)
    model.addConsIndicator(sign * variable <= 0, is_on, activeone=False)


def _add_variables(model: Any, program: SparseProgram) -> list[Any]:
    hull_lower, hull_upper = program.hull
    variables = []
    for column, (least, most) in enumerate(zip(hull_lower.tolist(), hull_upper.tolist(), strict=True)):
        checkpoint()
        vtype = "I" if program.is_integer[column] else "C"
        variable = model.addVar(vtype=vtype, lb=if_finite(least), ub=if_finite(most))
        if program.may_be_zero[column]:
            _require_zero_or_beyond(model, variable, float(program.lower[column]), float(program.upper[column]))
        variables.append(variable)
    return variables


def _nonlinear_parts(scip: Any, program: SparseProgram, variables: list[Any]) -> dict[int, list[Any]]:
    """Return, by row, its quadratic terms and nonlinear expressions as SCIP's."""
    box = program.hull
    spelled = tuple((row, without_overflow(formula, *box)) for row, formula in program.nonlinear)
    return replace(program, nonlinear=spelled).nonlinear_parts(translator(scip, variables))


def _add_indicators(model: Any, program: SparseProgram, variables: list[Any]) -> None:
    big_m = program.upper[program.indicators[:, IndicatorColumn.SLACK]]
    for binary, slack, _ in program.indicators[big_m > _LARGEST_BIG_M].tolist():
        model.addConsIndicator(variables[slack] <= 0, variables[binary])


def _add_rows(scip: Any, model: Any, program: SparseProgram, variables: list[Any], nonlinear: dict[int, Any]) -> None:
    said_by_indicators = set(program.indicators[:, IndicatorColumn.ROW].tolist())
    by_row = program.matrix.tocsr()
    starts = by_row.indptr.tolist()
    columns = by_row.indices.tolist()
    values = by_row.data.tolist()
    for row, (lower, upper) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        checkpoint()
        is_free = not (np.isfinite(lower) or np.isfinite(upper))
        if is_free or row in said_by_indicators:
            continue
        linear = [values[entry] * variables[columns[entry]] for entry in range(starts[row], starts[row + 1])]
        body = scip.quicksum([*linear, *nonlinear[row]])
        # SCIP moves a polynomial's constant to the bounds only in a comparison with one side.
        constant = body.terms.pop(scip.scip.Term(), 0.0) if isinstance(body, scip.Expr) else 0.0
        model.addCons(scip.ExprCons(body, if_finite(lower - constant), if_finite(upper - constant)))


def build(scip: Any, model: Any, program: SparseProgram, scale: float, lift: float) -> list[Any]:
    """Put `program` into an empty model, and return the variable of each column.

    The objective is multiplied by `scale`. The row of its epigraph, which SCIP holds only to an absolute tolerance, is
    multiplied by `lift`.
    """
    variables = _add_variables(model, program)
    nonlinear = _nonlinear_parts(scip, program, variables)
    _add_indicators(model, program, variables)
    _add_rows(scip, model, program, variables, nonlinear)
    costs = zip(program.cost.tolist(), variables, strict=True)
    objective = scip.quicksum(cost * scale * variable for cost, variable in costs if cost)
    if nonlinear[OBJECTIVE]:
        epigraph = model.addVar(lb=None)
        excess = lift * scip.quicksum(nonlinear[OBJECTIVE]) - epigraph
        model.addCons(excess >= 0 if program.maximize else excess <= 0)
        objective += scale / lift * epigraph
    model.setObjective(objective + program.constant * scale, "maximize" if program.maximize else "minimize")
    return variables
