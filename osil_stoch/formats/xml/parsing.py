"""From UTF-8 text to an lxml tree. Nothing is fetched, and no entity is expanded."""

from __future__ import annotations

from typing import Any

from lxml import etree

from osil_stoch.findings import limits

Node = Any
"""An lxml element."""


def local(tag: str) -> str:
    """A tag without its namespace."""
    return tag.rpartition("}")[2]


def hold_depth(depth: int, **place: Any) -> None:
    remedy = "write a long sum with <sum>, not with nested <plus>, or "
    limits.DEPTH.enforce(depth, "elements are nested {} deep or more", remedy=remedy, **place)


def _parse_deep(text: bytes) -> Node:
    """libxml2 stops at a depth of 2,048, whatever it is told. Expat has no such bound."""
    from xml.parsers import expat

    parser = expat.ParserCreate("utf-8", "}")
    builder: Any = etree.TreeBuilder()
    malformed: Any = etree.XMLSyntaxError
    path: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        hold_depth(len(path) + 1, line=parser.CurrentLineNumber)
        path.append("{" * ("}" in name) + name)
        named = {"{" * ("}" in key) + key: value for key, value in attributes.items()}
        builder.start(path[-1], named).sourceline = 1

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: builder.end(path.pop())
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise malformed(expat.ErrorString(error.code), 0, error.lineno, 0) from None
    except ValueError as error:
        raise malformed(str(error), 0, parser.CurrentLineNumber, 0) from None
    return builder.close()


def parse(text: bytes) -> Node:
    """The root of `text`, which has no DOCTYPE. Raises `XMLSyntaxError` if it is not well-formed."""
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
        # libxml2 takes blanks before any "<" but an end tag for indentation, even within the text of a name.
        remove_blank_text=b"<!" not in text and text.find(b"<?", 1) < 0,
    )
    try:
        return etree.fromstring(text, parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" not in error.msg:
            raise
    return _parse_deep(text)
