"""Telling when a bank's loans and its own figures are in different units, such as thousands."""

import polars as pl

from .._numerics.frames import sum_by

_MAX_LOANS_TO_ASSETS = 20
_MAX_EQUITY_TO_ASSETS = 2

# Past these the bank is ranked, with a warning.
_MAX_EQUITY_TO_LOANS = 2  # a thousand times the least equity that can be ranked, by default
_TIMES_PEERS = 10  # its equity over its loans, against the median bank's
_FAR_SMALLER = 200  # times, of a figure that may be in thousands
_LEAST_PEERS = 5
# The figures that cannot be much above total assets.
_WITHIN_ASSETS = (
    *("deposits", "insured_deposits", "uninsured_deposits", "brokered_deposits", "short_borrowing"),
    *("cash", "bonds_at_cost", "bonds_at_market", "pre_provision_income", "unrealised_gains"),
)

col = pl.col


def mixed_units(max_loans_to_equity: float) -> pl.Expr:
    """Why a bank's `total_loans`, `equity` and `total_assets` cannot all be right; null if they can."""
    loans = col("total_loans")
    equity = col("equity")
    assets = col("total_assets")
    mixed = "so they seem to be in other units, such as thousands"
    return (
        pl.when(assets.is_null() & (equity > 0) & (loans > max_loans_to_equity * equity))
        .then(
            pl.lit(
                f"its loans are over {max_loans_to_equity:g} times its equity, {mixed}. "
                "If both are right, give total_assets or raise ranking.max_loans_to_equity"
            )
        )
        .when(loans > _MAX_LOANS_TO_ASSETS * assets)
        .then(pl.lit(f"its loans are over {_MAX_LOANS_TO_ASSETS} times its total assets, {mixed}"))
        .when(equity > _MAX_EQUITY_TO_ASSETS * assets)
        .then(pl.lit(f"its equity is over {_MAX_EQUITY_TO_ASSETS} times its total assets, {mixed}"))
    )


def banks_in_mixed_units(loans: pl.DataFrame, figures: pl.DataFrame, max_loans_to_equity: float) -> pl.Series:
    """The ids of the banks that `mixed_units` finds, from rows of `bank_id, balance` and the banks' figures."""
    banks = sum_by(loans, ["bank_id"], total_loans=col("balance")).join(figures, on="bank_id")
    return banks.filter(mixed_units(max_loans_to_equity).is_not_null())["bank_id"]


def _peers_median(figure: pl.Expr) -> pl.Expr:
    return pl.when(figure.count() >= _LEAST_PEERS).then(figure.median())


def _doubts_of_equity() -> dict[str, pl.Expr]:
    """Equity may be far above the loans by right, if total assets bear it out and bear the loans out too."""
    loans = col("total_loans")
    assets = col("total_assets")
    cover = pl.when(loans > 0).then(col("equity") / loans)
    is_summary = col("loan_count").is_null()
    unconfirmed = ~((loans * _MAX_LOANS_TO_ASSETS > assets) | (is_summary & assets.is_not_null())).fill_null(
        False
    )
    usual = _peers_median(pl.when(cover > 0).then(cover))
    return {
        f"its equity is over {_MAX_EQUITY_TO_LOANS} times its loans": unconfirmed
        & (cover > _MAX_EQUITY_TO_LOANS),
        f"its equity over its loans is over {_TIMES_PEERS} times the median bank's": unconfirmed
        & (cover > _TIMES_PEERS * usual),
        "its equity is above its total assets": col("equity") > 1.01 * assets,
    }


def _doubts_of_other_figures() -> dict[str, pl.Expr]:
    loans = col("total_loans")
    assets = col("total_assets").fill_null(_MAX_LOANS_TO_ASSETS * loans)
    mean_loan = loans / col("loan_count")
    is_tiny = (loans * _FAR_SMALLER < _peers_median(loans)) & (
        mean_loan * _FAR_SMALLER < _peers_median(mean_loan)
    )
    return {
        "its reserves are above its loans": col("reserves") > 1.01 * loans,
        **{f"its {name} is far above its assets": col(name) > 2 * assets for name in _WITHIN_ASSETS},
        "its bonds are worth over twice their cost": col("bonds_at_market") > 2 * col("bonds_at_cost"),
        **{
            f"its {name} is under 1/{_FAR_SMALLER} of its loans": (col(name) > 0)
            & (col(name) * _FAR_SMALLER < loans)
            for name in ("deposits", "insured_deposits")
        },
        f"its book and its mean loan are under 1/{_FAR_SMALLER} of the median bank's": is_tiny,
    }


def doubtful_units_notes(banks: pl.DataFrame) -> pl.DataFrame:
    """A note for each bank with a figure that its other figures, or its peers', put in other units.

    It may be right: a tape can hold a small part of a bank's book. A regulator's return gives all
    figures in one form, so there it is a trust bank with next to no loans, and gets no note.
    `loan_count` is null for a book of pools.
    """
    doubts = _doubts_of_equity() | _doubts_of_other_figures()
    first = pl.coalesce(pl.when(holds).then(pl.lit(words)) for words, holds in doubts.items())
    message = pl.format("{}: check that all its figures are in the same units", first)
    notes = banks.with_columns(message=message).filter("filed_apart", col("total_loans") > 0)
    return notes.drop_nulls("message").select("bank_id", topic=pl.lit("units"), message="message")
