from random import Random

import numpy as np
import pytest
from hypothesis import given

import osil_stoch
from tests.any_document import seeds
from tests.any_program import Path, any_tree
from tests.naive import DEFAULTS, naive_optimum
from tests.support import FARMER, FINPLAN, ROOT, fixture, refusal


def decisions_above(solution, node):
    return {} if node.parent is None else decisions_above(solution, node.parent) | solution.values_at(node.parent)


def deciders(tree, core):
    """One node for each copy of the variables, with the probability by which its part is weighted."""
    seen = set()
    for node in tree:
        if node.probability and not (core.decides_first and node.parent in seen):
            seen.add(node.parent)
            yield node, (node.parent.probability if node.parent else 1) if core.decides_first else node.probability


@given(seeds)
def test_the_costs_of_the_nodes_add_up_and_no_subtree_can_do_better(seed):
    document, core, _ = any_tree(Random(seed))
    program = osil_stoch.load(document)
    solution = osil_stoch.solve(program)
    if solution.status != "optimal":
        return
    whole, costs = dict(zip(solution.equivalent.variable_names, solution.values, strict=True)), {}

    def cost(part):
        if len(part.node_ids) == 1:  # Its names are plain.
            return part.constant + part.cost @ np.array(list(solution.values_at(part.node_ids[0]).values()))
        return part.constant + part.cost @ np.array([whole[name] for name in part.variable_names])

    for node, weight in deciders(program.tree(), core):
        earlier = decisions_above(solution, node)
        subtree = program.subtree_problem(node, earlier)
        assert osil_stoch.solve(subtree).objective == pytest.approx(cost(subtree), abs=1e-4)
        try:
            costs[node.id] = weight * cost(program.node_problem(node.id, earlier))
        except osil_stoch.OsilError as error:
            assert "weight" in str(error)
            return
    assert sum(costs.values()) == pytest.approx(solution.objective, abs=1e-5)


@given(seeds)
def test_scenarios_and_the_mean_against_the_naive_formulation(seed):
    document, core, paths = any_tree(Random(seed))
    program = osil_stoch.load(document)

    def answers(solutions):
        return sorted((status, objective or 0) for status, objective in solutions)

    solutions = (osil_stoch.solve(program.scenario_problem(number)) for number in range(len(paths)))
    ours = answers((each.status, each.objective) for each in solutions)
    theirs = answers(naive_optimum(core, [Path(1, path.nodes, path.numbers)]) for path in paths)
    assert ours == [(status, pytest.approx(objective, abs=1e-5)) for status, objective in theirs]
    if all(len(path.nodes) == core.stage_count for path in paths):
        means = {
            key: sum(
                path.probability * path.numbers.get(key, DEFAULTS.get(key[0], 0)) for path in paths if path.probability
            )
            for key in core.keys
        }
        mean = osil_stoch.solve(program.mean_value_problem())
        assert (mean.status, pytest.approx(mean.objective, abs=1e-5)) == naive_optimum(
            core, [Path(1, paths[0].nodes, means)]
        )


def test_the_farmer_as_published():
    farmer = osil_stoch.load(FARMER)
    assert [osil_stoch.solve(farmer.scenario_problem(each)).objective for each in range(3)] == pytest.approx(
        [-167666.67, -118600, -59950]
    )
    mean = osil_stoch.solve(farmer.mean_value_problem())
    assert mean.first_stage == pytest.approx({"wheat": 120, "corn": 80, "beets": 300})
    recourse = [osil_stoch.solve(farmer.subtree_problem(f"0.{each}", mean.first_stage)).objective for each in range(3)]
    assert 120 * 150 + 80 * 230 + 300 * 260 + sum(recourse) / 3 == pytest.approx(-107240)


def test_only_the_decisions_that_a_part_uses_are_needed():
    program = osil_stoch.load(FINPLAN)
    part = program.node_problem("0.1.0", {"Invest1Stocks@0.1": 30, "Invest1Bonds": 20})
    assert part.variable_names == ["Invest1Stocks@0.1", "Invest1Bonds@0.1", "Invest2Stocks@0.1.0", "Invest2Bonds@0.1.0"]
    assert (part.row_names, part.variable_upper[:2].tolist()) == (["Budget2@0.1.0"], [30, 20])
    assert list(osil_stoch.solve(part).first_stage) == ["Invest2Stocks", "Invest2Bonds"]
    assert "Invest1Bonds" in refusal(program.node_problem, "0.1.0", {"Invest1Stocks": 30}).message
    assert refusal(program.node_problem, "0.1.0", {"Invest1Stock": 30}).help == 'did you mean "Invest1Stocks"?'


def test_the_mean_of_a_nonlinear_element_is_that_of_the_element():
    text = (ROOT / "examples/garch.osil").read_bytes().replace(b'prob="0.75">0<', b'prob="0.75">1<')
    variances = 0.25 * 144**0.5 + 0.75 * 84**0.5
    assert osil_stoch.load(text).mean_value_problem().row_lower == pytest.approx([107.5, 100 + 0.75 * variances])


def test_what_has_no_parts():
    assert "couples" in refusal(osil_stoch.load(fixture("soft")).scenario_problem, 0).message
    assert refusal(osil_stoch.load(fixture("programs")).mean_value_problem).code == "S908"
    with pytest.raises(KeyError, match="no scenario 8"):
        osil_stoch.load(FINPLAN).scenario_problem(8)
    with pytest.raises(ValueError, match="another program"):
        osil_stoch.load(FINPLAN).node_problem(osil_stoch.load(FARMER).tree().node("0"))
