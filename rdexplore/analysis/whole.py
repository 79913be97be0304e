"""The overall effect, the scan tree, the honest tree and the checks, together."""

import copy
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar

import pandas as pd

from rdexplore.api.all_rows import OverallEffect
from rdexplore.api.calls import checked_options, warn
from rdexplore.api.fit import bare_findings, denoising_of, overall_numbers
from rdexplore.api.scan_tree import ScanTreeFit, scan_tree_of
from rdexplore.api.tree import TreeFit
from rdexplore.base.arguments import instance_of, one_of, yes_or_no
from rdexplore.base.files import write_file
from rdexplore.base.lazy import lazy
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.threads import alongside, threads_for
from rdexplore.diagnostics.checks import Checks, run_checks
from rdexplore.errors import Cancelled, RDExploreError
from rdexplore.findings.of_analysis import AnalysisFindings
from rdexplore.findings.of_fits import named_test, with_denoising
from rdexplore.fitting.all_rows import AllRows, Refused
from rdexplore.fitting.refusals import refuse_unsuitable_errors
from rdexplore.fitting.tree import tree_from_sample
from rdexplore.saving.analyses import Saved, SavedAnalysis, analysis_to_json
from rdexplore.specification.design import Design
from rdexplore.specification.options import TreeOptions
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample
from rdexplore.wording import notebook
from rdexplore.wording.analysis import analysis_notes, analysis_summary, analysis_verdict
from rdexplore.wording.notes import warning_texts

Part = TypeVar("Part")
NOT_ASKED = "They were not asked for."
SAVED_ALONE = "The saved file holds only the other tree."


class Analysis:
    """The result of `analyse`. A part that cannot be had is None, and `reasons` says why.

    Reports and tables take it as they take a fit. Any other name of a `TreeFit`, and any function
    that wants one fit, reaches the honest tree.

    Attributes
    ----------
    scan_tree : ScanTreeFit or None
    tree : TreeFit or None
        The honest tree.
    design, options
    """

    def __init__(
        self,
        options: TreeOptions,
        scan_tree: ScanTreeFit | Refused,
        tree: TreeFit | Refused,
        checked: bool = True,
        lead: str | None = None,
    ) -> None:
        self.options, self._checked = options, checked
        self.scan_tree = None if isinstance(scan_tree, Refused) else scan_tree
        self.tree = None if isinstance(tree, Refused) else tree
        parts = {"scan_tree": scan_tree, "tree": tree}
        self._refused = {
            key: each.reason for key, each in parts.items() if isinstance(each, Refused)
        }
        if isinstance(scan_tree, Refused) and isinstance(tree, Refused):
            raise RDExploreError(scan_tree.reason)
        if lead is None or lead in self._refused:
            lead = "tree" if self.scan_tree is None or confirms_a_split(self.tree) else "scan_tree"
        self._lead = lead
        self.design: Design = self.lead.design

    def __repr__(self) -> str:
        return f"<Analysis of '{self.design.outcome}': {self.scan_tree!r}, {self.tree!r}>"

    def _repr_html_(self) -> str:
        tables = notebook.effect_tables(self.findings.lead)
        return notebook.shown(self.verdict(), tables, self.warnings)

    def __getattr__(self, name: str) -> Any:
        """`rdexplore fit --save` once wrote the honest tree alone, so its names still reach it."""
        if name.startswith("_") or vars(self).get("tree") is None or name in vars(Analysis):
            raise AttributeError(f"'Analysis' object has no attribute {name!r}")
        return getattr(self.tree, name)

    def _as_fit(self) -> TreeFit | ScanTreeFit:
        return self.tree or self.lead

    @property
    def lead(self) -> TreeFit | ScanTreeFit:
        """The tree that the verdict, the report and the leaves' checks are of.

        It is the honest tree if its groups differ and it confirms a split, and otherwise the scan
        tree. `led_by` changes it.
        """
        tree: TreeFit | ScanTreeFit = getattr(self, self._lead)
        return tree

    @lazy
    def overall(self) -> OverallEffect | None:
        """The effect for everyone."""
        return self.lead.overall_effect() if overall_numbers(self.lead) else None

    @lazy
    def checks(self) -> Checks | None:
        """For everyone, and for the leaves of `lead`."""
        return run_checks(self.lead) if self._checked else None

    @property
    def reasons(self) -> dict[str, str]:
        """By the name of each part that is None."""
        no_overall = bare_findings(self.lead).no_overall
        reasons = {"overall": no_overall} if no_overall else {}
        return reasons | self._refused | ({} if self._checked else {"checks": NOT_ASKED})

    @property
    def findings(self) -> AnalysisFindings:
        """For rdexplore's own reports."""
        other = self.tree if self._lead == "scan_tree" else self.scan_tree
        return AnalysisFindings(
            bare_findings(self.lead),
            bare_findings(other) if other else None,
            tuple(self.checks.findings) if self.checks else None,
            tuple(self.reasons.items()),
        )

    @property
    def warnings(self) -> list[str]:
        """Of the design, the overall effect and `lead`."""
        return warning_texts(analysis_notes(self.findings))

    def verdict(self) -> str:
        """How large the effect is, for whom, whether the trees agree, and any failed check."""
        return analysis_verdict(self.findings)

    def summary(self) -> str:
        """The verdict, the specification and every estimate, as text."""
        found = self.findings
        return analysis_summary(
            replace(found, lead=with_denoising(found.lead, denoising_of(self.lead)))
        )

    def data(self) -> pd.DataFrame:
        """The rows and columns that were used."""
        return self.lead.data()

    def with_outcomes(self, data: pd.DataFrame, outcomes: Sequence[str]) -> "Analysis":
        """A copy in which each tree has these other outcomes' effects too."""
        other = copy.copy(self)
        other.tree = self.tree and self.tree.with_outcomes(data, outcomes)
        other.scan_tree = self.scan_tree and self.scan_tree.with_outcomes(data, outcomes)
        return other

    def with_scan_tree(self, scan_tree: ScanTreeFit) -> "Analysis":
        """A copy that leads with this analysis's scan tree, as it was changed by hand."""
        instance_of("scan_tree", scan_tree, ScanTreeFit, "the result of split or prune")
        if scan_tree.numbers.sample is not self.lead.numbers.sample:
            raise RDExploreError("That scan tree was not made from this analysis's own.")
        tree = self.tree or Refused(self._refused["tree"])
        return Analysis(self.options, scan_tree, tree, self._checked, "scan_tree")

    def led_by(self, part: Literal["tree", "scan_tree"]) -> "Analysis":
        """A copy whose verdict, checks and report are of "tree" or of "scan_tree"."""
        if (lead := one_of("part", part, ("scan_tree", "tree"))) in self._refused:
            raise RDExploreError(f"This analysis has no such tree. {self._refused[lead]}")
        other = copy.copy(self)
        if lead != self._lead:
            other._lead = lead
            vars(other).pop("checks", None)
        return other

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it all, with the rows it used, as JSON that `rd.load` reopens."""
        write_file(path, self.to_json())

    def to_json(self, tried: tuple[int, int] | None = None) -> str:
        """What `save` writes. `tried` counts the specifications and the seeds tried."""
        fits: dict[str, Any] = {"scan_tree": self.scan_tree, "tree": self.tree}
        parts = {
            name: Saved(fit.numbers, fit.outcomes, None) if fit else Refused(self._refused[name])
            for name, fit in fits.items()
        }
        return analysis_to_json(
            SavedAnalysis(self.options, parts, self._lead, self._checked, tried)
        )


def confirms_a_split(tree: TreeFit | None) -> bool:
    if tree is None or not named_test(tree.numbers).rejects:
        return False
    return any(each.confirmed for each in tree.numbers.split_rows)


def with_checks(analysis: Analysis, checks: Checks | None) -> Analysis:
    """A copy, for a caller that runs the lead's checks itself."""
    other = copy.copy(analysis)
    vars(other)["checks"] = checks
    return other


def around(fit: TreeFit | ScanTreeFit, options: TreeOptions) -> Analysis:
    """For a tree that was saved alone. One that `analyse` would grow gets its scan tree."""
    if isinstance(fit, ScanTreeFit):
        return Analysis(options, fit, Refused(SAVED_ALONE))
    if fit.exploratory or fit.numbers.grown_for:
        return Analysis(options, Refused(SAVED_ALONE), fit)
    scan_tree = attempt(scan_tree_of, fit._all_rows, fit._all_rows.options, Progress(None))
    saved_shows_more = fit.n_leaves > 1 or fit.outcomes is not None
    return Analysis(options, scan_tree, fit, lead="tree" if saved_shows_more else None)


def attempt(work: Callable[..., Part], *arguments: Any) -> Part | Refused:
    try:
        return work(*arguments)
    except Cancelled:
        raise
    except RDExploreError as error:
        return Refused(str(error))


def honest_tree_of(all_rows: AllRows, options: TreeOptions, progress: Progress) -> TreeFit:
    return TreeFit(tree_from_sample(all_rows.sample, options, progress), all_rows)


def shared_rows(sample: Sample, options: TreeOptions) -> AllRows:
    """What both trees start from. Options that suit no part are refused here."""
    refuse_unsuitable_errors(sample.design, options)
    return AllRows(sample, options.for_all_rows())


def analysis_of(sample: Sample, options: TreeOptions, progress: Progress, checks: bool) -> Analysis:
    all_rows = shared_rows(sample, options)

    def trees() -> tuple[ScanTreeFit | Refused, TreeFit | Refused]:
        tree = attempt(honest_tree_of, all_rows, options, progress.part(0.0, 0.3))
        return attempt(scan_tree_of, all_rows, all_rows.options, progress.part(0.3, 0.6)), tree

    threads = threads_for(options.n_jobs, len(sample.rows))
    scan_tree, tree = alongside(trees, lambda: all_rows.overall, threads)
    analysis, last = Analysis(options, scan_tree, tree, checks), progress.part(0.6, 1.0)
    if checks:
        found = run_checks(analysis.lead, lambda done, step: last(done, step))
        analysis = with_checks(analysis, found)
    progress(1.0, "Done")
    return analysis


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
    Overall, from all rows, the effect on credits_earned is 6.78 ... No check raises a flag.
    >>> analysis.lead.tidy()["rule"].tolist()
    ['first_generation = no', 'first_generation = yes']
    """
    sample, options = make_sample(data, design), checked_options(options, TreeOptions)
    analysis = analysis_of(sample, options, Progress(progress), yes_or_no("checks", checks))
    warn(analysis.warnings)
    return analysis


analyze = analyse
