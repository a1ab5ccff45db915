"""The four penalties as one function of a shortage or a surplus."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import osil_schema as schema
from osil_stoch.model.arrays import Floats
from osil_stoch.model.distributions.densities import at
from osil_stoch.model.expressions.formulas import Formula
from osil_stoch.model.soft import Construct


@dataclass(frozen=True)
class PenaltyFunction:
    """`curvature * v^2` up to `knee`, and from there on `slope` a unit; or else a `formula` in arg 0."""

    slope: float = 0.0
    curvature: float = 0.0
    knee: float = 0.0
    formula: Formula | None = None

    @property
    def is_linear(self) -> bool:
        return self.formula is None and not self.curvature

    def __call__(self, violations: Floats) -> Floats:
        if self.formula is not None:
            return at(self.formula, violations)
        curved: Floats = np.minimum(violations, self.knee)
        return self.curvature * curved**2 + self.slope * (violations - curved)


def _price(construct: Construct, side: str) -> PenaltyFunction:
    penalty = construct.element.penalty
    if isinstance(penalty, schema.SimpleRecourse):
        return PenaltyFunction(slope=getattr(penalty, f"{side}_penalty"))
    if isinstance(penalty, schema.RobustOptimization):
        return PenaltyFunction(
            curvature=getattr(penalty, f"quadratic_{side}_penalty") / penalty.quadratic_factor, knee=np.inf
        )
    if isinstance(penalty, schema.PiecewiseLinearQuadratic):
        slope, divisor = (
            getattr(penalty, f"linear_{side}_param"),
            getattr(penalty, f"quadratic_{side}_param") * penalty.quadratic_factor,
        )
        return (
            PenaltyFunction(slope, float(np.sign(slope)) / divisor, abs(slope) * divisor / 2)
            if divisor
            else PenaltyFunction(slope)
        )
    holder = getattr(penalty, f"{side}_penalty")
    return PenaltyFunction(formula=construct.formula(holder)) if holder else PenaltyFunction()


def penalty_functions(construct: Construct) -> tuple[PenaltyFunction, PenaltyFunction]:
    """Of the shortage and of the surplus."""
    return _price(construct, "shortage"), _price(construct, "surplus")
