"""Translates `levelsOrTimeStages`, which lists the members of each stage as vectors of indices, into `stages`."""

from __future__ import annotations

from osil_stoch.findings.finding import counted
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.core import Core
from osil_stoch.formats.osil_2017.source import INDEX, OBJECTIVE_INDEX, Broken, Source, attempt
from osil_stoch.formats.xml.parsing import Node
from osil_stoch.model.stages import SECTIONS


def stages(source: Source, core: Core, node: Node) -> Node:
    """Return the standard `stages` for the dialect's `node`. It is broken if any stage is."""
    listed = source.listed(node, ("numberOfStages",), "stage", other_attributes=("eventsFollowDecisions",))
    translated = [attempt(_stage, source, core, stage) for stage in listed]
    if None in translated:
        raise Broken
    return source.standard.make("stages", node, translated, numberOfStages=len(translated))


def _stage(source: Source, core: Core, node: Node) -> Node:
    source.expect(node, ("name",), tuple(SECTIONS))
    sections = [source.optional(node, name) for name in SECTIONS]
    translated = [_section(source, core, section) for section in sections if section is not None]
    return source.standard.make("stage", node, translated, name=node.get("name"))


def _section(source: Source, core: Core, node: Node) -> Node:
    """Return a stage's variables, rows or objectives: as a range if they are consecutive, or else as a list."""
    name = source.name(node)
    tag = SECTIONS[name]
    count_attribute = f"numberOf{tag.title()}"
    source.expect(node, (count_attribute,), (tag,))
    datatype = OBJECTIVE_INDEX if tag == "obj" else INDEX
    entries = [entry for vector in source.all(node, tag) for entry in source.vector(vector, datatype)]
    source.expect_count(node, count_attribute, len(entries))
    indices = [entry.value for entry in entries]

    make = source.standard.make
    standard_count = {f"numberOf{name.title()}": len(indices)}
    if tag == "obj":
        _refuse_bilevel(source, core, node, len(set(indices)))
    elif indices and indices == list(range(indices[0], indices[0] + len(indices))):
        return make(name, node, startIdx=indices[0], **standard_count)
    members = [make(tag, entry.node, idx=entry.value) for entry in entries]
    return make(name, node, members, **standard_count)


def _refuse_bilevel(source: Source, core: Core, node: Node, listed_count: int) -> None:
    """Report a stage that lists some of the objectives but not all."""
    objective_count = core.counts["obj"]
    if objective_count is not None and 0 < listed_count < objective_count:
        objectives = counted(objective_count, "objective")
        message = f"this is a bilevel program: a level has {listed_count} of the {objectives}"
        remedy = "use a solver for bilevel programs; if all stages share all objectives, remove this <objectives>"
        source.report(rules.BILEVEL, node, message, remedy)
