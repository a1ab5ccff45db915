"""The names of an extensive form's columns and rows. A large one is often solved without them, so they come late."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from osil_stoch.extensive_form.copies import Copies
from osil_stoch.extensive_form.program_builder import Label


def _unique_names(copies: Copies, auxiliaries: Sequence[Label]) -> list[str]:
    """Return `name@node` for each copy, and then `~name@node` for each auxiliary column or row."""
    names = copies.full_names()
    taken = set(names) if auxiliaries else set()
    for label in auxiliaries:
        for node in label.nodes.tolist():
            name = f"~{label.text}" + (f"@{copies.nodes.ids[node]}" if node >= 0 else "")
            while name in taken:
                name = f"{name}#{len(names)}"
            taken.add(name)
            names.append(name)
    return names


@dataclass(eq=False)
class Names:
    column_copies: Copies
    row_copies: Copies
    auxiliary_columns: Sequence[Label]
    auxiliary_rows: Sequence[Label]

    @cached_property
    def variables(self) -> Sequence[str]:
        return _unique_names(self.column_copies, self.auxiliary_columns)

    @cached_property
    def rows(self) -> Sequence[str]:
        return _unique_names(self.row_copies, self.auxiliary_rows)

    @cached_property
    def node_numbers(self) -> dict[str, int]:
        """The position of each node in the table of nodes, by its id."""
        return {node_id: number for number, node_id in enumerate(self.column_copies.nodes.ids)}
