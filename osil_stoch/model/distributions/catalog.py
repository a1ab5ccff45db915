"""The law of each distribution of the format. This is where its conventions meet those of scipy.stats."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.model.arrays import Floats, field
from osil_stoch.model.distributions.base import Distribution, Listed, Mapped, Multinomial, Named, statistics
from osil_stoch.model.distributions.densities import Piecewise, at, mean_of
from osil_stoch.model.expressions.formulas import Compiler

EXACT_SUM = 1e-9


def normalised(probabilities: Floats, sums: Any = None) -> Floats:
    """Probabilities scaled by their sum, or by their `sums`, wherever that misses 1 by more than rounding."""
    sums = probabilities.sum() if sums is None else sums
    return probabilities / np.where((np.abs(sums - 1) > EXACT_SUM) & (sums > 0), sums, 1.0)


def element_of(distribution: schema.Distribution) -> Any:
    """The element that names the law, such as a `Normal`."""
    holder = distribution.univariate or distribution.multivariate
    return holder and holder.distribution


def listed_probabilities(law: Any) -> Floats | None:
    """The probabilities that a law lists, as written but never cumulative."""
    if isinstance(law, schema.EmpiricalDiscrete):
        written = field(law.el, "prob", np.float64)
        return np.diff(written, prepend=0) if law.cdf else written
    if isinstance(law, schema.MultivariateDiscrete):
        return np.array([each.prob for each in law.scenario])
    return np.array(law.el) if isinstance(law, schema.Multinomial) else None


def covariance_of(law: schema.MultivariateNormal) -> Floats:
    given = law.covariance or law.correlation
    assert given is not None
    matrix = np.eye(len(law.mu)) * (law.covariance is None)
    rows, columns = field(given.el, "row", np.int64), field(given.el, "col", np.int64)
    matrix[rows, columns] = field(given.el, "value", np.float64)
    if given.type == "symmetric":
        matrix[columns, rows] = matrix[rows, columns]
    return matrix


def dirichlet_components(law: schema.Dirichlet) -> Floats:
    """The shapes, the least values and the greatest values."""
    components: list[list[float]] = []
    for each in law.parameters:
        if isinstance(each, schema.DirichletShape):
            components.append([each.value, 0.0, 1.0])
        else:
            components[-1][1 if isinstance(each, schema.DirichletMinimum) else 2] = each.value
    return np.array(components).T


def _constant(value: float) -> Distribution:
    return Listed(np.array([[float(value)]]), np.ones(1))


def _binomial(trials: int, success: float) -> Distribution:
    if success in (0, 1) or not trials:
        return _constant(trials * success)
    if trials == 1:
        return Listed(np.array([[0.0], [1.0]]), np.array([1 - success, success]))
    return Named("binom", trials, success, support=range(trials + 1))


def _failures(successes: float, success: float) -> Distribution:
    return _constant(0) if success == 1 else Named("nbinom", successes, success)


def _hypergeometric(law: schema.Hypergeometric) -> Distribution:
    support = range(max(law.drawn + law.marked - law.population, 0), min(law.marked, law.drawn) + 1)
    many = Named("hypergeom", law.population, law.marked, law.drawn, support=support)
    return many if len(support) > 1 else _constant(support[0])


def _pert(law: schema.Pert) -> Distribution:
    mode = (law.c - law.a) / (law.b - law.a)
    return Named("beta", 1 + 4 * mode, 1 + 4 * (1 - mode), loc=law.a, scale=law.b - law.a)


def _exponential_of(law: Distribution, location: float) -> Distribution:
    """exp(location) times `law`, which stays exact where exp(location) alone would overflow."""

    def shifted(values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.exp(location + np.log(values))

    return Mapped(lambda uniforms: shifted(law.draw(uniforms)), lambda: shifted(law.mean()))


def _log_logistic(law: schema.LogLogistic) -> Distribution:
    standard = Named("fisk", 1 / law.beta)
    return _exponential_of(Mapped(standard.draw, standard.mean if law.beta < 1 else None), law.mu)


def _logarithmic(law: schema.Logarithmic) -> Distribution:
    # It is the product of two uniform numbers, whose negative logarithm is gamma with shape 2.
    width = law.b - law.a
    return Mapped(
        lambda uniforms: law.a + width * np.exp(-statistics().gamma.isf(uniforms, 2)), lambda: law.a + width / 4
    )


def _normal(means: Floats, covariance: Floats) -> Distribution:
    def draw(uniforms: Floats) -> Floats:
        # The symmetric root exists for a singular covariance too, and does not depend on the signs of eigenvectors.
        variances, axes = np.linalg.eigh(covariance)
        values: Floats = means + statistics().norm.ppf(uniforms) @ (axes * np.sqrt(np.maximum(variances, 0)) @ axes.T)
        return values

    law = Mapped(draw, lambda: means, len(means))
    law.normal = means, covariance
    return law


def _univariate_normal(law: schema.Normal | schema.StandardNormal) -> Distribution:
    named = Named("norm", loc=law.mu, scale=law.sigma)
    named.normal = np.array([law.mu]), np.array([[law.sigma * law.sigma]])
    return named


def _bivariate_normal(law: schema.BivariateNormal) -> Distribution:
    deviations = np.array([law.sigma1, law.sigma2])
    with np.errstate(all="ignore"):
        return _normal(np.array([law.mu1, law.mu2]), np.outer(deviations, deviations) * [[1, law.rho], [law.rho, 1]])


def _dirichlet(law: schema.Dirichlet) -> Distribution:
    shapes, least, most = dirichlet_components(law)

    def draw(uniforms: Floats) -> Floats:
        shares, left = np.empty(uniforms.shape), np.ones(len(uniforms))
        for part in range(len(shapes) - 1):
            shares[:, part] = left * statistics().beta.ppf(uniforms[:, part], shapes[part], shapes[part + 1 :].sum())
            left -= shares[:, part]
        shares[:, -1] = left
        values: Floats = least + (most - least) * shares
        return values

    return Mapped(draw, lambda: least + (most - least) * shapes / shapes.sum(), len(shapes))


_BY_PARAMETERS: dict[str, Callable[[Any], Distribution]] = {
    "discreteUniform": lambda law: Named("randint", 1, law.n + 1, support=range(1, law.n + 1)),
    "bernoulli": lambda law: _binomial(1, law.p),
    "binomial": lambda law: _binomial(law.n, law.p),
    "hypergeometric": _hypergeometric,
    "poisson": lambda law: Named("poisson", law.lambda_),
    "geometric": lambda law: _failures(1, law.p),
    "negativeBinomial": lambda law: _failures(law.r, law.p),
    "uniform": lambda law: Named("uniform", loc=law.a, scale=law.b - law.a),
    "normal": _univariate_normal,
    "stdNormal": _univariate_normal,
    "lognormal": lambda law: _exponential_of(Named("lognorm", law.sigma), law.mu),
    "exponential": lambda law: Named("expon", scale=1 / law.lambda_),
    "erlang": lambda law: Named("gamma", law.n, scale=1 / law.lambda_),
    "weibull": lambda law: Named("weibull_min", law.shape, loc=law.location, scale=law.scale),
    "gamma": lambda law: Named("gamma", law.shape, loc=law.location, scale=law.scale),
    "beta": lambda law: Named("beta", law.degree1, law.degree2),
    "betaGeneral": lambda law: Named("beta", law.degree1, law.degree2, loc=law.min, scale=law.max - law.min),
    "cauchy": lambda law: Named("cauchy", loc=law.location, scale=law.scale),
    "t": lambda law: Named("t", law.degree),
    "chiSquare": lambda law: Named("chi2", law.degree),
    "f": lambda law: Named("f", law.degree1, law.degree2),
    "logistic": lambda law: Named("logistic", loc=law.mu, scale=law.beta),
    "logLogistic": _log_logistic,
    "logarithmic": _logarithmic,
    "pareto": lambda law: Named("pareto", law.shape, scale=law.scale),
    "rayleigh": lambda law: Named("rayleigh", scale=law.beta),
    "triangular": lambda law: Named("triang", (law.c - law.a) / (law.b - law.a), loc=law.a, scale=law.b - law.a),
    "pert": _pert,
    "bivariateNormal": _bivariate_normal,
    "multivariateNormal": lambda law: _normal(np.array(law.mu), covariance_of(law)),
    "dirichlet": _dirichlet,
}


def bounds_of(law: schema.UserDistribution) -> tuple[float, float]:
    return -np.inf if law.lb is None else law.lb, np.inf if law.ub is None else law.ub


def _by_generators(generators: list[schema.Formula], compiler: Compiler) -> Distribution:
    formulas = list(map(compiler, generators))
    mean = (lambda: mean_of(lambda uniforms: at(formulas[0], uniforms))) if len(formulas) == 1 else None
    law = Mapped(lambda uniforms: np.stack([at(each, *uniforms.T) for each in formulas], axis=1), mean, len(formulas))
    law.inverts = False
    return law


def distribution_of(law: Any, compiler: Compiler, scales: bool) -> Distribution:
    """The law of a sound element such as a `Normal`."""
    if (written := listed_probabilities(law)) is not None:
        weights = normalised(written) if scales else written
        if isinstance(law, schema.Multinomial):
            return Multinomial(law.n, normalised(written))
        if isinstance(law, schema.EmpiricalDiscrete):
            return Listed(field(law.el, "value", np.float64)[:, None], weights)
        return Listed(np.array([each.el for each in law.scenario]), weights)
    if isinstance(law, schema.EmpiricalContinuous):
        return Piecewise([(each.from_, each.to, compiler(each)) for each in law.el], law.cdf)
    if isinstance(law, schema.UserDistribution):
        if function := law.cdf or law.pdf:
            return Piecewise([(*bounds_of(law), compiler(function))], cumulative=law.cdf is not None)
        assert law.rng is not None
        return _by_generators([law.rng], compiler)
    return (
        _by_generators(law.rng, compiler) if isinstance(law, schema.UserMultivariate) else _BY_PARAMETERS[law.tag](law)
    )
