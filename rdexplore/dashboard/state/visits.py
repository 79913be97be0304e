"""Visitors' workspaces, kept in memory so that a browser finds its own again. No Streamlit here."""

import secrets
import threading
import time
from collections import OrderedDict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from rdexplore.base.memory import parts_held
from rdexplore.dashboard.state import budget
from rdexplore.dashboard.state.jobs import KEPT_SECONDS
from rdexplore.dashboard.state.workspace import Workspace

MOST_VISITS = 500
_SWEEP_SECONDS = 60


@dataclass
class _Visit:
    """A browser's workspace, with when it was last seen and what it holds in memory."""

    workspace: Workspace
    seen: float = 0.0
    contents: Hashable = None  # what `parts` was measured on
    parts: dict[int, int] = field(default_factory=dict)


class Visits:
    """All visitors' work, each under a secret that only its browser holds."""

    def __init__(self, most_bytes: int | None = None, most_visits: int = MOST_VISITS) -> None:
        self._visits: OrderedDict[str, _Visit] = OrderedDict()
        self._lock = threading.Lock()
        self._most_bytes = most_bytes
        self._most_visits = most_visits

    def find(self, offered: Iterable[str]) -> tuple[str, Workspace | None]:
        """The visit that one of these secrets opens; or else a new secret, never an offered one."""
        self.sweep()
        with self._lock:
            for secret in offered:
                if secret in self._visits:
                    return secret, self._visits[secret].workspace
        return secrets.token_urlsafe(32), None

    def keep(self, secret: str, workspace: Workspace) -> bool:
        """Return False if it is too large to keep."""
        most_bytes = self._most_bytes or budget.visits_bytes()
        with self._lock:
            visit = self._visits.pop(secret, None) or _Visit(workspace)
            contents = workspace.contents()
            if visit.contents != contents:
                visit.contents = contents
                visit.parts = parts_held(workspace)
            visit.seen = time.time()
            if sum(visit.parts.values()) > most_bytes:
                return False
            self._visits[secret] = visit
            while len(self._visits) > self._most_visits:
                # Visits with nothing in them must not push out anyone's work.
                empty = (
                    name
                    for name, other in self._visits.items()
                    if other.workspace.is_empty and name != secret
                )
                self._evict(next(empty, next(iter(self._visits))))
            while self._bytes() > most_bytes:
                full = (
                    name for name, other in self._visits.items() if not other.workspace.is_empty
                )
                self._evict(next(full, next(iter(self._visits))))
            return True

    def _bytes(self) -> int:
        """What several visits share counts once."""
        parts = (part for visit in self._visits.values() for part in visit.parts.items())
        return sum(dict(parts).values())

    def _evict(self, secret: str) -> None:
        """An open tab holds the workspace too, so only emptying it frees anything."""
        workspace = self._visits.pop(secret).workspace
        if not workspace.is_empty:
            workspace.clear(evicted=True)

    def still_open(self, secret: str) -> None:
        with self._lock:
            if secret in self._visits:
                self._visits[secret].seen = time.time()

    def sweep(self) -> None:
        with self._lock:
            old = [
                name
                for name, visit in self._visits.items()
                if time.time() - visit.seen > KEPT_SECONDS
            ]
            for name in old:
                del self._visits[name]

    def sweep_forever(self) -> None:
        while True:
            time.sleep(_SWEEP_SECONDS)
            self.sweep()


VISITS = Visits()
threading.Thread(target=VISITS.sweep_forever, name="rdexplore-visits", daemon=True).start()
