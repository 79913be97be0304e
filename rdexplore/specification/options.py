"""How to fit: the options of trees, forests and groups, checked when they are made."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from rdexplore.base.arguments import one_of, real_number, whole_number, yes_or_no
from rdexplore.errors import RDExploreError

KERNELS = ("triangular", "epanechnikov", "uniform")
VARIANCE_ESTIMATORS = ("hc3", "hc2", "hc1", "hc0", "homoskedastic", "cr1", "cr2", "cr3")
CRITERIA = ("steady", "centered", "paper")
FOREST_VARIANCES = ("averaged", "subsample", "jackknife")
MAX_ORDER = 3


class _Options:
    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _set_switch(self, name: str) -> None:
        self._set(name, yes_or_no(name, getattr(self, name)))

    @property
    def parametric(self) -> bool:
        return False


@dataclass(frozen=True, kw_only=True)
class GroupOptions(_Options):
    """Options of `fit_groups`, `overall_effect` and `scan_features`; see docs/library.md."""

    bandwidth: float | None = None
    group_bandwidths: bool = False
    order: int = 1
    kernel: str = "triangular"
    vce: str | None = None
    confidence: float = 0.95
    denoise: bool = False

    def __post_init__(self) -> None:
        if self.bandwidth is not None:
            given = _listed(self.bandwidth)
            if len(given) != 1 or not _is_positive(given[0]):
                raise RDExploreError(
                    f"bandwidth must be one positive number here, not {self.bandwidth!r}."
                )
            self._set("bandwidth", float(given[0]))
        orders = _listed(self.order)
        order = orders[0] if len(orders) == 1 else self.order
        self._set("order", whole_number("order", order, 0, MAX_ORDER))
        self._set("kernel", one_of("kernel", self.kernel, KERNELS))
        self._set("confidence", real_number("confidence", self.confidence, 0.5, 0.9999))
        self._set_switch("group_bandwidths")
        self._set_switch("denoise")
        if self.vce is not None:
            local = [each for each in VARIANCE_ESTIMATORS if each != "homoskedastic"]
            self._set("vce", one_of("vce", self.vce, local))
        if self.group_bandwidths and self.bandwidth is not None:
            raise RDExploreError(
                "A bandwidth per group would replace the bandwidth you gave. Choose one of the two."
            )

    def for_all_rows(self) -> "GroupOptions":
        return replace(self, group_bandwidths=False)


@dataclass(frozen=True, kw_only=True)
class SearchOptions(_Options):
    """What trees and forests share."""

    seed: int = 0
    bandwidth: float | Sequence[float] | str | None = None
    n_bandwidths: int = 10
    pilot: str | None = None
    order: int | Sequence[int] | str = 1
    kernel: str = "triangular"
    vce: str | None = None
    min_rows: int | None = None
    max_depth: int = 10
    max_leaves: int | None = None
    min_first_stage_f: float = 20.0
    gate: float | None = None
    confidence: float = 0.95
    n_jobs: int | None = None
    denoise: bool = False

    def __post_init__(self) -> None:
        self._set("seed", whole_number("seed", self.seed, 0, 2**63 - 1))
        self._set("n_bandwidths", whole_number("n_bandwidths", self.n_bandwidths, 1, 100))
        self._set("max_depth", whole_number("max_depth", self.max_depth, 0, 30))
        self._set("kernel", one_of("kernel", self.kernel, KERNELS))
        if self.gate is not None:
            self._set("gate", real_number("gate", self.gate, 1e-9, 1))
        self._set("confidence", real_number("confidence", self.confidence, 0.5, 0.9999))
        strength = real_number("min_first_stage_f", self.min_first_stage_f, 0, 1e6)
        self._set("min_first_stage_f", strength)
        for name, low, high in (
            ("min_rows", 7, 10**6),
            ("max_leaves", 1, 256),
            ("n_jobs", -1, 256),
        ):
            if getattr(self, name) is not None:
                self._set(name, whole_number(name, getattr(self, name), low, high))
        if self.n_jobs == 0:
            raise RDExploreError("n_jobs must be a number of threads, or -1 for all; not 0.")
        for name, choices in (("pilot", ("mse", "ce")), ("vce", VARIANCE_ESTIMATORS)):
            if getattr(self, name) is not None:
                self._set(name, one_of(name, getattr(self, name), choices))
        self._set_switch("denoise")
        self._set("bandwidth", _checked_bandwidth(self.bandwidth))
        self._set("order", _checked_order(self.order))

    def for_all_rows(self) -> "GroupOptions":
        """The choices that the user fixed, for the answers that need no split sample."""
        return GroupOptions(
            bandwidth=self.bandwidth if isinstance(self.bandwidth, float) else None,
            order=self.order if isinstance(self.order, int) and not self.parametric else 1,
            kernel=self.kernel,
            vce=None if self.vce == "homoskedastic" else self.vce,
            confidence=self.confidence,
            denoise=self.denoise,
        )

    @property
    def orders(self) -> tuple[int, ...]:
        """The polynomial orders to choose among."""
        if isinstance(self.order, str):
            return (1, 2, 3)
        return (self.order,) if isinstance(self.order, int) else tuple(self.order)

    @property
    def chooses_bandwidth(self) -> bool:
        """Whether one common bandwidth is chosen from the outcome."""
        own = getattr(self, "leaf_bandwidths", False)
        return not (own or self.parametric or isinstance(self.bandwidth, float))

    @property
    def given_bandwidths(self) -> tuple[float, ...] | None:
        given = self.bandwidth is not None and not isinstance(self.bandwidth, str)
        return tuple(_listed(self.bandwidth)) if given else None


@dataclass(frozen=True, kw_only=True)
class TreeOptions(SearchOptions):
    """Options of `fit_tree`; docs/library.md explains each. None means the criterion's default."""

    criterion: str = "steady"
    estimator: str = "local"
    leaf_bandwidths: bool = False
    folds: int = 10
    pruning: str = "min"
    training_share: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("criterion", one_of("criterion", self.criterion, CRITERIA))
        self._set("estimator", one_of("estimator", self.estimator, ("local", "parametric")))
        self._set("pruning", one_of("pruning", self.pruning, ("min", "1se")))
        self._set("folds", whole_number("folds", self.folds, 2, 50))
        self._set("training_share", real_number("training_share", self.training_share, 0.1, 0.9))
        self._set_switch("leaf_bandwidths")
        if self.parametric:
            if self.bandwidth is not None or self.leaf_bandwidths or self.pilot is not None:
                raise RDExploreError(
                    "The parametric estimator fits all rows, so it has no bandwidth. "
                    "Leave the bandwidth options out, or use the local estimator."
                )
            if self.kernel == "epanechnikov":
                raise RDExploreError(
                    "The parametric estimator weighs all rows alike, so it takes no kernel."
                )
        elif self.vce == "homoskedastic":
            raise RDExploreError(
                "Homoskedastic errors belong to the parametric estimator: kernel weights make a "
                "local fit heteroskedastic. Choose that estimator, or HC errors."
            )
        if self.leaf_bandwidths and self.given_bandwidths is not None:
            raise RDExploreError(
                "Leaf-by-leaf bandwidths would replace the bandwidth you gave. Choose one of the "
                "two."
            )

    @property
    def parametric(self) -> bool:
        return self.estimator == "parametric"


@dataclass(frozen=True, kw_only=True)
class ForestOptions(SearchOptions):
    """Options of `fit_forest`; docs/library.md explains each."""

    n_trees: int = 500
    features_per_split: int | None = None
    variance: str = "averaged"
    n_bandwidths: int = 5
    # Averaging removes most of a false split's noise, so a forest wants only the hopeless ones
    # stopped. A Bonferroni p-value overstates the true one, so 0.75 is stricter than it looks.
    gate: float | None = 0.75
    min_first_stage_f: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("n_trees", whole_number("n_trees", self.n_trees, 50, 5_000))
        self._set("variance", one_of("variance", self.variance, FOREST_VARIANCES))
        if self.features_per_split is not None:
            tried = whole_number("features_per_split", self.features_per_split, 1, 10**6)
            self._set("features_per_split", tried)
        if self.bandwidth == "optimize":
            raise RDExploreError(
                "A forest's out-of-bag score is too rough for an optimiser. "
                "Leave the bandwidth out, or give a number or a list."
            )
        if self.vce == "homoskedastic":
            raise RDExploreError("A forest fits locally, so it cannot use homoskedastic errors.")


def _listed(value: Any) -> list[Any]:
    scalar = not isinstance(value, Iterable) or getattr(value, "shape", None) == ()
    return [value] if scalar else list(value)


def _is_positive(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf


def _checked_bandwidth(bandwidth: Any) -> float | tuple[float, ...] | str | None:
    if bandwidth is None:
        return None
    if isinstance(bandwidth, str):
        return one_of("A bandwidth that is not a number", bandwidth, ("optimize",))
    values = _listed(bandwidth)
    if not all(map(_is_positive, values)) or not 1 <= len(values) <= 100:
        raise RDExploreError(
            "bandwidth must be a positive number, or a list of 1 to 100 of them; not "
            f"{bandwidth!r}."
        )
    distinct = tuple(sorted({float(each) for each in values}))
    return distinct if len(distinct) > 1 else distinct[0]


def _checked_order(order: Any) -> int | tuple[int, ...] | str:
    if isinstance(order, str):
        return one_of("An order that is not a number", order, ("cv",))
    orders = sorted({whole_number("order", each, 0, MAX_ORDER) for each in _listed(order)})
    if not orders:
        raise RDExploreError("order is an empty list. Give at least one order from 0 to 3.")
    return tuple(orders) if len(orders) > 1 else orders[0]
