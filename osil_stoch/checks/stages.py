"""Rules on the stages, which must partition the variables and the rows of the core.

A stage gives its members as a list of indices or as a range. `Listing.members` has them as positions from 0, so
objective -1 is member 0.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from osil_stoch.checks.context import CheckContext
from osil_stoch.checks.declaration import rule
from osil_stoch.checks.parts import Extent
from osil_stoch.findings.finding import counted
from osil_stoch.findings.rules import Fault
from osil_stoch.model.arrays import Ints, joined, repeats
from osil_stoch.model.stages import Listing, Staging, build_staging, listings
from osil_stoch.model.vectors import written_row

_NO_STAGE = -1


def written_staging(context: CheckContext) -> Staging | None:
    """Return the stages as written, or None if they or the core's dimensions are in doubt."""
    core = context.main.core
    stages = context.data.stages
    # If there are no stages and `instanceData` has an error, they may be there under a misspelt name.
    is_certain = context.is_valid(stages) if stages else context.is_valid_itself(context.data)
    if core is None or not is_certain:
        return None
    return build_staging(core, context.data)


def _partitions(context: CheckContext, with_objectives: bool = False) -> Iterator[tuple[Extent, list[Listing]]]:
    """Yield the variables, and then the rows, with what each stage lists of them. Skip what is in doubt."""
    stages = context.data.stages
    if stages is None or not context.are_valid_themselves(stages, *stages.stage):
        return
    extents = {"variables": context.main.variables, "constraints": context.main.rows}
    if with_objectives:
        extents["objectives"] = context.main.objectives
    for section, extent in extents.items():
        sections = [getattr(stage, section) for stage in stages.stage]
        if extent.count is not None and context.is_valid(*sections):
            yield extent, list(listings(stages, section))


def _written_index(extent: Extent, member: int) -> int:
    """Return the index by which the file refers to a member."""
    return int(~member if extent.noun == "objective" else member)


def _is_range(listing: Listing) -> bool:
    return not listing.entries


def _member_fault(listing: Listing, position: int, message: str, remedy: str, value: int) -> Fault:
    """Return a fault at the entry of a list that has this position, or at a range as a whole."""
    if _is_range(listing):
        return Fault(listing.element, message, remedy, value=value)
    return Fault(listing.entries, message, remedy, value=value, row=position)


@rule(
    "S140",
    "The range of a stage contradicts itself",
    """`endIdx` is the last member, so it is `startIdx` plus the count, minus 1. Without `startIdx` a range begins after
    the previous stage's. If the stage also lists its members, the two attributes give the first and the last.""",
    wrong='startIdx="1" endIdx="3"',
    right='startIdx="1" endIdx="2"',
)
def ranges(context: CheckContext) -> Iterator[Fault]:
    for extent, stages in _partitions(context, with_objectives=True):
        for listing in stages:
            yield from _wrong_ends(extent, listing)
            if not context.is_valid_itself(listing.element):
                break  # The ranges that follow may begin where this one was meant to end.


def _wrong_ends(extent: Extent, listing: Listing) -> Iterator[Fault]:
    members = listing.members if _is_range(listing) else np.sort(listing.members)
    if len(members) == 0:
        return
    first = _written_index(extent, members[0])
    last = _written_index(extent, members[-1])
    element = listing.element
    for name, written, actual in (("startIdx", element.start_idx, first), ("endIdx", element.end_idx, last)):
        if written is not None and written != actual:
            message = (
                f"{name} is {written}, but stage {listing.stage} has "
                f"{counted(len(members), extent.noun)}, from {first} to {last}"
            )
            remedy = f'set {name}="{actual}", or correct the count'
            yield Fault(element, message, remedy, step="@" + name, value=written)


@rule(
    "S141",
    "A stage has a member that does not exist",
    "A stage lists variables and rows of the core, numbered from 0, and objectives, numbered from -1.",
    wrong='<var idx="2"/>',
    right='<var idx="1"/>',
)
def members_exist(context: CheckContext) -> Iterator[Fault]:
    for extent, stages in _partitions(context, with_objectives=True):
        for listing in stages:
            is_range = _is_range(listing)
            # A range can be too long to expand, and its last member tells whether it fits.
            members = np.array(listing.members[-1:] if is_range else listing.members, np.int64)
            missing = np.flatnonzero(extent.out_of_range(members)).tolist()
            for position in missing:
                index = _written_index(extent, members[position])
                message, remedy = extent.describe_missing(index)
                if is_range:
                    remedy = "correct the counts or ranges of this stage and those before it"
                yield _member_fault(listing, position, f"in stage {listing.stage}, {message}", remedy, index)
            if missing and is_range:
                break  # The ranges that follow it would be out of range for the same reason.


@rule(
    "S142",
    "A variable or row is in two stages",
    "Each variable and each row is in exactly one stage.",
    wrong='<var idx="0"/>',
    right='<var idx="1"/>',
)
def overlaps(context: CheckContext) -> Iterator[Fault]:
    for extent, stages in _partitions(context):
        earlier_stage = np.full(extent.count or 0, _NO_STAGE)
        for listing in stages:
            members = np.asarray(listing.members, np.int64)
            in_earlier_stage = np.flatnonzero(earlier_stage[members] != _NO_STAGE)
            twice_in_this_stage, _ = repeats(members)
            positions = np.union1d(in_earlier_stage, twice_in_this_stage)
            if _is_range(listing):
                positions = positions[:1]  # A range is one element, and gets one finding.
            for position in positions.tolist():
                member = members[position]
                if earlier_stage[member] == _NO_STAGE:
                    where = f"twice in stage {listing.stage}"
                else:
                    where = f"in stage {earlier_stage[member]} and in stage {listing.stage}"
                message = f"{context.main.describe(extent.noun, member)} is {where}"
                yield _member_fault(listing, position, message, "list it once", member)
            earlier_stage[members] = listing.stage


@rule(
    "S143",
    "A variable or row is in no stage",
    "If a file has `stages`, they cover all variables and all rows.",
    wrong='<constraints numberOfConstraints="1" startIdx="1"/>',
    right='<constraints numberOfConstraints="2" startIdx="1" endIdx="2"/>',
)
def gaps(context: CheckContext) -> Iterator[Fault]:
    for extent, stages in _partitions(context):
        covered = joined(np.asarray(listing.members, np.int64) for listing in stages)
        missing = np.setdiff1d(np.arange(extent.count or 0), covered)
        if len(missing) == 0:
            continue
        first = context.main.describe(extent.noun, missing[0])
        if len(missing) == 1:
            message = f"{first} is in no stage"
        else:
            message = f"{first} and {counted(len(missing) - 1, 'other')} are in no stage"
        yield Fault(context.data.stages, message, "extend the range or the list of its stage", value=missing[0])


@rule(
    "S144",
    "A row uses a variable of a later stage",
    """Such a row cannot be evaluated in its own stage, where that variable is not yet decided. It is treated as a row
    of its latest variable's stage, and so must hold at every node of that stage. A coefficient that is not in the core,
    and that only a change adds, counts too.""",
    wrong='<el rowIdx="0" colIdx="1">',
    right='<el rowIdx="1" colIdx="1">',
    severity="warning",
)
def later_variables(context: CheckContext, staging: Staging, early_uses: Ints) -> Iterator[Fault]:
    """Yield a warning for each (row, variable) of `early_uses`. It runs with the tree, whose changes can add some."""
    core = staging.core
    for row, variable in early_uses.tolist():
        row_stage = staging.block_stage[staging.row_block[row]]
        variable_stage = staging.block_stage[staging.variable_block[variable]]
        message = (
            f"{core.rows.describe(row)} is in stage {row_stage} "
            f"but uses {core.variables.describe(variable)} of stage {variable_stage}"
        )
        remedy = f"move the row to stage {variable_stage}, where it is taken to be"
        assert context.data.constraints is not None
        entries = context.data.constraints.con
        yield Fault(entries, message, remedy, value=variable, row=written_row(entries, row))


CHECKS = (ranges, members_exist, overlaps, gaps)
