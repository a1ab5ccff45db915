"""Finds the outcomes and base values of an implicit tree that give a location a value it cannot have.

An infinite outcome is right for a bound that it removes, and a transformation may make it finite. So the rule is on
the values that the locations take, which are computed on a few paths of the tree:

1. The reference path takes an ordinary outcome of every distribution.
2. Each further path differs from it in one suspect outcome of one listed distribution.

Every fault found is thus on a real path. One that needs two suspect outcomes at once is found during expansion.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.checks.core import crossed_bounds
from osil_stoch.checks.matrices import INFINITE
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import Flags, Floats, Ints
from osil_stoch.model.distributions.base import Distribution, Independent, Listed
from osil_stoch.model.distributions.catalog import element_of
from osil_stoch.model.locations import Kind, describe, is_possible
from osil_stoch.trees.implicit import NO_VALUE, ImplicitRepresentation

# The product of two smaller numbers cannot overflow.
_HUGE = 1e150
# Transformations are often singular at the median or at a quartile, and hardly ever at this quantile.
_ORDINARY_QUANTILE = 0.4142
_NUMBERS_IN_A_BATCH = 2**20


@dataclass(frozen=True)
class _Distribution:
    """One `distr` with its law, and with the positions of its components in the state of a path."""

    number: int
    element: schema.Distribution
    law: Distribution
    components: Ints

    def ordinary_outcome(self) -> Floats:
        """Return a possible outcome, which is finite if any is."""
        if isinstance(self.law, Listed):
            possible = self.law.values[self.law.probabilities > 0]
            outcome: Floats = possible[np.abs(possible).max(axis=1).argmin()]
        else:
            with np.errstate(all="ignore"):
                outcome = self.law.draw(np.full((1, self.law.uniforms), _ORDINARY_QUANTILE))[0]
        return outcome

    def suspect_outcomes(self, has_formulas: bool) -> Floats:
        """Return the listed outcomes that are huge or infinite, or all if a nonlinear transformation may read them."""
        if not isinstance(self.law, Listed):
            return np.empty((0, self.law.width))
        is_suspect = has_formulas | _is_huge(self.law.values).any(axis=1)
        return self.law.values[is_suspect & (self.law.probabilities > 0)]

    def written_outcome(self, values: Floats) -> tuple[int, Any]:
        """Return the number and the element of the listed outcome that has these values."""
        assert isinstance(self.law, Listed)
        number = int(np.argmax((self.law.values == values).all(axis=1) & (self.law.probabilities > 0)))
        written = element_of(self.element)
        return number, (written.el if isinstance(written, schema.EmpiricalDiscrete) else written.scenario)[number]


def _is_huge(values: Floats) -> Flags:
    return ~(np.abs(values) < _HUGE)


def _distributions(form: ImplicitRepresentation) -> Iterator[_Distribution]:
    laws_by_stage = [iter(joint.parts) for joint in form.laws if isinstance(joint, Independent)]
    start = 0
    for number, element in enumerate(form.element.random_variables.distr):
        law = next(laws_by_stage[element.stage])
        yield _Distribution(number, element, law, np.arange(start, start + law.width))
        start += law.width


def _paths(form: ImplicitRepresentation, distributions: list[_Distribution]) -> Iterator[Floats]:
    """Yield the states of the paths to try, a row each, in batches. Only their random components are set."""
    process = form.process
    suspects = [each.suspect_outcomes(bool(process.formulas)) for each in distributions]
    factors = process.linear[2]
    if not (any(map(len, suspects)) or _is_huge(process.constant).any() or _is_huge(factors).any()):
        return
    reference = np.zeros((1, process.width))
    for distribution in distributions:
        reference[0, distribution.components] = distribution.ordinary_outcome()
    yield reference.copy()
    deviations = [(each, outcome) for each, own in zip(distributions, suspects, strict=True) for outcome in own]
    batch_size = max(_NUMBERS_IN_A_BATCH // process.width, 1)
    for start in range(0, len(deviations), batch_size):
        batch = deviations[start : start + batch_size]
        states = np.repeat(reference, len(batch), axis=0)
        for state, (distribution, outcome) in zip(states, batch, strict=True):
            state[distribution.components] = outcome
        yield states


def _cause(
    form: ImplicitRepresentation, distributions: list[_Distribution], setter: int, state: Floats
) -> tuple[Any, str]:
    """Return the element to blame for the value of stochastic element `setter` on a path, and words for the cause."""
    elements = form.element.stochastic_transformations.stochastic_elements.elements
    ancestry = form.process.ancestry([setter])
    for distribution in distributions:
        used = [component for component in distribution.components.tolist() if component in ancestry]
        if isinstance(distribution.law, Listed) and np.isinf(state[used]).any():
            number, outcome = distribution.written_outcome(state[distribution.components])
            return outcome, f"outcome {number} of distribution {distribution.number} is infinite"
    first_element = len(form.process.component_stage)
    for number in sorted(position - first_element for position in ancestry if position >= first_element):
        if np.isinf(elements[number].base_value):
            return elements[number], f"the baseValue of stochastic element {number} is infinite"
    return elements[setter], f"the transformation of stochastic element {setter} has no finite value on some path"


def _fault(form: ImplicitRepresentation, distributions: list[_Distribution], location: int, state: Floats) -> Fault:
    setter = int(form.setter[location])
    value = float(state[len(form.process.component_stage) + setter])
    at, cause = _cause(form, distributions, setter, state)
    what = describe(form.staging.core, form.locations[location])
    if np.isnan(value):
        return NO_VALUE(at, f"{cause}, so {what} is undefined", "keep it defined for every outcome", value=value)
    message = f"{cause}, so {what} is {spell(value)}"
    if form.locations[location, 0] in (Kind.TERM, Kind.WEIGHT):
        return INFINITE(at, message, "keep it finite for every outcome", value=value)
    remedy = f"keep it finite, or make it {spell(-value)} for no bound"
    return crossed_bounds.rule(at, f"{message}, which leaves no value", remedy, value=value)


def impossible_values(form: ImplicitRepresentation) -> Iterator[Fault]:
    """Yield a fault for each location that is infinite where it cannot be, or undefined, on one of the paths tried."""
    process = form.process
    distributions = list(_distributions(form))
    is_reported = np.zeros(len(form.locations), bool)
    for states in _paths(form, distributions):
        for stage in range(len(form.laws)):
            process.advance(states, stage, states[:, np.flatnonzero(process.component_stage == stage)])
        values = states[:, len(process.component_stage) + form.setter]
        is_wrong = ~is_possible(form.locations[:, 0], values) & ~is_reported
        for location in np.flatnonzero(is_wrong.any(axis=0)).tolist():
            is_reported[location] = True
            yield _fault(form, distributions, location, states[is_wrong[:, location].argmax()])
