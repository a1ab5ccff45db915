"""Check, convert, expand and solve stochastic programs in OSiL.

The names here are the whole public interface, with the classes of `osil_schema`. The modules below are private.
Each is loaded when one of its names is first used, so that checking a file does not wait for the solvers.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from osil_stoch.algorithms.evpi_vss import Analysis, analyze
    from osil_stoch.algorithms.hedging.driver import hedge
    from osil_stoch.algorithms.hedging.results import Hedging
    from osil_stoch.algorithms.hedging.scenarios import ScenarioModels
    from osil_stoch.algorithms.replications import Estimate, estimate
    from osil_stoch.api.counting import update_counts
    from osil_stoch.api.loading import load
    from osil_stoch.api.reading import check, read
    from osil_stoch.api.reference import explain, schema
    from osil_stoch.api.solving import solve
    from osil_stoch.api.writing import write
    from osil_stoch.builder.builder import Builder
    from osil_stoch.extensive_form.equivalent import Equivalent
    from osil_stoch.extensive_form.reformulations.reformulation import SoftRow
    from osil_stoch.findings.finding import Finding, OsilError, OsilWarning
    from osil_stoch.plots.drawing import draw
    from osil_stoch.program import Info, Program
    from osil_stoch.results.solution import Solution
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
    "algorithms.replications": ("Estimate", "estimate"),
    "algorithms.evpi_vss": ("Analysis", "analyze"),
    "api.loading": ("load",),
    "api.reading": ("check", "read"),
    "api.reference": ("explain", "schema"),
    "api.solving": ("solve",),
    "api.writing": ("write",),
    "builder.builder": ("Builder",),
    "api.counting": ("update_counts",),
    "extensive_form.equivalent": ("Equivalent",),
    "findings.finding": ("Finding", "OsilError", "OsilWarning"),
    "algorithms.hedging.results": ("Hedging",),
    "algorithms.hedging.driver": ("hedge",),
    "algorithms.hedging.scenarios": ("ScenarioModels",),
    "plots.drawing": ("draw",),
    "program": ("Info", "Program"),
    "extensive_form.reformulations.reformulation": ("SoftRow",),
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
