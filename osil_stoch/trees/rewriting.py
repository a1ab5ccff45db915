"""Writes any finite tree as a scenario tree or a nodal tree, each node with only what differs."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.findings.rules import Refusal, Rule
from osil_stoch.model.arrays import Ints, chain_ends, find
from osil_stoch.model.changes import entry_of
from osil_stoch.model.elements import change_sections
from osil_stoch.model.locations import core_values
from osil_stoch.model.stages import build_staging
from osil_stoch.trees.explicit import ExplicitRepresentation, inherited
from osil_stoch.trees.nodal import Nodes
from osil_stoch.trees.representation import Entries, TreeRepresentation
from osil_stoch.trees.sampling import with_sampling
from osil_stoch.trees.table import NodeTable, tabulate

WRONG_FORM = Rule(
    "S909",
    "The other form cannot hold the tree",
    """In a scenario tree all paths reach the last stage and have the core's dimensions. A nodal tree has one node in
    stage 0. Only an implicit tree has `rowModifiers`.""",
    wrong="osil-stoch convert examples/dimensions.osil --tree scenario -o copy.osil",
    right="osil-stoch convert examples/dimensions.osil --tree nodal -o copy.osil",
)


def _differences(nodes: NodeTable, chosen: Ints, references: Ints) -> Entries:
    """Where the data on the path to each of `chosen` differs from that to its reference, or for -1 from the core."""
    data, in_core = inherited(nodes.changes, nodes.parent), core_values(nodes.staging.core, nodes.locations)
    ours, theirs = data.of(chosen), data.of(references)
    our_pairs, their_pairs = (np.stack([each.owner, each.location], axis=1) for each in (ours, theirs))
    match = find(their_pairs, our_pairs)
    before = np.where(match >= 0, np.append(theirs.value, 0)[match], in_core[ours.location])
    undone = theirs.select((find(our_pairs, their_pairs) < 0) & (theirs.value != in_core[theirs.location]))
    found = Entries.merged(
        [ours.select(ours.value != before), Entries(undone.owner, undone.location, in_core[undone.location])]
    )
    return found.select(~np.isnan(found.value))  # A starting value cannot be unset.


def _change_lists(nodes: NodeTable, entries: Entries) -> dict[int, dict[str, Any]]:
    """By owner, the fields of a `Changes`."""
    spelt = [entry_of(nodes.staging.core, location) for location in nodes.locations]
    by_owner = defaultdict(list)
    for owner, location, value in zip(
        entries.owner.tolist(), entries.location.tolist(), entries.value.tolist(), strict=True
    ):
        by_owner[owner].append((*spelt[location], value))
    return {owner: change_sections(changes).fields for owner, changes in by_owner.items()}


def _names(form: TreeRepresentation) -> dict[int, dict[str, Any]]:
    """By node, its name as a field. All nodes of an explicit tree are in the table, in their order."""
    if not isinstance(form, ExplicitRepresentation):
        return {}
    names = (getattr(form.elements[each], "name", None) for each in form.written.tolist())
    return {node: {"name": name} for node, name in enumerate(names) if name is not None}


def _nested(elements: list[schema.TreeNode], parent: Ints) -> schema.EventTree:
    for element, above in zip(elements[1:], parent[1:].tolist(), strict=True):
        elements[above].s_node.append(element)
    return schema.EventTree(nodal_tree=schema.NodalTree(s_node=elements[0]))


def _with_own_programs(form: ExplicitRepresentation) -> schema.EventTree:
    """Such nodes may be each other's bases, so a node that sampling left out stays, with probability 0."""
    nodes, probability = Nodes(form.element), np.zeros(len(form.elements))
    probability[form.written] = form.conditional
    is_left_out = ~np.isin(nodes.parent, [-1, *form.written.tolist()])
    probability[is_left_out] = nodes.probability[is_left_out]
    updates = ({"prob": each, "s_node": []} for each in probability.tolist())
    return _nested(
        [each.model_copy(update=update) for each, update in zip(nodes.elements, updates, strict=True)], nodes.parent
    )


def _as_nodal(form: TreeRepresentation, nodes: NodeTable) -> schema.EventTree:
    if nodes.by_stage[0].stop > 1:
        raise Refusal(WRONG_FORM(form.element, "a nodal tree cannot hold an event in stage 0", "use --tree scenario"))
    lists, names = _change_lists(nodes, _differences(nodes, np.arange(len(nodes)), nodes.parent)), _names(form)
    # The children of an impossible node must sum to 1 all the same.
    sums, counts = (np.bincount(nodes.parent + 1, weights)[nodes.parent + 1] for weights in (nodes.conditional, None))
    elements = [
        schema.TreeNode(
            prob=each, changes=schema.Changes(**lists[node]) if node in lists else None, **names.get(node, {})
        )
        for node, each in enumerate(np.where(sums > 0, np.minimum(nodes.conditional, 1), 1 / counts).tolist())
    ]
    return _nested(elements, nodes.parent)


def _as_scenarios(form: TreeRepresentation, nodes: NodeTable) -> schema.EventTree:
    for node in np.flatnonzero(nodes.is_leaf & (nodes.stage < nodes.staging.count - 1))[:1]:
        message = f"a scenario tree cannot hold the path that ends early at node {nodes.ids[node]}"
        raise Refusal(WRONG_FORM(form.element, message, "use --tree nodal"))
    # Each scenario goes on with the first child. It begins at the highest node whose first leaf it is.
    own, leaves = np.arange(len(nodes)), np.flatnonzero(nodes.is_leaf)
    first_leaf = chain_ends(np.where(nodes.is_leaf, own, np.searchsorted(nodes.parent, own)))
    begins = np.unique(first_leaf, return_index=True)[1]
    parents = np.where(nodes.parent[begins] >= 0, first_leaf[nodes.parent[begins]], leaves[0])
    lists, names = _change_lists(nodes, _differences(nodes, leaves, np.append(-1, parents[1:]))), _names(form)
    fields = [
        {"prob": min(float(nodes.probability[leaf]), 1.0), **names.get(leaf, {}), **lists.get(number, {})}
        for number, leaf in enumerate(leaves.tolist())
    ]
    branchings = zip(fields, (parents - leaves[0]).tolist(), nodes.stage[begins].tolist(), strict=True)
    scenarios = [schema.Scenario(parent=parent, stage=stage, **each) for each, parent, stage in list(branchings)[1:]]
    root = schema.RootScenario(**fields[0])
    return schema.EventTree(
        scenario_tree=schema.ScenarioTree(number_of_scenarios=len(leaves), root_scenario=root, scenario=scenarios)
    )


def _event_tree(form: TreeRepresentation, target: str) -> schema.EventTree:
    given = getattr(form.element, "stochastic_transformations", None)
    if given and given.row_modifiers and set(given.row_modifiers.row.column("modifier")) != {"all"}:
        raise Refusal(
            WRONG_FORM(
                given.row_modifiers, f"a {target} tree cannot hold rowModifiers", "keep the implicit tree, or expand it"
            )
        )
    if isinstance(form, ExplicitRepresentation) and form.staging.has_node_programs:
        if target == "nodal":
            return _with_own_programs(form)
        raise Refusal(
            WRONG_FORM(form.element, "a scenario tree cannot hold nodes with their own programs", "use --tree nodal")
        )
    return (_as_nodal if target == "nodal" else _as_scenarios)(form, tabulate(form, with_impossible=True))


def _settled_stages(form: TreeRepresentation, data: schema.InstanceData) -> schema.Stages | None:
    """The stages, with each row where it is taken to be. The change that moved it there may not be written again."""
    if data.stages is None:
        return None
    written = build_staging(form.staging.core, data).row_block[
        : data.constraints.number_of_constraints if data.constraints else 0
    ]
    actual = form.staging.row_block[: len(written)]
    if np.array_equal(written, actual):
        return data.stages
    rows = [[{"idx": row} for row in np.flatnonzero(actual == stage).tolist()] for stage in range(form.staging.count)]
    updates = [{"constraints": {"number_of_constraints": len(each), "con": each}} for each in rows]
    stages = [stage.model_copy(update=update) for stage, update in zip(data.stages.stage, updates, strict=True)]
    return data.stages.model_copy(update={"stage": stages})


def rewritten(document: schema.Osil, form: TreeRepresentation, target: str) -> schema.Osil:
    """A document that shares its core with `document`, and has `form` as a tree of the `target` form."""
    data = document.instance_data or schema.InstanceData()
    information = data.stochastic_information or schema.StochasticInformation(
        decision_event_sequence=schema.DecisionEventSequence.DECISION_AFTER_EVENT
    )
    information = information.model_copy(update={"event_tree": _event_tree(form, target)})
    data = data.model_copy(update={"stochastic_information": information, "stages": _settled_stages(form, data)})
    return schema.Osil(instance_header=with_sampling(document.instance_header, form.sampling), instance_data=data)
