"""Distributions of scipy.stats, and tables of outcomes, as the format's distributions."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import osil_schema as schema
from osil_stoch.builder.data import Table, matched, numbers
from osil_stoch.builder.labels import UNLABELLED, Labels
from osil_stoch.model.arrays import Floats
from osil_stoch.model.elements import as_distribution, discrete_fields

# By the name in scipy.stats: from its shapes, our fields at location 0 and scale 1.
_STANDARD: dict[str, Callable[..., dict[str, Any]]] = {
    "expon": lambda: {"kind": "exponential", "lambda_": 1},
    "gamma": lambda a: {"kind": "gamma", "shape": a},
    "erlang": lambda a: {"kind": "gamma", "shape": a},
    "beta": lambda a, b: {"kind": "beta", "degree1": a, "degree2": b},
    "lognorm": lambda s: {"kind": "lognormal", "sigma": s},
    "weibull_min": lambda c: {"kind": "weibull", "shape": c},
    "triang": lambda c: {"kind": "triangular", "a": 0, "c": c, "b": 1},
    "t": lambda df: {"kind": "t", "degree": df},
    "chi2": lambda df: {"kind": "chiSquare", "degree": df},
    "f": lambda dfn, dfd: {"kind": "f", "degree1": dfn, "degree2": dfd},
    "logistic": lambda: {"kind": "logistic", "mu": 0, "beta": 1},
    "fisk": lambda c: {"kind": "logLogistic", "mu": 0, "beta": 1 / c},
    "cauchy": lambda: {"kind": "cauchy"},
    "pareto": lambda b: {"kind": "pareto", "shape": b, "scale": 1},
    "rayleigh": lambda: {"kind": "rayleigh", "beta": 1},
    "poisson": lambda mu: {"kind": "poisson", "lambda_": mu},
    "bernoulli": lambda p: {"kind": "bernoulli", "p": p},
    "binom": lambda n, p: {"kind": "binomial", "n": n, "p": p},
    "geom": lambda p: {"kind": "geometric", "p": p},
    "nbinom": lambda n, p: {"kind": "negativeBinomial", "r": n, "p": p},
    "hypergeom": lambda M, n, N: {"kind": "hypergeometric", "population": M, "marked": n, "drawn": N},
    "randint": lambda low, high: {"kind": "discreteUniform", "n": high - low},
}


class Drawn(NamedTuple):
    """The value is `shift` plus `scale` times a draw. `typical` is a draw for the core; 0-d if it is one number."""

    distribution: schema.Distribution
    typical: Floats
    shift: float = 0.0
    scale: float = 1.0
    labels: Labels = UNLABELLED


def _drawn(law: dict[str, Any], stage: int, typical: Any, shift: float = 0.0, scale: float = 1.0) -> Drawn:
    return Drawn(as_distribution(law, stage)[0], np.asarray(typical), shift, scale)


def probabilities_of(given: Any, count: int, outcomes: Labels) -> Floats:
    """Return the probabilities in the order of the `outcomes`. They are equal if the caller gave none."""
    if not count:
        raise ValueError("there must be at least one outcome")
    values = np.full(count, 1 / count) if given is None else matched(given, outcomes, "a probability")[0]
    if values.shape != (count,) or (values < 0).any() or abs(values.sum() - 1) > 1e-9:
        raise ValueError(f"expected {count} probabilities of 0 or more that sum to 1, not {values}")
    return values


def of_outcomes(outcomes: Table, probabilities: Any, stage: int) -> Drawn:
    """Return the discrete distribution that has an outcome in each row of the table."""
    values = outcomes.values
    if values.ndim not in (1, 2) or np.isinf(values).any():
        raise ValueError("expected a list of finite outcomes, or a table with one in each row")
    weights = probabilities_of(probabilities, len(values), outcomes.rows)
    drawn = _drawn(discrete_fields(weights.tolist(), values.tolist()), stage, weights @ values)
    return drawn._replace(labels=outcomes.columns)


def _unknown(family: Any) -> ValueError:
    """Return the error for a distribution that is none of those that OSiL and scipy.stats have in common."""
    name = getattr(family, "name", None)
    known = [*_STANDARD, "norm", "uniform", "multivariate_normal"]
    described = name if name and name not in known else f"this {type(family).__name__}"
    return ValueError(
        f"OSiL has no distribution for {described}; give outcomes, or one of these from scipy.stats, "
        f"frozen and unaltered: {', '.join(sorted(known))}"
    )


@cache
def _frozen_classes() -> tuple[type[Any], ...]:
    """Return the classes of scipy's frozen univariate distributions, which it does not export."""
    from scipy import stats

    return type(stats.norm()), type(stats.poisson(1))


def _name_in_scipy(family: Any) -> str:
    """Return the name in scipy.stats of the family with this very class and support.

    The family's own `name` is only a caption, and a subclass may have any density.
    """
    from scipy import stats

    for name in (*_STANDARD, "norm", "uniform"):
        original = getattr(stats, name)
        settings = ("a", "b", "inc", "shapes")
        if type(family) is type(original) and all(
            getattr(family, setting, None) == getattr(original, setting, None) for setting in settings
        ):
            return name
    raise _unknown(family)


def of_scipy(frozen: Any, stage: int) -> Drawn:
    """Return the format's distribution for a frozen one of scipy.stats."""
    from scipy import stats

    if type(frozen) is type(stats.multivariate_normal()):
        listed = [
            {"row": row, "col": column, "value": float(frozen.cov[row, column])}
            for row, column in np.argwhere(np.tril(frozen.cov)).tolist()
        ]
        law = {
            "kind": "multivariateNormal",
            "mu": frozen.mean.tolist(),
            "covariance": {"type": "symmetric", "el": listed},
        }
        return _drawn(law, stage, frozen.mean)
    is_frozen = type(frozen) in _frozen_classes()
    family = frozen.dist if is_frozen else frozen
    is_table = type(family) is type(stats.rv_discrete(values=([0], [1])))
    if not is_frozen and not is_table:
        raise _unknown(getattr(frozen, "dist", frozen))
    names = [*(getattr(family, "shapes", None) or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, getattr(frozen, "args", ()), strict=False)) | getattr(frozen, "kwds", {})
    if any(np.ndim(each) for each in given.values()):
        raise ValueError("the parameters of a distribution must be single numbers; call random once for each")
    given = {name: np.asarray(value).item() for name, value in given.items()}
    shift, scale = given.pop("loc", 0.0), given.pop("scale", 1.0)
    if is_table:
        return of_outcomes(Table(numbers(family.xk + shift, "an outcome")), family.pk, stage)
    name = _name_in_scipy(family)
    if not np.isfinite(median := frozen.median()):
        raise ValueError(f"the parameters of this {name} distribution are outside its domain")
    if name == "norm":
        return _drawn({"kind": "normal", "mu": shift, "sigma": scale}, stage, median)
    if name == "uniform":
        return _drawn({"kind": "uniform", "a": shift, "b": shift + scale}, stage, median)
    shift += 1 if name == "geom" else given["low"] - 1 if name == "randint" else 0
    return _drawn(_STANDARD[name](**given), stage, (median - shift) / scale, shift, scale)
