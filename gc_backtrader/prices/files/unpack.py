"""From a path to bytes and text: size limits, compression and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError, option
from gc_backtrader.prices.files.names import exact_role_of

MOST_ROWS = 10_000_000
MOST_BYTES = 2**30

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "gb18030", "cp950", "cp1250", "cp1251", "cp932", "cp949", "mac_roman")


def check_size(rows: int = 0, size: int = 0) -> None:
    if rows > MOST_ROWS or size > MOST_BYTES:
        raise PriceError(
            f"is beyond the limit of {MOST_ROWS:,} rows or {MOST_BYTES / 2**30:g} GiB unpacked; "
            "split it into smaller files"
        )


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK") and b"xl/workbook" in content


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is compressed."""
    try:
        check_size(size=path.stat().st_size)
        content = path.read_bytes()
    except FileNotFoundError:
        raise PriceError("no such file") from None
    except OSError as error:
        raise PriceError(f"can't be read: {error.strerror}") from error
    try:
        if content.startswith(b"PK\x03\x04"):
            return _unzipped(content)
        for magic, opener in _OPENERS.items():
            if content.startswith(magic):
                return _drained(opener(io.BytesIO(content)))
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as e:
        raise PriceError(f"is a damaged or locked archive: {e}") from e
    return content


def _unzipped(content: bytes) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(size=sum(member.file_size for member in archive.infolist()))
    if is_workbook(content):
        return content
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX", name)]
    if len(names) != 1:
        raise PriceError(f"is an archive of several files ({some(names, 3)}); unpack it first")
    return _drained(archive.open(names[0]))


def _drained(stream: Any) -> bytes:
    pieces, rows, size = [], 0, 0
    while piece := stream.read(2**22):
        rows, size = rows + piece.count(b"\n"), size + len(piece)
        check_size(rows, size)
        pieces.append(piece)
    return b"".join(pieces)


def decode(content: bytes, encoding: str | None) -> str:
    """The text, with plain newlines."""
    encoding = encoding or _encoding_of(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise PriceError(f"there is no encoding called {encoding!r}") from None
    except UnicodeError as error:
        cure = f"name its encoding with {option('encoding')}"
        raise PriceError(f"is not {encoding} text; {cure}") from error
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text.replace("\r\r\n", "\n").replace("\r\n", "\n"))
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise PriceError("is not a text, Excel, Parquet, Feather or JSON file")
    check_size(rows=text.count("\n"))
    return text


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    if content.isascii() or _decoded(content, "utf-8") is not None:
        return "utf-8"
    # Statistical guessers take short GBK text for Korean, so count known column names instead.
    scores = {}
    for encoding in _CODE_PAGES:
        if (text := _decoded(content, encoding)) is not None:
            words = set(re.split(r"[,;\t|\r\n\" ]+", text[:20_000]))
            known = sum(exact_role_of(word) is not None for word in words if not word.isascii())
            # Western text has lone accents; a run of them is a double-byte text misread.
            garbled = len(re.findall(r"[\x80-\u04ff\u2010-\u25ff]{3}", text[:20_000]))
            scores[encoding] = (known, -garbled)
    return max(scores, key=lambda encoding: scores[encoding])


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return None
