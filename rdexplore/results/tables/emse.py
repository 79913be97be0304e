"""The estimated error by bandwidth, and by tree size."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rdexplore.engine.search.candidates import TERMS, Candidate


def emse_table(candidates: Sequence[Candidate], chosen: int, names: Sequence[str]) -> pd.DataFrame:
    rows = []
    for index, candidate in enumerate(candidates):
        usable = candidate.skipped is None
        terms = candidate.terms[candidate.step] if usable else np.full(len(TERMS), np.nan)
        rows.append(
            {"bandwidth": candidate.bandwidth, "order": candidate.order, "emse": terms.sum()}
            | {"emse_se": candidate.se[candidate.step] if usable else np.nan}
            | dict(zip(names, terms, strict=False))
            | {"leaves": int(candidate.leaf_counts()[candidate.step]) if usable else 0}
            | {
                "chosen": index == chosen,
                "skipped": candidate.skipped or "",
                "trusted": candidate.trusted,
            }
        )
    return pd.DataFrame(rows)


def pruning_table(candidate: Candidate, names: Sequence[str]) -> pd.DataFrame:
    path = {
        "leaves": candidate.leaf_counts(),
        "emse": candidate.terms.sum(axis=1),
        "emse_se": candidate.se,
    }
    path |= dict(zip(names, candidate.terms.T, strict=False))
    return pd.DataFrame(path | {"chosen": np.arange(len(candidate.se)) == candidate.step})
