"""Rules on nodal trees."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import osil_schema as schema
from osil_stoch.checks.changes import located
from osil_stoch.checks.context import Part, Subject, rule
from osil_stoch.checks.events import ANTICIPATION, NO_SUCH_STAGE, Events
from osil_stoch.checks.probabilities import never_fault, sum_faults
from osil_stoch.checks.stages import written_staging
from osil_stoch.findings.finding import counted
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import Groups
from osil_stoch.model.blocks import Block, with_blocks
from osil_stoch.model.changes import gather, united
from osil_stoch.model.locations import describe
from osil_stoch.model.stages import Staging
from osil_stoch.trees.nodal import CORE, Nodes, nodal_form, node_blocks
from osil_stoch.trees.representation import TreeRepresentation


class NodalEvents(Events):
    def __init__(self, subject: Subject, tree: schema.NodalTree) -> None:
        super().__init__(subject)
        self.nodes = nodes = Nodes(tree)
        if nodes.has_program.any() and not subject.data.stages:
            self.stage_count = int(nodes.stage[-1]) + 1
        self.programs: dict[int, Part] = {}
        for node in np.flatnonzero(nodes.has_program).tolist():
            osil, widths = nodes.elements[node].osil, [self.width(each) for each in nodes.path(node)[:-1]]
            first_column = None if None in widths else sum(width or 0 for width in widths)
            self.programs[node] = Part(subject, (osil and osil.instance_data) or schema.InstanceData(), first_column)
        self.parts = [subject.main, *self.programs.values()]

    def width(self, node: int) -> int | None:
        """How many variables a node has, unless that is in doubt."""
        source, stage, stages = int(self.nodes.source[node]), self.nodes.stage[node], self.subject.data.stages
        if not self.subject.clean(self.nodes.elements[node]) or self.nodes.lacks_base[node]:
            return None
        if source != CORE:
            program = self.programs[source]
            is_legible = self.subject.clean(self.nodes.elements[source].osil) and self.nodes.stage[source] == stage
            return program.variables.count if is_legible else None
        if stages is None:
            return self.subject.main.variables.count if stage == 0 else 0
        if not self.subject.sound(stages) or stage >= len(stages.stage):
            return None
        listed = stages.stage[stage].variables
        return listed.number_of_variables if listed else 0

    def _joined(self) -> tuple[Staging | None, dict[int, Block]]:
        """The stages with the programs of the nodes, if all of that is beyond doubt."""
        staging, nodes = written_staging(self.subject), self.nodes
        if staging is None or not self.programs:
            return staging, {}
        cores = {node: part.core for node, part in self.programs.items() if part.core is not None}
        if len(cores) < len(self.programs) or not all(map(self.subject.clean, nodes.elements)):
            return None, {}
        assert self.stage_count is not None
        staging = replace(staging, count=self.stage_count, block_stage=np.arange(self.stage_count))
        blocks = node_blocks(nodes, staging, cores)
        return with_blocks(staging, list(blocks.values()), nodes.blocks(staging.count)[0]), blocks

    def faults(self) -> Iterator[Fault]:
        for check in (probabilities, missing_bases, depths, nested_events, foreign_data, unequal_siblings, directions):
            yield from check(self)
        nodes, (staging, blocks), tables = self.nodes, self._joined(), []
        by_source = Groups(nodes.source + 1, len(nodes) + 1)
        for source, part in {CORE: self.subject.main, **self.programs}.items():
            owners = by_source.members(np.array([source + 1]))[1]
            if self.subject.has_errors and self.programs:  # A node with an error may have lost its base or its program.
                owners = owners[[self.subject.clean(nodes.elements[each]) for each in owners.tolist()] or slice(0)]
            table = gather(
                [nodes.elements[each].changes for each in owners.tolist()], part.core.number_ids if part.core else ()
            )
            table = yield from self.existing(part, replace(table, owner=owners[table.owner]))
            if source == CORE or source in blocks:
                tables.append(table if source == CORE else replace(table, where=blocks[source].translated(table.where)))
        self.table = yield from self.settled(staging, united(tables))
        yield from nonanticipativity(self)
        yield from unused_stages(self)

    def form(self, staging: Staging) -> TreeRepresentation:
        return nodal_form(self.nodes, staging, self.table, self.subject.scales)


def probabilities(events: NodalEvents) -> Iterator[Fault]:
    nodes, clean = events.nodes, events.subject.clean
    in_doubt = set()
    if events.subject.has_errors:
        wrong = [node for node, each in enumerate(nodes.elements) if not clean(each)]
        in_doubt = {*wrong, *nodes.parent[wrong].tolist()}
    for node in np.flatnonzero(
        (nodes.first_sibling == np.arange(len(nodes))) & (np.abs(nodes.sibling_sums - 1) > 1e-12)
    ).tolist():
        if (parent := nodes.parent[node]) not in in_doubt:
            whose = f"the children of node {nodes.id(parent)}" if node else "stage 0, which has the top node only,"
            yield from sum_faults(
                nodes.elements[max(parent, 0)], nodes.sibling_sums[node], whose, ": prob is conditional on the parent"
            )
    for node in np.flatnonzero(nodes.probability == 0).tolist():
        yield never_fault(nodes.elements[node], f"node {nodes.id(node)}", step="@prob")


@rule(
    "S301", "The base of a node does not exist", wrong='name="low" base="lastSibling"', right='name="low" base="parent"'
)
def missing_bases(events: NodalEvents) -> Iterator[Fault]:
    """A first child has no sibling before it, and the top node has no parent."""
    for node in np.flatnonzero(events.nodes.lacks_base).tolist():
        element = events.nodes.elements[node]
        if node == 0 or events.subject.clean(events.nodes.elements[events.nodes.parent[node]]):
            message = (
                f'node {events.nodes.id(node)} has base="{element.base}", '
                f"but it is {'a first child' if node else 'the top node'}"
            )
            yield Fault(element, message, "remove base, to start from the core", "@base", str(element.base))


def depths(events: NodalEvents) -> Iterator[Fault]:
    nodes, count = events.nodes, events.stage_count
    for node in np.flatnonzero(nodes.stage == count)[:1].tolist():
        others = int(np.count_nonzero(nodes.stage >= count)) - 1
        also = f", and {counted(others, 'other node')} too," if others else ""
        message = f"node {nodes.id(node)}{also} lies below the last stage, which is {nodes.stage[node] - 1}"
        yield NO_SUCH_STAGE(
            nodes.elements[node], message, "add a <stage> for each depth; the top node is stage 0", value=count
        )


@rule(
    "S302",
    "A node's program has stages or events",
    wrong='<stages numberOfStages="1"><stage/></stages></instanceData></osil></sNode>',
    right="</instanceData></osil></sNode>",
)
def nested_events(events: NodalEvents) -> Iterator[Fault]:
    """The `osil` of a node is one stage of one path. Later events are further `sNode` elements."""
    for part in events.programs.values():
        for name, section in (
            ("stages", part.data.stages),
            ("stochasticInformation", part.data.stochastic_information),
        ):
            if section is not None:
                yield Fault(
                    section, f"the program of a node has <{name}>", "remove it, and nest <sNode> elements instead"
                )


@rule(
    "S303",
    "A node takes data that its path does not have",
    wrong='</instanceData></osil><sNode prob="1" base="parent"/></sNode>',
    right="</instanceData></osil></sNode>",
)
def foreign_data(events: NodalEvents) -> Iterator[Fault]:
    """A node's own program has data for that node's stage only, so a child cannot have it as its base. It also replaces
    the core's variables of its stage, so the nodes below it cannot use the core's rows, which refer to those."""
    nodes, stages = events.nodes, events.subject.data.stages
    own_above = np.append(nodes.source != CORE, False)[nodes.parent]
    for node in np.flatnonzero(own_above & ~nodes.has_program).tolist():
        element, source = nodes.elements[node], nodes.source[node]
        if source != CORE and element.base == "parent":
            message = (
                f"node {nodes.id(node)} starts from its parent's own "
                f"program, which has nothing for stage {nodes.stage[node]}"
            )
            yield Fault(element, message, "give it an <osil>, or a sibling for its base", "@base", "parent")
        elif source == CORE and (stages or element.changes or element.s_node):
            message = f"node {nodes.id(node)} takes the core's data, but its parent has a program of its own"
            yield Fault(element, message, "give it an <osil>, or a sibling that has one for its base")


@rule(
    "S304",
    "Siblings that share their decisions differ in them",
    wrong="decisionBeforeEvent",
    right="decisionAfterEvent",
)
def unequal_siblings(events: NodalEvents) -> Iterator[Fault]:
    """Under `decisionBeforeEvent` the children of a node share one copy of their variables. If they carry their own
    programs, those must have as many variables, of the same types."""
    nodes, information = events.nodes, events.subject.data.stochastic_information
    if events.decides_after or not events.subject.clean(information) or not events.programs:
        return
    staging = written_staging(events.subject)

    def types(node: int) -> list[str] | None:
        if nodes.source[node] == CORE:
            return list(staging.core.variable_types[staging.variable_block == nodes.stage[node]]) if staging else None
        core = events.programs[nodes.source[node]].core
        return list(core.variable_types) if core else None

    reported = set()
    for node in np.flatnonzero(nodes.source != nodes.source[nodes.first_sibling]).tolist():
        first = int(nodes.first_sibling[node])
        ours, theirs = types(node), types(first)
        if first not in reported and ours is not None and theirs is not None and ours != theirs:
            reported.add(first)
            message = (
                f"node {nodes.id(node)} has other variables than its sibling {nodes.id(first)}, yet they decide as one"
            )
            yield Fault(nodes.elements[node], message, 'declare the same ones, or use "decisionAfterEvent"')


@rule(
    "S305",
    "A node's objective has the other direction",
    wrong='<obj maxOrMin="max" name="own"',
    right='<obj name="own"',
    severity="warning",
)
def directions(events: NodalEvents) -> Iterator[Fault]:
    """The direction is the core's or, with no core, the top node's. The terms of a node's objective are added as they
    are written, whatever its own `maxOrMin` says."""
    firsts = [part.data.objectives.obj[0] for part in events.parts if part.data.objectives and part.data.objectives.obj]
    for objective in firsts[1:] if firsts and events.subject.clean(firsts[0]) else ():
        if "max_or_min" in objective.model_fields_set and objective.max_or_min != firsts[0].max_or_min:
            message = (
                f"this objective says {objective.max_or_min}, but its "
                f"terms go into a program that says {firsts[0].max_or_min}"
            )
            yield Fault(
                objective,
                message,
                "remove maxOrMin, and negate the terms if need be",
                "@maxOrMin",
                str(objective.max_or_min),
            )


def nonanticipativity(events: NodalEvents) -> Iterator[Fault]:
    staging, table, nodes = events.staging, events.table, events.nodes
    if staging is None:
        return
    stage = staging.stages_of(table.where)
    early = np.flatnonzero((stage < nodes.stage[table.owner]) & ~staging.in_objective(table.where))
    early = early[nodes.stage[table.owner[early]] < staging.count]
    for position in early[np.unique(table.owner[early], return_index=True)[1]].tolist():
        node, what = int(table.owner[position]), describe(staging.core, table.where[position])
        message = (
            f"node {nodes.id(node)} is in stage {nodes.stage[node]} "
            f"but changes {what}, which is in stage {stage[position]}"
        )
        remedy = f"move the change up to node {nodes.id(nodes.path(node)[stage[position]])}"
        yield located(ANTICIPATION, table, position, message, remedy, float(table.value[position]))


@rule(
    "S306",
    "No node uses a stage of the core",
    wrong='<stages numberOfStages="3"><stage><variables numberOfVariables="1"/></stage><stage/>',
    right='<stages numberOfStages="2"><stage><variables numberOfVariables="1"/></stage>',
    severity="warning",
)
def unused_stages(events: NodalEvents) -> Iterator[Fault]:
    """Every path ends before this stage, or has a program of its own there. The stage's variables and rows are then in
    no part of the problem."""
    staging, stages = events.staging, events.subject.data.stages
    if staging is None or events.subject.has_errors:
        return
    filled = np.union1d(staging.variable_block, staging.row_block)
    for stage in np.setdiff1d(filled[filled < staging.count], events.nodes.blocks(staging.count))[:1].tolist():
        message = f"no node has the variables and rows of stage {stage} of the core"
        yield Fault(
            stages.stage[stage] if stages else events.nodes.tree, message, "add nodes for it, or remove it", value=stage
        )
