"""Says, in the user's names, why a program has no optimum."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.findings.clock import remaining
from osil_stoch.findings.finding import Finding, counted
from osil_stoch.findings.rules import Fault, Refusal, Rule
from osil_stoch.solvers.conflicts import find_conflict, sides_of
from osil_stoch.solvers.outcome import Status
from osil_stoch.solvers.quadratics import as_quadratic
from osil_stoch.solvers.rays import find_ray

CONFLICT = Rule(
    "S912",
    "Rows and bounds are in conflict",
    """The program is infeasible, and the rows and bounds that are named cannot all hold: they are an irreducible
    infeasible subsystem (IIS). There may be others too. Names are as name@node, and a row's bound is less its constant.
    The auxiliary variables and rows of soft constraints begin with ~.
    Quadratic and nonlinear rows are left out of the search, which has a time limit. It may find nothing.""",
    wrong="a demand of 12 in one scenario, with a capacity of at most 10",
    right="a capacity of up to 12, or a penalty on the demand that is not met",
)
RAY = Rule(
    "S913",
    "The objective improves without end",
    """The program is unbounded: the variables that are named can move together for ever, in the proportions shown,
    and no row or bound stops them. There may be other such rays too. None is sought along which a quadratic term or a
    nonlinear expression changes. If none is found, the finding says so.""",
    wrong="sales that earn a profit, with no limit",
    right="sales of at most the demand",
)
_SHOWN = 12


def _listed(texts: Sequence[str]) -> str:
    shown = ", ".join(texts[:_SHOWN])
    return shown if len(texts) <= _SHOWN else f"{shown} and {len(texts) - _SHOWN:,} more"


def _named(noun: str, texts: Sequence[str]) -> str:
    """Return "row a" for one text, and "rows a, b" for several."""
    plural = "s" if len(texts) > 1 else ""
    return f"{noun}{plural} {_listed(texts)}"


def _place(extensive: ExtensiveForm, rows: Sequence[int], columns: Sequence[int]) -> str:
    """Return the nodes of some rows and columns, as in " at node 0.1". In a tree of one node, return nothing."""
    owners = set()
    for copies, positions in ((extensive.rows, rows), (extensive.columns, columns)):
        for position in positions:
            if position < len(copies):  # The auxiliary rows and columns come after the copies.
                node = int(copies.node[position])
                owners.add((node, copies.owner_id(node)))
    if not owners or len(extensive.nodes) == 1:
        return ""
    return f" at {_named('node', [node_id for _, node_id in sorted(owners)])}"


def _conflict(extensive: ExtensiveForm, deadline: float) -> Fault | None:
    """Return the finding that lists an irreducible infeasible subsystem, if one is found."""
    program = extensive.program
    conflict = find_conflict(program, deadline)
    if conflict is None:
        return None
    row_count = len(program.row_lower)
    bounds = sides_of(program)
    rows: list[int] = []
    columns: list[int] = []
    texts: dict[str, list[str]] = {"row": [], "bound": []}
    for side in conflict.sides.tolist():
        item, is_upper = divmod(side, 2)
        relation = f"{'<=' if is_upper else '>='} {bounds[side] + 0.0:.10g}"
        if item < row_count:
            rows.append(item)
            texts["row"].append(f"{extensive.row_name(item)} {relation}")
        else:
            columns.append(item - row_count)
            texts["bound"].append(f"{extensive.variable_name(item - row_count)} {relation}")
    if conflict.needs_types:
        _, columns_in_rows = program.matrix[rows].nonzero()
        involved = np.union1d(columns_in_rows, columns).astype(np.int64)
        for noun, has_type in (("integer", program.is_integer), ("semi-continuous variable", program.may_be_zero)):
            texts[noun] = [extensive.variable_name(column) for column in involved[has_type[involved]]]
    parts = [_named(noun, of_noun) for noun, of_noun in texts.items() if of_noun]
    if conflict.is_cut_short:
        parts.append("time ran out, so fewer of them may conflict too")
    message = f"these cannot all hold{_place(extensive, rows, columns)}: {'; '.join(parts)}"
    return CONFLICT(None, message, "correct or relax one of them, or give a row a penalty")


def _ray(extensive: ExtensiveForm, deadline: float) -> Fault | None:
    """Return the finding that gives an improving ray, if one is found."""
    ray = find_ray(as_quadratic(extensive.program), deadline, rescale=True)
    if ray is None:
        return None
    columns = np.flatnonzero(ray).tolist()
    steps = [f"{extensive.variable_name(column)} {ray[column]:+.6g}" for column in columns]
    moving = counted(len(columns), "variable moves", "variables move")
    place = _place(extensive, (), columns)
    message = f"the objective improves without end as {moving}{place}, in steps of {_listed(steps)}"
    return RAY(None, message, "bound one of them, or look for a missing row or a cost with the wrong sign")


def _nothing_found(extensive: ExtensiveForm, status: Status, time_limit: float, is_out_of_time: bool) -> Fault:
    if is_out_of_time:
        reason = f"in {time_limit:g} seconds"
        remedy = "allow more time, or try a smaller tree"
    elif not extensive.program.is_linear:
        reason = "in its linear part"
        remedy = "look at the quadratic terms and nonlinear expressions"
    else:
        reason = "within the solver's tolerances"
        remedy = "change the units so that numbers are of like size"
    if status == "infeasible":
        return CONFLICT(None, f"the program is infeasible, but no conflict was found {reason}", remedy)
    return RAY(None, f"the program is unbounded, but no ray was found {reason}", remedy)


def diagnose(extensive: ExtensiveForm, status: Status, time_limit: float) -> tuple[Finding, ...]:
    """Return the finding that says why a program is infeasible or unbounded."""
    search = _conflict if status == "infeasible" else _ray
    deadline = time.monotonic() + time_limit
    fault = None
    with suppress(Refusal):  # The status stands even if HiGHS fails in the search.
        fault = search(extensive, deadline)
    if fault is None:
        fault = _nothing_found(extensive, status, time_limit, is_out_of_time=not remaining(deadline))
    return (extensive.origin.finding(fault),)
