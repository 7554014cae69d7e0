"""Which periods have to be computed."""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from importlib.metadata import version
from typing import NamedTuple

import polars as pl

from ...readers.read import READER_VERSION
from ...risk.hazard.curve import Curve, curve_at
from ...schemas.settings.file import in_force, settings_through_time
from ...schemas.settings.model import Settings
from ...warehouse.database import Database
from ...warehouse.record import closing, ledger
from ...warehouse.record.changes import NOT_IN_RESULTS
from ..context import LOOK_BACK, Period, Run
from ..task import task
from .arrivals import Arrivals, Request
from .currencies import Exchange, rates_at
from .decisions import decisions_of
from .lost_parts import with_lost_parts_flagged
from .period_inputs import PeriodBasis, other_filings, prepare_period
from .repair import require_repaired

# Columns that say where a figure came from, and not what it is.
_PROVENANCE = ("file", "is_correction", "source_id", "run_id")

col = pl.col


@dataclass(frozen=True)
class PeriodPlan:
    periods: list[Period]  # those to compute
    named: list[date]  # those that the run's files belong to


class ChosenCurve(NamedTuple):
    curve: Curve | None
    flat_rate_pct: float | None  # to remember for the period


def fingerprint(*parts: object) -> str:
    """A short hash that changes when any of these frames or values does."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update((part.write_csv() if isinstance(part, pl.DataFrame) else repr(part)).encode())
    return digest.hexdigest()[:24]


def _usual_curve(settings: Settings, rates: pl.DataFrame, as_of: date) -> Curve | None:
    flat_pct = settings.hazards.risk_free_pct
    return curve_at(rates, as_of) if flat_pct is None else Curve.flat(flat_pct / 100)


def _chosen_curve(
    usual: Curve | None, asked_pct: float | None, remembered_pct: float | None, named: bool
) -> ChosenCurve:
    """The period's curve.

    `--risk-free-pct` holds for the periods of the files that it was given with, until they are run
    again without it and a real curve is at hand.
    """
    if asked_pct is not None and (named or (usual is None and remembered_pct is None)):
        return ChosenCurve(Curve.flat(asked_pct / 100), asked_pct)
    if remembered_pct is not None and (usual is None or not named):
        return ChosenCurve(Curve.flat(remembered_pct / 100), remembered_pct)
    return ChosenCurve(usual, None)


def _loan_filings(database: Database) -> pl.DataFrame:
    """`overwritten` marks a filing whose file now holds something that cannot be read."""
    unusable = ledger.known_sources(database).filter(col("refused") & ~col("usable"))
    newest = unusable.select(file="name", newest="source_id")
    filings = ledger.loan_filings(database).join(newest, on="file", how="left", maintain_order="left")
    filings = with_lost_parts_flagged(database, filings)
    return filings.with_columns(overwritten=(col("newest") > col("source_id")).fill_null(False)).drop(
        "newest"
    )


def _basis_fingerprint(basis: PeriodBasis, release: str, current: dict[date, ledger.CurrentPeriod]) -> str:
    """Stages recall earlier periods, so a period's fingerprint takes in theirs."""
    recalled = [day for day in sorted(current) if basis.as_of - LOOK_BACK <= day < basis.as_of]
    earlier = [current[day].fingerprint for day in recalled]
    loans = basis.all_loan_filings.select(
        "bank_id",
        "file",
        "digest",
        "rows_rejected",
        "missing_balance",
        "refusal",
        "overwritten",
        "quality_flag",
    )
    settings = basis.settings.model_dump_json(exclude=set(NOT_IN_RESULTS))
    return fingerprint(
        loans,
        basis.outdated,
        *basis.decided,
        *basis.exchange,
        basis.rates,
        basis.curve,
        settings,
        release,
        earlier,
    )


@task("plan the periods", retries=0)
def plan_periods(run: Run, request: Request, arrivals: Arrivals) -> PeriodPlan:
    """A period is computed when the fingerprint of its inputs and settings differs from the published one.

    Gathering those inputs takes time. So a quick fingerprint, of all that is filed up to the period's
    end, is compared first. A closed period is left as it is, unless the run is told to restate it.
    """
    plan = PeriodPlan([], [])
    release = version("loanwatch")
    run_files = set(arrivals.names)
    versions_for = cache(partial(settings_through_time, run.workspace.settings_file))
    with run.draft() as database:
        closing.repin_equal_filings(database)
        closing.reopen(database, run.run_id, request.restate)
        frozen = closing.frozen_periods(database, run.run_id)
        require_repaired(database, arrivals.damage)
        loan_filings = _loan_filings(database)
        outdated = ledger.outdated_filings(database, READER_VERSION)
        decisions = database.frame("FROM decisions")
        rates = ledger.rates(database)
        exchange_rates = ledger.exchange_rates(database)
        other_hashes = ledger.side_filings(database)
        published = ledger.current_periods(database)
        for as_of in set(published) - set(loan_filings["as_of"]):
            ledger.drop_period(database, as_of)
            del published[as_of]
        for filings in loan_filings.partition_by("as_of"):
            as_of = filings["as_of"][0]
            known = published.get(as_of, ledger.CurrentPeriod(as_of))
            is_named = not run_files.isdisjoint(filings["file"])
            if is_named:
                plan.named.append(as_of)
            if as_of in frozen:
                continue
            defaults = max(filings["defaults"].drop_nulls().mode(), default=None)
            settings = in_force(versions_for(defaults), as_of)
            usual_curve = _usual_curve(settings, rates, as_of)
            chosen = _chosen_curve(usual_curve, request.risk_free_pct, known.risk_free_pct, is_named)
            past_rates = rates.filter(col("date") <= as_of)
            previous = max((day for day in published if day < as_of), default=None)
            decided = decisions_of(decisions, as_of, previous)
            exchange = Exchange(rates_at(exchange_rates, as_of), settings.currency)
            basis = PeriodBasis(
                as_of,
                settings,
                filings,
                past_rates,
                chosen.curve,
                outdated.filter(as_of=as_of),
                decided,
                exchange,
            )
            of_basis = _basis_fingerprint(basis, release, published)
            quick = fingerprint(of_basis, other_hashes.filter(col("as_of") <= as_of))
            if quick == known.quick_fingerprint:
                continue
            others = other_filings(database, basis)
            full = fingerprint(of_basis, *(rows.drop(_PROVENANCE, strict=False) for rows in others.values()))
            if full != known.fingerprint:
                plan.periods.append(prepare_period(run, database, basis, others))
                known = ledger.CurrentPeriod(as_of, run.run_id, full, risk_free_pct=chosen.flat_rate_pct)
            published[as_of] = known._replace(quick_fingerprint=quick)
            ledger.set_current(database, published[as_of])
    return plan
