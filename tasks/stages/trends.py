"""What each bank's figures show over time."""

from ...risk.monitoring.trends import TrendRules, deposit_levels, growth, trend_alerts, with_trends
from ...risk.solvency.balance_sheet import assumed_assets
from ...schemas.stages.alerts import Alerts
from ...schemas.stages.filings import PeriodBanks
from ...schemas.views.ranking import BankRankings
from ...schemas.views.trends import BankTrends
from ..context import Period
from ..records import record
from .stage import Scope, stage


@stage(
    "trends",
    Scope.PERIOD,
    reads=[BankRankings, PeriodBanks],
    writes=[BankTrends, Alerts],
    recalls=[BankRankings, BankTrends],
)
def follow_trends(period: Period) -> None:
    """Measure each ranked bank's deposit outflow, capital runway and growth, and raise alerts on the first two."""
    settings = period.settings
    banks = period.read(BankRankings).with_columns(assets=assumed_assets(settings.failure.loans_to_assets))
    loans_before = period.recall(BankRankings).select("as_of", "bank_id", "total_loans").collect()
    deposits_before = period.recall(BankTrends).select("as_of", "bank_id", "deposits").collect()
    for figures in (
        period.read(PeriodBanks).select("bank_id", "deposits", "cash"),
        growth(banks, loans_before, period.as_of),
        deposit_levels(deposits_before, period.as_of),
    ):
        banks = banks.join(figures, on="bank_id", how="left", maintain_order="left")
    banks = with_trends(banks)
    period.write(BankTrends, BankTrends.conformed(banks))
    period.write(Alerts, trend_alerts(banks, record(TrendRules, settings.watchlist)))
