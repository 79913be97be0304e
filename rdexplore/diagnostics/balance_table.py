"""The check of balance for everyone, in each column's own units."""

import contextlib
import math
from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from rdexplore.diagnostics.targets import Target
from rdexplore.engine.estimation.effect import untreated_mean
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.findings.checks import BalanceRow
from rdexplore.fitting.balance import spread_of
from rdexplore.fitting.profiles import indicators
from rdexplore.results.naming.conditions import indicator_text, shown_indicator
from rdexplore.results.tables.rows import Reported
from rdexplore.specification.labels import Labels

_SCALED = ("estimate", "se", "ci_low", "ci_high")


def balance_rows(target: Target, tests: pd.DataFrame) -> list[BalanceRow]:
    """`tests` are that check's, whose jumps are in standard deviations."""
    near, rows = target.for_balance()
    by_item = {test["item"]: test for test in tests.to_dict("records")}
    found = []
    for feature, column in target.traits.items():
        for indicator, kind, values in indicators(feature, column.take(near)):
            test = by_item[indicator_text(indicator)]
            spread = math.nan
            mean = math.nan
            with contextlib.suppress(NotEstimable):
                spread = spread_of(values, rows, target.bandwidth)
                own = replace(rows, outcome=values, fixed=None).take(~np.isnan(values))
                mean = untreated_mean(own, target.bandwidth, target.estimator)
            estimate, se, low, high = (spread * test[name] for name in _SCALED)
            jump = Reported(estimate, se, low, high, test["p_value"])
            dated = kind == "date"
            found.append(
                BalanceRow(indicator, mean, jump, test["p_adjusted"], test["reason"], dated)
            )
    return found


def balance_frame(rows: list[BalanceRow], labels: Labels) -> pd.DataFrame:
    names = ["column", "untreated_mean", "jump", "se", "ci_low", "ci_high", "p_value"]
    return pd.DataFrame(
        [
            (
                indicator_text(row.indicator),
                row.untreated_mean,
                *astuple(row.jump),
                row.p_adjusted,
                shown_indicator(row.indicator, labels),
                row.reason,
            )
            for row in rows
        ],
        columns=[*names, "p_adjusted", "label", "reason"],
    )
