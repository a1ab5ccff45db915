"""The deterministic programs within a document, and their dimensions as far as those are known.

A document has one such program, the core. In a nodal tree each node may carry another.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import proxy

import numpy as np

import osil_schema as schema
from osil_stoch.findings.finding import counted, quoted
from osil_stoch.findings.places import descendants
from osil_stoch.model.arrays import Flags, Ints, total
from osil_stoch.model.core import Core, build_core
from osil_stoch.model.vectors import written_row

if TYPE_CHECKING:
    from osil_stoch.checks.context import CheckContext


@dataclass(frozen=True)
class Extent:
    """How many there are of something that indices refer to, such as variables.

    Attributes:
        noun: What is counted, for messages.
        count: The number, or None if it is in doubt.
        at_most: An upper bound on the number, or None if none is known. If a list and its `numberOf...` disagree,
            this is the larger, since an index beyond both is wrong whichever of them is right.
        owner: What has them, for messages.
    """

    noun: str
    count: int | None = None
    at_most: int | None = None
    owner: str = "program"

    @classmethod
    def exact(cls, noun: str, count: int, owner: str = "program") -> Extent:
        """Return an extent that is beyond doubt."""
        return cls(noun, count, count, owner)

    def plus(self, others: int | None) -> Extent:
        """Return the extent of these and of `others` more. None stands for an unknown number."""
        if others is None:
            return Extent(self.noun)
        count = None if self.count is None else self.count + others
        at_most = None if self.at_most is None else self.at_most + others
        return Extent(self.noun, count, at_most)

    def out_of_range(self, positions: Ints) -> Flags:
        """Return which of `positions`, which count from 0, are certainly out of range."""
        end = np.inf if self.at_most is None else self.at_most
        return (positions < 0) | (positions >= end)

    def describe_missing(self, index: int) -> tuple[str, str]:
        """Return the message and the remedy for an `index` that is out of range."""
        count = self.at_most or 0
        message = f"there is no {self.noun} {index}: the {self.owner} has {counted(count, self.noun)}"
        if count == 0:
            return message, f"declare the {self.noun} first"
        if self.noun == "objective":
            return message, f"use an index from -1 to {-count}"
        return message, f"use an index from 0 to {count - 1}"


class HeldExpression(NamedTuple):
    """An element that holds an expression, such as `nl`. `elements` has the holder and then each operator and leaf."""

    holder: schema.Formula
    elements: list[Any]


class Part:
    """One deterministic program within the document: the core, or that of a node.

    Attributes:
        context: The run of the checks.
        data: The program's `instanceData`.
        first_column: The index of its first variable, or None if that is in doubt. The variables of a node are
            numbered after those of its ancestors.
        variables: Its own variables.
        columns: The variables that its terms may use: those of its ancestors, and its own.
        rows: Its rows.
        objectives: Its objectives.
    """

    def __init__(self, context: CheckContext, data: schema.InstanceData, first_column: int | None = 0) -> None:
        # A cycle of references would keep the document alive until Python's garbage collector ran.
        self.context: CheckContext = proxy(context)
        self.data = data
        self.first_column = first_column
        self.variables = self._extent("variable", data.variables, "var", "number_of_variables")
        self.columns = self.variables.plus(first_column)
        self.rows = self._extent("row", data.constraints, "con", "number_of_constraints")
        self.objectives = self._extent("objective", data.objectives, "obj", "number_of_objectives")

    def _extent(self, noun: str, section: Any, list_field: str, count_field: str) -> Extent:
        if section is None:
            # If `instanceData` has an error, the section may be there under a misspelt name.
            return Extent.exact(noun, 0) if self.context.is_valid_itself(self.data) else Extent(noun)
        declared = getattr(section, count_field)
        actual = listed_count(getattr(section, list_field))
        if declared == actual:
            return Extent.exact(noun, actual)
        if self.context.is_valid_itself(section):
            return Extent(noun, at_most=max(declared, actual))
        return Extent(noun)

    def row_extent(self, index: int) -> Extent:
        """Return the extent that an index refers to: the objectives if it is negative, or else the rows."""
        return self.rows if index >= 0 else self.objectives

    def rows_out_of_range(self, indices: Ints) -> Flags:
        """Return which of `indices` name neither a row nor, if negative, an objective."""
        return np.where(indices < 0, self.objectives.out_of_range(~indices), self.rows.out_of_range(indices))

    def describe(self, noun: str, position: int) -> str:
        """Return a "variable" or a "row" in words, as `Names.describe` does once there is a `Core`."""
        entries: schema.Columns[Any]
        if noun == "variable":
            assert self.data.variables is not None
            entries = self.data.variables.var
            index = position + (self.first_column or 0)
        else:
            assert self.data.constraints is not None
            entries = self.data.constraints.con
            index = position
        name = entries[written_row(entries, position)].name
        return f"{noun} {index} {quoted(name)}" if name else f"{noun} {index}"

    @cached_property
    def expressions(self) -> list[HeldExpression]:
        """All expressions of this program, in its rows, functions, implicit tree and soft constraints."""
        sections: list[Any] = [self.data.nonlinear_expressions, self.data.user_functions]
        information = self.data.stochastic_information
        if information is not None:
            if information.event_tree is not None:
                sections.append(information.event_tree.implicit_tree)
            sections.append(information.soft_constraints)

        found: list[HeldExpression] = []
        for section in filter(None, sections):
            # In document order, all elements of an expression follow directly on its holder.
            for element in descendants(section):
                if isinstance(element, schema.Formula):
                    found.append(HeldExpression(element, [element]))
                elif isinstance(element, schema.Expression):
                    found[-1].elements.append(element)
        return found

    @cached_property
    def core(self) -> Core | None:
        """The program as arrays, without the sections that have errors. None if its dimensions are in doubt.

        It is computed once, so ask for it only after the rules on the core and its expressions have run.
        """
        if self.first_column is None or None in (self.variables.count, self.rows.count, self.objectives.count):
            return None
        return build_core(self.data, self.context.is_valid, self.first_column)

    @property
    def number_ids(self) -> tuple[str, ...]:
        """The ids by which changes name the numbers in the expressions of `core`."""
        return () if self.core is None else self.core.number_ids


def listed_count(entries: Any) -> int:
    """Return the length of a `Columns` or of a plain list of elements, with `mult` expanded."""
    if isinstance(entries, schema.Columns):
        return total(entries)
    # Asking a pydantic model for an attribute that it lacks is slow, so this reads its fields directly.
    return sum(entry.__dict__.get("mult", 1) for entry in entries)
