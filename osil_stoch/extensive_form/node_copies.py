"""The rows and objectives of every node, in the columns of the equivalent."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from osil_stoch.extensive_form.copies import Copies
from osil_stoch.extensive_form.expression_vector import ExpressionVector
from osil_stoch.extensive_form.given import given_values
from osil_stoch.extensive_form.program_builder import ProgramBuilder
from osil_stoch.extensive_form.terms import NodeTerms, Spreader
from osil_stoch.model.arrays import Flags, Floats, Ints, distinct
from osil_stoch.model.core import cut_to_binary
from osil_stoch.model.expressions.formulas import indices
from osil_stoch.model.locations import Kind
from osil_stoch.trees.table import NodeTable


@dataclass(frozen=True, eq=False)
class NodeCopies:
    """`builder` has all columns and rows, and as yet no objective.

    `costs` has an expression for each node and objective that have terms. `cost_factors` weight them in the
    expectation.
    """

    nodes: NodeTable
    columns: Copies
    rows: Copies
    builder: ProgramBuilder
    costs: ExpressionVector
    cost_nodes: Ints
    cost_objectives: Ints
    cost_factors: Floats


def _in_part(spreader: Spreader, terms: NodeTerms) -> Flags:
    """Which variables have columns: all from the part's first stage on, and the earlier ones that it uses."""
    staging = spreader.staging
    wanted = np.append(staging.block_stage[staging.variable_block] >= spreader.nodes.first_stage, False)
    if spreader.nodes.first_stage:
        wanted[terms.terms[:, 1:]] = True
        for _, formula, _ in spreader.expression_holders:
            wanted[indices(formula, "variable")] = True
    return wanted[:-1]


def _draft(columns: Copies, rows: Copies, bodies: ExpressionVector, given: Mapping[str, float]) -> ProgramBuilder:
    nodes, staging = columns.nodes, columns.nodes.staging
    core = staging.core
    types = core.variable_types[columns.original]
    lower = columns.numbers(core.variable_lower, Kind.VARIABLE_LOWER, np.fmax)
    upper = columns.numbers(core.variable_upper, Kind.VARIABLE_UPPER, np.fmin)
    lower, upper = cut_to_binary(lower, upper, types == "B")
    if nodes.first_stage or given:
        everything = Copies(
            nodes, core.variables, staging.variable_block, np.ones(len(core.variables), bool), columns.shared
        )
        fixed = given_values(columns, everything, given)
        lower[: len(fixed)], upper[: len(fixed)], types[: len(fixed)] = fixed, fixed, "C"
    initial = columns.numbers(core.variable_initial, Kind.VARIABLE_INITIAL)
    row_bounds = rows.numbers(core.row_lower, Kind.ROW_LOWER), rows.numbers(core.row_upper, Kind.ROW_UPPER)
    return ProgramBuilder(core.maximize, types, lower, upper, initial, bodies, *row_bounds)


def copy_to_nodes(nodes: NodeTable, given: Mapping[str, float]) -> NodeCopies:
    """`given` has the decisions of the nodes before the table's first stage. Their columns are fixed."""
    staging, core, spreader = nodes.staging, nodes.staging.core, Spreader(nodes)
    found = spreader.terms()
    columns = Copies(nodes, core.variables, staging.variable_block, _in_part(spreader, found), staging.decides_first)
    rows = Copies(nodes, core.rows, staging.row_block, staging.block_stage[staging.row_block] >= nodes.first_stage)
    expressions = list(spreader.expressions(columns))
    node = np.concatenate([found.node, np.array([each[0] for each in expressions], np.int64)])
    row = np.concatenate([found.terms[:, 0], np.array([each[1] for each in expressions], np.int64)])

    # Each term or expression goes to a row of the equivalent, or to the costs of its node and objective.
    item = rows.seen_from(node, np.maximum(row, -1))
    payers, item[row < 0] = distinct(np.stack([node[row < 0], row[row < 0]], axis=1))
    count = len(found.node)
    terms = np.stack([item[:count], *(columns.seen_from(found.node, found.terms[:, side]) for side in (1, 2))], axis=1)

    def sums(size: int, chosen: Flags) -> ExpressionVector:
        placed: Sequence[int] = np.flatnonzero(chosen[count:]).tolist()
        formulas = [(int(item[count + each]), expressions[each][2]) for each in placed]
        return ExpressionVector(size, terms[chosen[:count]], found.value[chosen[:count]], formulas)

    builder = _draft(columns, rows, sums(len(rows), row >= 0), given)
    paying, objective = payers.T
    return NodeCopies(
        nodes,
        columns,
        rows,
        builder,
        sums(len(payers), row < 0),
        paying,
        objective,
        spreader.factors(paying, objective),
    )
