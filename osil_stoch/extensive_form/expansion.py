"""Builds the extensive form of a tree, or of a part of it. The package's docstring has the formulation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.extensive_form.names import Names
from osil_stoch.extensive_form.node_copies import copy_to_nodes
from osil_stoch.extensive_form.reformulations.distribution_quantiles import QuantileRow, quantile_rows, with_hard_rows
from osil_stoch.extensive_form.reformulations.reformulation import Reformulation
from osil_stoch.findings import limits
from osil_stoch.findings.clock import checkpoint
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Refusal, Rule
from osil_stoch.model.core import Core
from osil_stoch.model.soft import Construct
from osil_stoch.model.stages import Staging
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


def _refuse_strings(core: Core, origin: Origin) -> None:
    """Raise `Refusal` at the first variable of type S, if there is one."""
    strings = np.flatnonzero(core.variable_types == "S")
    if not len(strings):
        return
    variable = int(strings[0])
    element = None
    row = None
    data = origin.document.instance_data if origin.document else None
    # The variables of nodes that carry their own programs are numbered after those that the document lists here.
    if data and data.variables and variable < data.variables.number_of_variables:
        element = data.variables.var
        row = written_row(element, variable)
    message = f"{core.variables.describe(variable)} is a string"
    raise Refusal(STRING_VARIABLE(element, message, "number its values, and make it an integer", row=row, value="S"))


def _still_soft(constructs: Sequence[Construct], hard_rows: Sequence[QuantileRow]) -> list[Construct]:
    """Return the constructs that none of `hard_rows` stands for."""
    replaced = {row.construct for row in hard_rows}
    return [construct for construct in constructs if construct not in replaced]


def expand(
    program: CheckedProgram,
    nodes: NodeTable,
    given: Mapping[str, float] | None = None,
    hard_rows: Sequence[QuantileRow] = (),
) -> ExtensiveForm:
    """Return the extensive form of some nodes of a program's tree.

    `given` has the decisions before the table's first stage. `hard_rows` are the chance constraints that the table
    already has as hard quantile rows.
    """
    _refuse_strings(nodes.staging.core, program.origin)
    copies = copy_to_nodes(nodes, given or {})
    checkpoint()
    soft = Reformulation(copies, _still_soft(program.constructs, hard_rows), hard_rows)
    checkpoint()
    builder = copies.builder
    return ExtensiveForm(
        origin=program.origin,
        program=builder.program(),
        columns=copies.columns,
        rows=copies.rows,
        soft=soft,
        names=Names(copies.columns, copies.rows, builder.column_labels, builder.row_labels),
        warnings=tuple(soft.warnings()),
    )


def _last_stage_to_keep(staging: Staging, constructs: Sequence[Construct]) -> int:
    """Return the stage up to which even an event that changes no number must stay in the tree, or -1.

    Such an event matters to a constraint that couples paths: the decisions after it can differ by its outcome, and so
    take turns in meeting the constraint.
    """
    if not any(construct.couples_paths for construct in constructs):
        return -1
    last_deciding_stage = int(staging.variable_block.max(initial=-1))
    return last_deciding_stage - 1 if staging.decides_first else last_deciding_stage


def expand_tree(program: CheckedProgram, options: SampleOptions = UNSAMPLED) -> ExtensiveForm:
    """Return the extensive form of the whole tree, or of its sample.

    If an implicit tree is sampled or too large to expand, its chance constraints first become quantile rows where they
    can. Those rest on the true distributions, and the tree that is left may need no sample at all.
    """
    tree = program.tree
    sampling = tree.sampling_for(options)

    def sample_of(whole: TreeRepresentation) -> TreeRepresentation:
        """Return the sample that was asked for, which is `whole` itself if no node has too many children."""
        return whole if sampling is None else whole.sampled(sampling)

    sampled = sample_of(tree)
    if not isinstance(tree, ImplicitRepresentation):
        return expand(program, tabulate(sampled))
    if sampled is tree:
        node_count, _ = tree.sizes()
        if node_count is not None and node_count <= limits.NODES.value:
            return expand(program, tabulate(tree))
    hard_rows = quantile_rows(tree, program.constructs)
    if not hard_rows:
        return expand(program, tabulate(sampled))

    last_stage = _last_stage_to_keep(tree.staging, _still_soft(program.constructs, hard_rows))
    reduced = with_hard_rows(tree, hard_rows).without_unused(after=last_stage)
    if sample_of(reduced) is not reduced:
        # A sample is still needed. That of the original tree keeps the nodes the same as in `Program.tree`.
        assert isinstance(sampled, ImplicitRepresentation)
        reduced = with_hard_rows(sampled, hard_rows)
    return expand(program, tabulate(reduced), hard_rows=hard_rows)
