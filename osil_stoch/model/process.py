"""How the stochastic elements of an implicit tree follow from its random variables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.model.arrays import Floats, Ints, find, joined, offsets
from osil_stoch.model.changes import ChangeTable
from osil_stoch.model.core import Core
from osil_stoch.model.expressions.evaluation import evaluate
from osil_stoch.model.expressions.formulas import Compiler, Formula, indices
from osil_stoch.model.locations import core_values
from osil_stoch.model.vectors import triplets


def widths_of(tree: schema.ImplicitTree) -> Ints:
    """How many components each distribution has."""
    listed = tree.random_variables.distr
    return np.array(
        [each.multivariate.number_of_random_variables if each.multivariate else 1 for each in listed], np.int64
    )


def is_identity(given: schema.StochasticTransformations) -> bool:
    """Whether element k simply takes component k."""
    transformed = given.linear_transformation or given.nonlinear_transformations
    return not transformed and all(each.distr_idx is None for each in given.stochastic_elements.elements)


def history_of(given: schema.StochasticTransformations) -> list[Any]:
    """The location or state that each history parameter reads."""
    terms = given.linear_transformation and given.linear_transformation.autoregressive_terms
    return [each.location for each in terms.history_parameters.el] if terms else []


def states_of(elements: Sequence[Any]) -> dict[int, int]:
    """The position of each param, by its idx."""
    return {
        each.idx: position for position, each in enumerate(elements) if isinstance(each, schema.StochasticParameter)
    }


@dataclass(frozen=True, eq=False)
class Process:
    """A path's state is a vector of all random components and then all elements.

    Element k is `constant[k]`, plus its `linear` entries (element, position in the state, factor), plus its `formulas`.
    """

    component_stage: Ints
    constant: Floats
    linear: tuple[Ints, Ints, Floats]
    formulas: dict[int, list[Formula]]
    states: dict[int, int]

    @property
    def width(self) -> int:
        return len(self.component_stage) + len(self.constant)

    @cached_property
    def sources(self) -> dict[int, list[int]]:
        """For each element, the positions in the state that it reads."""
        sources: dict[int, list[int]] = {element: [] for element in range(len(self.constant))}
        for element, source in zip(self.linear[0].tolist(), self.linear[1].tolist(), strict=True):
            sources[element].append(source)
        for element, formulas in self.formulas.items():
            for formula in formulas:
                sources[element] += indices(formula, "randomVariable")
                sources[element] += [
                    len(self.component_stage) + self.states[idx] for idx in indices(formula, "parameter")
                ]
        return sources

    @cached_property
    def dependence(self) -> dict[int, list[int]]:
        """For each element, the elements that it reads."""
        first = len(self.component_stage)
        return {
            element: [each - first for each in sources if each >= first] for element, sources in self.sources.items()
        }

    @cached_property
    def _schedule(self) -> tuple[Ints, dict[int, list[Ints]]]:
        """The stage in which each element is known, and by stage its elements in groups that need only earlier
        groups."""
        first, known = len(self.component_stage), [*self.component_stage.tolist(), *[0] * len(self.constant)]
        groups: dict[int, list[Ints]] = defaultdict(list)
        sorter = TopologicalSorter(self.dependence)
        sorter.prepare()
        while ready := sorter.get_ready():
            by_stage = defaultdict(list)
            for element in ready:
                known[first + element] = max((known[source] for source in self.sources[element]), default=0)
                by_stage[known[first + element]].append(element)
            for stage, elements in by_stage.items():
                groups[stage].append(np.array(elements))
            sorter.done(*ready)
        return np.array(known[first:], np.int64), dict(groups)

    @property
    def known_stage(self) -> Ints:
        return self._schedule[0]

    @cached_property
    def _matrices(self) -> dict[int, list[Any]]:
        from scipy.sparse import csr_array

        whole = csr_array((self.linear[2], self.linear[:2]), shape=(len(self.constant), self.width))
        return {stage: [whole[group] for group in groups] for stage, groups in self._schedule[1].items()}

    def ancestry(self, elements: Iterable[int]) -> set[int]:
        """The positions in the state of `elements` and of all that they read, however indirectly."""
        first = len(self.component_stage)
        found, waiting = set(), [first + each for each in elements]
        while waiting:
            if (position := waiting.pop()) not in found:
                found.add(position)
                waiting += self.sources.get(position - first, ())
        return found

    def affine(self, element: int) -> tuple[float, Floats] | None:
        """An element as a constant and a factor for each component; None if a formula has a part in it."""
        first = len(self.component_stage)
        if any(position - first in self.formulas for position in self.ancestry([element])):
            return None
        weights = np.zeros(self.width)
        weights[first + element] = 1
        for stage in sorted(self._matrices, reverse=True):
            for group, matrix in zip(self._schedule[1][stage][::-1], self._matrices[stage][::-1], strict=True):
                weights += matrix.T @ weights[first + group]
        used = np.flatnonzero(weights[first:])
        return float(weights[first:][used] @ self.constant[used]), weights[:first]

    def advance(self, states: Floats, stage: int, components: Floats) -> None:
        """Put the `components` that `stage` reveals into the rows of `states`, and the elements that follow from
        them."""
        states[:, np.flatnonzero(self.component_stage == stage)] = components
        by_position, first = states.T, len(self.component_stage)
        leaves = {
            "randomVariable": by_position,
            "parameter": {idx: by_position[first + at] for idx, at in self.states.items()},
        }
        for group, matrix in zip(self._schedule[1].get(stage, ()), self._matrices.get(stage, ()), strict=True):
            with np.errstate(all="ignore"):
                by_position[first + group] = self.constant[group, None] + matrix @ by_position
                for element in self.formulas.keys() & set(group.tolist()):
                    by_position[first + element] += sum(evaluate(each, leaves) for each in self.formulas[element])


def _history(
    core: Core, given: schema.StochasticTransformations, elements: ChangeTable, past: ChangeTable
) -> tuple[Ints, Floats]:
    """For each history parameter the element that it reads or, where that is -1, its fixed value."""
    history, states = history_of(given), states_of(given.stochastic_elements.elements)
    past = past.select(np.unique(past.owner, return_index=True)[1])
    source = np.array(
        [states.get(each.idx, -1) if isinstance(each, schema.PastParameter) else -1 for each in history], np.int64
    )
    source[past.owner] = np.append(elements.owner, -1)[find(elements.where, past.where)]
    fixed = np.zeros(len(history))
    fixed[past.owner] = core_values(core, past.where)
    written = np.array([each.value for each in history], np.float64)
    return source, np.where(np.isnan(written), fixed, written)


def build_process(
    tree: schema.ImplicitTree, core: Core, compiler: Compiler, elements: ChangeTable, past: ChangeTable
) -> Process:
    """`elements` and `past` have the locations of the stochastic elements and of the history parameters."""
    given, widths = tree.stochastic_transformations, widths_of(tree)
    listed, starts = given.stochastic_elements.elements, offsets(widths).tolist()
    constant = np.array([each.base_value for each in listed])
    tied = {
        at: starts[each.distr_idx] + each.distr_var_idx for at, each in enumerate(listed) if each.distr_idx is not None
    }
    tied = {at: at for at in range(len(listed))} if is_identity(given) else tied
    parts = [(np.array(list(tied), np.int64), np.array(list(tied.values()), np.int64), np.ones(len(tied)))]
    if linear := given.linear_transformation:
        parts.append(triplets(linear.matrix_coefficients))
    if linear and linear.autoregressive_terms:
        (source, fixed), terms = (
            _history(core, given, elements, past),
            triplets(linear.autoregressive_terms.matrix_coefficients),
        )
        element, parameter, factor = (each[terms[2] != 0] for each in terms)
        is_fixed = source[parameter] < 0
        with np.errstate(all="ignore"):
            np.add.at(constant, element[is_fixed], factor[is_fixed] * fixed[parameter[is_fixed]])
        parts.append((element[~is_fixed], starts[-1] + source[parameter[~is_fixed]], factor[~is_fixed]))
    formulas = defaultdict(list)
    for each in given.nonlinear_transformations.nonlinear_transformation if given.nonlinear_transformations else ():
        formulas[each.idx].append(compiler(each))
    rows, columns, factors = (joined(part[axis] for part in parts) for axis in range(3))
    return Process(
        component_stage=np.repeat(np.array([each.stage for each in tree.random_variables.distr], np.int64), widths),
        constant=constant,
        linear=(rows[factors != 0], columns[factors != 0], factors[factors != 0]),
        formulas=dict(formulas),
        states=states_of(listed),
    )
