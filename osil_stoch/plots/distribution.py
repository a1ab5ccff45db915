"""The distribution of the objective as a figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from osil_stoch.findings.finding import counted
from osil_stoch.plots.canvas import BLUE, ORANGE
from osil_stoch.plots.outcomes import outcomes, tail_mean
from osil_stoch.solvers.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BARS = 40


def draw_distribution(solution: Solution, figure: Figure, level: float) -> None:
    values, probabilities = outcomes(solution)
    maximize, mean = solution.equivalent.maximize, float(values @ probabilities)
    figure.set_size_inches(7.5, 4.5)
    figure.set_layout_engine("constrained")
    axes = figure.subplots()
    # Values that differ only by the solver's rounding are one outcome.
    step = 1e-8 * (float(np.abs(values).max()) or 1)
    steps, outcome = np.unique(np.round(values / step), return_inverse=True)
    if len(steps) <= _BARS:
        heights = np.bincount(outcome, probabilities)
        axes.vlines(steps * step, 0, heights, color=BLUE, linewidth=3)
        axes.plot(steps * step, heights, "o", color=BLUE)
    else:
        axes.hist(values, _BARS, weights=probabilities, color=BLUE, edgecolor="white", linewidth=0.5)
    risk = tail_mean(values, probabilities, level, maximize)
    tail = f"mean of the {'lowest' if maximize else 'highest'} {100 * (1 - level):.6g}%"
    axes.axvline(mean, color="black", linestyle="--", label=f"mean = {mean:.7g}")
    axes.axvline(risk, color=ORANGE, linestyle="--", label=f"CVaR at {level:.10g} = {risk:.7g} ({tail})")
    axes.set(xlabel=f"objective ({'higher' if maximize else 'lower'} is better)", ylabel="probability", ylim=(0, None))
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="x", nbins=7)
    axes.spines[["top", "right"]].set_visible(False)
    scenarios = counted(len(values), "sampled scenario" if solution.sampling else "scenario")
    axes.set_title(f"The objective over {scenarios}" + (" (not proved optimal)" if solution.status == "limit" else ""))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
