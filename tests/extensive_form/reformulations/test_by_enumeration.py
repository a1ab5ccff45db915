"""Every construct on a program of two small integers, against its definition evaluated at every point."""

import itertools
import math
from random import Random

import numpy as np
import pytest
from hypothesis import assume, example, given, settings

import osil_stoch
from tests.any_document import seeds
from tests.support import osil

PROBABILITY = np.outer([0.25, 0.75], [0.4, 0.6]).ravel()
JOINT = {"and": np.min, "min": np.min, "or": np.max, "max": np.max, "sum": np.sum}
LARGEST = {"and": np.max, "max": np.max, "or": np.min, "min": np.min, "sum": np.sum}
V = '<arg idx="0"/>'


class Case:
    """Row 0 is in stage 1 and rows 1 and 2 in stage 2. Arrays have an entry for each of the four paths."""

    def __init__(self, random):
        self.random, self.sign, self.costs = (
            random,
            random.choice([1, -1]),
            [random.randint(-3, 3), random.randint(-3, 3)],
        )
        self.first, self.second = np.repeat([0, 1], 2), np.tile([0, 1], 2)
        self.rows = []
        for row in range(3):
            shape, level, event = (
                random.choice(["lb", "lb", "ub", "lbAndUb", "range"]),
                random.randint(0, 6),
                self.second if row else self.first,
            )
            slope, step = random.choice([0, 0, 1, -2]), random.randint(-3, 3)
            lower = -np.inf * np.ones(4) if shape == "ub" else level + step * event
            upper = {"lb": np.inf + 0 * event, "range": level + 3 + 0 * event}.get(shape, level + step * event)
            self.rows.append(
                (shape, level, step, random.randint(-1, 2), random.randint(-1, 2), slope, lower, upper, event)
            )
        self.constant = random.randint(-2, 2)

    def value(self, row, x, y):
        *_, a, b, slope, _, _, event = self.rows[row]
        return (a + slope * event) * x + b * y + self.constant

    def violations(self, row, x, y):
        lower, upper = self.rows[row][6:8]
        return np.maximum(lower - self.value(row, x, y), 0), np.maximum(self.value(row, x, y) - upper, 0)

    def holds(self, row, x, y):
        return (sum(self.violations(row, x, y)) == 0) * 1.0

    def document(self, soft, modifiers, unbounded):
        bounds = [
            {"lb": 'lb="0"', "ub": 'ub="0"', "lbAndUb": 'lb="0" ub="0"'}.get(each[0], f'lb="0" ub="{each[1] + 3}"')
            for each in self.rows
        ]
        rows = "".join(f'<con {each} constant="{self.constant}"/>' for each in bounds)
        elements, factors = [f'<obj idx="-1" type="coef" varIdx="0" baseValue="{self.costs[0]}"/>'], [(1, 2)]
        for row, (shape, level, step, a, _, slope, *_) in enumerate(self.rows):
            elements.append(f'<con idx="{row}" type="{shape.replace("range", "lb")}" baseValue="{level}"/>')
            elements += [f'<el rowIdx="{row}" colIdx="0" baseValue="{a}"/>']
            factors += [(min(row, 1), step), (min(row, 1), slope)]
        # Only nonlinear rows bound the variables of an `unbounded` case, so no big-M can be proved.
        box = '<con ub="4"/>' * 2 * unbounded
        curved = "".join(f'<nl idx="{3 + each}"><abs><variable idx="{each}"/></abs></nl>' for each in range(2))
        return osil(
            '<variables numberOfVariables="2">'
            f'<var type="I" mult="2" ub="{"INF" if unbounded else 4}"/></variables><objectives>'
            f'<obj maxOrMin="{"min" if self.sign > 0 else "max"}" numberOfObjCoef="1">'
            f'<coef idx="1">{self.costs[1]}</coef></obj></objectives>'
            f'<constraints numberOfConstraints="{3 + 2 * unbounded}">{rows}{box}</constraints>'
            f'<linearConstraintCoefficients numberOfValues="3"><start><el>0</el><el>0</el><el>3</el></start><rowIdx>'
            '<el mult="3" incr="1">0</el></rowIdx>'
            f"<value>{''.join(f'<el>{each[4]}</el>' for each in self.rows)}</value>"
            "</linearConstraintCoefficients>"
            + f'<nonlinearExpressions numberOfNonlinearExpressions="2">{curved}</nonlinearExpressions>'
            * unbounded
            + '<stages numberOfStages="3"><stage><variables numberOfVariables="2"/></stage><stage><constraints '
            'numberOfConstraints="1"/></stage><stage>'
            f'<constraints numberOfConstraints="{2 + 2 * unbounded}"/></stage></stages>'
            '<stochasticInformation decisionEventSequence="decisionAfterEvent"><eventTree><implicitTree>'
            '<randomVariables numberOfDistributions="2"><distr stage="1">'
            '<univariate><bernoulli p="0.75"/></univariate></distr>'
            '<distr stage="2"><univariate><bernoulli p="0.6"/></univariate></distr></randomVariables>'
            f'<stochasticElements numberOfElements="7">{"".join(elements)}</stochasticElements>'
            + (
                f'<rowModifiers numberOfRows="{len(modifiers)}">{"".join(modifiers)}</rowModifiers>'
                if modifiers
                else ""
            )
            + '<linearTransformation><matrixCoefficients numberOfValues="7"><start><el mult="8" incr="1">0</el></start>'
            f"<colIdx>{''.join(f'<el>{each[0]}</el>' for each in factors)}</colIdx>"
            f"<value>{''.join(f'<el>{each[1]}</el>' for each in factors)}</value>"
            "</matrixCoefficients></linearTransformation>"
            f"</implicitTree></eventTree><softConstraints>{soft}</softConstraints></stochasticInformation>"
        )


def penalty(case, row):
    """Its element, and its cost on each path."""
    q, p = [case.random.choice([-1, 0, 1, 3]) * case.sign for _ in range(2)], case.random.choice([0, 0.5, 1.5])

    def huber(slope, v):
        knee = abs(slope) * 3 * p / 2
        return np.sign(slope) * np.where(v < knee, v * v / (3 * p or 1), abs(slope) * (v - knee / 2))

    element, cost = case.random.choice(
        [
            (f'<simpleRecourse shortagePenalty="{q[0]}" surplusPenalty="{q[1]}"/>', lambda s, t: q[0] * s + q[1] * t),
            (
                (
                    f'<robustOptimization quadraticShortagePenalty="{q[0]}" '
                    f'quadraticSurplusPenalty="{q[1]}" quadraticFactor="4"/>'
                ),
                lambda s, t: (q[0] * s * s + q[1] * t * t) / 4,
            ),
            (
                f'<piecewiseLinearQuadratic linearShortageParam="{q[0]}" linearSurplusParam="{q[1]}" '
                f'quadraticShortageParam="{p}" quadraticSurplusParam="{p}" quadraticFactor="3"/>',
                lambda s, t: huber(q[0], s) + huber(q[1], t),
            ),
            (
                f'<userDefinedPenalty><surplusPenalty><times><number value="{q[1]}"/>'
                f'<min>{V}<number value="2"/></min></times></surplusPenalty>'
                f'<shortagePenalty><times><minus>{V}<number value="{q[0]}"/>'
                f"</minus>{V}</times></shortagePenalty></userDefinedPenalty>",
                lambda s, t: q[1] * np.minimum(t, 2) + (s - q[0]) * s,
            ),
        ]
    )
    return f'<row idx="{row}">{element}</row>', lambda x, y: cost(*case.violations(row, x, y))


def measure(case, row):
    def leaf(kind):
        return f'<constraint idx="{row}" valueType="{kind}"/>'

    return case.random.choice(
        [
            (f"<square>{leaf('shortage')}</square>", lambda x, y: case.violations(row, x, y)[0] ** 2),
            (f'<minus><variable idx="1"/>{leaf("surplus")}</minus>', lambda x, y: y - case.violations(row, x, y)[1]),
            (
                f"<times>{leaf('status')}{leaf('value')}</times>",
                lambda x, y: case.holds(row, x, y) * case.value(row, x, y),
            ),
            (
                f"<minus>{leaf('surplus')}{leaf('shortage')}</minus>",
                lambda x, y: -np.subtract(*case.violations(row, x, y)),
            ),
        ]
    )


def coupling(case, rows):
    """A section of softConstraints on `rows`, its expectation at a point, and its levels or else its direction."""
    random, how = case.random, case.random.choice(list(JOINT))
    kind = random.choice(
        [
            "ChanceConstraint",
            "ChanceConstraint",
            "IntegratedChanceConstraint",
            "ProbabilisticObjective",
            "UserDefinedRiskMeasure",
        ]
    )
    formulas = [measure(case, row) if kind.startswith("User") else ("", None) for row in rows]
    levels = random.choice(
        [(0.15, 1), (0.4, 1), (0.6, 1), (0, 0.55), (0.1, 0.75)]
        if kind == "ChanceConstraint"
        else [(0, 1.1), (0, 3.1), (0.6, 2.1), (1.1, math.inf)]
    )
    direction = random.choice(["min", "max"])
    attributes = (
        f'maxOrMin="{direction}"' if "Objective" in kind else 'lb="{}" ub="{}"'.format(*levels).replace("inf", "INF")
    )
    if len(rows) == 1:
        element = f'<simple{kind} rowIdx="{rows[0]}" {attributes}>{formulas[0][0]}</simple{kind}>'
    else:
        listed = "".join(f'<row idx="{row}">{formula[0]}</row>' for row, formula in zip(rows, formulas, strict=True))
        element = f'<joint{kind} aggregatingFunction="{how}" {attributes}>{listed}</joint{kind}>'

    def expectation(x, y):
        if kind.startswith("User"):
            return LARGEST[how]([formula[1](x, y) for formula in formulas], axis=0) @ PROBABILITY
        if kind.startswith("Integrated"):
            return LARGEST[how]([sum(case.violations(row, x, y)) for row in rows], axis=0) @ PROBABILITY
        return JOINT[how]([case.holds(row, x, y) for row in rows], axis=0) @ PROBABILITY

    section = kind[0].lower() + kind[1:] + "s"
    return f"<{section}>{element}</{section}>", expectation, direction if "Objective" in kind else levels


def modified(case, row, modifier, x, y):
    lower, upper = case.rows[row][6:8]
    if modifier == "any":
        return case.holds(row, x, y).any()
    take = {"avg": lambda each: each @ PROBABILITY, "min": np.min, "max": np.max}[modifier]
    return take(case.value(row, x, y) - lower) >= -1e-9 and take(case.value(row, x, y) - upper) <= 1e-9


@settings(max_examples=3 * settings().max_examples)
@given(seeds)
@example(519)
@example(1016)
@example(1092)
@example(1483)
def test_against_every_point(seed):
    random = Random(seed)
    case, rows = Case(random), random.sample(range(3), 3)
    count, modifier, extreme = (
        random.randint(1, 3),
        random.choice(["avg", "any", "min", "max"]),
        random.choice(["avg", "avg", "min", "max"]),
    )
    section, expectation, demand = coupling(case, rows[:count])
    modified_rows = rows[count:][: random.randint(0, 1)]
    priced = {
        row: penalty(case, row)
        for row in rows
        if row not in modified_rows and (row in rows[count:] or random.random() < 0.2)
    }
    soft = section + (f"<penalties>{''.join(each[0] for each in priced.values())}</penalties>" if priced else "")
    modifiers = [f'<row idx="{row}" modifier="{modifier}"/>' for row in modified_rows] + [
        f'<row idx="-1" modifier="{extreme}"/>'
    ]
    objectives = {}
    for x, y in itertools.product(range(5), repeat=2):
        paths = (
            (case.costs[0] + 2 * case.second) * x + case.costs[1] * y + sum(each[1](x, y) for each in priced.values())
        )
        total = paths @ PROBABILITY if extreme == "avg" else getattr(np, extreme)(paths)
        if isinstance(demand, str):
            total += expectation(x, y) * (1 if (demand == "min") == (case.sign > 0) else -1)
        meets = isinstance(demand, str) or demand[0] - 1e-9 <= expectation(x, y) <= demand[1] + 1e-9
        if meets and all(modified(case, row, modifier, x, y) for row in modified_rows):
            objectives[x, y] = total

    solution = osil_stoch.solve(case.document(soft, modifiers, unbounded=random.random() < 0.1), time_limit=2)
    assume(solution.status != "limit")  # SCIP does not finish a few of the nonconvex cases.
    assert solution.status == ("optimal" if objectives else "infeasible")
    if objectives:
        point = tuple(round(each) for each in solution.first_stage.values())
        assert solution.objective == pytest.approx((min if case.sign > 0 else max)(objectives.values()), abs=1e-3)
        assert objectives[point] == pytest.approx(solution.objective, abs=1e-3)
        assert [
            (each.probability, each.expected_shortage, each.expected_surplus, each.penalty)
            for each in solution.soft_rows
        ] == [
            pytest.approx(
                [
                    each @ PROBABILITY
                    for each in (
                        case.holds(row, *point),
                        *case.violations(row, *point),
                        priced[row][1](*point) if row in priced else np.zeros(4),
                    )
                ],
                abs=1e-3,
            )
            for row in range(3)
        ]
