"""Some groups' effects, side by side in a sentence."""

from collections.abc import Iterable, Sequence
from typing import Any

from rdexplore.base.text import counted, in_thousands, joined, listed, p_text
from rdexplore.findings.facts import Data, Findings
from rdexplore.results.tables.rows import EffectRow
from rdexplore.specification.labels import Labels
from rdexplore.wording.amounts import effect_amount, effect_with_interval
from rdexplore.wording.names import spoken


def comparable(groups: Sequence[EffectRow]) -> list[EffectRow]:
    """The groups whose estimates can be set side by side, from the lowest to the highest."""
    sound = (row for row in groups if row.failure is None and not row.weak)
    return sorted(sound, key=lambda row: row.effect.estimate)


def effect_range(
    groups: Sequence[EffectRow], confirmed: bool, data: Data, intervals: bool = False
) -> str:
    def told(row: EffectRow) -> str:
        effect = effect_with_interval if intervals else effect_amount
        return f"{effect(row, data.scale)} where {spoken(row.subject.rule, data.labels)}"

    sound = comparable(groups)
    if not sound:
        return ""
    if len(sound) == 1:
        return f"Only one has a strong first stage: its effect is {told(sound[0])}."
    if len(groups) == 2 and confirmed:
        return f"It is {told(sound[0])}, and {told(sound[1])}."
    runs = "It runs" if confirmed else "The estimates run"
    if any(row.weak for row in groups):
        runs = "Among those with a strong first stage, the estimates run"
    return f"{runs} from {told(sound[0])}, to {told(sound[-1])}."


def without_estimate(groups: Sequence[EffectRow]) -> str:
    lost = sum(row.failure is not None for row in groups)
    return f"{counted(lost, 'group has', 'groups have')} no estimate." if lost else ""


def of_given_groups(found: Findings[Any], whose: str, quoted: Sequence[EffectRow]) -> str:
    """Describe groups that were not found by looking at this outcome."""
    test = found.test.result
    lost = without_estimate(found.groups)
    if test.reason is not None:
        return joined(
            f"Whether {whose} groups differ cannot be tested, because {test.reason}.", lost
        )
    known = sum(row.failure is None for row in found.groups)
    among = f"{'between' if known == 2 else 'among'} {whose} {known} groups"
    p = p_text(test.p_value)
    answer = f"The difference {among} is within what chance would give ({p})."
    if found.test.rejects:
        answer = f"The effect differs {among} ({p})."
    return joined(answer, effect_range(quoted, found.test.rejects, found.data), lost)


def with_their_cuts(by: Iterable[tuple[str, Sequence[str]]], labels: Labels) -> list[str]:
    return [
        f"{labels.of(name)} cut at {listed(map(in_thousands, cuts), most=99)}"
        if cuts
        else labels.of(name)
        for name, cuts in by
    ]
