"""The ranking under each scenario."""

from ...schemas.stages import ScenarioLosses
from ...schemas.views.capital import (
    StressResults,
)
from ...schemas.views.ranking import BankRankings
from ..context import Period
from ..loss_model import ranked
from .stage import Scope, stage


@stage("rank under stress", Scope.PERIOD, reads=[ScenarioLosses, BankRankings], writes=[StressResults])
def rank_under_stress(period: Period) -> None:
    period.write(StressResults, ranked(period.read(ScenarioLosses), period.read(BankRankings)))
