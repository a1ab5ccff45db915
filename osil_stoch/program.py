"""A checked program."""

from __future__ import annotations

from dataclasses import dataclass

from osil_schema import Osil
from osil_stoch.equivalent.equivalent import Equivalent
from osil_stoch.equivalent.expansion import expand
from osil_stoch.findings.finding import Finding
from osil_stoch.findings.places import Origin
from osil_stoch.trees.levels import Form
from osil_stoch.trees.table import tabulate
from osil_stoch.trees.tree import EventTree


@dataclass(frozen=True, kw_only=True)
class Info:
    """What a program is, and its size.

    Attributes:
        name: The name in its header.
        form: deterministic, scenario, nodal or implicit.
        stages, scenarios, nodes: Of the event tree; None if infinite.
        variables, integer_variables, constraints, objectives, nonzeros, quadratic_terms, nonlinear_expressions:
            Of the core, as written.
    """

    name: str | None
    form: str
    stages: int
    scenarios: int | None
    nodes: int | None
    variables: int
    integer_variables: int
    constraints: int
    objectives: int
    nonzeros: int
    quadratic_terms: int
    nonlinear_expressions: int


def _count(section: object, name: str) -> int:
    return 0 if section is None else int(getattr(section, f"number_of_{name}"))


class Program:
    """A document without errors, as `load` gives it. After a change to `document`, load that again.

    Attributes:
        document: The document.
        warnings: What `check` says of it.
    """

    def __init__(self, origin: Origin, form: Form, warnings: list[Finding]) -> None:
        assert origin.document is not None
        self._origin, self._form = origin, form
        self.document: Osil = origin.document
        self.warnings: tuple[Finding, ...] = tuple(warnings)

    def info(self) -> Info:
        """What it is and how large, without expanding anything."""
        header, data = self.document.instance_header, self.document.instance_data
        nodes, scenarios = self._form.sizes()
        variables = _count(data and data.variables, "variables")
        return Info(
            name=header.name if header else None,
            form=type(self._form.element).__name__.removesuffix("Tree").lower()
            if self._form.element
            else "deterministic",
            stages=self._form.staging.count,
            scenarios=scenarios,
            nodes=nodes,
            variables=variables,
            integer_variables=sum(
                kind in "BIJ" for kind in self._form.staging.core.variable_types[:variables].tolist()
            ),
            constraints=_count(data and data.constraints, "constraints"),
            objectives=_count(data and data.objectives, "objectives"),
            nonzeros=_count(data and data.linear_constraint_coefficients, "values"),
            quadratic_terms=_count(data and data.quadratic_coefficients, "quadratic_terms"),
            nonlinear_expressions=_count(data and data.nonlinear_expressions, "nonlinear_expressions"),
        )

    def tree(self) -> EventTree:
        """The event tree. A program without events has one node a stage."""
        return EventTree(self._form, self._origin)

    def deterministic_equivalent(self) -> Equivalent:
        """The whole tree as one program. Raises `OsilError` if that cannot be built exactly."""
        with self._origin.refusals():
            return expand(tabulate(self._form), self._origin)

    def __repr__(self) -> str:
        info = self.info()
        return f"Program(name={info.name!r}, form={info.form!r}, stages={info.stages}, scenarios={info.scenarios})"
