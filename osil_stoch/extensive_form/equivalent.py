"""The deterministic equivalent as users see it: the public wrapper of an `ExtensiveForm`."""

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
    """The deterministic equivalent (extensive form) of a tree, or of a part of one.

    Get one from `Program.deterministic_equivalent`, from the methods of `Program` that give a part's problem, or as
    `Solution.equivalent`. It is the program

        optimise    constant + cost @ x
        subject to  row_lower <= matrix @ x <= row_upper
                    variable_lower <= x <= variable_upper

    If it is not `is_linear`, those are its linear parts only, and `to_document` has the rest.

    Each node has a copy of its stage's variables and rows. All scenarios through a node use that one copy, so there are
    no nonanticipativity constraints. Soft constraints add auxiliary columns and rows after all others, whose names
    begin with `~`.

    The attributes from `maximize` to `row_upper` may be changed in place or assigned to, as long as their shapes stay.
    Whatever solves or writes the equivalent takes them as they are at that moment.

    Attributes:
        maximize: Whether the objective is maximised.
        constant: The objective's constant, weighted by probability.
        cost: The objective's coefficient of each column, weighted by probability.
        variable_lower: The lower bound of each column.
        variable_upper: The upper bound of each column.
        variable_types: The type of each column, as in the file: C (continuous), B (binary), I (integer),
            D (semi-continuous) or J (semi-integer).
        matrix: The linear coefficients, as a `scipy.sparse.csc_array` of shape (rows, columns).
        row_lower: The lower bound of each row, less the row's constant.
        row_upper: The upper bound of each row, less the row's constant.
        is_linear: False if it has quadratic terms or nonlinear expressions.
        sampling: How its tree was sampled, or None if it is exact.
        warnings: Which soft constraints could not be written linearly.

    Example:
        >>> import osil_stoch
        >>> equivalent = osil_stoch.load("examples/farmer.osil").deterministic_equivalent()
        >>> equivalent.node_ids
        ['0', '0.0', '0.1', '0.2']
        >>> round(osil_stoch.solve(equivalent).objective)
        -108390
        >>> equivalent.variable_upper[equivalent.columns_at("0")["wheat"]] = 100
        >>> round(osil_stoch.solve(equivalent).objective)
        -107100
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
        """A different name for each column, as `name@node`.

        A copy that siblings share has a `*` for the last branch. With only one node, the names are plain.
        """
        return self._as_built.variable_names

    @property
    def row_names(self) -> Sequence[str]:
        """A different name for each row, as `name@node`. With only one node, the names are plain."""
        return self._as_built.row_names

    @property
    def node_ids(self) -> Sequence[str]:
        """The ids of the nodes that it covers, in order of stage. Nodes of probability 0 are left out."""
        return self._as_built.nodes.ids

    def columns_at(self, node: Node | str) -> dict[str, int]:
        """Return the columns of the variables that a node decides.

        Args:
            node: A node of the program's tree, or its id, such as "0.1".

        Returns:
            The position of each column, by the name of its variable. Siblings have the same columns under
            decisionBeforeEvent.

        Raises:
            KeyError: If the equivalent does not cover the node.
            TypeError: If `node` is neither a `Node` nor a string.
        """
        return self._as_built.columns_at(node_id_of(node))

    def rows_at(self, node: Node | str) -> dict[str, int]:
        """Return the rows that hold at a node.

        Args:
            node: A node of the program's tree, or its id, such as "0.1".

        Returns:
            The position of each row in `matrix`, by its name in the core.

        Raises:
            KeyError: If the equivalent does not cover the node.
            TypeError: If `node` is neither a `Node` nor a string.
        """
        return self._as_built.rows_at(node_id_of(node))

    def values_at(self, node: Node | str, values: ArrayLike) -> dict[str, float]:
        """Return a node's decisions out of a point, such as the solution of another solver.

        Args:
            node: A node of the program's tree, or its id, such as "0.1".
            values: One number for each column, including the auxiliary ones.

        Returns:
            The value of each variable that the node decides, by name.

        Raises:
            KeyError: If the equivalent does not cover the node.
            TypeError: If `node` is neither a `Node` nor a string.
            ValueError: If `values` does not have one number for each column.

        Example:
            >>> import osil_stoch
            >>> from scipy.optimize import milp
            >>> farmer = osil_stoch.load("examples/farmer.osil").deterministic_equivalent()
            >>> result = milp(
            ...     farmer.cost,
            ...     bounds=(farmer.variable_lower, farmer.variable_upper),
            ...     constraints=(farmer.matrix, farmer.row_lower, farmer.row_upper),
            ... )
            >>> round(farmer.values_at("0", result.x)["wheat"])
            170
        """
        point = np.asarray(values, np.float64)
        shape = self._as_built.program.cost.shape
        if point.shape != shape:
            raise UsageError(f"expected {shape[0]} values, one for each column, not the shape {point.shape}")
        return self._as_built.values_at(node_id_of(node), point)

    def to_document(self) -> Osil:
        """Return the equivalent as a deterministic OSiL document.

        Returns:
            A document with one objective, and with the quadratic terms and nonlinear expressions too.

        Raises:
            OsilError: If OSiL cannot hold the program.
            ValueError: If an edit has changed the shape of an array, or has left a NaN or an unknown type in one.
        """
        extensive = extensive_form_of(self)
        with extensive.origin.refusals():
            return extensive.to_document()

    def to_pyomo(self) -> Any:
        """Return the equivalent as a Pyomo model.

        Returns:
            A `ConcreteModel` with the components `x[name]`, `rows[name]` and `objective`.

        Raises:
            MissingExtraError: If Pyomo is not installed.
            OsilError: If Pyomo cannot hold the program.
            ValueError: If an edit has changed the shape of an array, or has left a NaN or an unknown type in one.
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
    as_built = equivalent._as_built  # noqa: SLF001
    return as_built.with_program(edited(as_built.program, equivalent))


def editable_copy(extensive: ExtensiveForm) -> Equivalent:
    """Return an equivalent whose edits do not reach `extensive`."""
    with_copied_arrays = extensive_form_of(Equivalent(extensive))
    return Equivalent(with_copied_arrays)
