import json

import pytest
import typer
from typer.testing import CliRunner

import osil_stoch
from osil_stoch import analyze
from osil_stoch.cli import analyzing
from osil_stoch.program import checked_program_of
from tests.algorithms.programs import UNIFORM, newsvendor, outcomes
from tests.support import FARMER, FINPLAN, ROOT, implicit, of_law, refusal, univariate

DEMAND = outcomes((20, 0.5), (60, 0.5))


def figures(analysis):
    return analysis.rp, analysis.ws, analysis.ev, analysis.eev, analysis.evpi, analysis.vss


def run(*arguments, input=None):
    application = typer.Typer()
    application.command()(analyzing.analyze)
    return CliRunner().invoke(application, list(map(str, arguments)), input=input)


def test_the_farmer_has_the_published_figures():
    assert figures(analyze(FARMER)) == pytest.approx((-108390, -115405.56, -118600, -107240, 7015.56, 1150), abs=0.005)


@pytest.mark.parametrize(("direction", "sign"), [("max", 1), ("min", -1)])
@pytest.mark.parametrize("shape", [{}, {"sequence": "Before", "stage": 0}, {"order": 'type="I"'}, {"solver": "scip"}])
def test_the_newsvendor_in_both_directions(direction, sign, shape):
    program = newsvendor(DEMAND, direction, **{key: shape[key] for key in shape.keys() - {"solver"}})
    expected = (100 * sign, 120 * sign, 120 * sign, 80 * sign, 20, 20)
    assert figures(analyze(program, solver=shape.get("solver"))) == pytest.approx(expected)


def test_a_sale_that_is_decided_before_the_demand_meets_the_least():
    analysis = analyze(newsvendor(DEMAND, sequence="Before"))
    assert figures(analysis) == pytest.approx((60, 120, 120, 40, 60, 20))


def test_an_event_before_stage_0_has_every_copy_fixed():
    assert figures(analyze(newsvendor(DEMAND, stage=0))) == pytest.approx((120, 120, 120, 80, 0, 40))


def test_later_stages_stay_free():
    program = osil_stoch.load(FINPLAN)
    analysis, plan = analyze(program), osil_stoch.solve(program.mean_value_problem()).first_stage
    rest = [osil_stoch.solve(program.subtree_problem(node, plan)).objective for node in ("0.0", "0.1")]
    alone = [osil_stoch.solve(program.scenario_problem(number)).objective for number in range(8)]
    assert (analysis.rp, analysis.eev, analysis.ws) == pytest.approx((-1.514084643, sum(rest) / 2, sum(alone) / 8))


def test_all_figures_come_from_one_sample():
    program, options = osil_stoch.load(newsvendor(UNIFORM)), {"samples": 7, "seed": 3, "sampler": "monte-carlo"}
    demands = [node.changes[0].value for node in program.tree(**options) if node.stage]
    mean = sum(demands) / 7

    def profit(order):
        return sum(4 * min(order, each) for each in demands) / 7 - order

    analysis = analyze(program, **options)
    assert figures(analysis)[:4] == pytest.approx((max(map(profit, demands)), 3 * mean, 3 * mean, profit(mean)))
    assert analysis.sampling == program.tree(**options).sampling


@pytest.mark.parametrize("source", [newsvendor(UNIFORM), FARMER], ids=["implicit", "listed"])
def test_the_tree_is_sampled_once(monkeypatch, source):
    program = osil_stoch.load(source)
    representation = type(checked_program_of(program).tree)
    sampled = representation.sampled
    calls = []
    monkeypatch.setattr(representation, "sampled", lambda *arguments: calls.append(1) or sampled(*arguments))
    analyze(program, samples=2)
    assert len(calls) == 1


def test_an_infeasible_eev_is_reported_as_such():
    analysis = analyze(of_law(DEMAND))
    assert figures(analysis) == pytest.approx((60, 40, 40, None, 20, None))
    assert analysis.statuses == {"rp": "optimal", "ws": "optimal", "ev": "optimal", "eev": "infeasible"}
    result = run("-", input=of_law(DEMAND))
    assert result.exit_code == 0
    assert [line.split()[1] for line in result.stdout.splitlines()] == [
        "60",
        "40",
        "40",
        "infeasible",
        "20",
        "infinite",
    ]


def test_fixing_keeps_random_bounds():
    program = newsvendor(DEMAND, sequence="Before", stage=0, element='<var idx="0" type="ub"/>')
    assert analyze(program).statuses["eev"] == "infeasible"


def test_a_semicontinuous_decision_may_be_fixed_at_0():
    assert figures(analyze(newsvendor(DEMAND, order='type="D" lb="200" ub="300"'))) == pytest.approx(
        (0, 20, 0, 0, 20, 0)
    )


def test_without_an_ev_optimum_eev_is_undefined():
    program = implicit([univariate(DEMAND)], ['<con idx="0" type="lb"/>'], direction="max")
    assert analyze(program).statuses == {"rp": "unbounded", "ws": "unbounded", "ev": "unbounded", "eev": "undefined"}
    assert run("-", input=program).exit_code == 1


def test_a_limit_gives_no_figure():
    analysis = analyze(FARMER, time_limit=0)
    assert (analysis.ws, analysis.eev, analysis.evpi, analysis.vss) == (None,) * 4
    assert analysis.statuses["ws"] == analysis.statuses["eev"] == "limit"


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [("service-level", "S908", "couples"), ("dimensions", "S908", "no mean"), ("arma", "S906", "infinitely")],
)
def test_refusals(name, code, words):
    finding = refusal(analyze, ROOT / "examples" / f"{name}.osil")
    assert finding.code == code and words in finding.message


def test_probabilities_that_miss_1_are_refused_as_written():
    program = newsvendor(outcomes((20, 0.5), (60, 0.49)))
    assert "sum to 0.99" in refusal(analyze, osil_stoch.load(program, probabilities="as-written")).message
    assert analyze(program).ws == pytest.approx(3 * (10 + 60 * 0.49) / 0.99)


def test_the_json_of_the_command():
    result = json.loads(run(FARMER, "--json").stdout)
    assert list(result) == ["rp", "ws", "ev", "eev", "evpi", "vss", "statuses", "sampling", "warnings"]
    assert result["vss"] == pytest.approx(1150)
