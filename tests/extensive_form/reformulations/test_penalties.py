"""A penalty that deters needs no binaries, and a polynomial one needs no nonlinear solver."""

import pytest

import osil_stoch
from tests.support import of_law

SHORTAGE = '<arg idx="0"/>'


def on_shortage(expression):
    return f"<userDefinedPenalty><shortagePenalty>{expression}</shortagePenalty></userDefinedPenalty>"


@pytest.mark.parametrize(
    ("penalty", "solver", "optimum"),
    [
        ('<robustOptimization quadraticShortagePenalty="1"/>', "HiGHS", 3.5),
        (on_shortage(f'<times><number value="3"/>{SHORTAGE}</times>'), "HiGHS", 4),
        (on_shortage(f"<square>{SHORTAGE}</square>"), "HiGHS", 3.75),
        (on_shortage(f'<power>{SHORTAGE}<number value="3"/></power>'), "SCIP", 4 - 2 / 27**0.5),
    ],
    ids=["robust", "linear", "square", "cube"],
)
def test_which_solver_takes_a_penalty(penalty, solver, optimum):
    """The program is min x + penalty(max(4 - x, 0))."""
    text = of_law('<binomial N="4" p="1"/>', soft=f'<penalties><row idx="0">{penalty}</row></penalties>')
    solution = osil_stoch.solve(text)
    assert solution.solver == solver
    assert solution.objective == pytest.approx(optimum, abs=1e-5)
    assert osil_stoch.solve(text, solver="scip").objective == pytest.approx(optimum, abs=1e-5)
    assert set(solution.equivalent.variable_types) == {"C"}
