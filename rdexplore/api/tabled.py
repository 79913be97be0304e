"""What a paper's table asks of a result, and what the package maketables does."""

import math
from abc import ABC, abstractmethod
from typing import Any

import pandas as pd

from rdexplore.base.text import capitalised, width_text
from rdexplore.results.tables.rows import Reported
from rdexplore.wording.effects import untreated_label
from rdexplore.wording.names import group_name, name_of, topic_name
from rdexplore.wording.notes import every_caution
from rdexplore.wording.paper.columns import Column
from rdexplore.wording.specification import errors_text


class Tabled(ABC):
    """A result that has columns in a paper's table. maketables gets the first of them."""

    @abstractmethod
    def columns(self) -> list[Column]: ...

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        rows = {
            name: {"b": found.estimate, "se": found.se, "p": found.p_value}
            | {"t": found.estimate / found.se if found.se else math.nan}
            | {"ci95l": found.ci_low, "ci95u": found.ci_high}
            for name, found in named_estimates(self.columns()[0]).items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Coefficient")
        at_95 = self.columns()[0].effects.everyone.confidence == 0.95
        return table if at_95 else table.drop(columns=["ci95l", "ci95u"])

    @property
    def __maketables_depvar__(self) -> str:
        return self.columns()[0].data.outcome

    def __maketables_stat__(self, key: str) -> Any:
        """Our keys are their own labels, since maketables asks only its first model for those."""
        column = self.columns()[0]
        everyone = column.effects.everyone
        cautions = every_caution(column.effects.notes, column.labels, prefix="")
        return {
            "N": sum(everyone.rows),
            untreated_label(column.data.design.fuzzy): everyone.untreated_mean,
            "Bandwidth": width_text(everyone.bandwidth),
            "Caution": capitalised(cautions) or None,
            "se_type": errors_text(column.effects.method, column.data),
        }.get(key)

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        column = self.columns()[0]
        cautioned = ["Caution"] if column.effects.notes else []
        return [untreated_label(column.data.design.fuzzy), "N", "Bandwidth", *cautioned]


def named_estimates(column: Column) -> dict[str, Reported]:
    """Name each in full. maketables would take a colon for a product, so names have none."""
    labels = column.labels
    everyone = column.effects.everyone
    named = {name_of(everyone.subject, labels): everyone.effect}
    for panel in column.effects.panels:
        of = "Eligibility, " if panel.kind == "eligibility" else ""
        named |= {of + group_name(row.subject, labels): row.effect for row in panel.groups}
        for compared in panel.comparisons:
            constant = compared.role == "constant"
            name = "Constant of the effect" if constant else topic_name(compared.topic, labels)
            named[name] = compared.reported
    return {
        name.replace(":", ","): found
        for name, found in named.items()
        if not math.isnan(found.estimate)
    }
