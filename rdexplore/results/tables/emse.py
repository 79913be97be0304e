"""The estimated error by bandwidth, and by tree size."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rdexplore.engine.search.candidates import TERMS, Candidate


def emse_table(candidates: Sequence[Candidate], chosen: int, names: Sequence[str]) -> pd.DataFrame:
    rows = []
    for index, each in enumerate(candidates):
        usable = each.skipped is None
        terms = each.terms[each.step] if usable else np.full(len(TERMS), np.nan)
        rows.append(
            {"bandwidth": each.bandwidth, "order": each.order, "emse": terms.sum()}
            | {"emse_se": each.se[each.step] if usable else np.nan}
            | dict(zip(names, terms, strict=False))
            | {"leaves": int(each.leaf_counts()[each.step]) if usable else 0}
            | {"chosen": index == chosen, "skipped": each.skipped or "", "trusted": each.trusted}
        )
    return pd.DataFrame(rows)


def pruning_table(each: Candidate, names: Sequence[str]) -> pd.DataFrame:
    path = {"leaves": each.leaf_counts(), "emse": each.terms.sum(axis=1), "emse_se": each.se}
    path |= dict(zip(names, each.terms.T, strict=False))
    return pd.DataFrame(path | {"chosen": np.arange(len(each.se)) == each.step})
