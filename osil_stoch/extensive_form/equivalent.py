"""The deterministic equivalent as users see it."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from osil_schema import InstanceHeader, Osil
from osil_stoch.extensive_form.copies import Copies
from osil_stoch.extensive_form.document import as_data
from osil_stoch.extensive_form.edits import edited
from osil_stoch.extensive_form.node_copies import NodeCopies
from osil_stoch.extensive_form.program_builder import Label
from osil_stoch.extensive_form.reformulations.reformulation import Reformulation
from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.findings.finding import Finding
from osil_stoch.findings.places import Origin
from osil_stoch.findings.usage import UnknownNameError, UsageError
from osil_stoch.model.arrays import Floats, Ints
from osil_stoch.trees.sampling import Sampling, with_sampling
from osil_stoch.trees.tree import Node


class Equivalent:
    """One deterministic program for a tree, or for a part of one.

    It optimises `constant + cost @ x` within the bounds on `x` and on `matrix @ x`.
    If it is not `is_linear`, those are its linear parts only, and `to_document` has the rest.
    Soft constraints add helper columns and rows after all others. Their names begin with ~.

    The attributes from `maximize` to `row_upper` may be changed in place or assigned to, as long as their shapes stay.
    Whatever solves or writes the equivalent takes them as they are at that moment.

    Attributes:
        maximize: Whether the objective is maximised.
        constant, cost: The objective, weighted by probability.
        variable_lower, variable_upper: The bounds of each column.
        variable_types: C, B, I, D or J for each column, as in the file.
        matrix: A `scipy.sparse.csc_array`.
        row_lower, row_upper: The bounds of each row, less its constant.
        is_linear: False if it has quadratic terms or nonlinear expressions.
        sampling: How its tree was sampled; None if it is exact.
        warnings: Which soft constraints could not be written linearly.
    """

    def __init__(self, spread: NodeCopies, soft: Reformulation, origin: Origin) -> None:
        self._origin = origin  # It is pickled first, which keeps pickle from recursing into the document.
        self._columns, self._rows, self._soft = spread.columns, spread.rows, soft
        self._helpers = spread.draft.column_labels, spread.draft.row_labels
        self._show(spread.draft.program())
        self._is_snapshot = False
        self.sampling: Sampling | None = spread.nodes.sampling
        self._warnings = list(soft.warnings(lambda column: spread.columns.all_labels[spread.columns.original[column]]))
        self.warnings: tuple[Finding, ...] = tuple(origin.findings(self._warnings))

    def _show(self, program: SparseProgram) -> None:
        """Put the arrays of `program` into the public attributes."""
        self._shown = program
        self.maximize: bool = program.maximize
        self.constant: float = program.constant
        self.cost: Floats = program.cost
        self.variable_lower: Floats = program.lower
        self.variable_upper: Floats = program.upper
        self.variable_types: NDArray[np.str_] = program.types
        self.matrix: Any = program.matrix
        self.row_lower: Floats = program.row_lower
        self.row_upper: Floats = program.row_upper
        self.is_linear: bool = program.is_linear

    @property
    def _program(self) -> SparseProgram:
        """A copy of the program that the public attributes say now. Raises `ValueError` if they say none."""
        return self._shown if self._is_snapshot else edited(self._shown, self)

    def _names(self, copies: Copies, helpers: list[Label]) -> list[str]:
        names = copies.full_names()
        taken = set(names) if helpers else set()
        for label in helpers:
            for node in label.nodes.tolist():
                name = f"~{label.text}" + (f"@{self.node_ids[node]}" if node >= 0 else "")
                while name in taken:
                    name = f"{name}#{len(names)}"
                taken.add(name)
                names.append(name)
        return names

    @cached_property
    def variable_names(self) -> Sequence[str]:
        """As `name@node`, all different. A copy that siblings share has a * for the last branch."""
        return self._names(self._columns, self._helpers[0])

    @cached_property
    def row_names(self) -> Sequence[str]:
        """As `name@node`, all different."""
        return self._names(self._rows, self._helpers[1])

    def _variable_name(self, column: int) -> str:
        return self.variable_names[column]

    def _row_name(self, row: int) -> str:
        return "the objective" if row == OBJECTIVE else self.row_names[row]

    @property
    def node_ids(self) -> Sequence[str]:
        """The nodes that it covers, by stage. Those of probability 0 are left out."""
        return self._columns.nodes.ids

    @cached_property
    def _node_numbers(self) -> dict[str, int]:
        return {id: number for number, id in enumerate(self.node_ids)}

    def _copies_at(self, copies: Copies, node: Node | str) -> dict[str, int]:
        id = node if isinstance(node, str) else node.id
        if id not in self._node_numbers:
            raise UnknownNameError(f"there is no node {id} in the equivalent; nodes of probability 0 are left out")
        number = self._node_numbers[id]
        return {label: index for index, label in enumerate(copies.labels_at(number), int(copies.starts[number]))}

    def columns_at(self, node: Node | str) -> dict[str, int]:
        """The column of each variable that a node decides, by name."""
        return self._copies_at(self._columns, node)

    def rows_at(self, node: Node | str) -> dict[str, int]:
        """The position of each row that holds at a node, by name."""
        return self._copies_at(self._rows, node)

    def values_at(self, node: Node | str, values: ArrayLike) -> dict[str, float]:
        """A node's decisions by name, out of `values`, which has one for each column."""
        numbers = np.asarray(values, np.float64)
        if numbers.shape != self.cost.shape:
            raise UsageError(f"expected {len(self.cost)} values, one for each column, not the shape {numbers.shape}")
        return {name: float(numbers[column]) for name, column in self.columns_at(node).items()}

    def _first_stage(self, values: Floats) -> dict[str, float]:
        columns = self._columns
        first = columns.nodes.by_stage[columns.nodes.first_stage]
        if columns.shared or first.stop - first.start == 1:
            return {
                name: float(values[column])
                for column, name in enumerate(columns.labels_at(first.start), columns.starts[first.start])
            }
        return {
            self.variable_names[column]: float(values[column])
            for column in range(np.count_nonzero(columns.node < first.stop))
        }

    def to_document(self) -> Osil:
        """All of it as a deterministic OSiL document."""
        header = self._origin.document and self._origin.document.instance_header
        header = with_sampling(InstanceHeader(name=header.name) if header and header.name else None, self.sampling)
        with self._origin.refusals():
            return Osil(
                instance_header=header, instance_data=as_data(self._program, self.variable_names, self.row_names)
            )

    def to_pyomo(self) -> Any:
        """All of it as a `ConcreteModel` with `x[name]`, `rows[name]` and `objective`. It needs Pyomo.

        Raises `OsilError` if Pyomo cannot hold it.
        """
        from osil_stoch.formats.pyomo.writer import as_pyomo

        with self._origin.refusals():
            return as_pyomo(self._program, self.variable_names, self.row_names)

    def _with(self, **changes: Any) -> Equivalent:
        """Return a snapshot that no user holds, and that later edits do not reach, with `changes` to its program."""
        return self._showing(replace(self._program, **changes))

    def _showing(self, program: SparseProgram) -> Equivalent:
        changed = copy(self)
        changed._show(program)
        changed._is_snapshot = True
        return changed

    def _fixed(self, columns: Ints, values: Floats, tolerance: float = 1e-6) -> Equivalent | None:
        """A copy for a solver, whose `columns` have `values`; None if those break their bounds."""
        program, slack = self._program, tolerance * np.maximum(1, np.abs(values))
        is_within = (program.lower[columns] - slack <= values) & (values <= program.upper[columns] + slack)
        if not (is_within | (program.may_be_zero[columns] & (np.abs(values) <= slack))).all():
            return None
        lower, upper, types = program.lower.copy(), program.upper.copy(), program.types.copy()
        lower[columns], upper[columns], types[columns] = values, values, "C"
        return self._with(lower=lower, upper=upper, types=types)

    def __repr__(self) -> str:
        rows, columns = self.matrix.shape
        nodes = len(self._columns.nodes)
        return f"Equivalent(nodes={nodes}, variables={columns}, rows={rows}, nonzeros={self.matrix.nnz})"
