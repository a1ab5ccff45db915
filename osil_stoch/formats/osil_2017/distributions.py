"""From `distributions` to the laws of standard `distr` elements."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import osil_schema as schema
from osil_stoch.binding.layout import layout_of
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.matrices import Matrix, matrices
from osil_stoch.formats.osil_2017.source import INDEX, NUMBER, POSITIVE, PROBABILITY, Broken, Source, attempt
from osil_stoch.formats.xml.parsing import Node

_LAWS = " ".join(
    ["empiricalDiscrete", "multivariateDiscrete", "multivariateNormal", "bivariateNormal"]
    + [tag for tag in layout_of(schema.Univariate).child_by_tag if tag != "empiricalDiscrete"]
)


@dataclass(eq=False)
class Law:
    """`made` is the `univariate` or `multivariate` of which each draw gets a copy."""

    node: Node
    width: int
    made: Node
    is_used: bool = False


def _empirical(source: Source, node: Node) -> Node:
    outcomes = []
    for each in source.listed(node, "numberOfEl", "el"):
        source.expect(each, "value prob")
        value, probability = source.value(each, "value", NUMBER), source.value(each, "prob", PROBABILITY)
        outcomes.append(source.make("el", each, value, prob=probability))
    return source.make("empiricalDiscrete", node, outcomes)


def _discrete(source: Source, node: Node, width: int) -> Node:
    outcomes = []
    for each in source.listed(node, "numberOfScenarios", "scenario", "dimension"):
        entries = source.vector(each, NUMBER, "prob")
        if len(entries) != width:
            message = f"dimension is {width}, but this <scenario> has {len(entries)}"
            source.fail(rules.COUNT, each, message, "give one value for each component", len(entries))
        values = [source.make("el", entry.node, entry.value) for entry in entries]
        outcomes.append(source.make("scenario", each, values, prob=source.value(each, "prob", PROBABILITY)))
    return source.make("multivariateDiscrete", node, outcomes)


def _parameter(source: Source, known: list[Matrix | None], node: Node, names: str, *shapes: tuple[int, int]) -> Matrix:
    source.expect(node, names)
    index = source.value(node, source.spelling(node, names), INDEX)
    matrix = source.item(known, index, node, "matrix", "matrices")
    if (matrix.rows, matrix.columns) not in shapes:
        message = (
            f"matrix {index} is {matrix.rows} by {matrix.columns}, "
            f"but this <{source.name(node)}> is {shapes[0][0]} by {shapes[0][1]}"
        )
        source.fail(rules.SHAPE, node, message, "correct the matrix, its index or the dimension", index)
    return matrix


def _normal(source: Source, known: list[Matrix | None], node: Node, width: int) -> Node:
    source.expect(node, "dimension", "mu mean covariance")
    mean = attempt(_parameter, source, known, source.required(node, "mu mean"), "idx matrixIdx", (width, 1), (1, width))
    covariance = _parameter(source, known, source.required(node, "covariance"), "mtxIdx matrixIdx", (width, width))
    if mean is None:
        raise Broken
    source.grow(node, width)
    values = {row + column: entry.value for (row, column), entry in mean.entries.items()}
    means = [source.make("mu", mean.node, values.get(each, 0.0)) for each in range(width)]
    entries = [
        source.make("el", entry.node, row=row, col=column, value=entry.value)
        for (row, column), entry in covariance.entries.items()
    ]
    return source.make("multivariateNormal", node, [*means, source.make("covariance", covariance.node, entries)])


def _law(source: Source, known: list[Matrix | None], holder: Node) -> Law:
    source.expect(holder, "name", _LAWS)
    if len(holder) and not source.all(holder, _LAWS):
        raise Broken
    node = source.required(holder, _LAWS)
    name = source.name(node)
    if name == "bivariateNormal":
        width, made = 2, source.copied(node)
    elif name.startswith("multivariate"):
        width = source.value(node, "dimension", POSITIVE)
        made = _normal(source, known, node, width) if name.endswith("Normal") else _discrete(source, node, width)
    else:
        made = _empirical(source, node) if name == "empiricalDiscrete" else source.copied(node)
        return Law(holder, 1, source.make("univariate", node, [made]))
    return Law(holder, width, source.make("multivariate", node, [made], numberOfRandomVariables=width))


class Library:
    """The matrices and the laws by number, with None for each that is broken."""

    def __init__(self, source: Source, of_matrices: Node | None, of_laws: Node | None) -> None:
        self.source = source
        means = set()
        for each in () if of_laws is None else of_laws.iter(source.prefix + "mu", source.prefix + "mean"):
            with suppress(ValueError):
                means.add(INDEX.parse(each.get("idx", each.get("matrixIdx", ""))))
        self.matrices = matrices(source, of_matrices, means)
        listed = [] if of_laws is None else source.listed(of_laws, "numberOfDist", "dist")
        self.laws = [attempt(_law, source, self.matrices, each) for each in listed]

    def report_unused(self) -> None:
        for number, each in enumerate(self.laws):
            if each and not each.is_used:
                message = f"no <rv> draws from distribution {number}"
                self.source.report(rules.UNUSED, each.node, message, "check each distributionIdx", number)
