"""Translates `implicitTreeData` into `implicitTree`.

Each `rv` of the dialect is an independent draw xi[k] from a distribution, and sets a vector y[k] of stochastic
elements. Without a transformation, y[k] = xi[k]. With a `linearTransformation` by the matrix M it is the ARMA model

    y[k] = M (xi[k], y[i] for each `ar` i, xi[j] for each `ma` j, 1 if addConstant)

in which i and j are earlier `rv`. Standard OSiL has one transformation for all elements y and all draws xi:

    y = baseValue + A xi + B h

where the history parameters h are those elements that some `ar` reads. The translation moves each entry of each M to
its place: a column of xi[k] or of an `ma` into A, a column of an `ar` into B, and the constant column into baseValue.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

from osil_stoch.binding.datatypes import Boolean
from osil_stoch.findings.finding import counted
from osil_stoch.formats.osil_2017 import rules
from osil_stoch.formats.osil_2017.distributions import Library
from osil_stoch.formats.osil_2017.elements import Element, Elements
from osil_stoch.formats.osil_2017.matrices import Matrix
from osil_stoch.formats.osil_2017.source import INDEX, Broken, Source, attempt
from osil_stoch.formats.xml.parsing import Node


@dataclass(eq=False)
class _Output:
    """One entry of y: the value that a stochastic element gets.

    Attributes:
        element: The element, or None if it is broken.
        attributes: What its locations get in standard OSiL: `distrIdx` and `distrVarIdx` if it is a component of a
            draw as it stands, or else a `baseValue` if it has one.
        component_factors: Its row of A, by the position of the component in xi.
        history_factors: Its row of B, by the earlier output.
    """

    element: Element | None
    attributes: dict[str, Any] = field(default_factory=dict)
    component_factors: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    history_factors: dict[_Output, float] = field(default_factory=lambda: defaultdict(float))


@dataclass(frozen=True)
class _Draw:
    """One `rv`: the positions of xi[k] in xi, and the entries of y[k]."""

    components: range
    outputs: list[_Output]


class _Row(NamedTuple):
    """One row of the standard transformation. An element with two locations has two rows."""

    output: _Output
    element: Element
    location: dict[str, Any]


def implicit_tree(source: Source, elements: Elements, library: Library, node: Node) -> Node:
    """Return the standard `implicitTree` for the dialect's `node`."""
    listed = source.listed(
        node,
        ("numberOfRV", "numberOfRandVar"),
        "rv",
        "randVar",
        other_attributes=("ambiguityResolution",),
        other_children=("softConstraints",),
    )
    reader = _DrawReader(source, elements, library)
    for rv in listed:
        reader.read(rv)
    source.expect_option(node, "ambiguityResolution", ("all",), "use the <rowModifiers> of standard OSiL")
    if reader.draws and all(draw is not None and not draw.outputs for draw in reader.draws):
        source.fail(rules.SHAPE, node, "no <rv> has a location", "list the stochastic elements that each one sets")

    make = source.standard.make
    outputs = [output for draw in reader.draws if draw is not None for output in draw.outputs]
    transformations = _transformations(source, node, elements, outputs)
    distributions = reader.distributions
    random_variables = make("randomVariables", node, distributions, numberOfDistributions=len(distributions))
    return make("implicitTree", node, [random_variables, transformations])


class _DrawReader:
    """Reads one `rv` after another.

    Attributes:
        draws: The draws so far, with None for each that is broken.
        distributions: The standard `distr` of each draw that is not broken.
    """

    def __init__(self, source: Source, elements: Elements, library: Library) -> None:
        self.draws: list[_Draw | None] = []
        self.distributions: list[Node] = []
        self._source = source
        self._elements = elements
        self._library = library
        self._component_count = 0
        self._rv_that_sets: dict[Element, int] = {}

    def read(self, rv: Node) -> None:
        """Add the draw of the next `rv`."""
        self.draws.append(attempt(self._draw, rv))

    def _draw(self, rv: Node) -> _Draw:
        source = self._source
        source.expect(rv, ("stageIdx", "distributionIdx"), ("stochasticLocations", "linearTransformation"))
        outputs = self._outputs(rv)
        stage = source.value(rv, "stageIdx", INDEX)
        distribution_index = source.value(rv, "distributionIdx", INDEX)
        distribution = source.look_up(self._library.distributions, distribution_index, rv, "distribution")
        distribution.is_used = True

        draw = _Draw(range(self._component_count, self._component_count + distribution.dimension), outputs)
        transformation = source.optional(rv, "linearTransformation")
        if transformation is not None:
            self._apply_transformation(transformation, draw)
        elif len(rv) > 1:
            raise Broken  # The other child has been reported, and may be a transformation.
        else:
            self._apply_identity(rv, draw)

        self._component_count += distribution.dimension
        content = source.standard.copy(distribution.translation)
        distr = source.standard.make("distr", rv, [content], stage=stage, name=distribution.node.get("name"))
        self.distributions.append(distr)
        return draw

    def _outputs(self, rv: Node) -> list[_Output]:
        """Return an output, as yet without a value, for each stochastic element that `rv` lists."""
        source = self._source
        node = source.required(rv, "stochasticLocations")
        numbers = source.vector(node, INDEX, attributes=("numberOfEl",))
        source.expect_count(node, "numberOfEl", len(numbers))
        outputs = []
        for number in numbers:
            element = self._elements.use(number)
            if element in self._rv_that_sets:
                message = f"stochastic element {number.value} is already set by rv {self._rv_that_sets[element]}"
                source.report(rules.REPEATED, number.node, message, "list each element once", number.value)
                element = None
            elif element is not None:
                self._rv_that_sets[element] = len(self.draws)
            outputs.append(_Output(element))
        return outputs

    def _apply_identity(self, rv: Node, draw: _Draw) -> None:
        """Give each output the component of the draw that has its position."""
        if len(draw.outputs) != len(draw.components):
            message = (
                f"the distribution has {counted(len(draw.components), 'component')} "
                f"for {counted(len(draw.outputs), 'location')}"
            )
            remedy = "list one location for each component, or add a transformation"
            self._source.fail(rules.SHAPE, rv, message, remedy)
        for position, output in enumerate(draw.outputs):
            output.attributes["distrIdx"] = len(self.distributions)
            if position > 0:
                output.attributes["distrVarIdx"] = position

    def _apply_transformation(self, node: Node, draw: _Draw) -> None:
        """Move the entries of the matrix M of a `linearTransformation` into the outputs of `draw`."""
        source = self._source
        source.expect(node, ("idx", "addConstant", "numberOfAR", "numberOfMA"), ("ar", "ma"))
        index = source.value(node, "idx", INDEX)
        has_constant = source.value(node, "addConstant", Boolean(), default=False)

        # What the columns of M multiply: an int is a component of xi, an _Output an earlier value, and None is 1.
        # The blocks are not joined until their size is known to be within the limit.
        blocks: list[range | list[_Output] | list[None]] = [draw.components]
        blocks += [earlier.outputs for earlier in self._earlier_draws(node, "ar")]
        blocks += [earlier.components for earlier in self._earlier_draws(node, "ma")]
        if has_constant:
            blocks.append([None])
        input_count = sum(map(len, blocks))

        matrix = source.look_up(self._library.matrices, index, node, "matrix", "matrices")
        self._check_shape(node, index, matrix, (len(draw.outputs), input_count), has_constant)
        source.standard.reserve(node, input_count + len(matrix.entries))
        inputs = [column_input for block in blocks for column_input in block]

        for (row, column), entry in matrix.entries.items():
            output = draw.outputs[row]
            column_input = inputs[column]
            if column_input is None:
                output.attributes["baseValue"] = entry.value
            elif isinstance(column_input, int):
                output.component_factors[column_input] += entry.value
            elif column_input.element is not None:
                output.history_factors[column_input] += entry.value

    def _earlier_draws(self, transformation: Node, tag: str) -> list[_Draw]:
        """Return the draws that the `ar` or the `ma` children of a transformation refer to."""
        source = self._source
        references = source.all(transformation, tag)
        source.expect_count(transformation, f"numberOf{tag.upper()}", len(references), default=0)
        for reference in references:
            source.expect(reference, ("idx",))
        return [
            source.look_up(self.draws, source.value(reference, "idx", INDEX), reference, "earlier rv")
            for reference in references
        ]

    def _check_shape(self, node: Node, index: int, matrix: Matrix, shape: tuple[int, int], has_constant: bool) -> None:
        output_count, input_count = shape
        if matrix.rows != output_count:
            message = f"matrix {index} has {counted(matrix.rows, 'row')} for {counted(output_count, 'location')}"
            self._source.fail(rules.SHAPE, node, message, "give it one row for each location", matrix.rows)
        if matrix.columns != input_count:
            message = f"matrix {index} has {counted(matrix.columns, 'column')} for {counted(input_count, 'input')}"
            if matrix.columns == input_count + 1 and not has_constant:
                remedy = 'if its last column is a constant, add addConstant="true"'
            else:
                remedy = (
                    "give it a column for each component of the draw, of each ar and of each ma, and for addConstant"
                )
            self._source.fail(rules.SHAPE, node, message, remedy, matrix.columns)


def _transformations(source: Source, node: Node, elements: Elements, outputs: list[_Output]) -> Node:
    """Return the `stochasticTransformations`: the locations of y and, unless each is a component, A and B."""
    rows: list[_Row] = []
    for output in outputs:
        if output.element is not None:
            rows += [_Row(output, output.element, location) for location in output.element.locations]
    if not rows:
        raise Broken

    make = source.standard.make
    locations = [make(row.element.tag, row.element.node, **row.location, **row.output.attributes) for row in rows]
    children = [make("stochasticElements", elements.node, locations, numberOfElements=len(locations))]
    if any("distrIdx" not in output.attributes for output in outputs):
        terms = [_matrix_by_rows(source, node, [row.output.component_factors for row in rows])]
        if any(row.output.history_factors for row in rows):
            terms.append(_autoregressive_terms(source, node, rows))
        children.append(make("linearTransformation", node, terms))
    return make("stochasticTransformations", node, children)


def _autoregressive_terms(source: Source, node: Node, rows: list[_Row]) -> Node:
    """Return the history parameters h, in the order in which they are first read, and the matrix B."""
    column_of_output: dict[_Output, int] = {}
    factors_by_row = []
    for row in rows:
        factors = {}
        for earlier, factor in row.output.history_factors.items():
            column = column_of_output.setdefault(earlier, len(column_of_output))
            factors[column] = factor
        factors_by_row.append(factors)

    make = source.standard.make
    parameters = []
    for earlier in column_of_output:
        element = earlier.element
        assert element is not None
        # All locations of an element have the same value, so any of them can be read.
        location = make(element.tag, element.node, **element.locations[0])
        parameters.append(make("el", element.node, [location]))
    history = make("historyParameters", node, parameters, numberOfParameters=len(parameters))
    return make("autoregressiveTerms", node, [history, _matrix_by_rows(source, node, factors_by_row)])


def _matrix_by_rows(source: Source, node: Node, rows: list[dict[int, float]]) -> Node:
    """Return a `matrixCoefficients` in compressed sparse row form. Each of `rows` has its values by column."""
    make = source.standard.make
    vectors: dict[str, list[float]] = {
        "start": list(accumulate(map(len, rows), initial=0)),
        "colIdx": [column for row in rows for column in row],
        "value": [value for row in rows for value in row.values()],
    }
    children = []
    for tag, numbers in vectors.items():
        entries = [make("el", node, number) for number in numbers]
        children.append(make(tag, node, entries))
    return make("matrixCoefficients", node, children, numberOfValues=len(vectors["value"]))
