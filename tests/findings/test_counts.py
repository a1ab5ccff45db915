"""A long count is shortened wherever a person reads it."""

import json
import subprocess
import sys

import pytest

from osil_stoch.findings.finding import about, counted
from tests.support import implicit, univariate


@pytest.mark.parametrize(
    ("count", "text"),
    [
        (0, "0"),
        (10**15 - 1, "999,999,999,999,999"),
        (10**15, "1.0e15"),
        (55 * 10**226, "5.5e227"),
        (996 * 10**20, "1.0e23"),
        (10**30 - 1, "1.0e30"),
        pytest.param(3 * 10**5000, "3.0e5000", id="too long for str"),
        (None, "infinitely many"),
    ],
)
def test_about(count, text):
    assert about(count) == text


def test_counted():
    assert counted(1, "node") == "1 node"
    assert counted(55 * 10**226, "more branch", "more branches") == "5.5e227 more branches"


def test_commands_shorten_a_count_in_text_and_keep_it_in_json():
    distributions = [univariate('<discreteUniform N="10"/>')] * 226 + [univariate('<discreteUniform N="55"/>')]
    document = implicit(distributions, ['<con idx="0" type="lb" distrIdx="0"/>'])

    def output_of(*arguments):
        command = [sys.executable, "-c", "from osil_stoch.cli import main; main()", *arguments, "-"]
        return subprocess.run(command, input=document, capture_output=True, check=True).stdout.decode()

    assert output_of("info").count("5.5e227") == 2
    assert "5.5e227 more nodes" in output_of("tree", "--limit", "2")
    assert json.loads(output_of("info", "--json"))["scenarios"] == 55 * 10**226
