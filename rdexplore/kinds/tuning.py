"""How an honest tree or a forest was tuned, as facts and in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from rdexplore.base.text import counted, listed, width_text
from rdexplore.engine.estimation.settings import Settings
from rdexplore.engine.search.candidates import Candidate
from rdexplore.engine.search.gate import Untested
from rdexplore.findings.facts import BandwidthRule, Data, Method
from rdexplore.findings.notes import Note, note
from rdexplore.results.numbers import Numbers
from rdexplore.specification.labels import Labels
from rdexplore.specification.options import SearchOptions

_PILOTS = {"mse": "MSE-optimal", "ce": "coverage-error-optimal"}


@dataclass(frozen=True)
class Tuning:
    """The limits of a search, with the defaults filled in, and the bandwidths that it tried."""

    min_rows: int
    max_leaves: int
    gate: float | None  # None if splits took no test
    pilot: float | None
    pilot_kind: str
    bandwidths: tuple[float, ...]
    orders: tuple[int, ...]

    @classmethod
    def of(cls, fit: Numbers, settings: Settings, tried: list[Candidate], gated: bool) -> Self:
        order = fit.estimator.order
        return cls(
            min_rows=settings.min_rows,
            max_leaves=settings.max_leaves,
            gate=settings.gate if gated and settings.gate < 1 else None,
            pilot=fit.pilot_bandwidth,
            pilot_kind=settings.pilot,
            bandwidths=tuple(
                sorted(candidate.bandwidth for candidate in tried if candidate.order == order)
            ),
            orders=tuple(sorted({candidate.order for candidate in tried})),
        )


def named_untested(fit: Numbers, untested: Untested) -> tuple[tuple[str, str], ...]:
    return tuple((fit.sample.features[place].name, why) for place, why in untested)


def untested_text(whose: str, untested: Sequence[tuple[str, str]], labels: Labels) -> str:
    """Name the features that `whose`, such as "the forest", could not cut at all."""
    names: dict[str, list[str]] = {}
    for name, why in untested:
        names.setdefault(why, []).append(labels.of(name))
    said = [f"{listed(own, most=3)} ({why} in a group)" for why, own in names.items()]
    return f"Not tested by {whose}: {'; '.join(said)}." if said else ""


def searched_rule(fit: Numbers, tried: list[Candidate]) -> BandwidthRule:
    if fit.options.given_bandwidth:
        return "given"
    own = [candidate for candidate in tried if candidate.order == fit.estimator.order]
    return "grid" if len(own) > 1 else "pilot"


def outdated_bandwidth(options: SearchOptions) -> list[Note]:
    """Format 2 kept the first outcome's bandwidth for the others."""
    return [note("outdated bandwidth")] if options.chooses_bandwidth else []


def limits_text(tuning: Tuning, options: SearchOptions, data: Data) -> str:
    strength = options.min_first_stage_f
    stage = f" and a first-stage F of {strength:g}" if data.design.fuzzy and strength else ""
    return (
        f"A leaf needs {tuning.min_rows} observations on each side of the cutoff{stage}, and a "
        f"tree may have up to {counted(tuning.max_leaves, 'leaf', 'leaves')} and depth "
        f"{options.max_depth}."
    )


def choice_sentences(whose: str, method: Method, tuning: Tuning) -> list[str]:
    """How the bandwidth and the order of `whose`, such as "the forest", were chosen."""
    kind = _PILOTS[tuning.pilot_kind]
    tried = tuning.bandwidths
    among = f"among {len(tried)} values from {width_text(tried[0])} to {width_text(tried[-1])}"
    how = {
        "pilot": f"is the {kind} pilot",
        "pilot per leaf": f"is, in each leaf, the {kind} one of its observations in the other half",
        "grid": f"was chosen by its estimated error {among}",
        "anew": "was chosen anew for this outcome, on the half that grew the tree",
        "trusted": (
            f"minimises the estimated error subject to a bound on the bias (the {kind} pilot is "
            f"{width_text(tuning.pilot or 0)})"
        ),
        "optimiser": "was chosen by numerically minimising its estimated error",
    }.get(method.bandwidth_rule)
    orders = (
        f"The polynomial's order was chosen among {listed(tuning.orders)} by its estimated error."
    )
    return [
        f"The bandwidth of {whose} {how}." if how else "",
        orders if len(tuning.orders) > 1 else "",
    ]


def sampled_units(data: Data) -> str:
    return "clusters" if data.design.cluster else "observations"
