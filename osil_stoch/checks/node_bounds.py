"""The rule on bounds that are feasible in the core and cross at a node of an explicit tree."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from osil_stoch.checks.core import are_infeasible
from osil_stoch.checks.declaration import rule
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import Floats, Ints, distinct
from osil_stoch.model.locations import Kind, LocationColumn, core_values, locations
from osil_stoch.trees.explicit import ExplicitRepresentation


class _NodeBounds(NamedTuple):
    """Both bounds of each variable or row at each node that changes one of them. The arrays have equal lengths."""

    node: Ints
    position: Ints
    lower: Floats
    upper: Floats


@rule(
    "S213",
    "Bounds cross at a node",
    """After the changes of a scenario or node, a lower bound is above its upper bound. Unless the row is soft, the
    program is then infeasible. Often only one bound of an equality row was changed: `lbAndUb` changes both.""",
    wrong='type="lb">600</var>',
    right='type="lb">6</var>',
    severity="warning",
)
def crossed_at_nodes(tree: ExplicitRepresentation) -> Iterator[Fault]:
    yield from _crossings(tree, Kind.VARIABLE_LOWER, Kind.VARIABLE_UPPER)
    yield from _crossings(tree, Kind.ROW_LOWER, Kind.ROW_UPPER)


def _crossings(tree: ExplicitRepresentation, lower_kind: Kind, upper_kind: Kind) -> Iterator[Fault]:
    """Yield the crossed bounds of the variables, or of the rows."""
    bounds = _changed_bounds(tree, lower_kind, upper_kind)
    if bounds is None:
        return
    core = tree.staging.core
    if lower_kind == Kind.ROW_LOWER:
        names = core.rows
        types = None
        remedy = 'change the other bound too; type="lbAndUb" changes both'
    else:
        names = core.variables
        types = core.variable_types[bounds.position]
        remedy = "change the other bound too"
    crossed = np.flatnonzero(are_infeasible(bounds.lower, bounds.upper, types))

    # Nodes that inherit a crossing repeat it, so only the first node with the same bounds is reported.
    crossings = np.stack([bounds.position[crossed], bounds.lower[crossed], bounds.upper[crossed]])
    _, firsts = np.unique(crossings, axis=1, return_index=True)
    for pair in crossed[np.sort(firsts)].tolist():
        lower = spell(bounds.lower[pair])
        upper = spell(bounds.upper[pair])
        what = names.describe(bounds.position[pair])
        message = f"here {what} has lb {lower} and ub {upper}, which no value satisfies"
        node = bounds.node[pair]
        scenario_or_snode = tree.elements[tree.written[node]]
        yield Fault(scenario_or_snode, message, remedy, value=lower)


def _changed_bounds(tree: ExplicitRepresentation, lower_kind: Kind, upper_kind: Kind) -> _NodeBounds | None:
    """Return the bounds that nodes of positive probability change, or None if the tree has no such location."""
    kinds = tree.locations[:, LocationColumn.KIND]
    is_bound = (kinds == lower_kind) | (kinds == upper_kind)
    if not is_bound.any():
        return None  # Resolving the changes of all nodes takes time, so it is not done in vain.
    changes = tree.changes.select(is_bound[tree.changes.location] & (tree.probability[tree.changes.owner] > 0))

    is_of_rows = lower_kind == Kind.ROW_LOWER
    changed_positions = tree.locations[changes.location, LocationColumn.ROW if is_of_rows else LocationColumn.FIRST]
    pairs, pair_of_change = distinct(np.stack([changes.owner, changed_positions], axis=1))
    nodes, positions = pairs.T

    def bounds_of_kind(kind: Kind) -> Floats:
        where = locations(kind, row=positions) if is_of_rows else locations(kind, first=positions)
        values = core_values(tree.staging.core, where)
        is_of_kind = kinds[changes.location] == kind
        values[pair_of_change[is_of_kind]] = changes.value[is_of_kind]
        return values

    return _NodeBounds(nodes, positions, bounds_of_kind(lower_kind), bounds_of_kind(upper_kind))
