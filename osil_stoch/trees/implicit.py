"""The tree of all outcomes of independent random variables, made as it is visited."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

import osil_schema as schema
from osil_stoch.findings import limits
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Refusal, Rule
from osil_stoch.model.arrays import Floats, Ints
from osil_stoch.model.distributions.base import Distribution, Independent, Listed, statistics
from osil_stoch.model.locations import describe, is_possible
from osil_stoch.model.process import Process
from osil_stoch.model.stages import Staging
from osil_stoch.trees.representation import Entries, Level, Subtrees, TreeRepresentation
from osil_stoch.trees.sampling import Sampling, suggestion, uniforms

NEEDS_SAMPLES = Rule(
    "S906",
    "The tree is infinite",
    """A continuous distribution, or a discrete one without a greatest value, has no finite list of outcomes. A
    sample is another problem than the one written, so it is never taken unasked.""",
    wrong="osil-stoch solve examples/arma.osil",
    right="osil-stoch solve examples/arma.osil --samples 10",
)
NO_VALUE = Rule(
    "S907",
    "A stochastic element has no usable value",
    """On some path a transformation is undefined, such as the root of a negative number, or gives an infinite
    coefficient. A mean-value problem also needs every mean to exist.""",
    wrong='<param idx="0" baseValue="-4"/>',
    right='<param idx="0" baseValue="4"/>',
)


def _normal_quantiles(mean: float, deviation: float, levels: Floats) -> Floats:
    quantiles: Floats = mean + deviation * statistics().norm.ppf(levels)
    return quantiles


def _affine_quantiles(constant: float, slope: float, marginal: Distribution, levels: Floats) -> Floats:
    """Return the quantiles of constant + slope * X. A negative slope turns the order of the levels round."""
    levels_of_marginal = levels if slope > 0 else 1 - levels
    return constant + slope * marginal.draw(levels_of_marginal[:, None])[:, 0]


@dataclass(eq=False)
class ImplicitRepresentation(TreeRepresentation):
    """`laws` has the joint law of each stage's components. `setter` is the element that sets each location."""

    staging: Staging
    locations: Ints
    element: schema.ImplicitTree
    process: Process
    laws: Sequence[Distribution]
    setter: Ints
    sampling: Sampling | None = None

    @cached_property
    def last_changed(self) -> Ints:
        return np.maximum(self.process.known_stage[self.setter], self.staging.stages_of(self.locations))

    def start(self) -> Level:
        return Level.above_root(np.zeros((1, self.process.width)))

    def branching(self) -> list[int | None]:
        return [law.count for law in self.laws]

    def branch_counts(self, level: Level, nodes: Ints) -> NDArray[Any]:
        stage = level.stage + 1
        count = self.laws[stage].count if stage < len(self.laws) else 0
        if count is None:
            raise self.infinite(stage)
        return np.full(len(nodes), count, np.int64 if count < 2**31 else object)

    def infinite(self, stage: int) -> Refusal:
        joint, listed = self.laws[stage], [each for each in self.element.random_variables.distr if each.stage == stage]
        assert isinstance(joint, Independent)
        at = next(each for each, law in zip(listed, joint.parts, strict=True) if law.count is None)
        message = f"this distribution has infinitely many outcomes, so stage {stage} has infinitely many nodes"
        return Refusal(NEEDS_SAMPLES(at, message, suggestion([count != 1 for count in self.branching()])))

    def checked(self, chosen: Ints, values: Floats, when: str, remedy: str) -> Floats:
        """`values`, which has a column for each of the locations `chosen`."""
        for node, column in np.argwhere(~is_possible(self.locations[chosen, 0], values))[:1].tolist():
            at = self.element.stochastic_transformations.stochastic_elements.elements[self.setter[chosen[column]]]
            what, value = describe(self.staging.core, self.locations[chosen[column]]), float(values[node, column])
            message = f"{what} is {'undefined' if np.isnan(value) else spell(value)} {when}"
            raise Refusal(NO_VALUE(at, message, remedy, value=value))
        return values

    def children(self, level: Level, nodes: Ints, branches: NDArray[Any]) -> Level:
        stage, count = level.stage + 1, len(nodes)
        limits.ENTRIES.enforce(
            count * self.process.width, f"the nodes of stage {stage} hold {{}} random numbers", self.element
        )
        components, conditional = self.laws[stage].outcomes(branches)
        states = level.state[nodes]
        self.process.advance(states, stage, components)
        chosen = np.flatnonzero(self.last_changed == stage)
        values = states[:, len(self.process.component_stage) + self.setter[chosen]]
        remedy = "keep its transformation within its domain for every outcome"
        self.checked(chosen, values[conditional > 0], f"at a node of stage {stage}", remedy)
        changes = Entries(np.repeat(np.arange(count), len(chosen)), np.tile(chosen, count), values.ravel())
        return Level(stage, conditional, level.probability[nodes] * conditional, np.full(count, stage), changes, states)

    def sizes(self) -> tuple[int | None, int | None]:
        counts = [count for count in self.branching() if count is not None]
        return (sum(accumulate(counts, mul)), math.prod(counts)) if len(counts) == len(self.laws) else (None, None)

    def below_children(self, level: Level, position: int, first_branch: int) -> Subtrees:
        stage = level.stage + 1
        children, *later = (count or 1 for count in self.branching()[stage:])
        nodes_by_stage = list(accumulate(later, mul, initial=children - first_branch))
        # The branches before `first_branch` are few, and the others may be too many to list.
        passed_over = self.laws[stage].outcomes(np.arange(first_branch))[1].sum() if first_branch else 0.0
        probability = float(level.probability[position]) * max(1 - float(passed_over), 0.0)
        return Subtrees(sum(nodes_by_stage), nodes_by_stage[-1], probability)

    def leaf_path(self, number: int) -> list[int] | None:
        path = []
        for stage, count in reversed(list(enumerate(self.branching()))):
            if count is None:
                raise self.infinite(stage)
            number, branch = divmod(number, count)
            path.append(branch)
        return None if number else path[::-1]

    def sampled(self, sampling: Sampling) -> TreeRepresentation:
        laws = list(self.laws)
        for stage, (law, count) in enumerate(zip(self.laws, sampling.samples, strict=True)):
            if law.count is None or law.count > count:
                with np.errstate(all="ignore"):
                    laws[stage] = Listed(law.draw(uniforms(sampling, stage, law.uniforms)), np.full(count, 1 / count))
        return self if laws == list(self.laws) else replace(self, laws=laws, sampling=sampling)

    def distributions(self) -> Iterator[tuple[int, Distribution, Ints]]:
        """The stage, the law and the components of each distribution of a tree that is not sampled."""
        for stage, joint in enumerate(self.laws):
            assert isinstance(joint, Independent)
            components = np.flatnonzero(self.process.component_stage == stage)
            parts = np.split(components, np.cumsum([law.width for law in joint.parts], dtype=np.int64))
            yield from ((stage, law, part) for law, part in zip(joint.parts, parts, strict=False))

    def quantiles(self, location: int, factor: float) -> Callable[[Floats], Floats] | None:
        """The quantile function of `factor` times the number at a location, where there is a closed way to it."""
        if (affine := self.process.affine(int(self.setter[location]))) is None:
            return None
        constant, weights = factor * affine[0], factor * affine[1]
        used = [(law, weights[part]) for _, law, part in self.distributions() if weights[part].any()]
        normals = [(*law.normal, own) for law, own in used if law.normal]
        if len(normals) == len(used):
            mean = constant + sum(own @ means for means, _, own in normals)
            deviation = math.sqrt(max(sum(own @ covariance @ own for _, covariance, own in normals), 0))
            return partial(_normal_quantiles, float(mean), deviation)
        (law, own), *_ = used
        if np.count_nonzero(weights) > 1 or (marginal := law.marginal(int(np.flatnonzero(own)[0]))) is None:
            return None
        slope = float(own.sum())
        return partial(_affine_quantiles, constant, slope, marginal)

    def without_unused(self, after: int) -> ImplicitRepresentation:
        """With a single outcome for each distribution of a stage `after` this one that no location depends on."""
        used, by_stage = self.process.ancestry(self.setter.tolist()), defaultdict(list)
        for stage, law, part in self.distributions():
            is_needed = stage <= after or not used.isdisjoint(part.tolist())
            by_stage[stage].append(law if is_needed else Listed(np.zeros((1, law.width)), np.ones(1)))
        return replace(self, laws=[Independent(by_stage[stage]) for stage in range(len(self.laws))])

    def means(self) -> Floats | None:
        if self.process.formulas:
            return None
        state = self.start().state
        for stage, law in enumerate(self.laws):
            self.process.advance(state, stage, law.mean())
        values, remedy = (
            state[:, len(self.process.component_stage) + self.setter],
            "take the mean of a sample, with --samples",
        )
        means: Floats = self.checked(np.arange(len(self.setter)), values, "in the mean", remedy)[0]
        return means
