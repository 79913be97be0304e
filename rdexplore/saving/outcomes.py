"""The saved form of other outcomes' effects."""

from collections.abc import Sequence
from dataclasses import astuple, fields, replace
from typing import Any

import numpy as np

from rdexplore.findings.facts import Effects, Outcome, OutcomeRow
from rdexplore.findings.notes import Note, note
from rdexplore.results.naming.conditions import Condition, Indicator, Subject
from rdexplore.results.tables.rows import Reported
from rdexplore.saving.packing import pack, unpack
from rdexplore.saving.parts import Json
from rdexplore.saving.records import packed_record, unpacked_record

_NUMBERS = (*(field.name for field in fields(Reported)), "untreated_mean", "p_differ")
_FACTS_ADDED_IN_FORMAT_6: dict[str, Json] = {"shared noise": {"cluster": None, "over_time": False}}


def pack_outcomes(outcomes: Sequence[Outcome]) -> Json | None:
    """A table with a row per outcome and group, and each outcome's notes."""
    if not outcomes:
        return None
    rows = [(outcome, row) for outcome in outcomes for row in (outcome.pooled, *outcome.groups)]
    numbers = [
        (*astuple(row.effect), row.untreated_mean, outcome.p_differ) for outcome, row in rows
    ]
    return dict(zip(_NUMBERS, map(pack, np.array(numbers).T.copy()), strict=True)) | {
        "outcome": [outcome.name for outcome, _ in rows],
        "group": [row.group for _, row in rows],
        "compares": [row.compares for _, row in rows],
        "notes": {outcome.name: list(map(_pack_note, outcome.notes)) for outcome in outcomes},
        "placebos": [outcome.name for outcome in outcomes if outcome.placebo],
        "effects": {own.name: _pack_effects(own.effects) for own in outcomes if own.effects},
    }


def unpack_outcomes(packed: Json | None, outdated: Sequence[Note]) -> tuple[Outcome, ...]:
    """`outdated` is what format 2 got wrong in the outcomes after the first."""
    if not packed:
        return ()
    numbers = np.array([unpack(packed[name]) for name in _NUMBERS]).T
    outcomes = list[Outcome]()
    compares = list(map(bool, packed.get("compares", [False] * len(numbers))))
    for name in dict.fromkeys(packed["outcome"]):
        own = [place for place, owner in enumerate(packed["outcome"]) if owner == name]
        pooled, *groups = (
            OutcomeRow(str(packed["group"][place]), Reported(*effect), mean, compares[place])
            for place, (*effect, mean, _) in zip(own, numbers[own].tolist(), strict=True)
        )
        notes = tuple(outdated) if outcomes else ()
        if "notes" in packed:
            notes = tuple(map(_unpack_note, packed["notes"][name]))
        elif "caution" in packed:  # formats 3 and 4 hold the finished sentence
            text = packed["caution"][own[0]].removeprefix("Caution: ").removesuffix(".")
            notes = (note("saved caution", text=text),) if text else ()
        p_differ = float(numbers[own[0], -1])
        placebo = name in packed.get("placebos", ())
        effects = _unpack_effects(packed.get("effects", {}).get(name))
        outcomes.append(
            Outcome(str(name), pooled, tuple(groups), p_differ, notes, placebo, effects)
        )
    return tuple(outcomes)


def _pack_effects(effects: Effects) -> Json:
    packed: Json = packed_record(replace(effects, notes=()))
    return packed | {"notes": list(map(_pack_note, effects.notes))}


def _unpack_effects(packed: Json | None) -> Effects | None:
    if packed is None:
        return None
    effects: Effects = unpacked_record(packed | {"notes": []}, Effects)
    return replace(effects, notes=tuple(map(_unpack_note, packed["notes"])))


def _pack_note(note: Note) -> list[Any]:
    subject = note.subject and _plain(astuple(note.subject))
    facts = {
        name: packed_record(value) if name == "term" else _plain(value)
        for name, value in note.facts
    }
    return [note.code, subject, facts, note.feature]


def _unpack_note(packed: list[Any]) -> Note:
    """Before format 8, a note did not keep its feature."""
    code, subject, facts, *feature = packed
    facts = _FACTS_ADDED_IN_FORMAT_6.get(code, {}) | facts
    if "term" in facts:
        facts["term"] = unpacked_record(facts["term"], tuple[Indicator, ...])
    unpacked = note(code, subject and _unpack_subject(*subject), **facts)
    return replace(unpacked, feature=feature[0]) if feature else unpacked


def _unpack_subject(role: Any, numbers: list[int], rule: list[Any]) -> Subject:
    return Subject(role, tuple(numbers), tuple(_unpack_condition(*fields) for fields in rule))


def _unpack_condition(name: str, relation: Any, values: list[str], *flags: Any) -> Condition:
    """Before format 8, the column's label stood among the flags."""
    kept = (flag for flag in flags if not isinstance(flag, str))
    return Condition(name, relation, tuple(values), *kept)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value
