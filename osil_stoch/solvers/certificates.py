"""Checks the proofs of a status in our own arithmetic, on the program's own numbers.

All three rest on one inequality. For multipliers y of the rows L <= Ax <= U, and z = g - A'y, every x within its
bounds that meets the rows has

    g'x = y'Ax + z'x >= min y'r over L <= r <= U  +  min z'x over the bounds of x.

With the objective's gradient for g, that bounds the optimum of a convex program: weak duality. With g = 0, a right side
above 0 proves that no x meets the rows: Farkas' lemma. An improving ray proves that no such bound exists.

A sum counts as 0 if it is no more than the rounding error of its terms. That test does not depend on the units.
"""

from __future__ import annotations

import numpy as np

from osil_stoch.extensive_form.sparse import OBJECTIVE, SparseProgram
from osil_stoch.model.arrays import Floats
from osil_stoch.solvers.scaling import Scaling

_CANCELLATION = 1e-12
# A simplex method's duals have the errors of a factorisation, and those of a quadratic program an iteration's.
_LINEAR_DUAL_ERROR = 1e-11
_QUADRATIC_DUAL_ERROR = 1e-7
_OPTIMALITY_GAP = 1e-7
_FEASIBILITY = 2e-6
# SCIP meets a nonlinear row only to 1e-6 absolutely, which is this much of a bound of 0.002.
_NONLINEAR_FEASIBILITY = 5e-4


def _without_noise(sums: Floats, errors: Floats) -> Floats:
    return np.where(np.abs(sums) <= errors, 0.0, sums)


def _minimiser(factors: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return the x that minimises factors'x between the bounds, with 0 where the factor is 0."""
    return np.where(factors > 0, lower, np.where(factors < 0, upper, 0.0))


def _usable(program: SparseProgram, multipliers: Floats) -> Floats:
    """Drop the multipliers of infinite bounds. The inequality holds for any multipliers, so it still does."""
    return np.where(np.isfinite(_minimiser(multipliers, program.row_lower, program.row_upper)), multipliers, 0.0)


def proves_optimal(program: SparseProgram, point: Floats, duals: Floats, units: Scaling) -> bool:
    """Return whether the duals of a convex program with linear rows leave no gap at a feasible point."""
    sign = -1.0 if program.maximize else 1.0
    multipliers = _usable(program, sign * duals)
    gradient = program.cost.copy()
    _, first, second = program.quadratic.T
    np.add.at(gradient, first, program.quadratic_values * point[second])
    np.add.at(gradient, second, program.quadratic_values * point[first])

    sizes = np.abs(program.cost) + np.abs(gradient) + abs(program.matrix).T @ np.abs(multipliers)
    # Where all terms of a reduced cost are themselves noise, the smallest cost gives the measure.
    smallest_cost = min(units.apply(program).cost_sizes.min(initial=np.inf), 1.0)
    sizes += smallest_cost / (units.objective * units.columns)
    error = _LINEAR_DUAL_ERROR if program.is_linear else _QUADRATIC_DUAL_ERROR
    reduced_costs = _without_noise(sign * gradient - program.matrix.T @ multipliers, error * sizes)

    gap = reduced_costs @ (point - _minimiser(reduced_costs, program.lower, program.upper))
    gap += multipliers @ (program.matrix @ point - _minimiser(multipliers, program.row_lower, program.row_upper))
    objective = abs(program.row_values(point)[OBJECTIVE])
    rounding = _CANCELLATION * float(sizes @ np.abs(point))
    return bool(gap <= _OPTIMALITY_GAP * objective + rounding)


def proves_infeasible(relaxation: SparseProgram, multipliers: Floats) -> bool:
    """Return whether the multipliers are a Farkas certificate of a continuous linear program."""
    multipliers = _usable(relaxation, multipliers)
    errors = _CANCELLATION * (abs(relaxation.matrix).T @ np.abs(multipliers))
    reduced_costs = _without_noise(-(relaxation.matrix.T @ multipliers), errors)
    terms = np.append(
        multipliers * _minimiser(multipliers, relaxation.row_lower, relaxation.row_upper),
        reduced_costs * _minimiser(reduced_costs, relaxation.lower, relaxation.upper),
    )
    return bool(terms.sum() > _CANCELLATION * np.abs(terms).sum())


def proves_improving(cone: SparseProgram, ray: Floats) -> bool:
    """Return whether `ray` lies in a cone, given as a linear program to minimise, and has a negative cost."""
    if (ray < cone.lower).any() or (ray > cone.upper).any():
        return False
    slopes = _without_noise(cone.matrix @ ray, _CANCELLATION * (abs(cone.matrix) @ np.abs(ray)))
    if (slopes < cone.row_lower).any() or (slopes > cone.row_upper).any():
        return False
    return bool(cone.cost @ ray < -_CANCELLATION * (np.abs(cone.cost) @ np.abs(ray)))


def first_loose_row(program: SparseProgram, point: Floats, units: Scaling) -> int | None:
    """Return a row that the point meets only because its numbers are small beside the solver's tolerance.

    A row may miss by 2e-6 of its continuous terms or of its natural unit, and by the rounding error of the others.
    """
    point = np.clip(point, *program.hull)
    values = program.row_values(point)[:OBJECTIVE]
    with np.errstate(invalid="ignore"):
        misses = np.fmax(program.row_lower - values, values - program.row_upper)
    sizes = abs(program.matrix)
    allowed = _FEASIBILITY * np.maximum(sizes @ np.abs(point * ~program.is_integer), np.minimum(1 / units.rows, 1))
    allowed += _CANCELLATION * (sizes @ np.abs(point))
    if not program.is_linear:
        bounds = np.abs(np.where(values < program.row_lower, program.row_lower, program.row_upper))
        by_bound = np.minimum(_NONLINEAR_FEASIBILITY * bounds, _FEASIBILITY * np.maximum(bounds, 1))
        by_terms = _FEASIBILITY * (sizes @ np.abs(point))
        allowed = np.where(program.is_nonlinear_row & (bounds > 0), np.maximum(by_bound, by_terms), allowed)
    loose = np.flatnonzero(misses > allowed)
    return int(loose[0]) if len(loose) else None
