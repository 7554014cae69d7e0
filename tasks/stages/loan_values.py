"""Each bank's loans at market value."""

from ...risk.hazard.curve_history import CurveHistory
from ...risk.hazard.loans import HazardRules
from ...risk.solvency.market_value import VALUED_ON, loan_losses
from ...risk.solvency.run_rules import RunRules
from ...schemas.filed import ZeroRates
from ...schemas.stages.banks import LoanValues
from ...schemas.stages.filings import PeriodBanks
from ...schemas.stages.loans import ImpliedLoans
from ..context import Period
from ..records import record, segment_table, usable_curve
from .stage import Scope, stage


@stage(
    "loans at market value", Scope.BATCH, reads=[ImpliedLoans, PeriodBanks, ZeroRates], writes=[LoanValues]
)
def value_loans(period: Period, batch: int) -> None:
    """What each bank's performing loans have lost since their rates were set."""
    settings = period.settings
    losses = loan_losses(
        period.read(ImpliedLoans, batch, VALUED_ON),
        period.read(PeriodBanks),
        segment_table(settings),
        CurveHistory.of(period.read(ZeroRates), usable_curve(settings, period.curve), period.as_of),
        record(HazardRules, settings.hazards),
        record(RunRules, settings.runs),
    )
    period.write(LoanValues, losses, batch)
