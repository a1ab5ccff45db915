"""From nested sNode elements to nodes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np

import osil_schema as schema
from osil_stoch.model.arrays import Floats, Ints, chain_ends, joined, offsets
from osil_stoch.model.blocks import Block
from osil_stoch.model.changes import ChangeTable
from osil_stoch.model.core import Core
from osil_stoch.model.distributions.catalog import normalised
from osil_stoch.model.stages import Staging
from osil_stoch.trees.explicit import ExplicitRepresentation, indexed, inherited
from osil_stoch.trees.representation import Entries
from osil_stoch.trees.scenarios import refuse_blank_expressions

CORE = -1


class Nodes:
    """The sNode elements, stage by stage. `base` is another node, `CORE`, or `len(self)` for none.

    A base that does not exist counts as the core, and `lacks_base` says so. A node with its own program has no base.
    """

    def __init__(self, tree: schema.NodalTree) -> None:
        self.tree, self.elements = tree, [tree.s_node]
        parents, stages = [-1], [0]
        for number, element in enumerate(self.elements):  # The list grows as it is walked.
            if children := element.s_node:
                self.elements += children
                parents += [number] * len(children)
                stages += [stages[number] + 1] * len(children)
        self.parent, self.stage = np.array(parents), np.array(stages)
        fields = list(map(vars, self.elements))
        self.probability: Floats = np.array([each["prob"] for each in fields])
        self.has_program = np.array([each["osil"] is not None for each in fields])
        own, self.first_sibling = np.arange(len(self)), np.searchsorted(self.parent, self.parent)
        words = np.where(self.has_program, "coreProgram", np.array([each["base"] for each in fields], object))
        of_sibling = np.isin(words, ("firstSibling", "lastSibling"))
        self.lacks_base = (of_sibling & (self.first_sibling == own)) | ((words == "parent") & (own == 0))
        bases = {
            "parent": self.parent,
            "firstSibling": self.first_sibling,
            "lastSibling": own - 1,
            "none": own * 0 + len(self),
        }
        self.base = np.select([(words == word) & ~self.lacks_base for word in bases], list(bases.values()), CORE)

    def __len__(self) -> int:
        return len(self.elements)

    @cached_property
    def sibling_sums(self) -> Floats:
        return np.asarray(np.bincount(self.parent + 1, self.probability)[self.parent + 1], np.float64)

    @cached_property
    def source(self) -> Ints:
        """The node whose program each node's bases lead to, or `CORE`."""
        ends = chain_ends(np.where((self.base >= 0) & (self.base < len(self)), self.base, np.arange(len(self))))
        return np.where(self.has_program[ends], ends, CORE)

    def blocks(self, stage_count: int) -> Ints:
        """The block of each node: its stage of the core or, after those, a node's program."""
        return np.where(self.source == CORE, self.stage, stage_count + np.cumsum(self.has_program)[self.source] - 1)

    def path(self, node: int) -> list[int]:
        """From the top to `node`."""
        path = [node]
        while path[-1] > 0:
            path.append(int(self.parent[path[-1]]))
        return path[::-1]

    def id(self, node: int) -> str:
        return ".".join(str(each - self.first_sibling[each]) for each in self.path(node))


def node_blocks(nodes: Nodes, staging: Staging, cores: Mapping[int, Core]) -> dict[int, Block]:
    """The block of each node that has a program. `cores` has those programs, in the order of their nodes."""
    block_of, core = nodes.blocks(staging.count), staging.core
    members = [np.flatnonzero(staging.variable_block == stage) for stage in range(staging.count)]
    variable, row, objective, number = len(core.variables), len(core.rows), len(core.objectives), len(core.number_ids)
    blocks = {}
    for node, own in cores.items():
        members.append(variable + np.arange(len(own.variables)))
        columns = joined(members[block_of[each]] for each in nodes.path(node))
        blocks[node] = Block(own, int(nodes.stage[node]), columns, row, objective, number)
        variable, row = variable + len(own.variables), row + len(own.rows)
        objective, number = objective + len(own.objectives), number + len(own.number_ids)
    return blocks


def _node_changes(nodes: Nodes, own: Entries, staging: Staging, locations: Ints) -> Entries:
    location_stage, base = staging.stages_of(locations)[own.location], np.append(nodes.base, CORE)
    is_blank, starts = own.owner == len(nodes), offsets(np.bincount(nodes.stage))
    # Resetting the numbers of a node's own program is no business of a base.
    in_core = staging.blocks_of(locations)[own.location] < staging.count
    parts = [own.select(~is_blank & (location_stage < np.append(nodes.stage, 0)[own.owner]))]
    for stage in range(len(starts) - 1):
        reaching = own.select((location_stage == stage) & ((own.owner < starts[stage + 1]) | (is_blank & in_core)))
        if len(reaching.owner):
            resolved = inherited(reaching, np.where(np.arange(len(base)) < starts[stage + 1], base, CORE))
            parts.append(resolved.select((resolved.owner >= starts[stage]) & (resolved.owner < starts[stage + 1])))
    return Entries.merged(parts)


def nodal_form(nodes: Nodes, staging: Staging, table: ChangeTable, scales: bool) -> ExplicitRepresentation:
    """The nodes of a sound nodal tree, whose changes are `table`."""
    blank = np.flatnonzero(nodes.base == len(nodes))
    expression_blocks = staging.term_blocks(staging.nonlinear_terms)
    for node in blank[nodes.stage[blank] <= expression_blocks[expression_blocks < staging.count].max(initial=-1)][:1]:
        refuse_blank_expressions(staging, nodes.elements[node])
    locations, own = indexed(staging, table, len(nodes) if len(blank) else None)
    return ExplicitRepresentation(
        staging=staging,
        locations=locations,
        element=nodes.tree,
        parent=nodes.parent,
        conditional=normalised(nodes.probability, nodes.sibling_sums) if scales else nodes.probability,
        block=nodes.blocks(staging.count),
        written=np.arange(len(nodes)),
        elements=nodes.elements,
        resolve=partial(_node_changes, nodes, own, staging, locations),
    )
