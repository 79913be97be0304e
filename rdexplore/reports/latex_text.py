"""Any text as LaTeX that compiles with no package, and stays text."""

import functools
import re
import unicodedata

from anyascii import anyascii
from pylatexenc.latexencode import UnicodeToLatexEncoder

PREAMBLE = (
    r"% Cyrillic is transliterated, unless you load \usepackage[T2A,T1]{fontenc}.",
    r"\providecommand\rdCyrillic[2]{\ifcsname T@T2A\endcsname"
    r"{\fontencoding{T2A}\selectfont#1}\else#2\fi\allowbreak}",
)
_ENCODER = UnicodeToLatexEncoder(replacement_latex_protection="braces", unknown_char_warning=False)
# pylatexenc also knows many signs that need other packages. These are the ones that need none.
NATIVE = re.compile("[ -~¡-ňŊ-žΆ-ΏΑ-ώ–—‘’‚“”„†‡•…‰′″‹›⁰-ⁿ₀-₎€№™←-↕⇒⇔∂∆∈∑−√∞≈≠≡≤≥]")
_ONLY_IN_T1 = "«»‹›‚„ÐÞðþĄąĐđĘęĮįŊŋŲų"
# The default font has other signs in the places of these, or LaTeX may take them for arguments.
_MISPRINTED = {"|": r"\textbar{}", "[": "{[}", "]": "{]}", "`": r"\textasciigrave{}"}
_CYRILLIC = "[Ѐ-џҐґ]"


def for_latex(text: str) -> str:
    """Long words may break, so that no name can widen a table."""
    parts = re.split(f"({_CYRILLIC}{{1,12}})", unicodedata.normalize("NFC", text))
    return "".join(
        _cyrillic(part) if place % 2 else _other(part) for place, part in enumerate(parts)
    )


def _cyrillic(word: str) -> str:
    return rf"\protect\rdCyrillic{{{word}}}{{{_other(anyascii(word))}}}"


def _other(text: str) -> str:
    text = re.sub(r"(?<![\w.])-(?=[\d∞])", "−", re.sub(r"[\s\0]", " ", text))
    marked = re.sub(r"[^\s_-]{14,}", lambda word: "\0".join(re.findall(".{1,6}", word[0])), text)
    pieces = re.split(r"(?<=_)|\0", marked)
    return r"\allowbreak{}".join("".join(map(_character, piece)) for piece in pieces)


@functools.cache
def _character(character: str) -> str:
    if character in _MISPRINTED:
        return _MISPRINTED[character]
    written = str(_ENCODER.unicode_to_latex(character))
    if character in _ONLY_IN_T1:
        return rf"{{\fontencoding{{T1}}\selectfont{written}}}"
    if NATIVE.match(character) and written.isascii():
        return written
    spelt = anyascii(character) if character.isprintable() else ""
    return "".join(map(_character, spelt or f"(U+{ord(character):04X})")) + r"\allowbreak{}"
