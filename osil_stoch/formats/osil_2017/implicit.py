"""From `implicitTreeData` to `implicitTree`."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

from osil_stoch.binding.datatypes import Boolean
from osil_stoch.findings.finding import counted
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.distributions import Library
from osil_stoch.formats.osil_2017.elements import Element, Elements
from osil_stoch.formats.osil_2017.source import INDEX, Broken, Source, attempt
from osil_stoch.formats.xml.parsing import Node


@dataclass(eq=False)
class _Value:
    """What an element becomes: a component that `attributes` names, or a linear function of draws and values."""

    element: Element | None
    attributes: dict[str, Any] = field(default_factory=dict)
    components: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    history: dict[_Value, float] = field(default_factory=lambda: defaultdict(float))


@dataclass(frozen=True)
class _Draw:
    components: range
    values: list[_Value]


class _Tree:
    def __init__(self, source: Source, elements: Elements, library: Library) -> None:
        self.source, self.elements, self.library = source, elements, library
        self.draws: list[_Draw | None] = []
        self.distributions: list[Node] = []
        self.width = 0
        self.setters: dict[Element, int] = {}

    def _values(self, rv: Node) -> list[_Value]:
        source, values = self.source, []
        node = source.required(rv, "stochasticLocations")
        entries = source.vector(node, INDEX, "numberOfEl")
        source.count(node, "numberOfEl", len(entries))
        for entry in entries:
            element = self.elements.named(entry)
            if element in self.setters:
                message = f"stochastic element {entry.value} is already set by rv {self.setters[element]}"
                source.report(rules.REPEATED, entry.node, message, "list each element once", entry.value)
                element = None
            elif element:
                self.setters[element] = len(self.draws)
            values.append(_Value(element))
        return values

    def _earlier(self, node: Node, tag: str) -> list[_Draw]:
        source, listed = self.source, self.source.all(node, tag)
        source.count(node, f"numberOf{tag.upper()}", len(listed), default=0)
        for each in listed:
            source.expect(each, "idx")
        return [source.item(self.draws, source.value(each, "idx", INDEX), each, "earlier rv") for each in listed]

    def _transform(self, node: Node, draw: _Draw) -> None:
        source = self.source
        source.expect(node, "idx addConstant numberOfAR numberOfMA", "ar ma")
        index, has_constant = source.value(node, "idx", INDEX), source.value(node, "addConstant", Boolean(), False)
        groups: list[Any] = [draw.components, *(each.values for each in self._earlier(node, "ar"))]
        groups += [*(each.components for each in self._earlier(node, "ma")), [None] * has_constant]
        matrix = source.item(self.library.matrices, index, node, "matrix", "matrices")
        count = sum(map(len, groups))
        if matrix.rows != len(draw.values):
            message = f"matrix {index} has {counted(matrix.rows, 'row')} for {counted(len(draw.values), 'location')}"
            source.fail(rules.SHAPE, node, message, "give it one row for each location", matrix.rows)
        if matrix.columns != count:
            message = f"matrix {index} has {counted(matrix.columns, 'column')} for {counted(count, 'input')}"
            remedy = "give it a column for each component of the draw, of each ar and of each ma, and for addConstant"
            if matrix.columns == count + 1 and not has_constant:
                remedy = 'if its last column is a constant, add addConstant="true"'
            source.fail(rules.SHAPE, node, message, remedy, matrix.columns)
        source.grow(node, count + len(matrix.entries))
        inputs = [each for group in groups for each in group]
        for (row, column), entry in matrix.entries.items():
            value, given = draw.values[row], inputs[column]
            if given is None:
                value.attributes["baseValue"] = entry.value
            elif isinstance(given, int):
                value.components[given] += entry.value
            elif given.element:
                value.history[given] += entry.value

    def draw(self, rv: Node) -> _Draw:
        source = self.source
        source.expect(rv, "stageIdx distributionIdx", "stochasticLocations linearTransformation")
        values, stage = self._values(rv), source.value(rv, "stageIdx", INDEX)
        law = source.item(self.library.laws, source.value(rv, "distributionIdx", INDEX), rv, "distribution")
        law.is_used = True
        draw = _Draw(range(self.width, self.width + law.width), values)
        if (transformation := source.optional(rv, "linearTransformation")) is not None:
            self._transform(transformation, draw)
        elif len(rv) > 1:
            raise Broken
        elif len(values) != law.width:
            message = f"there are {counted(law.width, 'component')} for {counted(len(values), 'location')}"
            source.fail(rules.SHAPE, rv, message, "list one location for each component, or add a transformation")
        else:
            for position, value in enumerate(values):
                value.attributes = {"distrIdx": len(self.distributions), "distrVarIdx": position or None}
        self.width += law.width
        self.distributions.append(
            source.make("distr", rv, [source.copied(law.made)], stage=stage, name=law.node.get("name"))
        )
        return draw

    def _matrix(self, node: Node, rows: list[dict[int, float]]) -> Node:
        make = self.source.make
        vectors: dict[str, list[float]] = {
            "start": list(accumulate(map(len, rows), initial=0)),
            "colIdx": [column for row in rows for column in row],
            "value": [value for row in rows for value in row.values()],
        }
        children = [make(tag, node, [make("el", node, each) for each in numbers]) for tag, numbers in vectors.items()]
        return make("matrixCoefficients", node, children, numberOfValues=len(vectors["value"]))

    def made(self, node: Node) -> Node:
        make = self.source.make
        values = [value for draw in self.draws if draw for value in draw.values]
        rows = [(value, value.element, each) for value in values if value.element for each in value.element.locations]
        listed = [make(element.tag, element.node, **location, **value.attributes) for value, element, location in rows]
        if not listed:
            raise Broken
        parts = [make("stochasticElements", self.elements.node, listed, numberOfElements=len(listed))]
        if any("distrIdx" not in value.attributes for value in values):
            linear = [self._matrix(node, [value.components for value, _, _ in rows])]
            read = dict.fromkeys(past for value, _, _ in rows for past in value.history)
            if column := {past: position for position, past in enumerate(read)}:
                elements = [past.element for past in column if past.element]
                history = [make("el", each.node, [make(each.tag, each.node, **each.locations[0])]) for each in elements]
                factors = [{column[past]: factor for past, factor in value.history.items()} for value, _, _ in rows]
                parameters = make("historyParameters", node, history, numberOfParameters=len(history))
                linear.append(make("autoregressiveTerms", node, [parameters, self._matrix(node, factors)]))
            parts.append(make("linearTransformation", node, linear))
        variables = make("randomVariables", node, self.distributions, numberOfDistributions=len(self.distributions))
        return make("implicitTree", node, [variables, make("stochasticTransformations", node, parts)])


def implicit_tree(source: Source, elements: Elements, library: Library, node: Node) -> Node:
    tree = _Tree(source, elements, library)
    for rv in source.listed(node, "numberOfRV numberOfRandVar", "rv randVar", "ambiguityResolution", "softConstraints"):
        tree.draws.append(attempt(tree.draw, rv))
    source.only(node, "ambiguityResolution", "all", "use the <rowModifiers> of standard OSiL")
    if tree.draws and all(draw and not draw.values for draw in tree.draws):
        source.fail(rules.SHAPE, node, "no <rv> has a location", "list the stochastic elements that each one sets")
    return tree.made(node)
