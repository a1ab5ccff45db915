"""Translates the dialect's `softConstraints`, which are one list, into the sections of the standard ones."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.source import INDEX, Source, attempt
from osil_stoch.formats.xml.parsing import Node


class _Counterpart(NamedTuple):
    """A kind of soft constraint in standard OSiL, and the attributes that carry over as they are."""

    section: str
    tag: str
    attributes: tuple[str, ...]


_COUNTERPARTS = {
    "linearPenalty": _Counterpart("penalties", "simpleRecourse", ("shortagePenalty", "surplusPenalty")),
    "userDefinedPenalty": _Counterpart("penalties", "userDefinedPenalty", ("name",)),
    "chanceConstraint": _Counterpart("chanceConstraints", "simpleChanceConstraint", ("lb", "ub")),
    "jointChanceConstraint": _Counterpart(
        "chanceConstraints", "jointChanceConstraint", ("lb", "ub", "aggregatingFunction")
    ),
    "integratedChanceConstraint": _Counterpart(
        "integratedChanceConstraints", "simpleIntegratedChanceConstraint", ("lb", "ub")
    ),
    "probabilisticObjective": _Counterpart("probabilisticObjectives", "simpleProbabilisticObjective", ("maxOrMin",)),
}


def soft_constraints(source: Source, node: Node, is_weighted: bool) -> Node:
    """Return the standard `softConstraints` for the dialect's `node`, without those that are broken.

    `is_weighted` says whether the first objective, to which penalties belong, may have a weight other than 1.
    """
    members_by_section: dict[str, list[Node]] = defaultdict(list)
    for soft_con in source.listed(node, ("numberOfSoftCon",), "softCon"):
        translated = attempt(_soft_constraint, source, soft_con, is_weighted)
        if translated is not None:
            section, member = translated
            members_by_section[section].append(member)

    sections = []
    for section, members in members_by_section.items():
        # The schema wants the simple chance constraints before the joint ones.
        members.sort(key=lambda member: source.name(member) == "jointChanceConstraint")
        sections.append(source.standard.make(section, node, members))
    return source.standard.make("softConstraints", node, sections)


def _soft_constraint(source: Source, soft_con: Node, is_weighted: bool) -> tuple[str, Node]:
    """Return the name of the standard section to which a `softCon` belongs, and its translation."""
    source.expect(soft_con, ("objectiveIdx",), tuple(_COUNTERPARTS))
    source.expect_option(soft_con, "objectiveIdx", ("-1",), "put the objective that takes the penalty first")
    node = source.only_child(soft_con, *_COUNTERPARTS)
    counterpart = _COUNTERPARTS[source.name(node)]
    if counterpart.tag == "jointChanceConstraint":
        translated = _joint_constraint(source, node, counterpart)
    elif counterpart.section == "penalties":
        translated = _penalised_row(source, node, counterpart, is_weighted)
    else:
        translated = _simple_constraint(source, node, counterpart)
    return counterpart.section, translated


def _carried_over(node: Node, counterpart: _Counterpart) -> dict[str, str | None]:
    return {attribute: node.get(attribute) for attribute in counterpart.attributes}


def _simple_constraint(source: Source, node: Node, counterpart: _Counterpart) -> Node:
    source.expect(node, ("idx", *counterpart.attributes))
    row = source.value(node, "idx", INDEX)
    return source.standard.make(counterpart.tag, node, rowIdx=row, **_carried_over(node, counterpart))


def _joint_constraint(source: Source, node: Node, counterpart: _Counterpart) -> Node:
    source.expect(node, ("numberOfCon", *counterpart.attributes), ("con",))
    indices = [index for con in source.all(node, "con") for index in source.vector(con, INDEX)]
    source.expect_count(node, "numberOfCon", len(indices))
    rows = [source.standard.make("row", index.node, idx=index.value) for index in indices]
    return source.standard.make(counterpart.tag, node, rows, **_carried_over(node, counterpart))


def _penalised_row(source: Source, node: Node, counterpart: _Counterpart, is_weighted: bool) -> Node:
    name = source.name(node)
    formula_tags = ("surplusPenalty", "shortagePenalty") if name == "userDefinedPenalty" else ()
    source.expect(node, ("idx", *counterpart.attributes), formula_tags)
    row = source.value(node, "idx", INDEX)
    if is_weighted:
        message = f"<{name}> is not translated where the weight of its objective is not 1"
        source.fail(rules.UNTRANSLATED, node, message, "multiply the weight into the objective and the penalty", name)
    formulas = [source.standard.copy(formula) for formula in source.all(node, *formula_tags)]
    penalty = source.standard.make(counterpart.tag, node, formulas, **_carried_over(node, counterpart))
    return source.standard.make("row", node, [penalty], idx=row)
