"""Time `osil-stoch check` beside SCIP's OSiL reader, whole process against whole process. It needs the scip extra.

usage: python benchmarks/check_speed.py [FILE] [--runs N]

Without FILE it writes an LP of 100,000 variables, 50,000 rows and 1,000,000 nonzeros. Exits 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import os
import random
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

TARGETS = {"CPU seconds": 1.5, "peak MB": 1.0}
SCIP_READS = "import sys, pyscipopt; model = pyscipopt.Model(); model.hideOutput(); model.readProblem(sys.argv[1])"


def linear_program(rows: int = 50_000, columns: int = 100_000, per_column: int = 10) -> Iterator[str]:
    draw, count = random.Random(0), columns * per_column
    yield f'<osil xmlns="os.optimizationservices.org">\n<instanceData>\n<variables numberOfVariables="{columns}">'
    yield from (f'<var name="x{column}"/>' for column in range(columns))
    yield f'</variables>\n<objectives>\n<obj maxOrMin="min" numberOfObjCoef="{columns}">'
    yield from (f'<coef idx="{column}">{draw.uniform(1, 9):.6f}</coef>' for column in range(columns))
    yield f'</obj>\n</objectives>\n<constraints numberOfConstraints="{rows}">'
    yield from (f'<con name="r{row}" lb="{draw.uniform(1, 99):.6f}"/>' for row in range(rows))
    yield f'</constraints>\n<linearConstraintCoefficients numberOfValues="{count}">\n<start>'
    yield from (f"<el>{start}</el>" for start in range(0, count + 1, per_column))
    yield "</start>\n<rowIdx>"
    yield from (f"<el>{row}</el>" for _ in range(columns) for row in sorted(draw.sample(range(rows), per_column)))
    yield "</rowIdx>\n<value>"
    yield from (f"<el>{draw.uniform(0.5, 9):.6f}</el>" for _ in range(count))
    yield "</value>\n</linearConstraintCoefficients>\n</instanceData>\n</osil>"


def measure(command: list[str]) -> dict[str, float]:
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return {
        "CPU seconds": usage.ru_utime + usage.ru_stime,
        "peak MB": usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    }


def compare(file: Path, runs: int) -> bool:
    ours, theirs = (
        [sys.executable, "-m", "osil_stoch", "check", str(file)],
        [sys.executable, "-c", SCIP_READS, str(file)],
    )
    pairs = [(measure(ours), measure(theirs)) for _ in range(runs + 1)][1:]  # The first pair warms the caches.
    print(f"{file.name}, {file.stat().st_size / 1e6:.0f} MB, medians of {runs} alternating runs")
    print(f"{'':12}{'check':>8}{'SCIP':>8}{'ratio':>8}{'target':>8}")
    holds = True
    for name, target in TARGETS.items():
        check, scip = (statistics.median(pair[side][name] for pair in pairs) for side in (0, 1))
        print(f"{name:12}{check:8.2f}{scip:8.2f}{check / scip:8.2f}{target:8.2f}")
        holds &= check / scip <= target
    return holds


def main() -> int:
    parser = argparse.ArgumentParser(description="Time check beside SCIP's reader.")
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file = arguments.file or Path(folder) / "core.osil"
        if arguments.file is None:
            with file.open("w") as output:
                output.writelines(line + "\n" for line in linear_program())
        return 0 if compare(file, arguments.runs) else 1


if __name__ == "__main__":
    sys.exit(main())
