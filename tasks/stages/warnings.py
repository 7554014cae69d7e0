"""Comparing each period with those before it, and raising warnings."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache, partial

import polars as pl

from ...readers.cells.ids import id_key
from ...risk.monitoring.findings import with_predecessors
from ...risk.monitoring.jumps import MAX_GAP_DAYS, find_jumps
from ...risk.monitoring.warning_figures import PeriodResults, warning_figures
from ...risk.monitoring.warnings import Thresholds, find_warnings
from ...schemas.inputs.decisions import ENDINGS
from ...schemas.messages import as_messages, in_english
from ...schemas.settings.file import in_force, settings_through_time
from ...schemas.settings.model import Settings
from ...schemas.stages.alerts import Alerts
from ...schemas.stages.banks import FilingJumps, FilingProfiles, MissingBanks
from ...schemas.views.capital import PortfolioIndicators, StressResults
from ...schemas.views.decisions import PeriodDecisions
from ...schemas.views.insurance import PricingSafety
from ...schemas.views.ranking import BankRankings, SegmentRisk, UnrankedBanks, Warnings
from ...schemas.views.record import BankFilings, Notes, Periods
from ...schemas.views.trends import BankTrends
from ...schemas.views.watchlist import Watchlist
from ...warehouse.record import closing, ledger
from ..context import History
from ..ingest.planning import fingerprint
from ..records import record
from .stage import Scope, stage

col = pl.col


def _lenders(history: History, first: date, last: date) -> pl.DataFrame:
    """The banks that filed loans in these periods, whether or not they could be ranked, and when they last did."""
    filed_loans = (col("total_loans") > 0) | (col("cause") == "refused")
    filings = [
        history.read(BankRankings, first, last),
        history.read(UnrankedBanks, first, last).filter(filed_loans),
    ]
    lenders = pl.concat(each.select("bank_id", "bank_name", last_filed="as_of") for each in filings)
    return lenders.sort("bank_id", "last_filed").unique("bank_id", keep="last", maintain_order=True)


def _missing_banks(history: History, as_of: date, previous: date | None, days: int) -> pl.DataFrame:
    """Banks that had loans in the period before or in the last `days`, and have no filing of any use in this one."""
    if previous is None:
        return MissingBanks.no_rows()
    missing = _lenders(history, min(previous, as_of - timedelta(days)), previous)
    ended = history.read(PeriodDecisions, as_of).filter(col("action").is_in(ENDINGS))
    for not_late in (_lenders(history, as_of, as_of), history.read(BankFilings, as_of), ended):
        missing = missing.join(not_late, on="bank_id", how="anti", maintain_order="left")
    return missing


def _unranked_to_warn_of(
    history: History, as_of: date, previous: date | None, missing: pl.DataFrame
) -> pl.DataFrame:
    """A bank that has stopped filing is warned of once: in the next period, if that follows soon enough."""
    follows = previous is not None and (as_of - previous).days <= MAX_GAP_DAYS
    newly_missing = missing.filter(last_filed=previous) if follows else missing.clear()
    is_news = (col("cause") != "not_filed") | col("bank_id").is_in(newly_missing["bank_id"].implode())
    return history.read(UnrankedBanks, as_of).filter(is_news)


def _jumps(history: History, as_of: date, tolerance: float) -> pl.DataFrame:
    history.access.require(FilingProfiles, "reads")
    profiles = ledger.filing_profiles(history.database, as_of - timedelta(MAX_GAP_DAYS), as_of)
    profiles = profiles.with_columns(bank_key=id_key(col("bank_id")))
    earlier = with_predecessors(
        profiles,
        history.read(PeriodDecisions, as_of),
        amounts=["loans", "loan_count", "late_count", "defaulted_count", "equity", "total_assets"],
        means=["arrears_share", "defaulted_share", "mean_rate", "mean_term_years"],
        weight="loans",
    )
    return find_jumps(profiles.filter(as_of=as_of), earlier, tolerance).drop("as_of")


def _alerts(history: History, as_of: date) -> pl.DataFrame:
    history.access.require(Alerts, "reads")
    query = "FROM history.alerts SEMI JOIN ledger.current USING (as_of, run_id) WHERE as_of = $as_of"
    return as_messages(history.database.frame(query, as_of=as_of))


def _figures(history: History, as_of: date, jumps: pl.DataFrame) -> pl.DataFrame:
    settings = Settings.model_validate_json(history.read(Periods, as_of)["settings"].item())
    results = PeriodResults(
        ranking=history.read(BankRankings, as_of),
        earlier_rankings=with_predecessors(
            history.read(BankRankings, as_of - timedelta(MAX_GAP_DAYS), as_of - timedelta(1)),
            history.read(PeriodDecisions, as_of),
            amounts=["total_loans", "defaulted_balance", "guaranteed_balance", "early_arrears"],
            means=["hazard"],
            weight="total_loans",
        ),
        notes=history.read(Notes, as_of),
        jumps=jumps,
        watchlist=history.read(Watchlist, as_of),
        indicators=history.read(PortfolioIndicators, as_of),
        stress=history.read(StressResults, as_of),
        segments=history.read(SegmentRisk, as_of),
        trends=history.read(BankTrends, as_of),
        pricing=history.read(PricingSafety, as_of),
    )
    return warning_figures(results, settings.failure.loans_to_assets, in_english)


def _thresholds(settings: Settings) -> Thresholds:
    thresholds = record(Thresholds, settings.warnings)
    if settings.warnings.failure_probability is None:
        return replace(thresholds, failure_probability=settings.watchlist.act)
    return thresholds


@stage(
    "warnings",
    Scope.HISTORY,
    reads=[
        Periods,
        BankFilings,
        FilingProfiles,
        Notes,
        BankRankings,
        UnrankedBanks,
        SegmentRisk,
        PortfolioIndicators,
        StressResults,
        Watchlist,
        PricingSafety,
        Alerts,
        PeriodDecisions,
        BankTrends,
    ],
    writes=[MissingBanks, FilingJumps, Warnings],
)
def raise_warnings(history: History) -> None:
    """Look again at each open period that has changed or that follows one, and at all if a threshold has."""
    frozen = closing.frozen_periods(history.database, history.run.run_id)
    versions_for = cache(partial(settings_through_time, history.run.workspace.settings_file))
    periods = ledger.period_sequence(history.database).rows(named=True)
    for before, period in zip([None, *periods], periods, strict=False):
        as_of = period["as_of"]
        previous = before["as_of"] if before else None
        settings = in_force(versions_for(period["defaults"]), as_of)
        missing_days = settings.warnings.keep_missing_days
        since = min(as_of - timedelta(max(MAX_GAP_DAYS, missing_days)), previous or as_of)
        runs = [(each["as_of"], each["run_id"]) for each in periods if since <= each["as_of"] <= as_of]
        found = fingerprint(runs, _thresholds(settings), missing_days)
        if found != period["compared"] and as_of not in frozen:
            missing = _missing_banks(history, as_of, previous, missing_days)
            history.write(MissingBanks, missing, as_of)
            jumps = _jumps(history, as_of, settings.warnings.jump_tolerance)
            history.write(FilingJumps, jumps, as_of)
            ledger.mark_compared(history.database, as_of, history.run.run_id, found)
            unranked = _unranked_to_warn_of(history, as_of, previous, missing)
            figures = _figures(history, as_of, jumps)
            warnings = find_warnings(figures, unranked, _alerts(history, as_of), _thresholds(settings))
            history.write(Warnings, warnings, as_of)
