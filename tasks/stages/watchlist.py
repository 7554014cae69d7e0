"""The watch list."""

import polars as pl

from ...risk.monitoring.reasons import find_reasons
from ...risk.monitoring.watchlist import StatusThresholds, watchlist, with_status
from ...schemas.contributions import contribution_sentence
from ...schemas.messages import in_english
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
    reads=[BankRankings, Premiums, MarketSolvency, FailureContributions],
    writes=[Watchlist, WatchlistReasons],
)
def draw_up_watchlist(period: Period) -> None:
    """Order the ranked banks by their probability of failing, and say why each listed one is there."""
    contributions = period.read(FailureContributions)
    if contributions.is_empty():
        return
    banks = period.read(BankRankings).join(period.read(Premiums), on="bank_id")
    banks = banks.join(period.read(MarketSolvency).select("bank_id", "assets"), on="bank_id")
    banks = with_status(banks, record(StatusThresholds, period.settings.watchlist))
    reasons = find_reasons(banks.filter(col("status") != "clear"), contributions)
    sentences = pl.Series([contribution_sentence(row) for row in reasons.to_dicts()], dtype=pl.String)
    reasons = reasons.select("bank_id", "place", "figure", "comparison", reason="name")
    period.write(WatchlistReasons, reasons.with_columns(sentence=sentences))
    period.write(
        Watchlist, watchlist(banks, contributions, reasons.with_columns(sentence=in_english(sentences)))
    )
