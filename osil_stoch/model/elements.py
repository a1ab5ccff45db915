"""Elements of a document from values that are known to be valid."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import osil_schema as schema
from osil_schema._support.layout import layout_of
from osil_stoch.model.changes import LISTS


def as_columns(model: Any, **fields: Any) -> schema.Columns[Any]:
    """Elements from arrays of valid values. A value that is NaN or the default stays unset."""
    columns: schema.Columns[Any] = schema.Columns(model)
    stored = {}
    for name, given in fields.items():
        scalar, values = layout_of(model).scalars[name], np.asarray(given, object if isinstance(given, list) else None)
        unset = np.zeros(len(values), bool) if scalar.required else (values != values) | (values == scalar.default)
        if not unset.all():
            stored[name] = (np.where(unset, np.array(None), values) if unset.any() else values).tolist()
    columns._extend_checked(len(next(iter(fields.values()))), stored)
    return columns


def as_matrix(starts: NDArray[Any], rows: NDArray[Any], values: NDArray[Any]) -> schema.SparseMatrix | None:
    """A matrix by column; None if it has no entries."""
    if not len(values):
        return None
    return schema.SparseMatrix(
        number_of_values=len(values),
        start=schema.IndexVector(el=as_columns(schema.IndexEntry, value=starts)),
        row_idx=schema.IndexVector(el=as_columns(schema.IndexEntry, value=rows)),
        value=schema.ValueVector(el=as_columns(schema.ValueEntry, value=values)),
    )


class Sections(NamedTuple):
    """The `fields` of a `Changes`, and the `lists` in them by tag."""

    fields: dict[str, Any]
    lists: dict[str, schema.Columns[Any]]


def change_sections(changes: Iterable[tuple[str, dict[str, Any], float]]) -> Sections:
    """Each change is its tag, its attributes and its number."""
    sections = Sections({}, {})
    layouts = {}
    for tag, attributes, value in changes:
        if tag not in layouts:
            layouts[tag] = layout_of(layout_of(schema.Changes).child_by_name[LISTS[tag][0]].kind)
            sections.lists[tag] = schema.Columns(layouts[tag].children[0].kind)
        sections.lists[tag]._append_checked(attributes | {"value": value})
    for tag, columns in sections.lists.items():
        (count,) = layouts[tag].required
        sections.fields[LISTS[tag][0]] = layouts[tag].build({LISTS[tag][1]: columns, count: len(columns)})
    return sections


def as_distribution(law: dict[str, Any], stage: int) -> tuple[schema.Distribution, int]:
    """From the fields of a law, with its number of components."""
    if not law["kind"].startswith("multivariate"):
        return schema.Distribution.model_validate({"stage": stage, "univariate": {"distribution": law}}), 1
    width = len(law["mu"] if "covariance" in law else law["scenario"][0]["el"])
    holder = {"number_of_random_variables": width, "distribution": law}
    return schema.Distribution.model_validate({"stage": stage, "multivariate": holder}), width
