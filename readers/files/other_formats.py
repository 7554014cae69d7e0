"""Formats that are not read, known by how they start, so that a refusal can name them."""

import re

from ...schemas.errors import RefusedError
from ...schemas.messages import message

_BINARY = {
    "PDF": rb"%PDF-",
    "RTF": rb"\{\\rtf",
    "Word": rb"PK\x03\x04.*word/(document|_rels)|\xd0\xcf\x11\xe0.*W\0o\0r\0d\0D\0o\0c\0u\0m\0e\0n\0t\0",
    "PowerPoint": rb"PK\x03\x04.*ppt/(presentation|slides)",
    "OpenDocument text": rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis\.opendocument\.text",
    "Access": rb"\0\x01\0\0Standard (Jet|ACE) DB",
    "SQLite": rb"SQLite format 3\0",
    "DuckDB": rb".{8}DUCK.\0\0\0",
    "Arrow (Feather)": rb"ARROW1\0|FEA1\0|\xff\xff\xff\xff..\0\0",
    "Avro": rb"Obj\x01",
    "ORC": rb"ORC[\0-\x08\x0a\x11]",
    "HDF5": rb"\x89HDF",
    "SAS": rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
    "SPSS": rb"\$FL[23]@",
    "Stata": rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0",
    "R data": rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]",
    "Python pickle": rb"\x80[\x04\x05]\x95",
    "7z": rb"7z\xbc\xaf\x27\x1c",
    "RAR": rb"Rar!\x1a\x07",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "tar": rb".{257}ustar(\0|  \0)",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II\*\0|MM\0\*",
    "PGP": rb"-----BEGIN PGP",
}
_TEXT = {
    "XBRL": rb"\s*<.{0,500}<(\w+:)?xbrl\b",
    "XML": rb"\s*<(\?xml|[\w:.-]+(\s[^<>]*)?>\s*<)",
    "SQL": rb"(?i:(\s|--[^\n]*\n)*(INSERT INTO|CREATE TABLE|DROP TABLE|BEGIN TRANSACTION)\s)",
    "JSON after a comment or a fence": rb'\s*(//|/\*|```|#)[^\n]*\n\s*(\[\s*\{|\{\s*")',
    "YAML": rb"(---\s+)?(\w+:\s+)?- \w+: [^\n]*\n +\w+: ",
    "SYLK": rb"ID;P\w*(;\w+)*\r?\n[A-Z];",
}
_SEARCHED_BYTES = 1 << 13


def _refuse_any_of(formats: dict[str, bytes], data: bytes) -> None:
    for name, start in formats.items():
        if re.match(start, data[:_SEARCHED_BYTES], re.DOTALL):
            raise RefusedError(message("unread_format", format=name))


def refuse_other_binary(data: bytes) -> None:
    """Refuse a document, a database, a statistical package's file, a picture, or an archive that is no zip."""
    _refuse_any_of(_BINARY, data)


def refuse_other_text(text: bytes) -> None:
    """Refuse UTF-8 text in a notation that is not read, or in columns that only spaces set apart."""
    _refuse_any_of(_TEXT, text)
    lines = [line for line in text[:_SEARCHED_BYTES].splitlines()[:20] if line.strip()]
    aligned = [line for line in lines if len(re.findall(rb"(?<=[^\s,;|]) {2,}[^\s,;|]", line)) >= 2]
    if len(aligned) > len(lines) / 2 and not re.search(rb"[;\t|]|\D,|,\D", aligned[0]):
        raise RefusedError(message("fixed_width"))
