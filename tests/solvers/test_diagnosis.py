import numpy as np
import pytest
from scipy.optimize import linprog

import osil_stoch
from osil_stoch.solvers.conflicts import find_conflict, sides_of
from osil_stoch.solvers.outcome import linear_program
from tests.support import FARMER, objective_of, osil


def program(variables, rows="", matrix=(), costs=(), direction="min", rest=""):
    entries = [(row, column, value) for row, each in enumerate(matrix) for column, value in enumerate(each) if value]
    starts = [sum(entry[0] < row for entry in entries) for row in range(len(matrix) + 1)]
    vectors = {"start": starts, "colIdx": [each[1] for each in entries], "value": [each[2] for each in entries]}
    body = "".join(f"<{tag}>{''.join(f'<el>{n}</el>' for n in numbers)}</{tag}>" for tag, numbers in vectors.items())
    coefficients = "".join(f'<coef idx="{column}">{cost}</coef>' for column, cost in enumerate(costs))
    constraints = (
        f'<constraints numberOfConstraints="{len(matrix)}">{rows}</constraints>'
        f'<linearConstraintCoefficients numberOfValues="{len(entries)}">{body}</linearConstraintCoefficients>'
    )
    return osil(
        f'<variables numberOfVariables="{variables.count("<var")}">{variables}</variables><objectives>'
        f'<obj maxOrMin="{direction}" numberOfObjCoef="{len(costs)}">{coefficients}</obj></objectives>'
        f"{constraints if rows else ''}{rest}"
    )


SHORT = program(
    '<var name="x" ub="3"/><var name="y"/><var name="z" ub="1"/>',
    '<con name="need" lb="10"/><con name="idle" ub="9"/><con name="room" ub="4"/>',
    [[1, 1, 0], [1, 0, 1], [0, 1, 0]],
)
ODD = program(
    '<var name="n" type="I" ub="9"/><var name="y"/>',
    '<con name="idle" ub="50"/><con name="odd" lb="3" ub="3"/>',
    [[1, 1], [2, 0]],
)


def cause(source, *arguments, **options):
    (finding,) = osil_stoch.solve(source, **options).diagnosis(*arguments)
    return f"{finding.code} {finding.message}"


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_conflict_names_only_what_takes_part(solver):
    assert cause(SHORT, solver=solver) == "S912 these cannot all hold: rows need >= 10, room <= 4; bound x <= 3"


def test_a_conflict_without_rows():
    source = program('<var name="n" type="I" lb="0.2" ub="0.8"/><var/>')
    assert cause(source) == "S912 these cannot all hold: bounds n >= 0.2, n <= 0.8; integer n"


def test_conflicts_that_come_from_types():
    assert cause(ODD) == "S912 these cannot all hold: rows odd >= 3, odd <= 3; integer n"
    gap = program('<var name="s" type="D" lb="5" ub="9"/>', '<con name="r" lb="1" ub="2"/>', [[1]])
    assert cause(gap) == "S912 these cannot all hold: rows r >= 1, r <= 2; semi-continuous variable s"


@pytest.mark.parametrize("seed", range(8))
def test_a_conflict_is_infeasible_and_needs_each_of_its_rows(seed):
    from scipy.sparse import csc_array

    random = np.random.default_rng(seed)
    matrix, bounds = random.normal(size=(30, 5)), (np.full(5, -1.0), np.ones(5))
    whole = linear_program(np.zeros(5), csc_array(matrix), bounds, (np.full(30, -np.inf), random.normal(size=30)))
    sides = find_conflict(whole, np.inf).sides

    def is_feasible(kept):
        limits = np.where(np.isin(np.arange(70), kept), sides_of(whole), np.tile([-np.inf, np.inf], 35)).reshape(-1, 2)
        rows = np.isfinite(limits[:30, 1])
        return linprog(np.zeros(5), matrix[rows], limits[:30, 1][rows], bounds=limits[30:]).success

    assert not is_feasible(sides)
    assert all(is_feasible(sides[sides != each]) for each in sides[sides < 60])


def test_a_ray_names_only_what_moves():
    variables = '<var name="x"/><var name="y" lb="-INF"/><var name="z" ub="4"/>'
    source = program(variables, '<con lb="0" ub="0"/>', [[1, 2, 0]], [1, 0, 1], "max")
    assert cause(source) == "S913 the objective improves without end as 2 variables move, in steps of x +1, y -0.5"


def test_it_says_when_it_finds_nothing():
    square = (
        '<quadraticCoefficients numberOfQuadraticTerms="1"><qTerm idx="0" idxOne="0" idxTwo="0" coef="1"/>'
        "</quadraticCoefficients>"
    )
    curved = program('<var lb="-INF"/>', '<con ub="-1"/>', [[1]], rest=square)
    assert cause(curved).endswith("no conflict was found in its linear part")
    assert "no ray was found" in cause(objective_of('<exp><variable idx="0"/></exp>', "<var/>", "max"))
    assert "in 0 seconds" in (late := cause(ODD, 0)) or "time ran out" in late


def test_an_optimum_has_no_diagnosis():
    assert osil_stoch.solve(FARMER).diagnosis() == ()
