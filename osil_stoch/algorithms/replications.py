"""How good the solution of a sample is: the multiple replications procedure of Mak, Morton and Wood (1999)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from osil_stoch.algorithms.subproblem_solves import Figure, SubproblemSolver, loss, refuse_coupling
from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.extensive_form.expansion import expand_tree
from osil_stoch.findings.finding import Finding
from osil_stoch.findings.rules import Refusal
from osil_stoch.solvers.outcome import SOLVER_FAILED, SolveOptions
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.sampling import SampleOptions
from osil_stoch.trees.table import NO_SUCH_PART


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What independent samples say of the true program, and of the solution of one sample.

    Attributes:
        first_stage: The candidate: the decisions of stage 0 that `solve` gives with the same samples and seed.
        optimum: The lower and upper end of a confidence interval on the true optimum.
        gap: Likewise for how much worse than that the candidate is in expectation. The lower end is 0.
        confidence: The level of each interval, which is approximate for few replications.
        replications: How many samples were drawn besides the candidate's.
        warnings: The first of each rule that the solutions have.
    """

    first_stage: dict[str, float]
    optimum: tuple[float, float]
    gap: tuple[float, float]
    confidence: float
    replications: int
    warnings: tuple[Finding, ...] = field(default=(), repr=False)


def _refuse_other_shapes(form: TreeRepresentation) -> None:
    """A sample values a candidate without bias only if no free decision comes before an event."""
    staging, has_event = form.staging, [count != 1 for count in form.branching()]
    if staging.count > 2:
        message = f"replications need a program of two stages, and this has {staging.count}"
    elif has_event[0] and not staging.decides_first:
        message = "stage 0 decides after an event, so there is no single first decision for replications to judge"
    elif staging.decides_first and any(has_event[1:]) and staging.block_stage[staging.variable_block].any():
        message = "stage 1 decides before its event, so replications would fit those decisions to each sample"
    else:
        return
    raise Refusal(NO_SUCH_PART(form.element, message, "solve it with several seeds, and compare"))


def require_replicable(program: CheckedProgram, sampling: SampleOptions) -> None:
    """Raise `OsilError` unless replications of this sample can give an interval. It expands nothing."""
    with program.origin.refusals():
        refuse_coupling(program, "the optimum of a sample is no bound in expectation on the true one")
        _refuse_other_shapes(program.tree)
        if program.tree.sampled_by(sampling).sampling is None:
            message = "the tree is not sampled, so its optimum is exact and there is nothing to replicate"
            remedy = "leave out the replications, or give fewer --samples than there are outcomes"
            raise Refusal(NO_SUCH_PART(program.tree.element, message, remedy))


def _value(figure: Figure, what: str, remedy: str) -> float:
    if figure.value is not None:
        return figure.value
    if figure.status == "limit":
        message = f"time ran out at {what}, and an interval needs every optimum"
        raise Refusal(SOLVER_FAILED(None, message, "allow more time, or take fewer samples or replications"))
    raise Refusal(NO_SUCH_PART(None, f"{what} is {figure.status}, so there is no finite interval", remedy))


def _confidence_bound(values: Sequence[float], level: float) -> float:
    """What the expectation of `values` is below with the probability `level`, by Student's t."""
    from scipy.special import stdtrit

    error = np.std(values, ddof=1) / math.sqrt(len(values))
    return float(np.mean(values) + stdtrit(len(values) - 1, level) * error)


def multiple_replications(
    program: CheckedProgram, sampling: SampleOptions, options: SolveOptions, replications: int, confidence: float
) -> Estimate:
    """Judge the solution of the sample that `sampling` gives, on further independent samples of its size."""
    subsolver = SubproblemSolver(options)
    with program.origin.refusals():
        require_replicable(program, sampling)
        first = expand_tree(program, sampling)
        inspect = "solve that sample alone to see why"
        candidate = subsolver.solve(first)
        _value(Figure.of(candidate), f"the candidate's sample (seed {sampling.seed})", inspect)
        optima, reached, gaps = [], [], []
        seeds = np.random.SeedSequence(sampling.seed).generate_state(replications, np.uint64).tolist()
        for number, own_seed in enumerate(seeds, 1):
            sample = expand_tree(program, replace(sampling, seed=own_seed))
            name = f"replication {number} (seed {own_seed})"
            optima.append(_value(subsolver.optimum(sample), name, inspect))
            remedy = "give every outcome a recourse, such as a penalty on the rows that can fail"
            reached.append(_value(subsolver.with_first_stage_of(sample, candidate), f"the candidate in {name}", remedy))
            gaps.append(loss(optima[-1], reached[-1], first.program.maximize))
    below, above = (reached, optima) if first.program.maximize else (optima, reached)
    return Estimate(
        first_stage=candidate.first_stage,
        optimum=(_confidence_bound(below, (1 - confidence) / 2), _confidence_bound(above, (1 + confidence) / 2)),
        gap=(0.0, _confidence_bound(gaps, confidence)),
        confidence=confidence,
        replications=len(seeds),
        warnings=subsolver.warnings,
    )
