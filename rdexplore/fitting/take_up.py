"""Who takes the treatment up, in a fuzzy design."""

from dataclasses import replace

from rdexplore.base.arrays import Observations
from rdexplore.fitting.estimates import estimate_group
from rdexplore.fitting.raised_errors import with_raised_errors
from rdexplore.results.kinds.chosen_groups import ChosenGroups
from rdexplore.results.kinds.numbers import Halves


def take_up_as_outcome(rows: Observations) -> Observations:
    """A sharp design, whose effect is the first stage."""
    assert rows.treatment is not None
    return replace(rows, outcome=rows.treatment, treatment=None)


def first_stages(fit: ChosenGroups) -> ChosenGroups:
    """The same groups, with their first stages for effects. A group without one gets its jump."""
    rows, groups = take_up_as_outcome(fit.rows), []
    for node, group in enumerate(fit.groups):
        width = group.bandwidth if group.bandwidth > 0 else fit.bandwidth
        own = rows.take(fit.rows_in(node) & (rows.distance <= fit.estimator_of(node).reach(width)))
        found = estimate_group(own, None, width, fit.estimator_of(node))
        if (
            found.effect and group.effect and group.effect.first_stage
        ):  # its errors may be rdrobust's
            found = replace(found, effect=replace(found.effect, reported=group.effect.first_stage))
        groups.append(found)
    if fit.options.procedure.raises_errors:
        halves, unadjusted = Halves.unsplit(rows), take_up_as_outcome(fit.sample.rows)
        groups = with_raised_errors(
            groups, fit.grouping, halves, unadjusted, fit.bandwidth, fit.estimator
        )
    return replace(fit, rows=rows, groups=groups)
