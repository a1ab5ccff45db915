"""The result of `solve` as text and as JSON, for any method. What differs by method is in the result's `Summary`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from osil_stoch.cli.printing import table, verdict

if TYPE_CHECKING:
    from osil_stoch import Estimate, Finding, SoftRow
    from osil_stoch.results.result import Result
    from osil_stoch.results.summary import Summary

_MOST_LINES = 40
_FIGURE_FORMATS = {"objective": ".10g", "bound": ".10g", "gap": ".2g"}
_SOFT_ROW_HEADINGS = ("P(holds)", "E[shortage]", "E[surplus]", "penalty")
_COLUMN_WIDTH = 13


def result_json(result: Result, summary: Summary) -> dict[str, object]:
    """Return the keys of --json that the result itself gives."""
    figures = {name: getattr(result, name) for name in _FIGURE_FORMATS}
    return {
        "status": result.status,
        **figures,
        "first_stage": result.first_stage,
        "soft_rows": result.soft_rows,
        "solver": summary.solver,
        "sampling": result.sampling,
        "warnings": result.warnings,
        **summary.details,
    }


def result_lines(result: Result, summary: Summary, program_warnings: Sequence[Finding]) -> Iterator[str]:
    """Yield what was done and found, then the first-stage decisions and the soft rows."""
    rows = [("checked", verdict(program_warnings)), ("expanded", summary.size)]
    if result.sampling is not None:
        rows.append(("sampled", str(result.sampling)))
    rows.append(("status", summary.status))
    for name in summary.figures:
        value = getattr(result, name)
        rows.append((name, "unknown" if value is None else format(value, _FIGURE_FORMATS[name])))
    yield from table(rows)
    if result.first_stage:
        yield from _first_stage_lines(result.first_stage)
    if result.soft_rows:
        yield from _soft_row_lines(result.soft_rows)


def _first_stage_lines(decisions: Mapping[str, float]) -> Iterator[str]:
    """Yield all decisions if they are few, and otherwise the first that are not 0."""
    shown = list(decisions.items())
    if len(shown) > _MOST_LINES:
        nonzero = [(name, value) for name, value in shown if value != 0]
        shown = nonzero[:_MOST_LINES]
    yield "first stage"
    yield from table([(name, f"{value:.8g}") for name, value in shown], indent="  ")
    hidden_count = len(decisions) - len(shown)
    if hidden_count:
        remark = ", all 0" if len(shown) < _MOST_LINES else ""
        yield f"  ... and {hidden_count:,} more{remark}; --json gives all"


def _in_columns(cells: Sequence[str]) -> str:
    return "".join(cell.rjust(_COLUMN_WIDTH) for cell in cells)


def _soft_row_cell(figure: float | None) -> str:
    if figure is None:
        return "unknown"
    return format(round(figure, 9) + 0.0, ".6g")  # Rounding hides the solver's noise, and adding 0 turns -0 into 0.


def _soft_row_lines(soft_rows: Sequence[SoftRow]) -> Iterator[str]:
    rows = [("soft rows", _in_columns(_SOFT_ROW_HEADINGS))]
    for soft_row in soft_rows[:_MOST_LINES]:
        figures = (soft_row.probability, soft_row.expected_shortage, soft_row.expected_surplus, soft_row.penalty)
        rows.append((f"  {soft_row.name}", _in_columns([_soft_row_cell(figure) for figure in figures])))
    yield from table(rows)
    if len(soft_rows) > _MOST_LINES:
        yield f"  ... and {len(soft_rows) - _MOST_LINES:,} more; --json gives all"


def estimate_lines(estimate: Estimate) -> Iterator[str]:
    """Yield the confidence intervals of --replications."""
    yield f"{estimate.confidence * 100:.10g}% confidence, from {estimate.replications:,} replications"
    for name, (low, high) in (("optimum", estimate.optimum), ("gap", estimate.gap)):
        yield f"  {name:<7}  {low:.8g} to {high:.8g}"
