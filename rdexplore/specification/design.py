"""What to estimate: the columns' roles and the cutoff."""

import datetime
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from rdexplore.base import limits
from rdexplore.base.text import exact
from rdexplore.errors import RDExploreError

TREATED_RULES = (">=", ">", "<=", "<")


@dataclass(frozen=True)
class Design:
    """An RD design. Rows with `running <treated> cutoff` are assigned to treatment.

    `treatment` is the take-up column of a fuzzy design. `categorical` marks the features and
    `adjust` columns whose numbers are codes. Categorical `adjust` columns are fixed effects.
    The cutoff of a date column is a date, or its text as year-month-day.
    """

    outcome: str
    running: str
    cutoff: float | datetime.date | str
    features: Sequence[str] = ()
    treated: str = ">="
    treatment: str | None = None
    cluster: str | None = None
    categorical: Sequence[str] = ()
    adjust: Sequence[str] = ()
    weights: str | None = None

    def __post_init__(self) -> None:
        for role in ("features", "categorical", "adjust"):
            object.__setattr__(self, role, _names(role, getattr(self, role)))
        for role in ("outcome", "running", "treatment", "cluster", "weights"):
            name = getattr(self, role)
            if not isinstance(name, str) and (name is not None or role in ("outcome", "running")):
                raise RDExploreError(f"{role} must be one column's name, as text; not {name!r}.")
        object.__setattr__(self, "cutoff", number_or_date(self.cutoff, "The cutoff"))
        if not isinstance(self.treated, str) or self.treated not in TREATED_RULES:
            raise RDExploreError(
                f"treated must be one of {', '.join(TREATED_RULES)}; not {self.treated!r}."
            )
        for role, most in (
            ("features", limits.MAX_FEATURES),
            ("adjust", limits.MAX_ADJUST_COLUMNS),
        ):
            if len(getattr(self, role)) > most:
                raise RDExploreError(
                    f"{role} lists {len(getattr(self, role)):,} columns; the limit is {most:,}."
                )
        self._refuse_double_roles()

    def _refuse_double_roles(self) -> None:
        taken: dict[str, str] = {}
        singles = [
            (self.outcome, "the outcome"),
            (self.running, "the running variable"),
            (self.treatment, "the treatment"),
            (self.weights, "the weights"),
        ]
        others = [(name, "a feature") for name in self.features]
        others += [(name, "an adjustment") for name in self.adjust]
        # Clustering on the running variable is common, so it gets a warning and no refusal.
        others += [(self.cluster, "the cluster")] if self.cluster != self.running else []  # type: ignore[list-item]
        for index, (name, role) in enumerate([*singles, *others]):
            if name in taken:
                raise RDExploreError(
                    f"Column '{name}' is both {taken[name]} and {role}. Give it one role only."
                )
            if name is not None and index < len(singles):
                taken[name] = role

    @property
    def fuzzy(self) -> bool:
        return self.treatment is not None

    @property
    def treated_above(self) -> bool:
        return self.treated.startswith(">")

    @property
    def columns(self) -> list[str]:
        """Every column the design uses, once."""
        singles = (self.outcome, self.running, self.treatment, self.cluster, self.weights)
        names = (*singles, *self.features, *self.adjust)
        return list(dict.fromkeys(name for name in names if name is not None))


def _names(role: str, value: Any) -> tuple[str, ...]:
    listed = () if value is None else value
    names = (
        tuple(listed) if isinstance(listed, Iterable) and not isinstance(listed, str) else (listed,)
    )
    for name in names:
        if not isinstance(name, str):
            raise RDExploreError(f"{role} must list column names, as text; {name!r} is not one.")
    return tuple(dict.fromkeys(str(name) for name in names))


def number_or_date(given: Any, what: str) -> float | datetime.datetime:
    """A float, or a datetime for a date column."""
    value = given
    if isinstance(value, str):
        try:
            value = float(value.replace("\u2212", "-"))
        except ValueError:
            try:
                value = datetime.datetime.fromisoformat(value.strip())
            except ValueError:
                value = None
    elif type(value).__name__ == "datetime64":
        value = value.astype("datetime64[us]").item()
    if isinstance(value, datetime.datetime) and value == value:  # NaT is unequal to itself
        return datetime.datetime.combine(value.date(), value.timetz())
    if isinstance(value, datetime.date) and not isinstance(value, datetime.datetime):
        return datetime.datetime.combine(value, datetime.time())
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise RDExploreError(
        f"{what} must be a finite number such as 7.5, or a date such as 2020-03-31; not {given!r}."
    )


def point_text(point: float | datetime.datetime) -> str:
    """Text that `number_or_date` reads back."""
    if isinstance(point, datetime.datetime):
        return point.isoformat(" ").removesuffix(" 00:00:00")
    return exact(point)
