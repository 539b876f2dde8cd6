"""The one place where the bytes of a text input become a string."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from isal import igzip, isal_zlib

from ceres_sfc.errors import InputError

MAX_BYTES = 2 * 2**30  # once unpacked
MAX_ROWS = 20_000_000
_CHUNK = 2**24

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAVE_AS_CSV = "Save the sheet as CSV and give that file."
_NOT_TEXT = {
    (b"PK\x03\x04",): f"a workbook (.xlsx, .ods) or a zip archive. {_SAVE_AS_CSV}",
    (b"\xd0\xcf\x11\xe0",): f"an Excel workbook (.xls). {_SAVE_AS_CSV}",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF", b"\x0e\x03\x13\x01"): "NetCDF or HDF, not text.",
    (b"%PDF-",): "a PDF document. Give a text file, such as CSV.",
}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1f]")


@contextmanager
def enough_memory(path: Path) -> Iterator[None]:
    """Turn a lack of memory into an error that names the file."""
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{path}: there is not enough memory to read it. Split the file, or give the job more memory."
        ) from None


def read_text(path: Path) -> str:
    """Return a file's text, with LF line ends, whatever its compression and encoding."""
    return decode_text(read_bytes(path), path)


def decode_text(data: bytes, path: Path) -> str:
    for signatures, description in _NOT_TEXT.items():
        if data.startswith(signatures):
            raise InputError(f"{path}: this is {description}")
    if len(data) > MAX_ROWS and (data.count(b"\n") or data.count(b"\r")) > MAX_ROWS + 1:  # one is the header
        raise InputError(
            f"{path}: has more rows than the limit of {MAX_ROWS:,}. Split it into several files."
        )
    with enough_memory(path):
        # Files that were joined end to end have byte-order marks in the middle too.
        text = _decode(data, path).replace("\ufeff", "")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if "\x1a" in text:
            text = text.replace("\x1a\n", "\n").replace("\n\x1a", "\n")
        text = text.rstrip("\x00\x1a")
    _refuse_binary(text, path)
    return text


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    """A file's content, or its first `limit` bytes, unpacked if it is gzipped."""
    try:
        with enough_memory(path), Path(path).open("rb") as file:
            is_packed = file.peek(2).startswith(b"\x1f\x8b")
            if limit:
                return (igzip.open(file) if is_packed else file).read(limit)
            _refuse_size(os.fstat(file.fileno()).st_size, path)
            return _unpack(file.read(), path) if is_packed else file.read()
    except (EOFError, igzip.BadGzipFile, isal_zlib.error) as error:  # type: ignore[misc]
        raise InputError(f"{path}: the gzip data are cut short or damaged. Fetch the file again.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def _unpack(packed: bytes, path: Path) -> bytes:
    """Measure before keeping anything, because a few megabytes may unpack to more than memory holds."""
    with igzip.open(io.BytesIO(packed)) as stream:
        start = stream.read(_CHUNK)
        size = len(start)
        for chunk in iter(lambda: stream.read(_CHUNK), b""):
            size += len(chunk)
            if size > MAX_BYTES:
                break
    _refuse_size(size, path)
    return start if size == len(start) else igzip.open(io.BytesIO(packed)).read(size)


def _refuse_size(size: int, path: Path) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path}: holds more than the limit of {MAX_BYTES / 2**30:g} GiB, once unpacked. "
            "Split it into several files or, if it is gzipped NetCDF, unpack it with gunzip."
        )


def _decode(data: bytes, path: Path) -> str:
    encoding = _wide_encoding(data)
    if encoding:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            # DOS tools append a one-byte end mark even to wide text.
            if not data[error.start :].strip(b"\x00\x1a"):
                return data[: error.start].decode(encoding)
            raise InputError(
                f"{path}: the {encoding.upper()} text is cut short or damaged at byte {error.start}. "
                "Save or fetch the file again."
            ) from error
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Line by line, so that one legacy line does not garble the UTF-8 ones.
        legacy = _legacy_encoding(data)
        return "".join(_decode_line(line, legacy) for line in data.splitlines(keepends=True))


def _decode_line(line: bytes, legacy: str) -> str:
    text = line.decode("utf-8", errors="replace")
    is_mostly_utf8 = len(re.findall("[^\x00-\x7f\ufffd]", text)) >= text.count("\ufffd")
    return text if is_mostly_utf8 else line.decode(legacy, errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, from the mark or else from where mostly-ASCII text has its zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096].rstrip(b"\x00")
    zero = tuple(2 * head[start::4].count(0) > len(head[start::4]) for start in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return patterns.get(zero)


def _legacy_encoding(data: bytes) -> str:
    """Code pages agree on digits and ASCII. The degree and square signs of units tell them apart."""
    head = data[:65536]
    if re.search(rb"[(\[ ,;\t]\xa1[CFNE]\b", head):
        return "mac-roman"
    if re.search(rb"[(\[ ,;\t]\xf8[CFNE]\b|[/ ]m\xfd", head):
        return "cp850"
    return "cp1252"


def _refuse_binary(text: str, path: Path) -> None:
    # Many times faster than a search.
    chunks = (np.frombuffer(text[at : at + _CHUNK].encode(), np.uint8) for at in range(0, len(text), _CHUNK))
    if not any(chunk.min() < 9 or (chunk - np.uint8(14)).min() < 32 - 14 for chunk in chunks):
        return
    found = _CONTROL_CHARACTER.search(text)
    if found:
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{path}, line {line}: binary data (byte {ord(found[0]):#04x}) where text should be. "
            "Give an undamaged text file, such as CSV."
        )
