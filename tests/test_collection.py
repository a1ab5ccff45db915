"""A plain `pytest` collects every file that holds a test, whatever the file and its folders are called."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

DEFINES_A_TEST = re.compile(r"^\s*(async )?def test|^class Test", re.MULTILINE)
LIST_THE_MODULES = """
import pytest

class Listing:
    @pytest.hookimpl(tryfirst=True)
    def pytest_make_collect_report(self, collector):
        # An empty report spares the import of each module.
        if type(collector) is pytest.Module:
            print("module", collector.path)
            return pytest.CollectReport(collector.nodeid, "passed", None, [])

pytest.main(["--collect-only", "-qs", "-n0", "-p", "no:cacheprovider"], [Listing()])
"""


def uncollected(root):
    """Return the files under `root`/tests that define a test, and that pytest passes over."""
    listing = subprocess.run([sys.executable, "-c", LIST_THE_MODULES], cwd=root, capture_output=True, text=True)
    collected = re.findall(r"^module (.*)$", listing.stdout, re.MULTILINE)
    assert collected, listing.stdout + listing.stderr
    with_tests = [path for path in root.resolve().glob("tests/**/*.py") if DEFINES_A_TEST.search(path.read_text())]
    return sorted(path.name for path in with_tests if str(path) not in collected)


def test_every_file_of_tests_is_collected():
    assert uncollected(ROOT) == []


@pytest.mark.parametrize(
    ("our_settings", "missed"), [(True, ["misnamed.py"]), (False, ["misnamed.py", "test_in_build.py"])]
)
def test_a_file_that_is_passed_over_is_noticed(tmp_path, our_settings, missed):
    (tmp_path / "tests/build").mkdir(parents=True)
    for name in ("test_plain.py", "misnamed.py", "build/test_in_build.py"):
        (tmp_path / "tests" / name).write_text("def test_it(): ...\n")
    if our_settings:
        shutil.copy(ROOT / "pyproject.toml", tmp_path)
    assert uncollected(tmp_path) == missed
