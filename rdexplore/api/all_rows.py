"""The overall effect and the scan, which need neither a split sample nor the compiled engine."""

from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from rdexplore.api.calls import checked_options, warn
from rdexplore.api.tabled import Tabled
from rdexplore.base.progress import SILENT, Progress, ProgressCallback
from rdexplore.base.text import joined, p_text
from rdexplore.errors import RDExploreError
from rdexplore.findings.facts import Effects
from rdexplore.findings.notes import Note
from rdexplore.findings.of_all_rows import data_facts, overall_findings, scan_notes
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.overall import overall_from_sample
from rdexplore.kinds.scan_tree.fitting import scan_of
from rdexplore.results.overall import Overall
from rdexplore.results.scan import Scanned
from rdexplore.results.tables.effects import detail_columns, overall_columns
from rdexplore.results.tables.rows import bases_of
from rdexplore.specification.design import Design
from rdexplore.specification.labels import UNLABELLED, Labels
from rdexplore.specification.options import GroupOptions, SearchOptions
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample
from rdexplore.wording import notebook
from rdexplore.wording.cautions import with_cautions
from rdexplore.wording.notes import caution, warning_texts
from rdexplore.wording.overall import overall_summary, overall_verdict
from rdexplore.wording.paper.columns import Column, TableStyle
from rdexplore.wording.paper.table import effects_table
from rdexplore.wording.scan import scan_lines, scan_verdict
from rdexplore.wording.specification import overall_method
from rdexplore.wording.summary import blocks, note_lines
from rdexplore.wording.tables import cuts_table, readable_scan, scan_table

AnyOptions = GroupOptions | SearchOptions | None


@dataclass(frozen=True)
class OverallEffect(Tabled):
    """The result of `overall_effect`.

    Attributes
    ----------
    estimate, se, ci_low, ci_high, p_value : float
        Bias-corrected, with robust errors: rdrobust's "Robust" row.
    conventional_estimate, conventional_se : float
        Without the correction.
    bandwidth, bias_bandwidth : float
        rdrobust's h and b.
    n_below, n_above : int
        Rows inside the bandwidth.
    details : dict
        With `Design(after=...)` it has `jump_before` and `jump_after`, each with its `_se`, unless
        fixed effects of units leave only their change identified.
    warnings : list of str
    """

    estimate: float
    se: float
    ci_low: float
    ci_high: float
    p_value: float
    conventional_estimate: float
    conventional_se: float
    bandwidth: float
    bias_bandwidth: float
    n_below: int
    n_above: int
    confidence: float
    kernel: str
    outcome: str
    method: str
    details: dict[str, Any]  # the untreated mean, percentages, any stages and jumps by period
    warnings: list[str]
    drawn: Overall = field(repr=False, compare=False)  # the rows and curves behind it
    _relabelled: Sample | None = field(default=None, repr=False, compare=False)

    def _repr_html_(self) -> str:
        table = notebook.table_html(effects_table(self.columns(), TableStyle(beneath="interval")))
        return notebook.shown(self.verdict(), [table], self.warnings)

    @property
    def sample(self) -> Sample:
        """These are its rows, under the latest labels."""
        return self._relabelled or self.drawn.sample

    @property
    def labels(self) -> Labels:
        return self.sample.labels

    def columns(self) -> list[Column]:
        found = overall_findings(self.drawn)
        doubts = tuple(note for note in found.notes if note.qualifies_a_number)
        outcome = self.sample.design.outcome
        effects = Effects(outcome, found.row, found.method, (), doubts, found.safe_errors)
        return [Column(effects, data_facts(self.sample))]

    def row(self) -> pd.Series:
        """Give its numbers, named as the columns of a fit's `tidy()`."""
        return pd.Series(overall_columns(self.drawn.row, self.bias_bandwidth), dtype=object)

    def tidy(self) -> pd.DataFrame:
        """`row` as a table. It includes a fuzzy design's stages, and any `caution`."""
        table = pd.DataFrame([self.row().to_dict()])
        found = overall_findings(self.drawn)
        return with_cautions(table, bases_of([found.row]), found.notes, self.labels)

    def verdict(self) -> str:
        """The answer, in a few sentences."""
        return overall_verdict(overall_findings(self.drawn), data_facts(self.sample))

    def summary(self) -> str:
        """The verdict and the numbers behind it, as text."""
        return overall_summary(overall_findings(self.drawn), data_facts(self.sample))


def as_overall_effect(overall: Overall, sample: Sample) -> OverallEffect:
    found = overall_findings(overall)
    row = found.row
    method = found.method
    return OverallEffect(
        **asdict(row.effect),
        conventional_estimate=row.conventional.value,
        conventional_se=row.conventional.se,
        bandwidth=method.bandwidth,
        bias_bandwidth=method.bias_bandwidth,
        n_below=row.rows[0],
        n_above=row.rows[1],
        confidence=row.confidence,
        kernel=method.kernel,
        outcome=overall.sample.design.outcome_label,
        method=overall_method(method, data_facts(sample)),
        details=detail_columns(row),
        warnings=warning_texts(found.notes, sample.labels),
        drawn=overall,
        _relabelled=sample,
    )


@dataclass(frozen=True)
class Scan:
    """The result of `scan_features`. A difference is the split's effect minus the other rows'."""

    outcome: str
    bandwidth: float
    confidence: float
    _features: pd.DataFrame
    _cuts: pd.DataFrame
    numbers: Scanned = field(default=Scanned("", 0.0, 0.0, ()), compare=False)
    notes: tuple[Note, ...] = field(default=(), compare=False)
    labels: Labels = field(default=UNLABELLED, compare=False)

    def __repr__(self) -> str:
        return f"<Scan of '{self.outcome}': {len(self._features)} features, {p_text(self.p_value)}>"

    def _repr_html_(self) -> str:
        return notebook.shown(
            self.verdict(),
            [notebook.table(readable_scan(self.numbers, self.labels))],
            self.warnings,
        )

    @property
    def p_value(self) -> float:
        """The p-value for equal effects along every tested feature; NaN if none could be tested."""
        return self.numbers.p_value

    @property
    def differs(self) -> bool:
        """Whether the effect differs along any feature."""
        return bool(self.numbers.differing)

    @property
    def warnings(self) -> list[str]:
        """What casts doubt on it."""
        return warning_texts(self.notes, self.labels)

    def differing_features(self) -> list[str]:
        """The features along which the effect differs, strongest first."""
        return self.numbers.differing

    def tidy(self) -> pd.DataFrame:
        """A row per feature, strongest first.

        Returns
        -------
        pandas.DataFrame
            feature, split, cut, who
                The feature's strongest split, also in words.
            difference, se, ci_low, ci_high, p_adjusted
                The effect in the split minus that in the other rows. The interval and the
                p-value allow for the whole search.
            detectable, detectable_anywhere
                The smallest difference that would be found with 80% power: in the feature's
                most precise comparison, and in its least.
            untested, note
                Why the feature was not tested, or which part of it was not; otherwise empty.
        """
        return with_cautions(self._features, self.numbers.bases, self.notes, self.labels)

    def cuts(self, feature: str | None = None) -> pd.DataFrame:
        """A row per comparison that was made, with intervals that hold for all of them at once."""
        if feature is None:
            return self._cuts.copy()
        if not isinstance(feature, str) or feature not in set(self._features["feature"]):
            raise RDExploreError(f"{feature!r} is not one of the scan's features.")
        return self._cuts[self._cuts["feature"] == feature].reset_index(drop=True)

    def verdict(self) -> str:
        """The answer, in a few sentences."""
        return joined(scan_verdict(self.numbers, self.labels), caution(self.notes, self.labels))

    def summary(self) -> str:
        """The verdict and the numbers behind it, as text."""
        return blocks(
            self.verdict(),
            scan_lines(self.numbers, self.labels),
            *note_lines(self.notes, self.labels),
        )


def as_scan(scan: Scanned, labels: Labels, notes: tuple[Note, ...] = ()) -> Scan:
    tables = scan_table(scan, labels), cuts_table(scan)
    return Scan(scan.outcome, scan.bandwidth, scan.confidence, *tables, scan, notes, labels)


def scan_with_notes(all_rows: AllRows, labels: Labels, progress: Progress = SILENT) -> Scan:
    scan = scan_of(all_rows, progress)
    return as_scan(scan, labels, scan_notes(scan, all_rows))


def overall_effect(data: pd.DataFrame, design: Design, options: AnyOptions = None) -> OverallEffect:
    """The effect for everyone, from all rows.

    It is what `rdrobust` gives, except where that one's intervals fail: with few clusters, a wide
    donut, or fixed effects of small groups. The result then says so.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per unit. It is never changed.
    design : Design
        The columns' roles, and the cutoff.
    options : GroupOptions, optional
        Those of a tree or a forest are taken too, with any single bandwidth and order.

    Returns
    -------
    OverallEffect

    Examples
    --------
    >>> data, design = rd.load_sample("senate")
    >>> effect = rd.overall_effect(data, design)
    >>> print(f"{effect.estimate:.2f}, from {effect.ci_low:.2f} to {effect.ci_high:.2f}")
    7.51, from 4.09 to 10.92
    """
    sample = make_sample(data, design)
    effect = as_overall_effect(overall_from_sample(sample, _for_all_rows(options)), sample)
    warn(effect.warnings)
    return effect


def scan_features(
    data: pd.DataFrame,
    design: Design,
    options: AnyOptions = None,
    progress: ProgressCallback | None = None,
) -> Scan:
    """Test, on all rows, whether the effect differs along any one of the design's features.

    It is the first test of `fit_scan_tree`, which goes on to tell apart features that go together.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per unit. It is never changed.
    design : Design
        The columns' roles, and the cutoff.
    options : GroupOptions, optional
        Those of a tree or a forest are taken too, with any single bandwidth and order.
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    Scan

    Examples
    --------
    >>> data, design = rd.load_sample("scholarship")
    >>> rd.scan_features(data, design).differing_features()
    ['first_generation']
    """
    sample = make_sample(data, design)
    scan = scan_with_notes(
        AllRows(sample, _for_all_rows(options)), sample.labels, Progress(progress)
    )
    warn(scan.warnings)
    return scan


def _for_all_rows(options: AnyOptions) -> GroupOptions:
    if isinstance(options, SearchOptions):
        return options.for_all_rows()
    return checked_options(options, GroupOptions).for_all_rows()
