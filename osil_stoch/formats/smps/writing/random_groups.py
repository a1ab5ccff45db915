"""The random numbers of a layout as SMPS has them: scenarios, or independent groups."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.findings import limits
from osil_stoch.formats.smps.writing.reformulation import Layout, cannot_hold
from osil_stoch.model.arrays import Floats, Groups, Ints, offsets
from osil_stoch.model.distributions.base import Distribution, Independent
from osil_stoch.model.distributions.catalog import element_of
from osil_stoch.trees.implicit import ImplicitRepresentation
from osil_stoch.trees.table import NodeTable

SAMPLE = "write OSiL, or write a sample with --tree scenario --samples N"
Standard = tuple[str, float, float]
"""A distribution's name in SMPS, and its two numbers."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Discrete `items`, with a row of `values` for each outcome. Scenarios also have their `branching` periods."""

    items: Ints
    period: int
    values: Floats
    probabilities: Floats
    branching: Ints | None = None


@dataclass(frozen=True, eq=False)
class Linear:
    """`items` are `constants` plus `factors` times the draws of `laws`; without laws, normal with `covariance`."""

    items: Ints
    period: int
    constants: Floats
    factors: Floats
    laws: list[Standard]
    means: Floats
    covariance: Floats


def scenarios(layout: Layout, nodes: NodeTable, values: Floats, element: Any) -> Outcomes:
    """`values` are those of the locations at each leaf."""
    paths = nodes.ancestors[nodes.is_leaf]
    if (paths < 0).any():
        raise cannot_hold(element, "paths that end before the last stage")
    if paths[-1, 0] and not layout.shift:
        raise cannot_hold(element, "an event before the first decision", "put an empty stage first, or write OSiL")
    branching = np.append(0, np.argmax(paths[1:] != paths[:-1], axis=1) + layout.shift)
    return Outcomes(np.arange(len(layout.items)), 1, layout.at(values), nodes.probability[nodes.is_leaf], branching)


def _standard(law: Any) -> tuple[Standard, float] | None:
    """With what is added to its draws."""
    match law:
        case schema.Normal() | schema.Lognormal():
            return ("NORMAL" if isinstance(law, schema.Normal) else "LOGNORM", law.mu, law.sigma**2), 0.0
        case schema.Uniform():
            return ("UNIFORM", law.a, law.b), 0.0
        case schema.Gamma():
            return ("GAMMA", law.scale, law.shape), law.location
        case schema.Exponential():
            return ("GAMMA", 1 / law.lambda_, 1.0), 0.0
        case schema.Beta():
            return ("BETA", law.degree1, law.degree2), 0.0
    return None


class Independence:
    """Finds the groups of items that share no distribution. One with a single outcome is a constant."""

    def __init__(self, form: ImplicitRepresentation, layout: Layout) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        self._form, self._layout, self._listed = form, layout, form.element.random_variables.distr
        pending = [iter(each.parts) for each in form.laws if isinstance(each, Independent)]
        self._laws: list[Distribution] = [next(pending[each.stage]) for each in self._listed]
        self._starts = offsets(np.array([law.width for law in self._laws], np.int64))
        owner, count = np.repeat(np.arange(len(self._laws)), np.diff(self._starts)), len(self._laws)
        links = [
            (owner[position], count + item)
            for item, location in zip(*layout.factors.nonzero(), strict=True)
            for position in form.process.ancestry([int(form.setter[location])])
            if position < len(owner) and self._laws[owner[position]].count != 1
        ]
        size, ends = count + len(layout.items), np.array(links, np.int64).reshape(-1, 2).T
        total, group = connected_components(coo_array((np.ones(len(links)), tuple(ends)), (size, size)), directed=False)
        members = Groups(group.astype(np.int64), total)
        parts = (members.members(np.array([each]))[1] for each in range(total))
        self._groups = [(each[each < count].tolist(), each[each >= count] - count) for each in parts]

    def is_enough(self, paths_are_coupled: bool) -> bool:
        """Whether each group is observed at once. Where paths are coupled, even an unused event can matter."""
        for laws, items in self._groups:
            stages = {self._listed[each].stage + self._layout.shift for each in laws if self._laws[each].count != 1}
            if len(stages) > 1 or (stages and (0 in stages if len(items) else paths_are_coupled)):
                return False
        return True

    def _components(self, laws: list[int]) -> Ints:
        return np.array([at for each in laws for at in range(*self._starts[each : each + 2])], np.int64)

    def _linear(self, laws: list[int], items: Ints, period: int, fixed: Floats) -> Linear:
        from scipy.linalg import block_diag

        form, rows, own = self._form, self._layout.factors[items], self._components(laws)
        used = np.unique(rows.indices)
        affine = [pair for location in used if (pair := form.process.affine(int(form.setter[location])))]
        if len(affine) < len(used):
            raise cannot_hold(self._listed[laws[0]], "a nonlinear transformation of this distribution", SAMPLE)
        weights = rows[:, used] @ np.array([each[1] for each in affine])
        constants = self._layout.constants[items] + rows[:, used] @ np.array([each[0] for each in affine])
        constants, factors = constants + weights @ fixed, weights[:, own]
        means = constants + factors @ np.concatenate([self._laws[each].mean() for each in laws])
        standard = [found for each in laws if (found := _standard(element_of(self._listed[each])))]
        normals = [normal[1] for each in laws if (normal := self._laws[each].normal)]
        if len(normals) == len(laws) and (len(standard) < len(laws) or len(items) == 1):
            return Linear(items, period, means, factors, [], means, factors @ block_diag(*normals) @ factors.T)
        for each in (each for each in laws if not _standard(element_of(self._listed[each]))):
            company = " joined with another" * (len(laws) > 1)
            raise cannot_hold(
                self._listed[each], f"a {element_of(self._listed[each]).tag} distribution{company}", SAMPLE
            )
        constants = constants + factors @ np.array([each[1] for each in standard])
        return Linear(items, period, constants, factors, [each[0] for each in standard], means, np.empty(0))

    def groups(self) -> Iterator[Outcomes | Linear]:
        """Each item is in one. A fixed item is in a group with one outcome."""
        form, groups = self._form, [(laws, items) for laws, items in self._groups if len(items)]
        counts = [math.prod(self._laws[each].count or 0 for each in laws) for laws, _ in groups]
        most = max([1, *counts])
        limits.ENTRIES.enforce(
            most * form.process.width,
            "the outcomes of the largest block, times all random numbers, are {}",
            form.element,
        )
        components, probabilities = np.zeros((most, self._starts[-1])), []
        for each in (each for each, law in enumerate(self._laws) if law.count == 1):
            components[:, self._components([each])] = self._laws[each].outcomes(np.zeros(1, np.int64))[0]
        fixed = components[0].copy()
        for (laws, _), count in zip(groups, counts, strict=True):  # No item reads two groups, so one pass serves all.
            vectors, chances = Independent([self._laws[each] for each in laws if count]).outcomes(np.arange(count))
            components[:count, self._components(laws if count else [])] = vectors
            probabilities.append(chances)
        states = np.zeros((most, form.process.width))
        for stage in range(len(form.laws)):
            form.process.advance(states, stage, components[:, form.process.component_stage == stage])
        values = states[:, self._starts[-1] + form.setter]
        with np.errstate(all="ignore"):
            of_items = self._layout.at(values)
        for (laws, items), count, chances in zip(groups, counts, probabilities, strict=True):
            period = self._listed[laws[0]].stage + self._layout.shift if laws else 0
            if not count:
                yield self._linear(laws, items, period, fixed)
                continue
            possible, used = np.flatnonzero(chances), np.unique(self._layout.factors[items].indices).astype(np.int64)
            form.checked(used, values[np.ix_(possible, used)], "in one outcome", "keep its transformation defined")
            yield Outcomes(items, period, of_items[np.ix_(possible, items)], chances[possible])
