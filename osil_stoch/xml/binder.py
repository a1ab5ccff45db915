"""Turns an XML tree into a document by the layouts of the generated classes, and notes where it does not fit."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import Any

from lxml import etree

from osil_schema import Columns, Osil
from osil_schema._support.datatypes import BLANKS, Datatype, FacetError
from osil_schema._support.layout import Child, Layout, layout_of
from osil_stoch.findings.finding import quoted
from osil_stoch.findings.rules import Fault, nearest, suggestion
from osil_stoch.xml import runs
from osil_stoch.xml import schema_rules as rules

NAMESPACE = Osil.Meta.namespace
_INSTANCE = "{http://www.w3.org/2001/XMLSchema-instance}"
_HINTS = (_INSTANCE + "schemaLocation", _INSTANCE + "noNamespaceSchemaLocation")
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

_UNKNOWN: tuple[Child | None, Any] = None, None

Node = Any  # An lxml element.


def parse(text: bytes) -> Node:
    """The root of UTF-8 `text`. Nothing is fetched, and no entity is expanded."""
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    return etree.fromstring(text, parser)


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


class Binder:
    """Binds one document. `prefix` is its namespace as lxml puts it before each tag."""

    def __init__(self, prefix: str, text: bytes, lifted: list[tuple[bytes, int, int]]) -> None:
        self.prefix = prefix
        self.faults: list[Fault] = []
        self.stand_ins: list[Any] = []
        self.ordinals: dict[int, Any] = {}
        self._text, self._lifted = text, lifted
        self._next_ordinal = 0
        self._tables: dict[type, dict[str, tuple[Child, Any]]] = {}

    def bind(self, root: Node) -> Osil:
        # Each element's generator yields those of its children, so nesting uses this list and not Python's stack.
        document = layout_of(Osil).build({})
        open_elements = [self._fill(document, root)]
        while open_elements:
            inner = next(open_elements[-1], None)
            if inner is None:
                open_elements.pop()
            else:
                open_elements.append(inner)
        return document  # type: ignore[no-any-return]

    def _table(self, layout: Layout[Any]) -> dict[str, tuple[Child, Any]]:
        table = self._tables.get(layout.model)
        if table is None:
            pairs = layout.child_by_tag.items()
            table = self._tables[layout.model] = {self.prefix + tag: (child, child.types[tag]) for tag, child in pairs}
        return table

    def _fill(self, instance: Any, node: Node) -> Generator[Any, None, None]:
        layout = layout_of(type(instance))
        table, values = self._table(layout), instance.__dict__
        self.ordinals[id(instance)] = self._next_ordinal
        if node.sourceline is not None:  # A wrapper that the reader added has no start tag.
            self._next_ordinal += 1
        scalars = self._scalars(node, layout, instance, None)
        values.update(scalars)
        instance.__pydantic_fields_set__.update(scalars)
        latest, in_order, all_known = None, True, True
        for element in self._elements(node, table):
            child, kind = table.get(element.tag, _UNKNOWN)
            if element.tail and element.tail.strip(BLANKS):
                self._stray_text(instance, None, node, element.tail, self._next_ordinal)
            if child is None or (not child.is_list and values[child.name] is not None):
                all_known = False
                self._reject(instance, None, node, element, layout)
                continue
            if in_order and latest is not None and child.position < latest[0].position and not layout.any_order:
                in_order = False
                self._misplaced(instance, element, latest[1])
            latest = child, element
            instance.__pydantic_fields_set__.add(child.name)
            if child.as_columns:
                if values[child.name] is None:
                    values[child.name] = Columns(kind)
                self._add_rows(values[child.name], element)
                continue
            item = self._simple(instance, element, kind) if child.is_simple else layout_of(kind).build({})
            if not child.is_list:
                values[child.name] = item
            elif values[child.name] is None:
                values[child.name] = [item]
            else:
                values[child.name].append(item)
            if not child.is_simple:
                yield self._fill(item, element)
        if layout.children:
            if all_known:
                self.faults.extend(rules.content_faults(instance, layout, _local(node.tag)))
            self.stand_ins += rules.complete(instance, layout)

    def _elements(self, node: Node, table: dict[str, tuple[Child, Any]]) -> Iterator[Node]:
        """The children of `node`. A marker stays only where its run can become columns."""
        for element in node:
            is_marker = self._lifted and element.get(runs.MARKER) is not None
            fits = is_marker and element.tag in table and table[element.tag][0].as_columns
            if is_marker and (not fits or (element.tail or "").strip(BLANKS)):
                yield from self._parsed_run(element)
            else:
                yield element

    def _parsed_run(self, marker: Node) -> list[Node]:
        _, start, end = self._lifted[int(marker.get(runs.MARKER))]
        opening = etree.tostring(etree.Element("run", nsmap=marker.nsmap))[:-2]
        elements = list(parse(b"%s>%s</run>" % (opening, self._text[start:end])))
        elements[-1].tail = marker.tail
        return elements

    def _add_rows(self, columns: Columns[Any], element: Node) -> None:
        layout, row = layout_of(columns.model), len(columns)
        pairs = self.ordinals.setdefault(id(columns), [])
        if not pairs or pairs[-1][1] - pairs[-1][0] != self._next_ordinal - row:
            pairs.append((row, self._next_ordinal))
        number = element.get(runs.MARKER) if self._lifted else None
        if number is None:
            self._next_ordinal += 1
            columns._append_checked(self._scalars(element, layout, columns, row))
            for inner in self._elements(element, {}) if len(element) else ():
                self._reject(columns, row, element, inner, layout)
            return
        tag, start, end = self._lifted[int(number)]
        if plain := runs.columns_of(self._text[start:end], tag, layout):
            columns._extend_checked(*plain)
            self._next_ordinal += plain[0]
        else:
            for each in self._parsed_run(element):
                self._add_rows(columns, each)

    def _scalars(self, node: Node, layout: Layout[Any], at: Any, row: int | None) -> dict[str, Any]:
        """The attributes and text of `node`."""
        values, meant = {}, set()
        for tag, text in node.items():
            scalar = layout.attributes.get(tag)
            if scalar is not None:
                values[scalar.name] = self._value(scalar.datatype, text, node, tag, at, row=row)
            elif tag not in _HINTS:
                unused = [each for each in layout.attributes if node.get(each) is None]
                meant.add(nearest(_local(tag), unused))
                self._unknown_attribute(at, node, tag, unused, row=row)
        text = node.text or ""
        if layout.text is not None:
            if layout.text.required or text.strip(BLANKS):
                values[layout.text.name] = self._value(layout.text.datatype, text, node, "", at, row=row)
        elif text.strip(BLANKS):
            self._stray_text(at, row, node, text, None)
        if not layout.required <= values.keys():
            for scalar in layout.attributes.values():
                if scalar.required and scalar.name not in values:
                    values[scalar.name] = rules.stand_in(scalar.datatype)
                    if scalar.tag not in meant:
                        message, remedy = (
                            f"<{_local(node.tag)}> has no {scalar.tag}",
                            f"add {scalar.tag}, {scalar.datatype}",
                        )
                        self.faults.append(rules.MISSING(at, message, remedy, row=row))
        return values

    def _value(self, datatype: Datatype, text: str, node: Node, attribute: str, at: Any, **place: Any) -> Any:
        try:
            return datatype.parse(text)
        except ValueError as error:
            what = f"{attribute or 'the text'} of <{_local(node.tag)}>"
            place.setdefault("step", attribute and "@" + attribute)
            self.faults.append(rules.value_fault(at, what, datatype, text, isinstance(error, FacetError), **place))
            return rules.stand_in(datatype)

    def _simple(self, parent: Any, node: Node, datatype: Datatype) -> Any:
        """The value of an element that has text only."""
        place = {"step": _local(node.tag), "ordinal": self._next_ordinal}
        self._next_ordinal += 1
        for tag in set(node.keys()).difference(_HINTS):
            self._unknown_attribute(parent, node, tag, [], **place)
        for inner in self._elements(node, {}):
            self._reject(parent, None, node, inner, None)
        return self._value(datatype, node.text or "", node, "", parent, **place)

    def _unknown_attribute(self, at: Any, node: Node, tag: str, unused: list[str], **place: Any) -> None:
        name = _local(tag)
        message = f"<{_local(node.tag)}> has no attribute {quoted(name)}"
        remedy = suggestion(name, unused, rules.choices(unused))
        if name != tag and name in unused:
            message, remedy = f"the attribute {name} of <{_local(node.tag)}> has a prefix", "remove the prefix"
        place.setdefault("step", "@" + name)
        self.faults.append(rules.UNKNOWN_ATTRIBUTE(at, message, remedy, value=name, **place))

    def _stray_text(self, at: Any, row: int | None, node: Node, text: str, ordinal: int | None) -> None:
        message = f"<{_local(node.tag)}> holds the text {quoted(text.strip(BLANKS))}"
        remedy = "remove it, or put it into the attribute or element where it belongs"
        self.faults.append(rules.CONTENT(at, message, remedy, row=row, ordinal=ordinal, value=text.strip(BLANKS)))

    def _misplaced(self, parent: Any, element: Node, previous: Node) -> None:
        name, before = _local(element.tag), _local(previous.tag)
        message, remedy = f"<{name}> stands after <{before}>", f"move it before <{before}>"
        self.faults.append(rules.CONTENT(parent, message, remedy, step=name, ordinal=self._next_ordinal, value=name))

    def _reject(self, at: Any, row: int | None, node: Node, element: Node, layout: Layout[Any] | None) -> None:
        """Report a child that cannot be held, and pass over all that is in it."""
        name, parent, known = _local(element.tag), _local(node.tag), layout.child_by_tag if layout else {}
        if name in _OTHER_DRAFTS:
            rule, message = rules.UNSUPPORTED, f"<{name}> is not supported: it belongs to another draft of OSiL"
            remedy = "say the same with variables, rows and expressions, or use a reader for that draft"
        elif name in known and element.tag != self.prefix + name:
            rule, message = rules.NOT_OSIL, f"<{name}> is in another namespace than <{parent}>"
            remedy = f"give it the same prefix or xmlns as <{parent}>"
        elif name in known:
            rule, message = rules.CONTENT, f"<{name}> is one child too many for <{parent}>"
            remedy = f"merge it with the {known[name].name.replace('_', ' ')} before it, or remove it"
        else:
            rule, message = rules.UNKNOWN_ELEMENT, f"<{parent}> has no element <{name}>"
            remedy = suggestion(name, known, rules.choices(known))
        self.faults.append(rule(at, message, remedy, row=row, step=name, ordinal=self._next_ordinal, value=name))
        for each in element.iter():
            if self._lifted and each.get(runs.MARKER) is not None:
                self._next_ordinal += len(self._parsed_run(each))
            elif each.sourceline is not None:
                self._next_ordinal += 1
