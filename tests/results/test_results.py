import csv
import gzip
import json
import sys
from dataclasses import fields, replace

import pytest

import osil_stoch
from tests.solvers.test_diagnosis import SHORT, program
from tests.support import FARMER


@pytest.mark.parametrize("direction", ["min", "max"])
@pytest.mark.parametrize("cost", [3, -3, 1e-6, -1e-6])
def test_a_dual_is_the_derivative_of_the_optimum(direction, cost):
    solution = osil_stoch.solve(program("<var/>", '<con name="r" lb="2" ub="8"/>', [[2]], [cost], direction))
    assert solution.duals_at("0") == {"r": pytest.approx(cost / 2)}


@pytest.mark.parametrize(
    ("source", "solver", "reason"),
    [(SHORT, None, "infeasible"), (program('<var type="B"/>', costs=[1]), None, "integer"), (FARMER, "scip", "SCIP")],
    ids=["infeasible", "integer", "scip"],
)
def test_why_there_are_no_duals(source, solver, reason):
    with pytest.raises(ValueError, match=f"there are no duals: .*{reason}"):
        osil_stoch.solve(source, solver=solver).duals_at("0")


def test_a_soft_row_has_no_dual():
    penalty = (
        '<softConstraints><penalties><row idx="1"><simpleRecourse shortagePenalty="200"/></row>'
        "</penalties></softConstraints></stochasticInformation>"
    )
    solution = osil_stoch.solve(FARMER.read_text().replace("</stochasticInformation>", penalty).encode())
    assert list(solution.duals_at("0.0")) == ["feedCorn", "beetCrop"]
    assert set(solution.to_frame().query("dual.isna()").name) == {"feedWheat"}


def test_the_frame_and_the_files_agree_with_the_solution(tmp_path):
    solution = osil_stoch.solve(FARMER)
    solution.write(tmp_path / "out.json.gz")
    solution.write(tmp_path / "out.csv")
    records = json.loads(gzip.decompress((tmp_path / "out.json.gz").read_bytes()))
    assert records == solution.to_frame().to_dict("records")
    as_text = [{key: str(value) for key, value in each.items()} for each in records]
    assert list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines())) == as_text
    for node in solution.equivalent.node_ids:
        here = [each for each in records if each["node"] == node]
        assert {each["name"]: each["value"] for each in here if each["kind"] == "variable"} == solution.values_at(node)
        assert {each["name"]: each["dual"] for each in here if each["kind"] == "row"} == solution.duals_at(node)


def test_names_stay_text(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", "&lt;i>"]
    solution = osil_stoch.solve(program("".join(f'<var name="{each}"/>' for each in names)))
    solution.write(tmp_path / "out.csv")
    written = [each["name"] for each in csv.DictReader((tmp_path / "out.csv").read_text().splitlines())]
    assert written == ["'=1+1", "'+a", "'-b", "'@c", "<i>"]
    assert "<th>&lt;i&gt;</th>" in solution._repr_html_()
    assert repr(solution) == "Solution(status='optimal', objective=0, solver='HiGHS')"


def test_what_cannot_be_given(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="no values"):
        osil_stoch.solve(SHORT).write(tmp_path / "out.csv")
    with pytest.raises(ValueError, match="is neither"):
        osil_stoch.solve(FARMER).write(tmp_path / "out.txt")
    assert not list(tmp_path.iterdir())
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        osil_stoch.solve(FARMER).to_frame()


def test_a_solution_is_a_dataclass_whose_copies_answer_from_their_own_fields():
    solution = osil_stoch.solve(FARMER)
    names = {field.name for field in fields(solution)}
    assert "equivalent" in names and not any(name.startswith("_") for name in names)
    zeroed = replace(solution, values=solution.values * 0)
    assert zeroed.equivalent is solution.equivalent
    assert set(zeroed.values_at("0").values()) == {0}
    assert not zeroed.to_frame()["value"].any()
    assert solution.values_at("0")["wheat"] == pytest.approx(170)


def test_hedging_takes_no_equivalent():
    with pytest.raises(TypeError, match="takes a program and not its equivalent"):
        osil_stoch.hedge(osil_stoch.load(FARMER).deterministic_equivalent())


def test_a_missing_solver_names_the_file(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(osil_stoch.MissingExtraError) as caught:
        osil_stoch.solve(FARMER, solver="scip")
    assert caught.value.findings[0].file == str(FARMER)
