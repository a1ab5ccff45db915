"""Joint chance constraints on random trees, against the best of all sets of nodes at which the rows could hold."""

import itertools
import math
from random import Random

import pytest
from hypothesis import given

import osil_schema as schema
import osil_stoch
from tests.any_document import seeds
from tests.any_program import Path, any_tree
from tests.naive import naive_optimum
from tests.support import written


def node_of(path, stage):
    return tuple(path.nodes[: stage + 1])


def any_small_case(random):
    """Return a document, its core and paths, one or two rows, their latest stage, and its two to four nodes."""
    while True:
        document, core, paths = any_tree(random)
        row_count = len(core.row_stage)
        rows = random.sample(range(row_count), min(row_count, random.randint(1, 2)))
        stage = max((core.row_stage[row] for row in rows), default=0)
        reaching_stage = [path for path in paths if len(path.nodes) > stage and path.probability > 0]
        nodes = list(dict.fromkeys(node_of(path, stage) for path in reaching_stage))
        if rows and 2 <= len(nodes) <= 4 and b'base="none"' not in written(document):
            return document, core, paths, rows, stage, nodes


def nonempty_subsets(members):
    for size in range(1, len(members) + 1):
        yield from itertools.combinations(members, size)


def with_rows_free(path, rows):
    numbers = dict(path.numbers)
    for row in rows:
        numbers["row_lb", row] = -math.inf
        numbers["row_ub", row] = math.inf
    return Path(path.probability, path.nodes, numbers)


@given(seeds)
def test_against_every_subset_of_nodes(seed):
    random = Random(seed)
    document, core, paths, rows, stage, nodes = any_small_case(random)
    level = random.choice([0.2, 0.45, 0.7])
    joint = {"lb": level, "row": [{"idx": row} for row in rows]}
    soft = schema.SoftConstraints(chance_constraints={"joint_chance_constraint": [joint]})
    document.instance_data.stochastic_information.soft_constraints = soft

    optima = []
    for holding in nonempty_subsets(nodes):
        probability = sum(path.probability for path in paths if node_of(path, stage) in holding)
        if probability < level - 1e-9:
            continue
        relaxed = [path if node_of(path, stage) in holding else with_rows_free(path, rows) for path in paths]
        _, optimum = naive_optimum(core, relaxed)
        if optimum is not None:
            optima.append(optimum)
    best_of = min if core.directions[0] == "min" else max

    solution = osil_stoch.solve(document)
    assert solution.objective == pytest.approx(best_of(optima, default=None), abs=1e-5)
    assert solution.equivalent.is_linear
