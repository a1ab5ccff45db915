"""Check, convert, expand and solve stochastic programs in OSiL.

The names here are the whole public interface, with the classes of `osil_schema`. The modules below are private.
Each is loaded when one of its names is first used, so that checking a file does not wait for the solvers.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from osil_stoch.analysis.replications import Estimate, estimate
    from osil_stoch.analysis.worth import Analysis, analyze
    from osil_stoch.api.counting import update_counts
    from osil_stoch.api.loading import load
    from osil_stoch.api.reading import check, read
    from osil_stoch.api.reference import explain, schema
    from osil_stoch.api.solving import solve
    from osil_stoch.api.writing import write
    from osil_stoch.build.builder import Builder
    from osil_stoch.expansion.equivalent import Equivalent
    from osil_stoch.findings.finding import Finding, OsilError, OsilWarning
    from osil_stoch.hedging.results import Hedging
    from osil_stoch.hedging.running import hedge
    from osil_stoch.hedging.scenarios import ScenarioModels
    from osil_stoch.plots.drawing import draw
    from osil_stoch.program import Info, Program
    from osil_stoch.soft.reformulation import SoftRow
    from osil_stoch.solvers.solution import Solution
    from osil_stoch.trees.sampling import Sampling
    from osil_stoch.trees.tree import Change, EventTree, Node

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
    "analysis.replications": ("Estimate", "estimate"),
    "analysis.worth": ("Analysis", "analyze"),
    "api.loading": ("load",),
    "api.reading": ("check", "read"),
    "api.reference": ("explain", "schema"),
    "api.solving": ("solve",),
    "api.writing": ("write",),
    "build.builder": ("Builder",),
    "api.counting": ("update_counts",),
    "expansion.equivalent": ("Equivalent",),
    "findings.finding": ("Finding", "OsilError", "OsilWarning"),
    "hedging.results": ("Hedging",),
    "hedging.running": ("hedge",),
    "hedging.scenarios": ("ScenarioModels",),
    "plots.drawing": ("draw",),
    "program": ("Info", "Program"),
    "soft.reformulation": ("SoftRow",),
    "solvers.solution": ("Solution",),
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
