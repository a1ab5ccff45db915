"""A chance constraint on a random right-hand side as a quantile row, with the quantile taken of the distribution.

Given lb <= P(the row holds) <= ub in an implicit tree, for a row that can be written

    sign * value(x) >= T

where sign is 1 for a lower bound and -1 for an upper one, the *threshold* T is random, and value(x) is the same in all
scenarios. The row then holds with the probability F(sign * value(x)), where F is the distribution function of T. With
the quantile function Q(level) = inf{t : F(t) >= level},

    P >= lb    if and only if    sign * value(x) >= Q(lb)
    P <= ub    if and only if    sign * value(x) <= Q(just above ub)

The last inequality is strict if T has an atom there which takes F past ub, and then takes `STRICT_MARGIN`.

This produces the same tree with the row hard and no longer random. It is done before any node is made, so it is exact
for continuous distributions too, and needs no samples. It takes:

- a simple chance constraint with lb < 1, on a row that no other construct mentions;
- a row whose one random number is a bound or its constant, and whose variables are decided before any event;
- a threshold whose Q is known: a constant plus a multiple of one random variable, or a combination of normal ones.

The row may have a second, fixed bound if lb > 0 and ub >= 1. No probability above 0 is reached without that bound, so
it stays as a hard one. `node_quantiles` is the counterpart for a tree whose nodes are listed.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from osil_stoch.model.arrays import Floats
from osil_stoch.model.core import NONE, Core, TermColumn
from osil_stoch.model.distributions.densities import mean_of
from osil_stoch.model.expressions.formulas import indices
from osil_stoch.model.locations import Kind, LocationColumn, names_row
from osil_stoch.model.soft import STRICT_MARGIN, Construct
from osil_stoch.trees.implicit import ImplicitRepresentation

# Levels are moved by this, so that rounding never decides on which side of a jump of F they lie.
_LEVEL_NUDGE = 1e-13
# F(Q(ub)) exceeds ub by more than this only at an atom.
_SMALLEST_ATOM = 1e-7
# A value reaches a threshold if it misses it by at most this, relative to its size.
_VALUE_TOLERANCE = 1e-9
# Q is inverted on a grid that is refined again and again, to a precision of 64^-7, or 2e-13.
_GRID_INTERVALS = 64
_GRID_REFINEMENTS = 7


@dataclass(frozen=True, eq=False)
class QuantileRow:
    """A chance constraint on the row sign * value >= T, with the threshold T = shift + R.

    Attributes:
        construct: The chance constraint.
        location: The row's random number, as a position in the tree's locations. If that is the row's constant, then
            the row's value is meant without it.
        sign: 1 if the threshold stands for the row's lower bound, and -1 if for its upper bound.
        shift: The fixed part of the threshold.
        random_quantiles: The quantile function of R. It must pickle, since solutions hold it.
    """

    construct: Construct
    location: int
    sign: float
    shift: float
    random_quantiles: Callable[[Floats], Floats]

    @property
    def row(self) -> int:
        """The row's number in the core."""
        return self.construct.rows[0]

    def _quantiles(self, levels: Floats) -> Floats:
        """Return Q at each level."""
        return self.shift + self.random_quantiles(levels)

    def _quantile(self, level: float) -> float:
        return float(self._quantiles(np.array([level]))[0])

    def probability(self, value: float) -> float:
        """Return the probability that the row holds if it has this value: the greatest level whose Q it reaches."""
        reach = self.sign * value + _VALUE_TOLERANCE * max(abs(value), 1)
        low = 0.0
        high = 1.0
        for _ in range(_GRID_REFINEMENTS):
            levels = np.linspace(low, high, _GRID_INTERVALS + 1)
            reached_count = np.count_nonzero(self._quantiles(levels[1:-1]) <= reach)
            low = levels[reached_count]
            high = levels[reached_count + 1]
        return round(float(low + high) / 2, 10)

    def expected_violation(self, value: float) -> float:
        """Return E[max(T - sign * value, 0)], by integrating Q over the levels at which the row fails."""
        holding = self.probability(value)
        failing = 1 - holding

        def violations(shares_of_tail: Floats) -> Floats:
            levels = np.clip(
                holding + failing * shares_of_tail, 1e-300, np.nextafter(1.0, 0)
            )  # Q may be infinite at 1.
            return np.maximum(self._quantiles(levels) - self.sign * value, 0)

        return failing * mean_of(violations, tolerance=1e-3)

    def bounds(self) -> tuple[float, float]:
        """Return the lower and the upper bound on the row's value that say the same as the chance constraint."""
        lower_level = self.construct.element.lb
        upper_level = self.construct.element.ub
        # These two bound sign * value. A nudged level stays strictly between 0 and 1.
        least = -np.inf
        greatest = np.inf
        if lower_level > 0:
            least = self._quantile(max(lower_level - _LEVEL_NUDGE, lower_level / 2))
        if upper_level < 1:
            greatest = self._quantile(min(upper_level + _LEVEL_NUDGE, (1 + upper_level) / 2))
            is_atom = self.probability(self.sign * greatest) > upper_level + _SMALLEST_ATOM
            if is_atom:
                greatest -= STRICT_MARGIN * max(abs(greatest), 1)
        return (least, greatest) if self.sign > 0 else (-greatest, -least)


def _indices_in_formulas(core: Core, row: int, leaf: str) -> list[int]:
    """Return the idx of each leaf of one kind in the formulas of a row."""
    found = []
    for formula_row, formula in core.nonlinear:
        if formula_row == row:
            found += indices(formula, leaf)
    return found


def _random_right_hand_side(tree: ImplicitRepresentation, row: int) -> int | None:
    """Return the location of a row's only random number, if it has just one and that is a bound or its constant."""
    kinds = tree.locations[:, LocationColumn.KIND]
    rows = tree.locations[:, LocationColumn.ROW]
    firsts = tree.locations[:, LocationColumn.FIRST]
    numbers = _indices_in_formulas(tree.staging.core, row, "number")
    is_of_row = names_row(tree.locations) & (rows == row)
    is_in_formula = (kinds == Kind.NUMBER) & np.isin(firsts, numbers)
    locations = np.flatnonzero(is_of_row | is_in_formula)
    if len(locations) == 1 and firsts[locations[0]] == NONE:
        return int(locations[0])
    return None


def _is_decided_before_events(tree: ImplicitRepresentation, row: int) -> bool:
    """Return whether the tree branches only after all variables of a row are decided, so that each has one copy."""
    staging = tree.staging
    terms = staging.core.terms
    variables = terms[terms[:, TermColumn.ROW] == row, TermColumn.FIRST :].ravel().tolist()
    variables += _indices_in_formulas(staging.core, row, "variable")
    stages = [int(staging.variable_block[variable]) for variable in variables if variable != NONE]
    if not stages:
        return True
    events_before_decision = max(stages) if staging.decides_first else max(stages) + 1
    return all(outcome_count == 1 for outcome_count in tree.branching()[:events_before_decision])


def _threshold_sign(core: Core, construct: Construct, kind: int) -> float | None:
    """Return 1 if the threshold stands for the row's lower bound, -1 if for its upper bound, and None if for neither.

    `kind` is the `Kind` of the row's random number.
    """
    row = construct.rows[0]
    has_lower = kind == Kind.ROW_LOWER or np.isfinite(core.row_lower[row])
    has_upper = kind == Kind.ROW_UPPER or np.isfinite(core.row_upper[row])
    if has_lower != has_upper:
        return 1.0 if has_lower else -1.0
    if kind == Kind.TERM:  # A random constant moves against both bounds at once, or the row has none.
        return None
    other_bound_is_hard = construct.element.lb > 0 and construct.element.ub >= 1
    if not other_bound_is_hard:
        return None
    return 1.0 if kind == Kind.ROW_LOWER else -1.0


def _quantile_row(tree: ImplicitRepresentation, construct: Construct) -> QuantileRow | None:
    """Return the quantile row of a simple chance constraint, or None if it has none."""
    core = tree.staging.core
    row = construct.rows[0]
    location = _random_right_hand_side(tree, row)
    if location is None or construct.element.lb >= 1 or not _is_decided_before_events(tree, row):
        return None
    kind = tree.locations[location, LocationColumn.KIND]
    sign = _threshold_sign(core, construct, kind)
    if sign is None:
        return None

    if kind == Kind.TERM:
        # sign * (value + constant) >= sign * bound, so T = sign * bound - sign * constant.
        bound = core.row_lower[row] if sign > 0 else core.row_upper[row]
        shift = sign * bound
        random_quantiles = tree.quantiles(location, -sign)
    else:
        # sign * value >= sign * bound, so T = sign * bound.
        shift = 0.0
        random_quantiles = tree.quantiles(location, sign)
    if random_quantiles is None:
        return None
    return QuantileRow(construct, location, sign, shift, random_quantiles)


def quantile_rows(tree: ImplicitRepresentation, constructs: Sequence[Construct]) -> list[QuantileRow]:
    """Return a quantile row for each of the chance constraints among `constructs` that has one."""
    mentions: Counter[int] = Counter()
    for construct in constructs:
        mentions.update(construct.rows)
        for formula in construct.formulas.values():
            mentions.update(indices(formula, "constraint"))

    found = []
    for construct in constructs:
        is_simple_chance = construct.kind == "chance" and len(construct.rows) == 1
        if is_simple_chance and mentions[construct.rows[0]] == 1:
            quantile_row = _quantile_row(tree, construct)
            if quantile_row is not None:
                found.append(quantile_row)
    return found


def with_hard_rows(tree: ImplicitRepresentation, hard_rows: Sequence[QuantileRow]) -> ImplicitRepresentation:
    """Return the tree in which these rows have their quantiles as bounds, and are no longer random."""
    core = tree.staging.core
    row_lower = core.row_lower.copy()
    row_upper = core.row_upper.copy()
    term_values = core.term_values.copy()
    for hard_row in hard_rows:
        row = hard_row.row
        lower, upper = hard_row.bounds()
        # The core's bound that the threshold stands for is replaced. Its other bound still holds.
        if hard_row.sign > 0:
            row_lower[row] = lower
            row_upper[row] = min(row_upper[row], upper)
        else:
            row_lower[row] = max(row_lower[row], lower)
            row_upper[row] = upper
        if tree.locations[hard_row.location, LocationColumn.KIND] == Kind.TERM:  # The threshold has the constant.
            is_constant = (core.terms[:, TermColumn.ROW] == row) & (core.terms[:, TermColumn.FIRST] == NONE)
            term_values[is_constant] = 0

    hard_core = replace(core, row_lower=row_lower, row_upper=row_upper, term_values=term_values)
    no_longer_random = [hard_row.location for hard_row in hard_rows]
    return replace(
        tree,
        staging=replace(tree.staging, core=hard_core),
        locations=np.delete(tree.locations, no_longer_random, axis=0),
        setter=np.delete(tree.setter, no_longer_random),
    )
