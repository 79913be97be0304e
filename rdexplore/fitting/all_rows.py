"""The answers from all rows that go with a fit. Each is worked out once, when first needed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from rdexplore.base.lazy import lazy
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.errors import Cancelled, RDExploreError
from rdexplore.fitting.overall import overall_from_sample
from rdexplore.results.overall import Overall
from rdexplore.specification.options import GroupOptions, SearchOptions
from rdexplore.validation.sample import Sample

Value = TypeVar("Value")


@dataclass(frozen=True)
class Absence:
    """The reason why an answer cannot be had, which stands in for it."""

    reason: str  # in full, with a remedy
    because: str | None = None  # the rows' lack alone, as the end of a sentence
    cause: Literal["refused", "unfinished", "not saved", "not asked"] = "refused"


@dataclass(frozen=True, eq=False, repr=False)
class AllRows:
    """A sample with its answers from all rows, which several fits can share."""

    sample: Sample
    options: GroupOptions

    @classmethod
    def of(
        cls, sample: Sample, options: GroupOptions | SearchOptions, known: Overall | None = None
    ) -> "AllRows":
        all_rows = cls(sample, options.for_all_rows())
        if known:
            vars(all_rows)["overall"] = known
        return all_rows

    @lazy
    def overall(self) -> Overall | Absence:
        return attempt(overall_from_sample, self.sample, self.options)


def attempt(work: Callable[..., Value], *arguments: Any) -> Value | Absence:
    try:
        return work(*arguments)
    except Cancelled:
        raise
    except RDExploreError as error:
        cause = error.__cause__
        return Absence(str(error), str(cause) if isinstance(cause, NotEstimable) else None)


def required(answer: Value | Absence) -> Value:
    if isinstance(answer, Absence):
        lack = NotEstimable(answer.because) if answer.because else None
        raise RDExploreError(answer.reason) from lack
    return answer
