"""The stages of an analysis. The library, the command line and the dashboard all run these."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from rdexplore.analysis.whole import NOT_SAVED, UNFINISHED, Analysis
from rdexplore.api.calls import checked_options, warn
from rdexplore.api.scan_tree import ScanTreeFit, scan_tree_of
from rdexplore.api.tree import TreeFit
from rdexplore.base.arguments import yes_or_no
from rdexplore.base.progress import SILENT, Progress, ProgressCallback
from rdexplore.base.threads import alongside, threads_for
from rdexplore.diagnostics.checks import run_checks
from rdexplore.fitting.all_rows import Absence, AllRows, attempt
from rdexplore.fitting.refusals import refuse_unsuitable_errors
from rdexplore.kinds.honest_tree.fitting import tree_from_sample
from rdexplore.specification.design import Design
from rdexplore.specification.options import TreeOptions
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample


@dataclass(frozen=True)
class AnalysisBuilder:
    """Fits each part of an analysis. Their order and timing have no say in the result."""

    all_rows: AllRows
    options: TreeOptions

    @classmethod
    def of(cls, sample: Sample, options: TreeOptions) -> Self:
        """Options that suit no part are refused here."""
        refuse_unsuitable_errors(sample.design, options)
        return cls(AllRows.of(sample, options), options)

    def scan_tree(self, progress: Progress) -> ScanTreeFit | Absence:
        """It brings the overall effect too, and needs no seed and no compiled engine."""
        return attempt(scan_tree_of, self.all_rows, self.all_rows.options, progress)

    def honest_tree(self, progress: Progress) -> TreeFit | Absence:
        tree = attempt(tree_from_sample, self.all_rows.sample, self.options, progress)
        return tree if isinstance(tree, Absence) else TreeFit(tree, self.all_rows)

    def assembled(self, scan_tree: ScanTreeFit | Absence, tree: TreeFit | Absence) -> Analysis:
        """The analysis has no checks yet."""
        return Analysis(self.options, scan_tree, tree, UNFINISHED)

    def run(self, progress: Progress, checks: bool) -> Analysis:
        """Every stage."""
        threads = threads_for(self.options.n_jobs, len(self.all_rows.sample.rows))
        tree = alongside(
            lambda: self.honest_tree(progress.part(0.0, 0.3)),
            lambda: self.all_rows.overall,
            threads,
        )
        analysis = self.assembled(self.scan_tree(progress.part(0.3, 0.6)), tree)
        found = run_checks(analysis.lead, progress.part(0.6, 1.0)) if checks else False
        progress(1.0, "Done")
        return analysis.with_checks(found)


def completed(fit: TreeFit | ScanTreeFit, options: TreeOptions) -> Analysis:
    """Make an analysis of a tree saved alone. One that `analyse` would grow gets its scan tree."""
    builder = AnalysisBuilder(fit.all_rows, options)
    if isinstance(fit, ScanTreeFit):
        return builder.assembled(fit, NOT_SAVED)
    if fit.exploratory or fit.numbers.grown_for:
        return builder.assembled(NOT_SAVED, fit)
    analysis = builder.assembled(builder.scan_tree(SILENT), fit)
    return analysis.led_by("tree") if fit.n_leaves > 1 or fit.outcomes is not None else analysis


def analyse(
    data: pd.DataFrame,
    design: Design,
    options: TreeOptions | None = None,
    progress: ProgressCallback | None = None,
    checks: bool = True,
) -> Analysis:
    """The whole answer: the overall effect, the scan tree, the honest tree and the checks.

    It is also spelt `analyze`.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per unit. It is never changed.
    design : Design
        The columns' roles, and the cutoff.
    options : TreeOptions, optional
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.
    checks : bool, default True
        Leaving the checks out saves time on a huge file.

    Returns
    -------
    Analysis

    Raises
    ------
    RDExploreError
        If neither tree can be had. Any other part that fails is None, with its reason.

    Examples
    --------
    >>> data, design = rd.load_sample("scholarship")
    >>> analysis = rd.analyse(data, design)
    >>> print(analysis.verdict())
    Near the cutoff, the treatment (took_scholarship) raises credits_earned by 6.78 ...
    >>> analysis.lead.tidy()["rule"].tolist()
    ['first_generation = no', 'first_generation = yes']
    """
    sample = make_sample(data, design)
    options = checked_options(options, TreeOptions)
    analysis = AnalysisBuilder.of(sample, options).run(
        Progress(progress), yes_or_no("checks", checks)
    )
    warn(analysis.warnings)
    return analysis


analyze = analyse
