"""What the results of all methods have in common."""

from __future__ import annotations

from html import escape
from itertools import islice
from typing import Any

from osil_stoch.extensive_form.reformulations.reformulation import SoftRow
from osil_stoch.findings.extras import missing_extra
from osil_stoch.findings.finding import Finding, printable
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import Target
from osil_stoch.results.decisions import Decisions
from osil_stoch.results.records import Record
from osil_stoch.solvers.outcome import Status
from osil_stoch.trees.sampling import Sampling
from osil_stoch.trees.tree import Node, node_id_of

_DECISIONS_SHOWN = 20


class Result:
    """The questions that `Solution` and `Hedging` both answer, in the same way."""

    status: Status
    objective: float | None
    bound: float | None
    first_stage: dict[str, float]
    soft_rows: tuple[SoftRow, ...]
    sampling: Sampling | None
    warnings: tuple[Finding, ...]
    _decisions: Decisions | None

    @property
    def _found_by(self) -> str:
        """The solver or the method, as a notebook shows it beside the status."""
        raise NotImplementedError

    def _require_decisions(self) -> Decisions:
        if self._decisions is None:
            raise UsageError(f"there are no values: the status is {self.status}")
        return self._decisions

    def values_at(self, node: Node | str) -> dict[str, float]:
        """Return the decisions at a node, or at the node with this id, by name."""
        return self._require_decisions().values_at(node_id_of(node))

    def objective_by_scenario(self) -> dict[str, float]:
        """Return the costs and penalties along the path to each leaf, by the leaf's id. Their mean is `objective`."""
        return self._require_decisions().objective_by_scenario()

    def to_frame(self) -> Any:
        """Return a pandas data frame with a row for each variable and constraint at each node."""
        try:
            import pandas
        except ImportError:
            raise missing_extra("pandas", "to_frame needs pandas; write gives CSV or JSON without it", None) from None
        frame = pandas.DataFrame(self._require_decisions().records(), columns=Record._fields)
        return frame.astype({"value": float, "dual": float})

    def write(self, target: Target) -> None:
        """Write the records of `to_frame` as .csv or .json, perhaps with .gz, whole or not at all."""
        self._require_decisions().write(target)

    def _repr_html_(self) -> str:
        rows = [("status", f"{self.status} ({self._found_by})")]
        if self.objective is not None:
            rows.append(("objective", f"{self.objective:.10g}"))
        if self.sampling:
            rows.append(("sampled", str(self.sampling)))
        rows += [(name, f"{value:.8g}") for name, value in islice(self.first_stage.items(), _DECISIONS_SHOWN)]
        hidden = len(self.first_stage) - _DECISIONS_SHOWN
        if hidden > 0:
            rows.append(("...", f"{hidden:,} more in first_stage"))
        cells = (f"<tr><th>{escape(printable(name))}</th><td>{escape(text)}</td></tr>" for name, text in rows)
        return f"<table>{''.join(cells)}</table>"
