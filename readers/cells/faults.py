"""Cells that hold a fault in place of a value. None of them is an empty cell."""

import polars as pl

# What a workbook's cell reads as, where the sheet holds no value for it.
NO_RESULT = "#NO_RESULT!"
MERGED = "#MERGED!"
SHIFTED = "#SHIFTED!"
BEYOND_THE_LAST = "the row has a cell beyond the last column: a separator inside a cell may have shifted it"

# Errors as Excel and LibreOffice write them, in English and Spanish, and a column too narrow to show.
_ERROR = r"(?i)^(?:#[¡¿]?[\p{L}_/]{3,14}0?[!?]|#N/[AD]|#GETTING_DATA|Err:\d{3}|#{3,})$"


def is_fault(cell: pl.Expr) -> pl.Expr:
    """Whether the text is a spreadsheet's error, or stands for a cell with no value of its own."""
    return cell.str.contains(_ERROR).fill_null(False)


def fault_in_words(cell: pl.Expr) -> pl.Expr:
    """What is wrong with such a cell; null for any other."""
    no_result = "the cell is a formula with no stored result: open the workbook, recalculate it and save it"
    return (
        pl.when(cell == NO_RESULT)
        .then(pl.lit(no_result))
        .when(cell == MERGED)
        .then(pl.lit("the cell is merged with another, and has no value of its own"))
        .when(cell == SHIFTED)
        .then(pl.lit(BEYOND_THE_LAST))
        .when(is_fault(cell))
        .then(pl.format("the cell holds the spreadsheet error {}", cell.str.head(16)))
    )
