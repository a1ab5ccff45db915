"""The optimum of a random program by a formulation that shares no code with the package."""

import math
from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

DEFAULTS = {"ub": math.inf, "row_lb": -math.inf, "row_ub": math.inf, "weight": 1.0}


def naive_optimum(core, paths):
    """The status and the optimum, with a copy of all variables for each path and rows that tie the copies."""
    paths, width = [path for path in paths if path.probability], len(core.types)
    size = len(paths) * width
    cost, lower, upper, constant, rows, first_copy = np.zeros(size), np.zeros(size), np.zeros(size), 0.0, [], {}
    for number, path in enumerate(paths):
        data, start = defaultdict(float, path.numbers), number * width
        get = lambda *key: data.get(key, DEFAULTS.get(key[0], 0.0))  # noqa: B023, E731
        factors = [
            path.probability * get("weight", k) * (1 if direction == "min" else -1)
            for k, direction in enumerate(core.directions)
        ]
        constant += sum(factor * get("constant", k) for k, factor in enumerate(factors))
        for variable, stage in enumerate(core.variable_stage):
            if stage >= len(path.nodes):
                continue
            column = start + variable
            lower[column], upper[column] = get("lb", variable), get("ub", variable)
            if core.types[variable] == "B":
                lower[column], upper[column] = max(lower[column], 0), min(upper[column], 1)
            cost[column] = sum(factor * get("coef", k, variable) for k, factor in enumerate(factors))
            twin = first_copy.setdefault((variable, *path.nodes[: stage + (not core.decides_first)]), column)
            if twin != column:
                rows.append(({column: 1, twin: -1}, 0, 0))
        for row, stage in enumerate(core.row_stage):
            if stage < len(path.nodes):
                entries, shift = {start + each: get("el", row, each) for each in range(width)}, get("row_constant", row)
                rows.append((entries, get("row_lb", row) - shift, get("row_ub", row) - shift))
    matrix = np.zeros((len(rows) + 1, size))
    for row, (entries, _, _) in enumerate(rows):
        matrix[row, list(entries)] = list(entries.values())
    integer = np.array([kind != "C" for kind in core.types] * len(paths))
    problem = {
        "constraints": LinearConstraint(matrix, [*(row[1] for row in rows), 0], [*(row[2] for row in rows), 0]),
        "bounds": Bounds(np.where(integer, np.ceil(lower), lower), np.where(integer, np.floor(upper), upper)),
        "integrality": integer,
        "options": {"mip_rel_gap": 0},
    }
    result = milp(cost, **problem)
    if result.status != 0:
        return "unbounded" if milp(cost * 0, **problem).status == 0 else "infeasible", None
    return "optimal", (result.fun + constant) * (1 if core.directions[0] == "min" else -1)
