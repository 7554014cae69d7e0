"""Messages on what became of the user's files and rows."""

import polars as pl

from ..schemas.messages import in_english, rendered
from .output import count, note

_LISTED_ROWS = 10
_LISTED_FILES = 50
_FEW = 3
_ALARMING = ("jump", "doubt", "units")

col = pl.col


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
            note(f"{label} {file}: {rendered(message)}", "" if status == "loaded" else "red")
        if len(rows) > _LISTED_FILES:
            note(f"... and {count(len(rows) - _LISTED_FILES, 'more file')} of that kind.")


def _grouped(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows with the same fault as one, with their `lines`. Each unknown word is a fault of its own."""
    kind = ["file", "field", "rule"]
    stands_alone = (col("rule") == "unknown_value") | (col("message").n_unique().over(kind) <= _FEW)
    faults = rows.group_by(*kind, pl.when(stands_alone).then("message").alias("fault"), maintain_order=True)
    return faults.agg(col("message").first(), lines=col("line").head(_FEW + 1), rows=pl.len()).drop("fault")


def note_rows(rows: pl.DataFrame, label: str, listed: int = _LISTED_ROWS) -> None:
    """Name the first faults of these rejected or amended rows, each once, and count the other rows."""
    faults = _grouped(rows)
    for file, field, rule, message, (line, *others), times in faults.head(listed).rows():
        more = ""
        if others:
            lines = ", ".join(map(str, others)) + ", ..." * (times > len(others) + 1)
            more = f" (and {count(times - 1, 'more row')}: {lines})"
        note(f"{label} {file}, line {line}, {field} ({rule}): {rendered(message)}{more}", "yellow")
    if left := faults["rows"].slice(listed).sum():
        note(f"... and {left:,} more {label.lower()}.")


def note_remarks(notes: pl.DataFrame, listed: int) -> None:
    """The first notes of each topic, the latest period's first. The same words on several filings are one note."""
    notes = notes.with_columns(in_english(notes["message"]))
    distinct = notes.group_by("topic", "message").agg(
        col("bank_id").min(), col("as_of").max(), times=pl.len()
    )
    distinct = distinct.sort("as_of", "bank_id", "message", descending=[True, False, False])
    for of_topic in distinct.partition_by("topic"):
        for topic, message, bank, as_of, times in of_topic.head(listed).rows():
            several = count(times, "filing" if bank else "period")
            subject = several if times > 1 else f"{bank} at {as_of}" if bank else as_of
            note(f"Note on {subject}: {message}", "yellow" if topic in _ALARMING else "")
        if more := len(of_topic.slice(listed)):
            note(f"... and {count(more, 'more note')} of the topic {of_topic['topic'][0]}.")
