"""A file's bytes: read, decompressed and decoded, within the size limit."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import tarfile
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from rdexplore.base.files import file_error
from rdexplore.base.text import counted
from rdexplore.errors import RDExploreError
from rdexplore.reading.request import RawTable, check_size

Source = str | os.PathLike[str] | bytes | IO[bytes] | IO[str]

_COMPRESSED: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
} | {b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}
_OTHER_ARCHIVES = {b"7z\xbc\xaf": "7-Zip", b"Rar!\x1a": "RAR", b"\x28\xb5\x2f\xfd": "Zstandard"}
_MOST_LAYERS = 4
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 1 << 24


def read_bytes(source: Source) -> bytes:
    """A text `source` is a local path, never a URL."""
    if isinstance(source, bytes):
        check_size(len(source))
        return source
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise RDExploreError(
                f"Expected a path, bytes or an open file, not {type(source).__name__}."
            )
        return _read_within_limit(source)
    try:
        path = Path(source).expanduser()
        check_size(path.stat().st_size)
        if path.is_file() and path.stat().st_size:
            return path.read_bytes()
        with path.open("rb") as stream:
            return _read_within_limit(stream)
    except (OSError, RuntimeError) as error:
        raise file_error("open", source, error, "Check the path.") from error


def _read_within_limit(stream: Any) -> bytes:
    chunks = []
    size = 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk.encode() if isinstance(chunk, str) else chunk)
        size += len(chunk)
        check_size(size)
    return b"".join(chunks)


def is_archive(content: bytes) -> bool:
    return content.startswith((*_COMPRESSED, *_OTHER_ARCHIVES))


def decompress(content: bytes) -> bytes:
    """Undo gzip, bzip2 or xz, or a zip or tar that holds one file. Workbooks stay zipped."""
    for _ in range(_MOST_LAYERS):
        packed = content
        content = _one_layer(content)
        if content is packed:
            return content
    raise RDExploreError("The file is an archive within archives. Unpack it first.")


def _one_layer(content: bytes) -> bytes:
    for magic, name in _OTHER_ARCHIVES.items():
        if content.startswith(magic):
            raise RDExploreError(f"rdexplore cannot open {name} archives. Unpack it first.")
    try:
        if content[257:263] in (b"ustar\0", b"ustar "):
            return _untar(content)
        for magic, opener in _COMPRESSED.items():
            if content.startswith(magic):
                # Measured first and kept second, so that refusing a huge file takes no memory.
                with opener(io.BytesIO(content)) as stream:
                    size = 0
                    while chunk := stream.read(_CHUNK):
                        size += len(chunk)
                        check_size(size, " once decompressed")
                    stream.seek(0)
                    return bytes(stream.read())
        return _unzip(content) if content.startswith(b"PK\x03\x04") else content
    except RuntimeError as error:
        raise RDExploreError(
            "The zip archive has a password, or an unusual compression. Unpack it first."
        ) from error
    except (
        OSError,
        EOFError,
        tarfile.TarError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise RDExploreError(
            f"The compressed file is truncated or damaged ({error}). Save or download it again."
        ) from error


def unzipped_size(content: bytes) -> int:
    """It is 0 for anything but a workbook that `decompress` has passed."""
    if not content.startswith(b"PK\x03\x04"):
        return 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return sum(member.file_size for member in archive.infolist())


def _unzip(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), " once decompressed")
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        names = [name for name in names if not name.endswith("/")]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return content
        if len(names) != 1:
            raise RDExploreError(
                f"The zip archive holds {len(names)} files. Unpack it and pick one."
            )
        with archive.open(names[0]) as stream:
            return _read_within_limit(stream)


def _untar(content: bytes) -> bytes:
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        files = [member for member in archive if member.isfile() and "/._" not in f"/{member.name}"]
        if len(files) != 1:
            raise RDExploreError(f"The archive holds {len(files)} files. Unpack it and pick one.")
        return _read_within_limit(archive.extractfile(files[0]))


def arrow_reader(content: bytes | memoryview) -> Any:
    """It reads a copy that Arrow owns, since its threads abort if they free our objects at exit."""
    buffer = pa.allocate_buffer(len(content))
    memoryview(buffer).cast("B")[:] = content
    return pa.BufferReader(buffer)


def decode(content: bytes, encoding: str | None, raw: RawTable) -> str:
    guessed = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if guessed is None and head.count(0) > len(head) // 4:
        guessed = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(guessed or "utf-8")
    except LookupError as error:
        raise RDExploreError(
            f"There is no text encoding '{encoding}'. Try cp1252 or utf-8."
        ) from error
    except UnicodeError as error:
        if guessed is not None:
            raise RDExploreError(
                f"The file is not valid {guessed} text. It is truncated, or has another encoding."
            ) from error
        text = _decode_legacy(content, raw)
    if guessed and guessed != "utf-8-sig":
        raw.notes.append(f"Text encoding: {guessed}.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise RDExploreError(
            "The file is damaged, or not a table in a format that rdexplore reads: delimited "
            "text, Excel, Stata, SPSS, SAS, R or Parquet."
        )
    return text


def _decode_legacy(content: bytes, raw: RawTable) -> str:
    """Text that is not valid UTF-8 is either UTF-8 with a few bad bytes, or in a code page."""
    text = content.decode("utf-8", errors="replace")
    bad = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 4 * bad:
        raw.cautions.append(f"The file is UTF-8, but for {counted(bad, 'byte')} shown as \ufffd.")
        return text
    raw.cautions.append(
        "The file is not UTF-8, and was read as Western European (cp1252). If accented "
        "letters look wrong, set the encoding, for example to cp1250 or cp1251."
    )
    return content.decode("cp1252", errors="replace")
