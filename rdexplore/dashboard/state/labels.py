"""The visitor's labels. They lie over a study's fits, and so refit nothing. No Streamlit here."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import rdexplore as rd
from rdexplore.results.naming.conditions import Condition
from rdexplore.specification.labels import Labels
from rdexplore.validation.columns import is_date
from rdexplore.validation.features import read_feature

KEY = "labels"  # among a file's choices
MOST_VALUES = 8  # of a column whose values can be labelled


def with_labels(design: rd.Design, given: Labels | None, data: pd.DataFrame) -> rd.Design:
    """Add those that suit this file. Raises RDExploreError if two are alike."""
    if given is None:
        return design
    columns = {name: label for name, label in given.columns.items() if name in data}
    values = {}
    for name in given.values.keys() & set(data.columns):
        plain = value_names(design, data, name)
        own = {value: given.of_value(name, value) or usual for value, usual in plain.items()}
        if own != plain:
            values[name] = own
    labels = {**design.labels, **columns}
    return replace(design, labels=labels, value_labels={**design.value_labels, **values})


def value_names(design: rd.Design, data: pd.DataFrame, name: str) -> dict[str, str]:
    """Give what a column's few values are called now, in the order that its groups have.

    Labels are given for all of them and in that order, since their order is the groups'.
    """
    column = data[name]
    if is_date(column) or column.iloc[:1000].nunique() > MOST_VALUES:
        return {}
    if column.nunique() > MOST_VALUES:
        return {}
    with contextlib.suppress(rd.RDExploreError):
        feature, coded = read_feature(data, name, name in design.categorical, MOST_VALUES)
        feature = replace(feature, order=tuple(design.value_labels.get(name, feature.order)))
        values = np.unique(coded.values[~np.isnan(coded.values)]).astype(float)
        conditions = (Condition.on(feature, "in", value) for value in feature.in_order(values))
        known = Labels(values=design.value_labels)
        return {own.values[0]: own.readable(known).values[0] for own in conditions}
    return {}


def relabelled(result: Any, like: rd.Design) -> Any:
    """Give a fit or an analysis that design's labels."""
    design = replace(result.design, labels=like.labels, value_labels=like.value_labels)
    unchanged = all(fit.design == design for fit in result.fits)
    return result if unchanged else result.relabelled(design)


def saved_labels(form: Mapping[str, Any], data: pd.DataFrame) -> dict[str, Any]:
    """A reopened design keeps its own labels, for the columns that the file still has."""
    return {
        role: {name: own for name, own in form.get(role, {}).items() if name in data}
        for role in ("labels", "value_labels")
    }
