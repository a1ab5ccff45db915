"""Rules on soft constraints and row modifiers as they are written. `soft_meaning.py` has those that need the tree.

A `Construct` is one penalty, chance constraint, integrated chance constraint, probabilistic objective, risk measure or
row modifier. Its `members` are the elements that name its rows: the construct itself, or each `row` of a joint one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import osil_schema as schema
from osil_stoch.checks.changes import LISTED_TWICE
from osil_stoch.checks.context import CheckContext
from osil_stoch.checks.declaration import rule
from osil_stoch.checks.matrices import NO_SUCH_INDEX, out_of_range_fault
from osil_stoch.findings.places import spell
from osil_stoch.findings.rules import Fault
from osil_stoch.model.soft import Construct, constructs

_KIND_IN_WORDS = {
    "penalty": "a penalty",
    "chance": "a chance constraint",
    "integrated": "an integrated chance constraint",
    "objective": "a probabilistic objective",
    "risk": "a risk measure",
    "modifier": "a modifier",
}


def _has_node_programs(context: CheckContext) -> bool:
    return len(context.all(schema.Osil)) > 1


def _valid_constructs(context: CheckContext) -> Iterator[Construct]:
    for construct in constructs(context.data):
        if context.are_valid_themselves(construct.element, *construct.members):
            yield construct


@rule(
    "S507",
    "Soft constraints are used with nodes that have their own programs",
    "A soft constraint names a row of the core. A node with its own program does not have that row.",
    wrong='</eventTree><softConstraints><penalties><row idx="0"><simpleRecourse/></row></penalties></softConstraints>',
    right="</eventTree>",
)
def node_programs(context: CheckContext) -> Iterator[Fault]:
    if not _has_node_programs(context):
        return
    first = next(constructs(context.data), None)
    if first is not None:
        remedy = "write the penalty or the constraint out with variables in each node"
        yield Fault(first.element, "soft constraints need every node to have the core's rows", remedy)


@rule(
    "S501",
    "A row of a joint constraint has no index, or two",
    """A `row` of a joint constraint or objective gives its index as `idx` or as its text. If it has both, they must
    agree.""",
    wrong='<row idx="0">1</row>',
    right='<row idx="1"/>',
)
def joint_row_indices(context: CheckContext) -> Iterator[Fault]:
    for construct in constructs(context.data):
        for member in construct.members:
            if not isinstance(member, schema.JointRow):
                continue
            indices = {member.idx, member.value} - {None}
            if len(indices) != 1:
                given = f"the idx {member.idx} and the text {member.value}" if indices else "no index"
                yield Fault(member, f"<row> has {given}", 'write it as <row idx="1"/> or as <row>1</row>')


def rows_exist(context: CheckContext) -> Iterator[Fault]:
    """Yield a fault for each row that a construct names and the core lacks, and for each that it names twice."""
    if _has_node_programs(context):
        return  # The core need not have any rows then, and `node_programs` has reported the cause.
    main = context.main
    for construct in _valid_constructs(context):
        is_missing = main.rows_out_of_range(np.array(construct.rows, np.int64))
        seen = set()
        for member, row, row_is_missing in zip(construct.members, construct.rows, is_missing, strict=True):
            if row_is_missing:
                yield out_of_range_fault(main.row_extent(row), row, member)
            elif row in seen:
                yield LISTED_TWICE(member, f"row {row} is listed twice", "keep one, or correct its index", value=row)
            seen.add(row)
    for leaf in context.all(schema.ConstraintReference):
        if leaf.idx < 0:
            message = "<constraint> reads rows, not objectives"
            yield NO_SUCH_INDEX(leaf, message, "write the terms out with <variable>", value=leaf.idx)


@rule(
    "S502",
    "The bounds of a soft constraint are crossed or out of range",
    """`lb` is at most `ub`. In a chance constraint both are probabilities, from 0 to 1. The exception is a joint one
    with `aggregatingFunction="sum"`, where they bound the expected number of rows that hold, from 0 to the number of
    rows. Its `ub` is still 1 unless one is written.""",
    wrong='lb="80"',
    right='lb="0.8"',
)
def levels(context: CheckContext) -> Iterator[Fault]:
    for construct in _valid_constructs(context):
        if construct.kind == "chance":
            yield from _levels_out_of_range(construct)
        if construct.kind in ("chance", "integrated", "risk"):
            element = construct.element
            if element.lb > element.ub or element.lb == np.inf or element.ub == -np.inf:
                message = f"no value satisfies lb {spell(element.lb)} and ub {spell(element.ub)}"
                yield Fault(element, message, "correct one, or write both", step="@lb", value=element.lb)


def _levels_out_of_range(chance: Construct) -> Iterator[Fault]:
    if chance.aggregation == "sum":
        highest = len(chance.rows)
        remedy = 'with aggregatingFunction="sum" it bounds the expected number of rows that hold'
    else:
        highest = 1
        remedy = "write a probability, such as 0.8 for 80 %"
    for name in ("lb", "ub"):
        level = getattr(chance.element, name)
        if level > highest:
            message = f"{name} is {spell(level)}, above {highest}"
            yield Fault(chance.element, message, remedy, step="@" + name, value=level)


@rule(
    "S503",
    "A row is made soft in two ways that conflict",
    """A modifier says how a row must hold, so the row cannot also be soft or have another modifier. A row has at most
    one penalty. A penalty, chance constraints and risk measures may share a row, and then all of them apply.""",
    wrong='<row idx="1" modifier="avg"/>',
    right='<row idx="3" modifier="avg"/>',
)
def conflicts(context: CheckContext) -> Iterator[Fault]:
    kinds_of_row: dict[int, list[str]] = defaultdict(list)
    for construct in _valid_constructs(context):
        for member, row in zip(construct.members, construct.rows, strict=True):
            conflicting = _conflicting_kind(construct.kind, kinds_of_row[row])
            if conflicting is not None:
                what = f"row {row}" if row >= 0 else f"objective {row}"
                message = f"{what} has {_KIND_IN_WORDS[construct.kind]}, and already {_KIND_IN_WORDS[conflicting]}"
                yield Fault(member, message, "keep one of them", value=row)
            kinds_of_row[row].append(construct.kind)


def _conflicting_kind(kind: str, earlier_kinds: list[str]) -> str | None:
    """Return the first of a row's earlier constructs that excludes one of `kind`. Modifiers come after all others."""
    if kind == "modifier" and earlier_kinds:
        return earlier_kinds[0]
    if kind == "penalty" and "penalty" in earlier_kinds:
        return "penalty"
    return None


CHECKS = (node_programs, joint_row_indices, rows_exist, levels, conflicts)
