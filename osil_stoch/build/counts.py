"""Brings the counts of an edited document up to date."""

from __future__ import annotations

import osil_schema as schema
from osil_schema._support.layout import layout_of
from osil_stoch.checks.counts import COUNTED_OTHERWISE, RANGES
from osil_stoch.checks.subject import listed_count
from osil_stoch.findings.places import descendants
from osil_stoch.model.vectors import length


def update_counts(document: schema.Osil) -> None:
    """Set each `numberOf...` to the count of what follows it.

    One that is the only source of its figure stays: that of a stage's range, and of a distribution's components.
    """
    for element in descendants(document):
        layout = layout_of(type(element))
        scalar = next((each for tag, each in layout.attributes.items() if tag.startswith("numberOf")), None)
        if isinstance(element, schema.SparseMatrix):
            element.number_of_values = length(element.value) if element.value else 0
        elif scalar is not None and not isinstance(element, COUNTED_OTHERWISE):
            count = listed_count(getattr(element, layout.children[-1].name)) + isinstance(element, schema.ScenarioTree)
            if count or not isinstance(element, RANGES):
                setattr(element, scalar.name, count)
