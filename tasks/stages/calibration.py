"""Scaling each segment's implied hazards to the losses that the whole system shows."""

from ...risk.hazard.calibration import calibrate, charge_off_rates, own_losses, without_banks
from ...risk.monitoring.units import banks_in_mixed_units
from ...schemas.stages.filings import PeriodBanks, YearlyChargeOffs
from ...schemas.stages.loans import HazardHistogram, OwnLosses
from ...schemas.views.ranking import Calibration
from ..context import Period
from ..records import segment_table
from .stage import Scope, stage


@stage(
    "calibrate to observed losses",
    Scope.PERIOD,
    reads=[HazardHistogram, PeriodBanks, YearlyChargeOffs],
    writes=[Calibration, OwnLosses],
)
def calibrate_hazards(period: Period) -> None:
    """A bank in other units must not weigh on the rest, so it is left out."""
    settings = period.settings
    histogram = period.read(HazardHistogram)
    mixed = banks_in_mixed_units(histogram, period.read(PeriodBanks), settings.ranking.max_loans_to_equity)
    histogram, charge_offs = without_banks(histogram, period.read(YearlyChargeOffs), mixed)
    observed = charge_off_rates(histogram, charge_offs)
    calibration = calibrate(histogram, segment_table(settings), observed, settings.hazards.calibrate)
    period.write(Calibration, calibration)
    period.write(OwnLosses, own_losses(histogram, charge_offs, calibration))
