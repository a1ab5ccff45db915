"""The functions that tell what the uncertainty is worth, and how good a sample's solution is."""

from __future__ import annotations

import operator
from typing import Literal

from osil_schema import Osil
from osil_stoch.algorithms.evpi_vss import Analysis, evpi_and_vss
from osil_stoch.algorithms.replications import Estimate, multiple_replications
from osil_stoch.api.loading import as_checked
from osil_stoch.findings.usage import UsageError
from osil_stoch.formats.files import Source
from osil_stoch.program import Program, warn_of_edits
from osil_stoch.solvers.protocol import solve_options
from osil_stoch.trees.sampling import DEFAULT_SAMPLER, SampleOptions, Sampler, Samples


def analyze(
    problem: Program | Source | Osil,
    *,
    time_limit: float | None = None,
    solver: Literal["highs", "scip"] | None = None,
    samples: Samples = None,
    seed: int = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
) -> Analysis:
    """RP, WS, EV, EEV, EVPI and VSS of a program, or of anything that `load` takes. The options are those of `solve`.

    `time_limit` is for all solves together, which are made in the order RP, EV, EEV, WS.
    Raises `OsilError` if a constraint couples paths, or if there is no mean-value problem.
    """
    options = solve_options(solver, time_limit)
    warn_of_edits(problem)
    return evpi_and_vss(as_checked(problem), SampleOptions(samples, seed, sampler), options)


def estimate(
    problem: Program | Source | Osil,
    *,
    samples: Samples,
    replications: int,
    seed: int = 0,
    sampler: Sampler = DEFAULT_SAMPLER,
    confidence: float = 0.95,
    time_limit: float | None = None,
    solver: Literal["highs", "scip"] | None = None,
) -> Estimate:
    """Confidence intervals on the optimum of a two-stage program, and on the gap of the solution of one sample.

    Each replication solves a new sample of the same size twice: freely, and with the candidate fixed.
    `time_limit` is for all solves together. Raises `OsilError` if one of them has no optimum, if nothing is sampled,
    if a constraint couples paths, or if there are more stages.
    """
    if operator.index(replications) < 2:
        raise UsageError(f"an interval needs 2 replications or more, not {replications}")
    if not 0.5 <= confidence < 1:
        raise UsageError(f"the confidence must be at least 0.5 and below 1, not {confidence}")
    options = solve_options(solver, time_limit)
    warn_of_edits(problem)
    sampling = SampleOptions(samples, seed, sampler)
    return multiple_replications(as_checked(problem), sampling, options, replications, confidence)
