"""Whichever optional dependency is missing, Python raises one exception, and a command says what to install."""

import pickle
import sys

import pytest

import osil_stoch
from tests.cli.test_commands import run
from tests.support import FARMER


def to_pyomo():
    return osil_stoch.load(FARMER).deterministic_equivalent().to_pyomo()


# The module to hide, a call that needs it, the module that the error names, and what it says to install.
CALLS = [
    ("pyscipopt", lambda: osil_stoch.solve(FARMER, solver="scip"), "pyscipopt", ".[scip]"),
    ("matplotlib", lambda: osil_stoch.draw(osil_stoch.load(FARMER)), "matplotlib", ".[plots]"),
    ("mpi4py", lambda: osil_stoch.hedge(FARMER), "mpisppy", ".[mpi]"),
    ("mpisppy", lambda: osil_stoch.solve(FARMER, method="ph"), "mpisppy", ".[mpi]"),
    ("mpisppy", lambda: osil_stoch.ScenarioModels(FARMER).scenario_creator("scenario_0_0"), "mpisppy", ".[mpi]"),
    ("pyomo", to_pyomo, "pyomo", ".[mpi]"),
    ("pandas", lambda: osil_stoch.solve(FARMER).to_frame(), "pandas", "pip install pandas"),
]


def hide(monkeypatch, package):
    """Make every import from a package fail, also of those modules that are already loaded."""
    for name in [package, *(name for name in sys.modules if name.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, name, None)


@pytest.mark.parametrize(("hidden", "call", "named", "advice"), CALLS, ids=[case[0] for case in CALLS])
def test_the_exception(monkeypatch, hidden, call, named, advice):
    with monkeypatch.context() as patch, pytest.raises(osil_stoch.MissingExtraError) as caught:
        hide(patch, hidden)
        call()
    error = caught.value
    for handled in (osil_stoch.OsilError, ValueError, ImportError, ModuleNotFoundError):
        assert isinstance(error, handled)
    (finding,) = error.findings
    assert (finding.code, error.name) == ("S903", named)
    assert advice in finding.help
    assert advice in str(error)

    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), copy.findings, copy.name, str(copy)) == (type(error), error.findings, named, str(error))


@pytest.mark.parametrize(
    ("hidden", "arguments", "exit_code", "extra"),
    [
        ("pyscipopt", "solve --solver scip", 1, "scip"),
        ("pyscipopt", "analyze --solver scip", 1, "scip"),
        ("mpi4py", "solve --method ph", 1, "mpi"),
        ("pyomo", "solve --method ph", 1, "mpi"),
        ("matplotlib", "solve --plot out.svg", 2, "plots"),
        ("matplotlib", "tree -o out.png", 2, "plots"),
        ("matplotlib", "info -o out.svg", 2, "plots"),
    ],
)
def test_the_exit_code(monkeypatch, tmp_path, hidden, arguments, exit_code, extra):
    monkeypatch.chdir(tmp_path)
    hide(monkeypatch, hidden)
    done = run(*arguments.split(), FARMER)
    assert (done.exit_code, done.stdout) == (exit_code, "")
    assert f".[{extra}]" in done.stderr
    assert not list(tmp_path.iterdir())
