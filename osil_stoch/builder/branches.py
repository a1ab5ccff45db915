"""A tree that is given node by node."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from osil_stoch.builder.data import numbers


class Branch:
    """One node. `parameters` has the stage and the symbol of each parameter of the builder, by name."""

    def __init__(self, parameters: Mapping[str, tuple[int, int]], stage: int = 0, probability: float = 1.0) -> None:
        self._parameters, self._stage, self._probability = parameters, stage, probability
        self._values: dict[int, float] = {}
        self._children: list[Branch] = []
        self._given_away = 0.0

    def branch(self, probability: float, values: Mapping[str, float] | None = None, /, **named: float) -> Branch:
        """Add a child, with its probability given this node, and a value for each parameter of its stage."""
        child = Branch(self._parameters, self._stage + 1, float(probability))
        given = {} if values is None else {**values}
        if values is not None and len(given) < len(values):
            raise ValueError("the values of a node name a parameter twice")
        given |= named
        wanted = sorted(name for name, (stage, _) in self._parameters.items() if stage == child._stage)
        if sorted(given) != wanted:
            raise ValueError(f"a node of stage {child._stage} needs values for {wanted}, not for {sorted(given)}")
        if not 0 <= probability <= 1 + 1e-9 - self._given_away:
            raise ValueError(f"with {probability} the probabilities of this node's children are not within 0..1")
        if np.isinf(numbers(list(given.values()), "a value")).any():
            raise ValueError("the value of a parameter must be finite")
        child._values = self._values | {self._parameters[name][1]: float(value) for name, value in given.items()}
        self._children.append(child)
        self._given_away += child._probability
        return child

    def _walk(self) -> Iterator[Branch]:
        """Parents come before their children."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += node._children
