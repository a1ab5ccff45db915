"""Rules on nodal trees, which nest one `sNode` for each node.

A node takes its data from its base: the core, its parent, a sibling, or a program of its own in an `osil` element.
Following the bases from a node ends at its *source*, which is the core or a node with its own program. The indices in a
node's changes refer to the program of its source.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

import osil_schema as schema
from osil_stoch.checks.changes import change_fault
from osil_stoch.checks.context import CheckContext
from osil_stoch.checks.declaration import rule
from osil_stoch.checks.events import ANTICIPATION, NO_SUCH_STAGE, EventChecks, first_of_each_owner
from osil_stoch.checks.parts import Part
from osil_stoch.checks.probabilities import FLOAT_ERROR, sum_faults, zero_probability_fault
from osil_stoch.checks.stages import written_staging
from osil_stoch.findings.finding import counted
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import Groups, Ints
from osil_stoch.model.blocks import Block, with_blocks
from osil_stoch.model.changes import ChangeTable, gather, united
from osil_stoch.model.locations import describe
from osil_stoch.model.stages import Staging
from osil_stoch.trees.nodal import CORE, Nodes, nodal_representation, node_blocks
from osil_stoch.trees.representation import TreeRepresentation

_TOP = 0
"""The number of the top node. Nodes are numbered stage by stage."""


class NodalTreeChecks(EventChecks):
    """The checks of a `nodalTree`.

    Attributes:
        nodes: The attributes of all nodes as arrays.
        programs: The programs that nodes carry, by node.
        table: The valid changes, owned by their nodes. `faults` sets it.
    """

    table: ChangeTable

    def __init__(self, context: CheckContext, tree: schema.NodalTree) -> None:
        super().__init__(context)
        self.nodes = Nodes(tree)
        if self.nodes.has_program.any() and not context.data.stages:
            self.stage_count = int(self.nodes.stage[-1]) + 1  # The depth of the tree gives the stages.

        self.programs: dict[int, Part] = {}
        for node in np.flatnonzero(self.nodes.has_program).tolist():
            osil = self.nodes.elements[node].osil
            assert osil is not None
            data = osil.instance_data or schema.InstanceData()
            self.programs[node] = Part(context, data, self._first_column(node))
        self.parts += self.programs.values()

    def _first_column(self, node: int) -> int | None:
        """Return the number of variables of a node's ancestors, or None if that is in doubt."""
        first_column = 0
        for ancestor in self.nodes.path(node)[:-1]:
            count = self._variable_count(ancestor)
            if count is None:
                return None
            first_column += count
        return first_column

    def _variable_count(self, node: int) -> int | None:
        """Return the number of a node's own variables, or None if that is in doubt."""
        context = self.context
        nodes = self.nodes
        if not context.is_valid_itself(nodes.elements[node]) or nodes.lacks_base[node]:
            return None

        stage = nodes.stage[node]
        source = int(nodes.source[node])
        if source != CORE:
            if not context.is_valid_itself(nodes.elements[source].osil) or nodes.stage[source] != stage:
                return None
            return self.programs[source].variables.count

        stages = context.data.stages
        if stages is None:
            return context.main.variables.count if stage == 0 else 0
        if not context.is_valid(stages) or stage >= len(stages.stage):
            return None
        variables = stages.stage[stage].variables
        return variables.number_of_variables if variables else 0

    def faults(self) -> Iterator[Fault]:
        yield from probabilities(self)
        yield from missing_bases(self)
        yield from depths(self)
        yield from nested_events(self)
        yield from unusable_bases(self)
        yield from unequal_siblings(self)
        yield from objective_senses(self)
        staging, blocks = self._staging_with_programs()
        existing = yield from self._existing_changes_of_all_nodes(blocks)
        self.table = yield from self.consistent_changes(staging, existing)
        yield from nonanticipativity(self)
        yield from unused_stages(self)

    def _staging_with_programs(self) -> tuple[Staging | None, dict[int, Block]]:
        """Return the staging of the core joined with the nodes' programs, and the block of each of those by node.

        The staging is None if any of that is in doubt.
        """
        staging = written_staging(self.context)
        if staging is None or not self.programs:
            return staging, {}
        cores = {node: part.core for node, part in self.programs.items() if part.core is not None}
        if len(cores) < len(self.programs) or not self.context.are_valid_themselves(*self.nodes.elements):
            return None, {}
        assert self.stage_count is not None
        staging = replace(staging, count=self.stage_count, block_stage=np.arange(self.stage_count))
        blocks = node_blocks(self.nodes, staging, cores)
        top_block = self.nodes.blocks(staging.count)[_TOP]
        return with_blocks(staging, list(blocks.values()), top_block), blocks

    def _existing_changes_of_all_nodes(self, blocks: dict[int, Block]) -> Generator[Fault, None, ChangeTable]:
        """Check each node's changes against its source, and return them with the indices of the joined core."""
        # Groups count from 0, and `CORE` is -1.
        nodes_by_source = Groups(self.nodes.source + 1, len(self.nodes) + 1)
        tables = []
        for source, part in {CORE: self.context.main, **self.programs}.items():
            _, members = nodes_by_source.members(np.array([source + 1]))
            owners = self._with_certain_source(members)
            table = gather([self.nodes.elements[node].changes for node in owners.tolist()], part.number_ids)
            table = yield from self.existing_changes(part, replace(table, owner=owners[table.owner]))
            if source == CORE:
                tables.append(table)
            elif source in blocks:
                tables.append(table.relocated(blocks[source].translated(table.where)))
        return united(tables)

    def _with_certain_source(self, nodes: Ints) -> Ints:
        """Return `nodes` without those whose error may have cost them their base or their program."""
        if not self.context.has_errors or not self.programs:
            return nodes
        is_valid = [self.context.is_valid_itself(self.nodes.elements[node]) for node in nodes.tolist()]
        certain: Ints = nodes[np.array(is_valid, bool)]
        return certain

    def representation(self, staging: Staging) -> TreeRepresentation:
        return nodal_representation(self.nodes, staging, self.table, self.context.scales_probabilities)


def probabilities(events: NodalTreeChecks) -> Iterator[Fault]:
    """Yield a fault for each set of siblings whose probabilities do not sum to 1, and for each probability of 0."""
    context = events.context
    nodes = events.nodes
    # A node with an error may have lost its probability or one of its children.
    parents_in_doubt = set()
    if context.has_errors:
        invalid = [node for node, element in enumerate(nodes.elements) if not context.is_valid_itself(element)]
        parents_in_doubt = {*invalid, *nodes.parent[invalid].tolist()}

    is_first_sibling = nodes.first_sibling == np.arange(len(nodes))
    misses_one = np.abs(nodes.sibling_sums - 1) > FLOAT_ERROR
    for node in np.flatnonzero(is_first_sibling & misses_one).tolist():
        parent = nodes.parent[node]
        if parent in parents_in_doubt:
            continue
        if node == _TOP:
            at = nodes.elements[_TOP]
            whose = "stage 0, which has the top node only,"
        else:
            at = nodes.elements[parent]
            whose = f"the children of node {nodes.id(parent)}"
        yield from sum_faults(at, nodes.sibling_sums[node], whose, hint="prob is conditional on the parent")

    for node in np.flatnonzero(nodes.probability == 0).tolist():
        yield zero_probability_fault(nodes.elements[node], f"node {nodes.id(node)}", step="@prob")


@rule(
    "S301",
    "The base of a node does not exist",
    """`base` names the node from which a node inherits its data. A first child has no sibling before it, and the top
    node has no parent.""",
    wrong='name="low" base="lastSibling"',
    right='name="low" base="parent"',
)
def missing_bases(events: NodalTreeChecks) -> Iterator[Fault]:
    nodes = events.nodes
    for node in np.flatnonzero(nodes.lacks_base).tolist():
        if node != _TOP and not events.context.is_valid_itself(nodes.elements[nodes.parent[node]]):
            continue  # The parent may have lost the sibling that is meant.
        element = nodes.elements[node]
        position = "the top node" if node == _TOP else "a first child"
        message = f'node {nodes.id(node)} has base="{element.base}", but it is {position}'
        yield Fault(element, message, "remove base, to start from the core", step="@base", value=str(element.base))


def depths(events: NodalTreeChecks) -> Iterator[Fault]:
    """Yield one fault if any nodes lie below the last stage."""
    nodes = events.nodes
    stage_count = events.stage_count
    if stage_count is None:
        return
    too_deep = np.flatnonzero(nodes.stage >= stage_count)
    if len(too_deep) == 0:
        return
    node = int(too_deep[0])
    others = f", and {counted(len(too_deep) - 1, 'other node')} too," if len(too_deep) > 1 else ""
    message = f"node {nodes.id(node)}{others} lies below the last stage, which is {stage_count - 1}"
    remedy = "add a <stage> for each depth; the top node is stage 0"
    yield NO_SUCH_STAGE(nodes.elements[node], message, remedy, value=stage_count)


@rule(
    "S302",
    "A node's program has stages or events",
    "The `osil` of a node is the deterministic program of that one node. Later events are further `sNode` elements.",
    wrong='<stages numberOfStages="1"><stage/></stages></instanceData></osil></sNode>',
    right="</instanceData></osil></sNode>",
)
def nested_events(events: NodalTreeChecks) -> Iterator[Fault]:
    for part in events.programs.values():
        sections = {"stages": part.data.stages, "stochasticInformation": part.data.stochastic_information}
        for tag, section in sections.items():
            if section is not None:
                remedy = "remove it, and nest <sNode> elements instead"
                yield Fault(section, f"the program of a node has <{tag}>", remedy)


@rule(
    "S303",
    "A node below one with its own program has no usable base",
    """A node's own program has data for that node's stage only, so a child cannot have it as its base. It also replaces
    the core's variables of its stage, so the nodes below it cannot use the core's rows, which refer to those.""",
    wrong='</instanceData></osil><sNode prob="1" base="parent"/></sNode>',
    right="</instanceData></osil></sNode>",
)
def unusable_bases(events: NodalTreeChecks) -> Iterator[Fault]:
    nodes = events.nodes
    parent_is_not_from_core = nodes.source[nodes.parent] != CORE
    parent_is_not_from_core[_TOP] = False  # It has no parent.
    for node in np.flatnonzero(parent_is_not_from_core & ~nodes.has_program).tolist():
        element = nodes.elements[node]
        if nodes.source[node] != CORE:
            if element.base == "parent":
                message = (
                    f"node {nodes.id(node)} starts from its parent's own "
                    f"program, which has nothing for stage {nodes.stage[node]}"
                )
                remedy = "give it an <osil>, or a sibling for its base"
                yield Fault(element, message, remedy, step="@base", value="parent")
        # Without stages the core has nothing after stage 0, so a leaf without changes takes nothing from it.
        elif events.context.data.stages or element.changes or element.s_node:
            message = f"node {nodes.id(node)} takes the core's data, but its parent has a program of its own"
            yield Fault(element, message, "give it an <osil>, or a sibling that has one for its base")


@rule(
    "S304",
    "Siblings that share their decisions have different variables",
    """Under `decisionBeforeEvent` the children of a node share one copy of their variables, by nonanticipativity. If
    they carry their own programs, those must have the same number of variables, of the same types.""",
    wrong="decisionBeforeEvent",
    right="decisionAfterEvent",
)
def unequal_siblings(events: NodalTreeChecks) -> Iterator[Fault]:
    context = events.context
    if events.decides_after_event or not events.programs:
        return
    if not context.is_valid_itself(context.data.stochastic_information):
        return
    nodes = events.nodes
    staging = written_staging(context)
    reported = set()
    for node in np.flatnonzero(nodes.source != nodes.source[nodes.first_sibling]).tolist():
        first_sibling = int(nodes.first_sibling[node])
        own_types = _variable_types(events, staging, node)
        sibling_types = _variable_types(events, staging, first_sibling)
        if first_sibling in reported or own_types is None or sibling_types is None or own_types == sibling_types:
            continue
        reported.add(first_sibling)
        message = (
            f"node {nodes.id(node)} has other variables than its sibling {nodes.id(first_sibling)}, "
            "but they share their decisions"
        )
        yield Fault(nodes.elements[node], message, 'declare the same ones, or use "decisionAfterEvent"')


def _variable_types(events: NodalTreeChecks, staging: Staging | None, node: int) -> list[str] | None:
    """Return the types of a node's own variables, or None if they are in doubt."""
    source = events.nodes.source[node]
    if source != CORE:
        core = events.programs[source].core
        return None if core is None else list(core.variable_types)
    if staging is None:
        return None
    return list(staging.core.variable_types[staging.variable_block == events.nodes.stage[node]])


@rule(
    "S305",
    "A node's objective has the opposite sense",
    """The core's objective says whether the program is minimised or maximised or, with no core, the top node's. The
    terms of a node's objective are added as they are written, whatever its own `maxOrMin` says.""",
    wrong='<obj maxOrMin="max" name="own"',
    right='<obj name="own"',
    severity="warning",
)
def objective_senses(events: NodalTreeChecks) -> Iterator[Fault]:
    sections = [part.data.objectives for part in events.parts]
    first_objectives = [section.obj[0] for section in sections if section is not None and section.obj]
    if not first_objectives or not events.context.is_valid_itself(first_objectives[0]):
        return
    sense = first_objectives[0].max_or_min
    for objective in first_objectives[1:]:
        if "max_or_min" in objective.model_fields_set and objective.max_or_min != sense:
            message = f"this objective says {objective.max_or_min}, but its terms go into a program that says {sense}"
            remedy = "remove maxOrMin, and negate the terms if need be"
            yield Fault(objective, message, remedy, step="@maxOrMin", value=str(objective.max_or_min))


def nonanticipativity(events: NodalTreeChecks) -> Iterator[Fault]:
    """Yield a fault for each node that changes a number of an earlier stage, at its first such change."""
    staging = events.staging
    if staging is None:
        return
    table = events.table
    nodes = events.nodes
    location_stages = staging.stages_of(table.where)
    is_anticipating = (location_stages < nodes.stage[table.owner]) & ~staging.in_objective(table.where)
    positions = np.flatnonzero(is_anticipating)
    # A node below the last stage has been reported for that.
    positions = positions[nodes.stage[table.owner[positions]] < staging.count]
    for position in first_of_each_owner(table, positions):
        node = int(table.owner[position])
        stage = location_stages[position]
        what = describe(staging.core, table.where[position])
        message = f"node {nodes.id(node)} is in stage {nodes.stage[node]} but changes {what}, which is in stage {stage}"
        ancestor = nodes.path(node)[stage]
        remedy = f"move the change up to node {nodes.id(ancestor)}"
        yield change_fault(ANTICIPATION, table, position, message, remedy, float(table.value[position]))


@rule(
    "S306",
    "No node uses a stage of the core",
    """Every path ends before this stage, or has a program of its own there. The stage's variables and rows then appear
    nowhere in the deterministic equivalent.""",
    wrong='<stages numberOfStages="3"><stage><variables numberOfVariables="1"/></stage><stage/>',
    right='<stages numberOfStages="2"><stage><variables numberOfVariables="1"/></stage>',
    severity="warning",
)
def unused_stages(events: NodalTreeChecks) -> Iterator[Fault]:
    staging = events.staging
    if staging is None or events.context.has_errors:
        return
    # The first `staging.count` blocks are the stages of the core.
    nonempty_blocks = np.union1d(staging.variable_block, staging.row_block)
    nonempty_stages = nonempty_blocks[nonempty_blocks < staging.count]
    unused = np.setdiff1d(nonempty_stages, events.nodes.blocks(staging.count))
    if len(unused):
        stage = int(unused[0])
        stages = events.context.data.stages
        at = stages.stage[stage] if stages else events.nodes.tree
        message = f"no node has the variables and rows of stage {stage} of the core"
        yield Fault(at, message, "add nodes for it, or remove it", value=stage)
