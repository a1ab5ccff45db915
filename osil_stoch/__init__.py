"""Check, convert, expand and solve stochastic programs in OSiL.

The names here are the whole public interface, with the classes of `osil_schema`. The modules below are private.
Each is loaded when one of its names is first used, so that checking a file does not wait for the solvers.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from osil_stoch.algorithms.evpi_vss import Analysis
    from osil_stoch.algorithms.replications import Estimate
    from osil_stoch.api.analyzing import analyze, estimate
    from osil_stoch.api.counting import update_counts
    from osil_stoch.api.loading import load
    from osil_stoch.api.reading import check, read
    from osil_stoch.api.reference import explain, schema
    from osil_stoch.api.scenario_models import ScenarioModels
    from osil_stoch.api.solving import hedge, solve
    from osil_stoch.api.writing import write
    from osil_stoch.builder.builder import Builder
    from osil_stoch.extensive_form.equivalent import Equivalent
    from osil_stoch.extensive_form.reformulations.reformulation import SoftRow
    from osil_stoch.findings.extras import MissingExtraError
    from osil_stoch.findings.finding import Finding, OsilError, OsilWarning
    from osil_stoch.plots.drawing import draw
    from osil_stoch.program import Info, Program
    from osil_stoch.results.hedging import Hedging
    from osil_stoch.results.solution import Solution
    from osil_stoch.trees.sampling import Sampling
    from osil_stoch.trees.tree import Change, EventTree, Node

__version__ = "0.1.0"
__all__ = [
    "Analysis",
    "Builder",
    "Change",
    "Equivalent",
    "Estimate",
    "EventTree",
    "Finding",
    "Hedging",
    "Info",
    "MissingExtraError",
    "Node",
    "OsilError",
    "OsilWarning",
    "Program",
    "Sampling",
    "ScenarioModels",
    "SoftRow",
    "Solution",
    "analyze",
    "check",
    "draw",
    "estimate",
    "explain",
    "hedge",
    "load",
    "read",
    "schema",
    "solve",
    "update_counts",
    "write",
]

_MODULES = {
    "algorithms.evpi_vss": ("Analysis",),
    "algorithms.replications": ("Estimate",),
    "api.analyzing": ("analyze", "estimate"),
    "api.counting": ("update_counts",),
    "api.loading": ("load",),
    "api.reading": ("check", "read"),
    "api.reference": ("explain", "schema"),
    "api.scenario_models": ("ScenarioModels",),
    "api.solving": ("hedge", "solve"),
    "api.writing": ("write",),
    "builder.builder": ("Builder",),
    "extensive_form.equivalent": ("Equivalent",),
    "extensive_form.reformulations.reformulation": ("SoftRow",),
    "findings.extras": ("MissingExtraError",),
    "findings.finding": ("Finding", "OsilError", "OsilWarning"),
    "plots.drawing": ("draw",),
    "program": ("Info", "Program"),
    "results.hedging": ("Hedging",),
    "results.solution": ("Solution",),
    "trees.sampling": ("Sampling",),
    "trees.tree": ("Change", "EventTree", "Node"),
}

if not TYPE_CHECKING:  # A visible __getattr__ would stop type checkers from reporting misspelt names.

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(f"{__name__}.{module}"), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
