"""The canonical tables. Every reader yields these, and nothing after the readers knows a file format."""

from collections.abc import Mapping
from typing import Any

import polars as pl

Columns = Mapping[str, Any]

AMORTIZATIONS = ("annuity", "linear", "bullet", "revolving")

_FILING: Columns = {"bank_id": pl.String, "as_of": pl.Date}

EXPOSURES: Columns = {
    **_FILING,
    "line": pl.Int64,
    "loan_id": pl.String,
    "segment": pl.String,
    "balance": pl.Float64,
    "rate": pl.Float64,  # nominal annual, as a fraction
    "term_years": pl.Float64,  # remaining
    "term_assumed": pl.Boolean,  # the form reports no term, so the segment's setting stands in
    "payments_per_year": pl.Float64,
    "amortization": pl.String,
    "market_value": pl.Float64,
    "hazard": pl.Float64,
    "pd": pl.Float64,
    "lgd": pl.Float64,
    "days_past_due": pl.Float64,
    "defaulted": pl.Boolean,
    "guaranteed": pl.Boolean,
    "early_arrears": pl.Float64,  # of a pool: the balance that is late but not in default
    "reserve": pl.Float64,
    "borrower_id": pl.String,
    "unit": pl.String,
    "is_pool": pl.Boolean,
    "loan_count": pl.Float64,
    "terms_id": pl.String,  # leads to the loan's row in TERMS
}

BANKS: Columns = {
    **_FILING,
    "line": pl.Int64,
    "name": pl.String,
    "equity": pl.Float64,
    "core_equity": pl.Float64,  # without unrealised gains and losses on bonds
    "unrealised_gains": pl.Float64,
    "total_assets": pl.Float64,
    "deposits": pl.Float64,
    "insured_deposits": pl.Float64,
    "insured_basis": pl.String,
    "reserves": pl.Float64,
    "pre_provision_income": pl.Float64,
    "foreclosed": pl.Float64,
    "intangibles": pl.Float64,
    "certificate": pl.String,  # the id by which the insurer's list of failures knows the bank
}

# What is reported once, when a loan starts, and holds for later periods.
TERMS: Columns = {
    **_FILING,
    "line": pl.Int64,
    "terms_id": pl.String,
    "loan_id": pl.String,
    "borrower_id": pl.String,
    "unit": pl.String,
    "payments_per_year": pl.Float64,
    "amortization": pl.String,
    "foreign_currency": pl.Boolean,
}

# Net charge-offs of the `months` that end at `as_of`. A month with none is one row of zero.
CHARGE_OFFS: Columns = {**_FILING, "segment": pl.String, "amount": pl.Float64, "months": pl.Int64}

# Totals that the bank reports apart from its loans. The measure is "loans" or "reserves".
CONTROLS: Columns = {**_FILING, "measure": pl.String, "amount": pl.Float64}

# Annual effective zero rates, as fractions.
RATES: Columns = {"date": pl.Date, "tenor_years": pl.Float64, "rate": pl.Float64}

# A row that was rejected, or (action "amended") kept without one of its values.
PROBLEMS: Columns = {
    **_FILING,
    "line": pl.Int64,
    "action": pl.String,
    "field": pl.String,
    "rule": pl.String,
    "message": pl.String,
    "balance": pl.Float64,
}

CANONICAL: Mapping[str, Columns] = {
    "exposures": EXPOSURES,
    "banks": BANKS,
    "terms": TERMS,
    "charge_offs": CHARGE_OFFS,
    "controls": CONTROLS,
    "rates": RATES,
}


def conformed(frame: pl.DataFrame, columns: Columns) -> pl.DataFrame:
    """The frame with exactly these columns. Absent ones are null, and a null flag is false."""
    given, result = frame.to_dict(), []
    for name, dtype in columns.items():
        column = given[name].cast(dtype) if name in given else pl.Series(name, dtype=dtype).clear(len(frame))
        result.append(column.fill_null(False) if dtype == pl.Boolean and column.has_nulls() else column)
    return pl.DataFrame(result)


def empty(columns: Columns) -> pl.DataFrame:
    return pl.DataFrame(schema=dict(columns))
