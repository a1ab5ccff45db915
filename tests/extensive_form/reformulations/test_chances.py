import itertools
import math
from random import Random
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given

import osil_schema as schema
import osil_stoch
from osil_stoch.solvers import highs
from osil_stoch.solvers.outcome import Outcome
from tests.any_document import seeds
from tests.any_program import Path, any_tree
from tests.naive import naive_optimum
from tests.support import FINPLAN, fixture, implicit, of_law, osil, refusal, univariate, written

NORMAL = NormalDist()


def chance(level="0.9", most="1"):
    return f'<chanceConstraints><simpleChanceConstraint rowIdx="0" lb="{level}" ub="{most}"/></chanceConstraints>'


@given(seeds)
def test_against_every_subset_of_nodes(seed):
    random = Random(seed)
    while True:
        document, core, paths = any_tree(random)
        rows = random.sample(range(len(core.row_stage)), min(len(core.row_stage), random.randint(1, 2)))
        stage = max((core.row_stage[row] for row in rows), default=0)
        nodes = list(
            dict.fromkeys(
                tuple(path.nodes[: stage + 1]) for path in paths if len(path.nodes) > stage and path.probability
            )
        )
        if rows and 1 < len(nodes) < 5 and b'base="none"' not in written(document):
            break
    level = random.choice([0.2, 0.45, 0.7])
    joint = {"lb": level, "row": [{"idx": row} for row in rows]}
    soft = schema.SoftConstraints(chance_constraints={"joint_chance_constraint": [joint]})
    document.instance_data.stochastic_information.soft_constraints = soft
    optima = []
    for kept in itertools.chain(*(itertools.combinations(nodes, size) for size in range(1, len(nodes) + 1))):
        holding = [tuple(path.nodes[: stage + 1]) in kept for path in paths]
        if sum(path.probability for path, holds in zip(paths, holding, strict=True) if holds) >= level - 1e-9:
            free = {(kind, row): side * math.inf for row in rows for kind, side in (("row_lb", -1), ("row_ub", 1))}
            relaxed = [
                path if holds else Path(path.probability, path.nodes, path.numbers | free)
                for path, holds in zip(paths, holding, strict=True)
            ]
            optima.append(naive_optimum(core, relaxed)[1])
    best = (min if core.directions[0] == "min" else max)((each for each in optima if each is not None), default=None)
    solution = osil_stoch.solve(document)
    assert (solution.objective, solution.equivalent.is_linear) == (pytest.approx(best, abs=1e-5), True)


LOWER, UPPER, CONSTANT = (f'<con idx="0" type="{kind}"/>' for kind in ("lb", "ub", "constant"))
PAIR = (
    '<distr stage="1"><multivariate numberOfRandomVariables="2">'
    '<bivariateNormal mu1="1" sigma1="3" mu2="2" sigma2="4" rho="0.5"/></multivariate></distr>'
)
SUM = (
    '<linearTransformation><matrixCoefficients numberOfValues="2"><start>'
    "<el>0</el><el>2</el></start><colIdx><el>0</el><el>1</el></colIdx>"
)
SUM += "<value><el>1</el><el>-1</el></value></matrixCoefficients></linearTransformation>"
EXPONENTIAL, POISSON = [univariate('<exponential lambda="2"/>')], [univariate('<poisson lambda="2"/>')]


@pytest.mark.parametrize(
    ("text", "optimum", "probability"),
    [
        (implicit(EXPONENTIAL, [LOWER], soft=chance()), math.log(10) / 2, 0.9),
        (implicit(EXPONENTIAL, [LOWER], soft=chance(), rows='<con ub="9"/>'), math.log(10) / 2, 0.9),
        (implicit(EXPONENTIAL, [LOWER], soft=chance(), rows='<con ub="9"/>', direction="max"), 9, 1 - math.exp(-18)),
        (implicit(EXPONENTIAL, [UPPER], soft=chance(), rows="<con/>", direction="max"), -math.log(0.9) / 2, 0.9),
        (
            implicit(EXPONENTIAL, [CONSTANT], soft=chance(), rows='<con lb="5" constant="7"/>'),
            5 + math.log(0.9) / 2,
            0.9,
        ),
        (
            implicit(EXPONENTIAL, [CONSTANT], soft=chance(), rows='<con ub="5"/>', direction="max"),
            5 - math.log(10) / 2,
            0.9,
        ),
        (implicit(EXPONENTIAL, [LOWER], soft=chance("0", "0.5"), direction="max"), math.log(2) / 2, 0.5),
        (implicit([PAIR], [LOWER], SUM, soft=chance()), -1 + math.sqrt(13) * NORMAL.inv_cdf(0.9), 0.9),
        (implicit(POISSON, [LOWER], soft=chance("0.5")), 2, 5 * math.exp(-2)),
        (implicit(POISSON, [LOWER], soft=chance("0", "0.5"), direction="max"), 2 - 2e-5, 3 * math.exp(-2)),
        (implicit(POISSON, [UPPER], soft=chance("0.5"), rows="<con/>", direction="max"), 2, 1 - 3 * math.exp(-2)),
        (of_law('<discreteUniform N="10"/>', soft=chance("0.3")), 3, 0.3),
        (of_law('<discreteUniform N="10"/>', soft=chance("0", "0.3"), direction="max"), 4 - 4e-5, 0.3),
        (
            implicit(
                [univariate('<discreteUniform N="10"/>')],
                [LOWER],
                soft=chance("0.3"),
                rows='<con ub="9"/>',
                direction="max",
            ),
            9,
            0.9,
        ),
        (of_law('<discreteUniform N="1000000000"/>', soft=chance("0.3")), 3e8, 0.3),
    ],
    ids=range(15),
)
def test_quantile_rows_are_exact_with_no_binaries_and_no_samples(text, optimum, probability):
    solution = osil_stoch.solve(text)
    assert solution.objective == pytest.approx(optimum, rel=1e-9)
    assert (solution.equivalent.variable_names, solution.sampling) == (["x@0"], None)
    assert solution.soft_rows[0].probability == pytest.approx(probability, abs=1e-7)


def test_the_expected_shortage_of_a_continuous_row():
    (row,) = osil_stoch.solve(implicit(EXPONENTIAL, [LOWER], soft=chance())).soft_rows
    assert (row.expected_shortage, row.expected_surplus) == (pytest.approx(0.05), 0)
    assert osil_stoch.solve(of_law("<cauchy/>", soft=chance())).soft_rows[0].expected_shortage is None


def test_a_quantile_row_stays_exact_while_the_rest_is_sampled():
    text = implicit(EXPONENTIAL * 2, [LOWER, '<obj idx="-1" type="constant"/>'], soft=chance())
    solution = osil_stoch.solve(text, samples=3)
    assert (solution.first_stage["x"], solution.sampling.samples) == (pytest.approx(math.log(10) / 2), (3, 3))


@pytest.mark.parametrize(
    "text",
    [
        implicit(EXPONENTIAL * 2, [LOWER], SUM, soft=chance()),
        implicit(EXPONENTIAL, ['<el rowIdx="0" colIdx="0"/>'], soft=chance()),
        implicit(EXPONENTIAL, [LOWER], soft=chance("1")),
        of_law('<userF name="falls"><rng><negate><arg idx="0"/></negate></rng></userF>', soft=chance()),
    ],
    ids=range(4),
)
def test_what_has_no_quantile_row_needs_samples(text):
    assert refusal(osil_stoch.solve, text).code == "S906"


def two_variables(hard_rows, entries):
    """Row 0 is x - y, at least 1 or 3 as a coin falls, with a random sign of y; the other rows are hard."""
    count = hard_rows.count("<con")
    return osil(
        '<variables numberOfVariables="2"><var name="x" lb="-INF"/><var name="y" lb="-INF"/></variables>'
        '<objectives><obj numberOfObjCoef="2"><coef idx="0">1</coef><coef idx="1">-1</coef></obj></objectives>'
        f'<constraints numberOfConstraints="{count + 2}"><con lb="1"/><con lb="3"/>{hard_rows}</constraints>'
        f'<linearConstraintCoefficients numberOfValues="{2 * count + 4}">'
        f'<start><el mult="{count + 3}" incr="2">0</el></start>'
        f"<colIdx>{'<el>0</el><el>1</el>' * (count + 2)}</colIdx>"
        f"<value>{''.join(f'<el>{each}</el>' for each in [1, -1, 1, -1, *entries])}</value>"
        "</linearConstraintCoefficients>"
        '<stochasticInformation decisionEventSequence="decisionAfterEvent"><softConstraints><chanceConstraints>'
        '<jointChanceConstraint lb="1" aggregatingFunction="or"><row>0</row><row>1</row></jointChanceConstraint>'
        "</chanceConstraints></softConstraints></stochasticInformation>"
    )


@pytest.mark.parametrize(
    ("rows", "entries", "big_m"),
    [('<con lb="-4"/><con ub="6"/>', [1, 0, 0, 1], 13), ('<con lb="-7"/>', [1, -1], 10), ("", [], None)],
    ids=["propagated", "by a linear program", "none"],
)
def test_a_big_m_is_proved_or_not_used(rows, entries, big_m):
    solution = osil_stoch.solve(two_variables(rows, entries))
    assert (solution.objective, solution.solver) == (pytest.approx(1), "HiGHS" if big_m else "SCIP")
    if big_m:
        assert big_m <= solution.equivalent.variable_upper[2:].max() <= big_m + 1e-4
    else:
        assert [each.help for each in solution.warnings] == ["give x a finite lb"]
        assert "quadratic" in refusal(osil_stoch.solve, solution.equivalent, solver="highs").message


def test_a_wrong_answer_is_never_called_optimal(monkeypatch):
    monkeypatch.setattr(highs, "solve", lambda program, _: Outcome("optimal", np.zeros(len(program.cost)), 0.0))
    assert "Budget0@0" in refusal(osil_stoch.solve, FINPLAN, solver="highs").message
    finding = refusal(osil_stoch.solve, two_variables('<con lb="-7"/>', [1, -1]), solver="highs")
    assert (finding.code, "reaches 0" in finding.message) == ("S911", True)
    assert osil_stoch.solve(FINPLAN).solver == "SCIP"


def test_helpers_stay_out_of_the_decisions():
    solution = osil_stoch.solve(fixture("soft"))
    assert list(solution.first_stage) == list(solution.values_at("0")) == ["order"]
    assert all(name.startswith("~") for name in solution.equivalent.variable_names[1:])


@pytest.mark.parametrize(
    ("penalty", "solver", "optimum"),
    [
        ('<robustOptimization quadraticShortagePenalty="1"/>', "HiGHS", 3.5),
        (
            (
                '<userDefinedPenalty><shortagePenalty><times><number value="3"/>'
                '<arg idx="0"/></times></shortagePenalty></userDefinedPenalty>'
            ),
            "HiGHS",
            4,
        ),
        (
            (
                '<userDefinedPenalty><shortagePenalty><square><arg idx="0"/>'
                "</square></shortagePenalty></userDefinedPenalty>"
            ),
            "HiGHS",
            3.75,
        ),
        (
            (
                '<userDefinedPenalty><shortagePenalty><power><arg idx="0"/>'
                '<number value="3"/></power></shortagePenalty></userDefinedPenalty>'
            ),
            "SCIP",
            4 - 2 / 27**0.5,
        ),
    ],
)
def test_which_solver_takes_a_penalty(penalty, solver, optimum):
    text = of_law('<binomial N="4" p="1"/>', soft=f'<penalties><row idx="0">{penalty}</row></penalties>')
    solution = osil_stoch.solve(text)
    assert (solution.solver, solution.objective) == (solver, pytest.approx(optimum, abs=1e-5))
    assert osil_stoch.solve(text, solver="scip").objective == pytest.approx(optimum, abs=1e-5)
    assert set(solution.equivalent.variable_types) == {"C"}
