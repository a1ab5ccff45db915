"""Time osil-stoch beside other readers: whole processes, in turn, by their medians. It needs the scip extra.

usage: python benchmarks/speed.py [--folder FOLDER] [--runs N] [--large] [WORD...]

It prints the table of docs/performance.md, and exits 1 if a target is missed. With WORDs, only the rows that have one
of them are measured. --large adds scale 10, which takes about 15 minutes and 4 GB.
FOLDER keeps the files for the next time.
"""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from layouts import LAYOUTS

HERE = Path(__file__).resolve().parent
SMALL = HERE.parent / "examples" / "finplan.osil"
SCHEMA = HERE.parent / "generated" / "osil_schema" / "osil.xsd"

# Each is a whole program, which finds its files in `files`.
CHECK = "from osil_stoch.cli import main; sys.argv.insert(1, 'check'); main()"
READ = "import osil_stoch; osil_stoch.read(*files)"
EXPAND = "import osil_stoch; osil_stoch.load(*files).deterministic_equivalent()"
# Writing needs a document, so these two time their own step and print its seconds.
TIMED = """import osil_stoch, os, time
from osil_stoch import read, write
start = time.process_time(); document = read(*files); middle = time.process_time()
write(document, files[0] + ".out", format="osil"); end = time.process_time(); os.remove(files[0] + ".out")
print("seconds", {})"""
SCIP = """import pyscipopt
model = pyscipopt.Model(); model.hideOutput()
for file in files: model.readProblem(file)
assert model.getNVars() >= 100_000"""
XSDATA = """from osil_schema import Osil
from xsdata_pydantic.bindings import XmlParser
XmlParser().parse(*files, Osil)"""
LXML = "from lxml import etree; etree.XMLSchema(file=files[0]).assertValid(etree.parse(files[1]))"
IMPORTS = "import numpy, lxml.etree; from pydantic import BaseModel"

Job = tuple[str | Path, ...]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


class Row(NamedTuple):
    """`time` and `memory` are the highest ratios that meet the target. A judge that takes minutes runs `once`."""

    work: str
    beside: str
    ours: Job
    theirs: Job
    time: float
    memory: float | None = None
    once: bool = False


def measure(job: Job) -> Cost:
    code, *files = map(str, job)
    command = [sys.executable, "-c", f"import sys; files = sys.argv[1:]\n{code}", *files]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        words = process.stdout.read().split() if process.stdout else []
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    seconds = float(words[1]) if words[:1] == ["seconds"] else usage.ru_utime + usage.ru_stime
    return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def file_at(folder: Path, scale: float, name: str, layout: str = "") -> Path:
    """Other processes write the files: a child's peak memory starts at that of its parent."""
    plain = folder / f"scale-{scale:g}" / name
    if not (plain.parent / "scenarios.sto").exists():
        subprocess.run([sys.executable, HERE / "instances.py", plain.parent, str(scale)], check=True)
    wanted = plain.with_stem(f"{plain.stem}-{layout}") if layout else plain
    if not wanted.exists():
        subprocess.run([sys.executable, HERE / "layouts.py", layout, plain, wanted], check=True)
    return wanted


def rows(folder: Path, large: bool) -> Iterator[Row]:
    def jobs(scale: float) -> dict[str, Job]:
        core = file_at(folder, scale, "core.osil")
        return {
            "`check core.osil`": (CHECK, core),
            "read `core.osil`": (READ, core),
            "expand `scenarios.osil`": (EXPAND, file_at(folder, scale, "scenarios.osil")),
            "expand `scenarios.sto`": (EXPAND, file_at(folder, scale, "scenarios.sto")),
            "expand `nodal.osil`": (EXPAND, file_at(folder, scale, "nodal.osil")),
            "write `core.osil`": (TIMED.format("end - middle"), core),
        }

    def scip_smps(scale: float) -> Job:
        return SCIP, *(file_at(folder, scale, f"scenarios.{suffix}") for suffix in ("cor", "tim", "sto"))

    ours = jobs(1)
    check, read, scenarios, smps, nodal, write = ours
    core, tenth = ours[check][1], file_at(folder, 0.1, "core.osil")
    yield Row(check, "SCIP reads it", ours[check], (SCIP, core), 0.8, 0.5)
    for layout in LAYOUTS:
        file = file_at(folder, 1, "core.osil", layout)
        yield Row(f"{check}, {layout}", "SCIP reads it", (CHECK, file), (SCIP, file), 0.8, 0.5)
    yield Row(f"{read}, scale 0.1", "stock xsdata-pydantic", (READ, tenth), (XSDATA, tenth), 0.1)
    yield Row(scenarios, "SCIP reads the SMPS files", ours[scenarios], scip_smps(1), 0.8)
    for layout in list(LAYOUTS)[:-1]:
        file = file_at(folder, 1, "scenarios.osil", layout)
        yield Row(f"{scenarios}, {layout}", "SCIP reads the SMPS files", (EXPAND, file), scip_smps(1), 0.8)
    yield Row(smps, "SCIP reads the SMPS files", ours[smps], scip_smps(1), 1.0)
    yield Row(nodal, "lxml parses and validates it", ours[nodal], (LXML, SCHEMA, ours[nodal][1]), 5)
    yield Row(write, "our read of it", ours[write], (TIMED.format("middle - start"), core), 1.0)
    yield Row("`check` a small file", "Python imports numpy, lxml and pydantic", (CHECK, SMALL), (IMPORTS,), 2.5)
    yield Row("`check` 100 small files", "`check` one", (CHECK, *[SMALL] * 100), (CHECK, SMALL), 5)
    if large:
        tenfold = jobs(10)
        yield Row(read, "stock xsdata-pydantic", ours[read], (XSDATA, core), 0.1, once=True)
        yield Row(
            f"{scenarios}, scale 10", "SCIP reads the SMPS files", tenfold[scenarios], scip_smps(10), 0.5, once=True
        )
        yield from (Row(f"{work}, scale 10", "itself at scale 1", tenfold[work], ours[work], 12, 11) for work in ours)


def compare(row: Row, runs: int) -> bool:
    """Prints one line of the table."""
    pairs = [(measure(row.ours), measure(row.theirs)) for _ in range(1 if row.once else runs)]
    cells, holds = [row.work, row.beside], True
    for part, (target, digits) in enumerate(((row.time, 2), (row.memory, 0))):
        ours, theirs = (statistics.median(pair[side][part] for pair in pairs) for side in (0, 1))
        missed = target is not None and ours / theirs > target
        verdict = "" if target is None else f"**{ours / theirs:.2f}** ({'missed: ' * missed}{target:g})"
        cells += [f"{ours:.{digits}f} / {theirs:.{digits}f}", verdict]
        holds &= not missed
    print(f"| {' | '.join(cells)} |", flush=True)
    return holds


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--large", action="store_true")
    arguments = parser.parse_args()
    measure((CHECK, SMALL))  # Compiles the package.
    print("| work | beside | CPU s | ratio (target) | peak MB | ratio (target) |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        listed = rows(arguments.folder or Path(scratch), arguments.large)
        chosen = [row for row in listed if any(word in row.work for word in arguments.words or [""])]
        return 0 if all([compare(row, arguments.runs) for row in chosen]) else 1  # noqa: C419


if __name__ == "__main__":
    sys.exit(main())
