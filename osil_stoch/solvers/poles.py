"""Finds the poles of nonlinear expressions: the points where a logarithm, a quotient or the like is infinite.

SCIP cuts off the points within 1e-9 of a pole. That is harmless while the optimum lies elsewhere, as when a logarithm
is maximised. But an optimum at the edge of the cut is an artefact, and a program that is called infeasible may have its
feasible points inside the cut.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from osil_stoch.extensive_form.sparse import SparseProgram
from osil_stoch.model.arrays import Floats
from osil_stoch.model.expressions.formulas import Formula
from osil_stoch.model.expressions.intervals import Interval, intervals
from osil_stoch.solvers.ranges import Box, Names

_CUT_OFF = 1e-9
_NEAR_THE_CUT = 1e-6


def _from_value(operand: Interval, pole: float) -> float:
    return Interval(operand.lower - pole, operand.upper - pole).least_size


def _from_multiples_of_pi(operand: Interval, offset: float) -> float:
    """Return how near the operand comes to offset + k pi, for any whole k."""
    if operand.upper - operand.lower >= math.pi or math.isinf(operand.lower):
        return 0.0
    pole_below = offset + math.pi * math.floor((operand.lower - offset) / math.pi)
    return min(_from_value(operand, pole_below), _from_value(operand, pole_below + math.pi))


def _distance(operator: str, operands: list[Interval]) -> float:
    """Return how near an operator's operands come to one of its poles, or infinity if it has none."""
    match operator:
        case "ln" | "log10" | "coth" | "csch":
            return _from_value(operands[0], 0.0)
        case "divide":
            return _from_value(operands[1], 0.0)
        case "log":
            base, value = operands
            return min(_from_value(value, 0.0), _from_value(base, 1.0))
        case "power" if operands[1].lower < 0:
            return _from_value(operands[0], 0.0)
        case "arctanh":
            return min(_from_value(operands[0], -1.0), _from_value(operands[0], 1.0))
        case "tan" | "sec":
            return _from_multiples_of_pi(operands[0], math.pi / 2)
        case "cot" | "csc":
            return _from_multiples_of_pi(operands[0], 0.0)
    return math.inf


def _distances(formula: Formula, lower: Floats, upper: Floats) -> list[float]:
    """Return for each step how near it comes to a pole, for variables between `lower` and `upper`."""
    ranges = intervals(formula, lower, upper)
    return [_distance(step.operator, [ranges[position] for position in step.operands]) for step in formula]


def _reachable_poles(program: SparseProgram, box: Box) -> Iterator[tuple[int, Formula, list[int]]]:
    """Yield each row with an expression that can come within SCIP's cut of a pole, and the steps at which it can."""
    for row, formula in program.nonlinear:
        steps = [position for position, distance in enumerate(_distances(formula, *box)) if distance < _CUT_OFF]
        if steps:
            yield row, formula, steps


def _can_leave_domain(operator: str, operands: list[Interval]) -> bool:
    """Return whether an operator's operands can be outside its domain, apart from its poles."""
    match operator:
        case "sqrt" | "squareRoot" | "ln" | "log10":
            return operands[0].lower < 0
        case "log":
            return operands[0].lower < 0 or operands[1].lower < 0
        case "power":
            return operands[0].lower < 0 and not operands[1].lower.is_integer()
        case "arccosh":
            return operands[0].lower < 1
        case "arctanh":
            return operands[0].greatest_size > 1
    return False


def can_be_undefined(program: SparseProgram) -> bool:
    """Return whether an expression can come to a pole, or leave its domain, within the bounds of its variables."""
    box = program.hull
    for _, formula in program.nonlinear:
        ranges = intervals(formula, *box)
        for step in formula:
            operands = [ranges[position] for position in step.operands]
            if _distance(step.operator, operands) < _CUT_OFF or _can_leave_domain(step.operator, operands):
                return True
    return False


def describe_pole(program: SparseProgram, names: Names, box: Box, point: Floats | None) -> str | None:
    """Describe a pole that `point` is next to. Without a point, describe any pole within the box."""
    for row, formula, steps in _reachable_poles(program, box):
        if point is not None:
            distances = _distances(formula, point, point)
            steps = [position for position in steps if distances[position] < _NEAR_THE_CUT]
        if steps:
            where = "within the bounds" if point is None else "next to the solution"
            return f"in {names.row_name(row)}, <{formula[steps[0]].operator}> has a pole {where}"
    return None
