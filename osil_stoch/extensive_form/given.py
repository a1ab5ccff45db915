"""The earlier decisions that the problem of a node or a subtree takes as given."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from osil_stoch.extensive_form.copies import Copies
from osil_stoch.findings.finding import counted, first_few, quoted
from osil_stoch.findings.rules import Refusal, suggestion
from osil_stoch.model.arrays import Floats
from osil_stoch.trees.table import NO_SUCH_PART


def given_values(needed: Copies, everything: Copies, given: Mapping[str, float]) -> Floats:
    """The values of the first columns of `needed`, which are those of the ancestors.

    A key of `given` is a variable's name, or `name@node`. It may name any of the ancestors' columns in `everything`.
    """

    def spellings(columns: Copies) -> list[tuple[str, str]]:
        ancestors = range(columns.nodes.first_stage)
        return [(f"{label}@{columns.owner_id(node)}", label) for node in ancestors for label in columns.labels_at(node)]

    known: dict[str, int] = {}
    for name in (name for pair in spellings(everything) for name in pair):
        known[name] = known.get(name, 0) + 1
    for name, value in given.items():
        if known.get(name) != 1:
            message = f"{'several' if name in known else 'no'} earlier decisions are called {quoted(name)}"
            remedy = (
                "name it as name@node"
                if name in known
                else suggestion(name, known, "give decisions of earlier stages only")
            )
            raise Refusal(NO_SUCH_PART(None, message, remedy, value=name))
        if not math.isfinite(value):
            raise Refusal(
                NO_SUCH_PART(
                    None, f"the given value of {quoted(name)} is not finite", "give a number", value=float(value)
                )
            )
    wanted = spellings(needed)
    missing = [
        label if known[label] == 1 else full for full, label in wanted if full not in given and label not in given
    ]
    if missing:
        listed = first_few(missing, 8)
        message = (
            f"this part of the tree depends on {counted(len(missing), 'earlier decision')} with no value: {listed}"
        )
        raise Refusal(
            NO_SUCH_PART(None, message, f"add --given {missing[0]}=VALUE (given= in Python)", value=missing[0])
        )
    return np.array([given[full if full in given else label] for full, label in wanted], np.float64)
