"""How the files of an instance are found and decoded, and what becomes of damaged ones."""

import gzip
import io
import json

import pytest
from typer.testing import CliRunner

import osil_stoch
from osil_stoch.cli.commands import app
from tests.formats.smps.test_core import edited
from tests.formats.smps.test_stoch import (
    CORE,
    EXPLICIT,
    INDEP,
    OPTIMUM,
    TIME,
    found,
    optimum,
    stoch_text,
)
from tests.support import FARMER, SHARED, needs_shared, refusal, written

STOCH = stoch_text(INDEP)
DEARER = edited(CORE, ("y cost 3", "y cost 8"))


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def put(folder, names, texts=(CORE, TIME, STOCH)):
    paths = [folder / name for name in names.split()]
    for path, text in zip(paths, texts, strict=True):
        content = text if isinstance(text, bytes) else text.encode()
        path.write_bytes(gzip.compress(content) if path.suffix.lower() == ".gz" else content)
    return paths


@pytest.mark.parametrize(
    "names",
    [
        "a.cor a.tim a.sto",
        "a.core a.time a.stoch",
        "a.mps a.tim a.sto",
        "A.COR a.Tim A.STO",
        "a.cor.gz a.tim a.STO.GZ",
        "a.cor b.tim c.sto",
        "a.1.cor a.1.tim a.sto.1200",
    ],
)
def test_any_of_the_files_or_their_folder(tmp_path, names):
    for path in (*put(tmp_path, names), tmp_path):
        assert (optimum(path), found(path)) == (pytest.approx(OPTIMUM), []), path


def test_the_stem_decides_among_several_instances(tmp_path):
    first, second = put(tmp_path, "a.cor a.tim a.sto"), put(tmp_path, "b.cor b.tim b.sto", (DEARER, TIME, STOCH))
    assert [optimum(each) for each in (*first, *second)] == pytest.approx([OPTIMUM] * 3 + [20] * 3)


def test_one_core_serves_many_stoch_files(tmp_path):
    texts = CORE, TIME, STOCH, STOCH.replace("20", "30")
    core, time, low, high = put(tmp_path, "plan.cor plan.tim low.sto high.sto", texts)
    assert [optimum(low), optimum(high)] == pytest.approx([OPTIMUM, 25])
    for path in (core, time, tmp_path):
        error = refusal(osil_stoch.load, path)
        assert (error.code, "high.sto, low.sto" in error.message) == ("S600", True)


def test_an_mps_core_with_its_time_file_finds_a_stoch_file_of_another_stem(tmp_path):
    assert optimum(put(tmp_path, "plan.mps plan.tim low.sto")[0]) == pytest.approx(OPTIMUM)


def test_companions_that_are_not_plain_are_listed_and_can_be_named(tmp_path):
    texts = CORE, DEARER, TIME, EXPLICIT, STOCH
    cheap, dear, time, _, stoch = put(tmp_path, "a.cor b.cor c.tim d.tim e.sto", texts)
    error = refusal(osil_stoch.load, stoch)
    assert (error.code, "a.cor, b.cor" in error.message, "--core" in error.help) == ("S600", True, True)
    assert "--time" in refusal(osil_stoch.load, stoch, core=cheap).help
    assert optimum(io.StringIO(STOCH), core=cheap, time=time) == pytest.approx(OPTIMUM)
    done = run("solve", stoch, "--core", dear, "--time", time, "--json")
    assert (done.exit_code, json.loads(done.stdout)["objective"]) == (0, pytest.approx(20))
    assert (
        run("solve", stoch).exit_code,
        run("check", stoch, "--core", tmp_path / "absent", "--time", time).exit_code,
    ) == (1, 2)


def test_named_companions_need_no_suffix(tmp_path):
    core, time, stoch = put(tmp_path, "one two three")
    assert optimum(stoch, core=core, time=time) == pytest.approx(OPTIMUM)


def test_a_named_companion_is_never_ignored(tmp_path):
    core, time, _, dear, other = put(tmp_path, "a.cor a.tim a.sto b.cor b.tim", (CORE, TIME, STOCH, DEARER, TIME))
    assert refusal(osil_stoch.load, core, core=dear).code == refusal(osil_stoch.load, time, time=other).code == "S600"
    assert optimum(core, core=core) == pytest.approx(OPTIMUM)


@pytest.mark.parametrize(("gone", "kind"), [(0, "core"), (1, "time"), (2, "stoch")])
def test_a_missing_companion_is_named(tmp_path, gone, kind):
    paths = put(tmp_path, "a.cor a.tim a.sto")
    paths.pop(gone).unlink()
    for path in (*paths, tmp_path):
        error = refusal(osil_stoch.load, path)
        assert (error.code, f"no {kind} file" in error.message) == ("S600", True)


def test_an_mps_file_beside_an_instance_is_read_alone(tmp_path):
    *_, stoch, same, other = put(tmp_path, "a.cor a.tim a.sto a.mps b.mps", (CORE, TIME, STOCH, DEARER, DEARER))
    assert [optimum(each) for each in (stoch, same, other)] == pytest.approx([OPTIMUM, 5, 5])
    assert found(same) == found(other) == []


def test_a_core_file_without_companions_says_that_it_is_read_alone(tmp_path):
    (core,) = put(tmp_path, "a.cor", [CORE])
    assert (optimum(core), found(core)) == (5, [("S604", ".cor", 1)])


def test_backups_hidden_files_and_folders_are_no_companions(tmp_path):
    put(tmp_path, "a.cor b.tim c.sto c.sto.bak ._c.sto c.sto.osil", (CORE, TIME, STOCH, "", "", ""))
    (tmp_path / "old.sto").mkdir()
    assert optimum(tmp_path) == pytest.approx(OPTIMUM)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\t").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n* caf\xe9 \x85 \x0c\r\n").encode("latin-1"),
        lambda text: text.replace("demand", "d\xe9bit").encode("latin-1" if "ROWS" in text else "utf-8"),
        lambda text: text.replace("STOCH", "NAME").replace("INDEP", "  INDEP").encode() + b"\x1a",
    ],
)
def test_files_as_they_are_saved(tmp_path, save):
    put(tmp_path, "a.cor a.tim a.sto", [save(each) for each in (CORE, TIME, STOCH)])
    assert (optimum(tmp_path), found(tmp_path)) == (pytest.approx(OPTIMUM), [])


@pytest.mark.parametrize(("position", "line"), [(0, 10), (1, 6), (2, 5)])
def test_findings_name_the_file_and_the_line_whichever_file_is_given(tmp_path, position, line):
    texts = [CORE, TIME, STOCH]
    texts[position] = "* A comment\r\n\r\n" + edited(
        texts[position], [("x demand", "x demnad"), ("demand", "demnad"), ("demand", "demnad")][position]
    )
    paths = put(tmp_path, "a.cor a.tim a.sto", texts)
    for path in (*paths, tmp_path):
        done = run("check", path)
        assert (done.exit_code, f"{paths[position]}:{line}: error S602" in done.output) == (1, True)


@pytest.mark.parametrize("position", range(3))
@pytest.mark.parametrize("content", [b"", b"\x00\xff\x80 junk", b"<osil/>"])
def test_a_companion_that_is_no_smps_is_the_file_that_is_blamed(tmp_path, position, content):
    paths = put(tmp_path, "a.cor a.tim a.sto")
    paths[position].write_bytes(content)
    assert refusal(osil_stoch.load, tmp_path).file == str(paths[position])


def test_a_row_that_uses_a_later_column_is_found_in_the_core(tmp_path):
    paths = put(tmp_path, "a.cor a.tim a.sto", (edited(CORE, ("RHS\n", " y room 1\nRHS\n")), TIME, STOCH))
    assert found(paths[2]) == [("S144", ".cor", 4)]


def test_conversion_keeps_the_optimum(tmp_path):
    stoch = put(tmp_path, "a.cor a.tim a.sto")[2]
    assert run("convert", stoch, "-o", tmp_path / "a.osil").exit_code == 0
    assert optimum(tmp_path / "a.osil") == pytest.approx(OPTIMUM)


@needs_shared
@pytest.mark.parametrize(("name", "published"), [("airlift_randgen", 250262.05), ("fxm3_6", 18616.036)])
def test_probabilities_as_written_give_the_published_optima(name, published):
    done = run("solve", SHARED / "real" / "smps" / name, "--probabilities", "as-written", "--json")
    assert json.loads(done.stdout)["objective"] == pytest.approx(published, rel=3e-8)


def test_damaged_gzip_is_put_down_to_its_own_file(tmp_path):
    core, time, _ = put(tmp_path, "plan.cor plan.tim.gz plan.sto")
    time.write_bytes(b"\x1f\x8b damaged")
    assert refusal(osil_stoch.load, core).file == str(time)


@pytest.mark.parametrize("name", ["a.mps", "a.cor", "a.sto", "a.tim.gz", "a.json", "a.osil", "a"])
@pytest.mark.parametrize("format", ["osil", "json"])
def test_osil_and_json_are_read_under_any_name(tmp_path, name, format):
    (path,) = put(tmp_path, name, [written(osil_stoch.read(FARMER), format)])
    assert (optimum(path), found(path)) == (pytest.approx(-108390), [])


@pytest.mark.parametrize("name", ["a.osil", "a.json", "a.xml.gz", "a.lp", "a"])
def test_mps_is_read_under_any_name(tmp_path, name):
    (path,) = put(tmp_path, name, ["* A comment\n" + CORE])
    assert (optimum(path), found(path)) == (5, [])


@pytest.mark.parametrize(
    ("names", "given"),
    [("a.txt a.tim a.sto", 0), ("a.cor a.txt a.sto", 1), ("a.cor a.tim a.osil", 2), ("a.cor a.tim a.mps", 2)],
)
def test_a_misnamed_file_finds_its_companions(tmp_path, names, given):
    assert optimum(put(tmp_path, names)[given]) == pytest.approx(OPTIMUM)


def test_a_misnamed_core_leaves_the_companions_to_the_core_of_their_name(tmp_path):
    *_, other = put(tmp_path, "a.mps a.tim a.sto a.txt", (CORE, TIME, STOCH, CORE))
    assert optimum(other) == 5
