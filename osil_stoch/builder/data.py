"""The user's numbers, from lists, numpy or pandas, as arrays with their labels."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from osil_stoch.builder.labels import UNLABELLED, Labels, column_labels, is_pandas, row_labels, warn
from osil_stoch.model.arrays import Floats

_PROBABILITY_WORDS = {"probability", "probabilities", "prob", "probs", "proba", "probas", "likelihood"}
_WEIGHT_WORDS = {"p", "pr", "weight", "weights", "chance", "chances", "proportion", "frequency", "freq", "pmf"}


def numbers(given: Any, what: str = "a number") -> Floats:
    """Return `given` as an array without labels. `what` names one of its entries in an error."""
    try:
        values = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        hint = "; pass a distribution through Builder.random first" * hasattr(given, "rvs")
        raise TypeError(f"{what} cannot be a {type(given).__name__}{hint}") from None
    if np.isnan(values).any():
        raise ValueError(f"{what} is missing or NaN")
    return values


def matched(given: Any, labels: Labels, what: str) -> tuple[Floats, Labels]:
    """Return the numbers of `given` in the order of `labels`, and the labels that the two have together."""
    values = numbers(given, what)
    own = row_labels(given)
    order = labels.order_of(own)
    if order is not None:
        return values[order], labels.joined(own.reordered(order))
    fits = all(len(index.labels) == values.size for index in labels.indexes)
    return values, labels.joined(own) if fits else labels


class Table(NamedTuple):
    """Numbers, and the labels of their first and their second axis."""

    values: Floats
    rows: Labels = UNLABELLED
    columns: Labels = UNLABELLED


def stacked(vectors: Iterable[Any], what: str) -> Table:
    """Return the table that has these vectors as its rows, with each series in the order of the first."""
    rows = []
    columns = UNLABELLED
    for vector in vectors:
        values, columns = matched(vector, columns, what)
        rows.append(values)
    if len({row.shape for row in rows}) > 1:
        raise ValueError(f"the lists of a table must have one length, not {sorted({row.size for row in rows})}")
    return Table(np.array(rows), columns=columns)


def table_of(given: Any, what: str) -> Table:
    """Return the numbers and the labels of a list, an array, a series, a frame, or a list of series."""
    if isinstance(given, list | tuple) and any(is_pandas(each, "Series") for each in given):
        return stacked(given, what)
    return Table(numbers(given, what), row_labels(given), column_labels(given))


def warn_of_probabilities(name: Hashable, column: Floats, are_given: bool) -> None:
    """Warn if a column that is taken as outcomes seems to hold their probabilities.

    A name such as "probability" is enough. One such as "weight" or "scenario_prob" may well be data, so it counts only
    if the column sums to 1 and no other probabilities `are_given`.
    """
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower())
    is_certain = "".join(words) in _PROBABILITY_WORDS
    is_possible = not are_given and not (_PROBABILITY_WORDS | _WEIGHT_WORDS).isdisjoint(words)
    if is_certain or (is_possible and (column >= 0).all() and abs(column.sum() - 1) < 1e-6):
        consequence = "" if are_given else ", and all outcomes are equally likely"
        warn(
            f"the column {name!r} is taken as data{consequence}; if it holds the probabilities, "
            f"call scenarios(table, {name!r}), and otherwise give it another name"
        )


def warn_of_probabilities_in(given: Any, outcomes: Table, are_given: bool) -> None:
    """Warn of each column of `outcomes`, which were read from `given`, that seems to hold probabilities."""
    if is_pandas(given, "Series"):
        warn_of_probabilities(given.name, outcomes.values, are_given)
    for index in outcomes.columns.indexes:
        for name, column in zip(index.labels, outcomes.values.T, strict=True):
            warn_of_probabilities(name, column, are_given)
