"""The published files of the 2017 dialect: their defects, and their optima once mended."""

import pytest

import osil_stoch
from tests.support import SHARED, needs_shared

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::osil_stoch.OsilWarning")]
SECOND_ELEMENT = 'colIdx="0"', 'colIdx="1"'
PARENT = 'parentIdx="2"', 'parentIdx="4"'


def mended(name, edits):
    """A file with an (old, new) applied to each line that `edits` numbers."""
    lines = (SHARED / "real" / "osil-2017" / f"{name}.osil").read_bytes().split(b"\n")
    for number, (old, new) in edits.items():
        assert old.encode() in lines[number - 1]
        lines[number - 1] = lines[number - 1].replace(old.encode(), new.encode())
    return b"\n".join(lines)


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "Forest7-vector": {},
        "Forest7-univariate": dict.fromkeys(range(1196, 1227, 6), "S705"),
        "finplan1": {149: "S706", 195: "S708"},
        "finplan2": {150: "S706"},
        "finplan3": {145: "S706", 217: "S708"},
        "finplan4": {85: "S703", 213: "S701", 251: "S705", 282: "S705", 387: "S706"},
        "finplan5": {85: "S703", 342: "S706"} | dict.fromkeys([251, 354, 376, 400], "S701"),
        "parincScen": {93: "S703"},
        "simpleRecourse": {137: "S143", 151: "S703"},
        "chance-coffee": {64: "S104", 67: "S103", 282: "S704", 283: "S704"},
        "bilevel-ex1": {62: "S702", 80: "S702"},
        "productionNodal": {14: "S701"},
        "productionNodal-schema-version-2017-06-07": {14: "S701"},
    }.items(),
)
def test_defects_at_their_lines(name, expected):
    findings = osil_stoch.check(mended(name, {}))
    assert {each.line: each.code for each in findings if each.severity == "error" or each.code > "S700"} == expected
    assert [each.code for each in findings].count("S700") == 1


CONSTANT = dict.fromkeys(range(1196, 1227, 6), ('idx="0"', 'idx="0" addConstant="true"'))
NO_SQUARE = {87: ('coef="-1.0"', 'coef="0"')}
# With baseIdx="3" scenarios 6 and 7 of finplan1 are equal, and its tree is not that of finplan2.
PARENT_AND_BASE = '"2" baseIdx="3"', '"4" baseIdx="2"'


@pytest.mark.parametrize(
    ("name", "edits", "optimum"),
    [
        ("Forest7-vector", {}, -37253.92056923615),
        ("Forest7-univariate", CONSTANT | {921: (">1<", ">-1<")}, -39024.38985),
        ("finplan2", {150: SECOND_ELEMENT}, 164.743938125),
        ("finplan1", {149: SECOND_ELEMENT, 195: PARENT_AND_BASE} | NO_SQUARE, 164.743938125),
    ],
)
def test_mended_optimum(name, edits, optimum):
    assert osil_stoch.solve(mended(name, edits)).objective == pytest.approx(optimum, rel=1e-8)


def test_the_constant_as_written_is_infeasible():
    assert osil_stoch.solve(mended("Forest7-univariate", CONSTANT)).status == "infeasible"


@pytest.mark.parametrize(
    ("name", "edits"),
    [
        ("finplan3", {145: SECOND_ELEMENT, 217: PARENT}),
        ("parincScen", {94: ("<el>", '<el mult="4" incr="1">')}),
        ("simpleRecourse", {153: ('mult="4"', 'mult="5"')}),
    ],
)
def test_other_mended_files_solve(name, edits):
    assert osil_stoch.solve(mended(name, edits)).status == "optimal"
