"""Results as text for people."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from osil_stoch.findings.finding import about, counted, printable, quoted

if TYPE_CHECKING:
    from osil_stoch import Equivalent, EventTree, Finding, Hedging, Info, Node, Sampling, SoftRow, Solution

HEDGING = "progressive hedging"
_DECISIONS_SHOWN = 40
_CLOSED_GAP = 1e-6


def verdict(findings: Sequence[Finding]) -> str:
    """As in "ok" and "2 errors, 1 warning"."""
    errors = sum(each.severity == "error" for each in findings)
    counts = ((errors, "error"), (len(findings) - errors, "warning"))
    return ", ".join(counted(count, noun) for count, noun in counts if count) or "ok"


def _table(rows: Sequence[tuple[str, object]], indent: str = "") -> Iterator[str]:
    width = min(max((len(printable(name)) for name, _ in rows), default=0), 40)
    return (f"{indent}{printable(name):<{width}}  {printable(str(value))}" for name, value in rows)


def info_lines(info: Info) -> Iterator[str]:
    rows: list[tuple[str, object]] = [("name", info.name.strip())] if info.name else []
    rows.append(("form", info.form))
    for name, count in vars(info).items():
        if name not in ("name", "form") and (count != 0 or name in ("variables", "constraints", "nonzeros")):
            rows.append((name.replace("_", " "), "infinite" if count is None else about(count)))
    return _table(rows)


def sampling_lines(sampling: Sampling | None) -> list[str]:
    return [f"sampled: {sampling}"] if sampling else []


def tree_lines(tree: EventTree, limit: int, with_changes: bool) -> Iterator[str]:
    yield from sampling_lines(tree.sampling)
    nodes: Iterator[Node] = islice(tree, limit or None)
    for node in nodes:
        indent, changes = "  " * node.stage, node.changes
        parts = [node.id, *([quoted(node.name)] if node.name else []), f"p={node.probability:.6g}"]
        parts += [counted(len(changes), "change")] if changes and not with_changes else []
        yield indent + printable("  ".join(parts))
        yield from (f"{indent}  | {printable(str(change))}" for change in changes if with_changes)
    if limit and (tree.node_count or 0) > limit:
        yield f"... and {counted((tree.node_count or 0) - limit, 'more node')}; --limit 0 shows all"


def size(equivalent: Equivalent) -> str:
    rows, columns = equivalent.matrix.shape
    sizes = counted(columns, "variable"), counted(rows, "row"), counted(equivalent.matrix.nnz, "nonzero")
    return f"{counted(len(equivalent.node_ids), 'node')}: {', '.join(sizes)}"


def _figure_rows(solution: Solution | Hedging) -> list[tuple[str, object]]:
    figures = (
        ("objective", solution.objective, ".10g"),
        ("bound", solution.bound, ".10g"),
        ("gap", solution.gap, ".2g"),
    )
    return [(name, "unknown" if value is None else format(value, form)) for name, value, form in figures]


def solution_lines(solution: Solution, warnings: Sequence[Finding]) -> Iterator[str]:
    is_expanded = solution.solver != "none"
    rows: list[tuple[str, object]] = [("checked", verdict(warnings))]
    rows.append(("expanded", size(solution.equivalent) if is_expanded else "no, time ran out"))
    rows += [("sampled", solution.sampling)] if solution.sampling else []
    rows.append(("status", f"{solution.status} ({solution.solver})" if is_expanded else solution.status))
    # A bound that the objective has reached says nothing new.
    if solution.status == "limit" or (solution.gap or 0) > _CLOSED_GAP:
        rows += _figure_rows(solution)
    elif solution.objective is not None:
        rows += _figure_rows(solution)[:1]
    yield from _table(rows)
    yield from _decision_lines(solution)


def hedging_lines(found: Hedging, warnings: Sequence[Finding]) -> Iterator[str]:
    shared = f"{counted(found.scenarios, 'scenario')} on {counted(found.processes, 'process', 'processes')}"
    rows: list[tuple[str, object]] = [("checked", verdict(warnings)), ("expanded", shared)]
    rows += [("sampled", found.sampling)] if found.sampling else []
    rows.append(("status", f"{found.status} ({HEDGING}, {counted(found.iterations, 'iteration')})"))
    if found.status in ("optimal", "limit"):
        rows += _figure_rows(found)
    yield from _table(rows)
    yield from _decision_lines(found)


def _decision_lines(solution: Solution | Hedging) -> Iterator[str]:
    decisions = list(solution.first_stage.items())
    if decisions:
        shown = (
            decisions
            if len(decisions) <= _DECISIONS_SHOWN
            else [each for each in decisions if each[1]][:_DECISIONS_SHOWN]
        )
        yield "first stage"
        yield from _table([(name, f"{value:.8g}") for name, value in shown], "  ")
        if len(shown) < len(decisions):
            zeros = ", all 0" if len(shown) < _DECISIONS_SHOWN else ""
            yield f"  ... and {len(decisions) - len(shown):,} more{zeros}; --json gives all"
    if solution.soft_rows:
        yield from _soft_lines(solution.soft_rows)


def _soft_lines(rows: Sequence[SoftRow]) -> Iterator[str]:
    def cells(row: SoftRow) -> str:
        figures = (row.probability, row.expected_shortage, row.expected_surplus, row.penalty)
        return "".join(f"{'unknown' if each is None else format(round(each, 9) + 0.0, '.6g'):>13}" for each in figures)

    heads = "".join(f"{each:>13}" for each in ("P(holds)", "E[shortage]", "E[surplus]", "penalty"))
    yield from _table([("soft rows", heads), *(("  " + row.name, cells(row)) for row in rows[:_DECISIONS_SHOWN])])
    if len(rows) > _DECISIONS_SHOWN:
        yield f"  ... and {len(rows) - _DECISIONS_SHOWN:,} more; --json gives all"


def wrapped(text: str) -> Iterator[str]:
    """Paragraphs cut to the width of a terminal. Indented lines stay whole."""
    return (line if line.startswith(" ") else textwrap.fill(line, 100) for line in text.splitlines())
