"""Lengths of time that carry their unit, such as `5 years` or `18 meses`."""

import polars as pl

DAYS_A_YEAR = 365.25
DAYS_IN = {
    "days": 1.0,
    "weeks": 7.0,
    "quincenas": DAYS_A_YEAR / 24,
    "months": DAYS_A_YEAR / 12,
    "quarters": DAYS_A_YEAR / 4,
    "years": DAYS_A_YEAR,
}
_SPELLINGS = {
    "days": "d day days dia dias día días",
    "weeks": "w wk wks week weeks semana semanas",
    "quincenas": "quincena quincenas",
    "months": "m mo mos mth mths mon month months mes meses",
    "quarters": "q qtr qtrs quarter quarters trimestre trimestres",
    "years": "y yr yrs year years a ano anos año años",
}
UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_COUNTS = ("payments", "instalments", "installments", "pagos", "cuotas")  # of the column's own unit
_WITH_CLOCK = r"^(?:(-?\d+) days?,? \+?\d\d?:[\d:.]+|P(\d+)D(?:T[\dHMS.]+)?)$"  # as programs write a duration
_ENDING = r"[\s-]*(\p{L}+)\.?$"


def split_units(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The cells without their units of time, and the days in each one's unit; null where it names none."""
    cells = cells.str.replace(_WITH_CLOCK, "${1}${2} days")
    words = cells.str.extract(r"\d" + _ENDING).str.to_lowercase()
    lengths = {word: DAYS_IN[unit] for word, unit in UNIT_OF.items()}
    days = words.replace_strict(lengths, default=None, return_dtype=pl.Float64)
    return cells.str.replace(_ENDING, "").zip_with(
        (days.is_not_null() | words.is_in(_COUNTS)).fill_null(False), cells
    ), days
