"""A saved analysis as a study with its result, and the choices that would ask for that result."""

import dataclasses
import hashlib
import re
from typing import Any, NamedTuple, cast

import rdexplore as rd
from rdexplore.dashboard.state.forest_request import ForestRequest
from rdexplore.dashboard.state.named_requests import (
    CrossedRequest,
    NamedRequest,
    SlopesRequest,
    SubgroupsRequest,
)
from rdexplore.dashboard.state.records import Dataset, File, Tried
from rdexplore.dashboard.state.requests import FitRequest
from rdexplore.dashboard.state.study import Study, shared_options
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.trees import Trees, TreesRequest
from rdexplore.saving.document import refuse_costly_upload

_SAVED_ANALYSIS = re.compile(rb'\s*\{\s*"(format|analysis|version|sha256)"')
_REQUESTS: dict[str, type[FitRequest]] = {
    request.kind: request
    for request in (SubgroupsRequest, CrossedRequest, SlopesRequest, ForestRequest)
}


class Reopened(NamedTuple):
    """What a saved analysis brings."""

    result: StudyResult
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
    if isinstance(fit, Analysis):
        return Reopened(Trees(TreesRequest.of_saved(study, fit), fit, study), {}, tried)
    request = _REQUESTS[fit.numbers.kind].of_saved(study, fit)
    if isinstance(request, NamedRequest) and not request.exploratory:
        tried.plan(request.kind, request.named)
    choices = request.form_values(fit, dataset.table.notation)
    return Reopened(StudyResult(request, fit, study), choices, tried)
