"""Reading text in the encodings that people use, and the format version of a stored file."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

from tandemjax import limits
from tandemjax.checks import InputError, show

# Most accented letters in UTF-8. Windows-1252 text all but never holds such a pair of bytes.
_UTF8_PAIR = re.compile(rb"[\xc2-\xc5][\x80-\xbf]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_text(path: Path, most_bytes: int = limits.FILE_BYTES) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        if path.stat().st_size > most_bytes:
            raise InputError(f"{path} is larger than the limit of {most_bytes:,} bytes")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive, not text: save it as plain text")
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and _UTF8_PAIR.search(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{path}, line {line}: the file mixes encodings, or has one other than UTF-8, "
                    "UTF-16 and Windows-1252; save it as UTF-8"
                ) from error
            continue
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if "\0" not in text:
            return text.lstrip("\ufeff").removesuffix("\x1a")
    raise InputError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:  # UTF-16 without its mark: half the bytes are zero.
        return ["utf-16-le" if odd > even else "utf-16-be"]
    return ["utf-8", "cp1252"]


def read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error


class NewerFormatError(InputError):
    """A file from a later release. It is not damaged, and must be left as it is."""


def check_format(document: Any, kind: str, newest: int, path: Path) -> None:
    """Refuse what is not a `kind` of document in a format version that this release knows."""
    is_ours = isinstance(document, dict) and document.get("format") == kind
    if not is_ours:
        raise InputError(f"{path} is not a {kind} file")
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise InputError(f"{path} has no valid format_version, got {show(version)}")
    if version > newest:
        raise NewerFormatError(
            f"{path} has format version {version}, which is newer than this tandemjax reads "
            f"(up to {newest}): upgrade tandemjax to open it"
        )
