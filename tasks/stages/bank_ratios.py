"""Each bank's ratios against its peers."""

from ...risk.monitoring.bank_ratios import RatioInputs, bank_ratios
from ...risk.monitoring.peers import PeerRules
from ...schemas.settings.model import Settings
from ...schemas.views.capital import PortfolioIndicators
from ...schemas.views.macro import RegulatoryCapital
from ...schemas.views.ranking import BankRankings, SegmentRisk
from ...schemas.views.ratios import BankRatios
from ...schemas.views.record import Periods
from ...schemas.views.trends import BankTrends
from ...schemas.views.watchlist import MarketSolvency
from ...warehouse.record import ledger
from ..context import History
from ..records import record
from .stage import Scope, stage


@stage(
    "ratios and peers",
    Scope.HISTORY,
    reads=[
        Periods,
        BankRankings,
        BankTrends,
        MarketSolvency,
        PortfolioIndicators,
        SegmentRisk,
        RegulatoryCapital,
    ],
    writes=[BankRatios],
)
def compare_with_peers(history: History) -> None:
    """This follows the warnings, and takes the periods that they have just compared."""
    for as_of in ledger.compared_by(history.database, history.run.run_id):
        settings = Settings.model_validate_json(history.read(Periods, as_of)["settings"].item())
        inputs = RatioInputs(
            ranking=history.read(BankRankings, as_of),
            trends=history.read(BankTrends, as_of),
            solvency=history.read(MarketSolvency, as_of),
            indicators=history.read(PortfolioIndicators, as_of),
            segments=history.read(SegmentRisk, as_of),
            capital=history.read(RegulatoryCapital, as_of),
        )
        rules = record(PeerRules, settings.peers)
        history.write(BankRatios, bank_ratios(inputs, settings.failure.loans_to_assets, rules), as_of)
