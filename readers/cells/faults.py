"""Cells that hold a fault in place of a value. None of them is an empty cell."""

import polars as pl

from ...schemas.messages import message, messages

# What a workbook's cell reads as, where the sheet holds no value for it.
NO_RESULT = "#NO_RESULT!"
MERGED = "#MERGED!"
SHIFTED = "#SHIFTED!"
BEYOND_THE_LAST = message("beyond_last_column")

# Errors as Excel and LibreOffice write them, in English and Spanish, and a column too narrow to show.
_ERROR = r"(?i)^(?:#[¡¿]?[\p{L}_/]{3,14}0?[!?]|#N/[AD]|#GETTING_DATA|Err:\d{3}|#{3,})$"


def is_fault(cell: pl.Expr) -> pl.Expr:
    """Whether the text is a spreadsheet's error, or stands for a cell with no value of its own."""
    return cell.str.contains(_ERROR).fill_null(False)


def fault_in_words(cell: pl.Expr) -> pl.Expr:
    """The message for a cell that holds a fault; null for any other cell."""
    return (
        pl.when(cell == NO_RESULT)
        .then(messages("uncalculated_cell"))
        .when(cell == MERGED)
        .then(messages("merged_cell"))
        .when(cell == SHIFTED)
        .then(pl.lit(BEYOND_THE_LAST))
        .when(is_fault(cell))
        .then(messages("error_cell", error=cell.str.head(16)))
    )
