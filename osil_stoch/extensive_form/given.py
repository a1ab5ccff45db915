"""The earlier decisions that the problem of a node or a subtree takes as given.

The caller names each as `name`, or as `name@node` where several ancestors have a variable of that name.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from osil_stoch.extensive_form.copies import Copies
from osil_stoch.findings.finding import counted, first_few, quoted
from osil_stoch.findings.rules import Refusal, suggestion
from osil_stoch.model.arrays import Floats
from osil_stoch.trees.table import NO_SUCH_PART


class _Spellings(NamedTuple):
    """The two ways to name an earlier decision."""

    full: str
    short: str


def _earlier_decisions(columns: Copies) -> list[_Spellings]:
    """Return the spellings of the ancestors' columns. The table begins with one ancestor for each earlier stage."""
    return [
        _Spellings(f"{label}@{columns.owner_id(node)}", label)
        for node in range(columns.nodes.first_stage)
        for label in columns.labels_at(node)
    ]


def _check_given(name: str, value: float, meanings: Counter[str]) -> None:
    """Raise `Refusal` unless `name` means exactly one earlier decision, and `value` is finite."""
    if meanings[name] == 0:
        remedy = suggestion(name, meanings, "give decisions of earlier stages only")
        raise Refusal(NO_SUCH_PART(None, f"no earlier decisions are called {quoted(name)}", remedy, value=name))
    if meanings[name] > 1:
        message = f"several earlier decisions are called {quoted(name)}"
        raise Refusal(NO_SUCH_PART(None, message, "name it as name@node", value=name))
    if not math.isfinite(value):
        message = f"the given value of {quoted(name)} is not finite"
        raise Refusal(NO_SUCH_PART(None, message, "give a number", value=float(value)))


def given_values(needed: Copies, all_columns: Copies, given: Mapping[str, float]) -> Floats:
    """Return the values of the first columns of `needed`, which are those of the ancestors.

    `given` may name any of the ancestors' columns in `all_columns`, also one that is not needed. Raises `Refusal` if
    it names anything else, or lacks a needed one.
    """
    meanings = Counter(name for spellings in _earlier_decisions(all_columns) for name in spellings)
    for name, value in given.items():
        _check_given(name, value, meanings)

    values = []
    missing = []
    for full, short in _earlier_decisions(needed):
        if full in given:
            values.append(given[full])
        elif short in given:
            values.append(given[short])
        else:
            missing.append(short if meanings[short] == 1 else full)
    if missing:
        how_many = counted(len(missing), "earlier decision")
        message = f"this part of the tree depends on {how_many} with no value: {first_few(missing, 8)}"
        remedy = f"add --given {missing[0]}=VALUE (given= in Python)"
        raise Refusal(NO_SUCH_PART(None, message, remedy, value=missing[0]))
    return np.array(values, np.float64)
