"""The random numbers of a builder as an implicit or a nodal tree."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import osil_schema as schema
from osil_stoch.builder.branches import Branch
from osil_stoch.builder.expressions import Scope, Tree, leaves, substituted, times, total
from osil_stoch.model.arrays import Floats
from osil_stoch.model.core import NONE
from osil_stoch.model.elements import as_transformations, change_sections
from osil_stoch.model.expressions.evaluation import evaluate
from osil_stoch.model.expressions.formulas import Compiler, Formula

ONE_KIND = "a tree is made either of random values and scenarios, or of parameters and branches"


class _Number(NamedTuple):
    """A location, the stage in which it is set, and its factor for each symbol. That of `NONE` is a constant."""

    tag: str
    attributes: dict[str, Any]
    stage: int
    factors: dict[int, float]


class Randomness:
    """Each of `spans` is the stage of a part of the objective, and a later one that a path must reach to settle it."""

    def __init__(
        self, scope: Scope, distributions: Sequence[schema.Distribution], typical: Mapping[int, float], root: Branch
    ) -> None:
        self._scope, self._distributions, self._root = scope, distributions, root
        self._numbers: list[_Number] = []
        self.spans: set[tuple[int, int]] = set()
        self._nodes = list(root._walk())
        given = {symbol: value for node in self._nodes for symbol, value in node._values.items()} | dict(typical)
        for name in (name for name, (_, symbol) in root._parameters.items() if symbol not in given):
            raise ValueError(f"no node gives the parameter {name!r} a value; add nodes with root.branch")
        # A function can be undefined at the mean, and the core's number is replaced in any case.
        self.typical = np.nan_to_num(self._symbols(given), nan=1.0, posinf=1.0, neginf=1.0)
        self.last_stage = max(*(node._stage for node in self._nodes), 0, *scope.symbol_stages)

    @cached_property
    def _formulas(self) -> dict[int, Formula]:
        holders = {
            symbol: schema.NonlinearExpression.model_validate({"idx": 0, "expression": tree})
            for symbol, tree in self._scope.derived.items()
        }
        return {symbol: Compiler(None)(holder) for symbol, holder in holders.items()}

    def _symbols(self, given: Mapping[int, float]) -> Floats:
        """The value of each symbol, and last a 1 for `NONE`."""
        values = np.ones(len(self._scope.symbol_stages) + 1)
        values[list(given)] = list(given.values())
        for symbol, formula in self._formulas.items():
            values[symbol] = evaluate(formula, {"randomVariable": values})
        return values

    def last_stage_of(self, tree: Tree) -> int:
        return max((self._scope.variable_stages[each] for each in leaves(tree, "variable")), default=0)

    def add(self, tag: str, attributes: dict[str, Any], stage: int, factors: dict[int, float]) -> None:
        known = max(self._scope.symbol_stages[symbol] for symbol in factors if symbol != NONE)
        self._numbers.append(_Number(tag, attributes, max(stage, known), factors))
        self.spans.add((stage, known))

    def number(self, stage: int, symbol: int) -> Tree:
        """A leaf for one use of a symbol in an expression of `stage`."""
        id = f"random{len(self._numbers)}"
        self.add("number", {"id": id}, stage, {symbol: 1.0})
        return {"kind": "number", "id": id, "value": float(self.typical[symbol])}

    def _implicit(self) -> schema.ImplicitTree:
        scope, elements, entries, formulas = self._scope, [], [], []
        drawn = (each for each in range(len(scope.symbol_stages)) if each not in scope.derived)
        components: dict[int, Tree] = {symbol: {"kind": "randomVariable", "idx": at} for at, symbol in enumerate(drawn)}
        for at, (tag, attributes, _, factors) in enumerate(self._numbers):
            elements.append({"kind": tag, **attributes, **({"base_value": factors[NONE]} if NONE in factors else {})})
            entries += [(components[each]["idx"], at, factor) for each, factor in factors.items() if each in components]
            if curved := [
                times(factor, scope.inlined(each)) for each, factor in factors.items() if each in scope.derived
            ]:
                formulas.append({"idx": at, "expression": substituted(total(curved), components.get)})
        listed = [each.model_copy(deep=True) for each in self._distributions]
        return schema.ImplicitTree(
            random_variables=schema.RandomVariables(number_of_distributions=len(listed), distr=listed),
            stochastic_transformations=as_transformations(elements, len(components), entries or None, formulas),
        )

    def _nodal(self) -> schema.NodalTree:
        made: dict[Branch, schema.TreeNode] = {}
        for end in {node._stage for node in self._nodes if not node._children}:
            for first, last in (each for each in self.spans if each[0] <= end < each[1]):
                raise ValueError(
                    f"a path ends in stage {end}, but a cost of stage {first} needs stage {last}; extend it"
                )
        for node in reversed(self._nodes):
            symbols = self._symbols(node._values)
            changes = [
                (tag, attributes, float(symbols[list(factors)] @ list(factors.values())))
                for tag, attributes, stage, factors in self._numbers
                if stage == node._stage
            ]
            for tag, attributes, _ in (each for each in changes if not np.isfinite(each[2])):
                raise ValueError(f"at the node with {node._values}, the number of {tag} {attributes} is undefined")
            made[node] = schema.TreeNode(prob=node._probability, s_node=[made[each] for each in node._children])
            if changes:
                made[node].changes = schema.Changes(**change_sections(changes).fields)
        return schema.NodalTree(s_node=made[self._root])

    def tree(self) -> schema.EventTree | None:
        if self._root._children and self._distributions:
            raise ValueError(ONE_KIND)
        if self._root._children:
            return schema.EventTree(nodal_tree=self._nodal())
        return schema.EventTree(implicit_tree=self._implicit()) if self._numbers else None
