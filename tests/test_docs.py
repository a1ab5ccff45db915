"""Every example in the README and the manual runs, and prints what it shows."""

import doctest
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import osil_stoch
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
OPTIMA = re.findall(r"^\| `(\S+)` \|.*\| (-?[\d.]+) \|$", PAGES[1].read_text(), re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def assert_prints(command, expected):
    printed = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True).stdout
    assert doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS), f"$ {command}\n{printed}"


@each_page
def test_examples(page):
    for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL):
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            assert_prints(*step.split("\n", 1))
    assert not doctest.testfile(str(page), module_relative=False, optionflags=doctest.ELLIPSIS, encoding="utf-8").failed


def test_the_first_command_of_the_readme():
    command, expected = re.search(
        r"\.venv/bin/(osil-stoch [^\n]*)\n```\s+```text\n(.*?)```", PAGES[0].read_text(), re.DOTALL
    ).groups()
    assert_prints(command, expected)


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / file).read_text(), re.MULTILINE)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings)]


@pytest.mark.parametrize(("name", "optimum"), OPTIMA)
def test_the_optima_of_the_examples(name, optimum):
    last_digit = 10.0 ** -max(len(optimum.partition(".")[2]), 3)
    assert osil_stoch.solve(f"examples/{name}").objective == pytest.approx(float(optimum), rel=1e-9, abs=last_digit)


def test_the_rules_page_is_current():
    assert (ROOT / "docs/rules.md").read_text() == runpy.run_path(str(ROOT / "docs/write_rules.py"))["page"]()
