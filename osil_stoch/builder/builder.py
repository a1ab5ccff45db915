"""The builder. A mistake raises where it is made, and a call that raises changes nothing."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from osil_schema import Osil, VariableType
from osil_stoch.builder.assembly import LOWER, UPPER, Parts, assembled
from osil_stoch.builder.branches import Branch
from osil_stoch.builder.data import (
    Table,
    matched,
    numbers,
    stacked,
    table_of,
    warn_of_probabilities,
    warn_of_probabilities_in,
)
from osil_stoch.builder.distributions import Drawn, of_outcomes, of_scipy, probabilities_of
from osil_stoch.builder.expressions import Expression, Relation
from osil_stoch.builder.labels import UNLABELLED, Labels, is_pandas, row_labels, warn
from osil_stoch.builder.trees import ONE_KIND
from osil_stoch.extensive_form.sparse import OBJECTIVE
from osil_stoch.findings.finding import OsilWarning
from osil_stoch.formats.base import ReadOptions
from osil_stoch.formats.reading import read_program
from osil_stoch.model.arrays import Floats

Method = TypeVar("Method", bound=Callable[..., Any])
_SIDES = Labels.of(["shortage", "surplus"])


def _atomic(method: Method) -> Method:
    """Make a method of the builder leave it as it was whenever the method raises."""

    @wraps(method)
    def atomic(self: Builder, /, *arguments: Any, **options: Any) -> Any:
        with self._parts.transaction():
            return method(self, *arguments, **options)

    return cast(Method, atomic)


def _whole(value: int, what: str, least: int) -> int:
    if (found := operator.index(value)) < least:
        raise ValueError(f"{what} must be {least} or more, not {value}")
    return found


def _names(given: str | Sequence[str], size: int | None, taken: Mapping[str, None]) -> list[str]:
    if isinstance(given, str):
        names = [given] if size is None else [f"{given}[{index}]" for index in range(size)]
    elif len(names := list(given)) != (1 if size is None else size):
        raise ValueError(f"expected a name for each of {size or 1} entries, not {len(names)}")
    if not all(isinstance(name, str) and name and name.isprintable() for name in names):
        raise ValueError("a name must be printable text")
    if len(set(names)) < len(names) or not taken.keys().isdisjoint(names):
        raise ValueError(
            f"the name {next(each for each in names if each in taken or names.count(each) > 1)!r} is taken"
        )
    return names


def _row_names(given: str | Sequence[str], rows: Expression, taken: Mapping[str, None]) -> list[str]:
    """Return a name for each row. Names that are the rows' labels, or that have those as an index, follow them."""
    names = _names(given, rows._size, taken)
    if isinstance(given, str):
        return names
    own = Labels.of(names)
    if row_labels(given).overlaps(rows._labels):
        order = rows._labels.order_of(row_labels(given))
    elif rows._labels.matches(own) or (is_pandas(given, "Index") and rows._labels.overlaps(own)):
        order = rows._labels.order_of(own)
    else:
        order = None
    return names if order is None else [names[position] for position in order]


def _violation_costs(cost: Any, rows: Expression) -> Floats:
    """Return the cost of a shortage and of a surplus for each row, with the shape (rows, 2)."""
    costs = numbers(cost, "a cost")
    labels = row_labels(cost)
    if costs.ndim == 1 and labels.overlaps(rows._labels):
        costs = matched(cost, rows._labels, "a cost")[0][:, None]
    elif costs.shape not in ((), (1,), (2,)):
        raise ValueError("a cost is one number, a pair, or a series with the labels of the rows")
    elif labels.overlaps(_SIDES):
        costs = matched(cost, _SIDES, "a cost")[0]
    elif costs.size == 2 and labels.indexes and not labels.indexes[0].is_plain:
        warn(
            f"the labels {labels.indexes[0]} are not those of the rows, so the two costs are taken as those of a "
            "shortage and a surplus; label them so, or pass a tuple"
        )
    if not (np.isfinite(costs) & (costs >= 0)).all():
        raise ValueError(f"the cost of a violation must be finite and 0 or more, not {cost}")
    return np.broadcast_to(costs, (rows._count, 2))


class Builder:
    """Makes a document from variables, rows and random values. Stage 0 is decided first, and each later stage after
    its events.

    Attributes:
        root: The node of stage 0, for a tree that is given node by node with `root.branch(probability, name=value)`.
    """

    def __init__(self, name: str | None = None) -> None:
        self._parameters: dict[str, tuple[int, int]] = {}
        self.root = Branch(self._parameters)
        self._parts = Parts(name, self.root)
        self._zero = Expression._of(self._parts.scope, None, 0.0)

    def _bound(self, given: Any, size: int | None, stage: int, labels: Labels) -> tuple[Any, Expression | None, Labels]:
        """Return a bound's fixed part and its random part in the order of `labels`, and the labels of both."""
        if not isinstance(given, Expression):
            values, labels = matched(given, labels, "a bound")
            return np.broadcast_to(values, 1 if size is None else size), None, labels
        bound = Expression._of(self._parts.scope, size, 0.0)._labelled(labels) + given
        if bound._degree or bound._size != size:
            raise ValueError("a bound is a number or a random value, or one for each variable; otherwise add a row")
        if bound._stages().max(initial=0) > stage:
            raise ValueError(f"this bound is known only in stage {bound._stages().max()}, after stage {stage}")
        return np.zeros(bound._count), bound._labelled(UNLABELLED), bound._labels

    def _declare(self, given: Any, size: int | None, stage: int, lb: Any, ub: Any, type: str) -> Expression:
        parts, stage, letter = self._parts, _whole(stage, "a stage", 0), VariableType(type).value
        names = _names(given, size, parts.variables)
        labels = Labels.of_generated_names(names) if isinstance(given, str) else Labels.of_variables(given)
        lower, random_lower, labels_with_lower = self._bound(lb, size, stage, labels)
        upper, random_upper, _ = self._bound(ub, size, stage, labels_with_lower)
        is_crossed = random_lower is None and random_upper is None and (lower > upper).any()
        if is_crossed or (lower == np.inf).any() or (upper == -np.inf).any():
            raise ValueError(f"no value lies between the bounds of {given}")
        columns = len(parts.variables) + np.arange(len(names))
        parts.variables |= dict.fromkeys(names)
        parts.types += [letter] * len(names)
        parts.bounds.append(np.column_stack([lower, upper]))
        parts.scope.variable_stages.extend([stage] * len(names))
        declared = Expression._of(parts.scope, size, variables=columns)
        for row, bound in ((LOWER, random_lower), (UPPER, random_upper)):
            if bound is not None:
                parts.place(bound * declared, np.full(len(names), row))
        return declared._labelled(labels)

    @_atomic
    def variable(self, name: str, *, stage: int = 0, lb: Any = 0, ub: Any = np.inf, type: str = "C") -> Expression:
        """One variable. A bound may be random. `type` is C, B or I, or D or J for one that may also be 0."""
        return self._declare(name, None, stage, lb, ub, type)

    @_atomic
    def variables(
        self,
        names: str | Sequence[str],
        count: int | None = None,
        *,
        stage: int = 0,
        lb: Any = 0,
        ub: Any = np.inf,
        type: str = "C",
    ) -> Expression:
        """A vector of variables: one for each of `names`, or `count` of them, called name[0], name[1] and so on.

        The names are the vector's labels, by which pandas data is matched to it.
        """
        if isinstance(names, str) and count is None:
            raise ValueError("give a list of names, or one name and a count")
        return self._declare(names, len(names) if count is None else _whole(count, "a count", 1), stage, lb, ub, type)

    def _symbols(self, count: int | None, stage: int) -> Expression:
        stages = self._parts.scope.symbol_stages
        symbols = Expression._of(self._parts.scope, count, symbols=len(stages) + np.arange(count or 1))
        stages.extend([stage] * (count or 1))
        return symbols

    def _draw(self, drawn: Drawn) -> Expression:
        if self._parameters or self.root._children:
            raise ValueError(ONE_KIND)
        symbols = self._symbols(len(drawn.typical) if drawn.typical.ndim else None, drawn.distribution.stage)
        self._parts.distributions.append(drawn.distribution)
        self._parts.typical |= zip(symbols._terms[:, 3].tolist(), drawn.typical.ravel().tolist(), strict=True)
        symbols = symbols._labelled(drawn.labels.as_source())
        return symbols * drawn.scale + drawn.shift if drawn.shift else symbols * drawn.scale

    @_atomic
    def random(self, distribution: Any, probabilities: ArrayLike | None = None, *, stage: int = 1) -> Expression:
        """A random value that is observed in `stage`, independent of all others.

        It is a frozen distribution of scipy.stats, or a list of outcomes, equally likely without `probabilities`.
        A table with an outcome in each row, or a multivariate normal distribution, gives a vector. The columns of
        a data frame are its labels, and a series of probabilities is matched to the rows by label.
        """
        stage = _whole(stage, "the stage of an event", 1)
        if hasattr(distribution, "rvs") and not is_pandas(distribution, "Series", "DataFrame"):
            if probabilities is not None:
                raise ValueError("a distribution has its own probabilities")
            return self._draw(of_scipy(distribution, stage))
        outcomes = table_of(distribution, "an outcome")
        drawn = of_outcomes(outcomes, probabilities, stage)
        warn_of_probabilities_in(distribution, outcomes, probabilities is not None)
        return self._draw(drawn)

    @_atomic
    def scenarios(
        self, table: Any, probabilities: ArrayLike | str | None = None, *, stage: int = 1
    ) -> dict[Any, Expression]:
        """The columns of a data frame, or of a dictionary of lists, as random values. Each row is a scenario.

        `probabilities` may be the name of a column. Series, as columns or as probabilities, are matched by label.
        """
        if not hasattr(table, "keys"):
            raise TypeError("scenarios needs named columns; pass an array to random")
        stage = _whole(stage, "the stage of an event", 1)
        names = [name for name in table if not (isinstance(probabilities, str) and name == probabilities)]
        if len(set(names)) < len(names):
            raise ValueError("two columns of the table have the same name")
        given = table[probabilities] if isinstance(probabilities, str) else probabilities
        columns = stacked((table[name] for name in names), "an outcome")
        if not names or columns.values.ndim > 2:
            raise ValueError("scenarios needs one or more columns, each with a number for every scenario")
        outcomes = Table(columns.values.reshape(len(names), -1).T, rows=columns.columns)
        weights = probabilities_of(given, len(outcomes.values), outcomes.rows)
        for name, column in zip(names, outcomes.values.T, strict=True):
            if given is None or not np.array_equal(column, weights):
                warn_of_probabilities(name, column, given is not None)
        return dict(zip(names, self._draw(of_outcomes(outcomes, weights, stage)), strict=True))

    @_atomic
    def parameter(self, name: str, *, stage: int = 1) -> Expression:
        """A random value that each node of `stage` gives by this name; see `root`."""
        if self._parts.distributions:
            raise ValueError(ONE_KIND)
        if name in self._parameters or any(node._stage == stage for node in self.root._walk() if node._stage):
            raise ValueError(f"the parameter {name!r} must be new, and be declared before the nodes of its stage")
        self._parameters[name] = _whole(stage, "the stage of an event", 1), len(self._parts.scope.symbol_stages)
        return self._symbols(None, stage)

    def _body(self, relation: Relation) -> Expression:
        if not isinstance(relation, Relation):
            raise TypeError(f"expected a row such as x + y <= 5, not {relation!r}")
        return self._zero._like(relation.difference)

    def _add(self, relation: Relation, name: str | Sequence[str] | None, stage: int | None = None) -> list[int]:
        parts, body = self._parts, self._body(relation)
        stages, rows = body._stages(), len(parts.row_names) + np.arange(body._count)
        if stage is not None and _whole(stage, "a stage", 0) < stages.max(initial=0):
            raise ValueError(f"this row uses a variable or a random value of stage {stages.max()}, after stage {stage}")
        names = [] if name is None else _row_names(name, body, parts.taken_by_rows)
        parts.taken_by_rows |= dict.fromkeys(names)
        parts.row_names += names or [None] * len(rows)
        parts.row_bounds += [relation.bound] * len(rows)
        parts.row_stages += np.maximum(stages, stage or 0).tolist()
        parts.place(body, rows)
        return list(rows.tolist())

    @_atomic
    def add(self, relation: Relation, name: str | Sequence[str] | None = None, *, stage: int | None = None) -> None:
        """A row, or a vector of rows. By default each is in the first stage in which all of it is known."""
        self._add(relation, name, stage)

    def _optimize(self, objective: Any, maximize: bool) -> None:
        if (found := self._zero._like(objective))._size is not None:
            raise ValueError("the objective is a vector; take its sum()")
        if self._parts.maximize is not None:
            raise ValueError("there is an objective already; give it as one sum")
        if (found._values[np.isin(found._terms[:, 1], self._parts.excesses)] * (-1 if maximize else 1) < 0).any():
            raise ValueError(
                "the CVaR of a loss can only be made small: add it in minimize, and subtract it in maximize"
            )
        self._parts.maximize = maximize
        self._parts.place(found, np.array([OBJECTIVE]))

    @_atomic
    def minimize(self, objective: Expression | float) -> None:
        """Minimise its expectation."""
        self._optimize(objective, maximize=False)

    @_atomic
    def maximize(self, objective: Expression | float) -> None:
        """Maximise its expectation."""
        self._optimize(objective, maximize=True)

    @_atomic
    def penalty(self, relation: Relation, cost: ArrayLike, name: str | Sequence[str] | None = None) -> None:
        """A row that may be violated at a `cost` for each unit, which worsens the objective in either direction.

        A pair is the cost of the left side being too small, and of its being too large. A series with the labels of
        the rows gives each row its own cost.
        """
        costs = _violation_costs(cost, self._body(relation))
        rows = self._add(relation, name)
        costs = costs * [relation.bound != "ub", relation.bound != "lb"]
        self._parts.penalties += zip(rows, costs[:, 0].tolist(), costs[:, 1].tolist(), strict=True)

    @_atomic
    def chance(self, relation: Relation | Sequence[Relation], at_least: float, name: str | None = None) -> None:
        """That a row holds with a probability of `at_least`; or that all rows of a vector or a list do, together."""
        if not 0 <= at_least <= 1:
            raise ValueError(f"a probability lies in 0..1, unlike {at_least}")
        relations = list(relation) if isinstance(relation, Sequence) else [relation]
        if not sum(self._body(each)._count for each in relations):
            raise ValueError("a chance constraint needs a row")
        names = [name if name is None or len(relations) == 1 else f"{name}.{at}" for at in range(len(relations))]
        rows = [row for each, own in zip(relations, names, strict=True) for row in self._add(each, own)]
        self._parts.chances.append((rows, at_least))

    def _single(self, given: Expression, what: str) -> Expression:
        if (found := self._zero._like(given))._size is not None:
            raise ValueError(f"{what} must be one expression, not a vector")
        found._require_plain()
        return found

    @_atomic
    def cvar(self, loss: Expression, level: float, *, at_most: float | None = None) -> Expression:
        """The mean of `loss` over the worst 1 - `level` of the outcomes, to add to the objective or keep `at_most`."""
        loss, name = self._single(loss, "the loss"), f"cvar{len(self._parts.excesses) + 1}"
        if not 0 <= level < 1 or not np.isfinite(at_most or 0):
            raise ValueError("the level of a CVaR is from 0 to below 1, such as 0.95, and its bound is finite")
        threshold = self.variable(f"{name}.threshold", lb=-np.inf)
        excess = self.variable(f"{name}.excess", stage=int(loss._stages()[0]))
        self._add(excess >= loss - threshold, name)
        self._parts.excesses.append(int(excess._terms[0, 1]))
        value = threshold + excess / (1 - level)
        if at_most is not None:
            (row,) = self._add(value <= at_most, f"{name}.bound")
            self._parts.means.append((row, at_most))
        return replace(value, _is_risk=True)

    @_atomic
    def dominance(self, outcome: Expression, benchmark: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        """That `outcome`, of which more is better, dominates in the second order a benchmark with these outcomes."""
        outcome = self._single(outcome, "the outcome")
        table = table_of(benchmark, "the benchmark")
        values = table.values.ravel()
        labels = table.rows if table.values.shape[:1] == values.shape else table.columns
        weights = probabilities_of(probabilities, len(values), labels)
        warn_of_probabilities_in(benchmark, table, probabilities is not None)
        levels = np.unique(values)
        rows = self._add(outcome >= levels, f"dominance{len(self._parts.row_names)}")
        allowed = [float(np.maximum(level - values, 0) @ weights) for level in levels]
        self._parts.shortfalls += zip(rows, allowed, strict=True)

    def document(self) -> Osil:
        """A new document, which has been checked. Raises `OsilError`, or warns, for what only the whole shows."""
        program = read_program(assembled(self._parts), ReadOptions(), copy=False)
        for finding in program.warnings:
            warnings.warn(OsilWarning(finding), stacklevel=2)
        return program.document

    def __repr__(self) -> str:
        return f"Builder(variables={len(self._parts.variables)}, rows={len(self._parts.row_names)})"
