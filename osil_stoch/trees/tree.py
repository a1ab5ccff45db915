"""The event tree as users see it."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from osil_stoch.findings.finding import about, first_few
from osil_stoch.findings.places import Origin, spell
from osil_stoch.findings.usage import UnknownNameError
from osil_stoch.model.arrays import Ints
from osil_stoch.model.core import NONE, Core
from osil_stoch.model.locations import Kind, describe, kind_name, names_row, names_variable
from osil_stoch.trees.cursor import Cursor
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.sampling import A_SAMPLED_TREE, Sampling, samples_come_from

_CHILDREN_AT_ONCE = 256


@dataclass(frozen=True, kw_only=True)
class Change:
    """One number that a node sets. `str` of it says so in words.

    Attributes:
        kind: variable_lower, variable_upper, variable_initial, row_lower, row_upper, constant, coefficient, cost,
            quadratic, weight or number.
        row: The idx of the row, or of the objective (-1, -2, ...), if the kind has one.
        variables: The idx of each variable that the kind has: none, one or two.
        id: The id of a number.
        value: The new number.

    Example:
        >>> import osil_stoch
        >>> tree = osil_stoch.load("examples/finplan.osil").tree()
        >>> change = tree.node("0.1").changes[0]
        >>> change.kind, change.row, change.variables, change.value
        ('coefficient', 1, (0,), 1.06)
    """

    kind: str
    row: int | None
    variables: tuple[int, ...]
    id: str | None
    value: float
    _words: str = field(repr=False, compare=False)

    def __str__(self) -> str:
        return f"{self._words} = {spell(self.value)}"


def _change(core: Core, location: Ints, value: float) -> Change:
    """Return the change of one location, in terms of the indices that the file uses."""
    kind, row, first, second = location.tolist()
    row_index = None
    if names_row(location[None])[0]:
        row_index = int(core.rows.indices[row] if row >= 0 else core.objectives.indices[~row])
    variables = []
    if names_variable(location[None])[0]:
        variables = [variable for variable in (first, second) if variable != NONE]
    return Change(
        kind=kind_name(location),
        row=row_index,
        variables=tuple(core.variables.indices[variables].tolist()),
        id=core.number_ids[first] if kind == Kind.NUMBER else None,
        value=value,
        _words=describe(core, location),
    )


class Node:
    """A node of the event tree: one history of events, up to its stage. Get it from an `EventTree`.

    Two nodes of a tree are equal if their `id` is.

    Example:
        >>> import osil_stoch
        >>> tree = osil_stoch.load("examples/finplan.osil").tree()
        >>> node = tree.node("0.1")
        >>> node.stage, node.probability, [child.id for child in node.children()]
        (1, 0.5, ['0.1.0', '0.1.1'])
    """

    __slots__ = ("_cursor",)

    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor

    @property
    def id(self) -> str:
        """The branch taken in each stage, as in "0.1.0"."""
        return ".".join(map(str, self._cursor.path))

    @property
    def name(self) -> str | None:
        """The name of the scenario or sNode that it comes from."""
        return self._cursor.tree.name(self._cursor.level, self._cursor.position)

    @property
    def stage(self) -> int:
        """Its stage, counted from 0."""
        return self._cursor.level.stage

    @property
    def parent(self) -> Node | None:
        """The node before it; None in stage 0."""
        parent = self._cursor.parent
        return Node(parent) if parent is not None and self.stage > 0 else None

    @property
    def probability(self) -> float:
        """The probability of reaching it."""
        return float(self._cursor.level.probability[self._cursor.position])

    @property
    def conditional_probability(self) -> float:
        """The probability of reaching it from its parent."""
        return float(self._cursor.level.conditional[self._cursor.position])

    @property
    def child_count(self) -> int:
        """How many children it has; 0 for a leaf. Raises `OsilError` if they are infinitely many."""
        return self._cursor.child_count

    @property
    def changes(self) -> tuple[Change, ...]:
        """The numbers of its stage that events have set, inherited ones too, and the earlier costs that it changes."""
        tree = self._cursor.tree
        entries = self._cursor.changes
        locations = tree.locations[entries.location]
        return tuple(
            _change(tree.staging.core, location, value)
            for location, value in zip(locations, entries.value.tolist(), strict=True)
        )

    def children(self) -> Iterator[Node]:
        """Iterate over its children, which are made as they are asked for.

        Raises:
            OsilError: If they are infinitely many.
        """
        count = self.child_count
        for start in range(0, count, _CHILDREN_AT_ONCE):
            yield from map(Node, self._cursor.children(range(start, min(start + _CHILDREN_AT_ONCE, count))))

    def __eq__(self, other: object) -> bool:
        return self.id == other.id if isinstance(other, Node) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        return f"Node({self.id!r}, stage={self.stage}, probability={self.probability:.6g})"


class EventTree:
    """The event tree, or scenario tree, of a program. Get it from `Program.tree`.

    It is the same for scenario, nodal and implicit trees. Iterating gives its nodes depth first. Each is made only when
    it is reached, so the tree may be of any size.

    Example:
        >>> import osil_stoch
        >>> tree = osil_stoch.load("examples/finplan.osil").tree()
        >>> tree.stage_count, tree.scenario_count, tree.node_count
        (4, 8, 15)
        >>> tree.scenario(7).id
        '0.1.1.1'
    """

    def __init__(self, representation: TreeRepresentation, origin: Origin) -> None:
        self._representation = representation
        self._origin = origin

    @property
    def _above_roots(self) -> Node:
        return Node(Cursor.above_roots(self._representation, self._origin))

    @property
    def stage_count(self) -> int:
        """The number of stages."""
        return self._representation.staging.count

    @property
    def node_count(self) -> int | None:
        """The exact number of nodes, counted without expanding; None if infinite. Nodes of probability 0 count."""
        return self._representation.sizes()[0]

    @property
    def scenario_count(self) -> int | None:
        """The number of leaves, counted as `node_count` is."""
        return self._representation.sizes()[1]

    @property
    def sampling(self) -> Sampling | None:
        """How it was sampled; None if it is exact."""
        return self._representation.sampling

    def roots(self) -> Iterator[Node]:
        """Iterate over the nodes of stage 0: one, unless that stage has an event."""
        return self._above_roots.children()

    def __iter__(self) -> Iterator[Node]:
        open_nodes = [self.roots()]
        while open_nodes:
            node = next(open_nodes[-1], None)
            if node is None:
                open_nodes.pop()
            else:
                yield node
                open_nodes.append(node.children())

    def node(self, id: str) -> Node:
        """Return a node, without visiting any other path.

        Args:
            id: The branch taken in each stage, as in "0.1.0".

        Raises:
            KeyError: If there is no such node.
            OsilError: If a node on the way has infinitely many children.
        """
        node = self._above_roots
        for part in node_id_of(id).split("."):
            if not (part.isascii() and part.isdigit()) or int(part) >= node.child_count:
                place = f"node {node.id}" if node.stage >= 0 else "stage 0"
                known = f"the branches 0 to {node.child_count - 1}" if node.child_count else "no children"
                raise UnknownNameError(f"there is no node {id}: {place} has {known}")
            branch = int(part)
            (child,) = cursor_of(node).children(range(branch, branch + 1))
            node = Node(child)
        return node

    def scenario(self, number: int) -> Node:
        """Return the leaf of a scenario.

        Args:
            number: The file's number in a scenario tree. In any other, scenarios are numbered depth first from 0.

        Raises:
            KeyError: If there is no such scenario.
            OsilError: If the tree is infinite.
        """
        with self._origin.refusals(), samples_come_from(A_SAMPLED_TREE):
            path = self._representation.leaf_path(number) if number >= 0 else None
        if path is None:
            count = about(self.scenario_count)
            raise UnknownNameError(f"there is no scenario {number}: the tree has {count}, numbered from 0")
        return self.node(".".join(map(str, path)))

    def __repr__(self) -> str:
        return (
            f"EventTree({self.stage_count} stages, {about(self.scenario_count)} "
            f"scenarios, {about(self.node_count)} nodes)"
        )


def cursor_of(place: Node | EventTree) -> Cursor:
    """Return the internal interface of a node, or for a tree that of the placeholder above its roots."""
    node = place._above_roots if isinstance(place, EventTree) else place  # noqa: SLF001
    return node._cursor  # noqa: SLF001


def node_id_of(node: Node | str) -> str:
    """Return the id of what a public function takes as a node."""
    if isinstance(node, Node):
        return node.id
    if not isinstance(node, str):
        given = f"the {type(node).__name__} {node!r}"
        raise TypeError(f'give a Node, or its id as text, such as "0" for the root or "0.1", not {given}')
    return node


def no_such_node(node_id: str, known_ids: Collection[str]) -> UnknownNameError:
    """Return the error for a node that is not among those of a problem or a solution, which has `known_ids`."""
    parent_id = node_id.rpartition(".")[0]
    if f"0.{node_id}" in known_ids:
        reason = f'an id begins with the root, so that branch of the root is "0.{node_id}"'
    else:
        siblings = [known for known in known_ids if known.rpartition(".")[0] == parent_id]
        examples = first_few([f'"{known}"' for known in siblings or known_ids], most=4)
        reason = f"an id lists the branch taken in each stage, as in {examples}; nodes of probability 0 are left out"
    return UnknownNameError(f"there is no node {node_id} here: {reason}")
