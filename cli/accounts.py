"""Telling the user what became of their files."""

import polars as pl

from .output import count, note

_LISTED = 10


def note_files(files: pl.DataFrame) -> None:
    """Totals of rows, and each file that was refused, is waiting, or has a note."""
    loaded, rejected, skipped = (files[f"rows_{name}"].sum() for name in ("loaded", "rejected", "skipped"))
    note(f"{count(len(files), 'file')}: {loaded:,} rows loaded, {rejected:,} rejected, {skipped:,} skipped.")
    labels = {
        "refused": "Refused",
        "partly_refused": "Partly refused",
        "waiting": "Waiting",
        "loaded": "Note on",
    }
    for status, label in labels.items():
        rows = files.filter(status=status).drop_nulls("message").select("file", "message").rows()
        for file, message in rows[: 5 * _LISTED]:
            note(f"{label} {file}: {message}", "" if status == "loaded" else "red")
        if len(rows) > 5 * _LISTED:
            note(f"... and {count(len(rows) - 5 * _LISTED, 'more file')} of that kind.")


def note_rows(rows: pl.DataFrame, label: str, listed: int = _LISTED) -> None:
    for file, line, field, rule, message in (
        rows.select("file", "line", "field", "rule", "message").head(listed).rows()
    ):
        note(f"{label} {file}, line {line}, {field} ({rule}): {message}", "yellow")
    if len(rows) > listed:
        note(f"... and {len(rows) - listed:,} more {label.lower()}.")
