"""What groups are called, and who is in them."""

from collections.abc import Sequence

from rdexplore.base.text import listed
from rdexplore.results.naming.conditions import (
    EVERYONE,
    Condition,
    Indicator,
    Rule,
    Subject,
    shown_indicator,
    shown_rule,
)
from rdexplore.results.naming.topic import Topic
from rdexplore.results.tables.effects import RANKS
from rdexplore.specification.design import Design
from rdexplore.specification.labels import Labels

NOUNS = {"leaf": ("leaf", "leaves"), "group": ("group", "groups")}
_ANSWERS = ("yes", "no", "true", "false")  # "female is yes" is no sentence
NO_FOREST = (
    "A forest cannot compare before and after. It pools unlike rows, so where their mix changes "
    "between the periods its intervals miss. Use a tree, your own groups or slopes."
)
OVERALL_EFFECT = "Overall effect"
NOT_TO_QUOTE = "for comparison only; for everyone, quote the overall effect"


def name_of(subject: Subject, labels: Labels) -> str:
    """The name that goes with an estimate. Only the overall effect may pass for everyone's."""
    match subject.role:
        case "overall":
            return OVERALL_EFFECT
        case "estimation half":
            return "Estimation half, pooled"
        case "all rows":
            return "All rows, at this fit's bandwidth"
        case "subgroup":
            return shown_rule(subject.rule, labels)
        case "ranked":
            return RANKS[subject.numbers[0] - 1]
    one, many = (noun.capitalize() for noun in NOUNS[subject.role])
    first, *rest = subject.numbers
    return f"{many} {first}–{rest[-1]}" if rest else f"{one} {first}"


def people(subject: Subject, labels: Labels) -> str:
    """The name where no estimate goes with it."""
    return EVERYONE if subject.whole else name_of(subject, labels)


def jump_name(design: Design) -> str:
    """Name what an effect is made of, as it reads after "the"."""
    return "jump" if design.after is None else "change in the jump"


def side_names(fuzzy: bool) -> tuple[str, str]:
    """The side that is not assigned to treatment, and the side that is."""
    return ("Not eligible", "Eligible") if fuzzy else ("Untreated", "Treated")


def group_name(subject: Subject, labels: Labels) -> str:
    """Name it for a reader who has no tree at hand, and so cannot use a leaf's number."""
    return shown_rule(subject.rule, labels) if subject.rule else name_of(subject, labels)


def term_title(term: Sequence[Indicator], labels: Labels) -> str:
    return " × ".join(shown_indicator(factor, labels) for factor in term)


def topic_name(topic: Topic, labels: Labels) -> str:
    if topic.term:
        return f"Slope in {term_title(topic.term, labels)}"
    if topic.pair is None:
        among = f"by {labels.of(topic.feature)}" if topic.feature else "among the groups"
        return f"A difference {among}"
    name = difference_name(topic.pair, labels)
    if topic.within:
        name += f", where {shown_rule(topic.within, labels)}"
    return f"Effect of eligibility: {name}" if topic.of_eligibility else name


def difference_name(pair: tuple[Rule, Rule], labels: Labels) -> str:
    """Say which group is subtracted. Two values of one column name it only once."""
    first, second = pair
    conditions = (*first, *second)
    of_values = all(condition.relation == "in" for condition in conditions)
    if len(conditions) == 2 and of_values and first[0].name == second[0].name:
        subtracted, other = (value_name(condition, labels) for condition in conditions)
        return f"{labels.of(first[0].name)}: {other} minus {subtracted}"
    return f"{shown_rule(second, labels)} minus {shown_rule(first, labels)}"


def value_name(condition: Condition, labels: Labels) -> str:
    """Name a group where its column's name is already in sight."""
    return _value_words(condition.readable(labels))


def spoken(rule: Sequence[Condition], labels: Labels) -> str:
    """Write it as it reads after the word "where"."""
    return " and ".join(_spoken(condition.readable(labels)) for condition in rule)


def _spoken(condition: Condition) -> str:
    values = condition.values
    if condition.relation == "in" and len(values) == 1 and values[0].lower() in _ANSWERS:
        return f"{condition.name} = {values[0]}{' or is missing' if condition.or_missing else ''}"
    return f"{condition.name} is {_value_words(condition)}"


def _value_words(condition: Condition) -> str:
    values = condition.values
    at_most, above = ("on or before", "after") if condition.dated else ("at most", "above")
    match condition.relation:
        case "in":
            text = listed(values, "or", 3)
        case "not in":
            text = f"not {values[0]}" if len(values) == 1 else f"none of {listed(values, most=3)}"
        case "at most":
            text = f"{at_most} {values[0]}"
        case "above":
            text = f"{above} {values[0]}"
        case "between":
            text = f"{above} {values[0]} and up to {values[1]}"
        case "missing":
            text = "missing"
        case "present":
            text = "not missing"
    return f"{text} or missing" if condition.or_missing else text
