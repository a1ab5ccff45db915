"""Our MPS and SMPS in the readers of HiGHS and SCIP: each file is read rightly, or writing it gives a warning."""

import subprocess
import warnings
from random import Random

import highspy
import pytest
from hypothesis import assume, given, settings

import osil_stoch
from tests.any_document import seeds
from tests.any_program import any_tree
from tests.formats.smps.test_core import PLAIN, by_highs, edited, ending
from tests.formats.smps.test_writer import COIN, NORMAL, by_scip
from tests.formats.test_other_readers import highs_optimum
from tests.support import FINPLAN, implicit, of_law, scip_optimum, univariate


def write(document, path):
    """Write a file, and return the messages of the warnings that another reader misreads it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        osil_stoch.write(document, path)
    findings = [each.message.finding for each in caught if each.category is osil_stoch.OsilWarning]
    return [finding.message for finding in findings if finding.code == "S920"]


def scip_agrees(document, folder):
    try:
        return by_scip(folder) == pytest.approx(osil_stoch.solve(document).objective, abs=1e-4)
    except subprocess.CalledProcessError:
        return False


def two_stages(first=(), second=(), extra=None, name="demand"):
    """Return a program in which x and then y cover a random demand. `extra` adds rows to it."""
    model = osil_stoch.Builder()
    x = model.variable("x", **{"ub": 9, **dict(first)})
    y = model.variable("y", stage=1, **{"ub": 20, **dict(second)})
    model.add(x <= 8, "room")
    model.add(model.random([1, 2]) * x + y >= model.random([1, 6]), name)
    if extra:
        extra(model, x, y)
    model.minimize(2 * x + 3 * y)
    return model.document()


def add_cost(cost):
    """Return a program of two stages with this further cost, which is a function of x and y."""
    model = osil_stoch.Builder()
    x = model.variable("x", ub=9)
    y = model.variable("y", stage=1, ub=20)
    model.add(x + y >= model.random([1, 6]))
    model.minimize(x + 3 * y + cost(x, y))
    return model.document()


READ_RIGHTLY = {
    "two distributions in one row": lambda: two_stages(),
    "a row named like the objective": lambda: two_stages(name="my_objective_OBJ_MINIMUM"),
    "a block beside a single number": lambda: osil_stoch.read(
        implicit(
            [
                univariate(COIN),
                '<distr stage="1"><multivariate numberOfRandomVariables="2"><multivariateDiscrete>'
                '<scenario prob="0.5"><el>1</el><el>2</el></scenario>'
                '<scenario prob="0.5"><el>5</el><el>3</el></scenario></multivariateDiscrete></multivariate></distr>',
            ],
            [f'<con idx="{row}" type="lb"/>' for row in range(3)],
            rows="<con/>" * 3,
        )
    ),
    "semi-continuous first": lambda: two_stages(first={"type": "D", "lb": 7}),
    "semi-integer first": lambda: two_stages(first={"type": "J", "lb": 3.5}),
    "semi-continuous below 0 first": lambda: two_stages(first={"type": "D", "lb": -3, "ub": -1}),
    "quadratic row first": lambda: two_stages(extra=lambda model, x, y: model.add(x * x <= 2)),
    "quadratic cost first": lambda: add_cost(lambda x, y: x * x),
}
MISREAD = {
    "more than two periods": lambda: osil_stoch.read(FINPLAN),
    "semi-continuous variable": lambda: two_stages(first={"ub": 0.5}, second={"type": "D", "lb": 4}),
    "quadratic term": lambda: add_cost(lambda x, y: y * y),
    "quadratic term after": lambda: two_stages(extra=lambda model, x, y: model.add(y * y <= model.random([1, 9]))),
    "CHANCE": lambda: two_stages(extra=lambda model, x, y: model.chance(x >= model.random([4, 5]), 0.5)),
    "nothing is random": lambda: osil_stoch.read(PLAIN.encode()),
}


@pytest.mark.parametrize("case", READ_RIGHTLY)
def test_scip_reads_smps_rightly(case, tmp_path):
    document = READ_RIGHTLY[case]()
    assert write(document, tmp_path / "a.cor") == []
    assert scip_agrees(document, tmp_path)
    assert osil_stoch.solve(tmp_path).objective == pytest.approx(osil_stoch.solve(document).objective, abs=1e-4)


@pytest.mark.parametrize("words", MISREAD)
def test_smps_that_scip_misreads_gives_a_warning(words, tmp_path):
    document = MISREAD[words]()
    (message,) = write(document, tmp_path / "a.cor")
    assert words in message
    assert not scip_agrees(document, tmp_path)
    assert osil_stoch.solve(tmp_path).objective == pytest.approx(osil_stoch.solve(document).objective, abs=1e-4)


def test_scip_solves_the_core_alone_for_a_continuous_distribution(tmp_path):
    (message,) = write(osil_stoch.read(of_law(NORMAL)), tmp_path / "a.cor")
    assert ("INDEP NORMAL" in message, by_scip(tmp_path)) == (True, pytest.approx(3))


@settings(max_examples=max(settings().max_examples // 5, 5))
@given(seed=seeds)
def test_scip_reads_any_tree_rightly_unless_there_is_a_warning(seed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("any")
    random = Random(seed)
    for _ in range(50):
        document = any_tree(random)[0]
        try:
            is_fit = not write(document, folder / "a.cor") and osil_stoch.solve(document).status == "optimal"
        except osil_stoch.OsilError:
            is_fit = False
        if is_fit:
            break
    assume(is_fit)
    assert scip_agrees(document, folder)


@pytest.mark.parametrize(
    ("kind", "lower", "cost", "least", "optimum"),
    [
        ("SC", -7.5, 1, -99, -7.5),
        ("SC", -7.5, -1, -99, 0),
        ("SC", -7.5, 1, -2, 0),
        ("SC", -1e30, 1, -99, -99),
        ("SI", -7.5, 1, -99, -7),
        ("SI", -7.5, 1, -2.7, 0),
        ("SC", -1, 1, -99, 0),
    ],
)
def test_a_semicontinuous_variable_below_zero(kind, lower, cost, least, optimum, tmp_path):
    text = (
        f"NAME\nROWS\n N cost\n G x.negated\nCOLUMNS\n x cost {cost} x.negated 1\nRHS\n R x.negated {least}\n"
        f"BOUNDS\n LO B x {lower}\n {kind} B x -2.5\nENDATA\n"
    ).encode()
    path = tmp_path / "a.mps"
    assert write(osil_stoch.read(text), path) == []
    optima = [osil_stoch.solve(text).objective, osil_stoch.solve(path).objective]
    assert [*optima, scip_optimum(path), highs_optimum(path)] == pytest.approx([optimum] * 4)


def test_a_quadratic_term_in_a_free_row(tmp_path):
    text = edited(PLAIN, (" L most", " N idle\n L most"), ending("QCMATRIX idle\n x x 1")).encode()
    path = tmp_path / "a.mps"
    assert write(osil_stoch.read(text), path) == []
    assert scip_optimum(path) == pytest.approx(8 / 3 - 7.2)
    assert osil_stoch.read(path).instance_data.quadratic_coefficients is not None
    assert osil_stoch.solve(path).objective == pytest.approx(8 / 3 - 7.2)


def test_highs_refuses_a_quadratic_row(tmp_path):
    write(osil_stoch.read(edited(PLAIN, ending("QCMATRIX most\n x x 1")).encode()), tmp_path / "a.mps")
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(tmp_path / "a.mps")) == highspy.HighsStatus.kError


def test_a_huge_bound_gives_a_warning(tmp_path):
    import pyscipopt

    (message,) = write(osil_stoch.read(edited(PLAIN, ending("BOUNDS\n UP B x 1e20")).encode()), tmp_path / "a.mps")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "a.mps"))
    assert "infinite" in message
    assert by_highs(tmp_path / "a.mps")["columns"][0] == (0, float("inf"))
    assert all(scip.isInfinity(variable.getUbOriginal()) for variable in scip.getVars())


def test_a_tiny_coefficient_gives_a_warning(tmp_path):
    text = b"NAME\nROWS\n N cost\n L room\nCOLUMNS\n x cost -1 room 1e-9\nRHS\n R room 1\nBOUNDS\n UP B x 2e9\nENDATA\n"
    (message,) = write(osil_stoch.read(text), tmp_path / "a.mps")
    assert "drop" in message
    assert scip_optimum(tmp_path / "a.mps") == highs_optimum(tmp_path / "a.mps") == -2e9


def test_a_huge_outcome_gives_a_warning(tmp_path):
    (message,) = write(osil_stoch.read(of_law(COIN.replace(">4<", ">1e25<"))), tmp_path / "a.cor")
    assert "infinite" in message
