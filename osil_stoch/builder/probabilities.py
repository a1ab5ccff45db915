"""Read the probabilities of a table of outcomes, and notice probabilities that were passed as outcomes."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from osil_stoch.builder.data import Table, matched
from osil_stoch.builder.labels import Labels
from osil_stoch.builder.pandas_support import is_pandas
from osil_stoch.builder.user_warnings import warn
from osil_stoch.model.arrays import Floats

SUM_TOLERANCE = 1e-9
"""How far from 1 the user's probabilities may sum."""

_PROBABILITY_WORDS = {"probability", "probabilities", "prob", "probs", "proba", "probas", "likelihood"}
_WEIGHT_WORDS = {"p", "pr", "weight", "weights", "chance", "chances", "proportion", "frequency", "freq", "pmf"}


def probabilities_of(given: Any, count: int, outcomes: Labels) -> Floats:
    """Return the probabilities of `count` outcomes in their order. They are equal if the caller gave none."""
    if not count:
        raise ValueError("there must be at least one outcome")
    if given is None:
        return np.full(count, 1 / count)
    values, _ = matched(given, outcomes, "a probability")
    if values.shape != (count,) or (values < 0).any() or abs(values.sum() - 1) > SUM_TOLERANCE:
        raise ValueError(f"expected {count} probabilities of 0 or more that sum to 1, not {values}")
    return values


def warn_of_probability_column(name: Hashable, column: Floats, has_probabilities: bool) -> None:
    """Warn if a column that is taken as outcomes seems to hold their probabilities.

    A name such as "probability" is enough. One such as "weight" or "scenario_prob" may well be data, so it counts only
    if the column sums to 1 and the caller gave no other probabilities.
    """
    words = _words_in(str(name))
    if "".join(words) not in _PROBABILITY_WORDS:
        has_telling_word = not (_PROBABILITY_WORDS | _WEIGHT_WORDS).isdisjoint(words)
        if has_probabilities or not has_telling_word or not _is_distribution(column):
            return
    consequence = "" if has_probabilities else ", and all outcomes are equally likely"
    warn(
        f"the column {name!r} is taken as data{consequence}; if it holds the probabilities, "
        f"call scenarios(table, {name!r}), and otherwise give it another name"
    )


def warn_of_probability_columns(given: Any, outcomes: Table, has_probabilities: bool) -> None:
    """Warn of each column of `outcomes`, which were read from `given`, that seems to hold probabilities."""
    if is_pandas(given, "Series"):
        warn_of_probability_column(given.name, outcomes.values, has_probabilities)
    for index in outcomes.columns.indexes:
        for name, column in zip(index.labels, outcomes.values.T, strict=True):
            warn_of_probability_column(name, column, has_probabilities)


def _words_in(name: str) -> list[str]:
    """Return the words of a name in lower case. Both scenario_prob and scenarioProb have two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[a-z]+", spaced.lower())


def _is_distribution(column: Floats) -> bool:
    return bool((column >= 0).all() and abs(column.sum() - 1) < 1e-6)
