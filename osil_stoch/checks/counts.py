"""Rules on counts and sizes, wherever they stand."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import osil_schema as schema
from osil_stoch.binding.layout import layout_of
from osil_stoch.checks.context import Subject, listed_count, rule
from osil_stoch.findings import limits
from osil_stoch.findings.finding import counted
from osil_stoch.findings.rules import Fault
from osil_stoch.model import vectors

# Their counts are not of a list that follows, and have rules of their own.
_COUNTED_OTHERWISE = (schema.SparseMatrix, schema.Multivariate)
_RANGES = (schema.StageVariables, schema.StageConstraints, schema.StageObjectives)


def count_attribute(model: Any) -> Any:
    """The attribute with which elements of a class count their last list, if they have one."""
    named = (each for tag, each in layout_of(model).attributes.items() if tag.startswith("numberOf"))
    return None if issubclass(model, _COUNTED_OTHERWISE) else next(named, None)


def true_count(element: Any) -> int | None:
    """What that attribute should say. None for a stage's range, where nothing is listed."""
    entries = getattr(element, layout_of(type(element)).children[-1].name)
    actual = listed_count(entries) + isinstance(element, schema.ScenarioTree)
    return None if isinstance(element, _RANGES) and not actual else actual


def _counts(subject: Subject) -> Iterator[tuple[Any, Any, Any]]:
    """Each element that counts a list and may be wrong, the attribute that counts, and the list."""
    for model in subject.models():
        if (scalar := count_attribute(model)) is not None:
            elements: list[Any] = subject.all(model, exactly=True)
            listed = layout_of(model).children[-1]
            if listed.as_columns and "mult" not in layout_of(listed.kind).scalars:
                elements = [each for each in elements if each.__dict__[scalar.name] != len(each.__dict__[listed.name])]
            yield from ((element, scalar, getattr(element, listed.name)) for element in elements)


@rule("S101", "A count differs from what follows", wrong='numberOfConstraints="4"', right='numberOfConstraints="3"')
def counts(subject: Subject) -> Iterator[Fault]:
    """Every `numberOf...` counts the elements that follow, with `mult` expanded. `numberOfScenarios` includes the root.
    A difference often means that a line was lost or pasted twice."""
    for element, scalar, entries in _counts(subject):
        declared = getattr(element, scalar.name)
        if (actual := true_count(element)) is None or declared == actual:
            continue
        if _may_hide_mult(subject, entries):
            continue
        message = f"{scalar.tag} is {declared}, but {counted(actual, 'follows', 'follow')}"
        remedy = (
            f'set {scalar.tag}="{actual}", or {"add what is missing" if actual < declared else "remove the surplus"}'
        )
        yield Fault(element, message, remedy, "@" + scalar.tag, declared)


def _may_hide_mult(subject: Subject, entries: Any) -> bool:
    """Whether an entry has an error that may have cost it its `mult`."""
    if isinstance(entries, schema.Columns):
        return "mult" in layout_of(entries.model).attributes and not subject.sound(entries)
    return any("mult" in each.__dict__ and not subject.clean(each) for each in entries)


def hold_limits(subject: Subject) -> None:
    """Refuse lists that are too long, before any rule expands them."""
    lengths: list[tuple[int, Any]] = [(listed_count(each.var), each) for each in subject.all(schema.Variables)]
    lengths += [(listed_count(each.con), each) for each in subject.all(schema.Constraints)]
    lengths += [(each.mult * (len(each.coef) + 100), each) for each in subject.all(schema.Objective)]
    lengths += [(listed_count(each.el), each) for each in subject.all(schema.IndexVector)]
    lengths += [(listed_count(each.el), each) for each in subject.all(schema.ValueVector)]
    lengths += [(len(each.mu) ** 2, each) for each in subject.all(schema.MultivariateNormal)]
    longest = max(lengths, key=lambda pair: pair[0], default=(0, None))[1]
    limits.ENTRIES.enforce(sum(length for length, _ in lengths), "the lists of the file expand to {} entries", longest)


@rule(
    "S102",
    "Packed numbers have a size that does not fit",
    wrong='<base64BinaryData sizeOf="3">',
    right='<base64BinaryData sizeOf="4">',
)
def packed_sizes(subject: Subject) -> Iterator[Fault]:
    """Base64 data holds little-endian numbers of `sizeOf` bytes each: 1, 2, 4 or 8 for signed indices, 4 or 8 for
    floating-point values. Its length is a multiple of that size."""
    found: list[vectors.Vector] = [*subject.all(schema.IndexVector), *subject.all(schema.ValueVector)]
    for vector in found:
        packed, sizes = vector.base64_binary_data, vectors.binary_sizes(vector)
        if packed is not None and packed.size_of not in sizes:
            remedy = f"use one of {', '.join(map(str, sizes))}"
            yield Fault(packed, f"no such number has {packed.size_of} bytes", remedy, "@sizeOf", packed.size_of)
        elif packed is not None and len(packed.value) % packed.size_of:
            message = f"{counted(len(packed.value), 'byte')} are no whole count of numbers of {packed.size_of} bytes"
            yield Fault(packed, message, "check sizeOf, and that the data is complete", value=len(packed.value))


CHECKS = (counts, packed_sizes)
