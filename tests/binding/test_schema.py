import shutil
import subprocess
import sys

import pytest
import xmlschema
from lxml import etree

import osil_stoch
from tests.support import ROOT, cases_in, libxml2_schema, objective_of, osil

XS = "{http://www.w3.org/2001/XMLSchema}"


@pytest.fixture(scope="module")
def judges():
    by_files = xmlschema.XMLSchema10(ROOT / "xsd" / "osil.xsd"), etree.XMLSchema(file=str(ROOT / "xsd" / "osil.xsd"))
    printed = xmlschema.XMLSchema10(osil_stoch.schema())
    return lambda text: {
        by_files[0].is_valid(text.decode()),
        printed.is_valid(text.decode()),
        by_files[1].validate(etree.fromstring(text)),
        libxml2_schema().validate(etree.fromstring(text)),
    }


@pytest.mark.parametrize(("path", "expected"), cases_in("cases/scenarios", "cases/trees", "cases/soft", "real/osil"))
def test_sound_files_are_valid(judges, path, expected):
    assert judges(etree.tostring(etree.parse(path))) == {True}


@pytest.mark.parametrize(
    "text",
    [
        osil('<variables numberOfVariables="-1"/>'),
        osil('<variables numberOfVariables="1"><var lb="NaN"/></variables>'),
        osil('<variables numberOfVariables="1"><var lb="1e"/></variables>'),
        osil('<variables numberOfVariables="1"><var type="X"/></variables>'),
        osil('<variables numberOfVariables="1"><var mult="0"/></variables>'),
        osil(
            '<stochasticInformation decisionEventSequence="decisionAfterEvent"><eventTree>'
            '<nodalTree><sNode prob="7"/></nodalTree></eventTree></stochasticInformation>'
        ),
        objective_of("<plus><E/></plus>"),
        objective_of("<sin><E/><E/></sin>"),
        objective_of("<if><E/><E/></if>"),
    ],
)
def test_facets_are_in_the_schema(judges, text):
    assert judges(text) == {False}


def test_every_type_is_documented():
    root = etree.fromstring(osil_stoch.schema().encode())
    types = list(root.iter(XS + "complexType", XS + "simpleType"))
    assert len(types) > 200
    assert [each.get("name") for each in types if not each.findtext(f"{XS}annotation/{XS}documentation")] == []
    assert root.find(XS + "include") is None


def test_codegen_notices_drift(tmp_path):
    for name in ("xsd", "generated"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("codegen.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    stages = tmp_path / "xsd" / "stages.xsd"
    stages.write_text(stages.read_text().replace("It may be empty.", "It may hold nothing."))
    done = subprocess.run([sys.executable, tmp_path / "codegen.py", "--check"], capture_output=True, text=True)
    assert done.returncode == 1
    assert [line.split()[0] for line in done.stderr.splitlines()] == [
        "generated/osil_schema/_stages.py",
        "generated/osil_schema/osil.xsd",
    ]
