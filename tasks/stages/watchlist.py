"""The watch list."""

import polars as pl

from ...risk.monitoring.reasons import find_reasons
from ...risk.monitoring.watchlist import StatusThresholds, watchlist, with_status
from ...schemas.stages import ExposuresToYears
from ...schemas.views.capital import Capital, PortfolioIndicators
from ...schemas.views.insurance import Premiums
from ...schemas.views.ranking import BankRankings
from ...schemas.views.watchlist import MarketSolvency, Watchlist, WatchlistReasons
from ..context import Period
from ..records import record
from .stage import Scope, stage

col = pl.col


@stage(
    "the watch list",
    Scope.PERIOD,
    reads=[BankRankings, Premiums, ExposuresToYears, MarketSolvency, Capital, PortfolioIndicators],
    writes=[Watchlist, WatchlistReasons],
)
def draw_up_watchlist(period: Period) -> None:
    """Order the ranked banks by their chance of failing, and say why each listed one is there."""
    settings = period.settings
    thresholds = record(StatusThresholds, settings.watchlist)
    bad_year = period.read(Capital).filter(col("confidence") == col("confidence").max())
    banks = period.read(BankRankings).with_columns(fraud_probability=settings.failure.sudden_failure_rate)
    for figures in (
        period.read(Premiums),
        period.read(ExposuresToYears).select("bank_id", "credit_probability"),
        period.read(MarketSolvency),
        period.read(PortfolioIndicators).select("bank_id", "top_1_share"),
        bad_year.select("bank_id", bad_year_loss="var"),
    ):
        banks = banks.join(figures, on="bank_id", how="left")
    banks = with_status(banks, thresholds)
    reasons = find_reasons(banks.filter(col("status") != "clear"))
    period.write(WatchlistReasons, reasons)
    period.write(Watchlist, watchlist(banks, reasons))
