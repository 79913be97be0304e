"""The blocks of a summary in plain text."""

from collections.abc import Sequence

from rdexplore.base.thresholds import WORTH_DENOISING
from rdexplore.findings.notes import Note
from rdexplore.fitting.what_if import Denoising
from rdexplore.specification.labels import Labels
from rdexplore.wording.notes import remark_texts, warning_texts


def blocks(*paragraphs: str) -> str:
    return "\n\n".join(filter(None, paragraphs))


def settings_lines(settings: dict[str, str]) -> str:
    return "\n".join(["Specification", *(f"  {label}: {text}" for label, text in settings.items())])


def denoising_text(denoising: Denoising) -> str:
    if denoising.shifts:
        return "Noise removal (denoise) is not advised: the features jump at the cutoff."
    gain = denoising.gain
    if gain is None:
        return ""
    if gain < WORTH_DENOISING:
        return "Noise removal (denoise) would not narrow these intervals much."
    return f"Noise removal (denoise) would make these intervals about {gain:.0%} narrower."


def note_lines(notes: Sequence[Note], labels: Labels) -> list[str]:
    return [
        "\n".join(f"Note: {remark}" for remark in remark_texts(notes, labels)),
        "\n".join(f"Warning: {warning}" for warning in warning_texts(notes, labels)),
    ]
