"""A checked program."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from osil_schema import Osil
from osil_stoch.binding.notebook import table
from osil_stoch.checks.runner import Verdict, judge
from osil_stoch.extensive_form.equivalent import Equivalent
from osil_stoch.extensive_form.expansion import expand, expand_tree
from osil_stoch.findings.finding import Finding, OsilWarning
from osil_stoch.findings.places import Origin
from osil_stoch.findings.rules import Rule
from osil_stoch.findings.usage import UsageError
from osil_stoch.model.copying import copy_of
from osil_stoch.trees.mean import mean_path
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.rewriting import rewritten
from osil_stoch.trees.sampling import DEFAULT_SAMPLER, Sampler, Samples, request
from osil_stoch.trees.table import NodeTable, tabulate
from osil_stoch.trees.tree import EventTree, Node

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

    def __init__(self, origin: Origin, verdict: Verdict, warnings: Sequence[Finding]) -> None:
        assert origin.document is not None and verdict.form is not None
        self._origin = origin
        self._checked: Osil = origin.document  # Nobody else holds this document, so it cannot change.
        self._form = verdict.form
        self._constructs = verdict.constructs
        self._scales = verdict.scales
        self.warnings: tuple[Finding, ...] = tuple(warnings)

    @cached_property
    def document(self) -> Osil:
        """Its document, to read or to edit. An edit leaves the program as it is: load the document again."""
        return copy_of(self._checked)

    def _warn_of_edits(self) -> None:
        """Warn the caller of a public function if `document` has been edited, since the edit will not count."""
        if "document" in vars(self) and self.document != self._checked:
            message = "program.document has been edited, but the program is still the one that was loaded"
            (finding,) = self._origin.findings([EDIT_IGNORED(None, message, "pass program.document in its place")])
            warnings.warn(OsilWarning(finding), stacklevel=3)

    def __reduce__(self) -> tuple[Any, ...]:
        return _checked_again, (self._origin, self._scales, self.warnings)

    def info(self) -> Info:
        """What it is and how large, without expanding anything."""
        header, data = self._checked.instance_header, self._checked.instance_data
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

    def _sampler(
        self, samples: Samples, seed: int, sampler: Sampler
    ) -> Callable[[TreeRepresentation], TreeRepresentation]:
        if samples is None:
            return lambda form: form
        sampling = request(samples, seed, sampler, self._form.staging.count, self._form.branching()[0] != 1)
        return lambda form: form.sampled(sampling)

    def _sampled(self, samples: Samples, seed: int, sampler: Sampler) -> TreeRepresentation:
        return self._sampler(samples, seed, sampler)(self._form)

    def _expand(self, nodes: NodeTable, given: Mapping[str, float] | None = None) -> Equivalent:
        return expand(nodes, self._origin, self._constructs, given)

    def tree(self, *, samples: Samples = None, seed: int = 0, sampler: Sampler = DEFAULT_SAMPLER) -> EventTree:
        """The event tree. A program without events has one node a stage.

        `samples` is the most children that a node may have: one number, or one for each stage. A node that has more
        gets a sample of them. Without `samples` nothing is ever sampled.
        """
        with self._origin.refusals():
            return EventTree(self._sampled(samples, seed, sampler), self._origin)

    def deterministic_equivalent(
        self, *, samples: Samples = None, seed: int = 0, sampler: Sampler = DEFAULT_SAMPLER
    ) -> Equivalent:
        """The whole tree as one program, sampled as by `tree`. Raises `OsilError` if it cannot be built exactly."""
        with self._origin.refusals():
            return expand_tree(self._form, self._sampler(samples, seed, sampler), self._origin, self._constructs)

    def _node(self, node: Node | str) -> tuple[TreeRepresentation, list[int]]:
        found = self.tree().node(node) if isinstance(node, str) else node
        if found._tree._origin is not self._origin:
            raise UsageError(f"node {found.id} is of another program's tree")
        return found._tree._form, [each._branch for each in found._path()]

    def _part(self, node: Node | str, given: Mapping[str, float] | None, descend: bool) -> Equivalent:
        form, path = self._node(node)
        first_stage = len(path) - 1
        path = path[:-1] if form.staging.decides_first or (descend and form.branching()[0] == 1 == len(path)) else path
        with self._origin.refusals():
            return self._expand(tabulate(form, path, descend=descend, first_stage=first_stage), given)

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
        form, path = self._node(leaf)
        with self._origin.refusals():
            return self._expand(tabulate(form, path))

    def mean_value_problem(
        self, *, samples: Samples = None, seed: int = 0, sampler: Sampler = DEFAULT_SAMPLER
    ) -> Equivalent:
        """The program along one path on which every random number is its expectation."""
        with self._origin.refusals():
            return self._expand(mean_path(self._sampled(samples, seed, sampler)))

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
        with self._origin.refusals():
            return copy_of(rewritten(self._checked, self._sampled(samples, seed, sampler), tree))

    def __repr__(self) -> str:
        info = self.info()
        return f"Program(name={info.name!r}, form={info.form!r}, stages={info.stages})"

    def _repr_html_(self) -> str:
        counts = (("infinite" if each is None and name != "name" else each) for name, each in vars(self.info()).items())
        return table(zip(vars(self.info()), counts, strict=True))


def _checked_again(origin: Origin, scales: bool, warnings: Sequence[Finding]) -> Program:
    """Unpickle a program. What it knows of its document is keyed by `id`, and so is worked out anew."""
    return Program(origin, judge(origin, [], scales), warnings)
