"""Every example in the README and the manual runs, prints what it shows, and exits as it shows."""

import doctest
import re
import runpy
import subprocess
from pathlib import Path

import pytest

import osil_stoch
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
OPTIMA = re.findall(r"^\| `(\S+)` \|.*\| (-?[\d.]+) \|$", PAGES[1].read_text(), re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
pytestmark = pytest.mark.usefixtures("beside_the_examples")


def assert_prints(command, expected, exit_code=0):
    """Run a shell command, in which a failure anywhere in a pipeline or a list counts."""
    shell = ["bash", "-e", "-o", "pipefail", "-c", command]
    done = subprocess.run(shell, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    transcript = f"$ {command}\n{done.stdout}"
    assert doctest.OutputChecker().check_output(expected, done.stdout, doctest.ELLIPSIS), transcript
    assert done.returncode == exit_code, f"{transcript}$ echo $?\n{done.returncode}"


def assert_transcript_runs(transcript):
    """Run a console block. Each command exits with 0, unless `$ echo $?` follows it and shows another code."""
    for step in re.split(r"^\$ (?!echo \$\?$)", transcript, flags=re.MULTILINE)[1:]:
        transcript, _, exit_code = step.partition("$ echo $?\n")
        command, expected = transcript.split("\n", 1)
        assert_prints(command, expected, int(exit_code or 0))


@pytest.mark.parametrize(
    "transcript",
    ["$ false\n", "$ false | cat\n", "$ false; true\n", "$ true\n$ echo $?\n1\n", "$ exit 2\n$ echo $?\n1\n"],
)
def test_an_exit_code_that_the_page_does_not_show_fails(transcript):
    with pytest.raises(AssertionError, match="echo"):
        assert_transcript_runs(transcript)


@each_page
def test_examples(page):
    for transcript in re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL):
        assert_transcript_runs(transcript)
    assert not doctest.testfile(str(page), module_relative=False, optionflags=doctest.ELLIPSIS, encoding="utf-8").failed


def test_the_first_command_of_the_readme():
    command, expected = re.search(
        r"\.venv/bin/(osil-stoch [^\n]*)\n```\s+```text\n(.*?)```", PAGES[0].read_text(), re.DOTALL
    ).groups()
    assert_prints(command, expected)


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / file if file else page).read_text(), re.MULTILINE)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings)]


@pytest.mark.parametrize(("name", "optimum"), OPTIMA)
def test_the_optima_of_the_examples(name, optimum):
    last_digit = 10.0 ** -max(len(optimum.partition(".")[2]), 3)
    assert osil_stoch.solve(f"examples/{name}").objective == pytest.approx(float(optimum), rel=1e-9, abs=last_digit)


def test_the_picture_of_the_readme_is_current():
    """Only its text is compared, since the rest of an SVG changes with matplotlib's releases."""
    osil_stoch.draw(osil_stoch.load("examples/farmer.osil").tree(), "drawn.svg")
    text = re.compile(r">([^<]*)</text>")
    drawn = text.findall(Path("drawn.svg").read_text(encoding="utf-8"))
    assert drawn
    assert text.findall((ROOT / "docs/farmer-tree.svg").read_text(encoding="utf-8")) == drawn


def test_the_rules_page_is_current():
    assert (ROOT / "docs/rules.md").read_text() == runpy.run_path(str(ROOT / "docs/write_rules.py"))["page"]()
