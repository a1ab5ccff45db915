"""Resolves changes that are written relative to a base: a scenario's to an earlier one, or a node's to another node."""

from __future__ import annotations

import numpy as np

from osil_stoch.findings import limits
from osil_stoch.model.arrays import Ints, distinct, keys
from osil_stoch.model.changes import ChangeTable
from osil_stoch.model.locations import DEFAULTS, LocationColumn, not_at_default
from osil_stoch.model.stages import Staging
from osil_stoch.trees.representation import Entries

NO_BASE = -1


def inherited(own: Entries, base: Ints) -> Entries:
    """Return each owner's changes on top of those of its `base`, and of that one's, and so on until `NO_BASE`.

    The method is pointer jumping. In each round an owner takes over the changes of its base, and then takes its base's
    base for its own. That doubles the length of the chains that are resolved, so a chain of n needs log n rounds.
    """
    while (base != NO_BASE).any():
        heirs = np.flatnonzero(base != NO_BASE)
        counts = np.bincount(own.owner, minlength=len(base))
        size = len(own.owner) + int(counts[base[heirs]].sum())
        limits.ENTRIES.enforce(size, "with what they inherit, the nodes have up to {} changes")
        both = Entries.merged([own, own.of(base[heirs]).moved(heirs)])
        # The merge is stable, so where an owner has a location twice, its own change is the first.
        _, firsts = np.unique(keys(both.owner, both.location), return_index=True)
        own = both.select(firsts)
        base = np.where(base != NO_BASE, base[base], NO_BASE)
    return own


def indexed(staging: Staging, table: ChangeTable, blank: int | None) -> tuple[Ints, Entries]:
    """Return the distinct locations that a tree changes, and its changes by their positions among those.

    `blank` is the number of one further owner, if there is to be one, which sets every number to its default. It is
    the base that `base="none"` names.
    """
    if blank is None:
        locations, position = distinct(table.where)
        return locations, Entries(table.owner, position, table.value)
    resets = not_at_default(staging.core)
    locations, position = distinct(np.concatenate([table.where, resets]))
    owner = np.concatenate([table.owner, np.full(len(resets), blank)])
    value = np.concatenate([table.value, DEFAULTS[resets[:, LocationColumn.KIND]]])
    return locations, Entries(owner, position, value)
