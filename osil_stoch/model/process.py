"""The stochastic process of an implicit tree: how its stochastic elements follow from its random variables.

The distributions are independent. Their components, in document order, make the vector xi, and each is revealed in its
distribution's stage. A stochastic element y[k] takes the place of a number in the core or, if it is a `param`, is a
state that only other elements read. The file defines

    y[k] = baseValue[k] + xi[tied[k]] + (M xi)[k] + (A h)[k] + g[k](xi, y)

where `distrIdx` ties an element to a component, M is the linear transformation, A has the autoregressive terms, and g
is the sum of the nonlinear transformations. Each part is optional. If all are missing, y[k] = baseValue[k] + xi[k].
A history parameter h[j] is another element on the same path, or else a fixed number.

That covers the usual time series, with one element for each stage:

    ARMA     d[t] = c + a d[t-1] + e[t] + b e[t-1]      M has 1 and b; A has a, on the history parameter d[t-1]
    GARCH    d[t] = c + sqrt(v[t]) z[t]                 both are nonlinear transformations, and each
             v[t] = w + a v[t-1] z[t-1]^2 + b v[t-1]    variance v[t] is a `param`

Here the fixed history goes into the constant, and all that is linear into one sparse matrix L on the state s = (xi, y):

    y = constant + L s + g(s)

The checks refuse a cycle among the elements. So this system is triangular, and substitution in topological order solves
it exactly. An element is known in the latest stage of any component that it depends on, or in stage 0 if there is none.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

import osil_schema as schema
from osil_stoch.model.arrays import Flags, Floats, Ints, find, joined, offsets
from osil_stoch.model.changes import ChangeTable
from osil_stoch.model.core import Core
from osil_stoch.model.expressions.evaluation import evaluate
from osil_stoch.model.expressions.formulas import Compiler, Formula, indices
from osil_stoch.model.locations import core_values
from osil_stoch.model.vectors import triplets

_FIXED = -1
"""In place of the element that a history parameter reads, if it is a fixed number."""


def widths_of(tree: schema.ImplicitTree) -> Ints:
    """Return how many components each distribution has."""
    widths = [
        distribution.multivariate.number_of_random_variables if distribution.multivariate else 1
        for distribution in tree.random_variables.distr
    ]
    return np.array(widths, np.int64)


def is_identity(transformations: schema.StochasticTransformations) -> bool:
    """Return whether nothing says how the elements are made, so that element k takes component k."""
    if transformations.linear_transformation or transformations.nonlinear_transformations:
        return False
    return all(element.distr_idx is None for element in transformations.stochastic_elements.elements)


def history_of(transformations: schema.StochasticTransformations) -> list[Any]:
    """Return, for each history parameter, the entry that names the location or the `param` that it reads."""
    linear = transformations.linear_transformation
    if linear is None or linear.autoregressive_terms is None:
        return []
    return [parameter.location for parameter in linear.autoregressive_terms.history_parameters.el]


def states_of(elements: Sequence[Any]) -> dict[int, int]:
    """Return the position of each `param` among the stochastic elements, by its idx."""
    return {
        element.idx: position
        for position, element in enumerate(elements)
        if isinstance(element, schema.StochasticParameter)
    }


class LinearEntries(NamedTuple):
    """Entries of the matrix L. Entry i adds `factor[i]` times position `source[i]` of the state to `element[i]`."""

    element: Ints
    source: Ints
    factor: Floats

    def select(self, chosen: Flags) -> LinearEntries:
        return LinearEntries(self.element[chosen], self.source[chosen], self.factor[chosen])


class _Schedule(NamedTuple):
    """The stage in which each element is known, and for each stage its elements in batches.

    An element reads only components and elements of earlier batches, so a batch can be computed at once.
    """

    known_stage: Ints
    batches: dict[int, list[Ints]]


@dataclass(frozen=True, eq=False)
class Process:
    """The equations y = constant + L s + g(s). The state s of a path has all components, and then all elements.

    Attributes:
        component_stage: The stage that reveals each component.
        constant: The constant of each element.
        linear: The nonzero entries of L. Those in one place add up.
        formulas: For each element that has any, the formulas whose sum is its g.
        states: The element that each `param` is, by the idx with which a `parameter` leaf reads it.
    """

    component_stage: Ints
    constant: Floats
    linear: LinearEntries
    formulas: dict[int, list[Formula]]
    states: dict[int, int]

    @property
    def first_element(self) -> int:
        """The position of element 0 in the state, which is the number of components."""
        return len(self.component_stage)

    @property
    def width(self) -> int:
        """The length of the state."""
        return self.first_element + len(self.constant)

    @cached_property
    def sources(self) -> dict[int, list[int]]:
        """For each element, the positions in the state that it reads directly."""
        sources: dict[int, list[int]] = {element: [] for element in range(len(self.constant))}
        for element, source in zip(self.linear.element.tolist(), self.linear.source.tolist(), strict=True):
            sources[element].append(source)
        for element, formulas in self.formulas.items():
            for formula in formulas:
                sources[element] += indices(formula, "randomVariable")
                sources[element] += [self.first_element + self.states[idx] for idx in indices(formula, "parameter")]
        return sources

    @cached_property
    def dependence(self) -> dict[int, list[int]]:
        """For each element, the elements that it reads directly. The checks look for cycles in this graph."""
        first = self.first_element
        return {
            element: [source - first for source in sources if source >= first]
            for element, sources in self.sources.items()
        }

    @cached_property
    def _schedule(self) -> _Schedule:
        first = self.first_element
        stage_of_position = self.component_stage.tolist() + [0] * len(self.constant)
        batches: dict[int, list[Ints]] = defaultdict(list)
        sorter = TopologicalSorter(self.dependence)
        sorter.prepare()
        while ready := sorter.get_ready():
            ready_by_stage = defaultdict(list)
            for element in ready:
                stage = max((stage_of_position[source] for source in self.sources[element]), default=0)
                stage_of_position[first + element] = stage
                ready_by_stage[stage].append(element)
            for stage, elements in ready_by_stage.items():
                batches[stage].append(np.array(elements))
            sorter.done(*ready)
        return _Schedule(np.array(stage_of_position[first:], np.int64), dict(batches))

    @property
    def known_stage(self) -> Ints:
        """The stage in which each element is known."""
        return self._schedule.known_stage

    @cached_property
    def _batches(self) -> dict[int, list[tuple[Ints, Any]]]:
        """For each stage, its batches of elements, each with its rows of L."""
        from scipy.sparse import csr_array

        linear = self.linear
        matrix = csr_array((linear.factor, (linear.element, linear.source)), shape=(len(self.constant), self.width))
        return {
            stage: [(elements, matrix[elements]) for elements in batches]
            for stage, batches in self._schedule.batches.items()
        }

    def ancestry(self, elements: Iterable[int]) -> set[int]:
        """Return the positions in the state of `elements` and of all that they read, however indirectly."""
        first = self.first_element
        found = set()
        waiting = [first + element for element in elements]
        while waiting:
            position = waiting.pop()
            if position in found:
                continue
            found.add(position)
            if position >= first:
                waiting += self.sources[position - first]
        return found

    def affine(self, element: int) -> tuple[float, Floats] | None:
        """Return c and w such that the element is c + w xi, or None if a nonlinear transformation has a part in it.

        This is back substitution. It starts with the weight 1 on the element. From the last batch to the first, each
        element then passes its weight on to what it reads, and contributes its constant times that weight.
        """
        first = self.first_element
        if any(position - first in self.formulas for position in self.ancestry([element])):
            return None
        weights = np.zeros(self.width)
        weights[first + element] = 1
        for stage in sorted(self._batches, reverse=True):
            for elements, rows in reversed(self._batches[stage]):
                weights += rows.T @ weights[first + elements]
        # An unrelated element may have an infinite constant, and 0 times that is NaN.
        used = np.flatnonzero(weights[first:])
        constant = float(weights[first + used] @ self.constant[used])
        return constant, weights[:first]

    def advance(self, states: Floats, stage: int, components: Floats) -> None:
        """Write into `states` the `components` that `stage` reveals, and the elements that are known from then on.

        `states` has the shape (paths, width), and has been advanced through the earlier stages. `components` has a row
        for each path, or one for all. An element that is undefined on a path becomes NaN there.
        """
        states[:, np.flatnonzero(self.component_stage == stage)] = components
        first = self.first_element
        # These are views of `states`, so a formula sees what the batches before it have written.
        by_position = states.T
        leaves = {
            "randomVariable": by_position,
            "parameter": {idx: by_position[first + element] for idx, element in self.states.items()},
        }
        for elements, rows in self._batches.get(stage, ()):
            with np.errstate(all="ignore"):
                by_position[first + elements] = self.constant[elements, None] + rows @ by_position
                for element in self.formulas.keys() & set(elements.tolist()):
                    by_position[first + element] += sum(evaluate(formula, leaves) for formula in self.formulas[element])


def _tied_entries(transformations: schema.StochasticTransformations, first_components: list[int]) -> LinearEntries:
    """Return an entry of 1 for each element that takes a component as it is: by `distrIdx`, or by its position."""
    listed = transformations.stochastic_elements.elements
    if is_identity(transformations):
        return LinearEntries(np.arange(len(listed)), np.arange(len(listed)), np.ones(len(listed)))
    tied = []
    components = []
    for position, element in enumerate(listed):
        if element.distr_idx is not None:
            tied.append(position)
            components.append(first_components[element.distr_idx] + element.distr_var_idx)
    return LinearEntries(np.array(tied, np.int64), np.array(components, np.int64), np.ones(len(tied)))


def _resolve_history(
    core: Core, transformations: schema.StochasticTransformations, elements: ChangeTable, past: ChangeTable
) -> tuple[Ints, Floats]:
    """Return for each history parameter the element that it reads, or `_FIXED`, and the value that it has if fixed.

    It reads the element that has its location, or is its `param`. If there is none, its value is the number that is
    written in it, or else the core's number at the location.
    """
    history = history_of(transformations)
    element_of_param = states_of(transformations.stochastic_elements.elements)
    read_element = np.full(len(history), _FIXED, np.int64)
    for position, entry in enumerate(history):
        if isinstance(entry, schema.PastParameter):
            read_element[position] = element_of_param.get(entry.idx, _FIXED)

    # An lbAndUb has two locations, of which the lower bound is the one that is read.
    _, first_of_owner = np.unique(past.owner, return_index=True)
    past = past.select(first_of_owner)
    matches = find(elements.where, past.where)
    is_element = matches >= 0
    read_element[past.owner[is_element]] = elements.owner[matches[is_element]]

    in_core = np.zeros(len(history))
    in_core[past.owner] = core_values(core, past.where)
    written = np.array([entry.value for entry in history], np.float64)
    return read_element, np.where(np.isnan(written), in_core, written)


def _autoregressive_entries(
    matrix: schema.SparseMatrix | None, read_element: Ints, fixed_value: Floats, first_element: int, constant: Floats
) -> LinearEntries:
    """Split A h. Add the part with fixed history to `constant`, in place, and return the entries for the rest."""
    # The sources of A are history parameters. Its zeros go first, since 0 times an infinite bound would be NaN.
    entries = LinearEntries(*triplets(matrix))
    entries = entries.select(entries.factor != 0)
    is_fixed = read_element[entries.source] == _FIXED

    fixed = entries.select(is_fixed)
    with np.errstate(all="ignore"):
        np.add.at(constant, fixed.element, fixed.factor * fixed_value[fixed.source])
    varying = entries.select(~is_fixed)
    return varying._replace(source=first_element + read_element[varying.source])


def _formulas(transformations: schema.StochasticTransformations, compiler: Compiler) -> dict[int, list[Formula]]:
    by_element: dict[int, list[Formula]] = {}
    if transformations.nonlinear_transformations:
        for holder in transformations.nonlinear_transformations.nonlinear_transformation:
            by_element.setdefault(holder.idx, []).append(compiler(holder))
    return by_element


def build_process(
    tree: schema.ImplicitTree, core: Core, compiler: Compiler, elements: ChangeTable, past: ChangeTable
) -> Process:
    """Return the process of a tree whose indices are valid.

    `elements` has the locations of the stochastic elements, and `past` those of the history parameters.
    """
    transformations = tree.stochastic_transformations
    listed = transformations.stochastic_elements.elements
    widths = widths_of(tree)
    distribution_stages = np.array([distribution.stage for distribution in tree.random_variables.distr], np.int64)
    component_stage = np.repeat(distribution_stages, widths)
    constant = np.array([element.base_value for element in listed])

    parts = [_tied_entries(transformations, offsets(widths).tolist())]
    if linear := transformations.linear_transformation:
        parts.append(LinearEntries(*triplets(linear.matrix_coefficients)))
        if linear.autoregressive_terms:
            matrix = linear.autoregressive_terms.matrix_coefficients
            read_element, fixed_value = _resolve_history(core, transformations, elements, past)
            parts.append(_autoregressive_entries(matrix, read_element, fixed_value, len(component_stage), constant))
    entries = LinearEntries(
        element=joined(part.element for part in parts),
        source=joined(part.source for part in parts),
        factor=joined((part.factor for part in parts), np.float64),
    )
    return Process(
        component_stage=component_stage,
        constant=constant,
        # A written 0 is no dependence: it must neither delay an element nor close a cycle.
        linear=entries.select(entries.factor != 0),
        formulas=_formulas(transformations, compiler),
        states=states_of(listed),
    )
