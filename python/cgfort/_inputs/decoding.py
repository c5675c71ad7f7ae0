"""From a file to its text, whatever the encoding."""

import codecs
import os
from typing import IO, Any

SIZE_LIMIT = 64 * 10**6  # Bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"MATLAB 5.0 MAT": "a MAT-file",
    b"MATLAB 7.3 MAT": "a MAT-file",
    b"\x93NUMPY": "a NumPy array",
}
_TOO_LARGE = f"it is larger than the limit of {SIZE_LIMIT // 10**6} MB; leave out some of its columns or rows"


def read_path(path: "str | os.PathLike[str]") -> str:
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size > SIZE_LIMIT:
            raise ValueError(_TOO_LARGE)
        return read_stream(file)


def read_stream(file: IO[Any]) -> str:
    content = file.read(SIZE_LIMIT + 1)
    if len(content) > SIZE_LIMIT:
        raise ValueError(_TOO_LARGE)
    text = content if isinstance(content, str) else _decode(content)
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")  # DOS ends a file with Ctrl-Z.
    if "\x00" in text:
        raise ValueError("it is binary, or mixes two encodings; save it as CSV or plain text")
    return text


def _decode(data: bytes) -> str:
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise ValueError(f"it is {kind}; save it as CSV or plain text")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_encoding(data[:1000])
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8":  # Code pages differ only outside ASCII, where no number is.
            return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        raise ValueError(f"it is not valid {encoding.upper()} at byte {error.start}: {error.reason}") from None


def _unmarked_encoding(head: bytes) -> str:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
