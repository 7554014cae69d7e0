"""The ranking under each scenario."""

from ...risk.monitoring.stress_ranking import with_stress_ranks
from ...schemas.stages import ScenarioLosses
from ...schemas.views.capital import StressResults
from ...schemas.views.ranking import BankRankings
from ..context import Period
from .stage import Scope, stage


@stage("rank under stress", Scope.PERIOD, reads=[ScenarioLosses, BankRankings], writes=[StressResults])
def rank_under_stress(period: Period) -> None:
    """Rank the banks of all batches together, scenario by scenario."""
    period.write(StressResults, with_stress_ranks(period.read(ScenarioLosses), period.read(BankRankings)))
