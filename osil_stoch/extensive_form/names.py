"""The names of an extensive form's columns and rows.

A copy is called `name@node`, and an auxiliary column or row `~name.role@node`. A large extensive form is often solved
without its names, so they are made when they are first needed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from osil_stoch.extensive_form.copies import Copies
from osil_stoch.model.arrays import Ints

NO_NODE = -1
"""The node of an auxiliary column or row that belongs to the tree as a whole."""


@dataclass(frozen=True)
class Label:
    """Says how many auxiliary columns or rows are added at once, and how they are named.

    Attributes:
        text: What they are for, such as "demand.shortage". It ends up in users' files.
        nodes: The node of each, or `NO_NODE`.
    """

    text: str
    nodes: Ints

    @property
    def count(self) -> int:
        """The number of columns or rows that it labels."""
        return len(self.nodes)

    def __getitem__(self, chosen: Ints) -> Label:
        """Return the label of the chosen members, which may repeat."""
        return Label(self.text, self.nodes[chosen])

    def with_role(self, role: str) -> Label:
        """Return the label for the same nodes, with `.role` after its text."""
        return Label(f"{self.text}.{role}", self.nodes)

    @property
    def overall(self) -> Label:
        """The label with the same text for a single column or row, which is at no node."""
        return Label(self.text, np.array([NO_NODE]))


def _unique_names(copies: Copies, auxiliaries: Sequence[Label]) -> list[str]:
    """Return the name of each copy, and then of each auxiliary column or row. A repeated name gains `#position`."""
    names = copies.full_names()
    if not auxiliaries:
        return names
    taken = set(names)
    for label in auxiliaries:
        for node in label.nodes.tolist():
            name = f"~{label.text}" if node == NO_NODE else f"~{label.text}@{copies.nodes.ids[node]}"
            while name in taken:
                name = f"{name}#{len(names)}"
            taken.add(name)
            names.append(name)
    return names


@dataclass(eq=False)
class Names:
    """The names of all columns, rows and nodes of one extensive form."""

    column_copies: Copies
    row_copies: Copies
    auxiliary_columns: Sequence[Label]
    auxiliary_rows: Sequence[Label]

    @cached_property
    def variables(self) -> Sequence[str]:
        """A different name for each column."""
        return _unique_names(self.column_copies, self.auxiliary_columns)

    @cached_property
    def rows(self) -> Sequence[str]:
        """A different name for each row."""
        return _unique_names(self.row_copies, self.auxiliary_rows)

    @cached_property
    def node_numbers(self) -> dict[str, int]:
        """The position of each node in the table of nodes, by its id."""
        return {node_id: number for number, node_id in enumerate(self.column_copies.nodes.ids)}
