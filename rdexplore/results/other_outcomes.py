"""Further outcomes on groups that were found for the first."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools
from rdexplore.base.text import number, p_text
from rdexplore.engine.estimation.draws import draw_training_half
from rdexplore.errors import RDExploreError
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample

COLUMNS = ["outcome", "group", "estimate", "se", "ci_low", "ci_high", "p_value", "untreated_mean"]
COLUMNS += ["p_differ"]


def other_sample(first: Sample, data: pd.DataFrame, outcome: str, transform: str | None) -> Sample:
    """Rows that lack the first outcome come back in, since that may be what the second measures."""
    sample = make_sample(data, replace(first.design, outcome=outcome, transform=transform))
    same = len(sample.kept) == len(first.kept) and sample.features == first.features
    if not same or not np.array_equal(
        sample.running[first.kept[sample.kept]], first.running[sample.kept[first.kept]]
    ):
        raise RDExploreError(
            "These are not the rows that the fit was made from. Give the same data, in its order."
        )
    return sample


def same_training(first: Sample, training: Bools, sample: Sample, share: float, seed: int) -> Bools:
    """Each row keeps its half. A new row follows its cluster, or else is drawn."""
    known = np.full(len(first.kept), -1)
    known[first.kept] = training
    known, cluster = known[sample.kept], sample.rows.cluster
    if cluster is not None:
        of_cluster = np.full(int(cluster.max()) + 1, -1)
        np.maximum.at(of_cluster, cluster, known)
        known = of_cluster[cluster]
    return np.where(known < 0, draw_training_half(sample.rows, share, seed), known == 1)


def side_by_side(outcomes: pd.DataFrame) -> pd.DataFrame:
    """As text: a row per group and a column per outcome, with standard errors in brackets."""
    columns = {}
    for name, rows in outcomes.groupby("outcome", sort=False):
        cells = {
            row.group: f"{number(row.estimate, row.se)} ({number(row.se, row.se)})"
            for row in rows.itertuples()
        }
        cells["Do the groups differ?"] = p_text(rows["p_differ"].iloc[0]).replace(
            "p not available", "not tested"
        )
        columns[name] = pd.Series(cells)
    table = pd.DataFrame(columns).fillna("n/a")
    return table.rename_axis("Who").reset_index(allow_duplicates=True)
