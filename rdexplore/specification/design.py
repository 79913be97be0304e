"""What to estimate: the columns' roles and the cutoff."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from rdexplore.base import limits
from rdexplore.base.arguments import one_of, real_number
from rdexplore.base.text import exact
from rdexplore.errors import RDExploreError
from rdexplore.specification.choices import TRANSFORMS, TREATED_RULES, Transform, TreatedRule
from rdexplore.specification.labels import UNLABELLED, Labels, checked_labels, checked_value_labels
from rdexplore.specification.where import checked_after, checked_where


@dataclass(frozen=True)
class Design:
    """What to estimate: the columns' roles, and the cutoff.

    Rows that lack the outcome, running variable, treatment, cluster, weight or period are dropped,
    and counted in a fit's `dropped`.

    Parameters
    ----------
    outcome : str
    running : str
        The running variable. If it holds dates, bandwidths are in days.
    cutoff : float, date or str
        A number; a date, also as "2020-03-31"; or the name of a column with each row's own. Rows
        are then centred and pooled, and that column may also be a feature or a fixed effect. In
        a single-precision column, the stored form of the cutoff counts as the cutoff.
    features : list of str, optional
        What might change the effect: numbers, yes/no columns, dates or categories, all fixed
        before treatment. Missing values are kept.
    treated : {">=", ">", "<=", "<"}, default ">="
        Rows with `running <treated> cutoff` are assigned to treatment. Effects are always those
        rows' side minus the other.
    treatment : str, optional
        The take-up or dose column, which makes the design fuzzy.
    cluster : str, optional
    categorical : list of str, optional
        Features and adjustments whose numbers are codes.
    adjust : list of str, optional
        Covariates. Categorical ones are fixed effects, of any number of groups.
    weights : str, optional
        Sampling weights, which multiply the kernel's. Rows of weight zero are dropped.
    where : list of tuple, optional
        Conditions that a row must meet, such as `[("year", ">=", 2004), ("site", "in", [1, 2])]`.
        They compare by ==, !=, <, <=, >, >=, between, in, not in, missing or not missing. A
        missing value meets only "missing".
    donut : float, default 0
        Rows nearer the cutoff than this are left out.
    transform : {"log"}, optional
        Effects are then on the outcome's logarithm, and are also given as 100(e^τ − 1) percent
        of its geometric mean.
    treatment_value : str or number, optional
        The value of `treatment` that means treated, such as "enrolled". Any other means not.
    after : str or tuple, optional
        The rows from when the programme runs: a yes/no column, or one condition as in `where`,
        such as `("year", ">=", 2001)`. Every effect is then the jump after less the jump before,
        a difference in discontinuities. That assumes that the jump would otherwise have stayed
        the same. The untreated mean is that of the rows after.
    labels : dict, optional
        What sentences, tables and figures call each column, such as `{"male": "Sex"}`. They
        replace the file's own labels. Scripts and columns such as `rule` keep the raw names.
    value_labels : dict, optional
        Likewise for columns' values, such as `{"male": {1: "Men", 0: "Women"}}`. Your own groups
        come in this order, and a difference is the second minus the first.

    Examples
    --------
    A grant for families with an income of at most 40, which not all of them take:

    >>> design = rd.Design("credits", "income", 40, ["age"], treated="<=", treatment="grant")
    >>> design.fuzzy
    True
    """

    outcome: str
    running: str
    cutoff: float | datetime.date | str
    features: Sequence[str] = ()
    treated: TreatedRule = ">="
    treatment: str | None = None
    cluster: str | None = None
    categorical: Sequence[str] = ()
    adjust: Sequence[str] = ()
    weights: str | None = None
    where: Sequence[Sequence[Any]] = ()
    donut: float = 0.0
    transform: Transform | None = None
    treatment_value: str | None = None
    after: str | Sequence[Any] | None = None
    labels: Mapping[str, str] = field(default_factory=dict, hash=False)
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        for role in ("features", "categorical", "adjust"):
            object.__setattr__(self, role, column_names(role, getattr(self, role)))
        for role in ("outcome", "running", "treatment", "cluster", "weights"):
            name = getattr(self, role)
            if not isinstance(name, str) and (name is not None or role in ("outcome", "running")):
                raise RDExploreError(f"{role} must be one column's name, as text; not {name!r}.")
            object.__setattr__(self, role, name and str(name))  # a script must not spell np.str_
        object.__setattr__(self, "cutoff", _checked_cutoff(self.cutoff))
        object.__setattr__(self, "where", checked_where(self.where))
        object.__setattr__(self, "after", checked_after(self.after))
        object.__setattr__(self, "labels", checked_labels(self.labels))
        object.__setattr__(self, "value_labels", checked_value_labels(self.value_labels))
        donut = 0.0 if self.donut is None else real_number("donut", self.donut, 0, 1e70)
        object.__setattr__(self, "donut", donut)
        if self.transform is not None:
            object.__setattr__(self, "transform", one_of("transform", self.transform, TRANSFORMS))
        if not isinstance(self.treated, str) or self.treated not in TREATED_RULES:
            raise RDExploreError(
                f"treated must be one of {', '.join(TREATED_RULES)}; not {self.treated!r}."
            )
        object.__setattr__(self, "treated", str(self.treated))
        for role, most in (
            ("features", limits.MAX_FEATURES),
            ("adjust", limits.MAX_ADJUST_COLUMNS),
        ):
            if len(getattr(self, role)) > most:
                raise RDExploreError(
                    f"{role} lists {len(getattr(self, role)):,} columns; the limit is {most:,}."
                )
        object.__setattr__(self, "treatment_value", self._checked_value())
        self._refuse_double_roles()

    def _checked_value(self) -> str | None:
        value: Any = self.treatment_value
        if value is None:
            return None
        if self.treatment is None or not isinstance(value, str | Real):
            raise RDExploreError(
                f"treatment_value must be one value of the treatment's column; not {value!r}."
            )
        if isinstance(value, bool):
            return "yes" if value else "no"
        return str(value) if isinstance(value, str) else exact(float(value))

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
        if self.cutoff_column:
            others.append((self.cutoff_column, "the cutoff"))
        if self.after_column:
            others.append((self.after_column, "the period"))
        if self.after_column in self.features:
            raise RDExploreError(
                f"Column '{self.after_column}' tells before from after, so it cannot also be a "
                "feature: every group needs rows from both periods. Take it out of the features."
            )
        # Clustering on the running variable is common, so it gets a warning and no refusal.
        if self.cluster is not None and self.cluster != self.running:
            others.append((self.cluster, "the cluster"))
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
    def cutoff_column(self) -> str | None:
        return self.cutoff if isinstance(self.cutoff, str) else None

    @property
    def after_column(self) -> str | None:
        return self.after if self.after is None or isinstance(self.after, str) else self.after[0]

    @property
    def conditions(self) -> list[Sequence[Any]]:
        """These are the filter's, and `after` if that is one."""
        plain = self.after is None or isinstance(self.after, str)
        return list(self.where) if plain else [*self.where, self.after or ()]

    @property
    def outcome_label(self) -> str:
        return self.outcome_title(UNLABELLED)

    def outcome_title(self, labels: Labels) -> str:
        outcome = labels.of(self.outcome)
        return f"log({outcome})" if self.transform else outcome

    @property
    def running_label(self) -> str:
        return f"{self.running} − {self.cutoff}" if self.cutoff_column else self.running

    @property
    def treated_above(self) -> bool:
        return self.treated.startswith(">")

    @property
    def columns(self) -> list[str]:
        """Every column the design uses, once."""
        singles = (self.outcome, self.running, self.treatment, self.cluster, self.weights)
        names = (*singles, *self.features, *self.adjust, self.cutoff_column, self.after_column)
        names += tuple(condition[0] for condition in self.where)
        return list(dict.fromkeys(name for name in names if name is not None))


def column_names(role: str, value: Any) -> tuple[str, ...]:
    listed = () if value is None else value
    names = (
        tuple(listed) if isinstance(listed, Iterable) and not isinstance(listed, str) else (listed,)
    )
    for name in names:
        if not isinstance(name, str):
            raise RDExploreError(f"{role} must list column names, as text; {name!r} is not one.")
    return tuple(dict.fromkeys(str(name) for name in names))


def _checked_cutoff(given: Any) -> float | datetime.datetime | str:
    try:
        return number_or_date(given, "The cutoff")
    except RDExploreError:
        mistyped = r"(?i)[-+−\d\s.,/:]*|[-+]?(nan|inf|infinity)"
        if isinstance(given, str) and not re.fullmatch(mistyped, given):
            return str(given)
        raise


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
    """Write it so that `number_or_date` reads it back."""
    if isinstance(point, datetime.datetime):
        return point.isoformat(" ").removesuffix(" 00:00:00")
    return exact(point)
