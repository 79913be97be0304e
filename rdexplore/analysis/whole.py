"""The overall effect, the scan tree, the honest tree and the checks, together."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Literal

import pandas as pd

from rdexplore.analysis.findings import AnalysisFindings, TreeName, lead_of
from rdexplore.analysis.wording import AnalysisWording
from rdexplore.api.all_rows import OverallEffect
from rdexplore.api.fit import Fit
from rdexplore.api.result import Result
from rdexplore.api.scan_tree import ScanTreeFit
from rdexplore.api.tree import TreeFit
from rdexplore.base.arguments import instance_of, one_of
from rdexplore.base.lazy import lazy
from rdexplore.diagnostics.checks import Checks, run_checks
from rdexplore.errors import RDExploreError, RDExploreWarning
from rdexplore.fitting.all_rows import Absence
from rdexplore.kinds.scan_tree.kind import lines_by_hand
from rdexplore.saving.document import seal
from rdexplore.saving.parts import pack_sample
from rdexplore.specification.design import Design
from rdexplore.specification.options import TreeOptions
from rdexplore.wording.notes import warning_texts

NOT_ASKED = Absence("They were not asked for.", cause="not asked")
NOT_SAVED = Absence("The saved file holds only the other tree.", cause="not saved")
UNFINISHED = Absence("Its fit did not finish.", cause="unfinished")

_THE_SAME_IN_BOTH = ("overall_effect", "dropped", "scan")


class Analysis(Result):
    """The result of `analyse`. A part that cannot be had is None, and `reasons` says why.

    Reports and tables take it as they take a fit. For the answer's leaves, use `lead`. Any other
    name of a `TreeFit`, and any function that wants one fit, reaches the honest tree, with a
    warning if that tree does not lead.

    Attributes
    ----------
    scan_tree : ScanTreeFit or None
    tree : TreeFit or None
        The honest tree.
    checks : Checks or None
        For everyone, and for the leaves of `lead`.
    design, options
    """

    options: TreeOptions

    def __init__(
        self,
        options: TreeOptions,
        scan_tree: ScanTreeFit | Absence,
        tree: TreeFit | Absence,
        checked: bool | Checks | Absence = True,
        lead: TreeName | None = None,
    ) -> None:
        if isinstance(scan_tree, Absence) and isinstance(tree, Absence):
            raise RDExploreError(scan_tree.reason)
        self.options = options
        self._trees = (scan_tree, tree)
        self.scan_tree = None if isinstance(scan_tree, Absence) else scan_tree
        self.tree = None if isinstance(tree, Absence) else tree
        scanned = self.scan_tree.findings if self.scan_tree else None
        honest = self.tree.findings if self.tree else None
        self._lead = lead_of(scanned, honest, lead)
        self.design = self.lead.design
        if isinstance(checked, bool):
            checked = run_checks(self.lead) if checked else NOT_ASKED
        self._checked = checked
        self.checks = None if isinstance(checked, Absence) else checked
        parts = {"overall": self.lead.findings.no_overall, "scan_tree": scan_tree, "tree": tree}
        absent = {
            name: part
            for name, part in {**parts, "checks": checked}.items()
            if isinstance(part, Absence)
        }
        in_sum = self.checks.in_sum if self.checks else None
        self.findings = AnalysisFindings(scanned, honest, self._lead, in_sum, absent)

    def __repr__(self) -> str:
        return f"<Analysis of '{self.design.outcome}': {self.scan_tree!r}, {self.tree!r}>"

    def __getattr__(self, name: str) -> Any:
        """`rdexplore fit --save` once wrote the honest tree alone, so its names still reach it."""
        if name.startswith("_") or vars(self).get("tree") is None or hasattr(Analysis, name):
            raise AttributeError(f"'Analysis' object has no attribute {name!r}")
        found = getattr(self.tree, name)
        if name not in _THE_SAME_IN_BOTH and hasattr(self.scan_tree, name):
            self._warn_unless_the_honest_tree_leads(f"analysis.{name}", f".{name}", 3)
        return found

    def _as_fit(self, only_honest: bool) -> TreeFit | ScanTreeFit:
        if not only_honest:
            self._warn_unless_the_honest_tree_leads("This result", "", 5)
        return self.tree or self.lead

    def _warn_unless_the_honest_tree_leads(self, what: str, name: str, stacklevel: int) -> None:
        if self.tree and self.tree is not self.lead:
            message = (
                f"{what} is of the honest tree, but the verdict is of the scan tree. Use "
                f"analysis.lead{name} for the verdict's groups, or analysis.tree{name}."
            )
            warnings.warn(message, RDExploreWarning, stacklevel=stacklevel)

    @property
    def lead(self) -> TreeFit | ScanTreeFit:
        """The tree that the verdict, the report and the leaves' checks are of.

        It is the honest tree if its groups differ and it confirms all its splits, or if it alone
        confirms any; and otherwise the scan tree. `led_by` changes it.
        """
        tree: TreeFit | ScanTreeFit = getattr(self, self._lead.tree)
        return tree

    @lazy
    def overall(self) -> OverallEffect | None:
        """The effect for everyone."""
        return None if "overall" in self.findings.absent else self.lead.overall_effect()

    @property
    def reasons(self) -> dict[str, str]:
        """Why each part that is None could not be had, by its name."""
        return {name: absence.reason for name, absence in self.findings.absent.items()}

    @property
    def wording(self) -> AnalysisWording:
        return AnalysisWording(self.findings)

    @property
    def fits(self) -> list[Fit[Any]]:
        others = (tree for tree in (self.scan_tree, self.tree) if tree and tree is not self.lead)
        return [self.lead, *others]

    @property
    def warnings(self) -> list[str]:
        """The warnings on the design, the overall effect and `lead`."""
        return warning_texts(self.wording.notes(), self.labels)

    def verdict(self) -> str:
        """How large the effect is, for whom, any disagreement of the trees, and what to doubt."""
        return self.wording.verdict()

    def summary(self) -> str:
        """The verdict, the specification and every estimate, as text."""
        if self.options.procedure.summary_runs_trials:
            return self.wording.summary(self.lead.denoising_advice())
        return self.wording.summary()

    def data(self) -> pd.DataFrame:
        """The rows and columns that were used."""
        return self.lead.data()

    def with_outcomes(
        self, data: pd.DataFrame, outcomes: Sequence[str] = (), placebos: Sequence[str] = ()
    ) -> "Analysis":
        """A copy in which each tree has these other outcomes' effects too, as a fit's has."""
        trees: list[Any] = [
            tree if isinstance(tree, Absence) else tree.with_outcomes(data, outcomes, placebos)
            for tree in self._trees
        ]
        return Analysis(self.options, trees[0], trees[1], self._checked, self._lead.tree)

    def with_scan_tree(self, scan_tree: ScanTreeFit) -> "Analysis":
        """A copy that leads with this analysis's scan tree, as it was changed by hand."""
        instance_of("scan_tree", scan_tree, ScanTreeFit, "the result of split or prune")
        if scan_tree.numbers.sample.rows is not self.lead.numbers.sample.rows:
            raise RDExploreError("That scan tree was not made from this analysis's own.")
        return Analysis(self.options, scan_tree, self._trees[1], self._checks_anew(), "scan_tree")

    def led_by(self, part: Literal["tree", "scan_tree"]) -> "Analysis":
        """A copy whose verdict, checks and report are of "tree" or of "scan_tree"."""
        names: tuple[TreeName, ...] = ("scan_tree", "tree")
        lead = one_of("part", part, names)
        if lead in self.reasons:
            raise RDExploreError(f"This analysis has no such tree. {self.reasons[lead]}")
        checked = self._checked if lead == self._lead.tree else self._checks_anew()
        return Analysis(self.options, *self._trees, checked, lead)

    def with_checks(self, checks: bool | Checks | Absence) -> "Analysis":
        """A copy with these checks of `lead`. True runs them, and False leaves them out."""
        return Analysis(self.options, *self._trees, checks, self._lead.tree)

    def relabelled(self, design: Design) -> "Analysis":
        scan_tree, tree = (
            own if isinstance(own, Absence) else own.relabelled(design) for own in self._trees
        )
        trees: tuple[Any, Any] = scan_tree, tree
        other = Analysis(self.options, *trees, self._checked, self._lead.tree)
        return other.with_checks(self.checks.relabelled(other.labels)) if self.checks else other

    def _checks_anew(self) -> bool | Absence:
        return self._checked if isinstance(self._checked, Absence) else True

    def script(self) -> tuple[list[str], str]:
        lines = [f"fit = rd.analyse(data, design, options, checks={self._wants_checks})"]
        if changes := self.scan_tree and lines_by_hand(self.scan_tree.numbers, "tree"):
            lines += ["tree = fit.scan_tree", *changes, "fit = fit.with_scan_tree(tree)"]
        return [*lines, f"fit = fit.led_by({self._lead.tree!r})"], "lead.tidy"

    @property
    def _wants_checks(self) -> bool:
        return not (isinstance(self._checked, Absence) and self._checked.cause == "not asked")

    def to_json(self, tried: tuple[int, int] | None = None) -> str:
        """What `save` writes. `tried` counts the specifications and the seeds tried."""
        trees = {
            name: {"absent": asdict(tree)} if isinstance(tree, Absence) else tree.packed()
            for name, tree in zip(("scan_tree", "tree"), self._trees, strict=True)
        }
        return seal(
            {"kind": "analysis", "options": asdict(self.options), "tried": tried}
            | {"sample": pack_sample(self.lead.numbers.sample)}  # one copy, for both trees
            | {"lead": self._lead.tree, "checked": self._wants_checks}
            | trees
        )
