"""The single path on which every random number is its expectation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from osil_stoch.findings.rules import Refusal
from osil_stoch.model.arrays import Floats, joined
from osil_stoch.trees.explicit import single_path
from osil_stoch.trees.representation import Entries, TreeRepresentation
from osil_stoch.trees.table import NO_SUCH_PART, NodeTable, tabulate

_NUMBERS_AT_ONCE = 10_000_000


def _means(nodes: NodeTable) -> Floats:
    """The mean at each location, over the paths that reach its stage."""
    leaves, stages = np.flatnonzero(nodes.is_leaf), nodes.staging.stages_of(nodes.locations)
    means = []
    for chosen in np.array_split(np.arange(len(stages)), len(stages) * len(nodes) // _NUMBERS_AT_ONCE + 1):
        weights = nodes.probability[leaves, None] * (nodes.stage[leaves, None] >= stages[chosen])
        with np.errstate(all="ignore"):
            means.append(
                np.where(weights > 0, nodes.along_paths(chosen)[leaves] * weights, 0).sum(axis=0) / weights.sum(axis=0)
            )
    return joined(means, np.float64)


def mean_path(form: TreeRepresentation) -> NodeTable:
    """Where paths end early, a later stage has the probability of being reached."""
    staging, means, reached = form.staging, form.means(), np.ones(form.staging.count)
    if staging.has_node_programs:
        message = "nodes that carry their own programs have no mean"
        raise Refusal(NO_SUCH_PART(form.element, message, "take one scenario's problem instead"))
    if means is None:
        nodes = tabulate(form)
        means, reached = _means(nodes), np.bincount(nodes.stage, nodes.probability, staging.count).astype(np.float64)
    stages = staging.stages_of(form.locations)
    changes = Entries.merged([Entries(stages, np.arange(len(stages)), means)])
    before = np.append(1.0, reached[:-1])
    conditional = np.divide(reached, before, out=np.zeros(len(before)), where=before > 0)
    conditional[np.abs(conditional - 1) < 1e-9] = 1
    path = replace(single_path(staging), locations=form.locations, conditional=conditional, resolve=lambda: changes)
    return replace(tabulate(path), sampling=form.sampling)
