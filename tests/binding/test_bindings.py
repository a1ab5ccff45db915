import copy
import gc
import math
import pickle
import subprocess
import sys
from random import Random

import pytest
from hypothesis import given
from pydantic import ValidationError

import osil_schema as schema
import osil_stoch
from tests.any_document import seeds
from tests.support import FINPLAN, ROOT, written


@pytest.mark.parametrize(
    ("model", "valid", "name", "wrong"),
    [
        (schema.RootScenario, {"prob": 1}, "prob", 7),
        (schema.Variables, {"number_of_variables": 0}, "number_of_variables", -1),
        (schema.Variable, {}, "type", "Integer"),
        (schema.Variable, {}, "lb", math.nan),
        (schema.Variable, {}, "name", "bell\a"),
        (schema.Variable, {}, "upper", 1),
        (schema.Normal, {}, "sigma", 0),
        (schema.Multinomial, {"n": 1, "el": [1]}, "el", [0.5, 1.5]),
        (schema.Plus, {"operands": [schema.E(), schema.Pi()]}, "operands", [schema.E()]),
        (schema.Sin, {"operand": schema.E()}, "operand", schema.Expression()),
        (schema.Variables, {"number_of_variables": 0}, "var", [schema.Constraint()]),
        (
            schema.NumberChanges,
            {"number_of_nonlinear_expressions": 1, "number": [{"id": "a", "value": 1}]},
            "number",
            [],
        ),
    ],
)
def test_facets_hold_on_construction_assignment_and_copying(model, valid, name, wrong):
    with pytest.raises(ValidationError):
        model(**valid | {name: wrong})
    element = model(**valid)
    with pytest.raises(ValidationError):
        setattr(element, name, wrong)
    with pytest.raises(ValidationError):
        element.model_copy(update={name: wrong})
    assert element == model(**valid)


def test_a_change_to_a_row_is_kept_and_written():
    document = osil_stoch.read(FINPLAN)
    document.instance_data.variables.var[3].ub = 5
    gc.collect()
    assert document.instance_data.variables.var[3].ub == 5
    assert b'<var name="Invest1Bonds" ub="5"/>' in written(document)
    del document.instance_data.variables.var[3].ub
    assert written(document) == written(osil_stoch.read(FINPLAN))


def test_an_appended_element_stays_tied_to_each_list_that_holds_it():
    variable, one, other = (
        schema.Variable(),
        schema.Variables(number_of_variables=1),
        schema.Variables(number_of_variables=1),
    )
    one.var.append(variable)
    other.var += [variable]
    variable.name = "late"
    assert one.var[0] is variable
    del variable
    assert one.var.column("name") == other.var.column("name") == ["late"]


def test_iterating_leaves_no_objects_behind():
    variables = schema.Variables(number_of_variables=500, var=[{"name": str(each)} for each in range(500)])
    for variable in variables.var:
        variable.ub = 1
    assert len(variables.var._live) == 1
    assert variables.var.column("ub") == [1] * 500


@given(seeds)
def test_columns_behave_as_a_list(seed):
    random, ours, model, held = Random(seed), schema.Columns(schema.IndexEntry), [], []

    def new():
        value = random.randint(0, 99)
        return schema.IndexEntry(value=value), schema.IndexEntry(value=value)

    for _ in range(40):
        index, (one, twin) = random.randint(-4, 4), new()
        part = slice(random.choice([None, index]), random.randint(-4, 6), random.choice([None, None, 2, -1]))
        step = random.choice(
            [
                lambda items, item: items.append(item),
                lambda items, item: items.extend([item, item]),
                lambda items, item, index=index: items.insert(index, item),
                lambda items, item, index=index: items.__setitem__(index, item),
                lambda items, item, part=part: items.__setitem__(part, [item]),
                lambda items, item, index=index: items.pop(index),
                lambda items, item, part=part: items.__delitem__(part),
                lambda items, item, index=index: items[index],
                lambda items, item: items.reverse(),
                lambda items, item: items.sort(key=lambda entry: entry.value),
            ]
        )
        try:
            expected = step(model, twin)
        except (IndexError, ValueError) as error:
            with pytest.raises(type(error)):
                step(ours, one)
            continue
        result = step(ours, one)
        held += [(one, twin)] + ([(result, expected)] if expected is not None else [])
        mult = random.randint(1, 9)
        for each in random.choice(held):
            each.mult = mult
        assert list(ours.column("value")) == [each.value for each in model]
        assert ours.column("mult") == [each.mult for each in model]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda document: pickle.loads(pickle.dumps(document))])
def test_deep_copies_are_equal_and_apart(clone):
    document = osil_stoch.read(FINPLAN)
    first = document.instance_data.variables.var[0]
    copied = clone(document)
    assert copied == document
    first.ub = 1
    copied.instance_data.variables.var[1].ub = 2
    assert copied.instance_data.variables.var.column("ub")[:2] == [math.inf, 2]
    assert document.instance_data.variables.var.column("ub")[:2] == [1, math.inf]


def test_repr_hides_defaults_and_cuts_long_lists():
    shown = repr(osil_stoch.read(FINPLAN).instance_data.variables)
    assert "Variable(name='Invest0Bonds')" in shown
    assert "... 4 more" in shown


def test_documentation_becomes_docstrings():
    assert "The upper bound." in schema.Variable.__doc__


def test_a_type_checker_accepts_plain_lists_and_catches_mistakes(tmp_path):
    program = tmp_path / "user.py"
    program.write_text(
        "import osil_schema as s\n"
        "variables = s.Variables(number_of_variables=1, var=[s.Variable(name='x')])\n"
        "variables.var.append(s.Variable())\n"
        "variables.var[0].ub = 5\n"
        "variables.var[0].upper = 5\n"
        "s.Variables()\n"
    )
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path / "cache", program]
    lines = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout.splitlines()
    assert [line.partition("user.py:")[2][0] for line in lines if ": error:" in line] == ["5", "6"]
