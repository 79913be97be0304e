"""What a reported number rests on, which decides the notes that go with it."""

from dataclasses import dataclass
from typing import Self

from rdexplore.results.naming.conditions import Subject


@dataclass(frozen=True)
class Basis:
    """The estimates behind a number, and the columns that make their groups or its term."""

    subjects: tuple[Subject, ...] = ()
    columns: tuple[str, ...] = ()

    @classmethod
    def of(cls, *subjects: Subject) -> Self:
        columns = (condition.name for subject in subjects for condition in subject.rule)
        return cls(subjects, tuple(dict.fromkeys(columns)))
