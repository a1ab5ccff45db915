"""Rules on implicit trees, which give distributions and a transformation in place of nodes.

The *components* are the entries of all distributions, in order. The *stochastic elements* are the locations that are
random, and the `param` elements, which are states that carry a value from stage to stage. The transformation computes
each element from components and from other elements.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.checks import distributions
from osil_stoch.checks.changes import LISTED_TWICE, change_fault
from osil_stoch.checks.context import CheckContext
from osil_stoch.checks.declaration import rule
from osil_stoch.checks.events import ANTICIPATION, EventChecks
from osil_stoch.checks.expressions import with_called_functions
from osil_stoch.checks.graphs import cycles, describe_cycle
from osil_stoch.checks.matrices import Matrix, matrix_faults
from osil_stoch.checks.parts import Extent
from osil_stoch.checks.stages import written_staging
from osil_stoch.findings.finding import counted
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import distinct
from osil_stoch.model.changes import ChangeTable, gather_elements
from osil_stoch.model.distributions.base import Distribution, Independent
from osil_stoch.model.distributions.catalog import distribution_of, element_of
from osil_stoch.model.expressions.formulas import Compiler
from osil_stoch.model.locations import canonical, describe
from osil_stoch.model.process import Process, build_process, history_of, is_identity, states_of, widths_of
from osil_stoch.model.stages import Staging
from osil_stoch.trees.implicit import ImplicitRepresentation
from osil_stoch.trees.representation import TreeRepresentation


class ImplicitTreeChecks(EventChecks):
    """The checks of an `implicitTree`.

    Attributes:
        tree: The `implicitTree` element.
        transformations: Its `stochasticTransformations`.
        elements: The stochastic elements.
        table: The valid locations, each owned by its stochastic element. `faults` sets it.
    """

    table: ChangeTable

    def __init__(self, context: CheckContext, tree: schema.ImplicitTree) -> None:
        super().__init__(context)
        self.tree = tree
        self.transformations = tree.stochastic_transformations
        self.elements: list[Any] = self.transformations.stochastic_elements.elements
        self._compiler = Compiler(context.data.user_functions)
        self._distributions: list[Distribution] = []
        self._process: Process | None = None

    def _extent(self, noun: str, count: int, *holders: Any) -> Extent:
        """Return an extent of `count`, which is in doubt if any of the elements that give it has an error."""
        return Extent.exact(noun, count, owner="tree") if self.context.are_valid_themselves(*holders) else Extent(noun)

    def element_extent(self) -> Extent:
        """Return the number of stochastic elements, as far as the errors so far leave it certain."""
        return self._extent("stochastic element", len(self.elements), self.transformations.stochastic_elements)

    def component_extent(self) -> Extent:
        """Return the number of components, as far as the errors so far leave it certain."""
        variables = self.tree.random_variables
        vectors = [distr.multivariate for distr in variables.distr if distr.multivariate]
        return self._extent("random component", int(widths_of(self.tree).sum()), variables, *variables.distr, *vectors)

    def faults(self) -> Iterator[Fault]:
        for number, distr in enumerate(self.tree.random_variables.distr):
            yield from self._distribution_faults(distr)
            yield from self._stage_faults(number, distr)
        yield from repeated_states(self)
        yield from references(self)
        yield from surplus_elements(self)
        yield from surplus_components(self)
        yield from self._matrix_faults()

        main = self.context.main
        history = gather_elements(history_of(self.transformations), main.number_ids)
        history = yield from self.existing_changes(main, history)
        existing = yield from self.existing_changes(main, gather_elements(self.elements, main.number_ids))
        self.table = yield from self.consistent_changes(written_staging(self.context), existing, is_one_list=True)

        if main.core is None or not self._can_compile(self.tree, self.context.data.nonlinear_expressions):
            return
        history = history.relocated(canonical(main.core, history.where))
        self._process = build_process(self.tree, main.core, self._compiler, self.table, history)
        yield from cyclic_elements(self, self._process)
        yield from nonanticipativity(self, self._process)

    def _can_compile(self, *elements: Any) -> bool:
        """Return whether `elements` are valid, and so are the user functions that their expressions may call."""
        data = self.context.data
        return self.context.is_valid(*elements, data.user_functions) and self.context.is_valid_itself(data)

    def _distribution_faults(self, distr: schema.Distribution) -> Iterator[Fault]:
        """Yield the faults of one distribution, and keep it for the representation if it can be compiled."""
        for check in distributions.CHECKS:
            if self.context.is_valid(distr):
                yield from check(distr)
        if self._can_compile(distr):
            family = element_of(distr)
            distribution = distribution_of(family, self._compiler, self.context.scales_probabilities)
            self._distributions.append(distribution)
            yield from distributions.defining_expressions(family, distribution)

    def _stage_faults(self, number: int, distr: schema.Distribution) -> Iterator[Fault]:
        what = f"distribution {number} is observed in"
        if self.stage_count and distr.stage >= self.stage_count:
            yield self.missing_stage_fault(distr, what, distr.stage)
        elif distr.stage == 0 and self.decides_after_event:
            yield self.early_event_fault(distr, what)

    def _matrix_faults(self) -> Iterator[Fault]:
        """Yield the faults of the two matrices of a linear transformation, which have a row for each element."""
        linear = self.transformations.linear_transformation
        if linear is None:
            return
        rows = self.element_extent()
        yield from matrix_faults(Matrix(self.context, linear.matrix_coefficients, rows, self.component_extent()))
        autoregressive = linear.autoregressive_terms
        if autoregressive is not None:
            parameters = autoregressive.history_parameters
            columns = self._extent("history parameter", len(parameters.el), parameters)
            yield from matrix_faults(Matrix(self.context, autoregressive.matrix_coefficients, rows, columns))

    def representation(self, staging: Staging) -> TreeRepresentation:
        assert self._process is not None
        distributions_by_stage: list[list[Distribution]] = [[] for _ in range(staging.count)]
        for distr, distribution in zip(self.tree.random_variables.distr, self._distributions, strict=True):
            distributions_by_stage[distr.stage].append(distribution)
        joint_distributions: list[Distribution] = [Independent(parts) for parts in distributions_by_stage]

        # No location is listed twice, so `positions` is a permutation. Its inverse gives each location's element.
        locations, positions = distinct(self.table.where)
        element_of_location = self.table.owner[np.argsort(positions)]
        return ImplicitRepresentation(
            staging, locations, self.tree, self._process, joint_distributions, element_of_location
        )


def repeated_states(events: ImplicitTreeChecks) -> Iterator[Fault]:
    """Yield a fault for each `param` with the `idx` of an earlier one."""
    seen = set()
    for element in events.elements:
        if isinstance(element, schema.StochasticParameter) and events.context.is_valid_itself(element):
            if element.idx in seen:
                message = f"param {element.idx} is listed twice"
                yield LISTED_TWICE(element, message, "give each <param> its own idx", value=element.idx)
            seen.add(element.idx)


@rule(
    "S410",
    "An index in a transformation is out of range",
    """`distrIdx` numbers the distributions, and `distrVarIdx` the components of one distribution. The `idx` of a
    `randomVariable` numbers the components of all distributions together, and that of a `nonlinearTransformation` the
    stochastic elements. Each counts from 0. A `parameter` has the `idx` of the `param` that it reads.""",
    wrong='distrIdx="7"',
    right='distrIdx="1"',
)
def references(events: ImplicitTreeChecks) -> Iterator[Fault]:
    components = events.component_extent()
    if components.count is not None:
        yield from _missing_distributions(events)

    # A history parameter with a value of its own reads no state.
    state_readers: list[Any] = [
        parameter
        for parameter in history_of(events.transformations)
        if isinstance(parameter, schema.PastParameter) and parameter.value is None
    ]
    main = events.context.main
    for holder, elements in main.expressions:
        if not isinstance(holder, schema.NonlinearTransformation):
            continue
        yield from _index_faults(events.element_extent(), holder, "idx", holder.idx)
        for leaf, _ in with_called_functions(main, elements):
            if isinstance(leaf, schema.ParameterReference):
                state_readers.append(leaf)
            elif isinstance(leaf, schema.RandomVariableReference):
                yield from _index_faults(components, leaf, "idx", leaf.idx)
    yield from _missing_states(events, state_readers)


def _index_faults(extent: Extent, at: Any, attribute: str, index: int) -> Iterator[Fault]:
    if extent.at_most is not None and index >= extent.at_most:
        message, remedy = extent.describe_missing(index)
        yield Fault(at, message, remedy, step="@" + attribute, value=index)


def _missing_distributions(events: ImplicitTreeChecks) -> Iterator[Fault]:
    """Yield a fault for each element whose `distrIdx` and `distrVarIdx` name no component."""
    dimensions = widths_of(events.tree).tolist()
    all_distributions = Extent.exact("distribution", len(dimensions), owner="tree")
    for element in events.elements:
        if element.distr_idx is None:
            if element.distr_var_idx:
                message = "there is a distrVarIdx but no distrIdx"
                yield Fault(element, message, "add the distrIdx", step="@distrVarIdx", value=element.distr_var_idx)
        elif element.distr_idx >= len(dimensions):
            yield from _index_faults(all_distributions, element, "distrIdx", element.distr_idx)
        else:
            components = Extent.exact("component", dimensions[element.distr_idx], owner="distribution")
            yield from _index_faults(components, element, "distrVarIdx", element.distr_var_idx)


def _missing_states(events: ImplicitTreeChecks, readers: list[Any]) -> Iterator[Fault]:
    """Yield a fault for each of `readers` whose `idx` is that of no `param`."""
    if not events.context.is_valid(events.transformations.stochastic_elements):
        return
    states = states_of(events.elements)
    for reader in readers:
        if reader.idx not in states:
            remedy = f'add <param idx="{reader.idx}"/> to the stochastic elements'
            yield Fault(reader, f"there is no param {reader.idx}", remedy, step="@idx", value=reader.idx)


def _identity_sizes(events: ImplicitTreeChecks) -> tuple[int, int] | None:
    """Return the numbers of elements and of components, if element k takes component k and neither is in doubt."""
    transformations = events.transformations
    element_count = events.element_extent().count
    component_count = events.component_extent().count
    if element_count is None or component_count is None or not events.context.is_valid_itself(transformations):
        return None
    if not events.context.is_valid(transformations.stochastic_elements) or not is_identity(transformations):
        return None
    return element_count, component_count


@rule(
    "S411",
    "There are more stochastic elements than random components",
    """With no transformation and no `distrIdx` at all, stochastic element k takes component k of the distributions,
    which must exist.""",
    wrong='<stochasticElements numberOfElements="2"><con idx="0" type="ub"/>',
    right='<stochasticElements numberOfElements="1">',
)
def surplus_elements(events: ImplicitTreeChecks) -> Iterator[Fault]:
    sizes = _identity_sizes(events)
    if sizes is None:
        return
    elements, components = sizes
    if elements > components:
        message = f"{counted(elements, 'element')} take their values from {counted(components, 'random component')}"
        remedy = "add distributions, distrIdx or a transformation"
        yield Fault(events.transformations.stochastic_elements, message, remedy, value=elements)


@rule(
    "S412",
    "There are more random components than stochastic elements",
    """With no transformation and no `distrIdx` at all, stochastic element k takes component k of the distributions. The
    components left over make the tree larger and change nothing, so an element may be missing.""",
    wrong=(
        '<randomVariables numberOfDistributions="2"><distr stage="1">'
        '<univariate><bernoulli p="0.5"/></univariate></distr>'
    ),
    right='<randomVariables numberOfDistributions="1">',
    severity="warning",
)
def surplus_components(events: ImplicitTreeChecks) -> Iterator[Fault]:
    sizes = _identity_sizes(events)
    if sizes is None:
        return
    elements, components = sizes
    if elements < components:
        message = f"there are {components} random components, but only {counted(elements, 'element')} to take them"
        remedy = "add the missing elements, or remove distributions"
        yield Fault(events.transformations.stochastic_elements, message, remedy, value=elements)


@rule(
    "S413",
    "Stochastic elements depend on each other in a cycle",
    """An element can read others, through history parameters and `parameter`, and is computed after them. So none may
    depend on itself. To carry a state through the stages, give each stage a `param` of its own, which reads that of the
    stage before.""",
    wrong='<parameter idx="1" coef="0.5"/>',
    right='<parameter idx="0" coef="0.5"/>',
)
def cyclic_elements(events: ImplicitTreeChecks, process: Process) -> Iterator[Fault]:
    for cycle in cycles(process.dependence):
        message = f"stochastic elements depend on each other in a cycle: {describe_cycle(cycle)}"
        yield Fault(events.elements[cycle[0]], message, "let each read only elements of earlier stages", value=cycle[0])


def nonanticipativity(events: ImplicitTreeChecks, process: Process) -> Iterator[Fault]:
    """Yield the faults of locations that depend on a distribution which is observed after their own stage."""
    staging = events.staging
    if staging is None or not events.context.is_valid(events.tree):
        return  # After a cycle, the stage in which an element is known is not defined.
    table = events.table
    location_stages = staging.stages_of(table.where)
    known_stages = process.known_stage[table.owner]
    late = np.flatnonzero((known_stages > location_stages) & ~staging.in_objective(table.where))

    # One distribution in the wrong stage makes all its elements late, so each pair of stages gets one finding.
    stage_pairs = np.stack([location_stages[late], known_stages[late]])
    _, firsts, counts = np.unique(stage_pairs, axis=1, return_index=True, return_counts=True)
    for position, count in sorted(zip(late[firsts].tolist(), counts.tolist(), strict=True)):
        stage = location_stages[position]
        known_stage = known_stages[position]
        what = describe(staging.core, table.where[position])
        message = f"{what} is in stage {stage}, but is known only in stage {known_stage}"
        if count > 1:
            verb = "is" if count == 2 else "are"
            message += f" (as {verb} {counted(count - 1, 'other number')})"
        remedy = f"observe what it depends on in stage {stage}, or move it to stage {known_stage}"
        yield change_fault(ANTICIPATION, table, position, message, remedy, known_stage)
