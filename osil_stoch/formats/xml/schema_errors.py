"""The faults of XML that does not fit the schema. `place` is as for a `Fault`."""

from __future__ import annotations

from typing import Any

from osil_stoch.binding.datatypes import BLANKS, Datatype, FacetError
from osil_stoch.binding.layout import Scalar
from osil_stoch.findings import schema_rules as rules
from osil_stoch.findings.finding import quoted
from osil_stoch.findings.rules import Fault, suggestion
from osil_stoch.formats.xml.parsing import Node, local

_OTHER_DRAFTS = {
    "cones",
    "disjunctions",
    "generalDistribution",
    "matrices",
    "matrixProgramming",
    "multilevelAndStochasticProgramming",
    "realTimeData",
    "sim",
    "simulations",
    "specialOrderedSets",
    "stochasticData",
    "timeDomain",
}


def bad_value(at: Any, node: Node, attribute: str, datatype: Datatype, error: ValueError, **place: Any) -> Fault:
    """In an attribute or, without one, in the text."""
    what, text = f"{attribute or 'the text'} of <{local(node.tag)}>", node.get(attribute) if attribute else node.text
    place.setdefault("step", attribute and "@" + attribute)
    return rules.value_fault(at, what, datatype, text or "", isinstance(error, FacetError), **place)


def missing_attribute(at: Any, node: Node, scalar: Scalar, **place: Any) -> Fault:
    message = f"<{local(node.tag)}> has no {scalar.tag}"
    return rules.MISSING(at, message, f"add {scalar.tag}, {scalar.datatype}", **place)


def unknown_attribute(at: Any, node: Node, tag: str, unused: list[str], **place: Any) -> Fault:
    name = local(tag)
    message = f"<{local(node.tag)}> has no attribute {quoted(name)}"
    remedy = suggestion(name, unused, rules.choices(unused))
    if name != tag and name in unused:
        message, remedy = f"the attribute {name} of <{local(node.tag)}> has a prefix", "remove the prefix"
    place.setdefault("step", "@" + name)
    return rules.UNKNOWN_ATTRIBUTE(at, message, remedy, value=name, **place)


def stray_text(at: Any, node: Node, text: str, **place: Any) -> Fault:
    message = f"<{local(node.tag)}> holds the text {quoted(text.strip(BLANKS))}"
    remedy = "remove it, or put it into the attribute or element where it belongs"
    return rules.CONTENT(at, message, remedy, value=text.strip(BLANKS), **place)


def misplaced(parent: Any, element: Node, previous: Node, **place: Any) -> Fault:
    name, before = local(element.tag), local(previous.tag)
    message, remedy = f"<{name}> stands after <{before}>", f"move it before <{before}>"
    return rules.CONTENT(parent, message, remedy, step=name, value=name, **place)


def rejected(at: Any, node: Node, element: Node, prefix: str, known: dict[str, Any], **place: Any) -> Fault:
    """Why `node` cannot hold `element`. `known` has the field for each tag that it can hold."""
    name, parent = local(element.tag), local(node.tag)
    if name in _OTHER_DRAFTS:
        rule, message = rules.UNSUPPORTED, f"<{name}> is not supported: it belongs to another draft of OSiL"
        remedy = "say the same with variables, rows and expressions, or use a reader for that draft"
    elif name in known and element.tag != prefix + name:
        rule, message = rules.NOT_OSIL, f"<{name}> is in another namespace than <{parent}>"
        remedy = f"give it the same prefix or xmlns as <{parent}>"
    elif name in known:
        rule, message = rules.CONTENT, f"<{name}> is one child too many for <{parent}>"
        remedy = f"merge it with the {known[name].name.replace('_', ' ')} before it, or remove it"
    else:
        rule, message = rules.UNKNOWN_ELEMENT, f"<{parent}> has no element <{name}>"
        remedy = suggestion(name, known, rules.choices(known))
    return rule(at, message, remedy, step=name, value=name, **place)
