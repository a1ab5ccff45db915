"""Parses UTF-8 text into an lxml tree. Nothing is fetched, and no entity is expanded."""

from __future__ import annotations

from typing import Any

from lxml import etree

from osil_stoch.findings import limits

Node = Any
"""An lxml element."""


def local(tag: str) -> str:
    """Return a tag without its namespace."""
    return tag.rpartition("}")[2]


def has_start_tag(node: Node) -> bool:
    """Return whether a node stands in the file. One that the reader has added to the tree does not."""
    return node.sourceline is not None


def enforce_depth(depth: int, **place: Any) -> None:
    """Raise `Refusal` if elements may not be nested so deeply. `place` is as for a `Fault`."""
    remedy = "write a long sum with <sum>, not with nested <plus>, or "
    limits.DEPTH.enforce(depth, "elements are nested {} deep or more", remedy=remedy, **place)


def parse(text: bytes) -> Node:
    """Return the root of `text`, which has no DOCTYPE. Raises `XMLSyntaxError` if it is not well-formed."""
    # libxml2 takes blanks before any "<" but an end tag for indentation, even within the text of a name. So they may
    # be dropped only if no comment, CDATA or processing instruction can stand within a text.
    has_only_tags = b"<!" not in text and text.find(b"<?", 1) < 0
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
        remove_blank_text=has_only_tags,
    )
    try:
        return etree.fromstring(text, parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" not in error.msg:
            raise
    return _parse_deep(text)


def _parse_deep(text: bytes) -> Node:
    """Build the same tree with Expat. libxml2 stops at a depth of 2,048, whatever it is told, and Expat does not."""
    from xml.parsers import expat

    parser = expat.ParserCreate("utf-8", namespace_separator="}")
    builder: Any = etree.TreeBuilder()
    syntax_error: Any = etree.XMLSyntaxError
    open_tags: list[str] = []

    def start_element(name: str, attributes: dict[str, str]) -> None:
        enforce_depth(len(open_tags) + 1, line=parser.CurrentLineNumber)
        tag = _lxml_name(name)
        open_tags.append(tag)
        node = builder.start(tag, {_lxml_name(key): value for key, value in attributes.items()})
        # Any line will do: `has_start_tag` asks only whether there is one.
        node.sourceline = 1

    def end_element(_name: str) -> None:
        builder.end(open_tags.pop())

    parser.StartElementHandler = start_element
    parser.EndElementHandler = end_element
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise syntax_error(expat.ErrorString(error.code), 0, error.lineno, 0) from None
    except ValueError as error:
        raise syntax_error(str(error), 0, parser.CurrentLineNumber, 0) from None
    return builder.close()


def _lxml_name(name: str) -> str:
    """Turn Expat's "namespace}name" into lxml's "{namespace}name"."""
    return "{" + name if "}" in name else name
