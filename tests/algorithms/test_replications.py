import numpy as np
import pytest

import osil_stoch
from osil_stoch import Estimate, estimate
from osil_stoch.cli.solve_report import estimate_lines
from tests.algorithms.programs import UNIFORM, newsvendor
from tests.support import FARMER, FINPLAN, ROOT, of_law, refusal


@pytest.mark.parametrize(("direction", "sign"), [("max", 1), ("min", -1)])
@pytest.mark.parametrize("shape", [{}, {"sequence": "Before", "stage": 0}])
def test_the_intervals_cover_the_closed_form(direction, sign, shape):
    """The expected profit is 3 x - x^2 / 50, which is 112.5 at its best."""
    program = osil_stoch.load(newsvendor(UNIFORM, direction, **shape))
    found = estimate(program, samples=40, replications=10, seed=1)
    assert found.first_stage == osil_stoch.solve(program, samples=40, seed=1).first_stage
    assert found.optimum[0] < 112.5 * sign < found.optimum[1] < found.optimum[0] + 2
    assert found.gap[0] == 0 <= (found.first_stage["order"] - 75) ** 2 / 50 <= found.gap[1] < 1


def test_the_intervals_are_students():
    program, options = osil_stoch.load(newsvendor(UNIFORM)), {"samples": 9, "sampler": "monte-carlo"}
    found = estimate(program, replications=5, confidence=0.9, **options)
    profits = []
    for seed in np.random.SeedSequence(0).generate_state(5, np.uint64).tolist():
        demands = [node.changes[0].value for node in program.tree(seed=seed, **options) if node.stage]
        each = [4 * np.minimum(order, demands).mean() - order for order in (found.first_stage["order"], *demands)]
        profits.append((each[0], max(each), max(each) - each[0]))
    ends = np.mean(profits, 0) + np.array([-2.131847, 2.131847, 1.533206]) * np.std(profits, 0, ddof=1) / 5**0.5
    assert (*found.optimum, found.gap[1]) == pytest.approx(ends, rel=1e-6)


def test_a_listed_tree_can_be_sampled():
    low, high = estimate(FARMER, samples=2, replications=20).optimum
    assert low < -108390 < high


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        (FINPLAN, {}, "two stages"),
        (FARMER, {}, "not sampled"),
        (FARMER, {"samples": None}, "not sampled"),
        (ROOT / "examples/service-level.osil", {}, "couples"),
        (newsvendor(UNIFORM, stage=0), {}, "no single first decision"),
        (newsvendor(UNIFORM, sequence="Before"), {}, "decides before its event"),
        (of_law(UNIFORM), {}, "the candidate in replication"),
        (of_law(UNIFORM, direction="max"), {}, "is unbounded"),
        (newsvendor(UNIFORM), {"time_limit": 0}, "time ran out"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_refusals(problem, options, words):
    assert words in refusal(estimate, problem, **{"samples": 5, "replications": 30} | options).message


@pytest.mark.parametrize("options", [{"replications": 1}, {"confidence": 95}, {"time_limit": -1}, {"solver": "other"}])
def test_wrong_arguments(options):
    with pytest.raises(ValueError, match=str(*options.values())):
        estimate(FARMER, **{"samples": 2, "replications": 2} | options)


def test_the_text():
    found = Estimate(first_stage={}, optimum=(1.5, 2), gap=(0, 0.25), confidence=0.95, replications=30)
    lines = ["95% confidence, from 30 replications", "  optimum  1.5 to 2", "  gap      0 to 0.25"]
    assert list(estimate_lines(found)) == lines
