"""The format's four penalties, as one kind of function of a violation v >= 0, which is a shortage or a surplus.

With the coefficient q, the quadratic parameter p and the `quadraticFactor` f:

    simpleRecourse              q v
    robustOptimization          q v^2 / f
    piecewiseLinearQuadratic    sign(q) v^2 / (f p) up to the knee v = |q| f p / 2, and then on with the slope q
    userDefinedPenalty          an expression in v

The knee is where the parabola's slope 2 v / (f p) reaches |q|, so the two pieces join smoothly, as in Huber's loss. For
p = 0 the parabola vanishes and the penalty is q v.
"""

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
    """The function curvature * min(v, knee)^2 + slope * max(v - knee, 0), or else a `formula` in `arg` 0 = v.

    With all its defaults it is 0, which is no penalty.
    """

    slope: float = 0.0
    curvature: float = 0.0
    knee: float = 0.0
    formula: Formula | None = None

    @property
    def is_linear(self) -> bool:
        return self.formula is None and not self.curvature

    def __call__(self, violations: Floats) -> Floats:
        """Return the penalty for each violation."""
        if self.formula is not None:
            return at(self.formula, violations)
        up_to_knee: Floats = np.minimum(violations, self.knee)
        return self.curvature * up_to_knee**2 + self.slope * (violations - up_to_knee)


def _linear_quadratic(slope: float, divisor: float) -> PenaltyFunction:
    """Return a `piecewiseLinearQuadratic` penalty, where `slope` is q and `divisor` is f p."""
    if divisor == 0:
        return PenaltyFunction(slope=slope)
    return PenaltyFunction(slope=slope, curvature=float(np.sign(slope)) / divisor, knee=abs(slope) * divisor / 2)


def _penalty_function(construct: Construct, side: str) -> PenaltyFunction:
    """Return the penalty on one side of the row, which is "shortage" or "surplus"."""
    penalty = construct.element.penalty
    if isinstance(penalty, schema.SimpleRecourse):
        return PenaltyFunction(slope=getattr(penalty, f"{side}_penalty"))
    if isinstance(penalty, schema.RobustOptimization):
        curvature = getattr(penalty, f"quadratic_{side}_penalty") / penalty.quadratic_factor
        return PenaltyFunction(curvature=curvature, knee=np.inf)
    if isinstance(penalty, schema.PiecewiseLinearQuadratic):
        divisor = getattr(penalty, f"quadratic_{side}_param") * penalty.quadratic_factor
        return _linear_quadratic(getattr(penalty, f"linear_{side}_param"), divisor)
    holder = getattr(penalty, f"{side}_penalty")
    if holder is None:
        return PenaltyFunction()
    return PenaltyFunction(formula=construct.formula(holder))


def penalty_functions(construct: Construct) -> tuple[PenaltyFunction, PenaltyFunction]:
    """Return the penalty on the shortage of a row, and that on its surplus."""
    return _penalty_function(construct, "shortage"), _penalty_function(construct, "surplus")
