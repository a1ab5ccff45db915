"""Paths, and short ways to write and damage documents."""

import io
import json
import re
from functools import cache
from pathlib import Path

import pytest
from lxml import etree

import osil_stoch
from osil_stoch.api.reference import all_rules

RULES = all_rules()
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
        '<nonlinearExpressions numberOfNonlinearExpressions="1">'
        f'<nl idx="-1">{expression}</nl></nonlinearExpressions>{rest}'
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


def implicit(distributions, elements, rest="", soft="", rows='<con lb="0"/>', stages=2, direction="min"):
    """Optimise one free variable of stage 0. Each of `rows` is that variable alone, in the last stage."""
    count, between = rows.count("<con"), "<stage/>" * (stages - 2)
    return osil(
        '<variables numberOfVariables="1"><var name="x" lb="-INF"/></variables>'
        f'<objectives><obj maxOrMin="{direction}" numberOfObjCoef="1"><coef idx="0">1</coef></obj></objectives>'
        f'<constraints numberOfConstraints="{count}">{rows}</constraints>'
        f'<linearConstraintCoefficients numberOfValues="{count}"><start><el>0</el><el>{count}</el></start>'
        f'<rowIdx><el mult="{count}" incr="1">0</el></rowIdx><value><el mult="{count}">1</el></value>'
        f'</linearConstraintCoefficients><stages numberOfStages="{stages}">'
        f'<stage><variables numberOfVariables="1"/></stage>{between}'
        f'<stage><constraints numberOfConstraints="{count}"/></stage></stages>'
        '<stochasticInformation decisionEventSequence="decisionAfterEvent"><eventTree><implicitTree>'
        f'<randomVariables numberOfDistributions="{len(distributions)}">{"".join(distributions)}</randomVariables>'
        f'<stochasticElements numberOfElements="{len(elements)}">{"".join(elements)}</stochasticElements>{rest}'
        f"</implicitTree></eventTree><softConstraints>{soft}</softConstraints></stochasticInformation>"
    )


def univariate(law, stage=1):
    return f'<distr stage="{stage}"><univariate>{law}</univariate></distr>'


def of_law(law, width=None, **options):
    """A program in which the lower bound of row k is component k of `law`."""
    vector = f'<distr stage="1"><multivariate numberOfRandomVariables="{width}">{law}</multivariate></distr>'
    elements = [f'<con idx="{row}" type="lb"/>' for row in range(width or 1)]
    return implicit([vector if width else univariate(law)], elements, rows="<con/>" * (width or 1), **options)
