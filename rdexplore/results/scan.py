"""The scan of all rows: which features the effect differs along, and what could have been seen."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.rounding import as_typed
from rdexplore.base.text import counted, listed, number, p_text, percent
from rdexplore.base.threads import serial_blas
from rdexplore.engine.estimation.bandwidths import supported_pilot
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.engine.scan.outline import POWER, FeatureScan, scan
from rdexplore.errors import RDExploreError
from rdexplore.results.all_rows import adjusted_rows, explained
from rdexplore.results.rules import spoken
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.features import Feature
from rdexplore.validation.sample import Sample

# Bias that two groups share cancels in their difference, so a scan can go wider than an estimate.
PILOTS = 1.75
SCAN_KEY = (
    "A difference is the effect in the split minus the effect in the other rows. Intervals and "
    "p-values allow for every feature and cut that was tried. Detectable is the smallest "
    f"difference that would have been found {percent(POWER)} of the time."
)
_NUMBERS = ["difference", "ci_low", "ci_high", "p_adjusted", "detectable"]
_CUT_COLUMNS = ["feature", "split", "cut", "difference", "se", "ci_low", "ci_high"]


@dataclass(frozen=True)
class Scan:
    """The result of `scan_features`. A difference is the split's effect minus the other rows'."""

    outcome: str
    bandwidth: float
    confidence: float
    _features: pd.DataFrame
    _cuts: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Scan of '{self.outcome}': {len(self._features)} features, {p_text(self.p_value)}>"

    @property
    def p_value(self) -> float:
        """Of "the effect is the same along every tested feature"; NaN if none could be tested."""
        return float(self._features["p_adjusted"].min())

    @property
    def differs(self) -> bool:
        return self.p_value < 1 - self.confidence

    def tidy(self) -> pd.DataFrame:
        """A row per feature, strongest first."""
        return self._features.drop(columns="who")

    def cuts(self, feature: str | None = None) -> pd.DataFrame:
        """A row per comparison that was made, with intervals that hold for all of them at once."""
        if feature is None:
            return self._cuts.copy()
        if not isinstance(feature, str) or feature not in set(self._features["feature"]):
            raise RDExploreError(f"{feature!r} is not one of the scan's features.")
        return self._cuts[self._cuts["feature"] == feature].reset_index(drop=True)

    def verdict(self) -> str:
        return " ".join(filter(None, [self.finding(), self.gaps()]))

    def summary(self) -> str:
        return f"{self.verdict()}\n\n{self.lines()}"

    def findings(self) -> dict[str, Any]:
        """What the command line prints as JSON."""
        return {"p_value": self.p_value, "bandwidth": self.bandwidth, "features": self.tidy()}

    def matter(self) -> list[str]:
        """The features along which the effect differs."""
        table = self._features
        return list(table.loc[table["p_adjusted"] < 1 - self.confidence, "feature"])

    def finding(self) -> str:
        tested = self._features[self._features["untested"] == ""]
        if tested.empty:
            return "Whether the effect differs could not be tested."
        if not self.differs:
            low, high = (number(each, each) for each in tested["detectable"].agg(["min", "max"]))
            size = low if low == high else f"{low} to {high}, depending on the feature,"
            return (
                f"A scan of all rows shows no difference along {listed(tested['feature'], 'or')} "
                f"({p_text(self.p_value)}). A difference of about {size} would probably have "
                "shown; smaller ones may exist."
            )
        top = tested.iloc[0]
        sign = 1 if top["difference"] > 0 else -1
        size, low, high = (
            number(each, top["se"])
            for each in (sign * top["difference"], *sorted(sign * top[["ci_low", "ci_high"]]))
        )
        others = self.matter()[1:]
        return (
            f"A scan of all rows shows that the effect differs ({p_text(self.p_value)}): where "
            f"{top['who']} it is {size} {'higher' if sign > 0 else 'lower'} "
            f"({percent(self.confidence)} interval {low} to {high}, allowing for the search)."
        ) + (f" It also differs along {listed(others)}." if others else "")

    def gaps(self) -> str:
        """What was not tested, and why."""
        table = self._features
        parts = [
            f"{listed(rows['feature'])} ({reason})"
            for reason, rows in table[table["untested"] != ""].groupby("untested", sort=False)
        ]
        parts += [f"{row.note} of {row.feature}" for row in table.itertuples() if row.note][:3]
        return f"Not tested: {'; '.join(parts)}." if parts else ""

    def lines(self, most: int = 20) -> str:
        lines = [
            f"Scan of all rows (bandwidth {self.bandwidth:.4g}; intervals and p-values allow for "
            f"the search; detectable means with {percent(POWER)} power)"
        ]
        for row in self._features.head(most).itertuples():
            gap, low, high = (number(x, row.se) for x in (row.difference, row.ci_low, row.ci_high))
            lines.append(
                f"  {row.feature}: not tested, {row.untested}"
                if row.untested
                else f"  {row.split}: difference {gap} ({low} to {high}), "
                f"{p_text(row.p_adjusted)}; detectable {number(row.detectable, row.detectable)}"
            )
        rest = len(self._features) - most
        return "\n".join(lines + [f"  and {rest:,} more features"] * (rest > 0))


@serial_blas()
def scan_from_sample(sample: Sample, options: GroupOptions, progress: Progress = SILENT) -> Scan:
    if not sample.features:
        raise RDExploreError("A scan needs at least one feature. Add some to the design.")
    estimator = make_estimator(options, options.order)
    progress(0.0, "Choosing the scan's bandwidth")
    with explained(sample):
        rows = adjusted_rows(sample, options)
        bandwidth = options.bandwidth or PILOTS * supported_pilot(rows, estimator)
        columns = [replace(each, values=as_typed(each.values)) for each in sample.columns]
        found = scan(
            rows, columns, bandwidth, estimator, options.confidence, progress.part(0.1, 1.0)
        )
    cuts, features = [], []
    for feature, column, each in zip(sample.features, columns, found, strict=True):
        own = _cut_rows(feature, column.values, each)
        cuts += own
        features.append(_feature_row(feature, each, own))
    names = ["feature", "split", *_NUMBERS, "untested", "se", "cut", "note", "who"]
    table = pd.DataFrame(features).sort_values(["p_adjusted", "z"], ascending=[True, False])
    progress(1.0, "Done")
    return Scan(
        sample.design.outcome_label,
        bandwidth,
        options.confidence,
        table[names].reset_index(drop=True),
        pd.DataFrame(cuts, columns=_CUT_COLUMNS),
    )


def _cut_rows(feature: Feature, values: Any, found: FeatureScan) -> list[dict[str, Any]]:
    largest = float(np.fmax.reduce(values))
    two_valued = found.offered == 1 and len(pd.Series(values).dropna().unique()) == 2
    rows = []
    errors = np.maximum(found.se, found.pooled_se)
    for point, gap, se, margin in zip(
        found.points, found.difference, errors, found.margin, strict=True
    ):
        named = feature.kind == "category" or two_valued
        if math.isnan(point):
            condition = "is missing"
        elif named:
            condition = f"= {feature.value_text(largest if feature.kind != 'category' else point)}"
        else:
            condition = f"> {feature.value_text(point)}"
        rows.append(
            {"feature": feature.name, "split": f"{feature.name} {condition}"}
            | {"who": spoken(feature, condition), "cut": math.nan if named else point}
            | {"difference": gap, "se": se, "ci_low": gap - margin, "ci_high": gap + margin}
        )
    return rows


def _feature_row(
    feature: Feature, found: FeatureScan, cuts: list[dict[str, Any]]
) -> dict[str, Any]:
    if found.untested is not None:
        numbers = dict.fromkeys([*_NUMBERS, "se", "cut", "z"], math.nan)
        words = {"feature": feature.name, "untested": found.untested}
        return numbers | dict.fromkeys(["split", "who", "note"], "") | words
    z, left_out = found.z, found.offered - int(np.count_nonzero(~np.isnan(found.points)))
    note = ""
    if left_out and feature.kind == "category":
        note = counted(left_out, "small category", "small categories")
    elif left_out and np.isnan(found.points).all():
        note = "the values, as against being missing,"
    return cuts[int(z.argmax())] | {
        "p_adjusted": found.p_adjusted,
        "detectable": found.detectable.min(),
        "untested": "",
        "note": note,
        "z": z.max(),
    }
