"""Classes that stock generators make from our two schemas carry a program there and back unchanged."""

import importlib
import json
import os
import shutil
import subprocess
import sysconfig
from random import Random

import jsonschema
import pytest
from xsdata.formats.dataclass.context import XmlContext
from xsdata.formats.dataclass.parsers import XmlParser
from xsdata.formats.dataclass.serializers import XmlSerializer

import osil_stoch
from tests.any_document import any_element
from tests.support import ROOT, cases_in, objective_of, written

EXAMPLES = sorted(ROOT.glob("examples/**/*.osil"))
CASES = [case.values[0] for case in cases_in("cases/scenarios", "cases/trees", "cases/soft")]
VALIDATOR = jsonschema.Draft202012Validator(json.loads(osil_stoch.schema("json")))
NUMBER = {"kind": "number", "value": 1}
# Each shape of operator, 40 deep. Trying each alternative at each level would never end.
DEEP = objective_of(
    "<times><sum><abs><max>" * 10 + '<variable idx="0"/>' + '</max></abs></sum><number value="2"/></times>' * 10
)


def generated_module(folder, name, command):
    """Run a generator's command in `folder`, and import the module that it wrote."""
    with pytest.MonkeyPatch.context() as patch:
        # xsdata calls ruff, which is installed beside it.
        patch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
        done = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        patch.syspath_prepend(folder)
        return importlib.import_module(name)


def changed_by(round_trip):
    """Return the names of the programs that are another document after `round_trip`."""
    documents = {str(path.relative_to(ROOT)): osil_stoch.read(path) for path in EXAMPLES + CASES}
    documents["deep"] = osil_stoch.read(DEEP)
    documents.update({f"seed {seed}": any_element(Random(seed)) for seed in range(3)})
    return [name for name, document in documents.items() if osil_stoch.read(round_trip(document).encode()) != document]


def test_datamodel_code_generator(tmp_path):
    (tmp_path / "osil.schema.json").write_text(osil_stoch.schema("json"), encoding="utf-8")
    command = (
        "datamodel-codegen --input osil.schema.json --input-file-type jsonschema --output osil_models.py"
        " --output-model-type pydantic_v2.BaseModel --use-title-as-name --formatters builtin"
    )
    models = generated_module(tmp_path, "osil_models", command)

    def round_trip(document):
        file = models.StochasticOSiLAsJSON.model_validate_json(written(document, "json"))
        return file.model_dump_json(by_alias=True, exclude_unset=True)

    def round_trip_of_dictionaries(document):
        file = models.StochasticOSiLAsJSON.model_validate(json.loads(written(document, "json")))
        return json.dumps(file.model_dump(mode="json", by_alias=True, exclude_unset=True))

    assert changed_by(round_trip) == []
    assert changed_by(round_trip_of_dictionaries) == []
    assert models.Plus.model_fields["operands"].annotation == list[models.Expression]


def test_plain_xsdata(tmp_path):
    (tmp_path / "osil.xsd").write_text(osil_stoch.schema(), encoding="utf-8")
    command = "xsdata generate osil.xsd --compound-fields --package osil_classes"
    classes = generated_module(tmp_path, "osil_classes", command)
    context = XmlContext(models_package="osil_classes")

    def round_trip(document):
        parsed = XmlParser(context=context).from_bytes(written(document), classes.Osil)
        return XmlSerializer(context=context).render(parsed, ns_map={None: "os.optimizationservices.org"})

    assert changed_by(round_trip) == []


@pytest.mark.skipif(shutil.which("xjc") is None, reason="Java's xjc is not installed")
def test_xjc_takes_the_schema(tmp_path):
    (tmp_path / "osil.xsd").write_text(osil_stoch.schema(), encoding="utf-8")
    done = subprocess.run(["xjc", "-p", "osil", "osil.xsd"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "getPopulation()" in (tmp_path / "osil/Hypergeometric.java").read_text(encoding="utf-8")


def test_a_deep_expression_is_judged_in_good_time():
    text = written(osil_stoch.read(DEEP), "json").decode()
    assert VALIDATOR.is_valid(json.loads(text))
    assert not VALIDATOR.is_valid(json.loads(text.replace('"kind": "variable"', '"kind": "varible"')))


@pytest.mark.parametrize(
    ("expression", "is_valid"),
    [
        (NUMBER, True),
        ({"kind": "sum"}, True),
        ({"kind": "abs", "operand": NUMBER}, True),
        ({"kind": "plus", "operands": [NUMBER, NUMBER]}, True),
        ({}, False),
        ({"value": 1}, False),
        ({"operand": NUMBER}, False),
        ({"kind": "abs"}, False),
        ({"kind": "abs", "operand": 1}, False),
        ({"kind": "abs", "operand": {"kind": "abs"}}, False),
        ({"kind": "abs", "operands": [NUMBER]}, False),
        ({"kind": "plus", "operands": [NUMBER]}, False),
        ({"kind": "plus", "operands": [NUMBER, {}]}, False),
        ({"kind": "plus", "operands": [NUMBER, NUMBER], "operand": NUMBER}, False),
    ],
)
def test_the_kind_chooses_what_an_expression_must_have(expression, is_valid):
    file = json.loads(written(osil_stoch.read(objective_of("<PI/>")), "json"))
    file["osil"]["instance_data"]["nonlinear_expressions"]["nl"][0]["expression"] = expression
    assert VALIDATOR.is_valid(file) == is_valid
