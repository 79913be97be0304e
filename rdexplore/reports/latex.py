"""Tables that pdflatex sets within the text's width, whatever the names in them."""

import re
import unicodedata

from rdexplore.api.fit import Fit
from rdexplore.base.arguments import instance_of
from rdexplore.base.version import __version__
from rdexplore.wording.paper_tables import PaperTable, paper_tables
from rdexplore.wording.tables import Cell

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≠": r"$\neq$",
    "∞": r"$\infty$",
    "…": r"\ldots{}",
    "−": "$-$",
    "–": "--",
    "—": "---",
    "’": "'",
    '"': "''",
    "£": r"\pounds{}",
    "€": r"\texteuro{}",
    "°": r"\textdegree{}",
    "\n": " ",
    "\r": " ",
}
_LATEX |= {
    letter: f"\\{name}{{}}"
    for letter, name in zip(
        "ßøØæÆœŒłŁı", ["ss", "o", "O", "ae", "AE", "oe", "OE", "l", "L", "i"], strict=True
    )
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_GREEK_CAPITALS = [
    "Gamma",
    "Delta",
    "Theta",
    "Lambda",
    "Xi",
    "Pi",
    "Sigma",
    "Upsilon",
    "Phi",
    "Psi",
    "Omega",
]
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_CYRILLIC = dict(
    zip(
        "абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґјљњћђџў",
        [
            "a",
            "b",
            "v",
            "g",
            "d",
            "e",
            "yo",
            "zh",
            "z",
            "i",
            "y",
            "k",
            "l",
            "m",
            "n",
            "o",
            "p",
            "r",
            "s",
            "t",
            "u",
            "f",
            "kh",
            "ts",
            "ch",
            "sh",
            "shch",
            "'",
            "y",
            "'",
            "e",
            "yu",
            "ya",
            "i",
            "yi",
            "ye",
            "g",
            "j",
            "lj",
            "nj",
            "c",
            "dj",
            "dz",
            "u",
        ],
        strict=True,
    )
)
_CYRILLIC |= {letter.upper(): latin.capitalize() for letter, latin in _CYRILLIC.items()}
_FIRST_COLUMN, _WIDEST_COLUMN = 0.26, 0.17  # of the line; the first gets what the others leave


def for_latex(text: str) -> str:
    """Long words may break, so that no name can widen a table."""
    parts = re.split(f"([{''.join(_CYRILLIC)}]{{1,12}})", unicodedata.normalize("NFC", text))
    return "".join(
        _cyrillic(part) if place % 2 else _other(part) for place, part in enumerate(parts)
    )


def _cyrillic(word: str) -> str:
    latin = "".join(map(_CYRILLIC.__getitem__, word))
    return rf"\protect\rdCyrillic{{{word}}}{{{latin}}}"


def _other(text: str) -> str:
    text = re.sub(r"(?<![\w.])-(?=[\d∞])", "−", text)
    marked = re.sub(r"[^\s_-]{14,}", lambda word: "\0".join(re.findall(".{1,6}", word[0])), text)
    pieces = re.split(r"(?<=_)|\0", marked)
    return r"\allowbreak{}".join("".join(map(_character, piece)) for piece in pieces)


def _character(character: str) -> str:
    if character in _LATEX or " " <= character <= "~":
        return _LATEX.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha():
        accent = _ACCENTS.get(marks[0]) if marks else None
        return f"\\{accent}{{{base}}}" if accent else base
    if "Α" <= base <= "ω" and base not in _LIKE_LATIN and base.isalpha():
        name = unicodedata.name(base).split("LETTER ")[1].lower()
        name = name.replace("lamda", "lambda").replace("final ", "var")
        name = name.capitalize() if base.isupper() else name
        if base.islower() or name in _GREEK_CAPITALS:
            return f"$\\{name}$"
    return _LIKE_LATIN.get(base) or f"(U+{ord(character):04X})\\allowbreak{{}}"


def latex_tables(fit: Fit) -> str:
    """Table environments that need only the booktabs package."""
    instance_of("fit", fit, Fit, "the result of a fit")
    head = [
        rf"% Written by rdexplore {__version__}. Needs \usepackage{{booktabs}}.",
        r"% Cyrillic is transliterated, unless you load \usepackage[T2A,T1]{fontenc}.",
        r"\providecommand\rdCyrillic[2]{\ifcsname T@T2A\endcsname"
        r"{\fontencoding{T2A}\selectfont#1}\else#2\fi\allowbreak}",
    ]
    return "\n".join([*head, *map(_table, paper_tables(fit.findings))])


def _table(table: PaperTable) -> str:
    others = len(table.header) - 1
    widths = [min(_WIDEST_COLUMN, (0.99 - _FIRST_COLUMN) / others)] * others
    columns = "".join(rf"p{{{each:.3f}\linewidth}}@{{}}" for each in (0.99 - sum(widths), *widths))

    def line(cells: list[Cell]) -> str:
        texts = [r"\par ".join(map(for_latex, cell)) for cell in cells]
        return r"\raggedright " + r" & \centering ".join(texts) + r" \tabularnewline"

    small = rf"\footnotesize\raggedright\emph{{Notes.}} {for_latex(table.notes)}"
    notes = rf"\par\smallskip\parbox{{\linewidth}}{{{small}}}"
    lines = [
        r"\begin{table}[htbp]\centering\small",
        rf"\caption{{{for_latex(table.title)}}}\smallskip",
        rf"\begin{{tabular}}{{@{{}}{columns}}}\toprule",
        line([(name,) for name in table.header]) + r"\midrule",
        "\\addlinespace\n".join(map(line, table.rows)),
        r"\bottomrule\end{tabular}",
        notes if table.notes else "%",
        "\\end{table}\n",
    ]
    return "\n".join(lines)
