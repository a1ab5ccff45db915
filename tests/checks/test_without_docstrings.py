"""The command line gives the same output under `python -OO`, which strips docstrings and assertions."""

import subprocess
import sys

import pytest

import osil_stoch
from tests.support import FIXTURES, RULES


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
