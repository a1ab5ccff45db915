"""Turns a nodal tree, of nested sNode elements, into nodes.

A node's numbers are its own changes on top of those of its base: the core, its parent, a sibling, or none. A node may
instead carry a program of its own, which the nodes that are based on it share.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

import osil_schema as schema
from osil_stoch.model.arrays import Floats, Ints, chain_ends, joined, offsets
from osil_stoch.model.blocks import Block
from osil_stoch.model.changes import ChangeTable
from osil_stoch.model.core import Core
from osil_stoch.model.distributions.catalog import normalised
from osil_stoch.model.stages import Staging
from osil_stoch.trees.explicit import ExplicitRepresentation
from osil_stoch.trees.inheritance import NO_BASE, indexed, inherited
from osil_stoch.trees.representation import ABOVE_ROOTS, Entries
from osil_stoch.trees.scenarios import refuse_blank_expressions

CORE = NO_BASE


class Nodes:
    """The sNode elements as arrays, breadth first.

    Attributes:
        parent, stage, probability, first_sibling: Of each node. The probability is conditional, and as written.
        has_program: Whether a node carries its own program. Then its base is `CORE`, and means nothing.
        base: Another node, `CORE`, or `len(self)` for none.
        lacks_base: Whether the base that a node names does not exist. It then counts as the core.
    """

    def __init__(self, tree: schema.NodalTree) -> None:
        self.tree = tree
        self.elements = [tree.s_node]
        parents = [ABOVE_ROOTS]
        stages = [0]
        for number, element in enumerate(self.elements):  # The list grows as it is walked.
            children = element.s_node
            if children:
                self.elements += children
                parents += [number] * len(children)
                stages += [stages[number] + 1] * len(children)
        self.parent = np.array(parents)
        self.stage = np.array(stages)
        self.first_sibling = np.searchsorted(self.parent, self.parent)
        fields = [vars(element) for element in self.elements]
        self.probability: Floats = np.array([own["prob"] for own in fields])
        self.has_program = np.array([own["osil"] is not None for own in fields])

        numbers = np.arange(len(self))
        words = np.where(self.has_program, "coreProgram", np.array([own["base"] for own in fields], object))
        lacks_sibling = np.isin(words, ("firstSibling", "lastSibling")) & (self.first_sibling == numbers)
        lacks_parent = (words == "parent") & (numbers == 0)
        self.lacks_base = lacks_sibling | lacks_parent
        base_by_word = {
            "parent": self.parent,
            "firstSibling": self.first_sibling,
            "lastSibling": numbers - 1,
            "none": np.full(len(self), len(self)),
        }
        conditions = [(words == word) & ~self.lacks_base for word in base_by_word]
        self.base = np.select(conditions, list(base_by_word.values()), CORE)

    def __len__(self) -> int:
        return len(self.elements)

    @cached_property
    def sibling_sums(self) -> Floats:
        """For each node, the sum of its own probability and its siblings'."""
        sum_by_parent = np.bincount(self.parent + 1, self.probability)
        return np.asarray(sum_by_parent[self.parent + 1], np.float64)

    @cached_property
    def source(self) -> Ints:
        """The node whose program each node's bases lead to, or `CORE`."""
        is_based_on_node = (self.base >= 0) & (self.base < len(self))
        ends = chain_ends(np.where(is_based_on_node, self.base, np.arange(len(self))))
        return np.where(self.has_program[ends], ends, CORE)

    def blocks(self, stage_count: int) -> Ints:
        """Return the block of each node. The stages of the core come first, and then the programs that nodes carry."""
        program_number = np.cumsum(self.has_program) - 1
        return np.where(self.source == CORE, self.stage, stage_count + program_number[self.source])

    def path(self, node: int) -> list[int]:
        """Return the nodes from the root to `node`."""
        path = [node]
        while path[-1] > 0:
            path.append(int(self.parent[path[-1]]))
        return path[::-1]

    def id(self, node: int) -> str:
        return ".".join(str(ancestor - self.first_sibling[ancestor]) for ancestor in self.path(node))


def node_blocks(nodes: Nodes, staging: Staging, cores: Mapping[int, Core]) -> dict[int, Block]:
    """Return the block of each node that has a program. `cores` has those programs, in the order of their nodes.

    Each program's variables, rows, objectives and numbers are numbered on from those of the core and the programs
    before it. Its columns are the variables of all nodes on its path.
    """
    block_of_node = nodes.blocks(staging.count)
    variables_of_block = [np.flatnonzero(staging.variable_block == stage) for stage in range(staging.count)]
    first_variable = len(staging.core.variables)
    first_row = len(staging.core.rows)
    first_objective = len(staging.core.objectives)
    first_number = len(staging.core.number_ids)
    blocks = {}
    for node, own in cores.items():
        variables_of_block.append(first_variable + np.arange(len(own.variables)))
        columns = joined(variables_of_block[block_of_node[ancestor]] for ancestor in nodes.path(node))
        blocks[node] = Block(own, int(nodes.stage[node]), columns, first_row, first_objective, first_number)
        first_variable += len(own.variables)
        first_row += len(own.rows)
        first_objective += len(own.objectives)
        first_number += len(own.number_ids)
    return blocks


def _node_changes(nodes: Nodes, own: Entries, staging: Staging, locations: Ints) -> Entries:
    """Return the changes of all nodes, given their `own`. The owner after the last node is the blank base."""
    stage_of_change = staging.stages_of(locations)[own.location]
    stage_of_owner = np.append(nodes.stage, 0)[own.owner]
    is_reset = own.owner == len(nodes)
    # The blank base resets the numbers of the core, but not those of a node's own program.
    is_reset_of_core = is_reset & (staging.blocks_of(locations)[own.location] < staging.count)
    base = np.append(nodes.base, CORE)
    owners = np.arange(len(base))

    # A change to the costs of an earlier stage belongs to its node alone.
    parts = [own.select(~is_reset & (stage_of_change < stage_of_owner))]
    # The numbers of a stage reach its nodes from their bases, which are of that stage or an earlier one.
    for stage, (start, stop) in enumerate(pairwise(offsets(np.bincount(nodes.stage)))):
        reaching = own.select((stage_of_change == stage) & ((own.owner < stop) | is_reset_of_core))
        if len(reaching.owner):
            resolved = inherited(reaching, np.where(owners < stop, base, CORE))
            parts.append(resolved.select((resolved.owner >= start) & (resolved.owner < stop)))
    return Entries.merged(parts)


def nodal_representation(nodes: Nodes, staging: Staging, table: ChangeTable, scales: bool) -> ExplicitRepresentation:
    """Return the nodes of a valid nodal tree, whose changes are `table`.

    `scales` says whether the probabilities of siblings are scaled to a sum of 1.
    """
    blank_nodes = np.flatnonzero(nodes.base == len(nodes))
    expression_blocks = staging.term_blocks(staging.nonlinear_terms)
    last_nonlinear_stage = expression_blocks[expression_blocks < staging.count].max(initial=-1)
    offending = blank_nodes[nodes.stage[blank_nodes] <= last_nonlinear_stage]
    if len(offending):
        refuse_blank_expressions(staging, nodes.elements[offending[0]])
    locations, own = indexed(staging, table, blank=len(nodes) if len(blank_nodes) else None)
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
