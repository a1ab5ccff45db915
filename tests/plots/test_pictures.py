"""What the pictures say, and how they reach their files."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from lxml import etree

import osil_stoch
from osil_stoch.plots.drawing import draw
from osil_stoch.plots.folding import MAX_ROWS, folded
from osil_stoch.results.scenario_objectives import scenario_objectives, tail_mean
from osil_stoch.results.solution import solution_of, solved_of
from tests.support import FARMER, FINPLAN, ROOT, fixture, implicit, refusal, univariate

BOUND = ['<con idx="0" type="lb" distrIdx="0"/>']


def outcomes(solution):
    found = scenario_objectives(solved_of(solution))
    return found.values, found.probabilities


def uniform(branches, stages):
    laws = [univariate(f'<discreteUniform N="{branches}"/>', stage) for stage in range(1, stages + 1)]
    return osil_stoch.load(implicit(laws, BOUND, stages=stages + 1))


def run(*arguments, before="pass"):
    code = f"import runpy, sys; {before}; runpy.run_module('osil_stoch', run_name='__main__')"
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True)


def test_a_small_tree_is_whole():
    tree = osil_stoch.load(FINPLAN).tree()
    boxes = list(folded(tree).below())
    assert [box.node for box in boxes] == list(tree)
    assert boxes[8].lines == ["0.1  p=0.5", "Budget1[Invest0Stocks] = 1.06", "Budget1[Invest0Bonds] = 1.12"]


@pytest.mark.parametrize(("branches", "stages", "form"), [(10, 4, None), (5, 3, "scenario"), (21, 1, "nodal")])
def test_folds_account_for_all_that_they_hide(branches, stages, form):
    program = uniform(branches, stages)
    tree = (osil_stoch.load(program.to_document(form)) if form else program).tree()
    boxes = list(folded(tree).below())
    ends = [box for box in boxes if not box.children]
    hidden = [re.findall(r"\d+", box.lines[1].replace(",", "")) for box in ends if not box.node]
    nodes, scenarios = np.array(hidden, int).sum(axis=0)
    assert len(ends) <= MAX_ROWS
    assert nodes + len(boxes) - len(hidden) == tree.node_count
    assert scenarios + len(ends) - len(hidden) == tree.scenario_count
    assert sum(float(box.lines[0].split("p=")[1]) for box in ends) == pytest.approx(1, abs=1e-3)


def test_a_huge_tree_is_folded_and_an_infinite_one_refused(tmp_path):
    draw(uniform(2, 60).tree(), tmp_path / "tree.dot")
    assert "61 stages, 1.2e18 scenarios" in (tmp_path / "tree.dot").read_text()
    assert refusal(draw, osil_stoch.load(ROOT / "examples/arma.osil").tree(), tmp_path / "no.dot").code == "S906"
    assert [path.name for path in tmp_path.iterdir()] == ["tree.dot"]


def test_the_random_entries_of_the_core_are_marked():
    matrix = draw(osil_stoch.load(FARMER)).axes[2].images[0].get_array()
    assert matrix.shape == (4, 9)
    assert np.argwhere(matrix == matrix.max()).tolist() == [[1, 0], [2, 1], [3, 2]]


@pytest.mark.filterwarnings("error")
def test_names_stay_text(tmp_path):
    document = osil_stoch.read(FARMER)
    document.instance_data.variables.var[0].name = '$\\x{$"<&\n麦'
    program = osil_stoch.load(document)
    for subject in program, program.tree():
        draw(subject, tmp_path / "names.svg")
        assert '$\\x{$"<&\\n麦' in "".join(etree.parse(tmp_path / "names.svg").getroot().itertext())
    draw(program, tmp_path / "names.png")
    assert (tmp_path / "names.png").read_bytes().startswith(b"\x89PNG")
    draw(program.tree(), tmp_path / "names.dot")
    assert r"[$\\x{$\"<&amp;\\n麦]" in (tmp_path / "names.dot").read_text(encoding="utf-8")


def test_the_farmer_s_outcomes_are_the_textbook_s():
    values, probabilities = outcomes(osil_stoch.solve(FARMER))
    assert values == pytest.approx([-167000, -109350, -48820])
    assert tail_mean(values, probabilities, 0.5, maximize=False) == pytest.approx((2 * -48820 - 109350) / 3)
    assert tail_mean(values, probabilities, 0.95, maximize=True) == pytest.approx(-167000)


@pytest.mark.parametrize("name", ["scenarios", "nodal", "programs"])
def test_the_mean_is_the_objective(name):
    solution = osil_stoch.solve(fixture(name))
    assert np.dot(*outcomes(solution)) == pytest.approx(solution.objective)


def test_what_has_no_picture_is_refused(tmp_path):
    solution = osil_stoch.solve(FARMER)
    for subject, options, words in [
        (osil_stoch.solve(FARMER, time_limit=0), {}, "the status is limit"),
        (solution_of(replace(solved_of(solution), objective=1.0)), {}, "but their mean is -108390"),
        (solution, {"level": 1}, "less than 1"),
        (solution, {"target": tmp_path / "objective.dot"}, "must end in .svg or .png"),
    ]:
        with pytest.raises(ValueError, match=words):
            draw(subject, **options)


def test_a_missing_matplotlib_is_named(tmp_path):
    result = run("info", FARMER, "-o", tmp_path / "core.svg", before="sys.modules['matplotlib'] = None")
    assert (result.returncode, result.stderr.count("\n"), ".[plots]" in result.stderr) == (2, 1, True)


def test_the_input_is_never_drawn_over(tmp_path):
    file = tmp_path / "farmer.dot"
    file.write_bytes(FARMER.read_bytes())
    assert run("tree", file, "-o", file).returncode == 2
    assert file.read_bytes() == FARMER.read_bytes()


def test_penalties_count_in_their_scenarios():
    soft = '<penalties><row idx="0"><simpleRecourse shortagePenalty="3"/></row></penalties>'
    solution = osil_stoch.solve(implicit([univariate('<discreteUniform N="4"/>')], BOUND, soft=soft))
    assert outcomes(solution)[0] == pytest.approx([3, 3, 3, 6])


def test_an_objective_that_is_no_expectation_is_refused_by_name():
    laws = [univariate('<discreteUniform N="4"/>')]
    modifier = '<rowModifiers numberOfRows="1"><row idx="-1" modifier="max"/></rowModifiers>'
    with pytest.raises(ValueError, match="the modifier max"):
        draw(osil_stoch.solve(implicit(laws, BOUND, rest=modifier)))
    soft = (
        '<probabilisticObjectives><simpleProbabilisticObjective rowIdx="0" maxOrMin="max"/></probabilisticObjectives>'
    )
    text = implicit(laws, BOUND, soft=soft).replace(b'lb="-INF"', b'ub="9"')
    with pytest.raises(ValueError, match="probabilistic objective"):
        draw(osil_stoch.solve(re.sub(b"<objectives>.*</objectives>", b"", text)))
