"""The expressions and rows that users hold, with the operators of Python and numpy.

This module only decides what an operator's operands are. vectors.py and arithmetic.py compute the result.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from osil_stoch.builder import arithmetic
from osil_stoch.builder.data import table_of
from osil_stoch.builder.pandas_support import defer_dot_to
from osil_stoch.builder.scope import Scope
from osil_stoch.builder.vectors import Vector

_SAME_IN_OSIL = (
    *("exp", "sqrt", "log10", "floor", "sign"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh"),
)
_OSIL_OPERATORS = {
    **{name: name for name in _SAME_IN_OSIL},
    "log": "ln",
    "absolute": "abs",
    "ceil": "ceiling",
    "minimum": "min",
    "maximum": "max",
}
"""The operator of OSiL for each of numpy's nonlinear functions."""

_PYTHON_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "square": lambda value: value * value,
    "less_equal": operator.le,
    "greater_equal": operator.ge,
    "equal": operator.eq,
}
"""The operator of Python for each of numpy's functions that is one."""


@dataclass(frozen=True, eq=False)
class Relation:
    """A row, or a vector of rows, made by comparing expressions with `<=`, `>=` or `==`.

    It has no effect until it is passed to `Builder.add`, `Builder.penalty` or `Builder.chance`. It has no truth value,
    so a chain such as `a <= x <= b` raises a `TypeError`, where Python would silently drop half of it.

    Attributes:
        difference: The left side minus the right side.
        bound: Which bound of the difference is 0: "ub" for `<=`, "lb" for `>=`, and "lbAndUb" for `==`.

    Example:
        >>> import osil_stoch
        >>> model = osil_stoch.Builder()
        >>> row = model.variables("x", 3) <= 5
        >>> row.difference, row.bound
        (Expression(size=3), 'ub')
    """

    difference: Expression
    bound: str

    def __bool__(self) -> bool:
        raise TypeError("a row has no truth value; write a <= x <= b as two rows")


class Expression:
    """A function of a builder's variables and random values, or a vector of such functions.

    Expressions come from the methods of a `Builder`, and from these operations, none of which changes its operands:

    | operation | gives |
    |---|---|
    | `+ - * / **` and `abs` | an expression, entry by entry |
    | numpy's `exp log log10 sqrt square minimum maximum floor ceil sign` | the same |
    | numpy's trigonometric and hyperbolic functions, and their inverses | the same |
    | `@` and `np.dot`, with a vector or a dense or sparse matrix on either side | an inner or a matrix product |
    | `sum()` and `np.sum` | the sum of a vector |
    | `len`, iteration, and `[]` with a position, a slice, positions or a mask | the entries of a vector |
    | `<= >= ==` | a `Relation` |

    The other operand is an expression of the same builder, a number, a list, an array or pandas data. A single value
    stands for every entry. Where both sides have labels, entries are matched by label, and otherwise by position.

    An operation raises `ValueError` if the sizes or the labels do not fit, a number is not finite, or the operands
    belong to different builders. It raises `TypeError` for an operand that is no number, and for any other function
    of numpy. It issues a `UserWarning` if it pairs entries by position where that looks like a slip.

    Example:
        >>> import numpy as np
        >>> import osil_stoch
        >>> model = osil_stoch.Builder()
        >>> x = model.variables("x", 3)
        >>> x[1:] - x[:-1]
        Expression(size=2)
        >>> np.exp(x) @ [1, 2, 3] + model.random([0, 1]) * x[0]
        Expression()
    """

    __pandas_priority__ = 5000  # A series leaves arithmetic with an expression to us.

    def __init__(self, vector: Vector) -> None:
        self._vector = vector
        if not vector.is_scalar:
            defer_dot_to(Expression)

    def _operand(self, other: Any) -> Vector:
        return vector_of(other, self._vector.scope)

    def __add__(self, other: Any) -> Expression:
        return Expression(arithmetic.add(self._vector, self._operand(other)))

    __radd__ = __add__

    def __neg__(self) -> Expression:
        return Expression(self._vector.negated())

    def __sub__(self, other: Any) -> Expression:
        return Expression(arithmetic.subtract(self._vector, self._operand(other)))

    def __rsub__(self, other: Any) -> Expression:
        return Expression(arithmetic.add(self._vector.negated(), self._operand(other)))

    def __mul__(self, other: Any) -> Expression:
        multiply = arithmetic.multiply if isinstance(other, Expression) else arithmetic.multiply_by_data
        return Expression(multiply(self._vector, self._operand(other)))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Expression:
        divide = arithmetic.divide if isinstance(other, Expression) else arithmetic.divide_by_data
        return Expression(divide(self._vector, self._operand(other)))

    def __rtruediv__(self, other: Any) -> Expression:
        return Expression(arithmetic.apply("divide", self._operand(other), self._vector))

    def __pow__(self, other: Any) -> Expression:
        if np.isscalar(other) and other == 2 and self._vector.degree == 1:
            return self * self  # As quadratic terms, which more solvers take than a power.
        return Expression(arithmetic.apply("power", self._vector, self._operand(other)))

    def __rpow__(self, other: Any) -> Expression:
        return Expression(arithmetic.apply("power", self._operand(other), self._vector))

    def __abs__(self) -> Expression:
        return Expression(arithmetic.apply("abs", self._vector))

    def __matmul__(self, other: Any) -> Expression:
        from scipy.sparse import issparse

        if isinstance(other, Expression) or np.ndim(other) == 1:
            return self._inner_product(other)
        if issparse(other):
            return Expression(self._vector.transformed(other.T))
        table = table_of(other, "a coefficient")
        return Expression(self._vector.transformed(table.values.T, rows=table.columns, columns=table.rows))

    def __rmatmul__(self, other: Any) -> Expression:
        from scipy.sparse import issparse

        if np.ndim(other) == 1:
            return self._inner_product(other)
        if issparse(other):
            return Expression(self._vector.transformed(other))
        table = table_of(other, "a coefficient")
        return Expression(self._vector.transformed(table.values, rows=table.rows, columns=table.columns))

    def _inner_product(self, other: Any) -> Expression:
        if self._vector.is_scalar != self._operand(other).is_scalar:
            raise ValueError("@ takes two vectors, or a matrix and a vector; multiply one expression with *")
        return self.__mul__(other).sum()

    def sum(self) -> Expression:
        """Return the sum of a vector's entries.

        This is done in numpy, so it is much faster than Python's `sum` over the entries.

        Returns:
            One expression. The sum of one expression is that expression.

        Example:
            >>> import osil_stoch
            >>> osil_stoch.Builder().variables("x", 1000).sum()
            Expression()
        """
        return Expression(self._vector.summed())

    def __le__(self, other: Any) -> Relation:
        return self._compared(other, "ub")

    def __ge__(self, other: Any) -> Relation:
        return self._compared(other, "lb")

    def __eq__(self, other: Any) -> Relation:  # type: ignore[override]
        return self._compared(other, "lbAndUb")

    def _compared(self, other: Any, bound: str) -> Relation:
        difference = arithmetic.subtract(self._vector, self._operand(other))
        difference.refuse_risk()
        return Relation(Expression(difference), bound)

    def __len__(self) -> int:
        if self._vector.size is None:
            raise TypeError("this is one expression, not a vector")
        return self._vector.size

    def __getitem__(self, index: Any) -> Expression:
        positions = range(len(self))
        if isinstance(index, int):
            # One entry has no labels, so a loop over a long vector need not pay for selecting them.
            return Expression(self._vector.taken(np.asarray(positions[index])))
        return Expression(self._vector.selected(index))

    def __iter__(self) -> Iterator[Expression]:
        return map(self.__getitem__, range(len(self)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """Return the vector as one object, so that scipy.sparse hands `@` over to us and does not take it apart."""
        whole = np.empty((), object)
        whole[()] = self
        return whole

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """Compute a function such as `np.exp(x)`, or an operator with an array on its left."""
        if method != "__call__" or options:
            return NotImplemented
        name = function.__name__
        first, *others = inputs
        if name == "matmul":
            return self @ others[0] if first is self else self.__rmatmul__(first)
        if name == "multiply" and first is not self:
            return self * first
        if name in _PYTHON_OPERATORS:
            return _PYTHON_OPERATORS[name](Expression(self._operand(first)), *others)
        if name in _OSIL_OPERATORS:
            return Expression(arithmetic.apply(_OSIL_OPERATORS[name], *map(self._operand, inputs)))
        return NotImplemented

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        """Compute `np.dot` and `np.sum`. Any other would take a vector for one number, and give a different program."""
        if options:
            return NotImplemented
        if function is np.dot:
            return self._dot(*arguments)
        if function is np.sum and len(arguments) == 1:
            return self.sum()
        return NotImplemented

    def _dot(self, left: Any, right: Any) -> Expression:
        """Return `np.dot(left, right)`, one of which is this expression."""
        other = right if left is self else left
        other_is_scalar = self._operand(other).is_scalar if isinstance(other, Expression) else np.ndim(other) == 0
        if self._vector.is_scalar or other_is_scalar:
            return self.__mul__(other)
        return self.__matmul__(other) if left is self else self.__rmatmul__(other)

    def __repr__(self) -> str:
        return "Expression()" if self._vector.is_scalar else f"Expression(size={self._vector.size})"


def vector_of(given: Any, scope: Scope) -> Vector:
    """Return the internal interface of an expression of `scope`, or data as a constant vector of that scope."""
    if not isinstance(given, Expression):
        return Vector.of_data(scope, given)
    vector = given._vector  # noqa: SLF001
    if vector.scope is not scope:
        raise ValueError("this expression belongs to another builder")
    return vector
