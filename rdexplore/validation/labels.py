"""The labels that a file brings, and whether a design's own fit the data."""

from collections import Counter

import pandas as pd

from rdexplore.base.text import quoted_list
from rdexplore.errors import RDExploreError
from rdexplore.reading.request import LEFT_OUT, VARIABLE_LABELS
from rdexplore.specification.design import Design
from rdexplore.specification.labels import LONGEST_LABEL, Labels
from rdexplore.validation import columns


def file_labels(data: pd.DataFrame) -> dict[str, str]:
    """Give the file's labels that are short, and could not be taken for another column's."""
    given = data.attrs.get(VARIABLE_LABELS)
    known = {*data.columns, *data.attrs.get(LEFT_OUT, ())}
    labels = {
        # Stata's users often begin the label of a yes/no column so.
        name: " ".join(label.split()).removeprefix("=1 if ")
        for name, label in (given.items() if isinstance(given, dict) else ())
        if name in known and isinstance(label, str)
    }
    uses = Counter([*labels.values(), *data.columns])
    return {
        name: label
        for name, label in labels.items()
        if uses[label] == 1 and 0 < len(label) <= LONGEST_LABEL
    }


def refuse_stray_labels(data: pd.DataFrame, design: Design) -> None:
    """A codebook may label values that no row has, so only labels that all miss are refused."""
    for name in (*design.labels, *design.value_labels):
        if name not in data.attrs.get(LEFT_OUT, ()):
            columns.get_column(data, name)
    labels = Labels(values=design.value_labels)
    for name, own in design.value_labels.items():
        if not own or name not in data.columns or columns.is_date(data[name]):
            continue
        values = columns.named_values(data[name], name)[1]
        # A reopened analysis may have lost the labelled rows to its filter.
        filtered = any(condition[0] == name for condition in design.where)
        if not filtered and not any(labels.of_value(name, value) for value in values):
            raise RDExploreError(
                f"value_labels has labels for {quoted_list(own)} of column '{name}', but its "
                f"values are {quoted_list(values)}. Label those."
            )
