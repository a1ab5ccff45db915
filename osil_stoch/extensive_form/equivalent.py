"""The deterministic equivalent as users see it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from osil_schema import Osil
from osil_stoch.extensive_form.edits import edited
from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.findings.finding import Finding
from osil_stoch.findings.usage import UsageError
from osil_stoch.model.arrays import Floats
from osil_stoch.trees.sampling import Sampling
from osil_stoch.trees.tree import Node, node_id_of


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

    def __init__(self, extensive: ExtensiveForm) -> None:
        """Take over the arrays of an extensive form that nobody else holds."""
        self._as_built = extensive
        program = extensive.program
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
        self.sampling: Sampling | None = extensive.sampling
        self.warnings: tuple[Finding, ...] = tuple(extensive.origin.findings(extensive.warnings))

    @property
    def variable_names(self) -> Sequence[str]:
        """As `name@node`, all different. A copy that siblings share has a * for the last branch."""
        return self._as_built.variable_names

    @property
    def row_names(self) -> Sequence[str]:
        """As `name@node`, all different."""
        return self._as_built.row_names

    @property
    def node_ids(self) -> Sequence[str]:
        """The nodes that it covers, by stage. Those of probability 0 are left out."""
        return self._as_built.nodes.ids

    def columns_at(self, node: Node | str) -> dict[str, int]:
        """The column of each variable that a node decides, by name."""
        return self._as_built.columns_at(node_id_of(node))

    def rows_at(self, node: Node | str) -> dict[str, int]:
        """The position of each row that holds at a node, by name."""
        return self._as_built.rows_at(node_id_of(node))

    def values_at(self, node: Node | str, values: ArrayLike) -> dict[str, float]:
        """A node's decisions by name, out of `values`, which has one for each column."""
        point = np.asarray(values, np.float64)
        shape = self._as_built.program.cost.shape
        if point.shape != shape:
            raise UsageError(f"expected {shape[0]} values, one for each column, not the shape {point.shape}")
        return self._as_built.values_at(node_id_of(node), point)

    def to_document(self) -> Osil:
        """All of it as a deterministic OSiL document."""
        extensive = extensive_form_of(self)
        with extensive.origin.refusals():
            return extensive.to_document()

    def to_pyomo(self) -> Any:
        """All of it as a `ConcreteModel` with `x[name]`, `rows[name]` and `objective`. It needs Pyomo.

        Raises `OsilError` if Pyomo cannot hold it.
        """
        from osil_stoch.formats.pyomo.writer import as_pyomo

        extensive = extensive_form_of(self)
        with extensive.origin.refusals():
            return as_pyomo(extensive.program, extensive.variable_names, extensive.row_names)

    def __repr__(self) -> str:
        rows, columns = self.matrix.shape
        nodes = len(self._as_built.nodes)
        return f"Equivalent(nodes={nodes}, variables={columns}, rows={rows}, nonzeros={self.matrix.nnz})"


def extensive_form_of(equivalent: Equivalent) -> ExtensiveForm:
    """Return what an equivalent's public attributes say now. Later edits of those do not reach it."""
    as_built = equivalent._as_built
    return as_built.with_program(edited(as_built.program, equivalent))


def editable_copy(extensive: ExtensiveForm) -> Equivalent:
    """Return an equivalent whose edits do not reach `extensive`."""
    return Equivalent(extensive_form_of(Equivalent(extensive)))
