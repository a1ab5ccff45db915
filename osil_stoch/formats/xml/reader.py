"""Reads XML: parses it with lxml, and hands the tree to the binder."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from lxml import etree

from osil_schema import Osil
from osil_stoch.findings.finding import quoted
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Fault, Refusal, Rule
from osil_stoch.findings.schema_rules import MALFORMED, NOT_OSIL
from osil_stoch.formats.xml.binder import Binder
from osil_stoch.formats.xml.decoding import for_parser
from osil_stoch.formats.xml.lines import Lines
from osil_stoch.formats.xml.parsing import parse
from osil_stoch.formats.xml.runs import Runs

NAMESPACE = Osil.Meta.namespace
NO_NAMESPACE = Rule(
    "S005",
    "The document has no namespace",
    "It is read as OSiL all the same, but a validating editor or another reader may reject it.",
    wrong="<osil>",
    right='<osil xmlns="os.optimizationservices.org">',
    severity="warning",
)


@dataclass(frozen=True)
class Dialect:
    """Another vocabulary, known by one of its `marks` among the children of `instanceData`.

    `translate` takes the root, its prefix and its lines, and rewrites the tree in place. It returns the line of each
    start tag of the new tree, by position, and its faults, which have a `line` and a `step` from the root.
    """

    marks: tuple[str, ...]
    translate: Callable[[Any, str, Lines], tuple[Callable[[int], int], list[Fault]]]

    def is_spoken(self, root: Any, prefix: str) -> bool:
        tags = [prefix + mark for mark in self.marks]
        return any(each.tag in tags for data in root.iterchildren(prefix + "instanceData") for each in data)


def _translate_other_spellings(root: Any, prefix: str) -> None:
    """Rewrite the spellings of the authors' schema as the paper's."""
    wrapper_tag = prefix + "stochasticTransformations"
    for tree in list(root.iter(prefix + "implicitTree")):
        for capitalised in list(tree.iter(prefix + "NonlinearTransformations")):
            capitalised.tag = prefix + "nonlinearTransformations"
        first = tree.find(prefix + "stochasticElements")
        if first is not None and tree.find(wrapper_tag) is None:
            wrapped = [first, *first.itersiblings()]
            etree.SubElement(tree, wrapper_tag).extend(wrapped)


def _read(text: bytes, lifting: bool, dialect: Dialect | None) -> tuple[Origin, list[Fault]]:
    runs = Runs(text, lifting)
    root, lines = parse(runs.skeleton), Lines(text)
    namespace, _, name = root.tag.lstrip("{").rpartition("}")
    declare = f'begin the document with <osil xmlns="{NAMESPACE}">'
    if name != "osil":
        if len(runs):  # A run may not be well-formed, which would be the first fault.
            return _read(text, False, dialect)
        raise Refusal(NOT_OSIL(None, f"the root element is <{name}>, not <osil>", declare, line=lines(0), value=name))
    binder = Binder(f"{{{namespace}}}" if namespace else "", runs)
    line_of: Callable[[int], int] = lines
    of_dialect: list[Fault] = []
    if dialect is None or namespace not in ("", NAMESPACE) or not dialect.is_spoken(root, binder.prefix):
        _translate_other_spellings(root, binder.prefix)
    elif len(runs):  # A translation needs every element.
        return _read(text, False, dialect)
    else:
        line_of, of_dialect = dialect.translate(root, binder.prefix, lines)
    try:
        document = binder.bind(root)
    except Refusal as refusal:
        raise Refusal(
            *(replace(each, line=each.line or line_of(each.ordinal or 0)) for each in refusal.faults)
        ) from None
    binder.faults += [replace(fault, at=document) for fault in of_dialect]
    if not namespace:
        binder.faults.append(NO_NAMESPACE(document, "the document has no namespace", declare))
    elif namespace != NAMESPACE:
        binder.faults.append(NOT_OSIL(document, f"the namespace is {quoted(namespace)}", declare, value=namespace))
    return Origin(
        document, start_tags=binder.start_tags, line_of=line_of, placeholders=binder.placeholders
    ), binder.faults


def read_xml(text: bytes, lifting: bool = True, dialect: Dialect | None = None) -> tuple[Origin, list[Fault]]:
    """The document in UTF-8 `text`, with stand-ins wherever it breaks the schema, and those faults.

    `lifting` chooses the fast path, and changes neither. A document in `dialect` is translated first.
    """
    text = for_parser(text)
    try:
        return _read(text, lifting, dialect)
    except etree.XMLSyntaxError as error:
        if lifting:  # The error's line is one of the text with markers.
            return read_xml(text, False, dialect)
        said = re.sub(r",? line \d+, column \d+$", "", error.msg).strip()
        message, remedy = (
            f"the XML is not well-formed: {said}",
            "mend it at or before this line; in text, write & as &amp; and < as &lt;",
        )
        if not text.strip():
            message, remedy = "the file is empty", "check the program that wrote it"
        elif not text.lstrip().startswith(b"<"):
            message, remedy = (
                "the file is not XML, JSON or MPS",
                "SMPS files are known by their suffixes: .cor, .tim and .sto",
            )
        raise Refusal(MALFORMED(None, message, remedy, line=error.lineno or 1)) from None
