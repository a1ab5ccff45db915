"""`check` where people work: places, ignored warnings, folders, CI and the hook."""

import gzip
import json
import pickle
import re

import pytest

import osil_stoch
from tests.cli.test_commands import run
from tests.support import FARMER, FINPLAN, ROOT, osil, written

ROUNDED = FARMER.read_bytes().replace(b"0.333333333333", b"0.333")
MISSPELT = osil('\n<variables numberOfVariables="2">\n <var name="größe"/><var nmae="y"/></variables>')


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def checked(*arguments):
    return [(each["path"], each["ok"]) for each in json.loads(run("check", "--json", *arguments).stdout)["files"]]


def text_at(text, finding):
    return text.splitlines()[finding.line - 1][finding.column - 1 :]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_column_counts_characters(encoding):
    (finding,) = osil_stoch.check(MISSPELT.decode().replace("\n", "\r\n").encode(encoding))
    assert (finding.line, finding.column) == (3, 21)


@pytest.mark.parametrize("prolog", ["", '  <?xml version="1.0"?>'])
def test_a_file_on_one_line_is_reported_with_columns(prolog):
    text = prolog + osil('<variables numberOfVariables="500">' + "<var/>" * 499 + '<var lb="x"/></variables>').decode()
    (finding,) = osil_stoch.check(text.encode())
    assert text_at(text, finding).startswith('<var lb="x"')
    assert str(finding).startswith(f"1:{finding.column}: error")


@pytest.mark.parametrize("indent", [None, 2])
def test_places_in_json_allow_for_items_that_are_left_out(indent):
    rows = [{"name": 'ö"],{'}, 7, {"lb": "low"}, {"nmae": "y"}]
    objectives = [None, {"number_of_obj_coef": 0, "max_or_min": "most"}]
    data = {"variables": {"number_of_variables": 3, "var": rows}, "objectives": {"obj": objectives}}
    envelope = {"osil": {"instance_data": data}, "format": "osil-stoch", "version": 1}
    text = json.dumps(envelope, indent=indent, ensure_ascii=False)
    keys = {text_at(text, finding).split('"')[1] for finding in osil_stoch.check(text.encode())}
    assert keys == {"variables", "lb", "nmae", "objectives", "max_or_min"}


def test_a_rule_of_meaning_has_its_place_in_json():
    text = written(osil_stoch.read(FINPLAN), "json").decode()
    text = text.replace('"number_of_variables": 8', '"number_of_variables": 7')
    (finding,) = osil_stoch.check(text.encode())
    assert text_at(text, finding).startswith('"number_of_variables": 7')


def test_a_syntax_error_in_json_has_its_column():
    (finding,) = osil_stoch.check(b'{\n  "format" 1}')
    assert (finding.line, finding.column) == (2, 12)


def test_a_program_from_json_still_pickles():
    program = osil_stoch.load(written(osil_stoch.read(ROUNDED), "json"))
    assert program.warnings[0].line > 1
    assert pickle.loads(pickle.dumps(program)).warnings == program.warnings


def test_a_warning_can_be_ignored():
    assert osil_stoch.check(ROUNDED, ignore="S206") == osil_stoch.check(ROUNDED, ignore=["s206"]) == []
    assert run("check", "-", "--strict", "--ignore", "S005", input=ROUNDED).exit_code == 1
    assert run("check", "-", "--strict", "--ignore", "S005,S206", input=ROUNDED).stdout == "-: ok\n"


@pytest.mark.parametrize("code", ["S101", "S9999", ""])
def test_nothing_else_can_be_ignored(code):
    with pytest.raises(ValueError, match="ignore"):
        osil_stoch.check(FINPLAN, ignore=[code])
    done = run("check", FINPLAN, "--ignore", code)
    assert (done.exit_code, done.stdout) == (2, "")


def test_a_folder_is_searched_for_our_files_alone(tmp_path):
    ours = {
        "a.osil": b"",
        "b.XML": ("<!-- <a> -->" + MISSPELT.decode()).encode("utf-16"),
        "deep/er/c.json.gz": gzip.compress(written(osil_stoch.read(FINPLAN), "json")),
    }
    foreign = {
        ".git/d.osil": b"",
        ".e.osil": b"",
        "pom.xml": b"<!-- <osil> --><project><osil/></project>",
        "schema.json": osil_stoch.schema("json").encode(),
        "numpy.core.py": b"import os",
    }
    put(tmp_path, ours | foreign)
    (tmp_path / "deep" / "loop").symlink_to(tmp_path)
    assert checked(".") == [("a.osil", False), ("b.XML", False), ("deep/er/c.json.gz", True)]
    assert [finding.file for finding in osil_stoch.check(".")] == ["a.osil", "b.XML"]


def test_a_folder_without_programs_does_not_pass():
    done = run("check", ".", FINPLAN)
    assert (done.exit_code, done.stdout, "no OSiL" in done.stderr) == (2, f"{FINPLAN}: ok\n", True)


def test_an_smps_instance_is_checked_once(tmp_path):
    folder = tmp_path / "plan"
    folder.mkdir()
    osil_stoch.write(osil_stoch.read(FARMER), folder / "farm.cor")
    assert run("check", "plan/").stdout == "plan/: ok\n"
    put(folder, {"other.osil": MISSPELT})
    assert checked(".") == [("plan", True), ("plan/other.osil", False)]
    (folder / "other.osil").unlink()
    put(folder, {"high.sto": (folder / "farm.sto").read_bytes()})
    assert checked("plan") == [("plan/farm.sto", True), ("plan/high.sto", True)]
    for stoch in folder.glob("*.sto"):
        stoch.unlink()
    assert [finding.code for finding in osil_stoch.check(folder)] == ["S600"]


def test_github_annotations_keep_a_users_text_as_text(tmp_path):
    name = "a,b:%\n.osil"
    put(tmp_path, {name: osil('<variables numberOfVariables="1">\n<var lb="5%&#10;::error::"/></variables>')})
    done = run("check", name, "absent", "--output-format", "github")
    annotation, unopened = done.stdout.splitlines()
    assert re.match(r"::error title=osil-stoch S\d+,file=a%2Cb%3A%25%0A.osil,line=2,col=1::.*5%25.*%0Ahelp", annotation)
    assert (done.exit_code, unopened.startswith("::error title=osil-stoch::cannot open absent")) == (2, True)


def test_sarif_keeps_a_users_text_as_text(tmp_path):
    put(tmp_path, {"a b#.osil": osil('<variables numberOfVariables="1">\n <var lb="{0}[x](1)"/></variables>')})
    done = run("check", ".", "absent", "--output-format", "sarif")
    (sarif_run,) = json.loads(done.stdout)["runs"]
    (result,) = sarif_run["results"]
    assert r"{{0}}\[x\](1)" in result["message"]["text"]
    assert result["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "a%20b%23.osil"},
        "region": {"startLine": 2, "startColumn": 2},
    }
    assert [rule["id"] for rule in sarif_run["tool"]["driver"]["rules"]] == [result["ruleId"]]
    assert (done.exit_code, sarif_run["invocations"][0]["executionSuccessful"]) == (2, False)


def test_the_output_format_is_one_of_four():
    assert run("check", FINPLAN, "--output-format", "json").stdout == run("check", FINPLAN, "--json").stdout
    assert run("check", FINPLAN, "--output-format", "xml").exit_code == 2
    assert run("check", FINPLAN, "--output-format", "sarif", "--json").exit_code == 2


def test_the_hook_takes_only_suffixes_that_are_ours():
    pattern = re.search(r"files: (.*)", (ROOT / ".pre-commit-hooks.yaml").read_text())[1]
    names = ["a.osil", "a.STO.gz", "a.mps", "package.json", "pom.xml"]
    assert [name for name in names if re.search(pattern, name)] == names[:3]
