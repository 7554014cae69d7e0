"""The watch list."""

import polars as pl

from ...risk.monitoring.reasons import find_reasons, find_vulnerabilities, in_order
from ...risk.monitoring.watchlist import (
    StatusThresholds,
    status_overrides,
    watchlist,
    with_overrides,
    with_status,
    with_three_years,
)
from ...schemas.contributions import contribution_sentence
from ...schemas.messages import in_english
from ...schemas.stages.alerts import Alerts
from ...schemas.views.decisions import PeriodDecisions
from ...schemas.views.insurance import Premiums
from ...schemas.views.ranking import BankRankings
from ...schemas.views.watchlist import (
    FailureContributions,
    MarketSolvency,
    VulnerabilityReasons,
    Watchlist,
    WatchlistReasons,
)
from ..context import Period
from ..records import record
from .stage import Scope, stage

col = pl.col


def _with_sentences(reasons: pl.DataFrame) -> pl.DataFrame:
    """The horizon goes without saying in a list of reasons."""
    sentences = [contribution_sentence(row | {"horizon_years": 1}) for row in reasons.to_dicts()]
    return reasons.select(
        "bank_id",
        "place",
        "figure",
        "comparison",
        reason="name",
        sentence=pl.Series(sentences, dtype=pl.String),
    )


@stage(
    "the watch list",
    Scope.PERIOD,
    reads=[BankRankings, Premiums, MarketSolvency, FailureContributions, Alerts, PeriodDecisions],
    writes=[Watchlist, WatchlistReasons, VulnerabilityReasons],
)
def draw_up_watchlist(period: Period) -> None:
    """Order the ranked banks by their probability of failing, and say why each listed one is there."""
    contributions = period.read(FailureContributions)
    if contributions.is_empty():
        return
    banks = period.read(BankRankings).join(period.read(Premiums), on="bank_id")
    banks = banks.join(period.read(MarketSolvency).select("bank_id", "assets"), on="bank_id")
    alerts = period.read(Alerts).drop_nulls("reason").join(banks, on="bank_id", how="semi")
    thresholds = record(StatusThresholds, period.settings.watchlist)
    overrides = status_overrides(period.read(PeriodDecisions)).join(banks, on="bank_id", how="semi")
    banks = with_overrides(with_status(banks, thresholds, alerts["bank_id"]), overrides)
    banks = with_three_years(banks, contributions, thresholds)
    listed = banks.filter((col("status") != "clear") | (col("model_status") != "clear"))
    reasons = _with_sentences(find_reasons(listed, contributions))
    reasons = in_order(overrides, alerts, reasons)
    vulnerabilities = _with_sentences(find_vulnerabilities(banks.filter("is_exposed"), contributions))
    period.write(WatchlistReasons, reasons)
    period.write(VulnerabilityReasons, vulnerabilities)
    in_words = (
        rows.with_columns(sentence=in_english(rows["sentence"])) for rows in (reasons, vulnerabilities)
    )
    period.write(Watchlist, watchlist(banks, contributions, *in_words))
