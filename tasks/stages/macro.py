"""Regulatory capital, today and under the nightly macro scenarios."""

import polars as pl

from ...risk.macro.regulatory import CapitalRules, capital_alerts, capital_positions
from ...schemas.messages import message
from ...schemas.stages.alerts import Alerts
from ...schemas.stages.filings import PeriodBanks
from ...schemas.stages.loans import LoanResults
from ...schemas.stages.stress import MacroExposures
from ...schemas.views.macro import RegulatoryCapital
from ...schemas.views.ranking import BankRankings, Calibration, SegmentRisk
from ...schemas.views.record import Notes
from ..context import Period
from ..macro import (
    MACRO_VIEWS,
    PeriodFigures,
    lacking_series,
    loan_exposures,
    macro_stress,
    nightly_paths,
    with_assets,
)
from ..records import record
from .stage import Scope, stage


@stage(
    "regulatory capital", Scope.PERIOD, reads=[PeriodBanks, BankRankings], writes=[RegulatoryCapital, Alerts]
)
def check_regulatory_capital(period: Period) -> None:
    """Set each bank's capital ratios against the minimums, and raise an alert on those under one."""
    settings = period.settings
    banks = with_assets(period.read(PeriodBanks), period.read(BankRankings), settings)
    positions = capital_positions(banks, record(CapitalRules, settings.regulatory_capital))
    period.write(RegulatoryCapital, RegulatoryCapital.conformed(positions.banks))
    period.write(Alerts, capital_alerts(positions.banks))


@stage("exposures to the economy", Scope.BATCH, reads=[LoanResults, PeriodBanks], writes=[MacroExposures])
def measure_exposures(period: Period, batch: int) -> None:
    """Sum what a macro path needs of one batch's loans: those in foreign currency, and those at fixed rates."""
    settings = period.settings
    if nightly_paths(settings):
        exposures = loan_exposures(period.loans(batch), period.read(PeriodBanks), settings)
        period.write(MacroExposures, exposures, batch)


@stage(
    "macro scenarios",
    Scope.PERIOD,
    reads=[PeriodBanks, BankRankings, SegmentRisk, Calibration, MacroExposures],
    writes=[*MACRO_VIEWS, Notes],
)
def run_macro_scenarios(period: Period) -> None:
    """Project the ranked banks' capital along each nightly path."""
    settings = period.settings
    paths = nightly_paths(settings)
    shipped = settings.stress.shipped_path
    if shipped in paths and (lacking := lacking_series(paths[shipped], settings)):
        why = message("path_left_out", scenario=shipped, series=lacking, model=settings.stress.loss_model)
        period.write(Notes, pl.DataFrame({"bank_id": None, "topic": "defaults", "message": why}))
        del paths[shipped]
    ranking = period.read(BankRankings)
    if not paths or ranking.is_empty():
        return
    figures = PeriodFigures(
        banks=period.read(PeriodBanks),
        ranking=ranking,
        segment_risk=period.read(SegmentRisk),
        calibration=period.read(Calibration),
        exposures=period.read(MacroExposures),
        curve=period.curve,
    )
    for view, rows in zip(MACRO_VIEWS, macro_stress(figures, paths, settings), strict=True):
        period.write(view, rows)
