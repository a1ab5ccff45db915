from collections import defaultdict
from random import Random

import pytest
from hypothesis import given

import osil_stoch
from tests.any_document import seeds
from tests.any_program import any_tree
from tests.support import FINPLAN, ROOT, fixture, refusal


def test_financial_planning():
    tree = osil_stoch.load(FINPLAN).tree()
    assert (tree.stage_count, tree.scenario_count, tree.node_count) == (4, 8, 15)
    assert [node.id for node in tree][:5] == ["0", "0.0", "0.0.0", "0.0.0.0", "0.0.0.1"]
    node = tree.node("0.1.0.1")
    assert (node.stage, node.probability, node.conditional_probability, node.child_count) == (3, 0.125, 0.5, 0)
    assert node.parent == tree.node("0.1.0")
    assert [(each.kind, each.row, each.variables, each.value) for each in node.changes] == [
        ("coefficient", 3, (4,), 1.06),
        ("coefficient", 3, (5,), 1.12),
    ]


@pytest.mark.parametrize("id", ["1", "0.2", "0.0.0.0.0", "", "0.x", "0.-1"])
def test_a_missing_node_is_a_key_error(id):
    with pytest.raises(KeyError, match="there is no node"):
        osil_stoch.load(FINPLAN).tree().node(id)


def test_a_node_has_its_inherited_and_its_late_changes():
    assert sorted(map(str, osil_stoch.load(fixture()).tree().node("0.2").changes)) == [
        'the coefficient of variable 1 "rush" in row 1 "demand" = 0.9',
        'the cost of variable 1 "rush" in objective -1 = 4',
        'the lower bound of row 1 "demand" = 60',
        'the lower bound of variable 1 "rush" = 6',
        'the number "price" = 0.02',
        'the upper bound of variable 1 "rush" = 50',
    ]


@given(seeds)
def test_nodes_are_the_bundles_of_scenarios(seed):
    document, _, paths = any_tree(Random(seed))
    bundles = defaultdict(float)
    for path in paths:
        for stage in range(len(path.nodes)):
            bundles[tuple(path.nodes[: stage + 1])] += path.probability
    tree = osil_stoch.load(document).tree()
    found = sorted((node.stage, round(node.probability, 9)) for node in tree)
    assert found == sorted((len(key) - 1, round(probability, 9)) for key, probability in bundles.items())
    assert (tree.node_count, tree.scenario_count) == (len(bundles), len(paths))


def test_a_wrong_node_is_told_what_an_id_is():
    solution = osil_stoch.solve(ROOT / "examples/farmer.osil")
    with pytest.raises(TypeError, match='its id as text, such as "0" for the root'):
        solution.values_at(0)
    with pytest.raises(KeyError, match=r'that branch of the root is "0\.1"'):
        solution.values_at("1")
    with pytest.raises(KeyError, match=r'as in "0\.0", "0\.1", "0\.2"'):
        solution.values_at("0.7")


def test_the_advice_to_sample_names_a_function_that_takes_samples():
    program = osil_stoch.load(ROOT / "examples/arma.osil")
    assert "(samples= in Python)" in refusal(program.deterministic_equivalent).help
    for call in (
        lambda: program.scenario_problem(0),
        lambda: program.subtree_problem("0"),
        lambda: list(program.tree()),
    ):
        assert "program.tree(samples=...)" in refusal(call).help
