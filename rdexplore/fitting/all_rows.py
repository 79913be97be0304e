"""The answers from all rows that go with a fit. Each is worked out once, when first needed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from rdexplore.base.lazy import lazy
from rdexplore.errors import RDExploreError
from rdexplore.fitting.overall import overall_from_sample
from rdexplore.fitting.scan import scan_from_sample
from rdexplore.results.kinds.overall import Overall
from rdexplore.results.kinds.scan import Scanned
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Refused:
    """The reason why an answer cannot be had, which stands in for it."""

    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class AllRows:
    """A sample with its answers from all rows, which several fits can share."""

    sample: Sample
    options: GroupOptions

    @lazy
    def overall(self) -> Overall | Refused:
        return self._attempt(overall_from_sample)

    @lazy
    def scan(self) -> Scanned | Refused:
        return self._attempt(scan_from_sample)

    def _attempt(self, work: Callable[[Sample, GroupOptions], Answer]) -> Answer | Refused:
        try:
            return work(self.sample, self.options)
        except RDExploreError as error:
            return Refused(str(error))


def required(answer: Answer | Refused) -> Answer:
    if isinstance(answer, Refused):
        raise RDExploreError(answer.reason)
    return answer
