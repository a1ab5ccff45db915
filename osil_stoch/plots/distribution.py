"""The distribution of the objective, or of the losses in its CVaRs, as a figure."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from osil_stoch.findings.finding import counted
from osil_stoch.model.arrays import Floats
from osil_stoch.model.cvar import objective_cvars
from osil_stoch.plots.canvas import BLUE, ORANGE
from osil_stoch.results.scenario_objectives import losses, refuse_status, scenario_objectives, tail_mean
from osil_stoch.results.solution import Solution, solved_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BARS = 40
_DEFAULT_LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class _Panel:
    """One distribution, with the levels of the CVaRs to mark in it."""

    subject: str
    values: Floats
    probabilities: Floats
    maximize: bool
    levels: list[float]


def _panels(solution: Solution, level: float | None) -> list[_Panel]:
    """An objective with a CVaR has no meaning in a single scenario, so the losses that it measures are drawn."""
    solved = solved_of(solution)
    if solved is None or solved.values is None:
        refuse_status(solution.status)
    cvars = objective_cvars(solved.extensive.nodes.staging.core)
    if not cvars:
        levels = [_DEFAULT_LEVEL if level is None else level]
        found = scenario_objectives(solved)
        return [_Panel("objective", found.values, found.probabilities, solved.extensive.program.maximize, levels)]
    panels: list[_Panel] = []
    for cvar in cvars:
        values, probabilities = losses(solved, cvar)
        same = [each for each in panels if each.values.shape == values.shape and np.allclose(each.values, values)]
        if not same:
            panels.append(_Panel(f"loss of {cvar.name}", values, probabilities, False, []))
        levels = (same or panels)[-1].levels
        if (own_level := cvar.level if level is None else level) not in levels:
            levels.append(own_level)
    return [replace(panels[0], subject="loss")] if len(panels) == 1 else panels


def _draw_panel(panel: _Panel, axes: Any) -> None:
    values = panel.values
    # Values that differ only by the solver's rounding are one outcome.
    step = 1e-8 * (float(np.abs(values).max()) or 1)
    steps, outcome = np.unique(np.round(values / step), return_inverse=True)
    if len(steps) <= _BARS:
        heights = np.bincount(outcome, panel.probabilities)
        axes.vlines(steps * step, 0, heights, color=BLUE, linewidth=3)
        axes.plot(steps * step, heights, "o", color=BLUE)
    else:
        axes.hist(values, _BARS, weights=panel.probabilities, color=BLUE, edgecolor="white", linewidth=0.5)
    mean = float(values @ panel.probabilities)
    axes.axvline(mean, color="black", linestyle="--", label=f"mean = {mean:.7g}")
    for level, style in zip(panel.levels, cycle(("--", ":", "-.")), strict=False):
        risk = tail_mean(values, panel.probabilities, level, panel.maximize)
        tail = f"mean of the {'lowest' if panel.maximize else 'highest'} {100 * (1 - level):.6g}%"
        axes.axvline(risk, color=ORANGE, linestyle=style, label=f"CVaR at {level:.10g} = {risk:.7g} ({tail})")
    better = "higher" if panel.maximize else "lower"
    axes.set(xlabel=f"{panel.subject} ({better} is better)", ylabel="probability", ylim=(0, None))
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="x", nbins=7)
    axes.spines[["top", "right"]].set_visible(False)


def draw_distribution(solution: Solution, figure: Figure, level: float | None) -> None:
    panels = _panels(solution, level)
    figure.set_size_inches(7.5, 4.5 * len(panels))
    figure.set_layout_engine("constrained")
    parts = [figure] if len(panels) == 1 else figure.subfigures(len(panels))
    caveat = " (not proved optimal)" if solution.status == "limit" else ""
    for panel, part in zip(panels, parts, strict=True):
        axes = part.subplots()
        _draw_panel(panel, axes)
        scenarios = counted(len(panel.values), "sampled scenario" if solution.sampling else "scenario")
        axes.set_title(f"The {panel.subject} over {scenarios}{caveat}")
        part.legend(loc="outside lower center", ncols=2, frameon=False)
