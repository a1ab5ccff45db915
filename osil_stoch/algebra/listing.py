"""Puts together the text of a whole program, or of one node."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from osil_stoch.algebra.notation import MOST_BLOCKS, MOST_LINES, in_quotes, left_out, number_text, section
from osil_stoch.algebra.numbers import ExplicitNumbers, ImplicitNumbers, NodeNumbers, Numbers, path_to
from osil_stoch.algebra.rows import CoreWriter
from osil_stoch.algebra.soft import objective_line, soft_lines
from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.findings.finding import counted, printable
from osil_stoch.model.expressions.formulas import Compiler
from osil_stoch.model.locations import describe
from osil_stoch.trees.cursor import Cursor
from osil_stoch.trees.explicit import ExplicitRepresentation
from osil_stoch.trees.implicit import ImplicitRepresentation
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.tree import Node, cursor_of


def _heading(program: CheckedProgram, tree: TreeRepresentation) -> Iterator[str]:
    header = program.document.instance_header
    if header and header.name:
        yield in_quotes(header.name.strip())
    scenarios = tree.sizes()[1]
    size = "infinitely many scenarios" if scenarios is None else counted(scenarios, "scenario")
    yield f"{counted(tree.staging.count, 'stage')}, {'deterministic' if tree.element is None else size}"
    if tree.sampling is not None:
        yield f"sampled: {tree.sampling}"
    if tree.staging.decides_first:
        yield "Each stage is decided before its event is seen, so sibling nodes share their variables."
    if tree.staging.has_node_programs:
        yield "Nodes carry their own programs. Each counts only in the scenarios through its nodes."


def _stage_heading(program: CheckedProgram, stage: int) -> str:
    data = program.document.instance_data
    stages = data.stages if data else None
    name = stages.stage[stage].name if stages and stage < len(stages.stage) else None
    return f"stage {stage} {in_quotes(name)}" if name else f"stage {stage}"


def _node_id(tree: ExplicitRepresentation, node: int) -> str:
    """Return the id of a node from its number. Siblings are neighbours, and the parents ascend."""
    branches = []
    while node >= 0:
        parent = int(tree.parent[node])
        branches.append(node - int(np.searchsorted(tree.parent, parent)))
        node = parent
    return ".".join(map(str, reversed(branches)))


def _block_heading(program: CheckedProgram, block: int) -> str:
    """Return the stage of a block and, unless every scenario has that block, the nodes that do."""
    tree = program.tree
    heading = _stage_heading(program, int(tree.staging.block_stage[block]))
    if not isinstance(tree, ExplicitRepresentation):
        return heading
    nodes = np.flatnonzero(tree.block == block)
    if tree.staging.has_node_programs:
        others = f" and {counted(len(nodes) - 1, 'other node')}" if len(nodes) > 1 else ""
        return f"{heading}, at node {_node_id(tree, int(nodes[0]))}{others}"
    earlier = np.flatnonzero(tree.block < block)
    if not np.isin(earlier, tree.parent).all():
        return f"{heading}, at {counted(len(nodes), 'node')}; some scenarios end before it"
    return heading


def _blocks(tree: TreeRepresentation) -> list[int]:
    """Return the blocks of a program in order of stage. If nodes carry programs, these are the ones that nodes have."""
    staging = tree.staging
    if not isinstance(tree, ExplicitRepresentation) or not staging.has_node_programs:
        return list(range(staging.count))
    used = np.unique(tree.block)
    blocks: list[int] = used[np.argsort(staging.block_stage[used], kind="stable")].tolist()
    return blocks


def _numbers_of(program: CheckedProgram) -> Numbers:
    tree = program.tree
    if isinstance(tree, ImplicitRepresentation):
        data = program.document.instance_data
        return ImplicitNumbers(tree, Compiler(data.user_functions if data else None))
    assert isinstance(tree, ExplicitRepresentation)
    return ExplicitNumbers(tree)


def _soft_rows(program: CheckedProgram) -> set[int]:
    return {row for construct in program.constructs for row in construct.rows}


def _joined(paragraphs: list[list[str]]) -> str:
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def program_text(program: CheckedProgram) -> str:
    """Return a program as algebra, stage by stage."""
    tree = program.tree
    blocks = _blocks(tree)
    numbers = _numbers_of(program)
    writer = CoreWriter(tree, numbers, blocks[:MOST_BLOCKS])
    soft_rows = _soft_rows(program)

    paragraphs = [list(_heading(program, tree))]
    paragraphs.append([objective_line(program.constructs, writer, is_random=tree.element is not None)])
    for block in blocks[:MOST_BLOCKS]:
        paragraphs.append([_block_heading(program, block), *writer.block_lines(block, soft_rows)])
    if len(blocks) > MOST_BLOCKS:
        noun = "node program" if tree.staging.has_node_programs else "stage"
        paragraphs.append([left_out(len(blocks) - MOST_BLOCKS, noun)])
    paragraphs.append(list(soft_lines(program.constructs, writer)))
    paragraphs.append(list(numbers.explanations()))
    return _joined(paragraphs)


def _earlier_changes(node: Cursor) -> Iterator[str]:
    """Yield the lines for what a node changes in the objective of earlier stages."""
    tree = node.tree
    changes = node.changes
    locations = tree.locations[changes.location]
    earlier = np.flatnonzero(tree.staging.stages_of(locations) < node.level.stage)
    lines = [
        f"{printable(describe(tree.staging.core, locations[change]))} = {number_text(changes.value[change])}"
        for change in earlier[:MOST_LINES].tolist()
    ]
    return section("sets, for earlier stages", lines, len(earlier), "number", "  ")


def node_text(program: CheckedProgram, node: Node) -> str:
    """Return the stage of one node with that node's numbers. The node is one of the program's tree, or of a sample."""
    cursor = cursor_of(node)
    tree = cursor.tree
    blocks = [int(on_path.level.block[on_path.position]) for on_path in path_to(cursor)]
    numbers = NodeNumbers(cursor)
    writer = CoreWriter(tree, numbers, blocks)
    name = f" {in_quotes(node.name)}" if node.name else ""
    heading = f"node {node.id}{name} of {_stage_heading(program, node.stage)}, with p={number_text(node.probability)}"

    paragraphs = [list(_heading(program, tree))]
    paragraphs.append([objective_line(program.constructs, writer, is_random=tree.element is not None)])
    paragraphs.append([heading, *writer.block_lines(blocks[-1], _soft_rows(program)), *_earlier_changes(cursor)])
    paragraphs.append(list(soft_lines(program.constructs, writer)))
    paragraphs.append(list(numbers.explanations()))
    return _joined(paragraphs)
