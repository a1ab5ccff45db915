"""Programs on which a solver's defaults give a wrong answer and call it optimal."""

import json
import math

import pytest
from typer.testing import CliRunner

import osil_stoch
from osil_stoch.cli.commands import app
from tests.support import implicit, objective_of, of_law, osil, refusal, univariate, written

X = '<variable idx="0"/>'
LN = f"<ln>{X}</ln>"
COIN = '<empiricalDiscrete><el prob="0.5">1</el><el prob="0.5">5</el></empiricalDiscrete>'


def square_less_y(bound):
    return osil(
        f'<variables numberOfVariables="2"><var/><var ub="{bound}"/></variables>'
        '<objectives><obj numberOfObjCoef="1"><coef idx="1">-1</coef></obj></objectives>'
        '<constraints numberOfConstraints="1"><con lb="1"/></constraints>'
        '<linearConstraintCoefficients numberOfValues="2"><start><el>0</el><el>2</el></start>'
        "<colIdx><el>0</el><el>1</el></colIdx><value><el>1</el><el>1</el></value></linearConstraintCoefficients>"
        '<quadraticCoefficients numberOfQuadraticTerms="1"><qTerm idx="-1" idxOne="0" idxTwo="0"/>'
        "</quadraticCoefficients>"
    )


def test_a_quadratic_program_is_not_regularised():
    assert osil_stoch.solve(square_less_y(5e7), solver="highs").objective == pytest.approx(-5e7)
    assert osil_stoch.solve(square_less_y("INF")).status == "unbounded"


@pytest.mark.parametrize("factor", [1, 1e-4, 1e-9])
def test_the_decision_does_not_depend_on_the_objectives_unit(factor):
    utility = f'<times><number value="{factor}"/><minus>{LN}<variable idx="0" coef="0.2"/></minus></times>'
    solution = osil_stoch.solve(objective_of(utility, '<var lb="1" ub="20"/>', "max"))
    assert solution.values[0] == pytest.approx(5, rel=1e-2)
    assert solution.objective == pytest.approx(factor * (math.log(5) - 1), rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("expression", "variable", "direction", "said"),
    [
        (LN, '<var lb="1e-12" ub="1"/>', "min", "its point gives"),
        (LN, '<var lb="1"/>', "max", "may be unbounded"),
        (f"<negate>{LN}</negate>", '<var ub="1"/>', "max", "its point gives"),
        (f"<sqrt>{X}</sqrt>", '<var lb="-2" ub="-1"/>', "max", "undefined or without a finite optimum"),
    ],
    ids=["steep", "far", "pole", "undefined"],
)
def test_what_scip_gets_wrong_is_refused(expression, variable, direction, said):
    assert said in refusal(osil_stoch.solve, objective_of(expression, variable, direction)).message


def test_a_bound_outside_the_domain_does_not_stop_the_solve():
    solution = osil_stoch.solve(objective_of(f"<sqrt>{X}</sqrt>", '<var lb="-2" ub="1"/>'))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(0, abs=1e-3))


def test_the_branch_that_if_leaves_out_does_not_count():
    guarded = f'<if><number value="0"/><divide>{X}<number value="0"/></divide>{X}</if>'
    assert osil_stoch.solve(objective_of(guarded)).objective == pytest.approx(0.2)


def test_between_crossed_bounds_shortage_and_surplus_add_up():
    soft = '<simpleIntegratedChanceConstraint rowIdx="0" ub="1.5"/>'
    soft = f"<integratedChanceConstraints>{soft}</integratedChanceConstraints>"
    source = implicit(
        [univariate(COIN)], ['<con idx="0" type="lb"/>'], soft=soft, rows='<con ub="3"/>', direction="max"
    )
    assert osil_stoch.solve(source).objective == pytest.approx(4)


def test_a_semi_continuous_variable_with_crossed_bounds_is_zero_in_a_written_equivalent():
    source = implicit([univariate(COIN)], ['<var idx="0" type="lb"/>'], direction="max")
    source = source.replace(b'lb="-INF"', b'type="D" lb="1" ub="3"').replace(
        b'<stage><variables numberOfVariables="1"/></stage><stage>',
        b'<stage/><stage><variables numberOfVariables="1"/>',
    )
    assert osil_stoch.solve(written(osil_stoch.load(source).deterministic_equivalent())).objective == pytest.approx(1.5)


def test_an_infinite_violation_is_null_in_json():
    source = objective_of(X, '<var ub="0"/>').replace(
        b"</objectives>", b'</objectives><constraints numberOfConstraints="1"><con lb="0"/></constraints>'
    )
    source = source.replace(b'Expressions="1">', f'Expressions="2"><nl idx="0">{LN}</nl>'.encode()).replace(
        b"</instanceData>",
        b'<stochasticInformation decisionEventSequence="decisionAfterEvent"><softConstraints><chanceConstraints>'
        b'<simpleChanceConstraint rowIdx="0"/></chanceConstraints></softConstraints>'
        b"</stochasticInformation></instanceData>",
    )
    printed = CliRunner().invoke(app, ["solve", "-", "--json"], input=source).stdout
    assert json.loads(printed)["soft_rows"][0]["expected_shortage"] is None


@pytest.mark.parametrize(
    ("law", "said"),
    [
        ('<userF name="f" lb="5" ub="6"><cdf><arg idx="0"/></cdf></userF>', "ends at 6"),
        ('<userF name="f" lb="-0.5" ub="1"><cdf><arg idx="0"/></cdf></userF>', "below 0"),
        ('<userF name="f" lb="-1" ub="1"><pdf><sqrt><arg idx="0"/></sqrt></pdf></userF>', "undefined at"),
    ],
    ids=["shifted", "negative", "undefined"],
)
def test_what_is_no_distribution_is_refused(law, said):
    assert said in refusal(osil_stoch.load, of_law(law)).message


def test_a_distribution_function_may_begin_with_an_atom():
    program = osil_stoch.load(of_law('<userF name="f" lb="0.5" ub="1"><cdf><arg idx="0"/></cdf></userF>'))
    assert program.mean_value_problem().row_lower[0] == pytest.approx(0.5 * 0.5 + 0.5 * 0.75)


@pytest.mark.parametrize(
    "expression",
    [
        f'<square><minus>{X}<number value="0.5"/></minus></square>',
        '<divide><power><plus><variable idx="0" coef="-2"/><number value="1"/></plus>'
        '<number value="2"/></power><number value="4"/></divide>',
        f'<sum><product>{X}{X}</product><negate>{X}</negate><square><number value="0.5"/></square></sum>',
    ],
    ids=["square", "power", "product"],
)
def test_a_convex_quadratic_expression_goes_to_highs(expression):
    solution = osil_stoch.solve(objective_of(expression))
    assert (solution.solver, solution.values[0], solution.objective) == ("HiGHS", pytest.approx(0.5), pytest.approx(0))
