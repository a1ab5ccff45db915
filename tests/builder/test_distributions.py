"""A distribution of scipy.stats is known by its class."""

import re
from types import SimpleNamespace

import pytest
from scipy import stats

import osil_stoch
from osil_stoch import Builder


class Flat(stats.rv_continuous):
    def _pdf(self, x):
        return 1.0


class Doubled(type(stats.expon)):
    def _ppf(self, q):
        return 2 * super()._ppf(q)


class Frozen(type(stats.norm())):
    def ppf(self, q):
        return q


class WithKnots(Flat):
    xk = stats.rv_discrete(values=([0, 1], [0.5, 0.5])).xk
    pk = (0.5, 0.5)


@pytest.mark.parametrize(
    "distribution",
    [
        Flat(a=0, b=1, name="expon")(),
        Flat(a=0, b=1, name="norm")(),
        Doubled(a=0, name="expon")(),
        Frozen(stats.norm),
        WithKnots(a=0, b=1),
        WithKnots(a=0, b=1)(),
        type(stats.expon)(a=0, b=1, name="expon")(),
        type(stats.norm)(a=0, name="norm")(),
        type(stats.poisson)(a=1, name="poisson")(3),
        type("multivariate_normal_frozen", (type(stats.multivariate_normal()),), {})([0, 0]),
        SimpleNamespace(rvs=None, dist=stats.norm, args=(), kwds={}, median=lambda: 0),
        stats.laplace,
        stats.multivariate_t([0, 0]),
    ],
)
def test_a_look_alike_is_refused(distribution):
    with pytest.raises(ValueError, match="OSiL has no distribution"):
        Builder().random(distribution)


@pytest.mark.parametrize(
    ("family", "call"),
    [
        (stats.norm, "norm(loc, scale)"),
        (stats.gamma, "gamma(a, loc, scale)"),
        (stats.binom, "binom(n, p)"),
        (stats.multivariate_normal, "multivariate_normal(mean, cov)"),
    ],
)
def test_an_unfrozen_family_is_told_to_be_called(family, call):
    with pytest.raises(ValueError, match=re.escape(f"call it with its parameters, as in scipy.stats.{call}")):
        Builder().random(family)


@pytest.mark.parametrize(
    "frozen",
    [
        type(stats.norm)(name="expon")(3, 2),
        type(stats.expon)(a=0, name="waiting")(),
        stats.rv_discrete(name="norm", values=([2, 7], [0.6, 0.4]))(loc=1),
    ],
)
def test_a_name_is_only_a_caption(frozen):
    model = Builder()
    x = model.variable("x")
    model.chance(x >= model.random(frozen), 0.83)
    model.minimize(x)
    assert osil_stoch.solve(model.document()).objective == pytest.approx(frozen.ppf(0.83))
