"""What we write, as SCIP's and HiGHS's own readers understand it."""

from random import Random

import highspy
import pytest
from hypothesis import given

import osil_stoch
from tests.any_document import seeds
from tests.any_program import any_tree
from tests.support import FINPLAN, cases_in, fixture, osil, refusal, scip_optimum, written


def highs_optimum(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def assert_readers_agree(equivalent, folder, optimum, tolerance=1e-6):
    expected = pytest.approx(optimum, rel=tolerance, abs=tolerance)
    osil_stoch.write(equivalent, folder / "out.osil")
    assert osil_stoch.check(folder / "out.osil") == []
    assert scip_optimum(folder / "out.osil") == expected
    if not equivalent.to_document().instance_data.nonlinear_expressions:
        osil_stoch.write(equivalent, folder / "out.mps")
        assert scip_optimum(folder / "out.mps") == expected
        assert not equivalent.is_linear or highs_optimum(folder / "out.mps") == expected


@pytest.mark.parametrize(("path", "expected"), cases_in("cases/scenarios", "cases/trees", "cases/soft", "real/osil"))
def test_cases(tmp_path, path, expected):
    equivalent = osil_stoch.load(path).deterministic_equivalent(samples=5 if "arguments" in expected else None)
    if "objective" in expected and equivalent.variable_names:
        assert_readers_agree(equivalent, tmp_path, expected["objective"], expected.get("tolerance", 1e-6))
    else:
        assert osil_stoch.check(written(equivalent)) == []


@given(seeds)
def test_random_programs(tmp_path_factory, seed):
    document = any_tree(Random(seed))[0]
    solution = osil_stoch.solve(document)
    if solution.status == "optimal":
        assert_readers_agree(solution.equivalent, tmp_path_factory.mktemp("out"), solution.objective, 1e-5)


def test_awkward_names_and_bounds(tmp_path):
    variables = [
        ('name="a b" lb="-INF" ub="-2"', -1, 2),
        ('name="a_b" type="I"', 0, 0),
        ('name="*note" type="I" lb="-INF" ub="7"', -1, -7),
        ('name="RHS" type="D" lb="2" ub="5"', 1, 0),
        ('name="RHS" type="J" lb="2" ub="5"', -1, -5),
        ('name="ENDATA&#10;é" lb="-3" ub="-1"', 1, -3),
        ("name=\"'MARKER'\" lb='4' ub='4'", 1, 4),
        (f'name="{"n" * 400}" type="B" ub="9"', -1, -1),
    ]
    text = osil(
        f'<variables numberOfVariables="8">{"".join(f"<var {each[0]}/>" for each in variables)}</variables>'
        '<objectives><obj numberOfObjCoef="8" constant="0.5">'
        + "".join(f'<coef idx="{index}">{each[1]}</coef>' for index, each in enumerate(variables))
        + '</obj></objectives><constraints numberOfConstraints="2">'
        '<con name="OBJECTIVE" lb="3" ub="9"/><con/></constraints>'
        '<linearConstraintCoefficients numberOfValues="1"><start><el>0</el><el>1</el><el>1</el></start>'
        "<colIdx><el>1</el></colIdx><value><el>1</el></value></linearConstraintCoefficients>"
    )
    osil_stoch.write(osil_stoch.read(text), tmp_path / "out.mps")
    optimum = pytest.approx(0.5 + sum(each[2] for each in variables))
    assert osil_stoch.solve(text).objective == optimum
    assert scip_optimum(tmp_path / "out.mps") == optimum
    assert highs_optimum(tmp_path / "out.mps") == optimum


def test_mps_refuses_what_it_cannot_hold():
    assert "stochastic" in refusal(written, osil_stoch.load(FINPLAN), "mps").message
    finding = refusal(written, osil_stoch.load(fixture()).deterministic_equivalent(), "mps")
    assert (finding.code, finding.path) == ("S904", "/osil/instanceData/nonlinearExpressions/nl[1]/times")
