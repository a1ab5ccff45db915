import io
import json
import os
import signal
import subprocess
import sys
from random import Random

import pytest

import osil_stoch
from osil_stoch.cli import progress
from tests.cli.test_commands import run
from tests.solvers.test_diagnosis import SHORT, program
from tests.support import FARMER

# Says when the solver has started.
ANNOUNCING = """
import os, sys, threading, highspy, pyscipopt
from osil_stoch.cli import main

def announcing(method):
    def call(self):
        threading.Timer(0.1, os.write, (2, b"solving\\n")).start()
        return method(self)
    return call

highspy.Highs.run = announcing(highspy.Highs.run)
pyscipopt.Model = type("Model", (pyscipopt.Model,), {"optimizeNogil": announcing(pyscipopt.Model.optimizeNogil)})
main()
"""


def test_an_infeasible_program_is_explained_and_writes_nothing(tmp_path):
    result = run("solve", "-", "-o", tmp_path / "out.csv", "--json", input=SHORT)
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["diagnosis"][0]["code"], answer["estimate"]) == (1, "S912", None)
    assert "need >= 10" in result.stderr and "is not written" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_conflict_names_its_nodes():
    result = run(
        "solve",
        "-",
        input=FARMER.read_bytes()
        .replace(b'name="buyCorn"', b'name="buyCorn" ub="0"')
        .replace(b'lb="240"', b'lb="1300"'),
    )
    assert "at nodes 0, 0.2: rows land@0 <= 500, feedCorn@0.2 >= 1300" in result.stderr


def test_the_table_and_the_picture_are_written_but_never_onto_the_input(tmp_path):
    source = tmp_path / "farmer.json"
    osil_stoch.write(osil_stoch.read(FARMER), source)
    before = source.read_bytes()
    assert run("solve", source, "-o", source).exit_code == 2 and source.read_bytes() == before
    result = run("solve", source, "-o", tmp_path / "out.csv", "--plot", tmp_path / "out.svg")
    assert result.exit_code == 0 and "<svg" in (tmp_path / "out.svg").read_text()
    assert (tmp_path / "out.csv").read_text() == run("solve", source, "-o", "-").stdout


def test_replications():
    assert run("solve", FARMER, "--replications", 3).exit_code == 2
    arguments = "solve", FARMER, "--samples", 2, "--replications", 3
    assert "from 3 replications" in run(*arguments).stdout
    assert json.loads(run(*arguments, "--json").stdout)["estimate"]["replications"] == 3


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, is_terminal):
    screen = type("Screen", (io.StringIO,), {"isatty": lambda _: is_terminal})()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(sys, "argv", ["osil-stoch"])
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setenv("TERM", "xterm")
    progress.progress.show("reading")
    if timer := progress.progress._timer:
        timer.join()
    progress.progress.hide()
    assert "reading" in screen.getvalue() if is_terminal else not screen.getvalue()


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_ctrl_c_inside_a_solver(tmp_path, solver):
    random = Random(0)  # A market split problem, which branch and bound does not finish.
    matrix = [[random.randrange(100) for _ in range(60)] for _ in range(7)]
    rows = "".join(f'<con lb="{sum(row) // 2}" ub="{sum(row) // 2}"/>' for row in matrix)
    (tmp_path / "hard.osil").write_bytes(program('<var type="B"/>' * 60, rows, matrix))
    with subprocess.Popen(
        [sys.executable, "-c", ANNOUNCING, "solve", "hard.osil", "--solver", solver, "-o", "out.csv"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stderr.readline() == b"solving\n"
            process.send_signal(signal.SIGINT)
            assert (*process.communicate(timeout=60), process.returncode) == (b"", b"", 130)
        finally:
            process.kill()
    assert os.listdir(tmp_path) == ["hard.osil"]
