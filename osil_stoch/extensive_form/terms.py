"""The terms and expressions of every node, with that node's numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from osil_stoch.extensive_form.copies import Copies
from osil_stoch.findings import limits
from osil_stoch.findings.clock import checkpoint
from osil_stoch.findings.rules import Refusal
from osil_stoch.model.arrays import Flags, Floats, Groups, Ints, find, offsets
from osil_stoch.model.expressions.formulas import Formula, indices, rebound
from osil_stoch.model.locations import Kind
from osil_stoch.trees.table import NO_SUCH_PART, NodeTable


@dataclass(frozen=True, eq=False)
class NodeTerms:
    """Terms as in `Core.terms`, each at a node. A term of the objective counts on every path through its node."""

    node: Ints
    terms: Ints
    value: Floats


class Spreader:
    """Copies the terms and expressions of the core to the nodes.

    An objective's term stands at the nodes of its own stage. If some later event changes it, its value depends on the
    whole path, and it stands at the leaves instead.
    """

    def __init__(self, nodes: NodeTable) -> None:
        self.nodes, self.staging, self.core = nodes, nodes.staging, nodes.staging.core
        self.kind = nodes.locations[:, 0]
        self.is_late = nodes.last_changed > self.staging.stages_of(nodes.locations)
        if (self.is_late & (self.kind == Kind.WEIGHT)).any() and not nodes.is_leaf[nodes.by_stage[-1]].all():
            message = "a later event changes the weight of an objective, so one node has no costs of its own"
            raise Refusal(NO_SUCH_PART(None, message, "take the problem of the node's subtree"))

    def _leaves_through(self, block: int) -> Ints:
        leaves = np.flatnonzero(self.nodes.is_leaf)
        passed = self.nodes.ancestors[leaves, self.staging.block_stage[block]]
        return np.compress((passed >= 0) & (self.nodes.block[passed] == block), leaves)

    def _on_time(self, is_late: Flags) -> Iterator[NodeTerms]:
        nodes, where = self.nodes, self.nodes.locations[:, 1:]
        kept = np.flatnonzero(find(where[is_late], self.core.terms) < 0)
        terms = self.core.terms[kept]
        groups = Groups(self.staging.term_blocks(terms), len(self.staging.block_stage))
        starts = offsets(groups.sizes[nodes.block])
        limits.ENTRIES.enforce(int(starts[-1]), "the deterministic equivalent has {} nonzeros")
        node, term = groups.members(nodes.block)
        value = self.core.term_values[kept][term]
        changes = nodes.changes.select(((self.kind == Kind.TERM) & ~is_late)[nodes.changes.location])
        held = find(terms, where)[changes.location]
        replacing, adding = changes.select(held >= 0), changes.select(held < 0)
        value[starts[replacing.owner] + groups.position[held[held >= 0]]] = replacing.value
        yield NodeTerms(node, terms[term], value)
        yield NodeTerms(adding.owner, where[adding.location], adding.value)

    def _late(self, late: Ints) -> Iterator[NodeTerms]:
        terms, values = self.nodes.locations[late, 1:], self.nodes.along_paths(late)
        blocks = self.staging.term_blocks(terms)
        for block in np.unique(blocks).tolist():
            leaves, chosen = self._leaves_through(block), np.flatnonzero(blocks == block)
            node, term = np.repeat(leaves, len(chosen)), np.tile(chosen, len(leaves))
            yield NodeTerms(node, terms[term], values[node, term])

    def terms(self) -> NodeTerms:
        is_late = (self.kind == Kind.TERM) & self.is_late
        parts = [*self._on_time(is_late), *self._late(np.flatnonzero(is_late))]
        node, terms, value = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("node", "terms", "value")
        )
        if self.nodes.first_stage:  # The ancestors are the first nodes, one a stage.
            kept = (node >= self.nodes.first_stage) & (value != 0)
            return NodeTerms(node[kept], terms[kept], value[kept])
        return NodeTerms(node, terms, value)

    @cached_property
    def expression_holders(self) -> list[tuple[int, Formula, Ints]]:
        """Each nonlinear expression that some node has: its row, itself, and those nodes."""
        nodes, random, found = self.nodes, self.kind == Kind.NUMBER, []
        last_changed = np.full(len(self.core.number_ids), -1)
        last_changed[nodes.locations[random, 2]] = nodes.last_changed[random]
        blocks = self.staging.term_blocks(self.staging.nonlinear_terms).tolist()
        for (row, formula), block in zip(self.core.nonlinear, blocks, strict=True):
            is_late = (last_changed[indices(formula, "number")] > self.staging.block_stage[block]).any()
            holders = self._leaves_through(block) if is_late else np.flatnonzero(nodes.block == block)
            found.append((row, formula, holders[holders >= nodes.first_stage]))
        return [each for each in found if len(each[2])]

    def expressions(self, columns: Copies) -> Iterator[tuple[int, int, Formula]]:
        """Each copy of an expression, in the columns of the equivalent: its node, the core's row, and itself."""
        random = np.flatnonzero(self.kind == Kind.NUMBER)
        slots, values = self.nodes.locations[random, 2], self.nodes.along_paths(random)
        size = sum(len(formula) * len(holders) for _, formula, holders in self.expression_holders)
        limits.OPERATORS.enforce(size, "the expressions of the deterministic equivalent have {} operators")
        for row, formula, holders in self.expression_holders:
            used = np.flatnonzero(np.isin(slots, indices(formula, "number")))
            variables = np.unique(np.array(indices(formula, "variable"), np.int64))
            copies, numbers = columns.seen_from(holders[:, None], variables).tolist(), values[holders][:, used].tolist()
            for node, own_copies, own_numbers in zip(holders.tolist(), copies, numbers, strict=True):
                checkpoint()
                by_variable = dict(zip(variables.tolist(), own_copies, strict=True))
                yield (
                    node,
                    row,
                    rebound(formula, by_variable, dict(zip(slots[used].tolist(), own_numbers, strict=True))),
                )

    @cached_property
    def _random_weights(self) -> tuple[Ints, Floats]:
        """The objectives whose weight changes, and for each node their weights times probability, over its paths."""
        random = np.flatnonzero(self.kind == Kind.WEIGHT)
        return ~self.nodes.locations[random, 1], self.nodes.expected(self.nodes.along_paths(random))

    def factors(self, nodes: Ints, rows: Ints) -> Floats:
        """What a term of the objective `rows` at `nodes` is multiplied by in the expectation."""
        factors = self.nodes.probability[nodes] * self.core.objective_weight[~rows]
        objectives, weights = self._random_weights
        for column, objective in enumerate(objectives.tolist()):
            factors[~rows == objective] = weights[nodes[~rows == objective], column]
        signed: Floats = factors * self.core.objective_sign[~rows]
        return signed
