"""What a paper's table calls its panels and rows."""

from dataclasses import replace

from rdexplore.base.text import capitalised
from rdexplore.findings.panels import ComparisonRow, PanelKind, TablePanel
from rdexplore.results.naming.conditions import EVERYONE, Condition
from rdexplore.results.tables.rows import EffectRow
from rdexplore.specification.labels import Labels
from rdexplore.wording.names import group_name, name_of, term_title, topic_name, value_name

_TITLES: dict[PanelKind, str] = {
    "crossed groups": "Groups",
    "honest tree": "Groups found by an honest tree",
    "scan tree": "Groups found by a search of all rows",
    "eligibility": "The effect of eligibility, in a search of all rows",
    "forest": "Held-out rows, by their predicted effect",
    "slopes": "The effect as a linear function",
}
_TESTS: dict[PanelKind, str] = {
    "forest": "Highest against lowest, p-value",
    "slopes": "All slopes zero, p-value",
}


def panel_title(panel: TablePanel, labels: Labels) -> str:
    if panel.feature is not None:
        return labels.of(panel.feature)
    if panel.kind == "scan tree" and not panel.groups:
        return "A search of all rows for groups"
    return _TITLES[panel.kind]


def everyone_label(row: EffectRow, labels: Labels) -> str:
    return EVERYONE if row.subject.role == "overall" else name_of(row.subject, labels)


def group_label(row: EffectRow, panel: TablePanel, labels: Labels) -> str:
    if panel.feature is None:
        return group_name(row.subject, labels)
    return _at_the_start(row.subject.rule[0], labels)


def comparison_label(compared: ComparisonRow, panel: TablePanel, labels: Labels) -> str:
    topic = compared.topic
    if compared.role == "test":
        return _TESTS.get(panel.kind, "Equal effects, p-value")
    if compared.role == "constant":
        return "Constant"
    if topic.pair is None:
        return term_title(topic.term, labels)
    if panel.feature is None:
        return topic_name(replace(topic, of_eligibility=False), labels)
    (first,), (second,) = topic.pair
    return f"{_at_the_start(second, labels)} minus {value_name(first, labels)}"


def _at_the_start(condition: Condition, labels: Labels) -> str:
    """Our own words get a capital there. The user's stay as they are."""
    name = value_name(condition, labels)
    return name if condition.relation == "in" and name not in ("yes", "no") else capitalised(name)
