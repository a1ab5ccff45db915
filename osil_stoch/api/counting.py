"""Brings the counts of an edited document up to date."""

from __future__ import annotations

import osil_schema as schema
from osil_stoch.checks.counts import count_attribute, true_count
from osil_stoch.findings.places import descendants
from osil_stoch.model.vectors import length


def update_counts(document: schema.Osil) -> None:
    """Set each `numberOf...` to the count of what follows it.

    One that is the only source of its figure stays: that of a stage's range, and of a distribution's components.
    """
    for element in descendants(document):
        if isinstance(element, schema.SparseMatrix):
            element.number_of_values = length(element.value) if element.value else 0
        elif (scalar := count_attribute(type(element))) is not None and (count := true_count(element)) is not None:
            setattr(element, scalar.name, count)
