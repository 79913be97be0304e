"""Monte Carlo results reported by Reguly (2025): Table 1 (sharp) and appendix Table A.1 (fuzzy)."""

import pandas as pd

SIZES = (1_000, 5_000, 10_000, 50_000)

# (design, fuzzy, method): the MSE, then the coverage, at each of SIZES.
_RESULTS = {
    ("1", False, "tree"): ((0.0043, 0.0005, 0.0004, 0.0002), (0.87, 0.92, 0.93, 0.93)),
    ("2", False, "tree"): ((0.0050, 0.0009, 0.0009, 0.0003), (0.89, 0.91, 0.90, 0.95)),
    ("3", False, "tree"): ((1.3758, 0.5061, 0.1044, 0.0904), (1.00, 0.97, 0.87, 0.93)),
    ("1", False, "forest"): ((0.0012, 0.0003, 0.0001, 0.0000), (0.94, 0.87, 0.92, 0.95)),
    ("2", False, "forest"): ((0.0019, 0.0007, 0.0005, 0.0005), (0.81, 0.75, 0.86, 0.94)),
    ("3", False, "forest"): ((1.3707, 0.4205, 0.0660, 0.0430), (0.85, 0.54, 0.88, 0.93)),
    ("1", True, "tree"): ((479, 0.0030, 0.0094, 0.0008), (0.42, 0.96, 0.93, 0.94)),
    ("2", True, "tree"): ((285, 0.0037, 0.0133, 0.0011), (0.57, 0.95, 0.87, 0.96)),
    ("3", True, "tree"): ((96_050, 188, 95.3, 27.9), (1.00, 1.00, 0.86, 0.96)),
    ("1", True, "forest"): ((115_378, 0.0031, 4.18, 0.0003), (0.04, 0.94, 0.84, 0.92)),
    ("2", True, "forest"): ((228_947, 0.0022, 0.0035, 0.0007), (0.90, 0.90, 0.82, 0.94)),
    ("3", True, "forest"): ((3e11, 205, 79.1, 14.0), (0.00, 0.82, 0.98, 0.97)),
}


def beside_published(results: pd.DataFrame) -> pd.DataFrame:
    """Add `published_mse` and `published_coverage`, NaN where the paper has no such cell."""
    found = []
    for row in results.itertuples():
        cell = _RESULTS.get((row.design, row.fuzzy, "forest" if "forest" in row.method else "tree"))
        known = cell is not None and row.n in SIZES
        found.append(
            [by_size[SIZES.index(row.n)] for by_size in cell] if cell and known else [None, None]
        )
    published = pd.DataFrame(found, columns=["published_mse", "published_coverage"], dtype=float)
    return pd.concat([results.reset_index(drop=True), published], axis=1)
