"""The slopes' side of the interface."""

from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import pandas as pd

from rdexplore.engine.estimation.inference import WEAK_FIRST_STAGE
from rdexplore.findings.facts import Findings, Method, Outcome, OutcomeRow
from rdexplore.findings.notes import Note, feature_note, note
from rdexplore.findings.panels import ComparisonRow, TablePanel, joint_test
from rdexplore.findings.value_notes import wild_term_notes
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.common_estimator import CommonEstimator
from rdexplore.kinds.drawings import Drawing, overall_drawings
from rdexplore.kinds.named import NamedKind, unpack_columns
from rdexplore.kinds.slopes import cross_checks
from rdexplore.kinds.slopes.facts import SlopeFacts, TermRow
from rdexplore.kinds.slopes.fitting import slopes_of
from rdexplore.kinds.slopes.numbers import Slopes, added_noise, shocks_by_term
from rdexplore.kinds.slopes.regressors import regressor_name
from rdexplore.kinds.slopes.wording import SlopeWording
from rdexplore.results.naming.topic import Topic
from rdexplore.saving.parts import Json
from rdexplore.specification.by import checked_terms
from rdexplore.specification.labels import UNLABELLED
from rdexplore.specification.options import GroupOptions
from rdexplore.wording.cautions import with_cautions
from rdexplore.wording.names import topic_name


class SlopeKind(NamedKind[Slopes, SlopeFacts]):
    """Slopes."""

    wording = SlopeWording
    frames = MappingProxyType({"coefficients": "tidy"})

    def facts(self, fit: Slopes) -> SlopeFacts:
        effect = fit.effect
        amounts = {
            feature.name
            for feature, _ in fit.by_columns
            if feature.kind == "number" and not feature.zero_or_one
        }
        columns = zip(
            fit.coefficients.items(),
            [(), *fit.terms],
            effect.conventional,
            effect.df,
            effect.strength,
            strict=True,
        )
        rows = [
            TermRow(name, term, found, float(plain), float(df), float(f), amounts.isdisjoint(term))
            for (name, found), term, plain, df, f in columns
        ]
        lacking = int((~fit.complete).sum())
        bases = tuple(levels[0] for levels in fit.regressors.levels.values())
        return SlopeFacts(
            rows[0], tuple(rows[1:]), sum(effect.rows), lacking, fit.exploratory, fit.basis, bases
        )

    def argument(self, fit: Slopes) -> Any:
        return [term if len(term) > 1 else term[0] for term in fit.regressors.terms]

    def method(self, fit: Slopes) -> Method:
        method = replace(super().method(fit), vce=fit.effect.vce)
        return replace(method, bandwidth_rule="overall") if fit.overall else method

    def notes(self, fit: Slopes) -> list[Note]:
        own = [
            feature_note("weak slope", regressor_name(term), term=term, strength=float(strength))
            for term, strength in zip(fit.terms, fit.effect.strength[1:], strict=True)
            if strength < WEAK_FIRST_STAGE
        ]
        for name in (name for name in fit.column_names if name in fit.columns):
            wild = wild_term_notes(fit.sample, name, fit.columns[name], fit.bandwidth)
            own += [replace(doubt, feature=name) for doubt in wild]
        shocks = shocks_by_term(fit.terms, fit.binned)
        largest = max(term_shocks.compared for term_shocks in shocks)
        if shocks[0].own > 1:
            own.append(note("cohort shocks", column=fit.design.running, factor=shocks[0].own))
        elif largest > 1:
            own.append(note("shocks in differences", column=fit.design.running, factor=largest))
        if added_noise(fit.binned) is not None:
            own.append(note("few events in slopes", column=fit.design.outcome))
        return [*super().notes(fit), *own]

    def outcome(self, fit: Slopes, notes: Sequence[Note] = ()) -> Outcome:
        rows = (
            OutcomeRow.comparing(topic_name(claim.topic, UNLABELLED), claim.reported)
            for claim in fit.claims()
        )
        return replace(super().outcome(fit, notes), groups=tuple(rows))

    def panels(self, fit: Slopes) -> list[TablePanel]:
        facts = self.facts(fit)
        comparisons = [
            ComparisonRow(
                "slope" if row.columns else "constant",
                Topic(term=row.columns),
                row.found,
                facts.basis,
                row.conventional,
            )
            for row in (*facts.slopes, facts.constant)
        ]
        if len(facts.slopes) > 1:
            comparisons.append(joint_test(fit.heterogeneity_test().p_value, facts.basis))
        return [
            TablePanel("slopes", (), tuple(comparisons), rows=facts.rows, bandwidth=fit.bandwidth)
        ]

    def drawings(self, fit: Slopes) -> list[Drawing]:
        lines = [
            Drawing(
                f"The effect along {fit.sample.labels.of(name)}",
                "slope_plot",
                (name,),
                "fit",
                "answer",
                True,
            )
            for name in fit.column_names
        ]
        return [*lines, *overall_drawings(fit, leads=False)]

    def json(self, found: Findings[SlopeFacts], all_rows: AllRows) -> Json:
        table = term_table(found.own, found.data.design.fuzzy)
        return {
            "slopes": with_cautions(
                table, [found.own.basis] * len(table), found.notes, found.labels
            )
        }

    def r_script(self, fit: Slopes, load: str) -> str:
        return cross_checks.in_r(fit, load)

    def stata_script(self, fit: Slopes, load: str) -> str:
        return cross_checks.in_stata(fit, load)

    def pack(self, fit: Slopes) -> Json:
        """Its adjustments have no seed, so they are made again on opening."""
        return super().pack(fit) | {"terms": fit.regressors.terms}

    def unpack(self, body: Json, options: GroupOptions, all_rows: AllRows) -> Slopes:
        sample = all_rows.sample
        common = CommonEstimator.of(all_rows, options)
        terms = checked_terms(body["terms"], sample.design)
        fit = slopes_of(common, terms, unpack_columns(body, sample))
        return replace(fit, exploratory=bool(body["exploratory"]))


def term_table(facts: SlopeFacts, fuzzy: bool) -> pd.DataFrame:
    return pd.DataFrame(
        {"term": row.name}
        | vars(row.found)
        | {"df": row.df, "conventional_estimate": row.conventional}
        | ({"first_stage_f": row.strength} if fuzzy else {})
        for row in (facts.constant, *facts.slopes)
    )
