"""Elements of a document from values that are known to be valid."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import osil_schema as schema
from osil_stoch.binding.columns import store_of
from osil_stoch.binding.layout import layout_of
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
    store_of(columns).extend_checked(len(next(iter(fields.values()))), stored)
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


def as_transformations(
    elements: Sequence[Any],
    components: int,
    entries: Iterable[tuple[int, int, float]] | None,
    expressions: Sequence[Any],
) -> schema.StochasticTransformations:
    """Each of `entries` is a component, an element and a factor. With None there is no linear transformation."""
    fields: dict[str, Any] = {"stochastic_elements": {"number_of_elements": len(elements), "elements": elements}}
    if entries is not None:
        columns, rows, values = np.array(sorted(entries)).reshape(-1, 3).T
        matrix = as_matrix(np.searchsorted(columns, np.arange(components + 1)), rows.astype(np.int64), values)
        fields["linear_transformation"] = {"matrix_coefficients": matrix or {"number_of_values": 0}}
    if expressions:
        count = len(expressions)
        fields["nonlinear_transformations"] = {
            "number_of_nonlinear_transformations": count,
            "nonlinear_transformation": expressions,
        }
    return schema.StochasticTransformations.model_validate(fields)


class Sections(NamedTuple):
    """The `fields` of a `Changes`, and the `lists` in them by tag."""

    fields: dict[str, Any]
    lists: dict[str, schema.Columns[Any]]


def change_sections(changes: Iterable[tuple[str, dict[str, Any], float]]) -> Sections:
    """Each change is its tag, its attributes and its number."""
    sections = Sections({}, {})
    by_tag = defaultdict(list)
    for change in changes:
        by_tag[change[0]].append(change)
    for tag, listed in by_tag.items():
        _, attributes, values = zip(*listed, strict=True)
        layout = layout_of(layout_of(schema.Changes).child_by_name[LISTS[tag][0]].kind)
        columns = sections.lists[tag] = schema.Columns(layout.children[0].kind)
        stored = {name: [each.get(name) for each in attributes] for name in set().union(*attributes)}
        store_of(columns).extend_checked(len(listed), {**stored, "value": values})
        (count,) = layout.required
        sections.fields[LISTS[tag][0]] = layout.build({LISTS[tag][1]: columns, count: len(columns)})
    return sections


def discrete_fields(probabilities: Iterable[float], outcomes: Sequence[Any]) -> dict[str, Any]:
    """The fields of a law whose `outcomes` are numbers, or lists of them."""
    pairs = zip(probabilities, outcomes, strict=True)
    if isinstance(outcomes[0], list):
        return {"kind": "multivariateDiscrete", "scenario": [{"prob": prob, "el": each} for prob, each in pairs]}
    return {"kind": "empiricalDiscrete", "el": [{"prob": prob, "value": each} for prob, each in pairs]}


def as_distribution(law: dict[str, Any], stage: int) -> tuple[schema.Distribution, int]:
    """From the fields of a law, with its number of components."""
    if not law["kind"].startswith("multivariate"):
        return schema.Distribution.model_validate({"stage": stage, "univariate": {"distribution": law}}), 1
    width = len(law["mu"] if "covariance" in law else law["scenario"][0]["el"])
    holder = {"number_of_random_variables": width, "distribution": law}
    return schema.Distribution.model_validate({"stage": stage, "multivariate": holder}), width
