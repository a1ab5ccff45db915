"""Pyomo's own interface to HiGHS, and mpi-sppy's own extensive form, judge the models."""

from random import Random

import pyomo.environ as pyomo
import pytest
from hypothesis import given, settings

import osil_stoch
from osil_stoch.model.expressions.evaluation import OPERATORS
from tests.any_document import seeds
from tests.any_program import any_tree
from tests.naive import naive_optimum
from tests.support import FARMER, ROOT, fixture, objective_of, refusal

X = '<variable idx="0"/>'
few = settings(max_examples=settings().max_examples // 2)


def optimum(model):
    results = pyomo.SolverFactory("highs").solve(model, load_solutions=False, options={"mip_rel_gap": 0})
    if not pyomo.check_optimal_termination(results):
        return None
    model.solutions.load_from(results)
    return pyomo.value(next(model.component_data_objects(pyomo.Objective, active=True)))


def extensive_form(models):
    from mpisppy.opt.ef import ExtensiveForm

    names, nodes = models.scenario_names, models.node_names
    return ExtensiveForm({"solver": "highs"}, names, models.scenario_creator, all_nodenames=nodes).ef


@few
@given(seeds)
def test_both_exports_have_the_optimum_of_any_tree(seed):
    document, core, paths = any_tree(Random(seed))
    program, (status, expected) = osil_stoch.load(document), naive_optimum(core, paths)
    for model in (program.deterministic_equivalent().to_pyomo(), extensive_form(osil_stoch.ScenarioModels(program))):
        model.anchor = pyomo.Var(bounds=(0, 0))  # Pyomo gives HiGHS no model in which no variable is used.
        model.anchored = pyomo.Constraint(expr=model.anchor >= 0)
        assert optimum(model) == (pytest.approx(expected, abs=1e-5) if status == "optimal" else None)


def test_one_scenario_of_the_farmer():
    """Birge and Louveaux give 167,667 for the good harvest."""
    models = osil_stoch.ScenarioModels(FARMER)
    assert (models.scenario_names, models.node_names) == ([f"scenario_0_{each}" for each in range(3)], ["ROOT"])
    assert min(optimum(models.scenario_creator(name)) for name in models.scenario_names) == pytest.approx(-167666.667)
    with pytest.raises(KeyError, match="scenario_0_0"):
        models.scenario_creator("scen0")


def test_nodes_with_their_own_programs():
    path = ROOT / "examples" / "dimensions.osil"
    assert optimum(extensive_form(osil_stoch.ScenarioModels(path))) == pytest.approx(55)


UNARY = "negate abs square sqrt squareRoot exp ln log10 floor ceiling arcsin arccos arctan arcsinh arctanh"
UNARY += " sin cos tan cot sec csc sinh cosh tanh coth sech csch"


@pytest.mark.parametrize(
    "name",
    [*UNARY.split(), *["plus", "minus", "times", "divide", "power", "signpower", "log", "min", "max", "product"]],
)
def test_an_operator_has_its_value(name):
    operands = [0.3] if name in UNARY.split() else [0.3, 1.7]
    text = objective_of(f"<{name}>{X}" + '<number value="1.7"/>' * (len(operands) - 1) + f"</{name}>")
    model = osil_stoch.load(text).deterministic_equivalent().to_pyomo()
    model.x["x0"].value = 0.3
    assert pyomo.value(model.objective) == pytest.approx(OPERATORS[name](*operands))


@pytest.mark.parametrize(("target", "expected"), [(0.5, 0), (1.5, 2), (3, 3)])
def test_a_semi_continuous_variable_is_zero_or_within_its_bounds(target, expected):
    distance = f'<abs><minus>{X}<number value="{target}"/></minus></abs>'
    equivalent = osil_stoch.load(objective_of(distance, '<var type="D" lb="2" ub="5"/>')).deterministic_equivalent()
    model = equivalent.to_pyomo()
    model.objective.deactivate()
    model.distance = pyomo.Var()
    model.sides = pyomo.Constraint([-1, 1], rule=lambda _, sign: model.distance >= sign * (model.x["x0"] - target))
    model.nearest = pyomo.Objective(expr=model.distance)
    assert optimum(model) == pytest.approx(abs(target - expected))


@pytest.mark.parametrize(
    ("text", "named"),
    [(objective_of(f"<erf>{X}</erf>"), "erf"), (objective_of(X, '<var type="D" lb="2"/>'), "x0")],
    ids=["operator", "bound"],
)
def test_what_pyomo_cannot_hold_is_refused(text, named):
    finding = refusal(osil_stoch.load(text).deterministic_equivalent().to_pyomo)
    assert (finding.code, finding.value) == ("S904", named)


def test_a_constraint_that_couples_scenarios_is_refused_by_name():
    finding = refusal(osil_stoch.ScenarioModels, fixture("soft"), samples=3)
    assert (finding.code, finding.message.split()[1]) == ("S908", f"<{finding.path.split('/')[-1].split('[')[0]}>")


def test_an_unused_variable_with_no_value_makes_the_model_infeasible():
    text = objective_of(X, '<var/><var type="I" lb="0.2" ub="0.8"/>')
    assert optimum(osil_stoch.load(text).deterministic_equivalent().to_pyomo()) is None
