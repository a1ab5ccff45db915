"""What it is worth to know the future, and to plan for not knowing it."""

from __future__ import annotations

from dataclasses import dataclass, field

from osil_stoch.algorithms.subproblem_solves import (
    Figure,
    SubproblemSolver,
    loss,
    refuse_coupling,
    refuse_unscaled,
)
from osil_stoch.algorithms.wait_and_see import wait_and_see
from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.extensive_form.expansion import expand
from osil_stoch.findings.finding import Finding
from osil_stoch.model.cvar import objective_cvars
from osil_stoch.solvers.outcome import SolveOptions
from osil_stoch.trees.mean import mean_path
from osil_stoch.trees.sampling import SampleOptions, Sampling
from osil_stoch.trees.table import tabulate


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """What the uncertainty is worth. A figure is None unless all that it rests on was solved to optimality.

    Attributes:
        rp: The optimum of the recourse problem, which is the program as written.
        ws: Wait and see: the optimum if each scenario were known from the start.
        ev: The optimum of the mean-value problem.
        eev: The optimum of the program with the decisions of stage 0 fixed at those of the mean-value problem. Later
            stages stay free, and so does the threshold of a CVaR. If that problem has several optima, it depends on
            which one the solver finds.
        evpi: The expected value of perfect information: how much better `ws` is than `rp`. Never negative.
        vss: The value of the stochastic solution: how much better `rp` is than `eev`. Never negative.
        statuses: For rp, ws, ev and eev: optimal, infeasible, unbounded or limit. Without `ev`, eev is undefined.
        sampling: How the one tree behind all figures was sampled; None if it is exact.
        warnings: The first of each rule that the solutions have.
    """

    rp: float | None
    ws: float | None
    ev: float | None
    eev: float | None
    evpi: float | None
    vss: float | None
    statuses: dict[str, str]
    sampling: Sampling | None
    warnings: tuple[Finding, ...] = field(default=(), repr=False)


def evpi_and_vss(program: CheckedProgram, sampling: SampleOptions, options: SolveOptions) -> Analysis:
    """Solve RP, EV, EEV and WS in that order, under one deadline."""
    subsolver = SubproblemSolver(options)
    with program.origin.refusals():
        refuse_coupling(program, "no scenario is a problem of its own, and WS and EV have no meaning")
        form = program.tree.sampled_by(sampling)
        whole = expand(program, tabulate(form))
        refuse_unscaled(form, whole.nodes)
        mean = expand(program, mean_path(form))
        thresholds = [cvar.threshold for cvar in objective_cvars(form.staging.core)]
        rp, plan = Figure.of(subsolver.solve(whole)), subsolver.solve(mean)
        ev = Figure.of(plan)
        if ev.status == "optimal":
            eev = subsolver.with_first_stage_of(whole, plan, thresholds)
        else:
            eev = Figure("limit" if ev.status == "limit" else "undefined")
        ws = wait_and_see(program, form, whole.nodes, thresholds, subsolver)
        return Analysis(
            rp=rp.value,
            ws=ws.value,
            ev=ev.value,
            eev=eev.value,
            evpi=None if ws.value is None or rp.value is None else loss(ws.value, rp.value, whole.program.maximize),
            vss=None if rp.value is None or eev.value is None else loss(rp.value, eev.value, whole.program.maximize),
            statuses={"rp": rp.status, "ws": ws.status, "ev": ev.status, "eev": eev.status},
            sampling=whole.sampling,
            warnings=subsolver.warnings,
        )
