"""Reading made-up returns, and the examples in their manual."""

import io
import re
import struct
from pathlib import Path

import polars as pl
import xlsxwriter
import xlwt

from support.reading import read

MANUAL = (Path(__file__).parents[2] / "docs/returns.md").read_text(encoding="utf-8")


def example(language, holding):
    """The manual's one block of this language that holds these words."""
    (block,) = [
        each for each in re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL) if holding in each
    ]
    return block


def with_layout(folder, layout, name="own"):
    (folder / "layouts").mkdir(parents=True, exist_ok=True)
    (folder / f"layouts/{name}.toml").write_text(layout, encoding="utf-8")
    return folder


def read_with(folder, layout, content, name="file.csv", **options):
    return read(with_layout(folder, 'kind = "returns"\n' + layout), content, name, **options)


def grid(text):
    """Rows of cells from lines that `|` parts. A cell that looks like a number is one."""
    cells = [[cell.strip() or None for cell in line.split("|")] for line in text.strip("\n").split("\n")]
    return [
        [float(c) if c and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", c) else c for c in row] for row in cells
    ]


def workbook(sheets, form="xlsx"):
    """`sheets` has the text of each one's grid, under its name."""
    out = io.BytesIO()
    book = xlsxwriter.Workbook(out, {"in_memory": True}) if form == "xlsx" else xlwt.Workbook()
    for name, text in sheets.items():
        sheet = book.add_worksheet(name) if form == "xlsx" else book.add_sheet(name)
        for line, row in enumerate(grid(text)):
            for at, cell in enumerate(row):
                if cell is not None:
                    sheet.write(line, at, cell)
    book.close() if form == "xlsx" else book.save(out)
    return out.getvalue()


def totals(reading):
    """Loans, loans in default and equity, by bank and month."""
    assert "exposures" in reading.tables, reading.accounts[0].message
    balance = pl.col("balance")
    loans = (
        reading.tables["exposures"]
        .group_by("bank_id", "as_of")
        .agg(balance.sum(), bad=(balance * pl.col("defaulted")).sum())
    )
    rows = loans.join(reading.tables["banks"], on=["bank_id", "as_of"]).select(
        "bank_id", "as_of", "balance", "bad", "equity"
    )
    return {
        (bank, f"{day:%Y-%m}"): tuple(x and round(x, 4) for x in figures)
        for bank, day, *figures in rows.rows()
    }


def pools(reading, bank, column="balance"):
    return dict(reading.tables["exposures"].filter(bank_id=bank).select("loan_id", column).rows())


def refusals(reading):
    return dict(reading.filings.drop_nulls("refusal").select("bank_id", "refusal").rows())


def notes(reading, topic):
    return dict(reading.tables["notes"].filter(topic=topic).select("bank_id", "message").rows())


def dbase(fields, records, code_page=0, deleted=()):
    """A dBase III file. `fields` has each one's name, type and width, and a cell is bytes or text."""
    size = 1 + sum(width for _, _, width in fields)
    header = struct.pack("<4BIHH17xB2x", 3, 124, 6, 30, len(records), 33 + 32 * len(fields), size, code_page)
    header += b"".join(
        struct.pack("<11sc4xB15x", name.encode(), kind.encode(), width) for name, kind, width in fields
    )
    rows = [
        (b"*" if at in deleted else b" ")
        + b"".join(
            (cell if isinstance(cell, bytes) else str(cell).encode()).rjust(width)
            for cell, (_, _, width) in zip(record, fields, strict=True)
        )
        for at, record in enumerate(records)
    ]
    return header + b"\r" + b"".join(rows) + b"\x1a"


def in_form(text, form):
    """One grid as a workbook's only sheet, or as text."""
    if form == "csv":
        return "\n".join(
            ";".join(cell.strip() for cell in line.split("|")) for line in text.strip("\n").split("\n")
        )
    return workbook({"Page1": text}, form)
