"""A solution as a table, with one record for each variable and row at each node."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import Target, name_of, put
from osil_stoch.model.arrays import Floats, if_finite
from osil_stoch.solvers.solving import Solved


class Record(NamedTuple):
    node: str
    stage: int
    probability: float
    kind: str
    name: str
    value: float | None
    dual: float | None


def _cell(numbers: Floats | None, position: int) -> float | None:
    return None if numbers is None else if_finite(numbers[position] + 0.0)


def records(solved: Solved) -> Iterator[Record]:
    extensive = solved.extensive
    nodes = extensive.nodes
    kinds = (
        ("variable", extensive.columns_at, solved.point, solved.reduced_costs),
        ("row", extensive.rows_at, extensive.program.row_values(solved.point), solved.duals),
    )
    for id, stage, probability in zip(nodes.ids, nodes.stage.tolist(), nodes.probability.tolist(), strict=True):
        for kind, positions_at, numbers, prices in kinds:
            for name, position in positions_at(id).items():
                yield Record(id, stage, probability, kind, name, _cell(numbers, position), _cell(prices, position))


def table_format(target: Target) -> str:
    """csv or json, by the suffix. An open file takes CSV unless its name says JSON."""
    suffix = Path((name_of(target) or "").lower().removesuffix(".gz")).suffix
    if suffix not in (".csv", ".json") and isinstance(target, str | os.PathLike):
        raise UsageError(f"a solution is written as .csv or .json, perhaps with .gz, and {target} is neither")
    return "json" if suffix == ".json" else "csv"


def _as_text(name: str) -> str:
    """A spreadsheet takes a cell that begins with ' as text. One that is already there is doubled, to be undone."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@", "'")) else name


def _as_csv(table: Iterable[Record]) -> Iterator[str]:
    line = io.StringIO()
    writer = csv.writer(line)
    for cells in chain([Record._fields], (each._replace(name=_as_text(each.name)) for each in table)):
        writer.writerow(cells)
        yield line.getvalue().removesuffix("\r\n") + "\n"
        line.seek(0)
        line.truncate()


def _as_json(table: Iterable[Record]) -> Iterator[str]:
    yield "["
    for number, record in enumerate(table):
        yield f"{',' if number else ''}\n  {json.dumps(record._asdict(), allow_nan=False)}"
    yield "\n]\n"


def write(table: Iterable[Record], target: Target) -> None:
    put(_as_json(table) if table_format(target) == "json" else _as_csv(table), target)
