"""From `levelsOrTimeStages` to `stages`."""

from __future__ import annotations

from osil_stoch.binding.datatypes import Integer
from osil_stoch.findings.finding import counted
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.core import Core
from osil_stoch.formats.osil_2017.source import INDEX, Broken, Source, attempt
from osil_stoch.formats.xml.parsing import Node
from osil_stoch.model.stages import SECTIONS


def _members(source: Source, core: Core, node: Node) -> Node:
    section = source.name(node)
    tag = SECTIONS[section]
    source.expect(node, count := f"numberOf{tag.title()}", tag)
    datatype = Integer(most=-1) if tag == "obj" else INDEX
    entries = [entry for each in source.all(node, tag) for entry in source.vector(each, datatype)]
    source.count(node, count, len(entries))
    members, total = [each.value for each in entries], core.counts[tag] or 0
    if tag == "obj" and 0 < len(set(members)) < total:
        message = f"this is a bilevel program: a level has {len(set(members))} of the {counted(total, 'objective')}"
        remedy = "use a solver for bilevel programs; if all stages serve all objectives, remove this <objectives>"
        source.report(rules.BILEVEL, node, message, remedy)
    size = {f"numberOf{section.title()}": len(members)}
    if tag != "obj" and members and members == list(range(members[0], members[0] + len(members))):
        return source.make(section, node, startIdx=members[0], **size)
    return source.make(section, node, [source.make(tag, each.node, idx=each.value) for each in entries], **size)


def _stage(source: Source, core: Core, node: Node) -> Node:
    source.expect(node, "name", " ".join(SECTIONS))
    found = [source.optional(node, section) for section in SECTIONS]
    sections = [_members(source, core, each) for each in found if each is not None]
    return source.make("stage", node, sections, name=node.get("name"))


def stages(source: Source, core: Core, node: Node) -> Node:
    listed = source.listed(node, "numberOfStages", "stage", "eventsFollowDecisions")
    made = [attempt(_stage, source, core, each) for each in listed]
    if None in made:
        raise Broken
    return source.make("stages", node, made, numberOfStages=len(made))
