"""Telling when a bank's loans and its own figures are in different units, such as thousands."""

import polars as pl

from .._numerics.frames import sum_by
from .._numerics.messages import message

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


def _filed_equity() -> pl.Expr:
    """Equity before any loss that an examiner has added, which says nothing of units."""
    return col("equity") + pl.sum_horizontal(0.0, col("^extra_loss$"))


def mixed_units(max_loans_to_equity: float) -> pl.Expr:
    """Why a bank's `total_loans`, `equity` and `total_assets` cannot all be right; null if they can."""
    loans = col("total_loans")
    equity = _filed_equity()
    assets = col("total_assets")
    return (
        pl.when(assets.is_null() & (equity > 0) & (loans > max_loans_to_equity * equity))
        .then(message("unranked_cause.loans_over_equity", times=max_loans_to_equity))
        .when(loans > _MAX_LOANS_TO_ASSETS * assets)
        .then(message("unranked_cause.loans_over_assets", times=_MAX_LOANS_TO_ASSETS))
        .when(equity > _MAX_EQUITY_TO_ASSETS * assets)
        .then(message("unranked_cause.equity_over_assets", times=_MAX_EQUITY_TO_ASSETS))
    )


def banks_in_mixed_units(loans: pl.DataFrame, figures: pl.DataFrame, max_loans_to_equity: float) -> pl.Series:
    """The ids of the banks that `mixed_units` finds, from rows of `bank_id, balance` and the banks' figures."""
    banks = sum_by(loans, ["bank_id"], total_loans=col("balance")).join(figures, on="bank_id")
    return banks.filter(mixed_units(max_loans_to_equity).is_not_null())["bank_id"]


def _peers_median(figure: pl.Expr) -> pl.Expr:
    return pl.when(figure.count() >= _LEAST_PEERS).then(figure.median())


def _flag(holds: pl.Expr, name: str, **arguments: object) -> pl.Expr:
    return pl.when(holds).then(message(f"units_flag.{name}", **arguments))


def _flags_on_equity() -> list[pl.Expr]:
    """Equity may be far above the loans by right, if total assets bear it out and bear the loans out too."""
    loans = col("total_loans")
    assets = col("total_assets")
    cover = pl.when(loans > 0).then(_filed_equity() / loans)
    is_summary = col("loan_count").is_null()
    unconfirmed = ~((loans * _MAX_LOANS_TO_ASSETS > assets) | (is_summary & assets.is_not_null())).fill_null(
        False
    )
    usual = _peers_median(pl.when(cover > 0).then(cover))
    return [
        _flag(unconfirmed & (cover > _MAX_EQUITY_TO_LOANS), "equity_over_loans", times=_MAX_EQUITY_TO_LOANS),
        _flag(unconfirmed & (cover > _TIMES_PEERS * usual), "equity_over_peers", times=_TIMES_PEERS),
        _flag(_filed_equity() > 1.01 * assets, "equity_above_assets"),
    ]


def _flags_on_other_figures() -> list[pl.Expr]:
    loans = col("total_loans")
    assets = col("total_assets").fill_null(_MAX_LOANS_TO_ASSETS * loans)
    mean_loan = loans / col("loan_count")
    is_tiny = (loans * _FAR_SMALLER < _peers_median(loans)) & (
        mean_loan * _FAR_SMALLER < _peers_median(mean_loan)
    )
    return [
        _flag(col("reserves") > 1.01 * loans, "reserves_above_loans"),
        *(_flag(col(name) > 2 * assets, "far_above_assets", field=name) for name in _WITHIN_ASSETS),
        _flag(col("bonds_at_market") > 2 * col("bonds_at_cost"), "bonds_over_cost"),
        *(
            _flag(
                (col(name) > 0) & (col(name) * _FAR_SMALLER < loans),
                "far_below_loans",
                field=name,
                times=_FAR_SMALLER,
            )
            for name in ("deposits", "insured_deposits")
        ),
        _flag(is_tiny, "tiny_book", times=_FAR_SMALLER),
    ]


def doubtful_units_notes(banks: pl.DataFrame) -> pl.DataFrame:
    """A note for each bank with a figure that its other figures, or its peers', put in other units.

    It may be right: a tape can hold a small part of a bank's book. A regulator's return gives all
    figures in one form, so there it is a trust bank with next to no loans, and gets no note.
    `loan_count` is null for a book of pools.
    """
    first = pl.coalesce(*_flags_on_equity(), *_flags_on_other_figures())
    note = pl.when(first.is_not_null()).then(message("units_flag.check", why=first))
    notes = banks.with_columns(message=note).filter("filed_apart", col("total_loans") > 0)
    return notes.drop_nulls("message").select("bank_id", topic=pl.lit("units"), message="message")
