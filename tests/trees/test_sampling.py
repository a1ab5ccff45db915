import pytest

import osil_stoch
from tests.support import FINPLAN, ROOT, implicit, of_law, refusal, univariate

ARMA = ROOT / "examples/arma.osil"


def values(tree):
    return {node.id: [each.value for each in node.changes] for node in tree}


def test_10_to_the_70_scenarios_are_counted_and_visited():
    text = implicit([univariate('<discreteUniform N="10"/>')] * 70, ['<con idx="0" type="lb" distrIdx="69"/>'])
    program = osil_stoch.load(text)
    assert (program.info().scenarios, program.info().nodes) == (10**70, 10**70 + 1)
    assert next(program.tree().node("0").children()).probability == pytest.approx(1e-70)
    assert program.tree().scenario(10**70 - 3).changes[0].value == 8
    assert osil_stoch.solve(program.scenario_problem(10**69 + 4)).objective == 5
    assert osil_stoch.solve(program.node_problem("0")).status == "unbounded"
    assert osil_stoch.solve(program.mean_value_problem()).objective == 5.5
    finding = refusal(osil_stoch.solve, program)
    assert (finding.code, "e70" in finding.message, "--samples 1000" in finding.help) == ("S900", True, True)
    assert osil_stoch.solve(program, samples=1000).objective == 10


def test_the_suggested_samples_suit_a_tree_of_many_stages():
    distributions = [univariate('<bernoulli p="0.5"/>', stage) for stage in range(1, 61)]
    program = osil_stoch.load(implicit(distributions, ['<con idx="0" type="lb" distrIdx="0"/>'], stages=61))
    samples = refusal(osil_stoch.solve, program).help.split()[4]
    assert program.tree(samples=list(map(int, samples.split(",")))).scenario_count == 1024


def test_a_continuous_tree_is_never_sampled_unasked():
    program = osil_stoch.load(ARMA)
    assert (program.info().scenarios, program.tree().node_count) == (None, None)
    for attempt in (
        program.deterministic_equivalent,
        lambda: list(program.tree()),
        lambda: program.scenario_problem(0),
    ):
        finding = refusal(attempt)
        assert (finding.code, finding.path.endswith("]"), "--samples 31" in finding.help) == ("S906", True, True)


@pytest.mark.parametrize("sampler", ["latin-hypercube", "monte-carlo", "sobol"])
def test_the_same_seed_gives_the_same_tree_in_any_order(sampler):
    def tree(seed):
        return osil_stoch.load(ARMA).tree(samples=[3, 5], seed=seed, sampler=sampler)

    forwards, other = values(tree(7)), tree(7)
    assert values(other.node(id) for id in reversed(forwards)) == forwards != values(tree(8))
    assert (other.scenario_count, other.sampling) == (
        15,
        osil_stoch.Sampling(samples=(1, 3, 5), seed=7, sampler=sampler),
    )


@pytest.mark.parametrize(
    ("sampler", "is_stratified"), [("latin-hypercube", True), ("sobol", True), ("monte-carlo", False)]
)
def test_strata(sampler, is_stratified):
    draws = (
        osil_stoch.load(of_law('<uniform a="0" b="64"/>'))
        .deterministic_equivalent(samples=64, sampler=sampler)
        .row_lower
    )
    assert (sorted(map(int, draws)) == list(range(64))) == is_stratified


def test_a_small_stage_is_enumerated_and_an_exact_tree_says_so():
    mixed = [univariate('<bernoulli p="0.1"/>', 1), univariate("<stdNormal/>", 2)]
    tree = osil_stoch.load(implicit(mixed, ['<con idx="0" type="lb" distrIdx="1"/>'], stages=3)).tree(samples=4)
    assert [each.probability for each in tree.node("0").children()] == [0.9, 0.1]
    assert tree.sampling.seed == 0
    assert osil_stoch.solve(FINPLAN, samples=2).sampling is None


def test_an_explicit_tree_is_sampled_by_its_probabilities():
    law = '<empiricalDiscrete><el prob="0.8">1</el>' + '<el prob="0.01">2</el>' * 20 + "</empiricalDiscrete>"
    explicit = osil_stoch.load(osil_stoch.load(of_law(law)).to_document("scenario"))
    leaves = list(explicit.tree(samples=10, seed=5).node("0").children())
    assert [(each.changes[0].value, each.probability) for each in leaves] == [(1, 0.8), (2, 0.1), (2, 0.1)]


@pytest.mark.parametrize(
    "options", [{"samples": 0}, {"samples": [2, 2, 2, 2]}, {"samples": 2, "seed": -1}, {"samples": 2, "sampler": "x"}]
)
def test_wrong_requests(options):
    with pytest.raises(ValueError, match="sampl"):
        osil_stoch.load(ARMA).tree(**options)
