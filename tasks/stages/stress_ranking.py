"""What each scenario does to the banks, and their ranks under it."""

from ...schemas.settings.file import nightly_scenarios
from ...schemas.stages.filings import PeriodBanks
from ...schemas.stages.stress import ScenarioLosses
from ...schemas.views.capital import StressResults
from ...schemas.views.ranking import BankRankings
from ...schemas.views.watchlist import MarketSolvency
from ..context import Period
from ..loss_model import stress_results
from .stage import Scope, stage


@stage(
    "rank under stress",
    Scope.PERIOD,
    reads=[ScenarioLosses, BankRankings, MarketSolvency, PeriodBanks],
    writes=[StressResults],
)
def rank_under_stress(period: Period) -> None:
    """Rank the banks of all batches together, scenario by scenario."""
    results = stress_results(
        period.read(ScenarioLosses),
        period.read(BankRankings),
        period.read(MarketSolvency),
        period.read(PeriodBanks),
        nightly_scenarios(period.settings),
        period.settings,
    )
    period.write(StressResults, results)
