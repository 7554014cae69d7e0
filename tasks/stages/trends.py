"""What each bank's figures show over time."""

import polars as pl

from ...risk.monitoring.findings import with_predecessors
from ...risk.monitoring.trends import TrendRules, deposit_levels, growth, trend_alerts, with_trends
from ...risk.solvency.balance_sheet import assumed_assets
from ...schemas.stages.alerts import Alerts
from ...schemas.stages.filings import PeriodBanks
from ...schemas.table import Table
from ...schemas.views.decisions import PeriodDecisions
from ...schemas.views.ranking import BankRankings
from ...schemas.views.trends import BankTrends
from ..context import Period
from ..records import record
from .stage import Scope, stage


@stage(
    "trends",
    Scope.PERIOD,
    reads=[BankRankings, PeriodBanks, PeriodDecisions],
    writes=[BankTrends, Alerts],
    recalls=[BankRankings, BankTrends],
)
def follow_trends(period: Period) -> None:
    """Measure each ranked bank's deposit outflow, capital runway and growth, and raise alerts on the first two."""
    settings = period.settings
    banks = period.read(BankRankings).with_columns(assets=assumed_assets(settings.failure.loans_to_assets))

    def before(table: type[Table], amount: str) -> pl.DataFrame:
        """A successor's past includes that of the banks which merged into it."""
        earlier = period.recall(table).select("as_of", "bank_id", amount).collect()
        return with_predecessors(earlier, period.read(PeriodDecisions), [amount])

    for figures in (
        period.read(PeriodBanks).select("bank_id", "deposits", "cash"),
        growth(banks, before(BankRankings, "total_loans"), period.as_of),
        deposit_levels(before(BankTrends, "deposits"), period.as_of),
    ):
        banks = banks.join(figures, on="bank_id", how="left", maintain_order="left")
    banks = with_trends(banks)
    period.write(BankTrends, BankTrends.conformed(banks))
    period.write(Alerts, trend_alerts(banks, record(TrendRules, settings.watchlist)))
