import json

import jsonschema
import pytest

import osil_stoch
from tests.support import FIXTURES, codes, fixture, written

VALID = written(osil_stoch.read(fixture()), "json").decode()
VALIDATOR = jsonschema.Draft202012Validator(json.loads(osil_stoch.schema("json")))


def test_the_json_schema_is_one():
    VALIDATOR.check_schema(VALIDATOR.schema)


def test_version_1_opens_whole():
    assert osil_stoch.read(FIXTURES / "version-1.json") == osil_stoch.read(fixture())


@pytest.mark.parametrize(
    ("old", "new", "code", "said"),
    [
        ('"ub": 100.0', '"upb": 100.0', "S012", 'did you mean "ub"?'),
        ('"ub": 100.0', '"ub": "100"', "S015", "/osil/instanceData/variables/var[1]/@ub"),
        ('"ub": 100.0', '"ub": true', "S015", "true"),
        ('"prob": 0.5', '"prob": 5', "S016", "at most 1"),
        ('"kind": "square"', '"kind": "sqare"', "S010", 'did you mean "square"?'),
        ('"kind": "divide"', '"kind": "if"', "S014", "takes 3"),
        ('"number_of_stages": 2,', "", "S013", "number_of_stages"),
        ('{"name": "rush"}', "7", "S015", "an object"),
        ('"version": 1', '"version": 2', "S004", "later release"),
        ('"format": "osil-stoch"', '"format": "other"', "S004", "no OSiL"),
    ],
)
def test_each_fault_gives_one_finding_and_fails_the_json_schema(old, new, code, said):
    assert old in VALID
    text = VALID.replace(old, new, 1)
    (finding,) = osil_stoch.check(text.encode())
    assert (finding.code, said in f"{finding} {finding.path}") == (code, True)
    assert not VALIDATOR.is_valid(json.loads(text))


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ('"ub": 100.0', '"ub": NaN', "S017"),
        ('"ub": 100.0', '"ub": 1, "ub": 2', "S002"),
        ('"ub": 100.0', '"ub": 100,', "S002"),
        ('"ub": 100.0', '"ub": ' + "[" * 100_000, "S002"),
        ('"name": "rush"', '"name": "\\ud800"', "S016"),
    ],
    ids=["nan", "key twice", "comma", "deep", "surrogate"],
)
def test_what_lenient_parsers_let_through(old, new, code):
    assert codes(VALID.replace(old, new, 1).encode()) == [code]


def test_schema_and_meaning_in_one_run():
    text = VALID.replace('"ub": 100.0', '"ub": "many"').replace('"prob": 0.5', '"prob": 0.9')
    assert codes(text.encode("utf-16")) == ["S015", "S201"]


@pytest.mark.parametrize("comment", ["// the {plan}", "/* the\nplan */", "# the plan"])
@pytest.mark.parametrize("after", ["", "{", '"ub":', '"ub": 100.0', '"version": 1,', pytest.param(VALID, id="all")])
def test_a_comment_is_named_with_its_line(comment, after):
    position = VALID.index(after) + len(after)
    text = f"{VALID[:position]} {comment}\n{VALID[position:]}"
    (finding,) = osil_stoch.check(text.encode())
    assert (finding.code, finding.line) == ("S002", VALID.count("\n", 0, position) + 1)
    assert finding.message.startswith("JSON has no comments")
    assert finding.value == comment.splitlines()[0]


def test_a_string_may_hold_what_looks_like_a_comment():
    assert codes(VALID.replace('"rush"', '"// rush /* # */"').encode()) == []


def test_other_text_after_a_comment_is_not_taken_for_json():
    (finding,) = osil_stoch.check(b"# settings {}\n[tool]\n")
    assert finding.message == "the file is not XML, JSON or MPS"
