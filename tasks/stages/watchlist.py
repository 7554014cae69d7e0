"""The watch list."""

import polars as pl

from ...risk.monitoring.reasons import find_reasons, with_alerts_first
from ...risk.monitoring.watchlist import StatusThresholds, watchlist, with_status
from ...schemas.contributions import contribution_sentence
from ...schemas.messages import in_english
from ...schemas.stages.alerts import Alerts
from ...schemas.views.insurance import Premiums
from ...schemas.views.ranking import BankRankings
from ...schemas.views.watchlist import FailureContributions, MarketSolvency, Watchlist, WatchlistReasons
from ..context import Period
from ..records import record
from .stage import Scope, stage

col = pl.col


@stage(
    "the watch list",
    Scope.PERIOD,
    reads=[BankRankings, Premiums, MarketSolvency, FailureContributions, Alerts],
    writes=[Watchlist, WatchlistReasons],
)
def draw_up_watchlist(period: Period) -> None:
    """Order the ranked banks by their probability of failing, and say why each listed one is there."""
    contributions = period.read(FailureContributions)
    if contributions.is_empty():
        return
    banks = period.read(BankRankings).join(period.read(Premiums), on="bank_id")
    banks = banks.join(period.read(MarketSolvency).select("bank_id", "assets"), on="bank_id")
    alerts = period.read(Alerts).drop_nulls("reason").join(banks, on="bank_id", how="semi")
    banks = with_status(banks, record(StatusThresholds, period.settings.watchlist), alerts["bank_id"])
    reasons = find_reasons(banks.filter(col("status") != "clear"), contributions)
    sentences = pl.Series([contribution_sentence(row) for row in reasons.to_dicts()], dtype=pl.String)
    reasons = with_alerts_first(reasons.with_columns(reason="name", sentence=sentences), alerts)
    period.write(WatchlistReasons, reasons)
    in_words = reasons.with_columns(sentence=in_english(reasons["sentence"]))
    period.write(Watchlist, watchlist(banks, contributions, in_words))
