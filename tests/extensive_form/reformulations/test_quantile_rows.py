"""Chance constraints on a random right-hand side, against their optima in closed form.

Each program optimises one free variable x, and its row is x alone.
"""

import math
import pickle
from statistics import NormalDist

import pytest

import osil_stoch
from tests.support import ROOT, implicit, of_law, refusal, univariate

LOWER = '<con idx="0" type="lb"/>'
UPPER = '<con idx="0" type="ub"/>'
CONSTANT = '<con idx="0" type="constant"/>'

EXPONENTIAL = [univariate('<exponential lambda="2"/>')]
POISSON = [univariate('<poisson lambda="2"/>')]
ONE_TO_TEN = [univariate('<discreteUniform N="10"/>')]
NORMAL_PAIR = [
    '<distr stage="1"><multivariate numberOfRandomVariables="2">'
    '<bivariateNormal mu1="1" sigma1="3" mu2="2" sigma2="4" rho="0.5"/></multivariate></distr>'
]
FIRST_LESS_SECOND = (
    '<linearTransformation><matrixCoefficients numberOfValues="2">'
    "<start><el>0</el><el>2</el></start><colIdx><el>0</el><el>1</el></colIdx><value><el>1</el><el>-1</el></value>"
    "</matrixCoefficients></linearTransformation>"
)


def chance(lb=0.9, ub=1):
    return f'<chanceConstraints><simpleChanceConstraint rowIdx="0" lb="{lb}" ub="{ub}"/></chanceConstraints>'


# Each case has a program, its optimum, and the probability that its row holds there.
CASES = {
    "lower bound": (implicit(EXPONENTIAL, [LOWER], soft=chance()), math.log(10) / 2, 0.9),
    "slack second bound": (implicit(EXPONENTIAL, [LOWER], soft=chance(), rows='<con ub="9"/>'), math.log(10) / 2, 0.9),
    "binding second bound": (
        implicit(EXPONENTIAL, [LOWER], soft=chance(), rows='<con ub="9"/>', direction="max"),
        9,
        1 - math.exp(-18),
    ),
    "upper bound": (
        implicit(EXPONENTIAL, [UPPER], soft=chance(), rows="<con/>", direction="max"),
        -math.log(0.9) / 2,
        0.9,
    ),
    "constant, with a lower bound": (
        implicit(EXPONENTIAL, [CONSTANT], soft=chance(), rows='<con lb="5" constant="7"/>'),
        5 + math.log(0.9) / 2,
        0.9,
    ),
    "constant, with an upper bound": (
        implicit(EXPONENTIAL, [CONSTANT], soft=chance(), rows='<con ub="5"/>', direction="max"),
        5 - math.log(10) / 2,
        0.9,
    ),
    "upper level": (implicit(EXPONENTIAL, [LOWER], soft=chance(0, 0.5), direction="max"), math.log(2) / 2, 0.5),
    "difference of normals": (
        implicit(NORMAL_PAIR, [LOWER], FIRST_LESS_SECOND, soft=chance()),
        -1 + math.sqrt(13) * NormalDist().inv_cdf(0.9),
        0.9,
    ),
    "atom": (implicit(POISSON, [LOWER], soft=chance(0.5)), 2, 5 * math.exp(-2)),
    "atom, upper level": (implicit(POISSON, [LOWER], soft=chance(0, 0.5), direction="max"), 2 - 2e-5, 3 * math.exp(-2)),
    "atom, upper bound": (
        implicit(POISSON, [UPPER], soft=chance(0.5), rows="<con/>", direction="max"),
        2,
        1 - 3 * math.exp(-2),
    ),
    "nodes": (implicit(ONE_TO_TEN, [LOWER], soft=chance(0.3)), 3, 0.3),
    "nodes, upper level": (implicit(ONE_TO_TEN, [LOWER], soft=chance(0, 0.3), direction="max"), 4 - 4e-5, 0.3),
    "nodes, second bound": (
        implicit(ONE_TO_TEN, [LOWER], soft=chance(0.3), rows='<con ub="9"/>', direction="max"),
        9,
        0.9,
    ),
    "too many nodes": (of_law('<discreteUniform N="1000000000"/>', soft=chance(0.3)), 3e8, 0.3),
}


@pytest.mark.parametrize(("text", "optimum", "probability"), CASES.values(), ids=CASES)
def test_quantile_rows_are_exact_with_no_binaries_and_no_samples(text, optimum, probability):
    solution = osil_stoch.solve(text)
    assert solution.objective == pytest.approx(optimum, rel=1e-9)
    assert solution.equivalent.variable_names == ["x@0"]
    assert solution.sampling is None
    assert solution.soft_rows[0].probability == pytest.approx(probability, abs=1e-7)


@pytest.mark.parametrize(
    "source",
    [ROOT / "examples" / "service-level.osil", *(text for text, _, _ in CASES.values())],
    ids=["service level", *CASES],
)
def test_a_solution_with_a_quantile_row_pickles(source):
    solution = osil_stoch.solve(source)
    restored = pickle.loads(pickle.dumps(solution))
    assert restored.soft_rows == solution.soft_rows
    equivalent = pickle.loads(pickle.dumps(solution.equivalent))
    assert osil_stoch.solve(equivalent).soft_rows == solution.soft_rows


def test_the_expected_shortage_of_a_continuous_row():
    (row,) = osil_stoch.solve(implicit(EXPONENTIAL, [LOWER], soft=chance())).soft_rows
    assert row.expected_shortage == pytest.approx(0.05)
    assert row.expected_surplus == 0


def test_an_infinite_expected_shortage_is_none():
    (row,) = osil_stoch.solve(of_law("<cauchy/>", soft=chance())).soft_rows
    assert row.expected_shortage is None


def test_a_quantile_row_stays_exact_while_the_rest_is_sampled():
    text = implicit(EXPONENTIAL * 2, [LOWER, '<obj idx="-1" type="constant"/>'], soft=chance())
    solution = osil_stoch.solve(text, samples=3)
    assert solution.first_stage["x"] == pytest.approx(math.log(10) / 2)
    assert solution.sampling.samples == (3, 3)


@pytest.mark.parametrize(
    "text",
    [
        implicit(EXPONENTIAL * 2, [LOWER], FIRST_LESS_SECOND, soft=chance()),
        implicit(EXPONENTIAL, ['<el rowIdx="0" colIdx="0"/>'], soft=chance()),
        implicit(EXPONENTIAL, [LOWER], soft=chance(1)),
        of_law('<userF name="falls"><rng><negate><arg idx="0"/></negate></rng></userF>', soft=chance()),
    ],
    ids=["difference of exponentials", "random coefficient", "level 1", "generator"],
)
def test_what_has_no_quantile_row_needs_samples(text):
    assert refusal(osil_stoch.solve, text).code == "S906"
