"""Builds the deterministic equivalent of a table of nodes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.extensive_form.names import Names
from osil_stoch.extensive_form.node_copies import copy_to_nodes
from osil_stoch.extensive_form.reformulations.quantiles import QuantileRow, quantile_rows, with_hard_rows
from osil_stoch.extensive_form.reformulations.reformulation import Reformulation
from osil_stoch.findings import limits
from osil_stoch.findings.clock import checkpoint
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Refusal, Rule
from osil_stoch.model.vectors import written_row
from osil_stoch.trees.implicit import ImplicitRepresentation
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.sampling import UNSAMPLED, SampleOptions
from osil_stoch.trees.table import NodeTable, tabulate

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


def expand(
    program: CheckedProgram,
    nodes: NodeTable,
    given: Mapping[str, float] | None = None,
    exact: Sequence[QuantileRow] = (),
) -> ExtensiveForm:
    """Return the extensive form of some nodes of a program's tree.

    `given` has the decisions before the table's first stage. `exact` are the chance constraints that the table already
    has as hard rows.
    """
    _refuse_strings(nodes, program.origin)
    copies = copy_to_nodes(nodes, given or {})
    checkpoint()
    constructs = [each for each in program.constructs if all(each is not row.construct for row in exact)]
    soft = Reformulation(copies, constructs, exact)
    checkpoint()
    columns = copies.columns
    return ExtensiveForm(
        origin=program.origin,
        program=copies.builder.program(),
        columns=columns,
        rows=copies.rows,
        soft=soft,
        names=Names(columns, copies.rows, copies.builder.column_labels, copies.builder.row_labels),
        warnings=tuple(soft.warnings(lambda column: columns.all_labels[columns.original[column]])),
    )


def expand_tree(program: CheckedProgram, options: SampleOptions = UNSAMPLED) -> ExtensiveForm:
    """Return the extensive form of the whole tree, or of its sample. Quantile rows use the true distributions."""
    tree = program.tree
    sampling = tree.sampling_for(options)

    def sample(whole: TreeRepresentation) -> TreeRepresentation:
        return whole if sampling is None else whole.sampled(sampling)

    sampled = sample(tree)
    is_expandable = sampled is tree and (tree.sizes()[0] or np.inf) <= limits.NODES.value
    if is_expandable or not isinstance(tree, ImplicitRepresentation):
        return expand(program, tabulate(sampled))
    exact = quantile_rows(tree, program.constructs)
    if not exact:
        return expand(program, tabulate(sampled))
    assert isinstance(sampled, ImplicitRepresentation)
    rest = [each for each in program.constructs if all(each is not row.construct for row in exact)]
    # An event that changes nothing could still let later decisions take turns in meeting a coupling constraint.
    decided = int(tree.staging.variable_block.max(initial=-1)) - tree.staging.decides_first
    last_needed = decided if any(each.couples_paths for each in rest) else -1
    reduced = with_hard_rows(tree, exact).without_unused(after=last_needed)
    if sample(reduced) is not reduced:
        reduced = with_hard_rows(sampled, exact)
    return expand(program, tabulate(reduced), exact=exact)
