"""Strict reading of the dialect's elements.

The dialect has no schema to validate against. So each reader names the attributes and children that it understands,
and `Source.expect` reports all others: nothing in a file is passed over in silence.

A fault that leaves an item unusable raises `Broken` after it is reported. The caller catches that with `attempt`, keeps
None in the item's place, and goes on with the next. Whatever refers to a broken item is broken too, with no further
report, so that one mistake gives one finding.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, NoReturn, ParamSpec, TypeVar

from osil_stoch.binding.datatypes import BLANKS, Datatype, FacetError, Integer, Number
from osil_stoch.findings import schema_rules
from osil_stoch.findings.finding import counted, quoted
from osil_stoch.findings.places import SHOWN_OF_ONE_RULE
from osil_stoch.findings.rules import Fault, Rule, suggestion
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.standard import StandardElements
from osil_stoch.formats.xml.lines import Lines
from osil_stoch.formats.xml.parsing import Node, local

T = TypeVar("T")
P = ParamSpec("P")

INTEGER = Integer()
INDEX = Integer(least=0)
OBJECTIVE_INDEX = Integer(most=-1)
POSITIVE = Integer(least=1)
NUMBER = Number()
FINITE = Number(above=True, below=True)
PROBABILITY = Number(least=0.0, most=1.0)

MATRIX_EXPRESSIONS = (
    "transformation",
    "matrixSum",
    "matrixTimes",
    "matrixScalarTimes",
    "matrixReference",
    "matrixStochReference",
    "mArg",
)
# The elements that are known and have no translation, each with the reason and the remedy.
_REFUSED = {
    **dict.fromkeys(
        MATRIX_EXPRESSIONS, ("is a matrix expression", "compute the matrix, and give it by <constantElements>")
    ),
    "nodalTree": (
        "has no exact counterpart in standard OSiL",
        "write the tree as <scenarioData>, or as the <nodalTree> of standard OSiL",
    ),
    "nonlinearTransformation": (
        "is a matrix expression",
        "use <linearTransformation>, or the <nonlinearTransformations> of standard OSiL",
    ),
    "quadraticPenalty": (
        "has no defined formula in the dialect",
        "use <robustOptimization> or <piecewiseLinearQuadratic> in standard OSiL",
    ),
    "base64BinaryData": ("is binary data outside the core", "list the numbers as <el>"),
}
_REQUIRED: Any = object()


class Broken(Exception):
    """Gives up the translation of one item, whose fault has been reported."""


class Entry(NamedTuple):
    """One number of a vector, and the `el` that it comes from. With `mult`, several entries share one `el`."""

    value: Any
    node: Node


def attempt(read: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T | None:
    """Return the item that `read` gives, or None if it is broken."""
    try:
        return read(*arguments, **keywords)
    except Broken:
        return None


class Source:
    """One file under translation.

    Attributes:
        prefix: The document's namespace in braces, as lxml puts it before each tag. It is empty if there is none.
        lines: The line of each start tag of the file.
        standard: The maker of the elements that replace the dialect's.
        faults: What has been reported so far.
    """

    def __init__(self, prefix: str, lines: Lines, ordinals: dict[Node, int]) -> None:
        self.prefix = prefix
        self.lines = lines
        self.standard = StandardElements(prefix, lines, ordinals)
        self.faults: list[Fault] = []
        self._times_reported: Counter[Rule] = Counter()

    def name(self, node: Node) -> str:
        """Return an element's tag, with its namespace only if that is not the document's."""
        tag: str = node.tag
        if tag.startswith((self.prefix, "{")):
            return tag.removeprefix(self.prefix)
        return "{}" + tag

    # Reporting

    def report(self, rule: Rule, node: Node, message: str, remedy: str, value: object = None) -> None:
        """Record a fault at `node`."""
        self._times_reported[rule] += 1
        if self._times_reported[rule] <= SHOWN_OF_ONE_RULE:
            fault = rule(None, message, remedy, value=value, line=self.standard.line(node), step=_path(node))
        else:
            # It will only be counted, and finding a place takes time in proportion to the file.
            fault = rule(None, message, remedy, value=value)
        self.faults.append(fault)

    def fail(self, rule: Rule, node: Node, message: str, remedy: str, value: object = None) -> NoReturn:
        """Record a fault at `node`, and give up the item that is being read."""
        self.report(rule, node, message, remedy, value)
        raise Broken

    def refuse(self, node: Node) -> None:
        """Report an element that is known and has no translation."""
        name = self.name(node)
        reason, remedy = _REFUSED[name]
        self.report(rules.UNTRANSLATED, node, f"<{name}> is not translated: it {reason}", remedy, name)

    # Checking an element

    def expect(
        self, node: Node, attributes: tuple[str, ...] = (), children: tuple[str, ...] = (), has_text: bool = False
    ) -> None:
        """Report each attribute and child of `node` that is not among these, and text where none belongs."""
        name = self.name(node)
        for attribute in node.attrib:
            if attribute not in attributes:
                message = f"<{name}> has no attribute {quoted(attribute)}"
                remedy = suggestion(attribute, attributes, schema_rules.choices(list(attributes)))
                self.report(schema_rules.UNKNOWN_ATTRIBUTE, node, message, remedy, attribute)

        for child in node:
            child_name = self.name(child)
            if child_name in _REFUSED:
                self.refuse(child)
            elif child_name not in children:
                message = f"<{name}> has no element <{child_name}> that can be translated"
                remedy = suggestion(child_name, children, schema_rules.choices(list(children)))
                self.report(schema_rules.UNKNOWN_ELEMENT, child, message, remedy, child_name)

        own_text = "" if has_text else node.text or ""
        text_between_children = "".join(child.tail or "" for child in node)
        stray_text = (own_text + text_between_children).strip(BLANKS)
        if stray_text:
            message = f"<{name}> holds the text {quoted(stray_text)}"
            remedy = "remove it, or put it into the attribute or element where it belongs"
            self.report(schema_rules.CONTENT, node, message, remedy, stray_text)

    def expect_option(self, node: Node, attribute: str, allowed: tuple[str, ...], remedy: str) -> None:
        """Report an attribute as untranslated unless it is absent or has one of the `allowed` values."""
        given = node.get(attribute)
        if given is not None and given.strip(BLANKS) not in allowed:
            message = f"{attribute}={quoted(given)} of <{self.name(node)}> is not translated"
            self.report(rules.UNTRANSLATED, node, message, remedy, given)

    def expect_count(self, node: Node, attribute: str, actual: int, default: Any = _REQUIRED) -> None:
        """Report a `numberOf...` attribute that differs from the `actual` count."""
        declared = attempt(self.value, node, attribute, INDEX, default)
        if declared is None or declared == actual:
            return
        message = f"{attribute} is {declared}, but {counted(actual, 'follows', 'follow')}"
        alternative = "add what is missing" if actual < declared else "remove the surplus"
        self.report(rules.COUNT, node, message, f'set {attribute}="{actual}", or {alternative}', declared)

    # Finding children. Several `names` are alternatives, or the spellings of one name in the dialect's versions.

    def all(self, parent: Iterable[Node], *names: str) -> list[Node]:
        """Return the children that have any of `names`."""
        tags = {self.prefix + name for name in names}
        return [child for child in parent if child.tag in tags]

    def optional(self, parent: Iterable[Node], *names: str) -> Node | None:
        """Return the first child that has any of `names`, or None. Report each further one."""
        found = self.all(parent, *names)
        if not found:
            return None
        first, *extras = found
        for extra in extras:
            message = f"<{self.name(extra)}> is one too many after <{self.name(first)}>"
            self.report(schema_rules.CONTENT, extra, message, "keep one of them", self.name(extra))
        return first

    def required(self, parent: Node, *names: str) -> Node:
        """Return the one child that has any of `names`. Without one, the parent is broken."""
        found = self.optional(parent, *names)
        if found is not None:
            return found
        if any(self.name(child) in _REFUSED for child in parent):
            raise Broken  # The refused child stands in its place, and `expect` has reported that.
        remedy = "add one" if len(names) == 1 else f"add one of: {', '.join(names)}"
        self.fail(schema_rules.MISSING, parent, f"<{self.name(parent)}> has no <{names[0]}>", remedy)

    def only_child(self, parent: Node, *names: str) -> Node:
        """Return the one child of a wrapper such as `dist`, whose unknown children `expect` has reported."""
        if len(parent) and not self.all(parent, *names):
            raise Broken
        return self.required(parent, *names)

    def listed(
        self,
        node: Node,
        count_attributes: tuple[str, ...],
        *names: str,
        other_attributes: tuple[str, ...] = (),
        other_children: tuple[str, ...] = (),
    ) -> list[Node]:
        """Check an element that is a counted list, and return its children that have any of `names`.

        `count_attributes` are the spellings of its `numberOf...`. A child with an unknown name counts as a member,
        since it is most likely a misspelt one.
        """
        self.expect(node, (*count_attributes, *other_attributes), (*names, *other_children))
        member_count = len(node) - len(self.all(node, *other_children))
        self.expect_count(node, self.spelling(node, count_attributes), member_count)
        return self.all(node, *names)

    # Reading values

    def spelling(self, node: Node, spellings: tuple[str, ...]) -> str:
        """Return the spelling of an attribute that `node` uses, or the first if it uses none."""
        used = [spelling for spelling in spellings if spelling in node.attrib]
        if len(used) > 1:
            self.report(schema_rules.CONTENT, node, f"<{self.name(node)}> has both {' and '.join(used)}", "keep one")
        return used[0] if used else spellings[0]

    def value(self, node: Node, attribute: str, datatype: Datatype, default: Any = _REQUIRED) -> Any:
        """Return the value of an attribute, which is required unless it has a `default`."""
        text = node.get(attribute)
        if text is not None:
            return self._parse(node, attribute, text, datatype)
        if default is _REQUIRED:
            self.fail(schema_rules.MISSING, node, f"<{self.name(node)}> has no {attribute}", f"add it, {datatype}")
        return default

    def _parse(self, node: Node, what: str, text: str, datatype: Datatype) -> Any:
        try:
            return datatype.parse(text)
        except ValueError as error:
            description = f"{what} of <{self.name(node)}>"
            fault = schema_rules.value_fault(None, description, datatype, text, isinstance(error, FacetError))
            assert fault.rule is not None
            self.fail(fault.rule, node, fault.message, fault.help, fault.value)

    def vector(self, node: Node, datatype: Integer | Number, attributes: tuple[str, ...] = ()) -> list[Entry]:
        """Return the entries of a list of `el`, with `mult` and `incr` expanded. `attributes` are those of `node`."""
        self.expect(node, attributes, children=("el",))
        runs = self.all(node, "el")
        entries = [entry for run in runs for entry in self._run(run, datatype)]
        if len(runs) < len(node):
            raise Broken  # An unknown child leaves the positions of the entries in doubt.
        return entries

    def _run(self, el: Node, datatype: Integer | Number) -> list[Entry]:
        """Return the `mult` entries that one `el` stands for."""
        self.expect(el, ("mult", "incr"), has_text=True)
        first = self._parse(el, "the text", el.text or "", datatype)
        length = self.value(el, "mult", POSITIVE, default=1)
        increment = self.value(el, "incr", INTEGER if isinstance(datatype, Integer) else FINITE, default=0)
        self.standard.reserve(el, length)
        try:
            datatype.check(first + (length - 1) * increment)
        except FacetError as error:
            self.fail(schema_rules.OUT_OF_RANGE, el, f"the last entry of <el> {error}", "correct mult or incr")
        return [Entry(first + position * increment, el) for position in range(length)]

    def look_up(self, items: Sequence[T | None], index: int, node: Node, noun: str, plural: str = "") -> T:
        """Return the item that `node` refers to by `index`. If that is missing or broken, so is `node`."""
        if index >= len(items):
            message = f"there is no {noun} {index}, among {counted(len(items), noun, plural)}"
            remedy = f"use an index from 0 to {len(items) - 1}" if items else f"declare the {noun} first"
            self.fail(rules.NO_SUCH_ITEM, node, message, remedy, index)
        item = items[index]
        if item is None:
            raise Broken
        return item


def _path(node: Node) -> str:
    """Return the XPath from the root to `node`. A step has a position only if it has siblings of its name."""
    below_root = [node, *node.iterancestors()][:-1]
    steps = []
    for element in reversed(below_root):
        earlier_siblings = sum(1 for _ in element.itersiblings(element.tag, preceding=True))
        has_later_sibling = next(element.itersiblings(element.tag), None) is not None
        if earlier_siblings or has_later_sibling:
            steps.append(f"{local(element.tag)}[{earlier_siblings + 1}]")
        else:
            steps.append(local(element.tag))
    return "/".join(steps)
