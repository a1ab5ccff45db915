"""Arithmetic on variables and random values, one at a time or in vectors."""

from __future__ import annotations

import operator
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from osil_stoch.builder.data import numbers, table_of
from osil_stoch.builder.labels import UNLABELLED, Labels, is_pandas, row_labels
from osil_stoch.builder.pandas_dot import defer_dot_to
from osil_stoch.model.arrays import Floats, Groups, Ints
from osil_stoch.model.core import NONE

Tree = dict[str, Any]
"""The fields of an expression element. Its leaves may be `randomVariable`, whose idx is a symbol."""
_FUNCTIONS = {
    **{name: name for name in ("exp", "sqrt", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh", "floor", "sign")},
    **{f"arc{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"log": "ln", "absolute": "abs", "ceil": "ceiling", "minimum": "min", "maximum": "max"},
}
_OPERATORS: dict[str, Any] = {
    **{"add": operator.add, "subtract": operator.sub, "multiply": operator.mul, "divide": operator.truediv},
    **{"power": operator.pow, "negative": operator.neg, "square": lambda value: value * value},
    **{"less_equal": operator.le, "greater_equal": operator.ge, "equal": operator.eq},
}


def operation(kind: str, *operands: Tree) -> Tree:
    is_unary = len(operands) == 1 and kind != "sum"
    return {"kind": kind, "operand": operands[0]} if is_unary else {"kind": kind, "operands": list(operands)}


def total(parts: Sequence[Tree]) -> Tree:
    return parts[0] if len(parts) == 1 else operation("sum", *parts) if parts else {"kind": "number", "value": 0.0}


def times(factor: float, tree: Tree) -> Tree:
    return tree if factor == 1 else operation("times", {"kind": "number", "value": factor}, tree)


def leaves(tree: Tree, kind: str) -> Iterator[int]:
    if tree["kind"] == kind:
        yield tree["idx"]
    for each in [tree["operand"]] if "operand" in tree else tree.get("operands", ()):
        yield from leaves(each, kind)


def substituted(tree: Tree, symbol: Any) -> Tree:
    """With what `symbol` gives for the idx of each random leaf."""
    if tree["kind"] == "randomVariable":
        return dict(symbol(tree["idx"]))
    operands = [tree["operand"]] if "operand" in tree else tree.get("operands")
    return operation(tree["kind"], *(substituted(each, symbol) for each in operands)) if operands else tree


@dataclass(eq=False)
class Scope:
    """The stage of each variable and symbol of one builder. A symbol is a random value, or is `derived` from such."""

    variable_stages: array[int] = field(default_factory=lambda: array("q"))
    symbol_stages: array[int] = field(default_factory=lambda: array("q"))
    derived: dict[int, Tree] = field(default_factory=dict)

    def derive(self, tree: Tree) -> int:
        self.derived[len(self.symbol_stages)] = tree
        self.symbol_stages.append(max(self.symbol_stages[each] for each in leaves(tree, "randomVariable")))
        return len(self.symbol_stages) - 1

    def product(self, *symbols: int) -> int:
        """A product of products is one product, so that a long one is not nested deep."""
        factors: list[Tree] = []
        for symbol in symbols:
            tree = self.derived.get(symbol, {})
            factors += (
                tree["operands"] if tree.get("kind") == "product" else [{"kind": "randomVariable", "idx": symbol}]
            )
        return self.derive(operation("product", *factors))

    def inlined(self, symbol: int) -> Tree:
        """In random values alone."""
        plain = {"kind": "randomVariable", "idx": symbol}
        return substituted(self.derived[symbol], self.inlined) if symbol in self.derived else plain


@dataclass(frozen=True, eq=False)
class Relation:
    """That `difference` is at most 0 (ub), at least 0 (lb), or 0 (lbAndUb)."""

    difference: Expression
    bound: str

    def __bool__(self) -> bool:
        raise TypeError("a row has no truth value; write a <= x <= b as two rows")


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    """One expression, or a vector of `_size`. A row of `_terms` is (item, variable, variable, symbol), with `NONE`s.

    One that `_is_risk` means something only in expectation, so it can only be added and scaled.
    """

    _scope: Scope
    _size: int | None
    _terms: Ints
    _values: Floats
    _nonlinear: tuple[tuple[int, Tree], ...] = ()
    _is_risk: bool = False
    _labels: Labels = UNLABELLED
    __pandas_priority__ = 5000  # A series leaves arithmetic with an expression to us.

    def __post_init__(self) -> None:
        if self._size is not None:
            defer_dot_to(Expression)

    @classmethod
    def _of(
        cls, scope: Scope, size: int | None, values: Any = 1.0, variables: Any = NONE, symbols: Any = NONE
    ) -> Expression:
        """With one term for each item."""
        items = np.arange(1 if size is None else size)
        terms = np.stack(np.broadcast_arrays(items, variables, NONE, symbols), axis=1)
        return cls(scope, size, terms, np.broadcast_to(values, items.shape).astype(np.float64))

    def _labelled(self, labels: Labels) -> Expression:
        """Return this vector with other labels. One expression has none."""
        return self if self._size is None or labels is self._labels else replace(self, _labels=labels)

    @property
    def _count(self) -> int:
        return 1 if self._size is None else self._size

    @cached_property
    def _groups(self) -> Groups:
        return Groups(self._terms[:, 0], self._count)

    def _like(self, other: Any) -> Expression:
        if isinstance(other, Expression):
            if other._scope is not self._scope:
                raise ValueError("this expression belongs to another builder")
            return other
        values = numbers(other)
        if values.ndim > 1 or np.isinf(values).any():
            raise ValueError("expected a finite number or a vector of them; a matrix is multiplied with @")
        return self._of(self._scope, len(values) if values.ndim else None, values)._labelled(row_labels(other))

    def _combined(self, size: int | None, items: Ints, taken: Ints, factors: Floats) -> Expression:
        """Each of `items` gains its factor times one of our items. The result has no labels."""
        owner, chosen = self._groups.members(taken)
        terms = self._terms[chosen]
        terms[:, 0] = items[owner]
        uses = Groups(taken, self._count) if self._nonlinear else self._groups
        nonlinear = tuple(
            (int(items[use]), times(float(factors[use]), tree))
            for item, tree in self._nonlinear
            for use in uses.members(np.array([item]))[1]
            if factors[use]
        )
        return Expression(self._scope, size, terms, self._values[chosen] * factors[owner], nonlinear, self._is_risk)

    def _taken(self, taken: Ints) -> Expression:
        if taken.ndim > 1:
            raise ValueError("an expression is one value or a vector, so an index has one dimension")
        size = len(taken) if taken.ndim else None
        return self._combined(size, np.arange(taken.size), taken.ravel(), np.ones(taken.size))

    def _reordered(self, order: Ints) -> Expression:
        return self._taken(order)._labelled(self._labels.reordered(order))

    @property
    def _precedence(self) -> tuple[bool, bool]:
        """In a match the greater side keeps its order: variables before random values, and those before data."""
        return self._degree > 0, bool(self._labels.sources)

    def _aligned(self, other: Any) -> tuple[Expression, Expression]:
        """Return both operands with the same size and the same labels, and with their entries in the same order."""
        left = self
        right = self._like(other)
        if left._size is None and right._size is None:
            return left, right
        if left._size is None:
            left = left._taken(np.zeros(right._count, np.int64))
        elif right._size is None:
            right = right._taken(np.zeros(left._count, np.int64))
        elif (order := left._labels.order_of(right._labels)) is not None:
            if right._precedence > left._precedence:
                left = left._reordered(np.argsort(order))
            else:
                right = right._reordered(order)
        if left._size != right._size:
            raise ValueError(f"vectors of {left._size} and {right._size} entries do not fit together")
        labels = left._labels.joined(right._labels)
        return left._labelled(labels), right._labelled(labels)

    def _require_plain(self) -> None:
        if self._is_risk:
            raise ValueError("a CVaR can only be scaled and added into the objective; bound it with cvar(at_most=)")

    def _stages(self) -> Ints:
        """The stage in which each item is known."""
        scope, stages = self._scope, np.zeros(self._count, np.int64)
        for column, known in ((1, scope.variable_stages), (2, scope.variable_stages), (3, scope.symbol_stages)):
            used = self._terms[self._terms[:, column] != NONE]
            np.maximum.at(stages, used[:, 0], np.frombuffer(known, np.int64)[used[:, column]])
        for item, tree in self._nonlinear:
            own = [scope.variable_stages[each] for each in leaves(tree, "variable")]
            stages[item] = max(
                [stages[item], *own, *(scope.symbol_stages[each] for each in leaves(tree, "randomVariable"))]
            )
        return stages

    def _trees(self) -> list[Tree]:
        parts: list[list[Tree]] = [[] for _ in range(self._count)]
        for (item, *factors), value in zip(self._terms.tolist(), self._values.tolist(), strict=True):
            kinds = zip(("variable", "variable", "randomVariable"), factors, strict=True)
            own: list[Tree] = [{"kind": kind, "idx": idx} for kind, idx in kinds if idx != NONE]
            product = operation("product", *own) if len(own) > 1 else own[0] if own else None
            parts[item].append(times(value, product) if product else {"kind": "number", "value": value})
        for item, tree in self._nonlinear:
            parts[item].append(tree)
        return list(map(total, parts))

    def _applied(self, kind: str, *others: Any) -> Expression:
        """A function of random values alone is itself a random value."""
        parts = self._aligned(*others) if others else (self,)
        for each in parts:
            each._require_plain()
        trees = [operation(kind, *each) for each in zip(*(part._trees() for part in parts), strict=True)]
        is_random = [
            not list(leaves(each, "variable")) and bool(list(leaves(each, "randomVariable"))) for each in trees
        ]
        symbols = [self._scope.derive(tree) if flag else NONE for tree, flag in zip(trees, is_random, strict=True)]
        nonlinear = tuple((item, tree) for item, tree in enumerate(trees) if not is_random[item])
        result = self._of(self._scope, parts[0]._size, is_random, symbols=np.array(symbols, np.int64))
        return replace(result, _nonlinear=nonlinear, _labels=parts[0]._labels)

    @property
    def _degree(self) -> int:
        return 3 if self._nonlinear else int((self._terms[:, 1:3] != NONE).sum(axis=1).max(initial=0))

    def __add__(self, other: Any) -> Expression:
        one, two = self._aligned(other)
        terms, values = np.concatenate([one._terms, two._terms]), np.concatenate([one._values, two._values])
        nonlinear = one._nonlinear + two._nonlinear
        return Expression(self._scope, one._size, terms, values, nonlinear, one._is_risk or two._is_risk, one._labels)

    def _as_factor(self) -> Expression:
        """A sum of random values as one. Multiplied out, a product of sums would double its terms with each factor."""
        is_random = len(np.unique(self._terms[self._terms[:, 3] != NONE, 0])) == self._count
        return self._applied("sum") if is_random and not self._degree and len(self._terms) > self._count else self

    def _scaled(self, factors: Floats) -> Expression:
        """Return each entry times its own factor."""
        items = np.arange(self._count)
        return self._combined(self._size, items, items, factors)._labelled(self._labels)

    def __mul__(self, other: Any) -> Expression:
        one, two = self._aligned(other)
        if not isinstance(other, Expression):
            return one._scaled(two._values)
        if one._degree + two._degree > 2 or one._is_risk or two._is_risk:
            return one._applied("times", two)
        if all((each._terms[:, 3] != NONE).any() for each in (one, two)):
            one, two = one._as_factor(), two._as_factor()
        left, right = two._groups.members(one._terms[:, 0])
        a, b = one._terms[left], two._terms[right]
        variables = -np.sort(-np.hstack([a[:, 1:3], b[:, 1:3]]), axis=1)[:, :2]
        terms = np.column_stack([a[:, 0], variables, np.maximum(a[:, 3], b[:, 3])])
        for at in np.flatnonzero(np.minimum(a[:, 3], b[:, 3]) != NONE):
            terms[at, 3] = self._scope.product(int(a[at, 3]), int(b[at, 3]))
        return Expression(self._scope, one._size, terms, one._values[left] * two._values[right], _labels=one._labels)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Expression:
        return self * -1

    def __sub__(self, other: Any) -> Expression:
        return self + -self._like(other)

    def __rsub__(self, other: Any) -> Expression:
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> Expression:
        dividend, divisor = self._aligned(other)
        if isinstance(other, Expression):
            if other._degree:
                return dividend._applied("divide", divisor)
            dividend._require_plain()
            # One random divisor has one reciprocal, however many entries it divides.
            return dividend * (1 / (other if other._size is None else divisor))
        if not divisor._values.all():
            raise ZeroDivisionError("an expression is divided by 0")
        return dividend._scaled(1 / divisor._values)

    def __rtruediv__(self, other: Any) -> Expression:
        return self._like(other)._applied("divide", self)

    def __pow__(self, other: Any) -> Expression:
        is_square = np.isscalar(other) and other == 2 and self._degree == 1
        return self * self if is_square else self._applied("power", other)

    def __rpow__(self, other: Any) -> Expression:
        return self._like(other)._applied("power", self)

    def __abs__(self) -> Expression:
        return self._applied("abs")

    def _inner(self, other: Any) -> Expression:
        if (self._size is None) != (self._like(other)._size is None):
            raise ValueError("@ takes two vectors, or a matrix and a vector; multiply one expression with *")
        return self.__mul__(other).sum()

    def _transformed(self, matrix: Any, rows: Labels, columns: Labels) -> Expression:
        """Return `matrix` @ self, for a dense or a sparse matrix with these labels."""
        from scipy.sparse import coo_array

        order = self._labels.order_of(columns)
        matrix = coo_array(matrix if order is None else matrix[:, order])
        if matrix.shape[1] != self._size or not np.isfinite(matrix.data).all():
            raise ValueError(f"expected a finite matrix with a column for each entry of {self}, not {matrix.shape}")
        product = self._combined(matrix.shape[0], matrix.row, matrix.col.astype(np.int64), matrix.data)
        return product._labelled(rows.as_source())

    def __matmul__(self, other: Any) -> Expression:
        from scipy.sparse import issparse

        if isinstance(other, Expression) or np.ndim(other) == 1:
            return self._inner(other)
        if issparse(other):
            return self._transformed(other.T, UNLABELLED, UNLABELLED)
        table = table_of(other, "a coefficient")
        return self._transformed(table.values.T, table.columns, table.rows)

    def __rmatmul__(self, other: Any) -> Expression:
        from scipy.sparse import issparse

        if np.ndim(other) == 1:
            return self._inner(other)
        if issparse(other):
            return self._transformed(other, UNLABELLED, UNLABELLED)
        table = table_of(other, "a coefficient")
        return self._transformed(table.values, table.rows, table.columns)

    def sum(self) -> Expression:
        """The sum of a vector."""
        return self._combined(None, np.zeros(self._count, np.int64), np.arange(self._count), np.ones(self._count))

    def _related(self, other: Any, bound: str) -> Relation:
        (difference := self - other)._require_plain()
        return Relation(difference, bound)

    def __le__(self, other: Any) -> Relation:
        return self._related(other, "ub")

    def __ge__(self, other: Any) -> Relation:
        return self._related(other, "lb")

    def __eq__(self, other: Any) -> Relation:  # type: ignore[override]
        return self._related(other, "lbAndUb")

    def __len__(self) -> int:
        if self._size is None:
            raise TypeError("this is one expression, not a vector")
        return self._size

    def __getitem__(self, index: Any) -> Expression:
        if isinstance(index, int):
            return self._taken(np.asarray(range(len(self))[index]))
        is_mask = is_pandas(index, "Series") and np.asarray(index).dtype == bool
        if is_mask and (order := self._labels.order_of(row_labels(index))) is not None:
            index = np.asarray(index)[order]
        positions = np.asarray(np.arange(len(self))[index])
        chosen = self._taken(positions)
        labels = self._labels.selected(positions.ravel())
        # A series of positions is a column of a frame, whose other columns go with the chosen entries.
        return chosen._labelled(labels if is_mask else labels.joined(row_labels(index)))

    def __iter__(self) -> Iterator[Expression]:
        return map(self.__getitem__, range(len(self)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """As one object, so that scipy.sparse hands `@` over to us and does not take us apart."""
        whole = np.empty((), object)
        whole[()] = self
        return whole

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, (first, *rest) = function.__name__, inputs
        if method != "__call__" or options:
            return NotImplemented
        if name == "matmul":
            return self @ rest[0] if first is self else self.__rmatmul__(first)
        if name == "multiply" and first is not self:
            return self * first
        if name in _OPERATORS:
            return _OPERATORS[name](self._like(first), *rest)
        return self._like(first)._applied(_FUNCTIONS[name], *rest) if name in _FUNCTIONS else NotImplemented

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        """Any other function of numpy would take a vector for one number, and give a different program."""
        if function is np.dot and not options:
            one, other = arguments
            is_scalar = any(
                each._size is None if isinstance(each, Expression) else not np.ndim(each) for each in arguments
            )
            if one is self:
                return self * other if is_scalar else self @ other
            return self * one if is_scalar else self.__rmatmul__(one)
        if function is np.sum and len(arguments) == 1 and not options:
            return self.sum()
        return NotImplemented

    def __repr__(self) -> str:
        return "Expression()" if self._size is None else f"Expression(size={self._size})"
