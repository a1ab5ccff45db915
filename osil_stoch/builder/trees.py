"""Write the event tree of a builder: an implicit tree over its distributions, or a nodal one from its branches.

Either tree sets the random numbers of the core. Each of those is an affine function of the symbols:

    number = constant + sum(factor[k] * xi[k])

An implicit tree states this function as a stochastic transformation. A nodal tree lists its value at each node.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import osil_schema as schema
from osil_stoch.builder.branches import GivenNode
from osil_stoch.builder.formulas import FormulaFields, substituted, symbol_leaf, times, total
from osil_stoch.builder.parts import Parts
from osil_stoch.model import spelling
from osil_stoch.model.arrays import Floats
from osil_stoch.model.core import NONE
from osil_stoch.model.elements import change_sections
from osil_stoch.model.expressions.evaluation import evaluate
from osil_stoch.model.expressions.formulas import Compiler, Formula

ONE_KIND_OF_TREE = "a tree is made either of random values and scenarios, or of parameters and branches"


class _RandomNumber(NamedTuple):
    """A number of the core, the stage in which the tree sets it, and its factor for each symbol.

    The factor of `NONE` is the constant.
    """

    location: spelling.SpeltLocation
    stage: int
    factors: dict[int, float]


class TreeWriter:
    """Gathers the random numbers of the core, and then writes the tree that sets them.

    Attributes:
        core_values: The value of each symbol in the core, and last a 1, so that `NONE` indexes a factor of 1.
        last_stage: The last stage that has a node or an event.
    """

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._scope = parts.scope
        self._nodes = list(parts.root.walk())
        self._numbers: list[_RandomNumber] = []
        self._spans: set[tuple[int, int]] = set()
        self.core_values = self._core_values()
        self.last_stage = max([*(node.stage for node in self._nodes), *self._scope.symbol_stages])

    def _core_values(self) -> Floats:
        given: dict[int, float] = {}
        # The walk reaches first children last, so each parameter ends up with its value at the first node.
        for node in self._nodes:
            given |= node.values
        given |= self._parts.core_values
        for name, parameter in self._parts.parameters.items():
            if parameter.symbol not in given:
                raise ValueError(f"no node gives the parameter {name!r} a value; add nodes with root.branch")
        # A function can be undefined at the mean, and the core's number is replaced in any case.
        return np.nan_to_num(self._symbol_values(given), nan=1.0, posinf=1.0, neginf=1.0)

    @cached_property
    def _derived_formulas(self) -> dict[int, Formula]:
        compiled = {}
        for symbol, fields in self._scope.derived.items():
            holder = schema.NonlinearExpression.model_validate({"idx": 0, "expression": fields})
            compiled[symbol] = Compiler(None)(holder)
        return compiled

    def _symbol_values(self, given: dict[int, float]) -> Floats:
        """Return the value of each symbol, from those of the declared ones, and last a 1 for `NONE`."""
        values = np.ones(len(self._scope.symbol_stages) + 1)
        values[list(given)] = list(given.values())
        for symbol, formula in self._derived_formulas.items():
            values[symbol] = evaluate(formula, {"randomVariable": values})
        return values

    def add_number(self, location: spelling.SpeltLocation, stage: int, factors: dict[int, float]) -> None:
        """Make the number at `location`, which belongs to `stage`, an affine function of the symbols."""
        observed_in = max(self._scope.symbol_stages[symbol] for symbol in factors if symbol != NONE)
        self._numbers.append(_RandomNumber(location, max(stage, observed_in), factors))
        self.require_span(stage, observed_in)

    def add_number_leaf(self, stage: int, symbol: int) -> FormulaFields:
        """Return a number with an id, which the tree sets, for one use of a symbol in a formula of `stage`."""
        number_id = f"random{len(self._numbers)}"
        self.add_number(("number", {"id": number_id}), stage, {symbol: 1.0})
        return {"kind": "number", "id": number_id, "value": float(self.core_values[symbol])}

    def require_span(self, first: int, last: int) -> None:
        """Note that a cost of stage `first` is settled only in stage `last`, so that no path may end in between."""
        self._spans.add((first, last))

    def event_tree(self) -> schema.EventTree | None:
        """Return the tree, or None if the program is deterministic."""
        if self._parts.root.children:
            if self._parts.distributions:
                raise ValueError(ONE_KIND_OF_TREE)
            return schema.EventTree(nodal_tree=self._nodal_tree())
        if self._numbers:
            return schema.EventTree(implicit_tree=self._implicit_tree())
        return None

    def _implicit_tree(self) -> schema.ImplicitTree:
        # The document numbers only the components of its distributions, and knows nothing of derived symbols.
        declared = [symbol for symbol in range(len(self._scope.symbol_stages)) if symbol not in self._scope.derived]
        components = {symbol: component for component, symbol in enumerate(declared)}

        transformations = spelling.Transformations()
        for location, _, factors in self._numbers:
            linear = {components[symbol]: factor for symbol, factor in factors.items() if symbol in components}
            transformations.add(location, factors.get(NONE), linear, self._nonlinear_part(factors, components))

        # Each document is new, so that a change to it cannot reach the builder.
        distributions = [distribution.model_copy(deep=True) for distribution in self._parts.distributions]
        return transformations.implicit_tree(distributions, len(components), with_matrix=transformations.has_factors)

    def _nonlinear_part(self, factors: dict[int, float], components: dict[int, int]) -> FormulaFields | None:
        """Return the part of a number that its derived symbols make, as a formula in the components."""
        scope = self._scope
        summands = [
            times(factor, scope.inlined(symbol)) for symbol, factor in factors.items() if symbol in scope.derived
        ]
        if not summands:
            return None
        return substituted(total(summands), lambda symbol: symbol_leaf(components[symbol]))

    def _nodal_tree(self) -> schema.NodalTree:
        self._refuse_short_paths()
        elements: dict[GivenNode, schema.TreeNode] = {}
        for node in reversed(self._nodes):  # Children come before their parents.
            element = schema.TreeNode(prob=node.probability, s_node=[elements[child] for child in node.children])
            changes = self._changes_at(node)
            if changes:
                element.changes = schema.Changes(**change_sections(changes).fields)
            elements[node] = element
        return schema.NodalTree(s_node=elements[self._parts.root])

    def _refuse_short_paths(self) -> None:
        """Raise if a path incurs a cost, but ends before the stage that settles it."""
        for end in {node.stage for node in self._nodes if not node.children}:
            for first, last in self._spans:
                if first <= end < last:
                    raise ValueError(
                        f"a path ends in stage {end}, but a cost of stage {first} needs stage {last}; extend it"
                    )

    def _changes_at(self, node: GivenNode) -> list[tuple[str, dict[str, Any], float]]:
        """Return the tag, the attributes and the value of each number that a node sets."""
        symbol_values = self._symbol_values(node.values)
        changes = []
        for (tag, attributes), stage, factors in self._numbers:
            if stage != node.stage:
                continue
            value = float(symbol_values[list(factors)] @ list(factors.values()))
            if not np.isfinite(value):
                raise ValueError(f"at the node with {self._named(node)}, the number of {tag} {attributes} is undefined")
            changes.append((tag, attributes, value))
        return changes

    def _named(self, node: GivenNode) -> dict[str, float]:
        """Return the values along the path to a node, by the names of their parameters."""
        parameters = self._parts.parameters.items()
        return {name: node.values[symbol] for name, (_, symbol) in parameters if symbol in node.values}
