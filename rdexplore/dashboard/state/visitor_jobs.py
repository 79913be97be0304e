"""One visitor's running jobs, and why any failed. No Streamlit here."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rdexplore.dashboard.state.exports import ExportRequest
from rdexplore.dashboard.state.jobs import Job, Work
from rdexplore.dashboard.state.requests import Request
from rdexplore.dashboard.state.study import Study, StudyKey

_BRIEF_WAIT = 0.7  # seconds; a quick job then never shows a progress bar


@dataclass(frozen=True)
class Running:
    """A job, with what it was asked and what is to be done with its answer."""

    job: Job
    request: Request
    study: Study | None
    keep: Callable[[Any], None]


@dataclass(frozen=True)
class Failure:
    """Why a job did not finish."""

    message: str
    request: Request
    study: StudyKey | None


@dataclass
class VisitorJobs:
    """A visitor has one job of each name at a time. A new one replaces the old."""

    running: dict[str, Running] = field(default_factory=dict)
    failures: dict[str, Failure] = field(default_factory=dict)
    _ahead: Job | None = None

    def start_ahead(self, request: Request, work: Work) -> None:
        """Begin what the visitor will probably ask for. Nothing shows until they do."""
        self._ahead = Job(request.title, request, work, needs=request.needs)

    def _taken_over(self, request: Request) -> Job | None:
        job = self._ahead
        if job is None or job.key != request:
            return None
        self._ahead = None
        return None if job.error else job

    def start(
        self,
        request: Request,
        work: Work,
        keep: Callable[[Any], None],
        study: Study | None = None,
        unasked: bool = False,
    ) -> None:
        self.forget(request.job)
        key = None if isinstance(request, ExportRequest) else request
        job = self._taken_over(request) or Job(request.title, key, work, unasked, request.needs)
        self.running[request.job] = Running(job, request, study, keep)
        job.wait(0 if unasked else _BRIEF_WAIT)
        self.collect()

    def cancel(self, name: str) -> None:
        if running := self.running.pop(name, None):
            running.job.cancel()

    def forget(self, name: str) -> None:
        """Cancel that job, and drop its failure."""
        self.cancel(name)
        self.failures.pop(name, None)

    def awaits(self, name: str) -> bool:
        """Say whether that job is running at the visitor's own request."""
        running = self.running.get(name)
        return running is not None and not running.job.unasked

    def collect(self) -> bool:
        """Take in the answers that are ready, and say whether there were any."""
        any_ended = self._collect_ended()
        any_early = self._collect_first_parts()
        return any_ended or any_early

    def _collect_ended(self) -> bool:
        ended = [entry for entry in list(self.running.values()) if entry.job.finished.is_set()]
        for running in ended:
            name = running.request.job
            if self.running.get(name) is not running:  # another tab took it in, or replaced it
                continue
            self.running.pop(name, None)
            job = running.job
            if job.error is None:
                running.keep(job.result)
            else:
                message = f"{job.title} did not finish. {job.error}"
                study = running.study.key if running.study else None
                self.failures[name] = Failure(message, running.request, study)
        return bool(ended)

    def _collect_first_parts(self) -> bool:
        any_early = False
        for running in list(self.running.values()):
            running.job.watch()
            if part := running.job.take_first_part():
                any_early = True
                running.job.title = "Growing the honest tree"
                running.keep(part)
        return any_early
