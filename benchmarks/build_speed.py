"""Time building and writing an LP of a million nonzeros beside SCIP reading it. It needs the scip extra.

usage: python benchmarks/build_speed.py

Both run in this process, in turn, so imports do not count. Exits 1 if ours takes longer.
"""

from __future__ import annotations

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyscipopt
from scipy.sparse import csc_array

import osil_stoch

ROWS, COLUMNS, PER_COLUMN, RUNS = 50_000, 100_000, 10, 3


def seconds(work: Callable[[], None]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(file: Path) -> float:
    draw = np.random.default_rng(0)
    rows = (draw.integers(ROWS, size=(COLUMNS, 1)) + np.arange(PER_COLUMN) * 4999) % ROWS
    values, costs, demands = (draw.uniform(1, 9, size).round(6) for size in (rows.size, COLUMNS, ROWS))
    matrix = csc_array((values, rows.ravel(), np.arange(0, rows.size + 1, PER_COLUMN)), (ROWS, COLUMNS))

    def build() -> None:
        model = osil_stoch.Builder()
        x = model.variables("x", COLUMNS)
        model.add(matrix @ x >= demands, "demand")
        model.minimize(x @ costs)
        osil_stoch.write(model.document(), file)

    def read() -> None:
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(str(file))

    ours, theirs = map(statistics.median, zip(*[(seconds(build), seconds(read)) for _ in range(RUNS)], strict=True))
    print(f"CPU seconds, medians of {RUNS}: built and written {ours:.2f}, read by SCIP {theirs:.2f}")
    print(f"ratio {ours / theirs:.2f}, target 1.00")
    return float(ours / theirs)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(compare(Path(folder) / "built.osil") > 1)
