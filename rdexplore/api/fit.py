"""What every kind of fit offers."""

import copy
import warnings
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, ClassVar, Generic, Self, TypeVar

import pandas as pd

from rdexplore.api.all_rows import OverallEffect, Scan, as_overall_effect, scan_with_notes
from rdexplore.api.result import Result
from rdexplore.base.arguments import instance_of
from rdexplore.base.lazy import lazy
from rdexplore.errors import RDExploreError, RDExploreWarning
from rdexplore.findings.facts import Findings, Outcome
from rdexplore.findings.feature_notes import unfamiliar_values
from rdexplore.findings.notes import OF_PICKING
from rdexplore.findings.of_all_rows import data_facts
from rdexplore.findings.of_fits import fit_findings, named_test
from rdexplore.fitting import what_if
from rdexplore.fitting.all_rows import AllRows, required
from rdexplore.fitting.estimates import rows_as_estimated
from rdexplore.kinds.interface import Kind
from rdexplore.results.branching import Branching
from rdexplore.results.groups import Groups
from rdexplore.results.naming.basis import Basis
from rdexplore.results.numbers import NewRows, Numbers
from rdexplore.results.tables.effects import leaf_table, pooled_columns
from rdexplore.results.tables.rows import HypothesisTest, bases_of
from rdexplore.saving.document import seal
from rdexplore.saving.outcomes import pack_outcomes, unpack_outcomes
from rdexplore.saving.parts import Json, pack_sample
from rdexplore.specification.choices import Transform
from rdexplore.specification.design import Design, column_names
from rdexplore.validation.sample import Sample
from rdexplore.wording.cautions import with_cautions
from rdexplore.wording.fit import FitWording
from rdexplore.wording.notes import note_texts, warning_texts
from rdexplore.wording.summary import denoising_text
from rdexplore.wording.tables import long_outcomes_table, outcomes_table

Held = TypeVar("Held", bound=Numbers, covariant=True)
HeldGroups = TypeVar("HeldGroups", bound=Groups, covariant=True)
HeldTree = TypeVar("HeldTree", bound=Branching, covariant=True)


class Fit(Result, Generic[Held]):
    """A fit of any kind.

    Attributes
    ----------
    design, options, estimator, order, bandwidth, pilot_bandwidth
        What was fitted, and with what.
    dropped : dict
        The number of rows left out, by cause.
    """

    kind: ClassVar[Kind[Any, Any]]

    def __init__(self, numbers: Held, all_rows: AllRows | None = None) -> None:
        self.numbers = numbers
        self.design: Design = numbers.design
        self.options: Any = numbers.options
        self.dropped: dict[str, int] = dict(numbers.sample.dropped)
        self.bandwidth: float = numbers.bandwidth
        self.pilot_bandwidth: float | None = numbers.pilot_bandwidth
        self.estimator = numbers.estimator
        self.order: int = numbers.estimator.order
        self.all_rows = all_rows or AllRows.of(numbers.sample, numbers.options, numbers.overall)
        self._notes = self.kind.notes(numbers)
        self._donut_cost = what_if.donut_cost(numbers)
        self._outcomes: tuple[Outcome, ...] = ()
        self._findings: Findings[Any] | None = None

    def _gather_findings(self) -> Findings[Any]:
        """A lone honest tree or forest puts this off, since it needs the overall effect."""
        if self._findings is None:
            fit = self.numbers
            kind = self.kind
            overall = self.all_rows.overall
            found = fit_findings(
                fit, kind.facts(fit), kind.method(fit), self._notes, overall, self._donut_cost
            )
            self._findings = replace(found, panels=tuple(kind.panels(fit)))
        return self._findings

    @property
    def findings(self) -> Findings[Any]:
        return replace(self._gather_findings(), outcomes=self._outcomes)

    @property
    def wording(self) -> FitWording[Any]:
        return self.kind.wording(self.findings)

    @property
    def fits(self) -> "list[Fit[Any]]":
        return [self]

    def relabelled(self, design: Design) -> Self:
        sample = replace(self.numbers.sample, design=design)
        other = copy.copy(self)
        other.design = design
        other.numbers = replace(self.numbers, sample=sample)
        other._findings = self._findings and replace(self._findings, data=data_facts(sample))
        return other

    def script(self) -> tuple[list[str], str]:
        return self.kind.script(self.numbers), self.kind.table

    @property
    def outcomes(self) -> pd.DataFrame | None:
        """See `with_outcomes`."""
        return long_outcomes_table(self._outcomes, self.labels) if self._outcomes else None

    @property
    def warnings(self) -> list[str]:
        """The warnings on this fit's own estimates."""
        return warning_texts(self._notes, self.labels)

    def all_warnings(self) -> list[str]:
        """Add those on the overall effect and the features, which a fit does not wait for."""
        return warning_texts(self.findings.notes, self.labels)

    def summary(self) -> str:
        """The verdict, the specification and every estimate, as text."""
        return self.wording.summary(*self.trials())

    def overall_effect(self) -> OverallEffect:
        """Give what `rd.overall_effect` would: the effect from all rows, whatever the seed."""
        return as_overall_effect(required(self.all_rows.overall), self.numbers.sample)

    def scan(self) -> Scan:
        """Give what `rd.scan_features` would. Unless this is a scan tree, the scan is run now."""
        return scan_with_notes(self.all_rows, self.labels)

    @abstractmethod
    def pooled_effect(self) -> pd.Series:
        """Pool all groups, with their rows and bandwidth. An honest tree's is thus of one half.

        It is for comparison with the groups. For everyone, quote `overall_effect`.
        """

    def overall(self) -> pd.Series:
        """This is another name for `pooled_effect`."""
        return self.pooled_effect()

    def heterogeneity_test(self) -> HypothesisTest:
        """Test that the groups' effects are equal; for a forest, its top third against its bottom.

        A scan tree's is its root's test, and has only a `p_value`. If a test cannot be computed,
        that is NaN and `reason` says why.
        """
        return self.numbers.heterogeneity_test()

    def denoising_gain(self) -> float | None:
        """The share by which `denoise=True` would narrow the intervals, if it can be advised."""
        return self._denoising.gain

    def denoising_advice(self) -> str:
        """`denoising_gain` in a sentence. The first call of either tries noise removal out."""
        return denoising_text(self._denoising)

    def trials(self) -> list[str]:
        """What a summary adds under the options that exported scripts pass, to keep its numbers."""
        return [self.denoising_advice()] if self.options.procedure.summary_runs_trials else []

    @lazy
    def _denoising(self) -> what_if.Denoising:
        return what_if.denoising(self.numbers, lambda: self.kind.denoised_rows(self.numbers))

    def donut_cost(self) -> float | None:
        """The factor by which the donut raises the pooled standard error, at this bandwidth."""
        return self._donut_cost

    def with_outcomes(
        self, data: pd.DataFrame, outcomes: Sequence[str] = (), placebos: Sequence[str] = ()
    ) -> Self:
        """A copy with other outcomes' effects for the same groups; see also `for_outcome`.

        They are in its summary, report, script and saved file. A forest's groups are its held-out
        thirds, whose highest and lowest are compared two-sidedly for the other outcomes. Only
        a subgroup table and slopes adjust their p-values for the number of outcomes.

        Parameters
        ----------
        data : pandas.DataFrame
            What this was fitted on.
        outcomes : list of str
        placebos : list of str, optional
            Outcomes on which the treatment should have no effect. They are marked so, and do not
            count in the adjustment of the others' p-values.

        Returns
        -------
        A fit of the same kind
            Its `outcomes` has the numbers, with a `caution` on what undermines each outcome, and
            `outcomes_table()` has them as text.
        """
        placebos = column_names("placebos", placebos)
        names = dict.fromkeys([*column_names("outcomes", outcomes), *placebos])
        if self.design.outcome in placebos:
            raise RDExploreError(f"'{self.design.outcome}' is the outcome, so it is no placebo.")
        others = (name for name in names if name != self.design.outcome)
        return self._with_others([self._numbers_for(data, name, None) for name in others], placebos)

    def _with_others(self, others: Sequence[Any], placebos: Sequence[str]) -> Self:
        """`others` are its numbers for each further outcome."""
        other = copy.copy(self)
        further = [type(self)(own)._as_outcome(own.design.outcome in placebos) for own in others]
        first = self.kind.outcome(self.numbers, self._notes)
        other._outcomes = (first, *further) if further else ()
        return other

    def _as_outcome(self, placebo: bool) -> Outcome:
        """That the groups were picked late is the first outcome's to say, for all of them."""
        notes = (note for note in self.wording.notes() if note.code not in OF_PICKING)
        outcome = self.kind.outcome(self.numbers, self._notes)
        return replace(outcome, placebo=placebo, effects=self.findings.effects(notes))

    @abstractmethod
    def _numbers_for(
        self, data: pd.DataFrame, outcome: str, transform: Transform | None
    ) -> Held: ...

    def outcomes_table(self) -> pd.DataFrame:
        """`outcomes` as text, with a column per outcome."""
        outcomes = self._outcomes or (self.kind.outcome(self.numbers),)
        return outcomes_table(
            outcomes, self.numbers.pooled_row.subject, named_test(self.numbers), self.labels
        )

    def data(self) -> pd.DataFrame:
        """The rows and columns that the fit used."""
        return self.numbers.sample.to_frame()

    @abstractmethod
    def per_row(self) -> pd.DataFrame:
        """What the fit says of each row of the data, indexed by position."""

    def to_json(self, tried: tuple[int, int] | None = None) -> str:
        """What `save` writes. `tried` counts the specifications and the seeds tried."""
        return seal({"sample": pack_sample(self.numbers.sample), "tried": tried} | self.packed())

    def packed(self) -> Json:
        """Give its saved form, without the rows."""
        shared = {"kind": self.numbers.kind, "options": asdict(self.options)}
        return shared | {"outcomes": pack_outcomes(self._outcomes)} | self.kind.pack(self.numbers)

    @classmethod
    def unpacked(cls, body: Json, all_rows: AllRows) -> Self:
        """Rebuild a fit from its saved form."""
        numbers = cls.kind.unpack(body, cls.kind.options(**body["options"]), all_rows)
        fit = cls(replace(numbers, saved_in_format_2=body["saved_in_format_2"]), all_rows)
        fit._outcomes = unpack_outcomes(body["outcomes"], cls.kind.faults_of_format_2(numbers))
        return fit

    def _cautioned(self, table: pd.DataFrame, bases: Sequence[Basis]) -> pd.DataFrame:
        return with_cautions(table, bases, self._notes, self.labels)

    def _new_rows(self, new: pd.DataFrame, features: Sequence[int]) -> NewRows:
        instance_of("The rows to predict", new, pd.DataFrame, "a pandas DataFrame")
        rows = NewRows.of(new, self.numbers.sample, features)
        for message in unfamiliar_warnings(rows, self.numbers.sample):
            warnings.warn(message, RDExploreWarning, stacklevel=3)
        return rows


def unfamiliar_warnings(new: NewRows, sample: Sample) -> list[str]:
    found = (
        unfamiliar_values(sample.features[place], sample.columns[place], column)
        for place, column in zip(new.features, new.columns, strict=True)
    )
    return note_texts(filter(None, found), sample.labels)


class GroupedFit(Fit[HeldGroups]):
    """A tree, or crossed groups. Leaves are numbered from 1; node 0 pools them."""

    @property
    def n_leaves(self) -> int:
        """The number of leaves, or of crossed groups."""
        return self.numbers.n_leaves

    def tidy(self) -> pd.DataFrame:
        """A row per leaf.

        Returns
        -------
        pandas.DataFrame
            leaf, rule, share
                Its number, who is in it, and its share of all rows.
            estimate, se, df, ci_low, ci_high, p_value
                Bias-corrected. NaN, with a warning, if take-up does not vary in the leaf.
            conventional_estimate, conventional_se
                Without the correction.
            simultaneous_low, simultaneous_high
                Intervals that hold for all leaves at once. Quote these for the most striking.
            n_below, n_above, bandwidth
                The rows that estimate it, inside the bandwidth. An honest tree's other half is
                in `n_below_training` and `n_above_training`.
            bias_bandwidth
                rdrobust's b.
            untreated_mean
                The outcome at the cutoff, on the side not assigned to treatment and before any
                adjustment. In a fuzzy design some of those rows are treated.
            first_stage, first_stage_se, first_stage_f, weak_first_stage
                In a fuzzy design, the bias-corrected jump in take-up.
            reduced_form, reduced_form_se
                Likewise, the jump in the outcome.
            ar_low, ar_high, ar_set
                In a fuzzy design, the Anderson-Rubin set. If it is unbounded its ends are
                infinite, and `ar_set` says what it excludes.
            percent, percent_low, percent_high
                With `transform="log"`.
            caution
                Every warning about the row's numbers; empty if there is none. The other tables
                of effects and differences end with this column too.
        """
        rows = self.numbers.group_rows
        return self._cautioned(leaf_table(rows), bases_of(rows))

    def nodes(self) -> pd.DataFrame:
        """A row per node, parents before children, indexed by node.

        It has the columns of `tidy`, and `parent`, `depth`, `branch`, `feature` and `cut`.
        """
        return self._cautioned(self.numbers.nodes(), bases_of(self.numbers.node_rows))

    def pooled_effect(self) -> pd.Series:
        return pd.Series(pooled_columns(self.numbers.pooled_row), name=0)

    def membership(self) -> pd.DataFrame:
        """Give each row's half, and its leaf unless it was dropped. It is indexed like the data."""
        return self.numbers.membership()

    def per_row(self) -> pd.DataFrame:
        return self.numbers.table_of(rows_as_estimated(self.numbers))

    def contrasts(self) -> pd.DataFrame:
        """A row per pair of leaves.

        Quote `difference`, which is leaf_b minus leaf_a as in a split, with `adjusted_low`,
        `adjusted_high` and `p_adjusted`. Those allow for all pairs by Holm's method; two leaves
        that one split parts have that split's. Leave `estimate`, `ci_low` and `ci_high` to the
        older programs that they are kept for: they have the other sign.
        """
        bases = list(map(self.numbers.basis_of_pair, self.numbers.pairs))
        return self._cautioned(self.numbers.contrasts(), bases)

    def for_outcome(
        self, data: pd.DataFrame, outcome: str, transform: Transform | None = None
    ) -> Self:
        """The same groups, for another outcome.

        An honest tree keeps its halves, and a scan tree its wider intervals. Rows that
        lacked the first outcome come back in: they follow their cluster, or are drawn into a half.
        Unless you fixed the bandwidth it is chosen anew, for an honest tree on its training half.

        Parameters
        ----------
        data : pandas.DataFrame
            What this was fitted on.
        outcome : str
        transform : {"log"}, optional

        Returns
        -------
        A fit of the same kind
        """
        return type(self)(self._numbers_for(data, outcome, transform))


class BranchingFit(GroupedFit[HeldTree]):
    """The honest tree, or the scan tree."""

    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """Each row's leaf and that leaf's effect.

        `new` needs only the features. Values that the fit never saw get a warning.
        """
        return self.numbers.predict(self._new_rows(new, self.numbers.used_features))
