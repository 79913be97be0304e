"""How to fit: the options of trees, forests and groups, checked when they are made."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

from rdexplore.base.arguments import one_of, real_number, whole_number, yes_or_no
from rdexplore.errors import RDExploreError
from rdexplore.specification import choices
from rdexplore.specification.procedure import (
    CHOSEN_FROM_THE_DATA,
    DATA_DRIVEN,
    Procedure,
    bandwidth_for_all_rows,
    procedure_of,
)

MAX_ORDER = 3


class _Options:
    """What all options share: the checking of their fields."""

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _set_switch(self, name: str) -> None:
        self._set(name, yes_or_no(name, getattr(self, name)))

    @property
    def parametric(self) -> bool:
        return False

    @property
    def given_bandwidth(self) -> float | None:
        """The bandwidth, if the user fixed one."""
        bandwidth = vars(self)["bandwidth"]
        return bandwidth if isinstance(bandwidth, float) else None

    @property
    def procedure(self) -> Procedure:
        return procedure_of(vars(self)["bandwidth"])


@dataclass(frozen=True, kw_only=True)
class GroupOptions(_Options):
    """How to estimate from all rows: for everything but the honest tree and the forest.

    Parameters
    ----------
    bandwidth : "data-driven", float, "auto" or None, default "data-driven"
        By default every group has the overall effect's two bandwidths, rdrobust's h and b. A
        number serves as both. The other values are for earlier releases' scripts: "auto" has
        b = h where fixed effects are absorbed, and None has a bandwidth for each kind of answer.
    group_bandwidths : bool, default False
        Each group or scan tree leaf is then what rdrobust gives on its rows by default.
    order : int, default 1
        Of the local polynomial, 0 to 3. The bias correction uses one more.
    kernel : {"triangular", "epanechnikov", "uniform"}, default "triangular"
    vce : {"hc3", "hc2", "hc1", "hc0", "cr1", "cr2", "cr3"}, optional
        Standard errors: HC for rows, CR for clusters. By default the overall effect has
        rdrobust's, but CR3 with few clusters; groups have HC3 or CR3; and with absorbed fixed
        effects HC2 takes HC3's place. The scan's tests have errors of their own.
    confidence : float, default 0.95
        Of intervals, from 0.5 to 0.9999. Tests are at one minus this.
    denoise : bool, default False
        Subtract what the features predict of the outcome, which can narrow the intervals.

    Examples
    --------
    >>> data, design = rd.load_sample("senate")
    >>> rd.overall_effect(data, design, rd.GroupOptions(bandwidth=10)).bias_bandwidth
    10.0
    """

    bandwidth: float | Literal["data-driven", "auto"] | None = DATA_DRIVEN
    group_bandwidths: bool = False
    order: int = 1
    kernel: choices.Kernel = "triangular"
    vce: choices.RobustErrors | None = None
    confidence: float = 0.95
    denoise: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.bandwidth, str) and self.bandwidth.lower() in CHOSEN_FROM_THE_DATA:
            self._set("bandwidth", self.bandwidth.lower())
        elif self.bandwidth is not None:
            given = _listed(self.bandwidth)
            if len(given) != 1 or not _is_positive(given[0]):
                raise RDExploreError(
                    'bandwidth must be "data-driven" or one positive number here, not '
                    f"{self.bandwidth!r}."
                )
            self._set("bandwidth", float(given[0]))
        orders = _listed(self.order)
        order = orders[0] if len(orders) == 1 else self.order
        self._set("order", whole_number("order", order, 0, MAX_ORDER))
        self._set("kernel", one_of("kernel", self.kernel, choices.KERNELS))
        self._set("confidence", real_number("confidence", self.confidence, 0.5, 0.9999))
        self._set_switch("group_bandwidths")
        self._set_switch("denoise")
        if self.vce is not None:
            self._set("vce", one_of("vce", self.vce, choices.ROBUST_ERRORS))
        if self.group_bandwidths and self.given_bandwidth:
            raise RDExploreError(
                "A bandwidth per group would replace the bandwidth you gave. Choose one of the two."
            )

    def for_all_rows(self) -> "GroupOptions":
        return replace(self, group_bandwidths=False)


@dataclass(frozen=True, kw_only=True)
class SearchOptions(_Options):
    """What trees and forests share."""

    seed: int = 0
    bandwidth: float | Sequence[float] | Literal["data-driven", "auto", "optimize"] | None = (
        DATA_DRIVEN
    )
    n_bandwidths: int = 10
    pilot: choices.Pilot | None = "auto"
    order: int | Sequence[int] | Literal["cv"] = 1
    kernel: choices.Kernel = "triangular"
    vce: choices.Errors | None = None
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
        self._set("kernel", one_of("kernel", self.kernel, choices.KERNELS))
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
        for name, allowed in (("pilot", choices.PILOTS), ("vce", choices.VARIANCE_ESTIMATORS)):
            if getattr(self, name) is not None:
                self._set(name, one_of(name, getattr(self, name), allowed))
        self._set_switch("denoise")
        self._set("bandwidth", _checked_bandwidth(self.bandwidth))
        self._set("order", _checked_order(self.order))

    def for_all_rows(self) -> "GroupOptions":
        """The choices that the user fixed, for the answers that need no split sample."""
        return GroupOptions(
            bandwidth=bandwidth_for_all_rows(self.bandwidth),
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
    def keeps_ties(self) -> bool:
        """Whether the pilot takes tied rows in their own order."""
        return self.pilot == "auto"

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
    """How to grow and estimate an honest tree. All are keywords, and the defaults suit most data.

    In `analyse`, the other parts follow the kernel, errors, confidence and `denoise`, and any
    single bandwidth and order.

    Parameters
    ----------
    seed : int, default 0
        Picks the halves. The same seed gives the same result on any number of threads.
    bandwidth : "data-driven", float, list of float, "optimize", "auto" or None
        One, or up to 100 to choose among. The default tries a grid around the pilot. "optimize"
        searches from the narrowest with enough rows to ten pilots, and may stop at a local minimum.
        "auto" and None try the default grid, and are otherwise as in `GroupOptions`.
    n_bandwidths : int, default 10
        In the default grid, 1 to 100.
    pilot : {"auto", "mse", "ce"} or None, default "auto"
        Which of rdrobust's bandwidths anchors the grid: MSE or coverage-error optimal. "auto" and
        None take "mse"; under the paper's criterion, "ce". From over 10,000 rows with tied running
        values, only "auto" gives the same pilot on every processor.
    order : int, list of int or "cv", default 1
        Of the local polynomial, 0 to 3. Of a list, or for "cv" of 1 to 3, each gets a pilot and
        a grid, and the lowest estimated error wins.
    kernel : {"triangular", "epanechnikov", "uniform"}, default "triangular"
    vce : {"hc3", "hc2", "hc1", "hc0", "cr1", "cr2", "cr3", "homoskedastic"}, optional
        Standard errors: HC for rows, CR for clusters, and "homoskedastic", with a variance for
        each side, for the parametric estimator. By default HC3 and CR3; under the centered
        criterion HC3 and CR1, and under the paper's HC1 and CR1.
    min_rows : int, optional
        Of a leaf, on each side and inside the bandwidth; 7 or more. By default 20; under the
        paper's criterion, 50.
    max_depth : int, default 10
        0 to 30.
    max_leaves : int, optional
        1 to 256. By default 32; under the paper's criterion, 15.
    min_first_stage_f : float, default 20
        In a fuzzy design, the first-stage F that both groups of a split need.
    gate : float, optional
        The level of the test that a split must pass; 1 turns it off. By default 0.05; under the
        centered criterion, 0.10. The paper's has no test.
    confidence : float, default 0.95
        Of intervals, from 0.5 to 0.9999.
    n_jobs : int, optional
        Threads; -1 for all cores, up to 8. By default several are used above 60,000 rows.
    denoise : bool, default False
        Subtract what the features predict of the outcome, which can narrow the intervals.
    criterion : {"steady", "centered", "paper"}, default "steady"
        How splits and the bandwidth are scored. "paper" is Reguly's own.
    estimator : {"local", "parametric"}, default "local"
        "parametric" fits one unweighted polynomial a side to all rows, with no bias correction.
    leaf_bandwidths : bool, default False
        Grow the tree as usual, then estimate each node at the pilot of its own training rows.
    folds : int, default 10
        Of the cross-validation, 2 to 50.
    pruning : {"min", "1se"}, default "min"
        The size with the lowest error, or the smallest within a standard error of that.
    training_share : float, default 0.5
        The share of rows that grows the tree, 0.1 to 0.9.

    Examples
    --------
    >>> data, design = rd.load_sample("scholarship")
    >>> fit = rd.fit_tree(data, design, rd.TreeOptions(kernel="uniform", bandwidth=[8, 12]))
    >>> fit.emse_curve()["bandwidth"].tolist()
    [8.0, 12.0]
    """

    criterion: choices.CriterionName = "steady"
    estimator: choices.EstimatorName = "local"
    leaf_bandwidths: bool = False
    folds: int = 10
    pruning: choices.Pruning = "min"
    training_share: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("criterion", one_of("criterion", self.criterion, choices.CRITERIA))
        self._set("estimator", one_of("estimator", self.estimator, choices.ESTIMATORS))
        self._set("pruning", one_of("pruning", self.pruning, choices.PRUNINGS))
        self._set("folds", whole_number("folds", self.folds, 2, 50))
        self._set("training_share", real_number("training_share", self.training_share, 0.1, 0.9))
        self._set_switch("leaf_bandwidths")
        if self.parametric:
            self._set("pilot", None if self.pilot == "auto" else self.pilot)
            if (
                self.bandwidth not in (None, *CHOSEN_FROM_THE_DATA)
                or self.leaf_bandwidths
                or self.pilot is not None
            ):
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
    """How to grow an honest forest. All are keywords.

    Parameters
    ----------
    seed, pilot, order, kernel, max_depth, confidence, denoise
        As in `TreeOptions`.
    bandwidth : "data-driven", float, list of float, "auto" or None
        One, or up to 100 to choose among. The default tries a grid around the pilot, as do "auto"
        and None.
    n_bandwidths : int, default 5
    vce : {"hc3", "hc2", "hc1", "hc0", "cr1", "cr2", "cr3"}, optional
        By default HC3, and CR1 with clusters.
    min_rows : int, optional
        Of a leaf, on each side and inside the bandwidth. By default 10.
    max_leaves : int, optional
        Of each tree. By default 32.
    min_first_stage_f : float, default 10
    gate : float, default 0.75
        The level of the lenient test that a split must pass; 1 turns it off.
    n_jobs : int, optional
        Threads; by default all cores, up to 8.
    n_trees : int, default 500
        50 to 5,000.
    features_per_split : int, optional
        How many a node tries first. By default a third, and at least 5.
    variance : {"averaged", "subsample", "jackknife"}, default "averaged"
        Of a prediction. "subsample" is more cautious; "jackknife" is Reguly's, and noisier.

    Examples
    --------
    >>> data, design = rd.load_sample("schools")
    >>> rd.fit_forest(data, design, rd.ForestOptions(n_trees=50)).options.n_trees
    50
    """

    bandwidth: float | Sequence[float] | Literal["data-driven", "auto"] | None = DATA_DRIVEN
    vce: choices.RobustErrors | None = None
    n_trees: int = 500
    features_per_split: int | None = None
    variance: choices.ForestVariance = "averaged"
    n_bandwidths: int = 5
    # Averaging removes most of a false split's noise, so a forest wants only the hopeless ones
    # stopped. A Bonferroni p-value overstates the true one, so 0.75 is stricter than it looks.
    gate: float | None = 0.75
    min_first_stage_f: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("n_trees", whole_number("n_trees", self.n_trees, 50, 5_000))
        self._set("variance", one_of("variance", self.variance, choices.FOREST_VARIANCES))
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
        return one_of(
            "A bandwidth that is not a number", bandwidth, (*CHOSEN_FROM_THE_DATA, "optimize")
        )
    values = _listed(bandwidth)
    if not all(map(_is_positive, values)) or not 1 <= len(values) <= 100:
        raise RDExploreError(
            "bandwidth must be a positive number, or a list of 1 to 100 of them; not "
            f"{bandwidth!r}."
        )
    distinct = tuple(sorted({float(value) for value in values}))
    return distinct if len(distinct) > 1 else distinct[0]


def _checked_order(order: Any) -> int | tuple[int, ...] | str:
    if isinstance(order, str):
        return one_of("An order that is not a number", order, ("cv",))
    orders = sorted(
        {whole_number("order", own_order, 0, MAX_ORDER) for own_order in _listed(order)}
    )
    if not orders:
        raise RDExploreError("order is an empty list. Give at least one order from 0 to 3.")
    return tuple(orders) if len(orders) > 1 else orders[0]
