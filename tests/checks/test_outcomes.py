"""Outcomes of an implicit tree that give a location a value it cannot have."""

import pytest

import osil_stoch
from tests.support import codes, implicit, univariate

COEFFICIENT = '<el rowIdx="0" colIdx="0"/>'
LOWER_BOUND = '<con idx="0" type="lb"/>'


def coin(outcome, probability=0.5):
    outcomes = f'<el prob="{1 - probability}">1</el>\n<el prob="{probability}">{outcome}</el>'
    return univariate(f"<empiricalDiscrete>{outcomes}</empiricalDiscrete>")


@pytest.mark.parametrize(
    ("outcome", "element", "code"),
    [
        ("INF", COEFFICIENT, "S107"),
        ("-INF", COEFFICIENT, "S107"),
        ("INF", '<obj idx="-1" type="coef" varIdx="0"/>', "S107"),
        ("INF", '<obj idx="-1" type="constant"/>', "S107"),
        ("INF", LOWER_BOUND, "S108"),
        ("-INF", '<con idx="0" type="ub"/>', "S108"),
    ],
)
def test_check_names_an_infinite_outcome(outcome, element, code):
    (finding,) = osil_stoch.check(implicit([coin(outcome)], [element]))
    assert (finding.code, finding.line) == (code, 2)
    assert "outcome 1 of distribution 0 is infinite" in finding.message


def test_check_names_an_infinite_component_of_a_vector():
    vector = (
        '<distr stage="1"><multivariate numberOfRandomVariables="2"><multivariateDiscrete>'
        '<scenario prob="0.5"><el>1</el><el>2</el></scenario><scenario prob="0.5"><el>1</el><el>INF</el></scenario>'
        "</multivariateDiscrete></multivariate></distr>"
    )
    (finding,) = osil_stoch.check(implicit([vector], [LOWER_BOUND, COEFFICIENT]))
    assert (finding.code, "outcome 1 of distribution 0" in finding.message) == ("S107", True)


def test_an_infinite_outcome_is_found_beside_a_continuous_distribution():
    normal = univariate('<normal mu="0" sigma="1"/>')
    assert codes(implicit([normal, coin("INF")], [LOWER_BOUND, COEFFICIENT])) == ["S107"]


def test_an_infinite_outcome_may_remove_a_bound():
    source = implicit([coin("-INF")], [LOWER_BOUND])
    assert (codes(source), osil_stoch.solve(source).objective) == ([], pytest.approx(1))


def test_an_outcome_that_never_happens_is_no_error():
    assert "S107" not in codes(implicit([coin("INF", probability=0)], [COEFFICIENT]))
