"""Strict reading of the dialect's elements, and the making of standard ones that keep their lines."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, NoReturn, TypeVar

from lxml import etree

from osil_stoch.binding.datatypes import BLANKS, Datatype, FacetError, Integer, Number
from osil_stoch.findings import schema_rules
from osil_stoch.findings.finding import counted, quoted
from osil_stoch.findings.limits import Limit
from osil_stoch.findings.places import SHOWN_OF_ONE_RULE, spell
from osil_stoch.findings.rules import Fault, Refusal, Rule, suggestion
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.xml.lines import Lines
from osil_stoch.formats.xml.parsing import Node, local

T = TypeVar("T")
SIZE = Limit("OSIL_STOCH_MAX_TRANSLATED", 3_000_000)
INDEX, INTEGER, POSITIVE = Integer(least=0), Integer(), Integer(least=1)
NUMBER, FINITE, PROBABILITY = Number(), Number(above=True, below=True), Number(least=0.0, most=1.0)
MATRIX_EXPRESSIONS = (
    "transformation",
    "matrixSum",
    "matrixTimes",
    "matrixScalarTimes",
    "matrixReference",
    "matrixStochReference",
    "mArg",
)
_REFUSED = dict.fromkeys(
    MATRIX_EXPRESSIONS, ("is a matrix expression", "work the matrix out, and give it by <constantElements>")
) | {
    "nodalTree": ("is a nodal draft", "write the tree as <scenarioData>, or as the <nodalTree> of standard OSiL"),
    "nonlinearTransformation": (
        "is a matrix expression",
        "use <linearTransformation>, or the <nonlinearTransformations> of standard OSiL",
    ),
    "quadraticPenalty": (
        "has no settled formula",
        "use <robustOptimization> or <piecewiseLinearQuadratic> in standard OSiL",
    ),
    "base64BinaryData": ("is packed data", "list the numbers as <el>"),
}
_REQUIRED: Any = object()


class Broken(Exception):
    """Gives up one item, whose fault has been reported."""


class Entry(NamedTuple):
    """One number of a vector, and the `el` that stands for it."""

    value: Any
    node: Node


def attempt(read: Callable[..., T], *arguments: Any) -> T | None:
    """The item that `read` gives, or None if it is broken."""
    try:
        return read(*arguments)
    except Broken:
        return None


class Source:
    """One file under translation. `ordinals` gives each element, old or new, the start tag that it stands for."""

    def __init__(self, prefix: str, lines: Lines, ordinals: dict[Node, int]) -> None:
        self.prefix, self.lines, self.ordinals = prefix, lines, ordinals
        self.faults: list[Fault] = []
        self._size, self._most = 0, SIZE.value
        self._reported: dict[Rule | None, int] = {}

    def name(self, node: Node) -> str:
        """The tag, with a namespace only if it is another than the document's."""
        tag: str = node.tag
        return tag.removeprefix(self.prefix) if tag.startswith((self.prefix, "{")) else "{}" + tag

    def place(self, node: Node) -> dict[str, Any]:
        steps = []
        for each in [node, *node.iterancestors()][:-1]:
            before = sum(1 for _ in each.itersiblings(each.tag, preceding=True))
            is_one = not before and next(each.itersiblings(each.tag), None) is None
            steps.append(local(each.tag) + ("" if is_one else f"[{before + 1}]"))
        return {"line": self.lines(self.ordinals[node]), "step": "/".join(reversed(steps))}

    def report(self, rule: Rule, node: Node, message: str, remedy: str, value: object = None) -> None:
        self._reported[rule] = self._reported.get(rule, 0) + 1
        place = self.place(node) if self._reported[rule] <= SHOWN_OF_ONE_RULE else {}  # The rest are only counted.
        self.faults.append(rule(None, message, remedy, value=value, **place))

    def fail(self, rule: Rule, node: Node, message: str, remedy: str, value: object = None) -> NoReturn:
        self.report(rule, node, message, remedy, value)
        raise Broken

    def refuse(self, node: Node) -> None:
        """Report an element that is known, and has no translation."""
        name = self.name(node)
        reason, remedy = _REFUSED[name]
        self.report(rules.UNTRANSLATED, node, f"<{name}> is not translated: it {reason}", remedy, name)

    def expect(self, node: Node, attributes: str = "", children: str = "", has_text: bool = False) -> None:
        """Report all that `node` has beyond these names, which are separated by blanks."""
        name, known_attributes, known = self.name(node), attributes.split(), children.split()
        for each in node.attrib:
            if each not in known_attributes:
                remedy = suggestion(each, known_attributes, schema_rules.choices(known_attributes))
                self.report(
                    schema_rules.UNKNOWN_ATTRIBUTE, node, f"<{name}> has no attribute {quoted(each)}", remedy, each
                )
        for child in node:
            if (inner := self.name(child)) in _REFUSED:
                self.refuse(child)
            elif inner not in known:
                message = f"<{name}> has no element <{inner}> that can be translated"
                remedy = suggestion(inner, known, schema_rules.choices(known))
                self.report(schema_rules.UNKNOWN_ELEMENT, child, message, remedy, inner)
        texts = [None if has_text else node.text, *(child.tail for child in node)]
        if stray := "".join(filter(None, texts)).strip(BLANKS):
            remedy = "remove it, or put it into the attribute or element where it belongs"
            self.report(schema_rules.CONTENT, node, f"<{name}> holds the text {quoted(stray)}", remedy, stray)

    def all(self, parent: Iterable[Node], names: str) -> list[Node]:
        tags = {self.prefix + name for name in names.split()}
        return [child for child in parent if child.tag in tags]

    def optional(self, parent: Iterable[Node], names: str) -> Node | None:
        """The one child that has any of `names`."""
        found = self.all(parent, names)
        for extra in found[1:]:
            message = f"<{self.name(extra)}> is one too many after <{self.name(found[0])}>"
            self.report(schema_rules.CONTENT, extra, message, "keep one of them", self.name(extra))
        return found[0] if found else None

    def required(self, parent: Node, names: str) -> Node:
        if (found := self.optional(parent, names)) is not None:
            return found
        if any(self.name(child) in _REFUSED for child in parent):
            raise Broken
        listed = names.split()
        remedy = "add one" + f" of: {', '.join(listed)}" * (len(listed) > 1)
        self.fail(schema_rules.MISSING, parent, f"<{self.name(parent)}> has no <{listed[0]}>", remedy)

    def spelling(self, node: Node, attributes: str) -> str:
        """Which of the names of one attribute `node` uses."""
        used = [each for each in attributes.split() if each in node.attrib]
        if len(used) > 1:
            self.report(schema_rules.CONTENT, node, f"<{self.name(node)}> has both {' and '.join(used)}", "keep one")
        return (used or attributes.split())[0]

    def value(self, node: Node, attribute: str, datatype: Datatype, default: Any = _REQUIRED) -> Any:
        """An attribute or, for "", the text."""
        text = node.get(attribute) if attribute else node.text or ""
        if text is None and default is _REQUIRED:
            self.fail(schema_rules.MISSING, node, f"<{self.name(node)}> has no {attribute}", f"add it, {datatype}")
        try:
            return default if text is None else datatype.parse(text)
        except ValueError as error:
            what = f"{attribute or 'the text'} of <{self.name(node)}>"
            fault = schema_rules.value_fault(None, what, datatype, text, isinstance(error, FacetError))
            assert fault.rule is not None
            self.fail(fault.rule, node, fault.message, fault.help, fault.value)

    def only(self, node: Node, attribute: str, words: str, remedy: str) -> None:
        """Refuse an option unless it is absent or one of `words`."""
        if (word := node.get(attribute)) is not None and word.strip(BLANKS) not in words.split():
            message = f"{attribute}={quoted(word)} of <{self.name(node)}> is not translated"
            self.report(rules.UNTRANSLATED, node, message, remedy, word)

    def count(self, node: Node, attribute: str, actual: int, default: Any = _REQUIRED) -> None:
        if (declared := attempt(self.value, node, attribute, INDEX, default)) not in (None, actual):
            message = f"{attribute} is {declared}, but {counted(actual, 'follows', 'follow')}"
            remedy = "add what is missing" if actual < declared else "remove the surplus"
            self.report(rules.COUNT, node, message, f'set {attribute}="{actual}", or {remedy}', declared)

    def listed(self, node: Node, attribute: str, names: str, others: str = "", children: str = "") -> list[Node]:
        """The children that `attribute` counts. `others` are further attributes, and `children` further children."""
        self.expect(node, f"{attribute} {others}", f"{names} {children}")
        found = self.all(node, names)
        self.count(node, self.spelling(node, attribute), len(node) - len(self.all(node, children)))
        return found

    def item(self, items: Sequence[T | None], index: int, node: Node, noun: str, plural: str = "") -> T:
        """What `index` refers to. If that is broken, so is what refers to it."""
        if index >= len(items):
            message = f"there is no {noun} {index}, among {counted(len(items), noun, plural)}"
            remedy = f"use an index from 0 to {len(items) - 1}" if items else f"declare the {noun} first"
            self.fail(rules.NO_SUCH_ITEM, node, message, remedy, index)
        if (found := items[index]) is None:
            raise Broken
        return found

    def grow(self, node: Node, size: int) -> None:
        """Count entries and elements before they are made."""
        self._size += size
        if self._size > self._most:
            try:
                SIZE.enforce(self._size, "the translation needs at least {} entries")
            except Refusal as refusal:
                (fault,) = refusal.faults
                assert fault.rule is not None
                line = self.lines(self.ordinals[node])
                raise Refusal(fault.rule(None, fault.message, fault.help, value=fault.value, line=line)) from None

    def vector(self, node: Node, datatype: Integer | Number, attributes: str = "") -> list[Entry]:
        """The entries, with `mult` and `incr` expanded."""
        self.expect(node, attributes, "el")
        entries: list[Entry] = []
        for each in self.all(node, "el"):
            self.expect(each, "mult incr", has_text=True)
            first, times = self.value(each, "", datatype), self.value(each, "mult", POSITIVE, 1)
            step = self.value(each, "incr", INTEGER if isinstance(datatype, Integer) else FINITE, 0)
            self.grow(each, times)
            try:
                datatype.check(first + (times - 1) * step)
            except FacetError as error:
                self.fail(schema_rules.OUT_OF_RANGE, each, f"the last entry of <el> {error}", "correct mult or incr")
            entries += [Entry(first + position * step, each) for position in range(times)]
        if len(self.all(node, "el")) < len(node):
            raise Broken
        return entries

    def make(self, tag: str, origin: Node, content: Iterable[Node] | float = (), /, **attributes: Any) -> Node:
        """A standard element with the line of `origin`. Attributes that are None are left out."""
        self.grow(origin, 1)
        written = {name: _spelt(value) for name, value in attributes.items() if value is not None}
        node: Node = etree.Element(self.prefix + tag, written)
        node.sourceline = 1  # The binder counts only elements that have one.
        self.ordinals[node] = self.ordinals[origin]
        if isinstance(content, int | float):
            node.text = _spelt(content)
        else:
            node.extend(content)
        return node

    def copied(self, original: Node) -> Node:
        """An element that is the same in both vocabularies, for the binder to check."""
        node = copy.deepcopy(original)
        node.tail = None
        for new, old in zip(node.iter(), original.iter(), strict=True):
            self.grow(original, 1)
            new.sourceline, self.ordinals[new] = 1, self.ordinals[old]
        return node


def _spelt(value: object) -> str:
    return spell(value) if isinstance(value, float) else str(value)
