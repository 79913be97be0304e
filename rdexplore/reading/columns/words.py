"""What spreadsheets and people write for true, false and missing, in lower case."""

import string

# Excel's errors, in English, German, French, Spanish, Italian, Portuguese, Dutch, the Nordic
# languages, Polish, Czech and Russian.
_ERRORS = """
#n/a #na #null! #div/0! #value! #ref! #num! #name? #spill! #calc!
#nv #wert! #bezug! #zahl! #valeur! #nom? #nombre! #nul!
#n/d #¡div/0! #¡valor! #¡ref! #¿nombre? #¡num! #¡nulo! #valore! #rif! #nome? #nullo!
#valor! #núm! #nulo! #n/b #deel/0! #waarde! #verw! #naam? #getal! #leeg!
#saknas! #division/0! #värdefel! #referens! #namn? #ogiltigt! #i/t #værdi! #verdi! #navn?
#puuttuu! #jako/0! #arvo! #nimi? #n/d! #dziel/0! #arg! #adr! #nazwa? #liczba!
#není_k_dispozici #dělení_nulou! #hodnota! #odkaz! #н/д #дел/0! #знач! #ссылка! #имя? #число!
"""
# Missing in any column. The second set is missing among numbers, but may be a category's name.
ALWAYS_MISSING = {"", ".", "<na>", "nan", "\\n", *_ERRORS.split()}
ALWAYS_MISSING |= {f".{letter}" for letter in string.ascii_lowercase}
MAYBE_MISSING = {"na", "n/a", "n.a.", "null", "none", "nat", "missing"}
MAYBE_MISSING |= {"-", "--", "–", "—", "?", ".."}

TRUE = {"yes", "true", "y", "t", "1"}
FALSE = {"no", "false", "n", "f", "0"}
# A column must keep to one of these pairs, since such short words may mean anything else.
_PAIRS = """
wahr/falsch vrai/faux verdadero/falso vero/falso verdadeiro/falso waar/onwaar sant/falskt
sand/falsk sann/usann tosi/epätosi prawda/fałsz pravda/nepravda igaz/hamis истина/ложь doğru/yanlış
ja/nein ja/nee ja/nej ja/nei oui/non sí/no sì/no si/no sim/não sim/nao tak/nie ano/ne kyllä/ei
igen/nem да/нет evet/hayır
"""


def words_for_true(seen: set[str]) -> set[str] | None:
    """There are any only if the words seen are all of yes and no."""
    both = bool(seen & TRUE and seen & FALSE)
    if seen and seen <= TRUE | FALSE and (both or max(map(len, seen)) > 1):
        return TRUE
    pairs = (pair.split("/") for pair in _PAIRS.split())
    return next(({yes} for yes, no in pairs if seen == {yes, no}), None)
