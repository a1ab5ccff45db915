"""Check, convert, expand and solve stochastic programs in OSiL.

The names here are the whole public interface, with the classes of `osil_schema`. The modules below are private.
"""

from osil_stoch.analysis.replications import Estimate, estimate
from osil_stoch.analysis.worth import Analysis, analyze
from osil_stoch.api import check, explain, load, read, schema, solve, write
from osil_stoch.build.builder import Builder
from osil_stoch.build.counts import update_counts
from osil_stoch.expansion.equivalent import Equivalent
from osil_stoch.findings.finding import Finding, OsilError, OsilWarning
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
    "Info",
    "Node",
    "OsilError",
    "OsilWarning",
    "Program",
    "Sampling",
    "SoftRow",
    "Solution",
    "analyze",
    "check",
    "draw",
    "estimate",
    "explain",
    "load",
    "read",
    "schema",
    "solve",
    "update_counts",
    "write",
]
