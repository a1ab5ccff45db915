"""Finds the outcomes and base values of an implicit tree that give a location a value it cannot have.

An infinite outcome is right for a bound that it removes, and a transformation may make it finite. So the rule is on
the values that the locations take, which are computed on a few paths of the tree:

1. The reference path takes an ordinary outcome of every distribution.
2. Each further path differs from it in one suspect outcome of one listed distribution.

Every fault found is thus on a real path. One that needs two suspect outcomes at once is found during expansion.

The state of a path is a vector of all random components and then all stochastic elements, as in `Process`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.checks.core import infeasible_bounds
from osil_stoch.checks.distributions import outcome_element
from osil_stoch.checks.matrices import INFINITE
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import Flags, Floats, Ints
from osil_stoch.model.distributions.base import Distribution, Independent, Listed
from osil_stoch.model.distributions.catalog import element_of
from osil_stoch.model.locations import Kind, LocationColumn, describe, is_possible
from osil_stoch.trees.implicit import NO_VALUE, ImplicitRepresentation

# The product of two smaller numbers cannot overflow.
_HUGE = 1e150
# Transformations are often singular at the median or at a quartile, and hardly ever at this quantile.
_ORDINARY_QUANTILE = 0.4142
_NUMBERS_IN_A_BATCH = 2**20


@dataclass(frozen=True)
class _Draw:
    """One `distr` with its compiled distribution, and with the positions of its components in the state of a path."""

    number: int
    element: schema.Distribution
    distribution: Distribution
    components: Ints

    def ordinary_outcome(self) -> Floats:
        """Return a possible outcome, which is finite if any is."""
        distribution = self.distribution
        if isinstance(distribution, Listed):
            possible = distribution.values[distribution.probabilities > 0]
            magnitudes = np.abs(possible).max(axis=1)
            outcome: Floats = possible[magnitudes.argmin()]
        else:
            with np.errstate(all="ignore"):
                outcome = distribution.draw(np.full((1, distribution.uniforms), _ORDINARY_QUANTILE))[0]
        return outcome

    def suspect_outcomes(self, has_formulas: bool) -> Floats:
        """Return the listed outcomes that are huge or infinite, or all if a nonlinear transformation may read them."""
        distribution = self.distribution
        if not isinstance(distribution, Listed):
            return np.empty((0, distribution.width))
        is_suspect = has_formulas | _is_huge(distribution.values).any(axis=1)
        return distribution.values[is_suspect & (distribution.probabilities > 0)]

    def written_outcome(self, values: Floats) -> tuple[int, Any]:
        """Return the number and the element of the listed outcome that has these values."""
        distribution = self.distribution
        assert isinstance(distribution, Listed)
        matches = (distribution.values == values).all(axis=1) & (distribution.probabilities > 0)
        number = int(np.argmax(matches))
        return number, outcome_element(element_of(self.element), number)


def impossible_values(tree: ImplicitRepresentation) -> Iterator[Fault]:
    """Yield a fault for each location that is infinite where it cannot be, or undefined, on one of the paths tried."""
    process = tree.process
    draws = list(_draws(tree))
    first_element = len(process.component_stage)
    is_reported = np.zeros(len(tree.locations), bool)
    for states in _paths(tree, draws):
        for stage in range(tree.staging.count):
            revealed = np.flatnonzero(process.component_stage == stage)
            process.advance(states, stage, states[:, revealed])
        values = states[:, first_element + tree.setter]  # Shape (paths, locations).
        is_wrong = ~is_possible(tree.locations[:, LocationColumn.KIND], values) & ~is_reported
        for location in np.flatnonzero(is_wrong.any(axis=0)).tolist():
            is_reported[location] = True
            first_wrong_path = is_wrong[:, location].argmax()
            yield _fault(tree, draws, location, states[first_wrong_path])


def _is_huge(values: Floats) -> Flags:
    """Return which values are huge, infinite or NaN."""
    return ~(np.abs(values) < _HUGE)


def _draws(tree: ImplicitRepresentation) -> Iterator[_Draw]:
    """Yield the draws in the order of the file. The tree has their distributions grouped by stage."""
    remaining_by_stage = [iter(joint.parts) for joint in tree.joint_distributions if isinstance(joint, Independent)]
    start = 0
    for number, element in enumerate(tree.element.random_variables.distr):
        distribution = next(remaining_by_stage[element.stage])
        yield _Draw(number, element, distribution, np.arange(start, start + distribution.width))
        start += distribution.width


def _paths(tree: ImplicitRepresentation, draws: list[_Draw]) -> Iterator[Floats]:
    """Yield the states of the paths to try, a row each, in batches. Only their random components are set."""
    process = tree.process
    deviations = [(draw, outcome) for draw in draws for outcome in draw.suspect_outcomes(bool(process.formulas))]
    _, _, factors = process.linear
    if not deviations and not _is_huge(process.constant).any() and not _is_huge(factors).any():
        return

    reference = np.zeros((1, process.width))
    for draw in draws:
        reference[0, draw.components] = draw.ordinary_outcome()
    yield reference.copy()

    batch_size = max(_NUMBERS_IN_A_BATCH // process.width, 1)
    for start in range(0, len(deviations), batch_size):
        batch = deviations[start : start + batch_size]
        states = np.repeat(reference, len(batch), axis=0)
        for state, (draw, outcome) in zip(states, batch, strict=True):
            state[draw.components] = outcome
        yield states


def _fault(tree: ImplicitRepresentation, draws: list[_Draw], location: int, state: Floats) -> Fault:
    """Return the fault of a location whose value is impossible on the path that has this state."""
    setter = int(tree.setter[location])
    value = float(state[len(tree.process.component_stage) + setter])
    at, cause = _cause(tree, draws, setter, state)
    what = describe(tree.staging.core, tree.locations[location])
    if np.isnan(value):
        return NO_VALUE(at, f"{cause}, so {what} is undefined", "keep it defined for every outcome", value=value)
    message = f"{cause}, so {what} is {spell(value)}"
    if tree.locations[location, LocationColumn.KIND] in (Kind.TERM, Kind.WEIGHT):
        return INFINITE(at, message, "keep it finite for every outcome", value=value)
    remedy = f"keep it finite, or make it {spell(-value)} for no bound"
    return infeasible_bounds.rule(at, f"{message}, which no value satisfies", remedy, value=value)


def _cause(tree: ImplicitRepresentation, draws: list[_Draw], setter: int, state: Floats) -> tuple[Any, str]:
    """Return the element to blame for the value of stochastic element `setter` on a path, and words for the cause."""
    ancestry = tree.process.ancestry([setter])
    for draw in draws:
        used = [component for component in draw.components.tolist() if component in ancestry]
        if isinstance(draw.distribution, Listed) and np.isinf(state[used]).any():
            number, outcome = draw.written_outcome(state[draw.components])
            return outcome, f"outcome {number} of distribution {draw.number} is infinite"

    elements = tree.element.stochastic_transformations.stochastic_elements.elements
    first_element = len(tree.process.component_stage)
    for number in sorted(position - first_element for position in ancestry if position >= first_element):
        if np.isinf(elements[number].base_value):
            return elements[number], f"the baseValue of stochastic element {number} is infinite"
    return elements[setter], f"the transformation of stochastic element {setter} has no finite value on some path"
