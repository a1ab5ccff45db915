"""Rules on one distribution."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.checks.context import Extent, rule
from osil_stoch.checks.matrices import NO_SUCH_INDEX, TWICE
from osil_stoch.checks.probabilities import SCALED, TOLERATED_MISS, never_fault, sum_faults
from osil_stoch.findings.finding import counted
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import field, repeats
from osil_stoch.model.distributions.base import Distribution
from osil_stoch.model.distributions.catalog import (
    bounds_of,
    covariance_of,
    dirichlet_components,
    element_of,
    listed_probabilities,
)
from osil_stoch.model.distributions.densities import Piecewise

_INTEGRATION_ERROR = 1e-6


def _demands(law: Any) -> Iterator[tuple[Any, bool, str]]:
    """Each relation between parameters: where it stands, whether it holds, and what it says."""
    if isinstance(law, schema.Uniform | schema.Logarithmic | schema.Triangular | schema.Pert):
        yield law, law.a < law.b, f"a ({spell(law.a)}) must be below b ({spell(law.b)})"
    if isinstance(law, schema.Triangular | schema.Pert):
        yield law, law.a <= law.c <= law.b, f"the mode c ({spell(law.c)}) must lie from a to b"
    if isinstance(law, schema.BetaGeneral):
        yield law, law.min < law.max, f"min ({spell(law.min)}) must be below max ({spell(law.max)})"
    if isinstance(law, schema.Hypergeometric):
        yield law, max(law.marked, law.drawn) <= law.population, f"M and n must be at most N ({law.population})"
    if isinstance(law, schema.UserDistribution):
        yield law, bounds_of(law)[0] < bounds_of(law)[1], "lb must be below ub"
    if isinstance(law, schema.EmpiricalContinuous):
        yield from ((each, each.from_ < each.to, "from must be below to") for each in law.el)
        for before, piece in pairwise(
            sorted((each for each in law.el if each.from_ < each.to), key=lambda each: each.from_)
        ):
            yield piece, before.to <= piece.from_, f"the piece must not overlap the one that ends at {spell(before.to)}"
    if isinstance(law, schema.EmpiricalDiscrete) and law.cdf:
        for row in np.flatnonzero(np.diff(field(law.el, "prob", np.float64)) < 0)[:1].tolist():
            yield law.el[row + 1], False, "a cumulative probability must be at least the one before it"
    if isinstance(law, schema.Dirichlet):
        shapes = (each for each in law.parameters if isinstance(each, schema.DirichletShape))
        for element, (shape, least, most) in zip(shapes, dirichlet_components(law).T, strict=True):
            yield element, shape > 0, f"the shape ({spell(shape)}) must be above 0"
            yield element, least < most, f"min ({spell(least)}) must be below max ({spell(most)})"


@rule(
    "S401",
    "The parameters of a distribution contradict each other",
    wrong='<uniform a="1" b="0"/>',
    right='<uniform a="0" b="1"/>',
)
def parameters(distribution: schema.Distribution) -> Iterator[Fault]:
    """A least value is below the greatest, a mode lies between them, a sample is no larger than its population, pieces
    do not overlap, and cumulative probabilities do not fall. The schema holds each single parameter to its domain."""
    law = element_of(distribution)
    for at, holds, demand in _demands(law):
        if not holds:
            yield Fault(at, f"in <{law.tag}>, {demand}", "correct the parameters; the manual gives their conventions")


def _width(law: Any) -> int:
    if isinstance(law, schema.Dirichlet):
        return sum(isinstance(each, schema.DirichletShape) for each in law.parameters)
    return (
        2
        if isinstance(law, schema.BivariateNormal)
        else len(next(getattr(law, name) for name in ("el", "mu", "rng") if hasattr(law, name)))
    )


@rule(
    "S402",
    "A random vector has another width",
    wrong='numberOfRandomVariables="3"',
    right='numberOfRandomVariables="2"',
)
def widths(distribution: schema.Distribution) -> Iterator[Fault]:
    """`numberOfRandomVariables` is the number of components of the vector, and of each of its outcomes."""
    if (holder := distribution.multivariate) is None:
        return
    declared, law = holder.number_of_random_variables, holder.distribution
    vectors: list[Any] = law.scenario if isinstance(law, schema.MultivariateDiscrete) else [law]
    found = [_width(each) for each in vectors]
    if len(set(found)) == 1 and found[0] != declared:
        message = f"numberOfRandomVariables is {declared}, but the vector has {counted(found[0], 'component')}"
        yield Fault(holder, message, f'set numberOfRandomVariables="{found[0]}"', "@numberOfRandomVariables", declared)
        return
    for vector, width in zip(vectors, found, strict=True):
        if width != declared:
            message = f"this outcome has {counted(width, 'component')}, but the vector has {declared}"
            yield Fault(vector, message, "give one <el> for each component", value=width)


def probabilities(distribution: schema.Distribution) -> Iterator[Fault]:
    law = element_of(distribution)
    if (listed := listed_probabilities(law)) is not None:
        yield from sum_faults(law, listed.sum(), f"<{law.tag}>")
        for outcome in () if isinstance(law, schema.Multinomial) else np.flatnonzero(listed == 0).tolist():
            yield never_fault(
                (law.el if isinstance(law, schema.EmpiricalDiscrete) else law.scenario)[outcome], f"outcome {outcome}"
            )


def covariance_entries(distribution: schema.Distribution) -> Iterator[Fault]:
    law = element_of(distribution)
    if not isinstance(law, schema.MultivariateNormal) or (given := law.covariance or law.correlation) is None:
        return
    components = Extent("component", len(law.mu), len(law.mu), owner="vector")
    pairs = np.stack([field(given.el, "row", np.int64), field(given.el, "col", np.int64)])
    for row in np.flatnonzero(components.beyond(pairs.max(axis=0))).tolist():
        yield NO_SUCH_INDEX(given.el, *components.lacks(pairs[:, row].max()), row=row, value=pairs[:, row].max())
    for row in repeats(*(np.sort(pairs, axis=0) if given.type == "symmetric" else pairs))[0].tolist():
        remedy = 'keep one; type="symmetric" lists one triangle only'
        yield TWICE(given.el, f"the entry ({pairs[0, row]}, {pairs[1, row]}) is given twice", remedy, row=row)


@rule(
    "S403",
    "A matrix is no covariance",
    wrong='<el row="1" col="0" value="7"/>',
    right='<el row="1" col="0" value="1"/>',
)
def covariances(distribution: schema.Distribution) -> Iterator[Fault]:
    """A covariance is symmetric and positive semidefinite. A correlation matrix also has ones on its diagonal, which
    need not be listed."""
    law = element_of(distribution)
    if not isinstance(law, schema.MultivariateNormal):
        return
    given, matrix = law.covariance or law.correlation, covariance_of(law)
    # Scaling to unit variances keeps one large variance from hiding a fault among the small ones.
    scale = np.sqrt(np.abs(np.diag(matrix)))
    with np.errstate(all="ignore"):
        unit = np.clip(np.nan_to_num(matrix / scale / scale[:, None]), -1e6, 1e6)
    for row, column in np.argwhere(np.abs(unit - unit.T) > 1e-9)[:1].tolist():
        remedy = 'list both, or set type="symmetric" and list one triangle'
        yield Fault(
            given,
            f"the entries ({row}, {column}) and ({column}, {row}) differ",
            remedy,
            value=float(matrix[row, column]),
        )
    if law.correlation and (np.diag(matrix) != 1).any():
        yield Fault(given, "a correlation has a diagonal entry other than 1", "use <covariance> for other variances")
    if np.linalg.eigvalsh(unit)[0] < -1e-9 * len(unit):
        remedy = "no covariance may exceed the product of the two standard deviations, and all must fit together"
        yield Fault(given, "the matrix is not positive semidefinite", remedy)


@rule(
    "S404",
    "An expression defines no distribution",
    wrong='<pdf><number value="2"/></pdf>',
    right='<pdf><number value="1"/></pdf>',
)
def densities(found: tuple[Any, Distribution]) -> Iterator[Fault]:
    """A density is not negative and integrates to 1. A distribution function rises from 0 to 1. An `rng` gives
    numbers, within `lb` and `ub` if those are set. All this is tested numerically, so a very narrow peak needs
    bounds around it."""
    element, law = found
    if isinstance(law, Piecewise):
        what = "the distribution function ends at" if element.cdf else "the density integrates to"
        if (point := law.undefined_at()) is not None:
            yield Fault(element, f"the expression has no value at {point:.4g}", "narrow its interval", value=point)
        elif (point := law.negative_at()) is not None:
            fault = "the distribution function falls, or is below 0," if element.cdf else "the density is negative"
            yield Fault(element, f"{fault} near {point:.4g}", "correct it, or narrow its interval", value=point)
        elif not abs(law.total - 1) <= TOLERATED_MISS:
            yield Fault(
                element, f"{what} {law.total:.6g}, not 1", "correct its factor, or its interval", value=law.total
            )
        elif abs(law.total - 1) > _INTEGRATION_ERROR:
            yield SCALED(
                element, f"{what} {law.total:.8g}, and is scaled to 1", "write it with more digits", value=law.total
            )
    elif isinstance(element, schema.UserDistribution | schema.UserMultivariate):
        draws = law.draw(np.random.default_rng(0).random((1000, law.uniforms)))
        least, most = bounds_of(element) if isinstance(element, schema.UserDistribution) else (-np.inf, np.inf)
        for value in draws[~((draws >= least) & (draws <= most))][:1].tolist():
            yield Fault(
                element,
                f"the rng can give {spell(value)}",
                "keep it defined, and within lb and ub, on all of 0..1",
                value=value,
            )


CHECKS = (widths, parameters, probabilities, covariance_entries, covariances)
