from random import Random

import numpy as np
import pytest
from hypothesis import given

import osil_schema as schema
import osil_stoch
from tests.any_document import seeds
from tests.any_program import Path, RandomCore, any_probabilities, any_tree, sparse
from tests.naive import naive_optimum
from tests.support import CASES, FINPLAN, ROOT, fixture, refusal, written


def answer(problem, **options):
    solution = osil_stoch.solve(problem, **options)
    return solution.status, pytest.approx(solution.objective, abs=1e-5)


@pytest.mark.parametrize("form", ["nodal", "implicit"])
def test_financial_planning_has_one_equivalent_in_all_forms(form):
    ours, theirs = (
        osil_stoch.load(each).deterministic_equivalent() for each in (FINPLAN, CASES / f"trees/finplan-{form}.osil")
    )
    assert (ours.variable_names, ours.row_names) == (theirs.variable_names, theirs.row_names)
    assert ours.matrix.toarray() == pytest.approx(theirs.matrix.toarray(), abs=1e-15)
    for name in ("cost", "variable_lower", "variable_upper", "row_lower", "row_upper"):
        assert np.array_equal(getattr(ours, name), getattr(theirs, name))


@given(seeds)
def test_conversions_keep_the_optimum(seed):
    random = Random(seed)
    document, core, paths = any_tree(random)
    program, expected = osil_stoch.load(document), answer(document)
    is_ragged = any(len(path.nodes) < core.stage_count for path in paths)
    cannot = {"scenario": is_ragged, "nodal": len({path.nodes[0] for path in paths}) > 1}
    for form in random.sample(list(cannot), 2):
        if cannot[form]:
            assert refusal(program.to_document, form).code == "S909"
        else:
            program = osil_stoch.load(written(program.to_document(form)))
            assert (program.info().form, program.info().scenarios, answer(program)) == (form, len(paths), expected)


@given(seeds)
def test_a_written_sample_is_the_sample(seed):
    random = Random(seed)
    program, options = osil_stoch.load(any_tree(random)[0]), {"samples": random.randint(1, 3), "seed": seed}
    form = "nodal" if program.info().form == "nodal" else "scenario"
    document = program.to_document(form, **options)
    assert answer(document) == answer(program, **options)
    assert (f"seed {seed}".encode() in written(document)) == (program.tree(**options).sampling is not None)


def test_only_what_differs_is_written():
    original = osil_stoch.read(FINPLAN)
    nodal = osil_stoch.load(original).to_document("nodal")
    assert written(nodal).count(b"<el rowIdx") == 14
    scenarios = osil_stoch.load(nodal).to_document("scenario")
    assert scenarios == original


def test_what_a_form_cannot_hold_is_refused_by_name():
    assert "rowModifiers" in refusal(osil_stoch.load(fixture("soft")).to_document, "nodal").message
    assert refusal(osil_stoch.load(fixture("implicit")).to_document, "nodal").code == "S906"


def test_a_sample_of_nodes_with_their_own_programs():
    program = osil_stoch.load(fixture("programs"))
    assert answer(program.to_document("nodal", samples=1)) == answer(program, samples=1) != answer(program)


def own_program(core, stage, numbers, order):
    """The part of `numbers` that belongs to `stage`, as a node's program. `order` has the variables along a path."""
    variables = [each for each in order if core.variable_stage[each] == stage]
    rows = [row for row, each in enumerate(core.row_stage) if each == stage]
    costs = [{"idx": order.index(each), "value": numbers.get(("coef", 0, each), 0)} for each in variables]
    matrix = [{order.index(key[2]): value for key, value in numbers.items() if key[:2] == ("el", row)} for row in rows]

    def given(index, prefix, *names):
        return {name: numbers[prefix + name, index] for name in names if (prefix + name, index) in numbers}

    listed = [{"type": core.types[each], **given(each, "", "lb", "ub")} for each in variables]
    data = {
        "variables": {"number_of_variables": len(listed), "var": listed},
        "objectives": {
            "obj": [{"max_or_min": core.directions[0], "number_of_obj_coef": len(costs), "coef": costs, "constant": 1}]
        },
        "constraints": {
            "number_of_constraints": len(rows),
            "con": [given(row, "row_", "lb", "ub", "constant") for row in rows],
        },
        "linear_constraint_coefficients": sparse(matrix),
    }
    return {"instance_data": data}


@given(seeds)
def test_nodes_with_their_own_programs_against_the_naive_formulation(seed):
    random, paths = Random(seed), []
    core = RandomCore(random)
    core.directions = core.directions[:1]
    order = sorted(range(len(core.types)), key=core.variable_stage.__getitem__)

    def grow(stage, before, probability, sibling):
        numbers = {
            key: value for key, value in (core.numbers | core.any_changes(stage)).items() if core.stage_of(key) == stage
        }
        fields = {"osil": own_program(core, stage, numbers, order)}
        if sibling is not None and stage in core.variable_stage and random.random() < 0.5:
            variable = core.variable_stage.index(stage)
            numbers = sibling | {("ub", variable): 1.5, ("coef", 0, variable): -2}
            bound = {"number_of_variables": 1, "var": [{"idx": order.index(variable), "type": "ub", "value": 1.5}]}
            cost = {
                "number_of_objectives": 1,
                "obj": [{"idx": -1, "type": "coef", "var_idx": order.index(variable), "value": -2}],
            }
            fields = {"base": "lastSibling", "changes": {"variables": bound, "objectives": cost}}
        here = Path(before.probability * probability, [*before.nodes, object()], before.numbers | numbers)
        here.numbers |= {("constant", 0): stage + 1, ("weight", 0): 1}
        count, children, last = random.randint(0, 3) * (stage + 1 < core.stage_count), [], None
        for each in any_probabilities(random, count) if count else ():
            child, last = grow(stage + 1, here, each, last)
            children.append(child)
        paths.extend([here] * (not count))
        return schema.TreeNode(prob=probability, s_node=children, **fields), numbers

    tree = {"nodal_tree": {"s_node": grow(0, Path(1, [], {}), 1, None)[0]}}
    information = core.document(**tree).instance_data.stochastic_information
    assert answer(schema.Osil(instance_data={"stochastic_information": information})) == naive_optimum(core, paths)


def test_a_nodal_tree_of_365_stages():
    days = 365
    node = '<sNode prob="1"><osil><instanceData><variables numberOfVariables="1"><var lb="1"/></variables><objectives>'
    node += '<obj numberOfObjCoef="1"><coef idx="{}">2</coef></obj></objectives></instanceData></osil>'
    start, _, rest = fixture("programs").decode().partition("<nodalTree>")
    nested = "".join(map(node.format, range(days))) + "</sNode>" * days
    text = f"{start}<nodalTree>{nested}{rest[rest.index('</nodalTree>') :]}"
    program = osil_stoch.load(written(osil_stoch.read(text.encode())))
    assert (program.info().stages, len(list(program.tree())), osil_stoch.solve(program).objective) == (
        days,
        days,
        2 * days,
    )


def test_garch_follows_its_recursion():
    tree = osil_stoch.load(ROOT / "examples/garch.osil").tree()
    assert [each.changes[0].value for each in tree.node("0.2").children()] == pytest.approx([76, 100, 124])
    assert [each.changes[0].value for each in tree.node("0.1").children()] == pytest.approx([84, 100, 116])


def test_arma_follows_its_recursion():
    tree = osil_stoch.load(ROOT / "examples/arma.osil").tree(samples=3)
    first = {node.id: node.changes[0].value for node in tree if node.stage == 1}
    noise = [
        node.changes[0].value - 40 - 0.6 * first[node.parent.id] - 0.3 * (first[node.parent.id] - 100)
        for node in tree
        if node.stage == 2
    ]
    assert noise == pytest.approx(noise[:3] * 3)
