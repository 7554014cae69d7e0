"""Comparing each period with those before it, and raising warnings."""

from datetime import date, timedelta

import polars as pl

from ...risk.monitoring.warning_figures import PeriodResults, warning_figures
from ...risk.monitoring.warnings import MAX_GAP_DAYS, Thresholds, find_warnings
from ...schemas.settings.file import load_settings
from ...schemas.settings.model import Settings
from ...schemas.stages import MissingBanks
from ...schemas.views.capital import PortfolioIndicators, StressResults
from ...schemas.views.insurance import Premiums, PricingSafety
from ...schemas.views.ranking import BankRankings, SegmentRisk, UnrankedBanks, Warnings
from ...schemas.views.record import BankFilings, Notes, Periods
from ...warehouse import ledger
from ..context import History
from ..ingest.planning import fingerprint
from ..records import record
from .stage import Scope, stage

col = pl.col


def _lenders(history: History, as_of: date) -> pl.DataFrame:
    """The banks that filed loans for a period, whether or not they could be ranked."""
    unranked = history.read(UnrankedBanks, as_of).filter(
        (col("total_loans") > 0) | (col("cause") == "refused")
    )
    ranked = history.read(BankRankings, as_of)
    return pl.concat(each.select("bank_id", "bank_name") for each in (ranked, unranked))


def _missing_banks(history: History, as_of: date, previous: date | None) -> pl.DataFrame:
    """Banks that had loans in the period before, and have no filing of any use in this one."""
    if previous is None:
        return MissingBanks.no_rows()
    missing = _lenders(history, previous)
    for present in (_lenders(history, as_of), history.read(BankFilings, as_of)):
        missing = missing.join(present, on="bank_id", how="anti")
    return missing.sort("bank_id").with_columns(last_filed=previous)


def _warnings(history: History, as_of: date, previous: date | None, thresholds: Thresholds) -> pl.DataFrame:
    settings = Settings.model_validate_json(history.read(Periods, as_of)["settings"].item())
    results = PeriodResults(
        ranking=history.read(BankRankings, as_of),
        earlier_rankings=history.read(BankRankings, as_of - timedelta(MAX_GAP_DAYS), as_of - timedelta(1)),
        notes=history.read(Notes, as_of),
        premiums=history.read(Premiums, as_of),
        indicators=history.read(PortfolioIndicators, as_of),
        stress=history.read(StressResults, as_of),
        segments=history.read(SegmentRisk, as_of),
        pricing=history.read(PricingSafety, as_of),
    )
    unranked = history.read(UnrankedBanks, as_of)
    if previous and (as_of - previous).days > MAX_GAP_DAYS:
        unranked = unranked.filter(col("cause") != "not_filed")
    return find_warnings(warning_figures(results, settings.failure.loans_to_assets), unranked, thresholds)


@stage(
    "warnings",
    Scope.HISTORY,
    reads=[
        Periods,
        BankFilings,
        Notes,
        BankRankings,
        UnrankedBanks,
        SegmentRisk,
        PortfolioIndicators,
        StressResults,
        Premiums,
        PricingSafety,
    ],
    writes=[MissingBanks, Warnings],
)
def raise_warnings(history: History) -> None:
    """Look again at each period that has changed or that follows one, and at all if a threshold has."""
    thresholds = record(Thresholds, load_settings(history.run.workspace.settings_file).warnings)
    for as_of, previous, *runs, compared in ledger.period_sequence(history.database, MAX_GAP_DAYS).rows():
        found = fingerprint(previous, runs, thresholds)
        if found != compared:
            history.write(MissingBanks, _missing_banks(history, as_of, previous), as_of)
            ledger.mark_compared(history.database, as_of, history.run.run_id, found)
            history.write(Warnings, _warnings(history, as_of, previous, thresholds), as_of)
