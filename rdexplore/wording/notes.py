"""Notes as text, with the like notes of several groups made one."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

from rdexplore.base.text import (
    apart,
    joined,
)
from rdexplore.findings.notes import Note
from rdexplore.specification.labels import Labels
from rdexplore.wording.names import OVERALL_EFFECT, group_name, term_title
from rdexplore.wording.notes_in_brief import FAULT_SIZES, IN_BRIEF, NEXT_STEPS
from rdexplore.wording.notes_in_full import IN_FULL

# The figures that differ from group to group in notes that are otherwise alike.
_VARYING = ("strength", "count", "factor", "df", "jumps")


class _Range(NamedTuple):
    """A figure of several groups, which a sentence prints as it would one."""

    low: Any
    high: Any

    def __format__(self, form: str) -> str:
        return " to ".join(dict.fromkeys(format(end, form) for end in self))


def _merged(notes: Iterable[Note], labels: Labels) -> list[tuple[Note, list[str]]]:
    """Make one note for all the groups that have a like one, and list those groups' names."""
    alike: dict[Any, list[Note]] = {}
    for note in notes:
        varying = _VARYING if note.subject else ()
        shared = [fact for fact in note.facts if fact[0] not in varying]
        if note.code == "moved feature":
            shared = []
        alike.setdefault((note.code, repr(shared)), []).append(note)
    return [
        (
            _as_one(own),
            [group_name(alike_note.subject, labels) for alike_note in own if alike_note.subject],
        )
        for own in alike.values()
    ]


def _as_one(alike: list[Note]) -> Note:
    facts = dict(alike[0].facts)
    if "others" in facts:
        facts["others"] = tuple(dict(other.facts)["column"] for other in alike[1:])
    for name in facts.keys() & _VARYING:
        values = {dict(other.facts)[name] for other in alike}
        if len(values) > 1:
            facts[name] = True if name == "jumps" else _Range(min(values), max(values))
    return replace(alike[0], facts=tuple(facts.items()))


def worded(note: Note, labels: Labels, words: Mapping[str, Callable[[Any], str]]) -> str:
    facts = dict(note.facts)
    for name in facts.keys() & {"column", "unit", "cluster", "cutoff"}:
        facts[name] = facts[name] and labels.of(facts[name])
    if "others" in facts:
        facts["others"] = labels.of_each(facts["others"])
    if "restated" in facts:
        role, column = facts["restated"]
        facts["restated"] = role, column and labels.of(column)
    if "term" in facts:
        facts["column"] = term_title(facts["term"], labels)
    return words[note.code](SimpleNamespace(**facts))


def in_brief(note: Note, labels: Labels) -> str:
    return worded(note, labels, IN_BRIEF)


def note_texts(notes: Iterable[Note], labels: Labels) -> list[str]:
    texts = []
    for note, names in _merged(notes, labels):
        text = worded(note, labels, IN_FULL)
        texts.append(f"{apart(names, most=8)}: {text}" if names else text)
    return texts


def warning_texts(notes: Iterable[Note], labels: Labels) -> list[str]:
    return note_texts((note for note in notes if note.severity != "remark"), labels)


def remark_texts(notes: Iterable[Note], labels: Labels) -> list[str]:
    return note_texts((note for note in notes if note.severity == "remark"), labels)


def caution(notes: Iterable[Note], labels: Labels) -> str:
    """Give each serious note with its size and a next step, as a verdict does."""
    sentences = []
    for note, names in _merged((note for note in notes if note.severity == "serious"), labels):
        whose = "" if names == [OVERALL_EFFECT] else apart(names, most=3)
        size = worded(note, labels, FAULT_SIZES) if note.code in FAULT_SIZES else ""
        detail = ": ".join(filter(None, (whose, size)))
        text = f"{in_brief(note, labels)} ({detail})" if detail else in_brief(note, labels)
        sentences += [f"Caution: {text}.", NEXT_STEPS[note.code]]
    return joined(*sentences)


def every_caution(
    notes: Iterable[Note], labels: Labels, named: bool = True, prefix: str = "Caution: "
) -> str:
    """Put the notes that qualify a number in one sentence. It is empty if there are none."""
    said: dict[str, list[str]] = {}
    for note, names in _merged((note for note in notes if note.qualifies_a_number), labels):
        said.setdefault(in_brief(note, labels), []).extend(names)
    parts = [
        f"{text} ({apart(names, most=3)})" if names and named else text
        for text, names in said.items()
    ]
    return f"{prefix}{'; '.join(parts)}." if parts else ""
