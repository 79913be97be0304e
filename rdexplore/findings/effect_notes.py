"""Notes on one estimate."""

from collections.abc import Iterator
from typing import Any

from rdexplore.base.arrays import cell_name
from rdexplore.base.thresholds import CLUSTERS_FOR_A_SPLIT, CLUSTERS_FOR_CR1, ROWS_FOR_AN_EFFECT
from rdexplore.findings.notes import Note, note
from rdexplore.results.group import Group
from rdexplore.results.naming.conditions import Subject
from rdexplore.results.tables.rows import EffectRow
from rdexplore.specification.design import Design
from rdexplore.validation.sample import Sample

_DETECTABLE_JUMP = 4.0  # an F of two standard errors
_CLEARLY_LARGER = 1.25  # times a standard error


def effect_notes(row: EffectRow, group: Group, sample: Sample) -> Iterator[Note]:
    design = sample.design
    effect = group.effect
    subject = row.subject
    if effect is None:
        yield note("no estimate", subject, reason=row.failure)
        return
    by_cell = effect.constant_outcome
    constant = sample.below_above((any(by_cell[::2]), any(by_cell[1::2])))
    if any(effect.added_noise):
        yield note("few events", subject, column=design.outcome)
    elif any(constant):
        where: dict[str, Any] = {"sides": constant, "periods": design.after is not None}
        yield note("constant outcome", subject, column=design.outcome, **where)
    elif effect.reported.se <= 1e-12 * abs(effect.reported.value):
        yield note("exact fit", subject)
    stages = row.stages
    if stages is not None:
        if stages.only_bends:
            yield note("bending treatment", subject, column=design.treatment)
        elif stages.weak:
            facts = {"strength": stages.strength, "jumps": stages.strength >= _DETECTABLE_JUMP}
            yield note("weak first stage", subject, column=design.treatment, **facts)
        elif stages.first_stage.value < 0 and not sample.is_dose:
            yield note("falling take-up", subject, column=design.treatment)
        if row.contradicted and not stages.weak:
            yield note("contradicted interval", subject)
    if effect.shocks.own > 1:
        yield note("cohort shocks", subject, column=design.running, factor=effect.shocks.own)
    if abs(effect.reported.value) > (1 + 1e-6) * sample.largest_effect:
        yield note("beyond the range", subject, column=design.outcome)
    fewest = min(effect.cell_rows)
    if fewest < ROWS_FOR_AN_EFFECT:
        side = cell_name(effect.cell_rows.index(fewest), len(effect.cell_rows))
        yield note("thin side", subject, count=fewest, side=side)
    enough = CLUSTERS_FOR_CR1 if effect.vce == "cr1" else CLUSTERS_FOR_A_SPLIT
    if effect.clusters is not None and len(effect.clusters) < enough:
        yield note("thin clusters", subject, column=design.cluster, count=len(effect.clusters))


def unraised_notes(
    subject: Subject | None, group: Group, raised: Group, design: Design
) -> Iterator[Note]:
    """The estimate keeps its error, although `raised` shows that it is too small."""
    if raised.shocks.own > 1:
        yield note("unmended cohort shocks", column=design.running, factor=raised.shocks.own)
    floor = raised.reported.se / raised.shocks.own
    if any(raised.added_noise) and floor > _CLEARLY_LARGER * group.reported.se:
        yield note("unmended few events", subject, column=design.outcome)
