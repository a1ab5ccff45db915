"""Write the large files on which speed is measured.

usage: python benchmarks/instances.py FOLDER [SCALE]

core.osil                       an LP: 100,000 variables, 50,000 rows, 1,000,000 nonzeros
scenarios.osil, .cor/.tim/.sto  one two-stage program in both formats: 5,000 scenarios of 40 changes
nodal.osil                      financial planning over 6 stages: 37,449 nodes

SCALE multiplies the LP's dimensions, the scenarios, and the branches of the nodal tree's top node.
They are written without osil_stoch, so that its writer has no say in how they are spelt.
"""

from __future__ import annotations

import random
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from pathlib import Path

Lines = Iterator[str]
Column = Mapping[int, float]
"""Numbers by the index of their row."""

HEAD = '<?xml version="1.0" encoding="UTF-8"?>\n<osil xmlns="os.optimizationservices.org">\n<instanceData>'
TAIL = "</instanceData>\n</osil>"
EVENTS = '<stochasticInformation decisionEventSequence="decisionAfterEvent">\n<eventTree>'
EVENTS_END = "</eventTree>\n</stochasticInformation>"


def vector(name: str, numbers: Iterable[float]) -> Lines:
    """Yield an element with one `el` for each number."""
    yield f"<{name}>"
    yield from (f"<el>{number}</el>" for number in numbers)
    yield f"</{name}>"


def core(costs: Sequence[float], bounds: Sequence[float], columns: Sequence[Column]) -> Lines:
    """Yield the core that minimises costs @ x over x >= 0, with each row at least its bound."""
    yield f'<variables numberOfVariables="{len(costs)}">'
    yield from (f'<var name="x{column}"/>' for column in range(len(costs)))
    yield f'</variables>\n<objectives numberOfObjectives="1">\n<obj maxOrMin="min" numberOfObjCoef="{len(costs)}">'
    yield from (f'<coef idx="{column}">{cost}</coef>' for column, cost in enumerate(costs))
    yield f'</obj>\n</objectives>\n<constraints numberOfConstraints="{len(bounds)}">'
    yield from (f'<con name="r{row}" lb="{bound}"/>' for row, bound in enumerate(bounds))
    yield f'</constraints>\n<linearConstraintCoefficients numberOfValues="{sum(map(len, columns))}">'
    yield from vector("start", accumulate(map(len, columns), initial=0))
    yield from vector("rowIdx", (row for column in columns for row in column))
    yield from vector("value", (value for column in columns for value in column.values()))
    yield "</linearConstraintCoefficients>"


def stages(sizes: Sequence[tuple[int, int]]) -> Lines:
    """Yield the stages, given the numbers of variables and of rows in each."""
    yield f'<stages numberOfStages="{len(sizes)}">'
    for variables, rows in sizes:
        yield f'<stage><variables numberOfVariables="{variables}"/><constraints numberOfConstraints="{rows}"/></stage>'
    yield "</stages>"


def changes(bounds: Column, entries: Mapping[tuple[int, int], float]) -> Lines:
    """Yield changes to the lower bounds of rows, and to coefficients by (row, column)."""
    if bounds:
        yield f'<constraints numberOfConstraints="{len(bounds)}">'
        yield from (f'<con idx="{row}" type="lb">{bound}</con>' for row, bound in bounds.items())
        yield "</constraints>"
    yield f'<linearConstraintCoefficients numberOfValues="{len(entries)}">'
    yield from (f'<el rowIdx="{row}" colIdx="{column}">{value}</el>' for (row, column), value in entries.items())
    yield "</linearConstraintCoefficients>"


def number(least: float, most: float) -> float:
    """Return a uniform random number with six decimals."""
    return round(random.uniform(least, most), 6)


def any_column(rows: range, count: int) -> dict[int, float]:
    """Return a column with `count` random entries in the given rows."""
    return {row: number(0.5, 9) for row in sorted(random.sample(rows, count))}


def linear_program(scale: float) -> Lines:
    """Yield a deterministic LP with twice as many variables as rows, and 10 nonzeros a column."""
    rows = range(round(50_000 * scale))
    columns = [any_column(rows, 10) for _ in range(2 * len(rows))]
    yield from core([number(1, 9) for _ in columns], [number(1, 99) for _ in rows], columns)


def card(first: str, second: str, value: object) -> str:
    """Return one line of MPS or SMPS, in fixed columns."""
    return f"    {first:<10}{second:<10}{value}"


class TwoStage:
    """A two-stage program with random right-hand sides and a random technology matrix, as OSiL and as SMPS."""

    def __init__(self, scale: float) -> None:
        first_stage_rows = range(5)
        second_stage_rows = range(5, 35)
        self.columns = [any_column(first_stage_rows, 2) | any_column(second_stage_rows, 3) for _ in range(20)]
        for index in range(60):
            # Each second-stage row gets a recourse variable with a positive entry, so the recourse is complete.
            entries = any_column(second_stage_rows, 2) | {second_stage_rows[index % 30]: 1}
            self.columns.append(dict(sorted(entries.items())))
        self.costs = [number(1, 4) for _ in range(20)] + [number(5, 9) for _ in range(60)]
        self.bounds = [number(10, 99) for _ in range(35)]
        random_entries = [(max(self.columns[column]), column) for column in range(10)]
        self.scenarios = []
        for _ in range(round(5_000 * scale)):
            bounds = {row: number(10, 99) for row in second_stage_rows}
            coefficients = {row_and_column: number(0.5, 9) for row_and_column in random_entries}
            self.scenarios.append((bounds, coefficients))
        self.probability = 1 / len(self.scenarios)

    def osil(self) -> Lines:
        """Yield the program as OSiL with a scenario tree."""
        yield from core(self.costs, self.bounds, self.columns)
        yield from stages([(20, 5), (60, 30)])
        yield f'{EVENTS}\n<scenarioTree numberOfScenarios="{len(self.scenarios)}">'
        for index, scenario in enumerate(self.scenarios):
            name = "rootScenario" if index == 0 else "scenario"
            branch = "" if index == 0 else ' parent="0" stage="1"'
            yield f'<{name} prob="{self.probability}"{branch}>'
            yield from changes(*scenario)
            yield f"</{name}>"
        yield f"</scenarioTree>\n{EVENTS_END}"

    def cor(self) -> Lines:
        """Yield the core file of SMPS."""
        yield "NAME          LARGE\nROWS\n N  cost"
        yield from (f" G  r{row}" for row in range(len(self.bounds)))
        yield "COLUMNS"
        for column, entries in enumerate(self.columns):
            yield card(f"x{column}", "cost", self.costs[column])
            yield from (card(f"x{column}", f"r{row}", value) for row, value in entries.items())
        yield "RHS"
        yield from (card("RHS", f"r{row}", bound) for row, bound in enumerate(self.bounds))
        yield "ENDATA"

    def tim(self) -> Lines:
        """Yield the time file of SMPS."""
        yield "TIME          LARGE\nPERIODS       IMPLICIT"
        yield from (card("x0", "r0", " " * 15 + "T1"), card("x20", "r5", " " * 15 + "T2"), "ENDATA")

    def sto(self) -> Lines:
        """Yield the stoch file of SMPS."""
        yield "STOCH         LARGE\nSCENARIOS     DISCRETE"
        for index, (bounds, entries) in enumerate(self.scenarios):
            yield f" SC {f'S{index}':<10}{'ROOT':<10}{self.probability:<14} T2"
            yield from (card("RHS", f"r{row}", bound) for row, bound in bounds.items())
            yield from (card(f"x{column}", f"r{row}", value) for (row, column), value in entries.items())
        yield "ENDATA"


def node(stage: int, probability: float, branches: int) -> Lines:
    """Yield a node with random returns, and its subtree. Each node below it has 8 children, down to stage 5."""
    yield f'<sNode prob="{probability}">'
    if stage:
        yield "<changes>"
        yield from changes({}, {(stage, 2 * stage - 2): number(0.9, 1.3), (stage, 2 * stage - 1): number(1.0, 1.1)})
        yield "</changes>"
    if stage < 5:
        for _ in range(branches):
            yield from node(stage + 1, 1 / branches, 8)
    yield "</sNode>"


def financial_planning(scale: float) -> Lines:
    """Yield a six-stage portfolio problem with two assets, as a nodal tree."""
    investments = [{stage: -1, stage + 1: 1.1} for stage in range(5) for _ in range(2)]
    surplus_and_shortage: list[Column] = [{5: -1}, {5: 1}]
    costs = [0] * len(investments) + [-1, 4]
    yield from core(costs, [-55, 0, 0, 0, 0, 80], [*investments, *surplus_and_shortage])
    yield from stages([(2, 1)] * 6)
    yield f"{EVENTS}\n<nodalTree>"
    yield from node(0, 1, max(1, round(8 * scale)))
    yield f"</nodalTree>\n{EVENTS_END}"


def write(path: Path, *parts: Iterable[str]) -> None:
    """Write the lines of all parts to a file."""
    with path.open("w") as file:
        file.writelines(line + "\n" for part in parts for line in part)


def write_all(folder: Path, scale: float = 1) -> None:
    """Write all instances. The same scale always gives the same bytes."""
    folder.mkdir(parents=True, exist_ok=True)
    random.seed(0)
    two_stage = TwoStage(scale)
    write(folder / "core.osil", [HEAD], linear_program(scale), [TAIL])
    write(folder / "nodal.osil", [HEAD], financial_planning(scale), [TAIL])
    write(folder / "scenarios.osil", [HEAD], two_stage.osil(), [TAIL])
    for suffix in ("cor", "tim", "sto"):
        write(folder / f"scenarios.{suffix}", getattr(two_stage, suffix)())


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    write_all(Path(sys.argv[1]), *map(float, sys.argv[2:]))
