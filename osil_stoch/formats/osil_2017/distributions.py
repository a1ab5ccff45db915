"""Translates the dialect's `distributions` into the `univariate` and `multivariate` elements of standard OSiL.

The dialect declares each distribution once, and any number of `rv` draw from it by number. A multivariate normal
distribution in turn refers by number to the matrices that are its mean and its covariance.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import osil_schema as schema
from osil_stoch.binding.layout import layout_of
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.matrices import Matrix, read_matrices
from osil_stoch.formats.osil_2017.source import INDEX, NUMBER, POSITIVE, PROBABILITY, Broken, Source, attempt
from osil_stoch.formats.xml.parsing import Node

_FAMILIES = (
    "empiricalDiscrete",
    "multivariateDiscrete",
    "multivariateNormal",
    "bivariateNormal",
    *(tag for tag in layout_of(schema.Univariate).child_by_tag if tag != "empiricalDiscrete"),
)


@dataclass(eq=False)
class Distribution:
    """One distribution of the dialect.

    Attributes:
        node: Its `dist` element.
        dimension: The number of its components.
        translation: The `univariate` or `multivariate` element, of which each draw gets a copy.
        is_used: Whether an `rv` draws from it.
    """

    node: Node
    dimension: int
    translation: Node
    is_used: bool = False


class Library:
    """The file's matrices and distributions by number, with None for each that is broken."""

    def __init__(self, source: Source, matrices_node: Node | None, distributions_node: Node | None) -> None:
        self._source = source
        self.matrices = read_matrices(source, matrices_node, _matrices_used_as_means(source, distributions_node))
        self.distributions: list[Distribution | None] = []
        if distributions_node is not None:
            for dist in source.listed(distributions_node, ("numberOfDist",), "dist"):
                self.distributions.append(attempt(_distribution, source, self.matrices, dist))

    def report_unused(self) -> None:
        """Warn of each distribution from which no `rv` draws."""
        for number, distribution in enumerate(self.distributions):
            if distribution is not None and not distribution.is_used:
                message = f"no <rv> draws from distribution {number}"
                self._source.report(rules.UNUSED, distribution.node, message, "check each distributionIdx", number)


def _matrices_used_as_means(source: Source, distributions_node: Node | None) -> set[int]:
    if distributions_node is None:
        return set()
    numbers = set()
    for mean in distributions_node.iter(source.prefix + "mu", source.prefix + "mean"):
        with suppress(ValueError):  # A wrong index is reported when its distribution is read.
            numbers.add(INDEX.parse(mean.get("idx", mean.get("matrixIdx", ""))))
    return numbers


def _distribution(source: Source, matrices: list[Matrix | None], dist: Node) -> Distribution:
    source.expect(dist, ("name",), _FAMILIES)
    node = source.only_child(dist, *_FAMILIES)
    family = source.name(node)
    standard = source.standard

    if family == "bivariateNormal":
        dimension = 2
        translated = standard.copy(node)
    elif family == "multivariateNormal":
        dimension = source.value(node, "dimension", POSITIVE)
        translated = _multivariate_normal(source, matrices, node, dimension)
    elif family == "multivariateDiscrete":
        dimension = source.value(node, "dimension", POSITIVE)
        translated = _multivariate_discrete(source, node, dimension)
    else:
        translated = _empirical_discrete(source, node) if family == "empiricalDiscrete" else standard.copy(node)
        return Distribution(dist, 1, standard.make("univariate", node, [translated]))
    multivariate = standard.make("multivariate", node, [translated], numberOfRandomVariables=dimension)
    return Distribution(dist, dimension, multivariate)


def _empirical_discrete(source: Source, node: Node) -> Node:
    outcomes = []
    for el in source.listed(node, ("numberOfEl",), "el"):
        source.expect(el, ("value", "prob"))
        value = source.value(el, "value", NUMBER)
        probability = source.value(el, "prob", PROBABILITY)
        outcomes.append(source.standard.make("el", el, value, prob=probability))
    return source.standard.make("empiricalDiscrete", node, outcomes)


def _multivariate_discrete(source: Source, node: Node, dimension: int) -> Node:
    make = source.standard.make
    outcomes = []
    for scenario in source.listed(node, ("numberOfScenarios",), "scenario", other_attributes=("dimension",)):
        entries = source.vector(scenario, NUMBER, attributes=("prob",))
        if len(entries) != dimension:
            message = f"dimension is {dimension}, but this <scenario> has {len(entries)}"
            source.fail(rules.COUNT, scenario, message, "give one value for each component", len(entries))
        components = [make("el", entry.node, entry.value) for entry in entries]
        probability = source.value(scenario, "prob", PROBABILITY)
        outcomes.append(make("scenario", scenario, components, prob=probability))
    return make("multivariateDiscrete", node, outcomes)


def _multivariate_normal(source: Source, matrices: list[Matrix | None], node: Node, dimension: int) -> Node:
    """Return the standard element, in which the mean and the covariance are written out."""
    source.expect(node, ("dimension",), ("mu", "mean", "covariance"))
    mean_node = source.required(node, "mu", "mean")
    # A broken mean must not hide a fault of the covariance.
    mean = attempt(_parameter, source, matrices, mean_node, ("idx", "matrixIdx"), [(dimension, 1), (1, dimension)])
    covariance_node = source.required(node, "covariance")
    covariance = _parameter(source, matrices, covariance_node, ("mtxIdx", "matrixIdx"), [(dimension, dimension)])
    if mean is None:
        raise Broken

    make = source.standard.make
    source.standard.reserve(node, dimension)
    # The mean is a row or a column, so one of the two indices is 0 and their sum is the component.
    mean_of_component = {row + column: entry.value for (row, column), entry in mean.entries.items()}
    means = [make("mu", mean.node, mean_of_component.get(component, 0.0)) for component in range(dimension)]
    covariances = [
        make("el", entry.node, row=row, col=column, value=entry.value)
        for (row, column), entry in covariance.entries.items()
    ]
    return make("multivariateNormal", node, [*means, make("covariance", covariance.node, covariances)])


def _parameter(
    source: Source,
    matrices: list[Matrix | None],
    node: Node,
    index_spellings: tuple[str, ...],
    shapes: list[tuple[int, int]],
) -> Matrix:
    """Return the matrix that a mean or a covariance refers to, which must have one of `shapes`."""
    source.expect(node, index_spellings)
    index = source.value(node, source.spelling(node, index_spellings), INDEX)
    matrix = source.look_up(matrices, index, node, "matrix", "matrices")
    if (matrix.rows, matrix.columns) not in shapes:
        rows, columns = shapes[0]
        message = (
            f"matrix {index} is {matrix.rows} by {matrix.columns}, "
            f"but this <{source.name(node)}> must be {rows} by {columns}"
        )
        source.fail(rules.SHAPE, node, message, "correct the matrix, its index or the dimension", index)
    return matrix
