"""Paths, and short ways to write and damage documents."""

import io
import json
import re
from functools import cache
from pathlib import Path

import pytest
from lxml import etree

import osil_stoch

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
FIXTURES = ROOT / "tests" / "fixtures"
FINPLAN = ROOT / "examples" / "finplan.osil"
FARMER = ROOT / "examples" / "farmer.osil"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared cases are not beside the checkout")


def shared_cases(*folders, broken=False):
    """(path, expected) for each case of the folders that is sound, or else for each that is broken."""
    if not SHARED.is_dir():
        return [pytest.param(None, None, marks=needs_shared)]
    return [
        pytest.param(SHARED / folder / name, expected, id=f"{folder}/{name}")
        for folder in folders
        for name, expected in json.loads((SHARED / folder / "expected.json").read_text()).items()
        if broken == bool(expected.keys() & {"error_lines", "error_mentions", "refused"})
    ]


def fixture(name="scenarios", *edits):
    """A fixture on one line, with each (old, new) of `edits` applied once."""
    text = re.sub(r">\s+<", "><", (FIXTURES / f"{name}.osil").read_text())
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new, 1)
    return text.encode()


def osil(data):
    return f'<osil xmlns="os.optimizationservices.org"><instanceData>{data}</instanceData></osil>'.encode()


def objective_of(expression, variables='<var lb="0.2" ub="0.8"/>', direction="min", rest=""):
    """A program that optimises one expression."""
    return osil(
        f'<variables numberOfVariables="{variables.count("<var")}">{variables}</variables>'
        f'<objectives><obj numberOfObjCoef="0" maxOrMin="{direction}"/></objectives>'
        f'<nonlinearExpressions numberOfNonlinearExpressions="1"><nl idx="-1">{expression}</nl></nonlinearExpressions>{rest}'
    )


def written(content, format="osil"):
    file = io.BytesIO()
    osil_stoch.write(content, file, format=format)
    return file.getvalue()


def codes(source):
    return [finding.code for finding in osil_stoch.check(source)]


def refusal(function, *arguments, **options):
    """The first error with which a call is refused."""
    with pytest.raises(osil_stoch.OsilError) as caught:
        function(*arguments, **options)
    return next(each for each in caught.value.findings if each.severity == "error")


@cache
def libxml2_schema():
    return etree.XMLSchema(etree.fromstring(osil_stoch.schema().encode()))


def scip_optimum(path):
    """The optimum of a file as SCIP's own reader understands it."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParam("limits/gap", 1e-7)
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit")
    return model.getObjVal()
