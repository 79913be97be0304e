"""Text in formats that store it as bytes, often without saying in which encoding."""

import codecs
import functools

from rdexplore.errors import RDExploreError
from rdexplore.reading.request import RawTable

_LIKELY = {"cp1252": "Western European (cp1252)", "latin-1": "Western European (Latin-1)"}


class Decoder:
    """Each string is UTF-8 if it can be, since other text hardly ever passes for that."""

    def __init__(self, encoding: str | None, raw: RawTable) -> None:
        self.encoding = encoding
        self.raw = raw
        if encoding is not None and codec_name(encoding).startswith(("utf-16", "utf-32")):
            raw.notes.append(f"This format cannot hold {encoding} text, so that was inferred.")
            self.encoding = None
        self.text = functools.cache(self._text)

    def _text(self, stored: bytes, declared: str | None = None) -> str:
        if stored.isascii():
            return stored.decode()
        for encoding in filter(None, (self.encoding or declared, "utf-8", *_LIKELY)):
            try:
                text = stored.decode(encoding)
            except (UnicodeError, LookupError):
                continue
            if encoding != (self.encoding or declared or "utf-8"):
                self._caution(_LIKELY.get(encoding, "UTF-8"))
            break
        return text

    def _caution(self, used: str) -> None:
        if not any(caution.startswith("Some text") for caution in self.raw.cautions):
            self.raw.cautions.append(
                f"Some text is not valid {self.encoding or 'UTF-8'}, and was read as {used}. If "
                "its letters look wrong, set the encoding, for example to cp1250 or cp1251."
            )


def codec_name(encoding: str) -> str:
    try:
        b"text".decode(encoding, errors="ignore")
        return codecs.lookup(encoding).name
    except (LookupError, ValueError) as error:
        raise RDExploreError(
            f"There is no text encoding '{encoding}'. Try cp1252 or utf-8."
        ) from error
