"""Each bank's equity at market prices, and its probability of failing by a run."""

from ...risk.hazard.curve_history import CurveHistory
from ...risk.hazard.loans import HazardRules
from ...risk.solvency.market_value import unfiled_bond_loss_share
from ...risk.solvency.run_rules import RunRules
from ...risk.solvency.runs import market_solvency
from ...schemas.filed import ZeroRates
from ...schemas.stages.banks import LoanValues
from ...schemas.stages.filings import PeriodBanks
from ...schemas.views.ranking import BankRankings
from ...schemas.views.watchlist import MarketSolvency
from ..context import Period
from ..records import record, usable_curve
from .stage import Scope, stage


@stage(
    "runs on deposits",
    Scope.PERIOD,
    reads=[BankRankings, PeriodBanks, LoanValues, ZeroRates],
    writes=[MarketSolvency],
)
def assess_runs(period: Period) -> None:
    """Set each ranked bank's losses on rates against its equity, and its runnable funding against its cash."""
    settings = period.settings
    rules = record(RunRules, settings.runs)
    hazard_rules = record(HazardRules, settings.hazards)
    history = CurveHistory.of(period.read(ZeroRates), usable_curve(settings, period.curve), period.as_of)
    ranked = period.read(BankRankings).select("bank_id", "total_loans", "ranking_equity")
    banks = ranked.join(period.read(PeriodBanks), on="bank_id", maintain_order="left")
    banks = banks.join(period.read(LoanValues), on="bank_id", how="left", maintain_order="left")
    solvency = market_solvency(
        banks,
        unfiled_bond_loss_share(history, hazard_rules, rules),
        curve_is_assumed=history.months < 12 * hazard_rules.pricing_years,
        loans_to_assets=settings.failure.loans_to_assets,
        rules=rules,
    )
    period.write(MarketSolvency, solvency)
