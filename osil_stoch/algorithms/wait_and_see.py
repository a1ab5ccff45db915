"""The wait-and-see value WS: the optimum if every decision could wait until its scenario is known.

If the objective is an expectation, the scenarios separate, and WS = sum of p[s] z[s] over their optima z[s].

A CVaR still measures the loss over all scenarios, whatever is known when the decisions are taken (Noyan 2012). Its
threshold therefore has one value for all of them, and the scenarios are solved together, tied by the thresholds alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from osil_stoch.algorithms.subproblem_solves import Figure, SubproblemSolver
from osil_stoch.checks.checked import CheckedProgram
from osil_stoch.extensive_form.expansion import expand
from osil_stoch.extensive_form.form import ExtensiveForm
from osil_stoch.extensive_form.stacking import side_by_side
from osil_stoch.findings import limits
from osil_stoch.model.arrays import Floats
from osil_stoch.trees.representation import TreeRepresentation
from osil_stoch.trees.table import NodeTable, tabulate


def _apart(scenarios: Iterator[ExtensiveForm], probabilities: Floats, subsolver: SubproblemSolver) -> Figure:
    """One infeasible scenario makes the result infeasible, even if another is unbounded."""
    terms = []
    is_unbounded = False
    for scenario, probability in zip(scenarios, probabilities, strict=True):
        figure = subsolver.optimum(scenario)
        if figure.value is not None:
            terms.append(probability * figure.value)
        elif figure.status == "unbounded":
            is_unbounded = True
        else:
            return figure
    return Figure("unbounded") if is_unbounded else Figure("optimal", math.fsum(terms))


def _together(scenarios: Sequence[ExtensiveForm], probabilities: Floats, thresholds: Sequence[int]) -> ExtensiveForm:
    """Return the scenarios as one program, with a row for each threshold that equates it with the first scenario's."""
    from scipy.sparse import csc_array, vstack

    programs = [scenario.program for scenario in scenarios]
    whole = side_by_side(programs, probabilities)
    starts = np.cumsum([0, *(len(program.cost) for program in programs[:-1])])
    own_columns = [np.flatnonzero(np.isin(scenario.columns.original, thresholds)) for scenario in scenarios]
    columns = starts[:, None] + np.array(own_columns)  # Its shape is (scenarios, thresholds).
    later = columns[1:].ravel()
    first = np.tile(columns[0], len(scenarios) - 1)
    entries = (np.repeat([1.0, -1.0], len(later)), (np.tile(np.arange(len(later)), 2), np.append(later, first)))
    ties = csc_array(entries, shape=(len(later), len(whole.cost)))
    zeros = np.zeros(len(later))
    tied = replace(
        whole,
        matrix=vstack([whole.matrix, ties]).tocsc(),
        row_lower=np.append(whole.row_lower, zeros),
        row_upper=np.append(whole.row_upper, zeros),
    )
    # The first scenario's columns and rows come first, so what its equivalent knows of them still holds.
    names = copy(scenarios[0].names)
    names.variables = [name for scenario in scenarios for name in scenario.variable_names]
    names.rows = [name for scenario in scenarios for name in scenario.row_names] + ["~threshold"] * len(later)
    return replace(scenarios[0], program=tied, names=names)


def wait_and_see(
    program: CheckedProgram,
    form: TreeRepresentation,
    nodes: NodeTable,
    thresholds: Sequence[int],
    subsolver: SubproblemSolver,
) -> Figure:
    """Return WS over the leaves of `nodes`. `thresholds` are the core's variables that are thresholds of a CVaR."""
    leaves = np.flatnonzero(nodes.is_leaf)
    scenarios = (expand(program, tabulate(form, nodes.branches_to(leaf))) for leaf in leaves.tolist())
    if not thresholds:
        return _apart(scenarios, nodes.probability[leaves], subsolver)
    expanded = []
    nonzeros = 0
    for scenario in scenarios:
        if subsolver.is_over:
            return Figure("limit")
        expanded.append(scenario)
        nonzeros += scenario.program.matrix.nnz
        limits.ENTRIES.enforce(nonzeros, "side by side, the scenarios have {} nonzeros or more")
    return subsolver.optimum(_together(expanded, nodes.probability[leaves], thresholds))
