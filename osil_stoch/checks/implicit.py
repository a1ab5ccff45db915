"""Rules on implicit trees."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.checks import distributions
from osil_stoch.checks.changes import LISTED_TWICE, located
from osil_stoch.checks.context import Extent, Subject, rule
from osil_stoch.checks.events import ANTICIPATION, Events
from osil_stoch.checks.expressions import reached
from osil_stoch.checks.graphs import circles, spelt_circle
from osil_stoch.checks.matrices import Matrix, matrix_faults
from osil_stoch.checks.stages import written_staging
from osil_stoch.findings.finding import counted
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import distinct
from osil_stoch.model.changes import gather_elements
from osil_stoch.model.distributions.base import Distribution, Independent
from osil_stoch.model.distributions.catalog import distribution_of, element_of
from osil_stoch.model.expressions.formulas import Compiler
from osil_stoch.model.locations import canonical, describe
from osil_stoch.model.process import Process, build_process, history_of, is_identity, states_of, widths_of
from osil_stoch.model.stages import Staging
from osil_stoch.trees.implicit import ImplicitRepresentation
from osil_stoch.trees.representation import TreeRepresentation


class ImplicitEvents(Events):
    def __init__(self, subject: Subject, tree: schema.ImplicitTree) -> None:
        super().__init__(subject)
        self.tree, self.given = tree, tree.stochastic_transformations
        self.listed: list[Any] = self.given.stochastic_elements.elements
        self.compiler = Compiler(subject.data.user_functions)
        self.laws: list[Distribution] = []
        self.process: Process | None = None

    def _extent(self, noun: str, count: int, *holders: Any) -> Extent:
        return Extent(noun, count, count, "tree") if all(map(self.subject.clean, holders)) else Extent(noun)

    @property
    def elements(self) -> Extent:
        return self._extent("stochastic element", len(self.listed), self.given.stochastic_elements)

    @property
    def components(self) -> Extent:
        variables = self.tree.random_variables
        holders = [variables, *variables.distr, *(each.multivariate for each in variables.distr if each.multivariate)]
        return self._extent("random component", int(widths_of(self.tree).sum()), *holders)

    def _distribution_faults(self, number: int, distribution: schema.Distribution) -> Iterator[Fault]:
        subject = self.subject
        for check in distributions.CHECKS:
            if subject.sound(distribution):
                yield from check(distribution)
        if subject.sound(distribution, subject.data.user_functions) and subject.clean(subject.data):
            self.laws.append(distribution_of(element_of(distribution), self.compiler, subject.scales))
            yield from distributions.densities((element_of(distribution), self.laws[-1]))
        if distribution.stage >= (self.stage_count or np.inf):
            yield self.stage_fault(distribution, f"distribution {number} is observed in", distribution.stage)
        elif distribution.stage == 0 and self.decides_after:
            yield self.early_fault(distribution, f"distribution {number} is observed in")

    def _matrix_faults(self) -> Iterator[Fault]:
        if linear := self.given.linear_transformation:
            yield from matrix_faults(Matrix(self.subject, linear.matrix_coefficients, self.elements, self.components))
        if linear and (terms := linear.autoregressive_terms):
            history = self._extent("history parameter", len(terms.history_parameters.el), terms.history_parameters)
            yield from matrix_faults(Matrix(self.subject, terms.matrix_coefficients, self.elements, history))

    def faults(self) -> Iterator[Fault]:
        subject, main = self.subject, self.subject.main
        for number, distribution in enumerate(self.tree.random_variables.distr):
            yield from self._distribution_faults(number, distribution)
        for check in (repeated_states, references, identity_width, unused_components):
            yield from check(self)
        yield from self._matrix_faults()
        ids = main.core.number_ids if main.core else ()
        past = yield from self.existing(main, gather_elements(history_of(self.given), ids))
        self.table = yield from self.existing(main, gather_elements(self.listed, ids))
        self.table = yield from self.settled(written_staging(subject), self.table, one_list=True)
        is_sound = subject.sound(self.tree, subject.data.user_functions) and subject.clean(subject.data)
        if is_sound and main.core is not None and subject.sound(subject.data.nonlinear_expressions):
            past = past.relocated(canonical(main.core, past.where))
            self.process = build_process(self.tree, main.core, self.compiler, self.table, past)
            yield from circular_elements(self)
            yield from late_elements(self)

    def form(self, staging: Staging) -> TreeRepresentation:
        assert self.process is not None
        by_stage: list[list[Distribution]] = [[] for _ in range(staging.count)]
        for distribution, law in zip(self.tree.random_variables.distr, self.laws, strict=True):
            by_stage[distribution.stage].append(law)
        locations, position = distinct(self.table.where)
        setter = self.table.owner[np.argsort(position)]
        return ImplicitRepresentation(
            staging, locations, self.tree, self.process, list(map(Independent, by_stage)), setter
        )


def repeated_states(events: ImplicitEvents) -> Iterator[Fault]:
    seen = set()
    for each in events.listed:
        if isinstance(each, schema.StochasticParameter) and events.subject.clean(each):
            if each.idx in seen:
                yield LISTED_TWICE(
                    each, f"param {each.idx} is listed twice", "give each state its own idx", value=each.idx
                )
            seen.add(each.idx)


def _beyond(extent: Extent, at: Any, attribute: str, index: int) -> Iterator[Fault]:
    if extent.most is not None and index >= extent.most:
        yield Fault(at, *extent.lacks(index), "@" + attribute, index)


@rule("S410", "A transformation refers to nothing", wrong='distrIdx="7"', right='distrIdx="1"')
def references(events: ImplicitEvents) -> Iterator[Fault]:
    """`distrIdx` counts distributions, `distrVarIdx` the components of one, `randomVariable` those of all, and
    `nonlinearTransformation` the stochastic elements, each from 0. `parameter` names the `idx` of a `param`."""
    subject, widths, components = events.subject, widths_of(events.tree), events.components
    for each in events.listed if components.count is not None else ():
        if each.distr_idx is None and each.distr_var_idx:
            yield Fault(
                each, "there is a distrVarIdx but no distrIdx", "add the distrIdx", "@distrVarIdx", each.distr_var_idx
            )
        elif each.distr_idx is not None:
            yield from _beyond(
                Extent("distribution", len(widths), len(widths), "tree"), each, "distrIdx", each.distr_idx
            )
            for width in widths[each.distr_idx : each.distr_idx + 1].tolist():
                yield from _beyond(
                    Extent("component", width, width, "distribution"), each, "distrVarIdx", each.distr_var_idx
                )
    readers = [
        each for each in history_of(events.given) if isinstance(each, schema.PastParameter) and each.value is None
    ]
    for holder, elements in subject.main.expressions:
        if isinstance(holder, schema.NonlinearTransformation):
            yield from _beyond(events.elements, holder, "idx", holder.idx)
            for each, _ in reached(subject.main, elements):
                readers += [each] * isinstance(each, schema.ParameterReference)
                if isinstance(each, schema.RandomVariableReference):
                    yield from _beyond(components, each, "idx", each.idx)
    states = states_of(events.listed)
    for each in readers if subject.sound(events.given.stochastic_elements) else ():
        if each.idx not in states:
            yield Fault(
                each,
                f"there is no param {each.idx}",
                f'add <param idx="{each.idx}"/> to the stochastic elements',
                "@idx",
                each.idx,
            )


def _identity_sizes(events: ImplicitEvents) -> tuple[int, int]:
    """The numbers of elements and of components, if they are to be equal and neither is in doubt."""
    elements, components = events.elements.count, events.components.count
    applies = (
        events.subject.clean(events.given)
        and events.subject.sound(events.given.stochastic_elements)
        and is_identity(events.given)
    )
    return (elements, components) if applies and elements is not None and components is not None else (0, 0)


@rule(
    "S411",
    "There are more elements than random components",
    wrong='<stochasticElements numberOfElements="2"><con idx="0" type="ub"/>',
    right='<stochasticElements numberOfElements="1">',
)
def identity_width(events: ImplicitEvents) -> Iterator[Fault]:
    """With no transformation and no `distrIdx` at all, element k takes component k, which must exist."""
    elements, components = _identity_sizes(events)
    if elements > components:
        message = f"{counted(elements, 'element')} take their values from {counted(components, 'random component')}"
        yield Fault(
            events.given.stochastic_elements, message, "add distributions, distrIdx or a transformation", value=elements
        )


@rule(
    "S412",
    "There are more random components than elements",
    wrong=(
        '<randomVariables numberOfDistributions="2"><distr stage="1">'
        '<univariate><bernoulli p="0.5"/></univariate></distr>'
    ),
    right='<randomVariables numberOfDistributions="1">',
    severity="warning",
)
def unused_components(events: ImplicitEvents) -> Iterator[Fault]:
    """With no transformation and no `distrIdx` at all, element k takes component k. The components left over make the
    tree larger and change nothing, so an element may be missing."""
    elements, components = _identity_sizes(events)
    if elements < components:
        message = f"there are {components} random components, but only {counted(elements, 'element')} to take them"
        yield Fault(
            events.given.stochastic_elements,
            message,
            "add the missing elements, or remove distributions",
            value=elements,
        )


@rule(
    "S413",
    "Elements depend on each other in a circle",
    wrong='<parameter idx="1" coef="0.5"/>',
    right='<parameter idx="0" coef="0.5"/>',
)
def circular_elements(events: ImplicitEvents) -> Iterator[Fault]:
    """Elements are worked out in order of dependence, through history parameters and `parameter` leaves. Each stage's
    state is an element of its own, which reads that of the stage before."""
    for circle in circles(events.process.dependence if events.process else {}):
        message = f"stochastic elements depend on each other in a circle: {spelt_circle(circle)}"
        yield Fault(events.listed[circle[0]], message, "let each read only elements of earlier stages", value=circle[0])


def late_elements(events: ImplicitEvents) -> Iterator[Fault]:
    staging, table, process = events.staging, events.table, events.process
    if staging is None or process is None or not events.subject.sound(events.tree):
        return
    stage, known = staging.stages_of(table.where), process.known_stage[table.owner]
    late = np.flatnonzero((known > stage) & ~staging.in_objective(table.where))
    # One distribution in the wrong stage makes all its elements late.
    for position in np.sort(
        late[np.unique(np.stack([stage[late], known[late]]), axis=1, return_index=True)[1]]
    ).tolist():
        others = int(np.count_nonzero((stage[late] == stage[position]) & (known[late] == known[position]))) - 1
        message = (
            f"{describe(staging.core, table.where[position])} is in stage "
            f"{stage[position]}, but is known only in stage {known[position]}"
        )
        message += f" (as {'is' if others == 1 else 'are'} {counted(others, 'other number')})" if others else ""
        remedy = f"observe what it depends on in stage {stage[position]}, or move it to stage {known[position]}"
        yield located(ANTICIPATION, table, position, message, remedy, known[position])
