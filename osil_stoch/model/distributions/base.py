"""What an implicit tree needs of a probability distribution, with finite tables and independent products.

A tree uses a distribution in three ways:

- It enumerates a finite one. Outcomes are numbered, and any of them can be computed from its number alone, so a tree
  that is too large to build can still be visited.
- It samples by inverse transform: a draw is a function of numbers that are uniform on 0..1. The sampler chooses those
  numbers, so the strata of a Latin hypercube or of a Sobol sequence carry over to the draws.
- It takes the mean, for the mean-value problem.

Distributions travel between processes inside solutions. So they must pickle, and hold no lambda or closure.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osil_stoch.model.arrays import Floats, joined

# From this many outcomes on, their numbers are held as Python's integers, which do not overflow.
_MANY_OUTCOMES = 2**62


def statistics() -> Any:
    """Return scipy.stats. It is imported on demand, since that takes longer than checking a small file."""
    import scipy.stats

    return scipy.stats


class Distribution:
    """The distribution of a random vector.

    Attributes:
        width: The number of components.
        uniforms: How many uniform numbers one draw takes.
        count: The number of outcomes, or None if there are infinitely many.
        inverts: Whether, with one component, `draw` is the quantile function. A user's generator need not be monotone.
        normal: The means, of shape (width,), and the covariance matrix, if the distribution is normal.
    """

    width = 1
    uniforms = 1
    count: int | None = None
    inverts = True
    normal: tuple[Floats, Floats] | None = None

    def outcomes(self, numbers: NDArray[Any]) -> tuple[Floats, Floats]:
        """Return the outcomes with n `numbers` from range(count), in shape (n, width), and their probabilities."""
        raise NotImplementedError

    def draw(self, uniforms: Floats) -> Floats:
        """Return n draws, in shape (n, width), for uniform numbers in shape (n, self.uniforms)."""
        raise NotImplementedError

    def mean(self) -> Floats:
        """Return the mean of each component. It is NaN or infinite where none exists or none can be computed."""
        return np.full(self.width, np.nan)

    def marginal(self, component: int) -> Distribution | None:
        """Return the distribution of one component, whose `draw` is its quantile function, or None if it is unknown."""
        if self.width == 1 and self.inverts:
            return self
        return None


def pick(probabilities: Floats, uniforms: Floats) -> NDArray[np.intp]:
    """Return, for each uniform number u, the first outcome whose cumulative probability exceeds u.

    The probabilities are taken relative to their sum. An outcome of probability 0 is never picked, even for u = 1.
    """
    cumulative = np.cumsum(probabilities)
    picked = np.searchsorted(cumulative, uniforms * cumulative[-1], side="right")
    last_possible = np.flatnonzero(probabilities)[-1]
    return np.asarray(np.minimum(picked, last_possible), np.intp)


class Listed(Distribution):
    """A finite distribution, given by its `values`, of shape (count, width), and their `probabilities`."""

    def __init__(self, values: Floats, probabilities: Floats) -> None:
        self.values = values
        self.probabilities = probabilities
        self.count, self.width = values.shape

    def outcomes(self, numbers: NDArray[Any]) -> tuple[Floats, Floats]:
        rows = numbers.astype(np.int64)
        return self.values[rows], self.probabilities[rows]

    def draw(self, uniforms: Floats) -> Floats:
        # In ascending order of the first component, picking is that component's quantile function.
        ascending = np.argsort(self.values[:, 0], kind="stable")
        picked = pick(self.probabilities[ascending], uniforms[:, 0])
        return self.values[ascending[picked]]

    def mean(self) -> Floats:
        # An infinite value of probability 0 would make the mean NaN.
        is_possible = self.probabilities > 0
        with np.errstate(invalid="ignore"):
            return self.probabilities[is_possible] @ self.values[is_possible]

    def marginal(self, component: int) -> Distribution | None:
        return Listed(self.values[:, [component]], self.probabilities)


class Independent(Distribution):
    """The joint distribution of independent `parts`, with their components side by side.

    The number of an outcome is written in a mixed radix: each digit is the number of one part's outcome, and the first
    part has the most significant digit. The probability is the product of the parts' probabilities.
    """

    def __init__(self, parts: Sequence[Distribution]) -> None:
        self.parts = parts
        self.width = sum(part.width for part in parts)
        self.uniforms = sum(part.uniforms for part in parts)
        finite_counts = [part.count for part in parts if part.count is not None]
        self.count = math.prod(finite_counts) if len(finite_counts) == len(parts) else None

    def outcomes(self, numbers: NDArray[Any]) -> tuple[Floats, Floats]:
        if self.count is not None and self.count >= _MANY_OUTCOMES:
            numbers = numbers.astype(object)
        columns = [np.empty((len(numbers), 0))]  # A stage without an event has one outcome, with no components.
        probabilities = np.ones(len(numbers))
        for part in reversed(self.parts):
            assert part.count is not None
            values, part_probabilities = part.outcomes(numbers % part.count)
            columns.append(values)
            probabilities = probabilities * part_probabilities
            numbers = numbers // part.count
        return np.hstack(columns[::-1]), probabilities

    def draw(self, uniforms: Floats) -> Floats:
        ends = np.cumsum([part.uniforms for part in self.parts])
        uniforms_by_part = np.split(uniforms, ends[:-1], axis=1)
        return np.hstack([part.draw(own) for part, own in zip(self.parts, uniforms_by_part, strict=True)])

    def mean(self) -> Floats:
        return joined((part.mean() for part in self.parts), np.float64)
