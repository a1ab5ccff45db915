"""Finds the quadratic terms that an objective's expressions spell, so that HiGHS can have them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np

from osil_stoch.equivalent.sparse import OBJECTIVE, SparseProgram
from osil_stoch.model.evaluation import operate
from osil_stoch.model.formulas import Step, fold

Polynomial = dict[tuple[int, ...], float]
"""The factor of each ascending tuple of variables."""
_MOST_TERMS = 10_000


class _NotQuadratic(Exception):
    pass


def _sum(*parts: Polynomial) -> Polynomial:
    total: Polynomial = defaultdict(float)
    for variables, factor in (term for part in parts for term in part.items()):
        total[variables] += factor
    return total


def _product(one: Polynomial, other: Polynomial) -> Polynomial:
    if max(map(len, one)) + max(map(len, other)) > 2 or len(one) * len(other) > max(_MOST_TERMS, len(one), len(other)):
        raise _NotQuadratic
    return _sum(*({tuple(sorted(a + b)): one[a] * other[b]} for a, b in product(one, other)))


def _apply(step: Step, operands: list[Polynomial]) -> Polynomial:
    constants = [each[()] if each.keys() == {()} else None for each in operands]
    match step.operator:
        case "variable":
            return {(step.idx,): step.value}
        case _ if None not in constants:
            return {(): float(operate(step, constants))}
        case "sum" | "plus":
            return _sum(*operands)
        case "minus" | "negate":
            return _sum(*operands[:-1], _product(operands[-1], {(): -1.0}))
        case "times" | "product":
            return reduce(_product, operands)
        case "divide" if constants[1]:
            return _product(operands[0], {(): 1 / constants[1]})
        case "square" | "power" if constants[1:] in ([], [2]):
            return _product(operands[0], operands[0])
    raise _NotQuadratic


def as_quadratic(program: SparseProgram) -> SparseProgram:
    """The same program without expressions, if all are in the objective and of degree 2 at most; or else itself."""
    if not program.nonlinear or any(row != OBJECTIVE for row, _ in program.nonlinear):
        return program
    own = program.quadratic[:, 0] == OBJECTIVE
    held = dict(
        zip(map(tuple, program.quadratic[own, 1:].tolist()), program.quadratic_values[own].tolist(), strict=True)
    )
    try:
        whole = _sum(held, *(fold(formula, _apply) for _, formula in program.nonlinear))
    except _NotQuadratic:
        return program
    if not own.all() or not (np.abs(list(whole.values())) < 1e15).all():
        return program
    cost, pairs = program.cost.copy(), sorted(each for each, factor in whole.items() if len(each) == 2 and factor)
    for variables in (each for each in whole if len(each) == 1):
        cost[variables] += whole[variables]
    return replace(
        program,
        constant=program.constant + whole.get((), 0.0),
        cost=cost,
        quadratic=np.array([(OBJECTIVE, *each) for each in pairs], np.int64).reshape(-1, 3),
        quadratic_values=np.array([whole[each] for each in pairs], np.float64),
        nonlinear=(),
    )
