"""From the dialect's `softConstraints` to the standard ones."""

from __future__ import annotations

from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.source import INDEX, Broken, Source, attempt
from osil_stoch.formats.xml.parsing import Node

# For each construct: its standard section, its standard name, and the attributes that both have.
_CONSTRUCTS = {
    "linearPenalty": ("penalties", "simpleRecourse", "shortagePenalty surplusPenalty"),
    "userDefinedPenalty": ("penalties", "userDefinedPenalty", "name"),
    "chanceConstraint": ("chanceConstraints", "simpleChanceConstraint", "lb ub"),
    "jointChanceConstraint": ("chanceConstraints", "jointChanceConstraint", "lb ub aggregatingFunction"),
    "integratedChanceConstraint": ("integratedChanceConstraints", "simpleIntegratedChanceConstraint", "lb ub"),
    "probabilisticObjective": ("probabilisticObjectives", "simpleProbabilisticObjective", "maxOrMin"),
}


def _construct(source: Source, holder: Node, is_weighted: bool) -> tuple[str, Node]:
    source.expect(holder, "objectiveIdx", known := " ".join(_CONSTRUCTS))
    source.only(holder, "objectiveIdx", "-1", "put the objective that takes the penalty first")
    if len(holder) and not source.all(holder, known):
        raise Broken
    node = source.required(holder, known)
    name = source.name(node)
    section, tag, shared = _CONSTRUCTS[name]
    attributes = {each: node.get(each) for each in shared.split()}
    if name == "jointChanceConstraint":
        source.expect(node, f"numberOfCon {shared}", "con")
        entries = [entry for each in source.all(node, "con") for entry in source.vector(each, INDEX)]
        source.count(node, "numberOfCon", len(entries))
        rows = [source.make("row", each.node, idx=each.value) for each in entries]
        return section, source.make(tag, node, rows, **attributes)
    children = "surplusPenalty shortagePenalty" * (name == "userDefinedPenalty")
    source.expect(node, f"idx {shared}", children)
    row = source.value(node, "idx", INDEX)
    if section != "penalties":
        return section, source.make(tag, node, rowIdx=row, **attributes)
    if is_weighted:
        message = f"<{name}> is not translated where the weight of its objective is not 1"
        source.fail(rules.UNTRANSLATED, node, message, "multiply the weight into the objective and the penalty", name)
    penalty = source.make(tag, node, map(source.copied, source.all(node, children)), **attributes)
    return section, source.make("row", node, [penalty], idx=row)


def soft_constraints(source: Source, node: Node, is_weighted: bool) -> Node:
    """`is_weighted` says whether the first objective, to which penalties belong, may have a weight other than 1."""
    sections: dict[str, list[Node]] = {}
    for each in source.listed(node, "numberOfSoftCon", "softCon"):
        if found := attempt(_construct, source, each, is_weighted):
            sections.setdefault(found[0], []).append(found[1])
    made = [
        source.make(section, node, sorted(members, key=lambda each: source.name(each).startswith("joint")))
        for section, members in sections.items()
    ]
    return source.make("softConstraints", node, made)
