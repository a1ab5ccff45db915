"""Turns a chance constraint on one random right-hand side into a hard row, before the tree is expanded or sampled.

That is exact for continuous distributions too. It takes a row whose variables have a single copy, and a right-hand side
that is a constant plus a multiple of one random variable, or plus any combination of normal ones.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from osil_stoch.model.arrays import Floats
from osil_stoch.model.core import NONE
from osil_stoch.model.distributions.densities import mean_of
from osil_stoch.model.expressions.formulas import indices
from osil_stoch.model.locations import Kind, names_row
from osil_stoch.model.soft import STRICT_MARGIN, Construct
from osil_stoch.trees.implicit import ImplicitRepresentation

# Levels are moved by this, so that rounding never decides on which side of an atom they lie.
_NUDGE = 1e-13
Quantiles = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class QuantileRow:
    """The row holds if `sign` times its value, without `location`, is at least a threshold with these `quantiles`."""

    construct: Construct
    location: int
    sign: float
    quantiles: Quantiles

    def _quantile(self, level: float) -> float:
        return float(self.quantiles(np.array([level]))[0])

    def probability(self, value: float) -> float:
        least, most = 0.0, 1.0
        for _ in range(7):
            levels = np.linspace(least, most, 65)
            reached = np.count_nonzero(self.quantiles(levels[1:-1]) <= self.sign * value + 1e-9 * max(abs(value), 1))
            least, most = levels[reached : reached + 2]
        return round(float(least + most) / 2, 10)

    def expected_violation(self, value: float) -> float:
        start = self.probability(value)
        inside = np.nextafter(1.0, 0)
        return (1 - start) * mean_of(
            lambda levels: np.maximum(
                self.quantiles(np.clip(start + (1 - start) * levels, 1e-300, inside)) - self.sign * value, 0
            ),
            tolerance=1e-3,
        )

    def bounds(self) -> tuple[float, float]:
        """Those of the hard row."""
        element = self.construct.element
        least = self._quantile(max(element.lb - _NUDGE, element.lb / 2)) if element.lb > 0 else -np.inf
        most = self._quantile(min(element.ub + _NUDGE, (1 + element.ub) / 2)) if element.ub < 1 else np.inf
        if element.ub < 1 and self.probability(self.sign * most) > element.ub + 1e-7:
            most -= STRICT_MARGIN * max(abs(most), 1)
        return (least, most) if self.sign > 0 else (-most, -least)


def _only_location(form: ImplicitRepresentation, row: int) -> int | None:
    """The one location of `row` that events change, if it is a bound or the constant and the variables have one
    copy."""
    staging, where = form.staging, form.locations
    formulas = [formula for each, formula in staging.core.nonlinear if each == row]
    numbers = [slot for formula in formulas for slot in indices(formula, "number")]
    own = np.flatnonzero(
        (names_row(where) & (where[:, 1] == row)) | ((where[:, 0] == Kind.NUMBER) & np.isin(where[:, 2], numbers))
    )
    variables = staging.core.terms[staging.core.terms[:, 0] == row, 1:].ravel().tolist()
    variables += [each for formula in formulas for each in indices(formula, "variable")]
    latest = max((int(staging.variable_block[each]) for each in variables if each != NONE), default=-1)
    is_single = all(count == 1 for count in form.branching()[: max(latest + (not staging.decides_first), 0)])
    return int(own[0]) if len(own) == 1 and where[own[0], 2] == NONE and is_single else None


def _quantile_row(form: ImplicitRepresentation, construct: Construct) -> QuantileRow | None:
    core, row = form.staging.core, construct.rows[0]
    if (location := _only_location(form, row)) is None or construct.element.lb >= 1:
        return None
    kind = form.locations[location, 0]
    has_lower, has_upper = (
        kind == each or np.isfinite(bound[row])
        for each, bound in ((Kind.ROW_LOWER, core.row_lower), (Kind.ROW_UPPER, core.row_upper))
    )
    if has_lower == has_upper:
        # A second, fixed bound stays as it is, since no level above 0 can be reached without it.
        is_plain = kind != Kind.TERM and construct.element.lb > 0 and construct.element.ub >= 1
        if not has_lower or not is_plain:
            return None
        has_lower = kind == Kind.ROW_LOWER
    sign = 1.0 if has_lower else -1.0
    shift, factor = (
        (sign * (core.row_lower if has_lower else core.row_upper)[row], -sign) if kind == Kind.TERM else (0.0, sign)
    )
    quantiles = form.quantiles(location, factor)
    return quantiles and QuantileRow(construct, location, sign, lambda levels: shift + quantiles(levels))


def quantile_rows(form: ImplicitRepresentation, constructs: Sequence[Construct]) -> list[QuantileRow]:
    """The chance constraints of `constructs` that can become hard rows."""
    mentions = [row for each in constructs for row in each.rows]
    mentions += [
        row for each in constructs for formula in each.formulas.values() for row in indices(formula, "constraint")
    ]
    simple = [
        each for each in constructs if each.kind == "chance" and len(each.rows) == 1 == mentions.count(each.rows[0])
    ]
    return [found for each in simple if (found := _quantile_row(form, each))]


def with_hard_rows(form: ImplicitRepresentation, rows: Sequence[QuantileRow]) -> ImplicitRepresentation:
    """`form` with `rows` hard, and no longer random."""
    core, taken = form.staging.core, [each.location for each in rows]
    lower, upper, values = core.row_lower.copy(), core.row_upper.copy(), core.term_values.copy()
    for each in rows:
        row = each.construct.rows[0]
        # Of the core's bounds, the one that the threshold stands for goes, and the other stays.
        (lower if each.sign > 0 else upper)[row] = -each.sign * np.inf
        least, most = each.bounds()
        lower[row], upper[row] = max(lower[row], least), min(upper[row], most)
        if form.locations[each.location, 0] == Kind.TERM:
            values[(core.terms[:, 0] == row) & (core.terms[:, 1] == NONE)] = 0
    staging = replace(form.staging, core=replace(core, row_lower=lower, row_upper=upper, term_values=values))
    return replace(
        form, staging=staging, locations=np.delete(form.locations, taken, axis=0), setter=np.delete(form.setter, taken)
    )
