"""The dialect's `stochasticElements`: a numbered list of the places in the core that are random.

Scenarios and random vectors refer to these elements by number, where standard OSiL names each location in full.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from osil_stoch.binding.datatypes import BLANKS, Text
from osil_stoch.findings.finding import counted
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.core import Core, Term
from osil_stoch.formats.osil_2017.source import INDEX, INTEGER, OBJECTIVE_INDEX, Broken, Entry, Source, attempt
from osil_stoch.formats.xml.parsing import Node

_TAGS = ("var", "con", "obj", "linearConstraintCoefficient", "qCoef", "OSnLNode")
# The values of `attr` that name a number.
_PROPERTIES = {
    "var": ("lb", "ub", "lbAndUb"),
    "con": ("lb", "ub", "lbAndUb", "constant"),
    "obj": ("coef", "constant", "weight"),
}
_NOUNS = {"var": "variable", "con": "row", "obj": "objective"}


@dataclass(eq=False)
class Element:
    """One stochastic element.

    Attributes:
        node: Its element in the file.
        tag: The tag of its locations in standard OSiL.
        locations: The attributes of each location. There is one, or two for both bounds of a variable.
        term: Its place in the core, if it is a coefficient.
        is_used: Whether a scenario or an `rv` sets it.
    """

    node: Node
    tag: str
    locations: list[dict[str, Any]]
    term: Term | None = None
    is_used: bool = False


class Elements:
    """The file's stochastic elements.

    Attributes:
        node: The `stochasticElements`, if the file has one.
        items: The elements by number, with None for each that is broken.
    """

    def __init__(self, source: Source, core: Core, node: Node | None) -> None:
        self._source = source
        self.node = node
        self.items: list[Element | None] = []
        if node is not None:
            listed = source.listed(node, ("numberOfStochEl",), *_TAGS)
            element_of_child = {child: attempt(_element, source, core, child) for child in listed}
            # A child with an unknown tag has a number too, so that those after it keep theirs.
            self.items = [element_of_child.get(child) for child in node]
            self._reject_repeats()

    def _reject_repeats(self) -> None:
        """Report each element that has the locations of an earlier one, and count it as broken."""
        first_numbers: dict[str, int] = {}
        for number, element in enumerate(self.items):
            if element is None:
                continue
            first_number = first_numbers.setdefault(repr((element.tag, element.locations)), number)
            if first_number == number:
                continue
            what = f"the coefficient {element.term}" if element.term else f"this <{self._source.name(element.node)}>"
            message = f"{what} is listed twice, as stochastic elements {first_number} and {number}"
            self._source.report(rules.REPEATED, element.node, message, "correct the indices of one of them")
            self.items[number] = None

    def use(self, number: Entry) -> Element | None:
        """Return the element with this number and mark it as used. Return None if it is missing or broken."""
        element = attempt(self._source.look_up, self.items, number.value, number.node, "stochastic element")
        if element is not None:
            element.is_used = True
        return element

    def has_random_first_weight(self) -> bool:
        """Return whether the weight of the first objective is among the elements."""
        first_weight = {"idx": -1, "type": "weight", "varIdx": None}
        return any(element is not None and element.locations[0] == first_weight for element in self.items)

    def report_unused(self) -> None:
        """Warn of each element that nothing sets."""
        for number, element in enumerate(self.items):
            if element is not None and not element.is_used:
                message = f"nothing sets stochastic element {number}, so it keeps its value in the core"
                self._source.report(rules.UNUSED, element.node, message, "set it in a scenario or an <rv>", number)


def _element(source: Source, core: Core, node: Node) -> Element:
    name = source.name(node)
    if name in _PROPERTIES:
        element = _property(source, core, node)
    elif name == "OSnLNode":
        source.expect(node, ("id",))
        element = Element(node, "number", [{"id": source.value(node, "id", Text())}])
    elif name == "qCoef":
        element = _quadratic_coefficient(source, node)
    else:
        element = _linear_coefficient(source, node)

    if element.term is not None and core.terms is not None and element.term not in core.terms:
        message = f"the core has no coefficient at {element.term}"
        source.fail(rules.NOT_IN_CORE, node, message, "correct the indices, or add the coefficient to the core")
    return element


def _linear_coefficient(source: Source, node: Node) -> Element:
    source.expect(node, ("rowIdx", "colIdx"))
    row = source.value(node, "rowIdx", INDEX)
    column = source.value(node, "colIdx", INDEX)
    return Element(node, "el", [{"rowIdx": row, "colIdx": column}], term=(row, column))


def _quadratic_coefficient(source: Source, node: Node) -> Element:
    source.expect(node, ("rowIdx", "idxOne", "idxTwo"))
    row = source.value(node, "rowIdx", INTEGER)
    first, second = sorted(source.value(node, attribute, INDEX) for attribute in ("idxOne", "idxTwo"))
    return Element(node, "qTerm", [{"idx": row, "idxOne": first, "idxTwo": second}], term=(row, first, second))


def _property(source: Source, core: Core, node: Node) -> Element:
    """Return the element for a `var`, `con` or `obj`, whose `attr` says which of its numbers is random."""
    tag = source.name(node)
    is_objective = tag == "obj"
    source.expect(node, ("idx", "attr", "varIdx") if is_objective else ("idx", "attr"))
    index = source.value(node, "idx", OBJECTIVE_INDEX if is_objective else INDEX)

    kind = source.value(node, "attr", Text()).strip(BLANKS)
    if kind not in _PROPERTIES[tag]:
        remedy = f"only numbers can be random: use one of {', '.join(_PROPERTIES[tag])}"
        source.expect_option(node, "attr", _PROPERTIES[tag], remedy)
        raise Broken

    count = core.counts[tag]
    position = -1 - index if is_objective else index
    if count is not None and position >= count:
        message = f"there is no {_NOUNS[tag]} {index}: the core has {counted(count, _NOUNS[tag])}"
        source.fail(rules.NOT_IN_CORE, node, message, "correct idx", index)

    if kind == "coef":
        variable = source.value(node, "varIdx", INDEX)
        return Element(node, tag, [{"idx": index, "type": kind, "varIdx": variable}], term=(index, variable))
    if is_objective:
        # A varIdx has no place here. It is passed on, so that the ordinary checks report it.
        return Element(node, tag, [{"idx": index, "type": kind, "varIdx": node.get("varIdx")}])
    # Standard OSiL has lbAndUb only for a row.
    kinds = ["lb", "ub"] if tag == "var" and kind == "lbAndUb" else [kind]
    return Element(node, tag, [{"idx": index, "type": standard_kind} for standard_kind in kinds])
