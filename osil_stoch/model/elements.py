"""Makes elements of a document from values that are known to be valid, for the builder and the readers of formats.

Long lists are filled a column at a time, which skips the validation that each element would otherwise get.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import osil_schema as schema
from osil_stoch.binding.columns import store_of
from osil_stoch.binding.layout import Scalar, layout_of
from osil_stoch.model.changes import LISTS


def _stored_column(scalar: Scalar, given: Any) -> list[Any] | None:
    """Return the values of a field as they are stored, with None for an unset one. Return None if all are unset."""
    values = np.asarray(given, object) if isinstance(given, list) else np.asarray(given)
    if scalar.required:
        is_unset = np.zeros(len(values), bool)
    else:
        is_nan = values != values  # Unlike np.isnan, this also takes strings.
        is_unset = is_nan | (values == scalar.default)
    if is_unset.all():
        return None
    if is_unset.any():
        values = np.where(is_unset, np.array(None), values)
    column: list[Any] = values.tolist()
    return column


def as_columns(model: Any, **fields: Any) -> schema.Columns[Any]:
    """Return a list of elements of the class `model`, from an array or a list of valid values for each field.

    An optional field stays unset, and so is not written, where its value is NaN or the default.
    """
    scalars = layout_of(model).scalars
    stored = {}
    for name, given in fields.items():
        column = _stored_column(scalars[name], given)
        if column is not None:
            stored[name] = column
    length = len(next(iter(fields.values())))
    columns: schema.Columns[Any] = schema.Columns(model)
    store_of(columns).extend_checked(length, stored)
    store_of(columns).is_unclaimed = True
    return columns


def as_matrix(starts: NDArray[Any], rows: NDArray[Any], values: NDArray[Any]) -> schema.SparseMatrix | None:
    """Return the element for a matrix that is stored by column (CSC), or None if it has no entries."""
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
    """Return the transformations that make the stochastic `elements` from a number of random `components`.

    Each of `entries` is a component, an element, and the factor of the one in the other. With None there is no linear
    transformation. `expressions` are the nonlinear transformations.
    """
    fields: dict[str, Any] = {"stochastic_elements": {"number_of_elements": len(elements), "elements": elements}}
    if entries is not None:
        columns, rows, factors = np.array(sorted(entries)).reshape(-1, 3).T
        starts = np.searchsorted(columns, np.arange(components + 1))
        matrix = as_matrix(starts, rows.astype(np.int64), factors)
        fields["linear_transformation"] = {"matrix_coefficients": matrix or {"number_of_values": 0}}
    if expressions:
        fields["nonlinear_transformations"] = {
            "number_of_nonlinear_transformations": len(expressions),
            "nonlinear_transformation": expressions,
        }
    return schema.StochasticTransformations.model_validate(fields)


class Sections(NamedTuple):
    """The sections of a `Changes` as its keyword arguments (`fields`), and the `lists` in them by tag."""

    fields: dict[str, Any]
    lists: dict[str, schema.Columns[Any]]


def change_sections(changes: Iterable[tuple[str, dict[str, Any], float]]) -> Sections:
    """Return the sections that hold `changes`, each of which is the tag of an entry, its attributes and its value."""
    by_tag = defaultdict(list)
    for tag, attributes, value in changes:
        by_tag[tag].append((attributes, value))

    sections = Sections({}, {})
    for tag, listed in by_tag.items():
        section_name, list_name = LISTS[tag]
        section_layout = layout_of(layout_of(schema.Changes).child_by_name[section_name].kind)
        all_attributes, values = zip(*listed, strict=True)
        names = set().union(*all_attributes)
        stored = {name: [attributes.get(name) for attributes in all_attributes] for name in names}
        entries = schema.Columns(section_layout.children[0].kind)
        store_of(entries).extend_checked(len(listed), {**stored, "value": values})

        (count_name,) = section_layout.required  # All that a section requires is its numberOf... attribute.
        sections.fields[section_name] = section_layout.build({list_name: entries, count_name: len(entries)})
        sections.lists[tag] = entries
    return sections


def discrete_fields(probabilities: Iterable[float], outcomes: Sequence[Any]) -> dict[str, Any]:
    """Return the fields of a discrete distribution whose `outcomes` are numbers, or lists of numbers."""
    pairs = zip(probabilities, outcomes, strict=True)
    if isinstance(outcomes[0], list):
        scenarios = [{"prob": probability, "el": vector} for probability, vector in pairs]
        return {"kind": "multivariateDiscrete", "scenario": scenarios}
    entries = [{"prob": probability, "value": value} for probability, value in pairs]
    return {"kind": "empiricalDiscrete", "el": entries}


def as_distribution(fields: dict[str, Any], stage: int) -> tuple[schema.Distribution, int]:
    """Return the `distr` of a stage, and its number of components.

    `fields` are those of a univariate family, a `multivariateNormal` or a `multivariateDiscrete`. "kind" is the tag.
    """
    if not fields["kind"].startswith("multivariate"):
        return schema.Distribution.model_validate({"stage": stage, "univariate": {"distribution": fields}}), 1
    vector = fields["mu"] if "covariance" in fields else fields["scenario"][0]["el"]
    multivariate = {"number_of_random_variables": len(vector), "distribution": fields}
    return schema.Distribution.model_validate({"stage": stage, "multivariate": multivariate}), len(vector)
