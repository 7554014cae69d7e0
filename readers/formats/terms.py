"""Joining a period's loans to the terms that were reported when they started."""

import polars as pl

_TERMS = (
    "borrower_id",
    "unit",
    "payments_per_year",
    "amortization",
    "foreign_currency",
    "fixed_rate",
    "priced_on",
    "restructured",
    "related_party",
    "national_id",
    "second_id",
    "activity",
    "borrower_region",
)


def with_terms(exposures: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """Exposures with their gaps filled from `terms`, which must be in order of period, none later than theirs.

    A loan takes the latest row with its own id, else the latest with the id that it inherited. A
    loan in another currency gets `foreign_currency`, and loses its rate, which says nothing beside this curve.
    """
    for key in ("loan_id", "terms_id"):
        latest = terms.unique(["bank_id", key], keep="last")
        renamed = latest.select("bank_id", key, *(pl.col(name).alias(f"{name} by {key}") for name in _TERMS))
        exposures = exposures.join(renamed, on=["bank_id", key], how="left", maintain_order="left")
    own_row = pl.col("foreign_currency by loan_id").is_not_null()
    found = {
        name: pl.when(own_row).then(f"{name} by loan_id").otherwise(f"{name} by terms_id") for name in _TERMS
    }
    foreign = found.pop("foreign_currency").fill_null(False)
    return exposures.with_columns(
        *(pl.col(name).fill_null(value) for name, value in found.items()),
        rate=pl.when(~foreign).then("rate"),
        foreign_currency=foreign,
    ).drop(pl.selectors.contains(" by "))
