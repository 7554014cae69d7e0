"""Comparing each filing with the same bank's last, to catch faults whatever their cause.

A jump is a change that a fault of the file explains better than a quarter's business does. It is
told, and changes no figure. The limits are judgement, not estimates.

- Limits are factors, for filings up to a quarter apart. Beyond that their logarithm grows with the
  square root of the time, as the spread of a random walk does.
- A change of the book that total assets bear out is a merger or a sale, and no jump.
- A return of pools has passed its regulator's own checks, and a small bank's arrears in it may be
  one loan. So its limits are wider.

It cannot see a fault in a bank's first filing, one that every filing repeats, or a small one.
"""

from typing import NamedTuple

import polars as pl

from .._numerics.frames import sum_by
from .._numerics.messages import message
from .._numerics.ratio import ratio

MAX_GAP_DAYS = 400  # a period further back than this says nothing about a trend

_QUARTER_DAYS = 92
_LATE_DAYS = 30
_OTHER_UNITS = 50  # a factor that no business explains
_LEAST_LOANS = 3  # fewer loans may come, go or be cured by chance
_LEAST_ARREARS = 0.005  # of the loans; ten times as much in a return of pools
_ARREARS_SURGE = 0.2  # of the loans
_LEAST_EQUITY_CHANGE = 0.02  # of the loans
_LEAST_TERM_CHANGE_YEARS = 0.5

col = pl.col


class Measure(NamedTuple):
    """A figure of a profile. It jumps if it falls or rises by over these factors, where that `matters`."""

    fall: float
    rise: float
    matters: pl.Expr
    pools_wider: float = 3  # times the logarithm of each limit, in a return of pools


def profile_sums(loans: pl.DataFrame, default_days: float) -> pl.DataFrame:
    """The sums that `filing_profiles` takes, by bank and period. Those of several files can be stacked."""
    balance = col("balance")
    count = pl.when("is_pool").then("loan_count").otherwise(1)
    days_late = col("days_past_due").fill_null(0)
    in_default = col("defaulted") | (days_late >= default_days) | (col("pd") == 1).fill_null(False)
    is_late = in_default | (days_late >= _LATE_DAYS)
    has_term = ~col("is_pool") & col("amortization").ne_missing("revolving") & col("term_years").is_not_null()
    return sum_by(
        loans,
        ["bank_id", "as_of"],
        loans=balance,
        loan_count=count,
        uncounted=col("is_pool") & col("loan_count").is_null(),
        arrears=pl.when(is_late).then(balance).otherwise("early_arrears"),
        defaulted=balance * in_default,
        late_count=count * is_late,
        defaulted_count=count * in_default,
        interest=balance * col("rate"),
        with_rate=balance * col("rate").is_not_null(),
        years=balance * col("term_years") * has_term,
        with_term=balance * has_term,
    )


def filing_profiles(sums: pl.DataFrame) -> pl.DataFrame:
    """A row for each bank and period. Arrears are shares of the loans, and means are weighted by balance.

    The counts are null for pools that give none, and a mean is null where no loan has the figure.
    """
    keys = ["bank_id", "as_of"]
    sums = sum_by(sums, keys, **{name: col(name) for name in sums.columns if name not in keys})
    is_counted = col("uncounted") == 0
    return sums.select(
        *keys,
        "loans",
        *(
            pl.when(is_counted).then(name).alias(name)
            for name in ("loan_count", "late_count", "defaulted_count")
        ),
        arrears_share=ratio(col("arrears"), col("loans")),
        defaulted_share=ratio(col("defaulted"), col("loans")),
        mean_rate=ratio(col("interest"), col("with_rate")),
        mean_term_years=ratio(col("years"), col("with_term")),
    )


def _before(name: str) -> pl.Expr:
    return col(f"{name}_before")


def _change(name: str) -> pl.Expr:
    return col(name) - _before(name)


def _is_in_other_units(name: str) -> pl.Expr:
    return ((col(name) / _before(name)).log(_OTHER_UNITS).abs() > 1) & (col(name) * _before(name) > 0)


def _arrears_matter(name: str, count: str) -> pl.Expr:
    """A few large loans may be cured or written off together. A fault takes most of the loans too."""
    least = pl.when("is_pooled").then(10 * _LEAST_ARREARS).otherwise(_LEAST_ARREARS)
    were_many = ((_change(count) <= -_LEAST_LOANS) & (2 * col(count) < _before(count))).fill_null(True)
    return ((_change(name) < -least) & were_many) | (_change(name) > _ARREARS_SURGE)


def _measures() -> dict[str, Measure]:
    assets_followed = (_change("total_assets") / _change("loans")).is_between(0.5, 20).fill_null(False)
    # New capital shows in the assets, and a bank that buys another gains loans too.
    equity_followed = (_change("total_assets") / _change("equity") > 0.5).fill_null(False)
    is_unexplained = ~assets_followed | _is_in_other_units("loans")
    many_loans = _change("loan_count").abs() >= _LEAST_LOANS
    large_for_equity = _change("equity").abs() > _LEAST_EQUITY_CHANGE * _before("loans")
    equity_matters = (large_for_equity & ~equity_followed & (col("equity") > 0)) | _is_in_other_units(
        "equity"
    )
    term_matters = _change("mean_term_years").abs() > _LEAST_TERM_CHANGE_YEARS + col("days") / 365.25
    return {
        "loans": Measure(1.25, 1.5, is_unexplained, pools_wider=1.5),
        "loan_count": Measure(1.25, 1.5, is_unexplained & many_loans),
        "arrears_share": Measure(2.5, 2.5, _arrears_matter("arrears_share", "late_count")),
        "defaulted_share": Measure(2.5, 2.5, _arrears_matter("defaulted_share", "defaulted_count")),
        "mean_rate": Measure(1.3, 1.5, pl.lit(True)),
        "mean_term_years": Measure(1.5, 1.5, term_matters),
        "equity": Measure(10, 1.5, equity_matters, pools_wider=1.5),
    }


def _jumped(name: str, measure: Measure) -> pl.Expr:
    width = col("width") * pl.when("is_pooled").then(measure.pools_wider).otherwise(1)
    fell = col(name) * measure.fall**width < _before(name)
    rose = col(name) > _before(name) * measure.rise**width
    return ((fell | rose) & measure.matters).fill_null(False)


def _with_last_filing(profiles: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """A bank is followed by its own id, else by another spelling of it."""
    pairs = profiles.join(earlier, on="bank_key", suffix="_before")
    pairs = pairs.with_columns(days=_change("as_of").dt.total_days())
    pairs = pairs.filter(col("days").is_between(1, MAX_GAP_DAYS))
    pairs = pairs.sort("bank_id", "as_of", col("bank_id") != _before("bank_id"), "days", "bank_id_before")
    return pairs.unique(["bank_id", "as_of"], keep="first", maintain_order=True)


def find_jumps(profiles: pl.DataFrame, earlier: pl.DataFrame, tolerance: float) -> pl.DataFrame:
    """A row for each filing that jumped: `bank_id, as_of, message, in_other_units`.

    Both frames are `filing_profiles` with `equity`, `total_assets` and a `bank_key` that is the same
    for every spelling of an id. `tolerance` multiplies the logarithm of every limit. A null figure
    never jumps.
    """
    measures = _measures()
    is_pooled = _before("loan_count").is_null()
    time_apart = (col("days") / _QUARTER_DAYS).clip(lower_bound=1).sqrt()
    pairs = _with_last_filing(profiles, earlier).with_columns(
        is_pooled=is_pooled, width=tolerance * time_apart
    )
    jumped = {f"{name} jumped": _jumped(name, measure) for name, measure in measures.items()}
    pairs = pairs.with_columns(**jumped).filter(pl.any_horizontal(*jumped))
    changes = pl.concat_list(
        pl.when(f"{name} jumped").then(message(f"filing_jump.{name}", before=_before(name), now=col(name)))
        for name in measures
    )
    note = message("filing_jump.since", day=_before("as_of"), changes=changes.list.drop_nulls())
    in_other_units = (_is_in_other_units("loans") | _is_in_other_units("equity")).fill_null(False)
    return pairs.select("bank_id", "as_of", message=note, in_other_units=in_other_units)
