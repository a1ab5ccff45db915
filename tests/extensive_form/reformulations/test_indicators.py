"""Indicator constraints: each big-M is proved, and a solution is verified without them."""

import numpy as np
import pytest

import osil_stoch
from osil_stoch.solvers import highs
from osil_stoch.solvers.outcome import Outcome
from tests.support import FINPLAN, osil, refusal


def either_row(hard_rows, entries):
    """Return min x - y, subject to x - y >= 1 or x - y >= 3, in free variables.

    `hard_rows` are further `con` elements, and `entries` has the coefficients of x and y in each.
    """
    count = hard_rows.count("<con")
    return osil(
        '<variables numberOfVariables="2"><var name="x" lb="-INF"/><var name="y" lb="-INF"/></variables>'
        '<objectives><obj numberOfObjCoef="2"><coef idx="0">1</coef><coef idx="1">-1</coef></obj></objectives>'
        f'<constraints numberOfConstraints="{count + 2}"><con lb="1"/><con lb="3"/>{hard_rows}</constraints>'
        f'<linearConstraintCoefficients numberOfValues="{2 * count + 4}">'
        f'<start><el mult="{count + 3}" incr="2">0</el></start>'
        f"<colIdx>{'<el>0</el><el>1</el>' * (count + 2)}</colIdx>"
        f"<value>{''.join(f'<el>{value}</el>' for value in [1, -1, 1, -1, *entries])}</value>"
        "</linearConstraintCoefficients>"
        '<stochasticInformation decisionEventSequence="decisionAfterEvent"><softConstraints><chanceConstraints>'
        '<jointChanceConstraint lb="1" aggregatingFunction="or"><row>0</row><row>1</row></jointChanceConstraint>'
        "</chanceConstraints></softConstraints></stochasticInformation>"
    )


@pytest.mark.parametrize(
    ("rows", "entries", "big_m"),
    [('<con lb="-4"/><con ub="6"/>', [1, 0, 0, 1], 13), ('<con lb="-7"/>', [1, -1], 10)],
    ids=["propagated", "by a linear program"],
)
def test_a_big_m_is_proved_from_the_hard_rows(rows, entries, big_m):
    solution = osil_stoch.solve(either_row(rows, entries))
    assert solution.objective == pytest.approx(1)
    assert solution.solver == "HiGHS"
    auxiliary_upper = solution.equivalent.variable_upper[2:]  # The upper bound of a slack is its big-M.
    assert big_m <= auxiliary_upper.max() <= big_m + 1e-4


def test_without_a_proved_big_m_none_is_used():
    solution = osil_stoch.solve(either_row("", []))
    assert solution.objective == pytest.approx(1)
    assert solution.solver == "SCIP"
    assert [warning.help for warning in solution.warnings] == ["give x a finite lb"]
    assert "quadratic" in refusal(osil_stoch.solve, solution.equivalent, solver="highs").message


def test_a_wrong_answer_is_never_called_optimal(monkeypatch):
    monkeypatch.setattr(highs, "solve", lambda program, _: Outcome("optimal", np.zeros(len(program.cost)), 0.0))
    assert "Budget0@0" in refusal(osil_stoch.solve, FINPLAN, solver="highs").message
    finding = refusal(osil_stoch.solve, either_row('<con lb="-7"/>', [1, -1]), solver="highs")
    assert finding.code == "S911"
    assert "reaches 0" in finding.message
    assert osil_stoch.solve(FINPLAN).solver == "SCIP"
