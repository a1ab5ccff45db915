"""Recognises the conditional values at risk that `Builder.cvar` has put into a program's objective.

They are written after Rockafellar and Uryasev (2000), with a free threshold t and an excess e >= 0 in each scenario:

    CVaR(loss) = min over t of  t + E[e] / (1 - level),  where  e + t - loss >= 0.

The threshold belongs to the measure, and is no decision. The algebra alone cannot show that, since a newsvendor's order
has the same form. So a CVaR is known by the names that the builder gives, which every format keeps, and by its algebra.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from osil_stoch.model.core import NONE, Core

_THRESHOLD = re.compile(r"(cvar\d+)\.threshold")


@dataclass(frozen=True)
class Cvar:
    """One CVaR in the core. Its `row` has the `threshold` and the `excess`, each with the coefficient `factor`."""

    name: str
    threshold: int
    excess: int
    row: int
    factor: float
    level: float


def _coefficients(core: Core, variable: int) -> dict[int, float]:
    """Return the coefficients of a variable's linear terms, by row. Objectives have negative rows."""
    rows, first, second = core.terms.T
    found: dict[int, float] = {}
    for term in np.flatnonzero((first == variable) & (second == NONE)).tolist():
        found[int(rows[term])] = found.get(int(rows[term]), 0.0) + float(core.term_values[term])
    return {row: value for row, value in found.items() if value}


def _cvar(core: Core, name: str, threshold: int, excess: int, row: int) -> Cvar | None:
    of_threshold = _coefficients(core, threshold)
    of_excess = _coefficients(core, excess)
    objectives = [each for each in of_threshold if each < 0 and each in of_excess]
    is_free = core.variable_lower[threshold] == -np.inf and core.variable_upper[threshold] == np.inf
    if not is_free or not objectives or row not in of_threshold or of_threshold[row] != of_excess.get(row):
        return None
    level = 1 - of_threshold[objectives[0]] / of_excess[objectives[0]]
    return Cvar(name, threshold, excess, row, of_threshold[row], round(level, 12)) if 0 <= level < 1 else None


def objective_cvars(core: Core) -> list[Cvar]:
    """Return the CVaRs in the objective, in the order of their thresholds."""
    variables = {name: index for index, name in enumerate(core.variables.labels(np.arange(len(core.variables))))}
    names = [match[1] for variable in variables if (match := _THRESHOLD.fullmatch(variable))]
    if not names:
        return []
    rows = {name: index for index, name in enumerate(core.rows.labels(np.arange(len(core.rows))))}
    candidates = (
        _cvar(core, name, variables[f"{name}.threshold"], variables[f"{name}.excess"], rows[name])
        for name in names
        if name in rows and f"{name}.excess" in variables
    )
    return [cvar for cvar in candidates if cvar is not None]
