"""Rules on soft constraints and row modifiers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

import osil_schema as schema
from osil_stoch.checks.changes import LISTED_TWICE
from osil_stoch.checks.context import Subject, rule
from osil_stoch.checks.expressions import reached
from osil_stoch.checks.matrices import NO_SUCH_INDEX
from osil_stoch.findings.finding import quoted
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault
from osil_stoch.model.locations import Kind
from osil_stoch.model.penalties import PenaltyFunction, penalty_functions
from osil_stoch.model.soft import Construct, constructs, maximizes
from osil_stoch.trees.representation import TreeRepresentation

_WORDS = {
    "penalty": "a penalty",
    "chance": "a chance constraint",
    "integrated": "an integrated chance constraint",
    "objective": "a probabilistic objective",
    "risk": "a risk measure",
    "modifier": "a modifier",
}


def _has_own_programs(subject: Subject) -> bool:
    return len(subject.all(schema.Osil)) > 1


def _clean(subject: Subject) -> Iterator[Construct]:
    return (each for each in constructs(subject.data) if all(map(subject.clean, (each.element, *each.members))))


@rule("S501", "A joint construct does not say which row it means", wrong='<row idx="0">1</row>', right='<row idx="1"/>')
def row_spellings(subject: Subject) -> Iterator[Fault]:
    """A `row` gives its index as `idx` or as its text."""
    for member in (each for construct in constructs(subject.data) for each in construct.members):
        if isinstance(member, schema.JointRow) and len({member.idx, member.value} - {None}) != 1:
            fault = "no index" if member.idx is None else f"the idx {member.idx} and the text {member.value}"
            yield Fault(member, f"<row> has {fault}", 'write it as <row idx="1"/> or as <row>1</row>')


def rows_exist(subject: Subject) -> Iterator[Fault]:
    if _has_own_programs(subject):
        return
    for construct in _clean(subject):
        for position, (member, row) in enumerate(zip(construct.members, construct.rows, strict=True)):
            if subject.main.rows_beyond(np.array([row]))[0]:
                yield NO_SUCH_INDEX(member, *subject.main.row_extent(row).lacks(row), value=row)
            elif row in construct.rows[:position]:
                yield LISTED_TWICE(member, f"row {row} is listed twice", "keep one, or correct its index", value=row)
    for leaf in subject.all(schema.ConstraintReference):
        if leaf.idx < 0:
            yield NO_SUCH_INDEX(
                leaf, "<constraint> reads rows, not objectives", "write the terms out with <variable>", value=leaf.idx
            )


@rule("S502", "Levels are crossed or out of reach", wrong='lb="80"', right='lb="0.8"')
def levels(subject: Subject) -> Iterator[Fault]:
    """`lb` is at most `ub`. The levels of a chance constraint are probabilities, from 0 to 1. Only those of a joint
    one with `sum` count rows, from 0 to their number; its `ub` is still 1 unless one is written."""
    for construct in (each for each in _clean(subject) if each.kind in ("chance", "integrated", "risk")):
        element, is_count = construct.element, construct.aggregation == "sum"
        most = (len(construct.rows) if is_count else 1) if construct.kind == "chance" else np.inf
        for name in (name for name in ("lb", "ub") if getattr(element, name) > most):
            remedy = "it counts rows" if is_count else "write a probability, such as 0.8 for 80 %"
            yield Fault(
                element,
                f"{name} is {spell(getattr(element, name))}, above {most}",
                remedy,
                "@" + name,
                getattr(element, name),
            )
        if element.lb > element.ub or np.inf in (element.lb, -element.ub):
            yield Fault(
                element,
                f"lb {spell(element.lb)} and ub {spell(element.ub)} leave no value",
                "correct one, or write both",
                "@lb",
                element.lb,
            )


@rule(
    "S503",
    "A row is made soft in two ways that conflict",
    wrong='<row idx="1" modifier="avg"/>',
    right='<row idx="3" modifier="avg"/>',
)
def conflicts(subject: Subject) -> Iterator[Fault]:
    """A modifier says how a row must hold, so the row cannot also be soft or have another modifier. A row has at most
    one penalty. A penalty, chance constraints and risk measures may share a row, and then all of them count."""
    seen: dict[int, list[str]] = {}
    for construct in _clean(subject):
        for member, row in zip(construct.members, construct.rows, strict=True):
            kind, earlier = construct.kind, seen.setdefault(row, [])
            clashing = [each for each in earlier if kind == "modifier" or kind == each == "penalty"]
            if clashing:
                what = f"row {row}" if row >= 0 else f"objective {row}"
                yield Fault(
                    member,
                    f"{what} has {_WORDS[kind]}, and already {_WORDS[clashing[0]]}",
                    "keep one of them",
                    value=row,
                )
            earlier.append(kind)


@dataclass(frozen=True)
class Sound:
    """A document without errors so far, for the rules that need its meaning."""

    subject: Subject
    form: TreeRepresentation
    constructs: tuple[Construct, ...]

    def priced_sides(self) -> Iterator[tuple[Construct, str, PenaltyFunction]]:
        for construct in (each for each in self.constructs if each.kind == "penalty"):
            yield from (
                (construct, side, price)
                for side, price in zip(("shortage", "surplus"), penalty_functions(construct), strict=True)
            )


@rule(
    "S504",
    "A penalty rewards violation",
    wrong='shortagePenalty="-0.1"',
    right='shortagePenalty="2"',
    severity="warning",
)
def rewards(sound: Sound) -> Iterator[Fault]:
    """Penalties are added to the objective as written. They are positive in a minimisation, and negative in a
    maximisation. A reward is solved exactly too, but may take binary variables. The paper's figure 20 has one."""
    core, where = sound.form.staging.core, sound.form.locations
    maximize = maximizes(core, sound.constructs)
    for construct, side, price in sound.priced_sides():
        row, (kind, bounds) = (
            construct.rows[0],
            (Kind.ROW_LOWER, core.row_lower) if side == "shortage" else (Kind.ROW_UPPER, core.row_upper),
        )
        has_bound = np.isfinite(bounds[row]) or ((where[:, 0] == kind) & (where[:, 1] == row)).any()
        if has_bound and (price(np.array([1e-3, 1.0, 1e3])) * (-1 if maximize else 1) < 0).any():
            message = (
                f"a {side} in {core.rows.describe(row)} improves the "
                f"objective, which is {'max' if maximize else 'min'}imised"
            )
            yield Fault(construct.element.penalty, message, "turn the sign, unless you mean a reward")


@rule("S505", "A penalty is not 0 at 0", wrong='<exp><arg idx="0"/></exp>', right='<sinh><arg idx="0"/></sinh>')
def penalties_at_zero(sound: Sound) -> Iterator[Fault]:
    """A row that holds costs nothing."""
    for construct, side, price in sound.priced_sides():
        if not abs(value := float(price(np.zeros(1))[0])) <= 1e-12:
            holder = getattr(construct.element.penalty, f"{side}_penalty")
            yield Fault(
                holder,
                f"the penalty for no {side} is {spell(value)}",
                "subtract that, or put it into the objective's constant",
                value=value,
            )


@rule(
    "S506",
    "A modifier has no clear meaning on this objective",
    wrong='<row idx="-1" modifier="any"/>',
    right='<row idx="-1"/>',
)
def objective_modifiers(sound: Sound) -> Iterator[Fault]:
    """An objective is taken in expectation (`all`, `avg`) or at its `min` or `max` over the paths. An extreme needs
    a weight that is not random. Penalties count within each path, which is clear only for a single objective of
    weight 1."""
    core, where = sound.form.staging.core, sound.form.locations
    has_penalties = any(each.kind == "penalty" for each in sound.constructs)
    for construct in (each for each in sound.constructs if each.rows[0] < 0):
        element, objective = construct.element, construct.rows[0]
        if element.modifier == "any":
            yield Fault(element, "an objective cannot hold at any node", "use avg, min or max", "@modifier", "any")
        elif ((where[:, 0] == Kind.WEIGHT) & (where[:, 1] == objective)).any():
            yield Fault(element, f"objective {objective} has a random weight", "put the weight into its costs")
        elif has_penalties and core.objective_weight.tolist() != [1]:
            yield Fault(
                element,
                "it is unclear with which objective, and weight, the penalties count",
                "merge them into one of weight 1",
            )


@rule(
    "S507",
    "Soft constraints meet nodes with their own programs",
    wrong='</eventTree><softConstraints><penalties><row idx="0"><simpleRecourse/></row></penalties></softConstraints>',
    right="</eventTree>",
)
def own_programs(subject: Subject) -> Iterator[Fault]:
    """A soft constraint names a row of the core. A node with its own program does not have that row."""
    for first in islice(constructs(subject.data), _has_own_programs(subject)):
        remedy = "write the penalty or the constraint out with variables in each node"
        yield Fault(first.element, "soft constraints need every node to have the core's rows", remedy)


@rule(
    "S508",
    "A random number is used outside the rows and objectives",
    wrong='<userF name="price"/>',
    right='<number value="3"/>',
)
def stray_random_numbers(sound: Sound) -> Iterator[Fault]:
    """A `number` that events change takes its value from the node. A penalty, a risk measure, a distribution or a
    transformation that reaches it through a user function would see the core's value instead."""
    where, main = sound.form.locations, sound.subject.main
    slots = where[where[:, 0] == Kind.NUMBER, 2]
    changed = {main.core.number_ids[slot] for slot in slots.tolist() if main.core and slot < len(main.core.number_ids)}
    for holder, elements in main.expressions if changed else ():
        if not isinstance(holder, schema.NonlinearExpression | schema.UserFunction):
            for number in (
                each for each, _ in reached(main, elements) if isinstance(each, schema.Number) and each.id in changed
            ):
                yield Fault(
                    holder,
                    f"this uses the number {quoted(number.id or '')}, which events change",
                    "give it a function of its own",
                    value=number.id,
                )


CHECKS = (own_programs, row_spellings, rows_exist, levels, conflicts)
ON_MEANING = (stray_random_numbers, objective_modifiers, penalties_at_zero, rewards)
