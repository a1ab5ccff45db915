"""A checked program."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from osil_schema import Osil
from osil_stoch.binding.notebook import table
from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.extensive_form.equivalent import Equivalent
from osil_stoch.extensive_form.expansion import expand, expand_tree
from osil_stoch.findings.finding import Finding, OsilWarning
from osil_stoch.findings.rules import Rule
from osil_stoch.findings.usage import UsageError
from osil_stoch.model.copying import copy_of
from osil_stoch.trees.cursor import Cursor
from osil_stoch.trees.mean import mean_path
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.rewriting import rewritten
from osil_stoch.trees.sampling import (
    A_SAMPLED_TREE,
    DEFAULT_SAMPLER,
    SampleOptions,
    Sampler,
    Samples,
    samples_come_from,
)
from osil_stoch.trees.table import tabulate
from osil_stoch.trees.tree import EventTree, Node, cursor_of

EDIT_IGNORED = Rule(
    "S915",
    "A program's document was edited after loading",
    """A `Program` is the problem as it was when `load` checked it. Solving or writing it takes no account of later
    edits to its `document`. Pass the document itself, which is then checked anew.""",
    wrong="program.document.instance_data.variables.var[0].ub = 100; solve(program)",
    right="program.document.instance_data.variables.var[0].ub = 100; solve(program.document)",
    severity="warning",
)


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
    """A program without errors, as it was when `load` checked it. No later edit of a document changes it.

    Attributes:
        warnings: What `check` says of it.
    """

    def __init__(self, checked: CheckedProgram) -> None:
        self._checked = checked
        self.warnings: tuple[Finding, ...] = checked.warnings

    @cached_property
    def document(self) -> Osil:
        """Its document, to read or to edit. An edit leaves the program as it is: load the document again."""
        return copy_of(self._checked.document)

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, (self._checked,)

    def info(self) -> Info:
        """What it is and how large, without expanding anything."""
        header, data = self._checked.document.instance_header, self._checked.document.instance_data
        nodes, scenarios = self._checked.tree.sizes()
        variables = _count(data and data.variables, "variables")
        return Info(
            name=header.name if header else None,
            form=type(self._checked.tree.element).__name__.removesuffix("Tree").lower()
            if self._checked.tree.element
            else "deterministic",
            stages=self._checked.tree.staging.count,
            scenarios=scenarios,
            nodes=nodes,
            variables=variables,
            integer_variables=sum(
                kind in "BIJ" for kind in self._checked.tree.staging.core.variable_types[:variables].tolist()
            ),
            constraints=_count(data and data.constraints, "constraints"),
            objectives=_count(data and data.objectives, "objectives"),
            nonzeros=_count(data and data.linear_constraint_coefficients, "values"),
            quadratic_terms=_count(data and data.quadratic_coefficients, "quadratic_terms"),
            nonlinear_expressions=_count(data and data.nonlinear_expressions, "nonlinear_expressions"),
        )

    def _sampled(self, samples: Samples, seed: int, sampler: Sampler) -> TreeRepresentation:
        return self._checked.tree.sampled_by(SampleOptions(samples, seed, sampler))

    def tree(self, *, samples: Samples = None, seed: int = 0, sampler: Sampler = DEFAULT_SAMPLER) -> EventTree:
        """The event tree. A program without events has one node a stage.

        `samples` is the most children that a node may have: one number, or one for each stage. A node that has more
        gets a sample of them. Without `samples` nothing is ever sampled.
        """
        with self._checked.origin.refusals():
            return EventTree(self._sampled(samples, seed, sampler), self._checked.origin)

    def deterministic_equivalent(
        self, *, samples: Samples = None, seed: int = 0, sampler: Sampler = DEFAULT_SAMPLER
    ) -> Equivalent:
        """The whole tree as one program, sampled as by `tree`. Raises `OsilError` if it cannot be built exactly."""
        with self._checked.origin.refusals():
            return Equivalent(expand_tree(self._checked, SampleOptions(samples, seed, sampler)))

    def _cursor(self, node: Node | str) -> Cursor:
        if not isinstance(node, Node):
            node = self.tree().node(node)
        cursor = cursor_of(node)
        if cursor.origin is not self._checked.origin:
            raise UsageError(f"node {node.id} is of another program's tree")
        return cursor

    def _part(self, node: Node | str, given: Mapping[str, float] | None, descend: bool) -> Equivalent:
        cursor = self._cursor(node)
        tree = cursor.tree
        path = cursor.path
        first_stage = len(path) - 1
        # Siblings that share their decisions come along, and the subtree of the only root is the whole tree.
        is_whole_tree = descend and len(path) == 1 and tree.branching()[0] == 1
        if tree.staging.decides_first or is_whole_tree:
            path = path[:-1]
        with self._checked.origin.refusals(), samples_come_from(A_SAMPLED_TREE):
            nodes = tabulate(tree, path, descend=descend, first_stage=first_stage)
            return Equivalent(expand(self._checked, nodes, given))

    def node_problem(self, node: Node | str, given: Mapping[str, float] | None = None) -> Equivalent:
        """The variables, rows and costs of one node, or of the node with this id.

        `given` has the ancestors' decisions by name. Those that the problem uses become its first columns, fixed.
        Under decisionBeforeEvent the node's siblings come along, since they share its decisions.
        """
        return self._part(node, given, descend=False)

    def subtree_problem(self, node: Node | str, given: Mapping[str, float] | None = None) -> Equivalent:
        """As `node_problem`, with all nodes below, weighted by their probabilities given the node."""
        return self._part(node, given, descend=True)

    def scenario_problem(self, scenario: Node | int) -> Equivalent:
        """The program along one path, as if it were certain. `scenario` is its leaf, or its number."""
        leaf = scenario if isinstance(scenario, Node) else self.tree().scenario(scenario)
        if leaf.child_count:
            raise UsageError(f"node {leaf.id} is no leaf, so it names no single scenario")
        cursor = self._cursor(leaf)
        with self._checked.origin.refusals():
            return Equivalent(expand(self._checked, tabulate(cursor.tree, cursor.path)))

    def mean_value_problem(
        self, *, samples: Samples = None, seed: int = 0, sampler: Sampler = DEFAULT_SAMPLER
    ) -> Equivalent:
        """The program along one path on which every random number is its expectation."""
        with self._checked.origin.refusals():
            return Equivalent(expand(self._checked, mean_path(self._sampled(samples, seed, sampler))))

    def to_document(
        self,
        tree: Literal["scenario", "nodal"],
        *,
        samples: Samples = None,
        seed: int = 0,
        sampler: Sampler = DEFAULT_SAMPLER,
    ) -> Osil:
        """The same program with its tree written out in another form. It shares nothing with `document`."""
        if tree not in ("scenario", "nodal"):
            raise UsageError(f"there is no explicit form {tree!r}; use scenario or nodal")
        with self._checked.origin.refusals():
            return copy_of(rewritten(self._checked.document, self._sampled(samples, seed, sampler), tree))

    def __repr__(self) -> str:
        info = self.info()
        return f"Program(name={info.name!r}, form={info.form!r}, stages={info.stages})"

    def _repr_html_(self) -> str:
        counts = (("infinite" if each is None and name != "name" else each) for name, each in vars(self.info()).items())
        return table(zip(vars(self.info()), counts, strict=True))


def checked_program_of(program: Program) -> CheckedProgram:
    """Return the internal interface of a program."""
    return program._checked


def warn_of_edits(problem: object) -> None:
    """Warn the caller of a public function if `problem` is a program whose `document` has been edited."""
    if not isinstance(problem, Program) or "document" not in vars(problem):
        return
    checked = checked_program_of(problem)
    if problem.document != checked.document:
        message = "program.document has been edited, but the program is still the one that was loaded"
        fault = EDIT_IGNORED(None, message, "pass program.document in its place")
        warnings.warn(OsilWarning(checked.origin.finding(fault)), stacklevel=3)
