"""What groups are called, and who is in them."""

from collections.abc import Sequence

from rdexplore.base.text import listed
from rdexplore.results.naming.conditions import EVERYONE, Condition, Subject, shown_rule
from rdexplore.results.tables.effects import RANKS
from rdexplore.specification.design import Design

NOUNS = {"leaf": ("leaf", "leaves"), "group": ("group", "groups")}
_ANSWERS = ("yes", "no", "true", "false")  # "female is yes" is no sentence
NO_FOREST = (
    "A forest cannot compare before and after. It pools unlike rows, so where their mix changes "
    "between the periods its intervals miss. Use a tree, your own groups or slopes."
)
NOT_TO_QUOTE = "for comparison only; for everyone, quote the overall effect"


def name_of(subject: Subject) -> str:
    """The name that goes with an estimate. Only the overall effect may pass for everyone's."""
    match subject.role:
        case "overall":
            return "Overall effect"
        case "estimation half":
            return "Estimation half, pooled"
        case "all rows":
            return "All rows, at this fit's bandwidth"
        case "subgroup":
            return shown_rule(subject.rule)
        case "ranked":
            return RANKS[subject.numbers[0] - 1]
    one, many = (noun.capitalize() for noun in NOUNS[subject.role])
    first, *rest = subject.numbers
    return f"{many} {first}–{rest[-1]}" if rest else f"{one} {first}"


def people(subject: Subject) -> str:
    """The name where no estimate goes with it."""
    return EVERYONE if subject.whole else name_of(subject)


def jump_name(design: Design) -> str:
    """Name what an effect is made of, as it reads after "the"."""
    return "jump" if design.after is None else "change in the jump"


def side_names(fuzzy: bool) -> tuple[str, str]:
    """The side that is not assigned to treatment, and the side that is."""
    return ("Not eligible", "Eligible") if fuzzy else ("Untreated", "Treated")


def spoken(rule: Sequence[Condition]) -> str:
    """Write it as it reads after the word "where"."""
    return " and ".join(map(_spoken, rule))


def _spoken(condition: Condition) -> str:
    values = condition.readable().values
    if condition.relation == "in" and len(values) == 1 and values[0].lower() in _ANSWERS:
        return f"{condition.name} = {values[0]}{' or is missing' if condition.or_missing else ''}"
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
    return f"{condition.name} is {text}{' or missing' if condition.or_missing else ''}"
