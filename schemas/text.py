"""Text as people save it: encodings, line endings, and names spelled in several ways."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from .errors import LoanwatchError, RefusedError
from .messages import message

Model = TypeVar("Model", bound=BaseModel)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MAX_TOML_BYTES = 1 << 20


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head[1::2].count(0) > len(head) * 0.3 > head[::2].count(0):
        return "utf-16-le"
    if head[::2].count(0) > len(head) * 0.3 > head[1::2].count(0):
        return "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), 1 << 16):
            decoder.decode(data[start : start + (1 << 16)])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _decode_legacy(data: bytes, fallback: str) -> str:
    """Text that is mostly UTF-8 keeps that reading, and only its stray bytes take the fallback's."""
    readable = data.decode(errors="ignore")
    accented = 0 if readable.isascii() else len(readable) - len(readable.encode("ascii", errors="ignore"))
    if not accented or accented <= len(data) - len(readable.encode()):
        return data.decode(fallback, errors="replace")
    return re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode(errors="surrogateescape").decode(fallback, errors="replace"),
        data.decode(errors="surrogateescape"),
    )


def to_utf8(data: bytes, fallback: str = "cp1252") -> bytes:
    """The same text in UTF-8, with no byte-order mark.

    UTF-16 and UTF-32 are known by their mark or their zero bytes. Other text that is not valid
    UTF-8 is read in the fallback encoding.
    """
    encoding = _declared_encoding(data)
    if encoding is None:
        if b"\0" in data[:4096]:
            raise RefusedError(message("not_text"))
        while data.startswith(codecs.BOM_UTF8):
            data = data[len(codecs.BOM_UTF8) :]
        if data.isascii() or _is_utf8(data):
            return data
        return _decode_legacy(data, fallback).encode()
    try:
        return data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeError as error:
        raise RefusedError(message("damaged_text", encoding=encoding)) from error


def plain_name(text: str) -> str:
    """A header or code word without case, accents or punctuation: ' Días  Mora' is 'dias_mora'."""
    letters = unicodedata.normalize("NFKD", text.replace("%", " pct "))
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file in any common encoding and line ending."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_TOML_BYTES + 1)
        if len(data) > _MAX_TOML_BYTES:
            raise LoanwatchError(f"{path}: is not valid TOML: it is over the limit of 1 MB for a TOML file")
        return tomllib.loads(re.sub(r"\r+\n?", "\n", to_utf8(data).decode()))
    except OSError as error:
        raise LoanwatchError(f"{path}: cannot be read: {error.strerror}") from error
    except (tomllib.TOMLDecodeError, RefusedError, RecursionError) as error:
        raise LoanwatchError(f"{path}: is not valid TOML: {error}") from error


def validated(model: type[Model], values: dict[str, Any], origin: object) -> Model:
    """The model built from `values`, or an error that names the origin and each key at fault."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            key = ".".join(str(part) for part in fault["loc"] if part != "[key]")
            cause = "unknown key" if fault["type"] == "extra_forbidden" else fault["msg"]
            cause = cause.removeprefix("Value error, ")
            faults.append(f"{key}: {cause}" if key else cause)
        raise LoanwatchError(f"{origin}: " + "; ".join(faults)) from None  # it repeats the input
