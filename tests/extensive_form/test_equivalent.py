"""The extensive form: its optimum, its arrays and its names."""

from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import Bounds, LinearConstraint, milp, minimize_scalar

import osil_stoch
from tests.any_document import seeds
from tests.any_program import any_tree
from tests.naive import naive_optimum
from tests.support import FARMER, FINPLAN, fixture, osil, refusal, written


@settings(max_examples=4 * settings().max_examples)
@given(seeds)
def test_against_the_naive_formulation(seed):
    random = Random(seed)
    document, core, paths = any_tree(random)
    copied = osil_stoch.read(written(document, random.choice(["osil", "json"])))
    assert copied == document
    status, optimum = naive_optimum(core, paths)
    solution = osil_stoch.solve(copied)
    assert (solution.status, solution.objective) == (status, pytest.approx(optimum, abs=1e-5))


def test_the_arrays_serve_another_solver_and_values_map_back():
    equivalent = osil_stoch.load(FARMER).deterministic_equivalent()
    rows = LinearConstraint(equivalent.matrix, equivalent.row_lower, equivalent.row_upper)
    result = milp(
        equivalent.cost, constraints=rows, bounds=Bounds(equivalent.variable_lower, equivalent.variable_upper)
    )
    assert result.fun + equivalent.constant == pytest.approx(-108390)
    assert equivalent.values_at("0", result.x) == pytest.approx({"wheat": 170, "corn": 80, "beets": 250})
    assert equivalent.values_at("0.2", result.x)["buyCorn"] == pytest.approx(48)
    assert equivalent.matrix[equivalent.rows_at("0.2")["feedCorn"], equivalent.columns_at("0")["corn"]] == 2.4


def test_names_say_their_node():
    after = osil_stoch.load(FINPLAN).deterministic_equivalent()
    assert after.variable_names[0] == "Invest0Stocks@0"
    assert after.variable_names[-1] == "short@0.1.1.1"
    assert after.row_names[2] == "Budget1@0.1"


def test_siblings_share_a_copy_that_meets_all_their_bounds():
    before = osil_stoch.load(fixture("scenarios", ("AfterEvent", "BeforeEvent"))).deterministic_equivalent()
    assert before.variable_names == ["order@*", "rush@0.*"]
    assert (before.variable_lower[1], before.variable_upper[1]) == (6, 50)
    assert before.columns_at("0.0") == before.columns_at("0.2") == {"rush": 1}


def test_auxiliary_columns_stay_out_of_the_decisions():
    solution = osil_stoch.solve(fixture("soft"))
    assert list(solution.first_stage) == list(solution.values_at("0")) == ["order"]
    assert all(name.startswith("~") for name in solution.equivalent.variable_names[1:])


def test_missing_and_repeated_names_become_different_ones():
    text = osil(
        '<variables numberOfVariables="5"><var/><var name="x0"/><var name="a" mult="2"/><var name="a#3"/></variables>'
    )
    assert list(osil_stoch.solve(text).first_stage) == ["x0_", "x0", "a", "a#3_", "a#3"]


def test_a_random_number_in_an_expression_of_an_earlier_stage():
    def cost(order):
        rush = [max(40 - order, 0), max(60 - order, 0), max((60 - order) / 0.9, 6)]
        return order + np.dot([0.5 * 3, 0.3 * 3, 0.2 * 4], rush) + (0.8 * 0.01 + 0.2 * 0.02) * (order / 2) ** 2

    best = minimize_scalar(cost, bounds=(15, 80), options={"xatol": 1e-9})
    assert osil_stoch.solve(fixture()).objective == pytest.approx(best.fun, rel=1e-6)


@pytest.mark.parametrize(
    ("in_core", "changed", "product"),
    [(["0 1"], "1 0", 5), (["0 1", "1 0"], "1 0", 6), (["0 1", "0 1"], "0 1", 5), ([], "1 0", 5)],
)
def test_a_changed_quadratic_term_replaces_its_own(in_core, changed, product):
    """Both variables are 1, so the objective is the sum of the coefficients. The core's are 1, and the new one is 5."""

    def term(variables):
        first, second = variables.split()
        return f'<qTerm idx="-1" idxOne="{first}" idxTwo="{second}"'

    core_terms = "".join(f"{term(variables)}/>" for variables in in_core)
    text = osil(
        '<variables numberOfVariables="2"><var lb="1" ub="1" mult="2"/>'
        '</variables><objectives><obj numberOfObjCoef="0"/></objectives>'
        "<quadraticCoefficients "
        f'numberOfQuadraticTerms="{len(in_core)}">{core_terms}'
        '</quadraticCoefficients><stochasticInformation decisionEventSequence="decisionAfterEvent"><eventTree>'
        '<scenarioTree numberOfScenarios="1"><rootScenario prob="1"><quadraticCoefficients numberOfQuadraticTerms="1">'
        f"{term(changed)}>5</qTerm></quadraticCoefficients>"
        "</rootScenario></scenarioTree></eventTree></stochasticInformation>"
    )
    assert osil_stoch.solve(text).objective == pytest.approx(product)


def test_a_tree_over_the_limit_is_refused_with_the_way_to_raise_it(monkeypatch):
    monkeypatch.setenv("OSIL_STOCH_MAX_NODES", "14")
    finding = refusal(osil_stoch.solve, FINPLAN)
    assert (finding.code, finding.line) == ("S900", 95)
    assert "OSIL_STOCH_MAX_NODES" in finding.help
