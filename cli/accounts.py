"""Messages on what became of the user's files and rows."""

import polars as pl

from .output import count, note

_LISTED_ROWS = 10
_LISTED_FILES = 50


def note_files(files: pl.DataFrame) -> None:
    """Totals of rows, and each file that was refused, is waiting, or has a note."""
    loaded = files["rows_loaded"].sum()
    rejected = files["rows_rejected"].sum()
    skipped = files["rows_skipped"].sum()
    note(f"{count(len(files), 'file')}: {loaded:,} rows loaded, {rejected:,} rejected, {skipped:,} skipped.")
    labels = {
        "refused": "Refused",
        "partly_refused": "Partly refused",
        "waiting": "Waiting",
        "loaded": "Note on",
    }
    for status, label in labels.items():
        rows = files.filter(status=status).drop_nulls("message").select("file", "message").rows()
        for file, message in rows[:_LISTED_FILES]:
            note(f"{label} {file}: {message}", "" if status == "loaded" else "red")
        if len(rows) > _LISTED_FILES:
            note(f"... and {count(len(rows) - _LISTED_FILES, 'more file')} of that kind.")


def note_rows(rows: pl.DataFrame, label: str, listed: int = _LISTED_ROWS) -> None:
    """Name the first of these rejected or amended rows, and count the others."""
    first = rows.select("file", "line", "field", "rule", "message").head(listed)
    for file, line, field, rule, message in first.rows():
        note(f"{label} {file}, line {line}, {field} ({rule}): {message}", "yellow")
    if len(rows) > listed:
        note(f"... and {len(rows) - listed:,} more {label.lower()}.")
