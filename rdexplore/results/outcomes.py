"""Several outcomes' effects for the same groups, in one long table."""

from dataclasses import asdict

import pandas as pd

from rdexplore.results.kinds.numbers import Numbers
from rdexplore.results.naming.conditions import EVERYONE, Subject, rule_text
from rdexplore.results.tables.effects import RANKS


def outcome_table(fits: list[Numbers], cautions: list[str]) -> pd.DataFrame:
    """Each outcome's first row pools its groups."""
    records = []
    for fit, caution in zip(fits, cautions, strict=True):
        p_differ = fit.heterogeneity_test().p_value
        groups = [row for row in fit.group_rows if not row.subject.whole]
        records += [
            {"outcome": fit.design.outcome_label, "group": _key(row.subject)}
            | asdict(row.effect)
            | {"untreated_mean": row.untreated_mean, "p_differ": p_differ, "caution": caution}
            for row in (fit.pooled_row, *groups)
        ]
    return pd.DataFrame(records)


def _key(subject: Subject) -> str:
    if subject.role == "ranked":
        return RANKS[subject.numbers[0] - 1]
    if subject.role == "estimation half":
        return f"{EVERYONE} (estimation half)"
    return rule_text(subject.rule)
