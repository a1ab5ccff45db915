"""The stochastic elements: numbered locations, to which both kinds of tree refer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from osil_stoch.binding.datatypes import BLANKS, Integer, Text
from osil_stoch.findings.finding import counted
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.core import Core, Term
from osil_stoch.formats.osil_2017.source import INDEX, INTEGER, Broken, Entry, Source, attempt
from osil_stoch.formats.xml.parsing import Node

_PROPERTIES = {"var": "lb ub lbAndUb", "con": "lb ub lbAndUb constant", "obj": "coef constant weight"}
_NOUNS = {"var": "variable", "con": "row", "obj": "objective"}


@dataclass(eq=False)
class Element:
    """`locations` are the attributes of standard elements with this `tag`: two for both bounds of a variable."""

    node: Node
    tag: str
    locations: list[dict[str, Any]]
    term: Term | None = None
    is_used: bool = False


def _property(source: Source, core: Core, node: Node) -> Element:
    tag = source.name(node)
    source.expect(node, "idx attr" + " varIdx" * (tag == "obj"))
    index = source.value(node, "idx", Integer(most=-1) if tag == "obj" else INDEX)
    kind, known = source.value(node, "attr", Text()).strip(BLANKS), _PROPERTIES[tag].split()
    if kind not in known:
        source.only(node, "attr", _PROPERTIES[tag], f"only numbers can be random: use one of {', '.join(known)}")
        raise Broken
    if (total := core.counts[tag]) is not None and max(index, ~index) >= total:
        message = f"there is no {_NOUNS[tag]} {index}: the core has {counted(total, _NOUNS[tag])}"
        source.fail(rules.NOT_IN_CORE, node, message, "correct idx", index)
    column = source.value(node, "varIdx", INDEX) if kind == "coef" else node.get("varIdx")
    kinds = ["lb", "ub"] if (tag, kind) == ("var", "lbAndUb") else [kind]
    locations = [{"idx": index, "type": each, "varIdx": column if tag == "obj" else None} for each in kinds]
    return Element(node, tag, locations, (index, column) if kind == "coef" else None)


def _element(source: Source, core: Core, node: Node) -> Element:
    name = source.name(node)
    if name in _PROPERTIES:
        element = _property(source, core, node)
    elif name == "OSnLNode":
        source.expect(node, "id")
        element = Element(node, "number", [{"id": source.value(node, "id", Text())}])
    elif name == "qCoef":
        source.expect(node, "rowIdx idxOne idxTwo")
        row = source.value(node, "rowIdx", INTEGER)
        one, two = sorted(source.value(node, each, INDEX) for each in ("idxOne", "idxTwo"))
        element = Element(node, "qTerm", [{"idx": row, "idxOne": one, "idxTwo": two}], (row, one, two))
    else:
        source.expect(node, "rowIdx colIdx")
        row, column = (source.value(node, each, INDEX) for each in ("rowIdx", "colIdx"))
        element = Element(node, "el", [{"rowIdx": row, "colIdx": column}], (row, column))
    if element.term and core.terms is not None and element.term not in core.terms:
        message = f"the core has no coefficient at {element.term}"
        source.fail(rules.NOT_IN_CORE, node, message, "correct the indices, or add the coefficient to the core")
    return element


class Elements:
    """All of them by number, with None for each that is broken."""

    def __init__(self, source: Source, core: Core, node: Node | None) -> None:
        self.source, self.node = source, node
        self.items: list[Element | None] = []
        if node is None:
            return
        known = source.listed(node, "numberOfStochEl", "var con obj linearConstraintCoefficient qCoef OSnLNode")
        first: dict[str, int] = {}
        translated = {each: attempt(_element, source, core, each) for each in known}
        for number, each in enumerate(node):
            element = translated.get(each)
            if element and (earlier := first.setdefault(repr((element.tag, element.locations)), number)) != number:
                what = f"the coefficient {element.term}" if element.term else f"this <{source.name(each)}>"
                message = f"{what} is listed twice, as stochastic elements {earlier} and {number}"
                source.report(rules.REPEATED, each, message, "correct the indices of one of them")
                element = None
            self.items.append(element)

    def named(self, entry: Entry) -> Element | None:
        """The element whose number is `entry`, which then counts as used."""
        element = attempt(self.source.item, self.items, entry.value, entry.node, "stochastic element")
        if element:
            element.is_used = True
        return element

    def report_unused(self) -> None:
        for number, each in enumerate(self.items):
            if each and not each.is_used:
                message = f"nothing sets stochastic element {number}, so it keeps the core's number"
                self.source.report(rules.UNUSED, each.node, message, "set it in a scenario or an <rv>", number)
