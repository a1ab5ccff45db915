"""Rules on the partition into stages."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from osil_stoch.checks.context import Extent, Subject, rule
from osil_stoch.findings.finding import counted
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import joined, repeats
from osil_stoch.model.stages import Listing, Staging, build_staging, listings


def _sections(subject: Subject, with_objectives: bool = False) -> Iterator[tuple[Extent, list[Listing]]]:
    """Variables and rows with their listings, where neither is in doubt."""
    stages, main = subject.data.stages, subject.main
    extents = {"variables": main.variables, "constraints": main.rows} | (
        {"objectives": main.objectives} if with_objectives else {}
    )
    if stages is None or not all(map(subject.clean, [stages, *stages.stage])):
        return
    for section, extent in extents.items():
        if extent.count is not None and subject.sound(*(getattr(stage, section) for stage in stages.stage)):
            yield extent, list(listings(stages, section))


def _index(extent: Extent, member: int) -> int:
    return int(~member if extent.noun == "objective" else member)


def _place(listing: Listing, position: int) -> dict[str, Any]:
    return {"at": listing.entries, "row": int(position)} if listing.entries else {"at": listing.element}


@rule(
    "S140", "The range of a stage contradicts itself", wrong='startIdx="1" endIdx="3"', right='startIdx="1" endIdx="2"'
)
def ranges(subject: Subject) -> Iterator[Fault]:
    """`endIdx` is the last member, so it is `startIdx` plus the count, less 1. Without `startIdx` a range begins after
    the previous stage's. Beside a list, the two give its first and its last member."""
    for extent, stages in _sections(subject, with_objectives=True):
        for each in stages:
            members = np.sort(each.members) if each.entries else each.members
            given = [("startIdx", each.element.start_idx, 0), ("endIdx", each.element.end_idx, -1)]
            for name, written, position in given if len(members) else ():
                if written is not None and written != (actual := _index(extent, members[position])):
                    span = f"{_index(extent, members[0])} to {_index(extent, members[-1])}"
                    message = (
                        f"{name} is {written}, but stage {each.stage} has "
                        f"{counted(len(members), extent.noun)}, from {span}"
                    )
                    yield Fault(
                        each.element, message, f'set {name}="{actual}", or correct the count', "@" + name, written
                    )
            if not subject.clean(each.element):  # The ranges that follow may begin where this one was meant to end.
                break


@rule("S141", "A stage has a member that does not exist", wrong='<var idx="2"/>', right='<var idx="1"/>')
def members_exist(subject: Subject) -> Iterator[Fault]:
    """A stage lists variables and rows of the core, numbered from 0, and objectives, numbered from -1."""
    for extent, stages in _sections(subject, with_objectives=True):
        for each in stages:
            members = np.array(each.members if each.entries else each.members[-1:], np.int64)
            beyond = np.flatnonzero(extent.beyond(members))
            for position in beyond.tolist():
                message, remedy = extent.lacks(index := _index(extent, members[position]))
                remedy = remedy if each.entries else "correct the counts or ranges of this stage and those before it"
                yield Fault(
                    message=f"in stage {each.stage}, {message}", help=remedy, value=index, **_place(each, position)
                )
            if len(beyond) and not each.entries:
                break


@rule("S142", "A variable or row is in two stages", wrong='<var idx="0"/>', right='<var idx="1"/>')
def overlaps(subject: Subject) -> Iterator[Fault]:
    """Each variable and each row is in exactly one stage."""
    for extent, stages in _sections(subject):
        seen = np.full(extent.count or 0, -1)
        for each in stages:
            members = np.asarray(each.members, np.int64)
            again = np.union1d(np.flatnonzero(seen[members] >= 0), repeats(members)[0])
            for position in (again if each.entries else again[:1]).tolist():
                member = members[position]
                where = (
                    f"in stage {seen[member]} and in stage {each.stage}"
                    if seen[member] >= 0
                    else f"twice in stage {each.stage}"
                )
                message = f"{subject.main.describe(extent.noun, member)} is {where}"
                yield Fault(message=message, help="list it once", value=member, **_place(each, position))
            seen[members] = each.stage


@rule(
    "S143",
    "A variable or row is in no stage",
    wrong='<constraints numberOfConstraints="1" startIdx="1"/>',
    right='<constraints numberOfConstraints="2" startIdx="1" endIdx="2"/>',
)
def gaps(subject: Subject) -> Iterator[Fault]:
    """Once there are `stages`, they cover all variables and all rows."""
    for extent, stages in list(_sections(subject)):
        missing = np.setdiff1d(
            np.arange(extent.count or 0), joined(np.asarray(each.members, np.int64) for each in stages)
        )
        if len(missing):
            others = f" and {counted(len(missing) - 1, 'other')} are" if len(missing) > 1 else " is"
            message = f"{subject.main.describe(extent.noun, missing[0])}{others} in no stage"
            yield Fault(subject.data.stages, message, "extend the range or the list of its stage", value=missing[0])


def written_staging(subject: Subject) -> Staging | None:
    """The stages as written, if they and the core's dimensions are beyond doubt."""
    core, stages = subject.main.core, subject.data.stages
    if core is None or not (subject.sound(stages) if stages else subject.clean(subject.data)):
        return None
    return build_staging(core, subject.data)


CHECKS = (ranges, members_exist, overlaps, gaps)
