"""Builds the deterministic equivalent of a table of nodes."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from osil_stoch.equivalent.copies import Copies
from osil_stoch.equivalent.equivalent import Equivalent
from osil_stoch.equivalent.given import given_values
from osil_stoch.equivalent.sparse import OBJECTIVE, assemble
from osil_stoch.equivalent.terms import NodeTerms, Spreader
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Refusal, Rule
from osil_stoch.model.arrays import Flags
from osil_stoch.model.formulas import indices, scaled
from osil_stoch.model.locations import Kind
from osil_stoch.model.vectors import written_row
from osil_stoch.trees.table import NodeTable

STRING_VARIABLE = Rule(
    "S901",
    "A string variable cannot be expanded or solved",
    "Variables of type S are read, checked and written. They have no place in a numerical program.",
    wrong='<var name="order" type="S"',
    right='<var name="order"',
)


def _refuse_strings(nodes: NodeTable, origin: Origin) -> None:
    core, data = nodes.staging.core, origin.document and origin.document.instance_data
    for variable in np.flatnonzero(core.variable_types == "S")[:1].tolist():
        listed = data.variables if data and data.variables and variable < data.variables.number_of_variables else None
        message, remedy = (
            f"{core.variables.describe(variable)} is a string",
            "number its values, and make it an integer",
        )
        row = written_row(listed.var, variable) if listed else None
        raise Refusal(STRING_VARIABLE(listed and listed.var, message, remedy, row=row, value="S"))


def _in_part(spreader: Spreader, spread: NodeTerms) -> Flags:
    """Which variables have columns: all from the part's first stage on, and the earlier ones that it uses."""
    staging = spreader.staging
    wanted = np.append(staging.block_stage[staging.variable_block] >= spreader.nodes.first_stage, False)
    if spreader.nodes.first_stage:
        wanted[spread.terms[spread.value != 0, 1:]] = True
        for _, formula, _ in spreader.expression_holders:
            wanted[indices(formula, "variable")] = True
    return wanted[:-1]


def expand(nodes: NodeTable, origin: Origin, given: Mapping[str, float] | None = None) -> Equivalent:
    """`given` has the decisions of the nodes before the table's first stage. Their columns are fixed."""
    staging, core = nodes.staging, nodes.staging.core
    _refuse_strings(nodes, origin)
    spreader = Spreader(nodes)
    spread = spreader.terms()
    columns = Copies(nodes, core.variables, staging.variable_block, _in_part(spreader, spread), staging.decides_first)
    rows = Copies(nodes, core.rows, staging.row_block, staging.block_stage[staging.row_block] >= nodes.first_stage)

    node, (row, first, second), values = spread.node, spread.terms.T, spread.value
    values[row < 0] *= spreader.factors(node[row < 0], row[row < 0])
    copied = [
        rows.seen_from(node, np.maximum(row, OBJECTIVE)),
        columns.seen_from(node, first),
        columns.seen_from(node, second),
    ]
    nonlinear = [
        (int(rows.seen_from(at, np.array([of]))[0]), formula)
        if of >= 0
        else (OBJECTIVE, scaled(formula, float(spreader.factors(np.array([at]), np.array([of]))[0])))
        for at, of, formula in spreader.expressions(columns)
    ]

    types = core.variable_types[columns.original]
    lower = columns.numbers(core.variable_lower, Kind.VARIABLE_LOWER, np.fmax)
    upper = columns.numbers(core.variable_upper, Kind.VARIABLE_UPPER, np.fmin)
    lower, upper = (
        np.where(types == "B", np.maximum(lower, 0), lower),
        np.where(types == "B", np.minimum(upper, 1), upper),
    )
    if nodes.first_stage or given:
        everything = Copies(
            nodes, core.variables, staging.variable_block, np.ones(len(core.variables), bool), columns.shared
        )
        fixed = given_values(columns, everything, given or {})
        lower[: len(fixed)], upper[: len(fixed)], types[: len(fixed)] = fixed, fixed, "C"
    program = assemble(
        np.stack(copied, axis=1),
        values,
        row_lower=rows.numbers(core.row_lower, Kind.ROW_LOWER),
        row_upper=rows.numbers(core.row_upper, Kind.ROW_UPPER),
        maximize=core.maximize,
        types=types,
        lower=lower,
        upper=upper,
        initial=columns.numbers(core.variable_initial, Kind.VARIABLE_INITIAL),
        nonlinear=tuple(nonlinear),
    )
    return Equivalent(program, columns, rows, origin)
