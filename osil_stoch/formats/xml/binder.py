"""Turns an XML tree into a document by the layouts of the generated classes, and notes where it does not fit."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from lxml import etree

from osil_schema import Columns, Osil
from osil_stoch.binding.columns import store_of
from osil_stoch.binding.datatypes import BLANKS, Datatype
from osil_stoch.binding.layout import Child, Layout, layout_of
from osil_stoch.findings import limits
from osil_stoch.findings import schema_rules as rules
from osil_stoch.findings.rules import Fault, nearest
from osil_stoch.formats.xml import schema_errors
from osil_stoch.formats.xml.parsing import Node, hold_depth, local, parse
from osil_stoch.formats.xml.runs import MARKER, Runs

_INSTANCE = "{http://www.w3.org/2001/XMLSchema-instance}"
_HINTS = (_INSTANCE + "schemaLocation", _INSTANCE + "noNamespaceSchemaLocation")
_UNKNOWN: tuple[Child | None, Any] = None, None
_MOST_REMEMBERED = 1000
_MARKER = MARKER.encode()
_FIRST = 0, None
# What is known of an open element: its children need not or do not keep their order; one of them was rejected.
_UNORDERED, _REJECTED = 1, 2


class _Plan:
    """What is worked out once for all elements of one class.

    `remembered` has the values of start tags that were sound. If the class `ignores_counts`, it matters only which
    fields an element sets: `sound` has the sets that were right, each with the lists that then stay empty.
    """

    def __init__(self, model: type, prefix: str, plans: dict[type, _Plan]) -> None:
        self.layout: Layout[Any] = layout_of(model)
        self.remembered: dict[tuple[Any, ...], dict[str, Any]] = {}
        self._prefix, self._plans, plans[model] = prefix, plans, self
        self.sound: dict[frozenset[str], list[Child]] = {}
        self.flaws = _UNORDERED * self.layout.any_order
        self.ignores_counts = all(
            each.least < 2 and each.most in (1, None) and not (each.family and self.layout.content)
            for each in self.layout.children
        )

    def _of(self, model: type) -> _Plan:
        return self._plans.get(model) or _Plan(model, self._prefix, self._plans)

    @cached_property
    def table(self) -> dict[str, tuple[Child, Any]]:
        """For each tag of a child, as lxml spells it: its field, and its plan or its simple type."""
        return {
            self._prefix + tag: (child, kind if child.is_simple else self._of(kind))
            for child in self.layout.children
            for tag, kind in child.types.items()
        }


class Binder:
    """Binds one document. `prefix` is its namespace as lxml puts it before each tag.

    `start_tags` is as in `Origin`.
    """

    def __init__(self, prefix: str, runs: Runs) -> None:
        self.prefix = prefix
        self.faults: list[Fault] = []
        self.placeholders: list[Any] = []
        self.start_tags = array("q")
        self.next_ordinal = 0
        self._runs, self._has_markers = runs, len(runs) > 0

    def bind(self, root: Node) -> Osil:
        """The document. This loop runs once for each element, so it calls little, and keeps its own stack."""
        plan, deepest, has_markers = _Plan(Osil, self.prefix, {}), limits.DEPTH.value, self._has_markers
        note = self.start_tags.extend
        node, instance = root, self._instance(plan, root)
        document: Osil = instance
        values, waiting, latest, flaws = instance.__dict__, root[::-1], _FIRST, plan.flaws
        note((id(instance), 0, 0))
        self.next_ordinal = 1
        above: list[tuple[Any, ...]] = []
        while True:
            if not waiting:
                self._close(instance, plan, node, flaws)
                if not above:
                    return document
                node, instance, plan, values, waiting, latest, flaws = above.pop()
                continue
            element = waiting.pop()
            child, kind = plan.table.get(element.tag, _UNKNOWN)
            tail = (element.tail or "").strip(BLANKS)
            run = element.get(_MARKER) if has_markers else None
            if run is not None and (tail or child is None or not child.as_columns):
                waiting += self._parsed_run(element)[::-1]
                continue
            if tail:
                self.faults.append(schema_errors.stray_text(instance, node, tail, ordinal=self.next_ordinal))
            if child is None or ((held := values[child.name]) is not None and not child.is_list):
                flaws |= _REJECTED
                self._reject(instance, None, node, element, plan.layout)
                continue
            if child.position < latest[0] and not flaws & _UNORDERED:
                flaws |= _UNORDERED
                self.faults.append(schema_errors.misplaced(instance, element, latest[1], ordinal=self.next_ordinal))
            latest = child.position, element
            if held is None:
                instance.__pydantic_fields_set__.add(child.name)
                if child.is_list:
                    held = values[child.name] = Columns(kind.layout.model) if child.as_columns else []
            if child.as_columns:
                self._add_rows(held, kind.layout, element, run)
                continue
            if child.is_simple:
                item = self._simple(instance, element, kind)
            else:
                scalars = kind.remembered.get((element.text, *element.items()))
                item = self._instance(kind, element) if scalars is None else kind.layout.build(scalars)
            if held is None:
                values[child.name] = item
            else:
                held.append(item)
            if not child.is_simple:
                note((id(item), 0, self.next_ordinal))
                self.next_ordinal += element.sourceline is not None  # A wrapper that the reader added has no start tag.
                above.append((node, instance, plan, values, waiting, latest, flaws))
                if len(above) >= deepest:
                    hold_depth(len(above) + 1, ordinal=self.next_ordinal - 1)
                node, instance, plan, values = element, item, kind, item.__dict__
                waiting, latest, flaws = element[::-1], _FIRST, kind.flaws

    def _instance(self, plan: _Plan, node: Node) -> Any:
        """An element with its attributes and its text."""
        instance, before = plan.layout.build({}), len(self.faults)
        scalars = self._scalars(node, plan.layout, instance, None)
        instance.__dict__.update(scalars)
        instance.__pydantic_fields_set__.update(scalars)
        if len(self.faults) == before and len(plan.remembered) < _MOST_REMEMBERED:
            plan.remembered[node.text, *node.items()] = scalars
        return instance

    def _close(self, instance: Any, plan: _Plan, node: Node, flaws: int) -> None:
        """Hold an element that has all its children to its content model."""
        given = frozenset(instance.__pydantic_fields_set__)
        if (empty := plan.sound.get(given)) is not None:
            for child in empty:
                instance.__dict__[child.name] = Columns(child.kind) if child.as_columns else []
            return
        found = list(rules.content_faults(instance, plan.layout, local(node.tag)))
        self.faults += () if flaws & _REJECTED else found
        self.placeholders += rules.complete(instance, plan.layout)
        if not found and plan.ignores_counts:
            plan.sound[given] = [each for each in plan.layout.children if each.is_list and each.name not in given]

    def _unmarked(self, nodes: Iterator[Node]) -> Iterator[Node]:
        """`nodes`, with its run in place of each marker."""
        for node in nodes:
            yield from self._parsed_run(node) if self._has_markers and node.get(MARKER) is not None else (node,)

    def _parsed_run(self, marker: Node) -> list[Node]:
        opening = etree.tostring(etree.Element("run", nsmap=marker.nsmap))[:-2]
        elements = list(parse(b"%s>%s</run>" % (opening, self._runs.text_of(int(marker.get(MARKER))))))
        elements[-1].tail = marker.tail
        return elements

    def _add_rows(self, columns: Columns[Any], layout: Layout[Any], element: Node, run: str | None) -> None:
        row = len(columns)
        self.start_tags.extend((id(columns), row, self.next_ordinal))
        if run is None:
            self.next_ordinal += 1
            store_of(columns).append_checked(self._scalars(element, layout, columns, row))
            for inner in self._unmarked(element) if len(element) else ():
                self._reject(columns, row, element, inner, layout)
        elif plain := self._runs.columns(int(run), layout):
            store_of(columns).adopt(*plain)
            self.next_ordinal += plain[0]
        else:
            for each in self._parsed_run(element):
                self._add_rows(columns, layout, each, None)

    def _scalars(self, node: Node, layout: Layout[Any], at: Any, row: int | None) -> dict[str, Any]:
        """The attributes and text of `node`."""
        values, meant = {}, set()
        for tag, text in node.items():
            scalar = layout.attributes.get(tag)
            if scalar is not None:
                values[scalar.name] = self._value(scalar.datatype, text, node, tag, at, row=row)
            elif tag not in _HINTS:
                unused = [each for each in layout.attributes if node.get(each) is None]
                meant.add(nearest(local(tag), unused))
                self.faults.append(schema_errors.unknown_attribute(at, node, tag, unused, row=row))
        text = node.text or ""
        if layout.text is not None:
            if layout.text.required or text.strip(BLANKS):
                values[layout.text.name] = self._value(layout.text.datatype, text, node, "", at, row=row)
        elif text.strip(BLANKS):
            self.faults.append(schema_errors.stray_text(at, node, text, row=row))
        if not layout.required <= values.keys():
            for scalar in layout.attributes.values():
                if scalar.required and scalar.name not in values:
                    values[scalar.name] = rules.placeholder(scalar.datatype)
                    if scalar.tag not in meant:
                        self.faults.append(schema_errors.missing_attribute(at, node, scalar, row=row))
        return values

    def _value(self, datatype: Datatype, text: str, node: Node, attribute: str, at: Any, **place: Any) -> Any:
        try:
            return datatype.parse(text)
        except ValueError as error:
            self.faults.append(schema_errors.bad_value(at, node, attribute, datatype, error, **place))
            return rules.placeholder(datatype)

    def _simple(self, parent: Any, node: Node, datatype: Datatype) -> Any:
        """The value of an element that has text only."""
        place = {"step": local(node.tag), "ordinal": self.next_ordinal}
        self.next_ordinal += 1
        for tag in node.keys():  # noqa: SIM118
            if tag not in _HINTS:
                self.faults.append(schema_errors.unknown_attribute(parent, node, tag, [], **place))
        for inner in self._unmarked(node):
            self._reject(parent, None, node, inner, None)
        return self._value(datatype, node.text or "", node, "", parent, **place)

    def _reject(self, at: Any, row: int | None, node: Node, element: Node, layout: Layout[Any] | None) -> None:
        """Report a child that cannot be held, and pass over all that is in it."""
        known = layout.child_by_tag if layout else {}
        self.faults.append(
            schema_errors.rejected(at, node, element, self.prefix, known, row=row, ordinal=self.next_ordinal)
        )
        self.next_ordinal += sum(each.sourceline is not None for each in self._unmarked(element.iter()))
