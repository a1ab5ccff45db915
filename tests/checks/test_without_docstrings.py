"""The command line gives the same output under `python -OO`, which strips docstrings and assertions."""

import subprocess
import sys

import pytest

import osil_stoch
from tests.support import FARMER, FIXTURES, RULES


def output(*arguments):
    """Return what a new Python prints with these arguments, and fail if it does."""
    finished = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def test_every_rule_is_explained():
    assert all(rule.text for rule in RULES.values())
    script = f"import osil_stoch; print(''.join(map(osil_stoch.explain, {list(RULES)})), end='')"
    assert output("-OO", "-c", script) == "".join(map(osil_stoch.explain, RULES))


@pytest.mark.parametrize(
    "command",
    [
        ["explain", "S101"],
        ["check", str(FIXTURES / "implicit.osil")],
        ["solve", str(FIXTURES / "soft.osil")],
    ],
    ids=lambda command: command[0],
)
def test_a_command_prints_the_same(command):
    assert output("-OO", "-m", "osil_stoch", *command) == output("-m", "osil_stoch", *command)


@pytest.mark.parametrize(
    "call",
    [
        "osil_stoch.hedge(path)",
        "osil_stoch.load(path).deterministic_equivalent().to_pyomo()",
        "osil_stoch.ScenarioModels(path).scenario_creator('scenario_0_0')",
    ],
)
def test_what_needs_pyomo_says_why_it_cannot_run(call):
    script = f"""
import sys, osil_stoch
path = sys.argv[1]
try:
    {call}
except osil_stoch.OsilError as error:
    print(error)
"""
    assert "S903: this needs Pyomo, which cannot be imported under python -OO" in output("-OO", "-c", script, FARMER)
