"""Builds the deterministic equivalent of a table of nodes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from osil_stoch.extensive_form.equivalent import Equivalent
from osil_stoch.extensive_form.node_copies import spread
from osil_stoch.extensive_form.reformulations.quantiles import QuantileRow, quantile_rows, with_hard_rows
from osil_stoch.extensive_form.reformulations.reformulation import Reformulation
from osil_stoch.findings import limits
from osil_stoch.findings.clock import checkpoint
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Refusal, Rule
from osil_stoch.model.soft import Construct
from osil_stoch.model.vectors import written_row
from osil_stoch.trees.implicit import ImplicitRepresentation
from osil_stoch.trees.representation import TreeRepresentation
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
    nodes: NodeTable,
    origin: Origin,
    constructs: Sequence[Construct],
    given: Mapping[str, float] | None = None,
    exact: Sequence[QuantileRow] = (),
) -> Equivalent:
    """The equivalent of a table of nodes. `exact` are the chance constraints that are already hard rows in it."""
    _refuse_strings(nodes, origin)
    copied = spread(nodes, given or {})
    checkpoint()
    soft = Reformulation(copied, constructs, exact)
    checkpoint()
    return Equivalent(copied, soft, origin)


def expand_tree(
    form: TreeRepresentation,
    sample: Callable[[TreeRepresentation], TreeRepresentation],
    origin: Origin,
    constructs: Sequence[Construct],
) -> Equivalent:
    """The equivalent of a whole tree, which `sample` may sample. Quantile rows are taken from the true
    distributions."""
    sampled = sample(form)
    is_expandable = sampled is form and (form.sizes()[0] or np.inf) <= limits.NODES.value
    exact = quantile_rows(form, constructs) if isinstance(form, ImplicitRepresentation) and not is_expandable else []
    if not exact:
        return expand(tabulate(sampled), origin, constructs)
    assert isinstance(form, ImplicitRepresentation) and isinstance(sampled, ImplicitRepresentation)
    rest = [each for each in constructs if all(each is not row.construct for row in exact)]
    # An event that changes nothing could still let later decisions take turns in meeting a coupling constraint.
    decided = int(form.staging.variable_block.max(initial=-1)) - form.staging.decides_first
    reduced = with_hard_rows(form, exact).without_unused(
        after=decided if any(each.couples_paths for each in rest) else -1
    )
    return expand(
        tabulate(reduced if sample(reduced) is reduced else with_hard_rows(sampled, exact)), origin, rest, exact=exact
    )
