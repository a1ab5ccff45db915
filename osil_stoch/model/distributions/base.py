"""What the tree needs of a distribution: its outcomes if they are finite, its draws, and its mean."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osil_stoch.model.arrays import Floats


def statistics() -> Any:
    """scipy.stats, which takes longer to import than a small file takes to check."""
    import scipy.stats

    return scipy.stats


class Distribution:
    """The distribution of a vector of `width` components. One draw takes `uniforms` numbers from 0..1.

    `count` is the number of outcomes, or None if they are infinite. If it `inverts`, `draw` is its quantile function.
    `normal` has the means and the covariance of a normal law.
    """

    width = 1
    uniforms = 1
    count: int | None = None
    inverts = True
    normal: tuple[Floats, Floats] | None = None

    def outcomes(self, numbers: NDArray[Any]) -> tuple[Floats, Floats]:
        """The vectors with these numbers, and their probabilities."""
        raise NotImplementedError

    def draw(self, uniforms: Floats) -> Floats:
        """A vector for each row of `uniforms`, by inversion, so that stratified numbers give stratified draws."""
        raise NotImplementedError

    def mean(self) -> Floats:
        """NaN or infinite where there is none, or where it cannot be computed."""
        return np.full(self.width, np.nan)

    def marginal(self, component: int) -> Distribution | None:
        """The law of one component, if its `draw` is known to be its quantile function."""
        return self if self.width == 1 and self.inverts else None


def pick(probabilities: Floats, uniforms: Floats) -> NDArray[np.intp]:
    """For each of `uniforms`, the outcome into whose share of 0..1 it falls."""
    cumulative = np.cumsum(probabilities)
    picked = np.searchsorted(cumulative, uniforms * cumulative[-1], side="right")
    return np.asarray(np.minimum(picked, np.flatnonzero(probabilities)[-1]), np.intp)


class Listed(Distribution):
    """Outcomes in a table, a row each."""

    def __init__(self, values: Floats, probabilities: Floats) -> None:
        self.values, self.probabilities = values, probabilities
        self.count, self.width = values.shape

    def marginal(self, component: int) -> Distribution | None:
        return Listed(self.values[:, [component]], self.probabilities)

    def outcomes(self, numbers: NDArray[Any]) -> tuple[Floats, Floats]:
        return self.values[numbers.astype(np.int64)], self.probabilities[numbers.astype(np.int64)]

    def draw(self, uniforms: Floats) -> Floats:
        order = np.argsort(self.values[:, 0], kind="stable")
        return self.values[order[pick(self.probabilities[order], uniforms[:, 0])]]

    def mean(self) -> Floats:
        possible = self.probabilities > 0
        with np.errstate(invalid="ignore"):
            return self.probabilities[possible] @ self.values[possible]


class Named(Distribution):
    """A distribution of scipy.stats. If it is finite, `support` has its integers."""

    def __init__(self, name: str, *shapes: float, support: range | None = None, **options: float) -> None:
        self._name, self._shapes, self._options, self._support = name, shapes, options, support
        self.count = None if support is None else len(support)

    @cached_property
    def _frozen(self) -> Any:
        return getattr(statistics(), self._name)(*self._shapes, **self._options)

    def outcomes(self, numbers: NDArray[Any]) -> tuple[Floats, Floats]:
        assert self._support is not None
        values = self._support.start + numbers.astype(np.float64)
        return values[:, None], self._frozen.pmf(values)

    def draw(self, uniforms: Floats) -> Floats:
        return np.asarray(self._frozen.ppf(uniforms), np.float64)

    def mean(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.array([self._frozen.mean()], np.float64)


class Mapped(Distribution):
    """A continuous distribution, given as a function of uniform numbers."""

    def __init__(self, draw: Callable[[Floats], Floats], mean: Callable[[], Any] | None, width: int = 1) -> None:
        self._draw, self._mean, self.width, self.uniforms = draw, mean, width, width

    def draw(self, uniforms: Floats) -> Floats:
        return self._draw(uniforms)

    def mean(self) -> Floats:
        return super().mean() if self._mean is None else np.asarray(self._mean(), np.float64).reshape(self.width)


def _outcomes_below(trials: int, others: int, count: int) -> int:
    """In how many outcomes of a multinomial law one category has less than `count`."""
    return math.comb(trials + others, others) - math.comb(trials - count + others, others)


class Multinomial(Distribution):
    def __init__(self, trials: int, probabilities: Floats) -> None:
        self._trials, self._probabilities, self._possible = trials, probabilities, np.flatnonzero(probabilities)
        self.width = self.uniforms = len(probabilities)
        self.count = math.comb(trials + len(self._possible) - 1, trials)

    def _composition(self, number: int) -> list[int]:
        """The counts of the possible categories in outcome `number`; later outcomes have more in earlier categories."""
        counts, left = [], self._trials
        for others in range(len(self._possible) - 1, 0, -1):
            before = partial(_outcomes_below, left, others)
            count = bisect_right(range(left + 1), number, key=before) - 1
            number -= before(count)
            counts.append(count)
            left -= count
        return [*counts, left]

    def outcomes(self, numbers: NDArray[Any]) -> tuple[Floats, Floats]:
        from scipy.special import gammaln

        different, position = np.unique(numbers, return_inverse=True)
        counts = np.array([self._composition(number) for number in different.tolist()], np.float64)[position]
        logarithms = counts @ np.log(self._probabilities[self._possible]) - gammaln(counts + 1).sum(axis=1)
        values = np.zeros((len(numbers), self.width))
        values[:, self._possible] = counts
        return values, np.exp(logarithms + gammaln(self._trials + 1))

    def draw(self, uniforms: Floats) -> Floats:
        values, left = np.zeros(uniforms.shape), np.full(len(uniforms), float(self._trials))
        for category in self._possible[:-1]:
            share = self._probabilities[category] / self._probabilities[category:].sum()
            values[:, category] = statistics().binom.ppf(uniforms[:, category], left, share)
            left -= values[:, category]
        values[:, self._possible[-1]] = left
        return values

    def mean(self) -> Floats:
        return self._trials * self._probabilities


class Independent(Distribution):
    """Several laws side by side. In the order of its outcomes the first law changes slowest."""

    def __init__(self, laws: Sequence[Distribution]) -> None:
        self.parts = laws
        self.width, self.uniforms = sum(law.width for law in laws), sum(law.uniforms for law in laws)
        counts = [law.count for law in laws if law.count is not None]
        self.count = math.prod(counts) if len(counts) == len(laws) else None

    def outcomes(self, numbers: NDArray[Any]) -> tuple[Floats, Floats]:
        parts, probabilities = [np.empty((len(numbers), 0))], np.ones(len(numbers))
        numbers = numbers.astype(object) if (self.count or 0) >= 2**62 else numbers
        for law in reversed(self.parts):
            assert law.count is not None
            values, own = law.outcomes(numbers % law.count)
            parts.append(values)
            numbers, probabilities = numbers // law.count, probabilities * own
        return np.hstack(parts[::-1]), probabilities

    def draw(self, uniforms: Floats) -> Floats:
        pieces = np.split(uniforms, np.cumsum([law.uniforms for law in self.parts])[:-1], axis=1)
        return np.hstack([law.draw(piece) for law, piece in zip(self.parts, pieces, strict=True)])

    def mean(self) -> Floats:
        return np.concatenate([np.empty(0), *(law.mean() for law in self.parts)])
