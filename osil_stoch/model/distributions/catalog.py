"""Builds the `Distribution` for each element of the format. This is where its conventions meet those of scipy.stats.

Textbooks differ on the parameters of many families. The format's, as they are read here, are:

    discreteUniform    1, ..., N
    geometric          the failures before the first success: P(k) = p (1 - p)^k, for k = 0, 1, ...
    negativeBinomial   the failures before success number r
    hypergeometric     the marked items among n that are drawn from N, of which M are marked
    normal             sigma is the standard deviation
    lognormal          exp(X), for X normal with mu and sigma
    exponential        lambda is a rate, so the mean is 1 / lambda
    erlang             the sum of n such exponentials
    weibull, gamma     location + scale X, for X standard with the given shape
    betaGeneral        min + (max - min) X, for X beta
    logistic           F(x) = 1 / (1 + exp(-(x - mu) / beta))
    logLogistic        exp(X), for X logistic with mu and beta. It has a mean only for beta < 1
    logarithmic        the continuous one on a..b, and not the logarithmic series
    pareto             F(x) = 1 - (scale / x)^shape, for x >= scale
    rayleigh           F(x) = 1 - exp(-x^2 / (2 beta^2))
    triangular         on a..b, with the mode c
    pert               the beta distribution on a..b with the mode c and the mean (a + 4 c + b) / 6

A discrete distribution with one possible value is built as that constant. It is then finite, and adds no nodes of
probability 0 to the tree.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import osil_schema as schema
from osil_stoch.model.arrays import Floats, field
from osil_stoch.model.distributions.base import Distribution, Listed
from osil_stoch.model.distributions.densities import Generated, Piece, Piecewise
from osil_stoch.model.distributions.families import (
    Dirichlet,
    Logarithmic,
    LogScaled,
    Multinomial,
    MultivariateNormal,
    Named,
    Normal,
)
from osil_stoch.model.expressions.formulas import Compiler

EXACT_SUM = 1e-9
"""Probabilities whose sum is this close to 1 are used as they are written."""


def normalised(probabilities: Floats, sums: Any = None) -> Floats:
    """Return probabilities divided by their sum, wherever that is positive and misses 1 by more than rounding.

    For the probabilities of several distributions at once, `sums` has the sum that belongs to each entry.
    """
    if sums is None:
        sums = probabilities.sum()
    needs_scaling = (np.abs(sums - 1) > EXACT_SUM) & (sums > 0)
    return probabilities / np.where(needs_scaling, sums, 1.0)


def element_of(distribution: schema.Distribution) -> Any:
    """Return the element in a `distr` that names the family, such as a `normal`, or None if it has none."""
    holder = distribution.univariate or distribution.multivariate
    return holder.distribution if holder else None


def listed_probabilities(element: Any) -> Floats | None:
    """Return the probabilities that an element lists, unscaled and never cumulative, or None if it lists none."""
    if isinstance(element, schema.EmpiricalDiscrete):
        written = field(element.el, "prob", np.float64)
        return np.diff(written, prepend=0) if element.cdf else written
    if isinstance(element, schema.MultivariateDiscrete):
        return np.array([scenario.prob for scenario in element.scenario])
    if isinstance(element, schema.Multinomial):
        return np.array(element.el)
    return None


def covariance_of(element: schema.MultivariateNormal) -> Floats:
    """Return the dense covariance matrix. A correlation matrix stands for components of variance 1."""
    given = element.covariance or element.correlation
    assert given is not None
    width = len(element.mu)
    matrix = np.eye(width) if element.covariance is None else np.zeros((width, width))
    rows = field(given.el, "row", np.int64)
    columns = field(given.el, "col", np.int64)
    matrix[rows, columns] = field(given.el, "value", np.float64)
    if given.type == "symmetric":
        matrix[columns, rows] = matrix[rows, columns]
    return matrix


def dirichlet_components(element: schema.Dirichlet) -> Floats:
    """Return the shapes, the lower ends and the upper ends of the components, as an array of shape (3, width)."""
    shapes: list[float] = []
    lower: list[float] = []
    upper: list[float] = []
    # Each `shape` opens a component on 0..1, and a `min` or a `max` after it moves an end.
    for parameter in element.parameters:
        if isinstance(parameter, schema.DirichletShape):
            shapes.append(parameter.value)
            lower.append(0.0)
            upper.append(1.0)
        elif isinstance(parameter, schema.DirichletMinimum):
            lower[-1] = parameter.value
        else:
            upper[-1] = parameter.value
    return np.array([shapes, lower, upper])


def bounds_of(element: schema.UserDistribution) -> tuple[float, float]:
    """Return the ends of the support of a `userF`, which are infinite unless it gives them."""
    lower = -np.inf if element.lb is None else element.lb
    upper = np.inf if element.ub is None else element.ub
    return lower, upper


def _constant(value: float) -> Distribution:
    return Listed(np.array([[float(value)]]), np.ones(1))


def _binomial(trials: int, success: float) -> Distribution:
    if success in (0, 1) or trials == 0:
        return _constant(trials * success)
    if trials == 1:
        return Listed(np.array([[0.0], [1.0]]), np.array([1 - success, success]))
    return Named("binom", trials, success, support=range(trials + 1))


def _negative_binomial(successes: float, success: float) -> Distribution:
    if success == 1:
        return _constant(0)
    return Named("nbinom", successes, success)


def _hypergeometric(element: schema.Hypergeometric) -> Distribution:
    unmarked = element.population - element.marked
    fewest = max(element.drawn - unmarked, 0)
    most = min(element.marked, element.drawn)
    if fewest == most:
        return _constant(most)
    return Named("hypergeom", element.population, element.marked, element.drawn, support=range(fewest, most + 1))


def _on_interval(name: str, lower: float, upper: float, *shapes: float) -> Distribution:
    """Return a distribution of scipy.stats that lives on 0..1, stretched to lower..upper."""
    return Named(name, *shapes, loc=lower, scale=upper - lower)


def _relative_mode(element: schema.Triangular | schema.Pert) -> float:
    """Return where the mode c lies in a..b, as a share of that interval."""
    return (element.c - element.a) / (element.b - element.a)


def _pert(element: schema.Pert) -> Distribution:
    mode = _relative_mode(element)
    return _on_interval("beta", element.a, element.b, 1 + 4 * mode, 1 + 4 * (1 - mode))


def _log_logistic(element: schema.LogLogistic) -> Distribution:
    return LogScaled(Named("fisk", 1 / element.beta), element.mu, has_mean=element.beta < 1)


def _bivariate_normal(element: schema.BivariateNormal) -> Distribution:
    deviations = np.array([element.sigma1, element.sigma2])
    correlation = np.array([[1, element.rho], [element.rho, 1]])
    with np.errstate(all="ignore"):
        covariance = np.outer(deviations, deviations) * correlation
    return MultivariateNormal(np.array([element.mu1, element.mu2]), covariance)


# For the tag of each family that numbers alone define, the function from its element to its distribution.
_PARAMETRIC: dict[str, Callable[[Any], Distribution]] = {
    # Discrete
    "discreteUniform": lambda given: Named("randint", 1, given.n + 1, support=range(1, given.n + 1)),
    "bernoulli": lambda given: _binomial(1, given.p),
    "binomial": lambda given: _binomial(given.n, given.p),
    "hypergeometric": _hypergeometric,
    "poisson": lambda given: Named("poisson", given.lambda_),
    "geometric": lambda given: _negative_binomial(1, given.p),
    "negativeBinomial": lambda given: _negative_binomial(given.r, given.p),
    # Continuous
    "uniform": lambda given: _on_interval("uniform", given.a, given.b),
    "normal": lambda given: Normal(given.mu, given.sigma),
    "stdNormal": lambda given: Normal(given.mu, given.sigma),
    "lognormal": lambda given: LogScaled(Named("lognorm", given.sigma), given.mu),
    "exponential": lambda given: Named("expon", scale=1 / given.lambda_),
    "erlang": lambda given: Named("gamma", given.n, scale=1 / given.lambda_),
    "weibull": lambda given: Named("weibull_min", given.shape, loc=given.location, scale=given.scale),
    "gamma": lambda given: Named("gamma", given.shape, loc=given.location, scale=given.scale),
    "beta": lambda given: Named("beta", given.degree1, given.degree2),
    "betaGeneral": lambda given: _on_interval("beta", given.min, given.max, given.degree1, given.degree2),
    "cauchy": lambda given: Named("cauchy", loc=given.location, scale=given.scale),
    "t": lambda given: Named("t", given.degree),
    "chiSquare": lambda given: Named("chi2", given.degree),
    "f": lambda given: Named("f", given.degree1, given.degree2),
    "logistic": lambda given: Named("logistic", loc=given.mu, scale=given.beta),
    "logLogistic": _log_logistic,
    "logarithmic": lambda given: Logarithmic(given.a, given.b),
    "pareto": lambda given: Named("pareto", given.shape, scale=given.scale),
    "rayleigh": lambda given: Named("rayleigh", scale=given.beta),
    "triangular": lambda given: _on_interval("triang", given.a, given.b, _relative_mode(given)),
    "pert": _pert,
    # Multivariate
    "bivariateNormal": _bivariate_normal,
    "multivariateNormal": lambda given: MultivariateNormal(np.array(given.mu), covariance_of(given)),
    "dirichlet": lambda given: Dirichlet(*dirichlet_components(given)),
}


def _from_probabilities(element: Any, written: Floats, scales: bool) -> Distribution:
    """Return the distribution of an element that lists the probabilities `written`."""
    if isinstance(element, schema.Multinomial):
        # These are parameters, and not the probabilities of nodes. The formula needs them to sum to 1.
        return Multinomial(element.n, normalised(written))
    if isinstance(element, schema.EmpiricalDiscrete):
        values = field(element.el, "value", np.float64)[:, None]
    else:
        values = np.array([scenario.el for scenario in element.scenario])
    return Listed(values, normalised(written) if scales else written)


def _user_defined(element: schema.UserDistribution, compiler: Compiler) -> Distribution:
    """Return the distribution of a univariate `userF`, which has one of `cdf`, `pdf` and `rng`."""
    if function := element.cdf or element.pdf:
        lower, upper = bounds_of(element)
        return Piecewise([Piece(lower, upper, compiler(function))], cumulative=element.cdf is not None)
    assert element.rng is not None
    return Generated([compiler(element.rng)])


def distribution_of(element: Any, compiler: Compiler, scales: bool) -> Distribution:
    """Return the distribution of a valid element such as a `normal`.

    If `scales` is set, listed probabilities that do not sum to 1 are divided by their sum.
    """
    written = listed_probabilities(element)
    if written is not None:
        return _from_probabilities(element, written, scales)
    if isinstance(element, schema.EmpiricalContinuous):
        pieces = [Piece(piece.from_, piece.to, compiler(piece)) for piece in element.el]
        return Piecewise(pieces, cumulative=element.cdf)
    if isinstance(element, schema.UserDistribution):
        return _user_defined(element, compiler)
    if isinstance(element, schema.UserMultivariate):
        return Generated([compiler(generator) for generator in element.rng])
    return _PARAMETRIC[element.tag](element)
