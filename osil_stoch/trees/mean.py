"""The path of the mean-value problem, on which every random number is its expectation.

Where paths end early, a number of stage t has its mean over the paths that reach that stage, and the path's node of
stage t has the probability of reaching it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from osil_stoch.findings.rules import Refusal
from osil_stoch.model.arrays import Floats, joined
from osil_stoch.trees.explicit import single_path
from osil_stoch.trees.representation import Entries, TreeRepresentation
from osil_stoch.trees.table import NO_SUCH_PART, NodeTable, tabulate

_NUMBERS_AT_ONCE = 10_000_000
_ROUNDING = 1e-9


def _means(nodes: NodeTable) -> Floats:
    """Return the mean at each location, over the paths that reach its stage."""
    leaves = np.flatnonzero(nodes.is_leaf)
    stages = nodes.staging.stages_of(nodes.locations)
    batch_count = len(stages) * len(nodes) // _NUMBERS_AT_ONCE + 1
    means = []
    for batch in np.array_split(np.arange(len(stages)), batch_count):
        # These have the shape (leaves, locations of the batch).
        values = nodes.along_paths(batch)[leaves]
        weights = nodes.probability[leaves, None] * (nodes.stage[leaves, None] >= stages[batch])
        with np.errstate(all="ignore"):  # A bound may be infinite, and a stage may never be reached.
            weighted = np.where(weights > 0, values * weights, 0)
            means.append(weighted.sum(axis=0) / weights.sum(axis=0))
    return joined(means, np.float64)


def _conditional(reached: Floats) -> Floats:
    """Return the probability of going on to each stage from the one before, given that of reaching each."""
    before = np.append(1.0, reached[:-1])
    conditional: Floats = np.divide(reached, before, out=np.zeros(len(before)), where=before > 0)
    conditional[np.abs(conditional - 1) < _ROUNDING] = 1
    return conditional


def mean_path(tree: TreeRepresentation) -> NodeTable:
    """Return the mean path of a tree. Raises `Refusal` if it has none."""
    staging = tree.staging
    if staging.has_node_programs:
        message = "nodes that carry their own programs have no mean"
        raise Refusal(NO_SUCH_PART(tree.element, message, "take one scenario's problem instead"))
    means = tree.means()
    reached = np.ones(staging.count)
    if means is None:
        nodes = tabulate(tree)
        means = _means(nodes)
        reached = np.bincount(nodes.stage, nodes.probability, staging.count).astype(np.float64)
    # On a single path, a node's number is its stage.
    owners = staging.stages_of(tree.locations)
    changes = Entries.merged([Entries(owners, np.arange(len(owners)), means)])
    path = replace(
        single_path(staging), locations=tree.locations, conditional=_conditional(reached), resolve=lambda: changes
    )
    return replace(tabulate(path), sampling=tree.sampling)
