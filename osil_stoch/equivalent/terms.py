"""The terms and expressions of every node, with that node's numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from osil_stoch.equivalent.copies import Copies
from osil_stoch.findings import limits
from osil_stoch.model.arrays import Flags, Floats, Groups, Ints, find, offsets
from osil_stoch.model.formulas import Formula, indices, rebound
from osil_stoch.model.locations import Kind
from osil_stoch.trees.table import NodeTable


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
        self.last_changed = np.full(len(self.kind), -1)
        np.maximum.at(self.last_changed, nodes.changes.location, nodes.stage[nodes.changes.owner])

    def _leaves_through(self, block: int) -> Ints:
        leaves = np.flatnonzero(self.nodes.is_leaf)
        passed = self.nodes.ancestors[leaves, self.staging.block_stage[block]]
        return leaves[(passed >= 0) & (self.nodes.block[passed] == block)]

    def _on_time(self, is_late: Flags) -> Iterator[NodeTerms]:
        nodes, where = self.nodes, self.nodes.locations[:, 1:]
        kept = np.flatnonzero(find(where[is_late], self.core.terms) < 0)
        terms = self.core.terms[kept]
        groups = Groups(self.staging.term_blocks(terms), len(self.staging.block_stage))
        starts = offsets(groups.sizes[nodes.block])
        limits.ENTRIES.hold(int(starts[-1]), "the deterministic equivalent has {} nonzeros")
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
        is_late = (self.kind == Kind.TERM) & (self.last_changed > self.staging.stages_of(self.nodes.locations))
        parts = [*self._on_time(is_late), *self._late(np.flatnonzero(is_late))]
        return NodeTerms(
            *(np.concatenate([getattr(part, name) for part in parts]) for name in ("node", "terms", "value"))
        )

    def expressions(self, columns: Copies) -> Iterator[tuple[int, int, Formula]]:
        """Each copy of a nonlinear expression, in the columns of the equivalent: its node, the core's row, and itself."""
        random = np.flatnonzero(self.kind == Kind.NUMBER)
        slots, values = self.nodes.locations[random, 2], self.nodes.along_paths(random)
        blocks = self.staging.term_blocks(self.staging.nonlinear_terms).tolist()
        for (row, formula), block in zip(self.core.nonlinear, blocks, strict=True):
            used = np.flatnonzero(np.isin(slots, indices(formula, "number")))
            is_late = (self.last_changed[random[used]] > self.staging.block_stage[block]).any()
            holders = self._leaves_through(block) if is_late else np.flatnonzero(self.nodes.block == block)
            variables = np.unique(np.array(indices(formula, "variable"), np.int64))
            for node in holders.tolist():
                copies = dict(zip(variables.tolist(), columns.seen_from(node, variables).tolist(), strict=True))
                numbers = dict(zip(slots[used].tolist(), values[node, used].tolist(), strict=True))
                yield node, row, rebound(formula, copies, numbers)

    @cached_property
    def _random_weights(self) -> tuple[Ints, Floats]:
        """The objectives whose weight changes, and for each node their weights times probability, over its paths."""
        random = np.flatnonzero(self.kind == Kind.WEIGHT)
        by_leaf = self.nodes.along_paths(random) * self.nodes.probability[:, None]
        return ~self.nodes.locations[random, 1], self.nodes.summed_over_leaves(by_leaf)

    def factors(self, nodes: Ints, rows: Ints) -> Floats:
        """What a term of the objective `rows` at `nodes` is multiplied by in the expectation."""
        factors = self.nodes.probability[nodes] * self.core.objective_weight[~rows]
        objectives, weights = self._random_weights
        for column, objective in enumerate(objectives.tolist()):
            factors[~rows == objective] = weights[nodes[~rows == objective], column]
        signed: Floats = factors * self.core.objective_sign[~rows]
        return signed
