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

ROWS = 50_000
COLUMNS = 100_000
PER_COLUMN = 10
RUNS = 3


def seconds(work: Callable[[], None]) -> float:
    """Return the CPU time that a call takes."""
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(file: Path) -> float:
    """Print both times, and return the ratio of ours to SCIP's."""
    draw = np.random.default_rng(0)
    # Shape (COLUMNS, PER_COLUMN). The stride keeps the rows of one column distinct.
    rows = (draw.integers(ROWS, size=(COLUMNS, 1)) + np.arange(PER_COLUMN) * 4999) % ROWS
    values = draw.uniform(1, 9, rows.size).round(6)
    costs = draw.uniform(1, 9, COLUMNS).round(6)
    demands = draw.uniform(1, 9, ROWS).round(6)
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

    our_seconds = []
    their_seconds = []
    for _ in range(RUNS):
        our_seconds.append(seconds(build))
        their_seconds.append(seconds(read))
    ours = statistics.median(our_seconds)
    theirs = statistics.median(their_seconds)
    print(f"CPU seconds, medians of {RUNS}: built and written {ours:.2f}, read by SCIP {theirs:.2f}")
    print(f"ratio {ours / theirs:.2f}, target 1.00")
    return float(ours / theirs)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(compare(Path(folder) / "built.osil") > 1)
