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
    """The program is infeasible, and the rows and bounds that are named cannot all hold. There may be other conflicts
    too. Names are as name@node, and a row's bound is less its constant. Helpers of soft constraints begin with ~.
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
    return ", ".join(texts[:_SHOWN]) + (f" and {len(texts) - _SHOWN:,} more" if len(texts) > _SHOWN else "")


def _place(extensive: ExtensiveForm, rows: Sequence[int], columns: Sequence[int]) -> str:
    """As in " at node 0.1"; nothing in a tree of one node."""
    owners = {
        (int(copies.node[each]), copies.owner_id(int(copies.node[each])))
        for copies, chosen in ((extensive.rows, rows), (extensive.columns, columns))
        for each in chosen
        if each < len(copies)
    }
    ids = [id for _, id in sorted(owners)]
    return f" at node{'s' * (len(ids) > 1)} {_listed(ids)}" if ids and len(extensive.nodes.ids) > 1 else ""


def _conflict(extensive: ExtensiveForm, deadline: float) -> Fault | None:
    program = extensive.program
    if (conflict := find_conflict(program, deadline)) is None:
        return None
    count, bounds = len(program.row_lower), sides_of(program)
    rows, columns, row_texts, bound_texts = [], [], [], []
    for side in conflict.sides.tolist():
        position, relation = side // 2, f"{'<=' if side % 2 else '>='} {bounds[side] + 0.0:.10g}"
        if position < count:
            rows.append(position)
            row_texts.append(f"{extensive.row_names[position]} {relation}")
        else:
            columns.append(position - count)
            bound_texts.append(f"{extensive.variable_names[position - count]} {relation}")
    groups = [("row", row_texts), ("bound", bound_texts)]
    if conflict.needs_types:
        used = np.union1d(program.matrix[rows].nonzero()[1], columns).astype(np.int64)
        for noun, flags in (("integer", program.is_integer), ("semi-continuous variable", program.may_be_zero)):
            groups.append((noun, [extensive.variable_names[each] for each in used[flags[used]]]))
    parts = [f"{noun}{'s' * (len(texts) > 1)} {_listed(texts)}" for noun, texts in groups if texts]
    parts += ["time ran out, so fewer of them may conflict too"] * conflict.is_cut_short
    message = f"these cannot all hold{_place(extensive, rows, columns)}: {'; '.join(parts)}"
    return CONFLICT(None, message, "correct or relax one of them, or give a row a penalty")


def _ray(extensive: ExtensiveForm, deadline: float) -> Fault | None:
    if (ray := find_ray(as_quadratic(extensive.program), deadline, rescale=True)) is None:
        return None
    columns = np.flatnonzero(ray).tolist()
    steps = [f"{extensive.variable_names[each]} {ray[each]:+.6g}" for each in columns]
    message = (
        f"the objective improves without end as {counted(len(columns), 'variable moves', 'variables move')}"
        f"{_place(extensive, (), columns)}, in steps of {_listed(steps)}"
    )
    return RAY(None, message, "bound one of them, or look for a missing row or a cost with the wrong sign")


def diagnose(extensive: ExtensiveForm, status: Status, time_limit: float) -> tuple[Finding, ...]:
    """Return the finding that says why a program is infeasible or unbounded."""
    search, rule, noun = (_conflict, CONFLICT, "conflict") if status == "infeasible" else (_ray, RAY, "ray")
    deadline, fault = time.monotonic() + time_limit, None
    with suppress(Refusal):  # The status stands even if HiGHS fails in the search.
        fault = search(extensive, deadline)
    if fault is None:
        if not remaining(deadline):
            reason, remedy = f"in {time_limit:g} seconds", "allow more time, or try a smaller tree"
        elif not extensive.program.is_linear:
            reason, remedy = "in its linear part", "look at the quadratic terms and nonlinear expressions"
        else:
            reason, remedy = "within the solver's tolerances", "change the units so that numbers are of like size"
        fault = rule(None, f"the program is {status}, but no {noun} was found {reason}", remedy)
    return tuple(extensive.origin.findings([fault]))
