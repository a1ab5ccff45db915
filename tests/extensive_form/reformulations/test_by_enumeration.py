"""Every construct on a program of two small integers, against its definition evaluated at every point.

The variables x and y lie in 0..4, and are decided in stage 0. Stages 1 and 2 each toss a coin, so there are four paths,
and each array here has an entry for each path. Row 0 is in stage 1, and rows 1 and 2 are in stage 2.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import assume, example, given, settings

import osil_stoch
from tests.any_document import seeds
from tests.support import osil

PROBABILITY = np.outer([0.25, 0.75], [0.4, 0.6]).ravel()
FIRST_COIN = np.repeat([0, 1], 2)
SECOND_COIN = np.tile([0, 1], 2)
AGGREGATE_OF_TRUTHS = {"and": np.min, "min": np.min, "or": np.max, "max": np.max, "sum": np.sum}
AGGREGATE_OF_AMOUNTS = {"and": np.max, "max": np.max, "or": np.min, "min": np.min, "sum": np.sum}
ARGUMENT = '<arg idx="0"/>'


def els(values):
    return "".join(f"<el>{value}</el>" for value in values)


@dataclass
class Row:
    """The row (x_coefficient + x_step * coin) x + y_coefficient y + constant, with the bound level + level_step * coin.

    `bounds` says which bound that is. A range has it as its lower bound, and level + 3 as its upper one.
    """

    index: int
    bounds: str
    level: int
    x_step: int
    level_step: int
    x_coefficient: int
    y_coefficient: int
    constant: int = 0

    @property
    def coin(self):
        return FIRST_COIN if self.index == 0 else SECOND_COIN

    @property
    def lower(self):
        return -np.inf if self.bounds == "ub" else self.level + self.level_step * self.coin

    @property
    def upper(self):
        if self.bounds == "lb":
            return np.inf
        if self.bounds == "range":
            return self.level + 3
        return self.level + self.level_step * self.coin

    def value(self, x, y):
        return (self.x_coefficient + self.x_step * self.coin) * x + self.y_coefficient * y + self.constant

    def shortage(self, x, y):
        return np.maximum(self.lower - self.value(x, y), 0)

    def surplus(self, x, y):
        return np.maximum(self.value(x, y) - self.upper, 0)

    def violation(self, x, y):
        return self.shortage(x, y) + self.surplus(x, y)

    def holds(self, x, y):
        return (self.violation(x, y) == 0).astype(float)

    def meets_modifier(self, modifier, x, y):
        if modifier == "any":
            return self.holds(x, y).any()
        take = {"avg": lambda values: values @ PROBABILITY, "min": np.min, "max": np.max}[modifier]
        return take(self.value(x, y) - self.lower) >= -1e-9 and take(self.value(x, y) - self.upper) <= 1e-9

    def core_element(self):
        bounds = {"lb": 'lb="0"', "ub": 'ub="0"', "lbAndUb": 'lb="0" ub="0"', "range": f'lb="0" ub="{self.level + 3}"'}
        return f'<con {bounds[self.bounds]} constant="{self.constant}"/>'

    def stochastic_elements(self):
        """Return its random bound and its random coefficient, each as (element, number of its coin, factor)."""
        bound = "lb" if self.bounds == "range" else self.bounds
        coin = min(self.index, 1)
        return [
            (f'<con idx="{self.index}" type="{bound}" baseValue="{self.level}"/>', coin, self.level_step),
            (f'<el rowIdx="{self.index}" colIdx="0" baseValue="{self.x_coefficient}"/>', coin, self.x_step),
        ]


def any_row(random, index):
    return Row(
        index,
        bounds=random.choice(["lb", "lb", "ub", "lbAndUb", "range"]),
        level=random.randint(0, 6),
        x_step=random.choice([0, 0, 1, -2]),
        level_step=random.randint(-3, 3),
        x_coefficient=random.randint(-1, 2),
        y_coefficient=random.randint(-1, 2),
    )


class Case:
    """The program without its soft constraints. `sign` is 1 if it minimises, and -1 if it maximises."""

    def __init__(self, random):
        self.sign = random.choice([1, -1])
        self.x_cost = random.randint(-3, 3)
        self.y_cost = random.randint(-3, 3)
        self.rows = [any_row(random, index) for index in range(3)]
        constant = random.randint(-2, 2)
        for row in self.rows:
            row.constant = constant

    def cost(self, x, y):
        return (self.x_cost + 2 * SECOND_COIN) * x + self.y_cost * y

    def _core(self, hides_bounds):
        """Return the core. If it `hides_bounds`, only nonlinear rows bound x and y, so no big-M can be proved."""
        rows = [row.core_element() for row in self.rows]
        nonlinear = ""
        if hides_bounds:
            rows += ['<con ub="4"/>', '<con ub="4"/>']
            nonlinear = (
                '<nonlinearExpressions numberOfNonlinearExpressions="2">'
                '<nl idx="3"><abs><variable idx="0"/></abs></nl><nl idx="4"><abs><variable idx="1"/></abs></nl>'
                "</nonlinearExpressions>"
            )
        return (
            f'<variables numberOfVariables="2"><var type="I" mult="2" ub="{"INF" if hides_bounds else 4}"/></variables>'
            f'<objectives><obj maxOrMin="{"min" if self.sign > 0 else "max"}" numberOfObjCoef="1">'
            f'<coef idx="1">{self.y_cost}</coef></obj></objectives>'
            f'<constraints numberOfConstraints="{len(rows)}">{"".join(rows)}</constraints>'
            '<linearConstraintCoefficients numberOfValues="3">'
            f"<start>{els([0, 0, 3])}</start><rowIdx>{els(range(3))}</rowIdx>"
            f"<value>{els(row.y_coefficient for row in self.rows)}</value>"
            f"</linearConstraintCoefficients>{nonlinear}"
            '<stages numberOfStages="3"><stage><variables numberOfVariables="2"/></stage>'
            '<stage><constraints numberOfConstraints="1"/></stage>'
            f'<stage><constraints numberOfConstraints="{len(rows) - 1}"/></stage></stages>'
        )

    def _tree(self, modifiers):
        random_numbers = [(f'<obj idx="-1" type="coef" varIdx="0" baseValue="{self.x_cost}"/>', 1, 2)]
        for row in self.rows:
            random_numbers += row.stochastic_elements()
        elements, coins, factors = zip(*random_numbers, strict=True)
        listed = "".join(f'<row idx="{index}" modifier="{modifier}"/>' for index, modifier in modifiers.items())
        return (
            '<implicitTree><randomVariables numberOfDistributions="2">'
            '<distr stage="1"><univariate><bernoulli p="0.75"/></univariate></distr>'
            '<distr stage="2"><univariate><bernoulli p="0.6"/></univariate></distr></randomVariables>'
            f'<stochasticElements numberOfElements="7">{"".join(elements)}</stochasticElements>'
            f'<rowModifiers numberOfRows="{len(modifiers)}">{listed}</rowModifiers>'
            '<linearTransformation><matrixCoefficients numberOfValues="7">'
            f"<start>{els(range(8))}</start><colIdx>{els(coins)}</colIdx><value>{els(factors)}</value>"
            "</matrixCoefficients></linearTransformation></implicitTree>"
        )

    def document(self, soft_constraints, modifiers, hides_bounds):
        """Return the program with these sections of softConstraints, and with a modifier for some rows by idx."""
        return osil(
            f'{self._core(hides_bounds)}<stochasticInformation decisionEventSequence="decisionAfterEvent">'
            f"<eventTree>{self._tree(modifiers)}</eventTree>"
            f"<softConstraints>{soft_constraints}</softConstraints></stochasticInformation>"
        )


class Defined(NamedTuple):
    """A piece of a document, and its definition: its value on each path, as a function of x and y."""

    xml: str
    on_paths: Callable


def any_penalty(random, row, sign):
    on_shortage = sign * random.choice([-1, 0, 1, 3])
    on_surplus = sign * random.choice([-1, 0, 1, 3])
    quadratic_parameter = random.choice([0, 0.5, 1.5])

    def linear_quadratic(slope, amount):
        divisor = 3 * quadratic_parameter
        if divisor == 0:
            return slope * amount
        knee = abs(slope) * divisor / 2
        return np.sign(slope) * np.where(amount < knee, amount**2 / divisor, abs(slope) * (amount - knee / 2))

    element, cost = random.choice(
        [
            (
                f'<simpleRecourse shortagePenalty="{on_shortage}" surplusPenalty="{on_surplus}"/>',
                lambda shortage, surplus: on_shortage * shortage + on_surplus * surplus,
            ),
            (
                f'<robustOptimization quadraticShortagePenalty="{on_shortage}" '
                f'quadraticSurplusPenalty="{on_surplus}" quadraticFactor="4"/>',
                lambda shortage, surplus: (on_shortage * shortage**2 + on_surplus * surplus**2) / 4,
            ),
            (
                f'<piecewiseLinearQuadratic linearShortageParam="{on_shortage}" linearSurplusParam="{on_surplus}" '
                f'quadraticShortageParam="{quadratic_parameter}" quadraticSurplusParam="{quadratic_parameter}" '
                'quadraticFactor="3"/>',
                lambda shortage, surplus: (
                    linear_quadratic(on_shortage, shortage) + linear_quadratic(on_surplus, surplus)
                ),
            ),
            (
                f'<userDefinedPenalty><surplusPenalty><times><number value="{on_surplus}"/>'
                f'<min>{ARGUMENT}<number value="2"/></min></times></surplusPenalty>'
                f'<shortagePenalty><times><minus>{ARGUMENT}<number value="{on_shortage}"/></minus>{ARGUMENT}</times>'
                "</shortagePenalty></userDefinedPenalty>",
                lambda shortage, surplus: on_surplus * np.minimum(surplus, 2) + (shortage - on_shortage) * shortage,
            ),
        ]
    )
    return Defined(f'<row idx="{row.index}">{element}</row>', lambda x, y: cost(row.shortage(x, y), row.surplus(x, y)))


def any_risk_formula(random, row):
    shortage, surplus, status, value = (
        f'<constraint idx="{row.index}" valueType="{quantity}"/>'
        for quantity in ("shortage", "surplus", "status", "value")
    )
    return random.choice(
        [
            Defined(f"<square>{shortage}</square>", lambda x, y: row.shortage(x, y) ** 2),
            Defined(f'<minus><variable idx="1"/>{surplus}</minus>', lambda x, y: y - row.surplus(x, y)),
            Defined(f"<times>{status}{value}</times>", lambda x, y: row.holds(x, y) * row.value(x, y)),
            Defined(f"<minus>{surplus}{shortage}</minus>", lambda x, y: row.surplus(x, y) - row.shortage(x, y)),
        ]
    )


class Coupling:
    """A random construct on some rows that couples the paths: a bound on an expectation, or an objective of one."""

    def __init__(self, random, rows):
        self.rows = rows
        self.aggregation = random.choice(list(AGGREGATE_OF_TRUTHS))
        self.kind = random.choice(
            [
                "ChanceConstraint",
                "ChanceConstraint",
                "IntegratedChanceConstraint",
                "ProbabilisticObjective",
                "UserDefinedRiskMeasure",
            ]
        )
        self.is_objective = self.kind == "ProbabilisticObjective"
        if self.kind == "UserDefinedRiskMeasure":
            self.members = [any_risk_formula(random, row) for row in rows]
            self.aggregate = AGGREGATE_OF_AMOUNTS[self.aggregation]
        elif self.kind == "IntegratedChanceConstraint":
            self.members = [Defined("", row.violation) for row in rows]
            self.aggregate = AGGREGATE_OF_AMOUNTS[self.aggregation]
        else:
            self.members = [Defined("", row.holds) for row in rows]
            self.aggregate = AGGREGATE_OF_TRUTHS[self.aggregation]
        if self.kind == "ChanceConstraint":
            self.lb, self.ub = random.choice([(0.15, 1), (0.4, 1), (0.6, 1), (0, 0.55), (0.1, 0.75)])
        else:
            self.lb, self.ub = random.choice([(0, 1.1), (0, 3.1), (0.6, 2.1), (1.1, math.inf)])
        self.direction = random.choice(["min", "max"])

    def section(self):
        """Return its section of softConstraints."""
        if self.is_objective:
            attributes = f'maxOrMin="{self.direction}"'
        else:
            attributes = f'lb="{self.lb}" ub="{self.ub}"'.replace("inf", "INF")
        if len(self.rows) == 1:
            tag = f"simple{self.kind}"
            element = f'<{tag} rowIdx="{self.rows[0].index}" {attributes}>{self.members[0].xml}</{tag}>'
        else:
            tag = f"joint{self.kind}"
            pairs = zip(self.rows, self.members, strict=True)
            listed = "".join(f'<row idx="{row.index}">{member.xml}</row>' for row, member in pairs)
            element = f'<{tag} aggregatingFunction="{self.aggregation}" {attributes}>{listed}</{tag}>'
        section = f"{self.kind[0].lower()}{self.kind[1:]}s"
        return f"<{section}>{element}</{section}>"

    def expectation(self, x, y):
        return self.aggregate([member.on_paths(x, y) for member in self.members], axis=0) @ PROBABILITY

    def is_met(self, x, y):
        return self.is_objective or self.lb - 1e-9 <= self.expectation(x, y) <= self.ub + 1e-9


class SoftCase:
    """A case in which each row is soft: coupled, modified or penalised. A coupled row may have a penalty too."""

    def __init__(self, random):
        self.case = Case(random)
        rows = random.sample(self.case.rows, 3)
        coupled_count = random.randint(1, 3)
        self.row_modifier = random.choice(["avg", "any", "min", "max"])
        self.objective_modifier = random.choice(["avg", "avg", "min", "max"])
        self.coupling = Coupling(random, rows[:coupled_count])
        other_rows = rows[coupled_count:]
        self.modified_rows = other_rows[: random.randint(0, 1)]
        self.penalties = {}
        for row in rows:
            if row not in self.modified_rows and (row in other_rows or random.random() < 0.2):
                self.penalties[row.index] = any_penalty(random, row, self.case.sign)
        self.hides_bounds = random.random() < 0.1

    def document(self):
        sections = self.coupling.section()
        if self.penalties:
            sections += f"<penalties>{''.join(penalty.xml for penalty in self.penalties.values())}</penalties>"
        modifiers = {row.index: self.row_modifier for row in self.modified_rows}
        modifiers[-1] = self.objective_modifier
        return self.case.document(sections, modifiers, self.hides_bounds)

    def is_feasible(self, x, y):
        meets_modifiers = all(row.meets_modifier(self.row_modifier, x, y) for row in self.modified_rows)
        return meets_modifiers and self.coupling.is_met(x, y)

    def objective(self, x, y):
        on_paths = self.case.cost(x, y) + sum(penalty.on_paths(x, y) for penalty in self.penalties.values())
        total = {"avg": on_paths @ PROBABILITY, "min": on_paths.min(), "max": on_paths.max()}[self.objective_modifier]
        if self.coupling.is_objective:
            has_same_direction = (self.coupling.direction == "min") == (self.case.sign > 0)
            total += self.coupling.expectation(x, y) * (1 if has_same_direction else -1)
        return total

    def report(self, row, x, y):
        """Return the probability, expected shortage, expected surplus and expected penalty of a row."""
        penalty = self.penalties[row.index].on_paths(x, y) if row.index in self.penalties else np.zeros(4)
        return [values @ PROBABILITY for values in (row.holds(x, y), row.shortage(x, y), row.surplus(x, y), penalty)]


@settings(max_examples=3 * settings().max_examples)
@given(seeds)
@example(519)
@example(1016)
@example(1092)
@example(1483)
def test_against_every_point(seed):
    soft = SoftCase(Random(seed))
    points = itertools.product(range(5), repeat=2)
    objectives = {point: soft.objective(*point) for point in points if soft.is_feasible(*point)}

    solution = osil_stoch.solve(soft.document(), time_limit=2)
    assume(solution.status != "limit")  # SCIP does not finish a few of the nonconvex cases.
    if not objectives:
        assert solution.status == "infeasible"
        return
    assert solution.status == "optimal"
    best_of = min if soft.case.sign > 0 else max
    assert solution.objective == pytest.approx(best_of(objectives.values()), abs=1e-3)
    point = tuple(round(value) for value in solution.first_stage.values())
    assert objectives[point] == pytest.approx(solution.objective, abs=1e-3)
    for row, reported in zip(soft.case.rows, solution.soft_rows, strict=True):
        figures = [reported.probability, reported.expected_shortage, reported.expected_surplus, reported.penalty]
        assert figures == pytest.approx(soft.report(row, *point), abs=1e-3)
