"""A saved analysis as a study with its result, and the choices that would ask for that result."""

import dataclasses
import hashlib
import re
from typing import Any, NamedTuple, cast

import rdexplore as rd
from rdexplore.dashboard.state.records import Dataset, File, Tried
from rdexplore.dashboard.state.study import Result, Study, shared_options
from rdexplore.dashboard.state.trees import Trees
from rdexplore.reading.columns.notation import Notation
from rdexplore.saving.document import refuse_costly_upload

_SAVED_ANALYSIS = re.compile(rb'\s*\{\s*"(format|analysis|version|sha256)"')


class Reopened(NamedTuple):
    """What a saved analysis brings."""

    result: Result
    choices: dict[str, Any]
    tried: Tried


def is_saved_analysis(name: str, content: bytes) -> bool:
    return bool(_SAVED_ANALYSIS.match(content)) or name.lower().endswith(".json")


def reopened(name: str, content: bytes, opening: int) -> Reopened:
    from rdexplore.analysis.builder import completed
    from rdexplore.analysis.loading import load_with_history
    from rdexplore.analysis.whole import Analysis

    refuse_costly_upload(content)
    fit, earlier = cast(Any, load_with_history(content))
    rows = fit.data().to_parquet(index=False)
    file = File("analysis", name, rows, hashlib.sha256(content).hexdigest())
    options = fit.options
    if not isinstance(options, rd.TreeOptions):
        options = shared_options(options, rd.TreeOptions)
    dataset = dataclasses.replace(Dataset.read(file, {}), opening=opening)
    study = Study(dataset, fit.design, options)
    if isinstance(fit, rd.TreeFit | rd.ScanTreeFit):
        fit = completed(fit, options)
    specifications, seeds = earlier or (1, 1)
    tried = Tried(earlier=(specifications - 1, max(seeds - 1, 0)))
    # The last part keeps what is worked out from this result apart from that of a fresh fit.
    key = *study.key, "saved"
    if isinstance(fit, Analysis):
        return Reopened(Trees(key, fit, study, True), {}, tried)
    result = Result(key, fit, study, True)
    if result.kind != "forest" and not fit.exploratory:
        tried.picked_later(result.kind, named_in(fit))
    return Reopened(result, _choices(result, dataset.table.notation), tried)


def named_in(fit: Any) -> dict[Any, Any]:
    """The columns with their cuts, or the terms."""
    return dict.fromkeys(fit.terms) if fit.numbers.kind == "slopes" else dict(fit.by)


def _choices(result: Result, notation: Notation) -> dict[str, Any]:
    fit, kind = result.value, result.kind
    own = dataclasses.asdict(fit.options)
    if kind == "forest":
        own |= {name: str(own[name] or "") for name in ("features_per_split", "min_rows")}
    elif kind == "slopes":
        own["terms"] = tuple(fit.terms)
    else:
        own["by"] = tuple(fit.by)
        own |= {f"cuts {name}": notation.list_text(cuts or ()) for name, cuts in fit.by.items()}
    way = {} if kind == "forest" else {"own way": kind}
    return way | {f"{kind} {key}": each for key, each in own.items()}
