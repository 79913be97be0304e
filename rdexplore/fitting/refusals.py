"""The engine's refusals, with the names of the columns and a remedy."""

from collections.abc import Iterator
from contextlib import contextmanager

from rdexplore.engine.estimation.records import NoJumpInTreatment, NotEstimable
from rdexplore.errors import RDExploreError
from rdexplore.specification.design import Design
from rdexplore.specification.options import SearchOptions
from rdexplore.validation.sample import Sample


@contextmanager
def naming_the_columns(sample: Sample, halved: bool = False) -> Iterator[None]:
    design = sample.design
    try:
        yield
    except NoJumpInTreatment as error:
        raise RDExploreError(
            f"Cannot estimate an effect from the treatment '{design.treatment}': {error}. Check "
            "the cutoff, and that the column records who took the treatment up."
        ) from error
    except NotEstimable as error:
        remedy = "Check the cutoff; or use a wider bandwidth, a lower order, or more data."
        if design.donut:
            remedy += f" The donut leaves out all rows within {design.donut:g}."
        if design.cluster is not None:
            if halved:
                remedy += " Each half takes whole clusters."
            remedy += f" The column '{design.cluster}' has {sample.n_clusters:,} clusters."
        raise RDExploreError(
            f"Cannot estimate an effect from the running variable '{design.running}' with cutoff "
            f"{sample.cutoff_text}: {error}. {remedy}"
        ) from error


def refuse_unsuitable_errors(design: Design, options: SearchOptions) -> None:
    if options.vce == "homoskedastic" and (design.cluster or design.weights):
        what = (
            f"clusters ('{design.cluster}')" if design.cluster else f"weights ('{design.weights}')"
        )
        raise RDExploreError(
            f"Homoskedastic errors assume independent rows of equal variance, which {what} "
            "contradict. Use the default errors."
        )
