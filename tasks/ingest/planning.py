"""Which periods have to be computed, and the inputs of each."""

import hashlib
import json
from dataclasses import asdict, dataclass
from datetime import date
from functools import cache, partial
from importlib.metadata import version

import polars as pl

from ...risk.hazard.curve import MAX_CURVE_AGE_DAYS, Curve, curve_at
from ...risk.losses.correlation import valid_correlation
from ...schemas.errors import LoanwatchError
from ...schemas.settings.file import load_settings
from ...schemas.settings.model import Settings
from ...warehouse import ledger
from ...warehouse.database import Database
from ..context import Period, Run
from ..task import stage
from .arrivals import Arrivals, Request
from .corrections import corrected_filings, refusals, stored_rows

# Settings that change none of the results that a period's fingerprint stands for.
_NOT_IN_RESULTS = {"reading", "warnings", "report", "schedule", "compute"}

col = pl.col


@dataclass(frozen=True)
class Plan:
    periods: list[Period]  # those to compute
    named: list[date]  # those that the run's files belong to


def fingerprint(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update((part.write_csv() if isinstance(part, pl.DataFrame) else repr(part)).encode())
    return digest.hexdigest()[:24]


def _curve(
    settings: Settings,
    rates: pl.DataFrame,
    as_of: date,
    asked: float | None,
    remembered: float | None,
    named: bool,
) -> tuple[Curve | None, float | None]:
    """The period's curve, and the flat rate to remember for it.

    `--risk-free-pct` holds for the periods of the files that it was given with, until they are run
    again without it and a real curve is at hand.
    """
    flat = settings.hazards.risk_free_pct
    usual = curve_at(rates, as_of) if flat is None else Curve.flat(flat / 100)
    if asked is not None and (named or (usual is None and remembered is None)):
        return Curve.flat(asked / 100), asked
    if remembered is not None and (usual is None or not named):
        return Curve.flat(remembered / 100), remembered
    return usual, None


def _needs_curve(run: Run, standing: pl.DataFrame) -> bool:
    priced = col("rate").is_not_null() & col("hazard").is_null() & col("pd").is_null() & ~col("defaulted")
    return any(
        stored_rows(run, rows.row(0, named=True), "exposures", rows["bank_id"])
        .select(priced.any())
        .collect()
        .item()
        for rows in standing.partition_by("source_id")
    )


def _in_batches(standing: pl.DataFrame, batch_loans: int) -> pl.DataFrame:
    """Whole banks, in order of id, in batches of about so many loans."""
    sizes = standing.group_by("bank_id").agg(col("rows_accepted").sum()).sort("bank_id")
    before = col("rows_accepted").cum_sum() - col("rows_accepted")
    batches = sizes.select("bank_id", batch=(before // batch_loans).rank("dense") - 1)
    return standing.join(batches, on="bank_id", maintain_order="left")


def _notes(
    filings: pl.DataFrame, corrected: pl.DataFrame, banks: pl.DataFrame, settings: Settings, overridden: bool
) -> pl.DataFrame:
    notes = [
        corrected.select(
            "bank_id", topic=pl.lit("correction"), message=pl.format("{} corrects {}", "corrector", "file")
        ),
        banks.filter("is_correction").select(
            "bank_id",
            topic=pl.lit("correction"),
            message=pl.format("{} corrects the bank figures of an earlier file", "file"),
        ),
    ]
    if filings["defaults"].drop_nulls().n_unique() > 1:
        message = f"the filings are of two countries, and all are taken on the {settings.defaults} defaults"
        notes.append(pl.DataFrame({"bank_id": [None], "topic": "defaults", "message": message}))
    if overridden:
        message = f"a flat rate took the place of the curve filed for {filings['as_of'][0]}"
        notes.append(pl.DataFrame({"bank_id": [None], "topic": "curve", "message": message}))
    return pl.concat(notes, how="vertical_relaxed")


def _prepare(
    run: Run,
    database: Database,
    as_of: date,
    settings: Settings,
    curve: Curve | None,
    inputs: dict[str, pl.DataFrame],
) -> Period:
    """Settle which filings stand, and leave the period's inputs in its scratch folder."""
    try:
        valid_correlation(settings.correlation_matrix(), "correlation", list(settings.segments))
    except ValueError as fault:
        raise LoanwatchError(f"{run.workspace.settings_file}: {fault}") from None
    filings = inputs.pop("filings")
    accepted = filings.filter(col("refusal").is_null())
    corrected = corrected_filings(run, accepted)
    ledger.mark_corrected(database, as_of, corrected)
    standing = accepted.join(corrected, on=["bank_id", "source_id"], how="anti", maintain_order="left")
    standing, error = _in_batches(standing, settings.compute.batch_loans), None
    if curve is None and _needs_curve(run, standing):
        error = (
            f"there is no risk-free curve in the {MAX_CURVE_AGE_DAYS} days up to {as_of}: "
            "add a rates file, or give a flat one with --risk-free-pct"
        )
    period = Period(run, as_of, 0 if error else standing["batch"].n_unique())
    about = {
        "defaults": settings.defaults,
        "currency": settings.currency,
        "curve": json.dumps(asdict(curve)) if curve else None,
        "error": error,
        "settings": settings.model_dump_json(),
    }
    period.keep("periods", pl.DataFrame([about], dict.fromkeys(about, pl.String)))
    period.keep("bank_filings", standing)
    period.keep("refusals", refusals(run, filings.drop_nulls("refusal"), standing))
    overridden = curve_at(inputs["rates"], as_of) not in (None, curve)
    period.keep("notes", _notes(filings, corrected, inputs["banks"], settings, overridden))
    for name, frame in inputs.items():
        period.keep(name, frame)
    return period


def _loan_filings(database: Database) -> pl.DataFrame:
    """`overwritten` marks a filing whose file now holds something that cannot be read."""
    unusable = ledger.known_sources(database).filter(col("refused") & ~col("usable"))
    newest = unusable.select(file="name", newest="source_id")
    filings = ledger.loan_filings(database).join(newest, on="file", how="left", maintain_order="left")
    return filings.with_columns(overwritten=(col("newest") > col("source_id")).fill_null(False))


def _side_inputs(database: Database, as_of: date, settings: Settings) -> dict[str, pl.DataFrame]:
    return {
        "banks": ledger.banks(database, as_of, settings.ranking.equity_max_age_days),
        "controls": ledger.control_totals(database, as_of),
        "charge_offs": ledger.yearly_charge_offs(database, as_of),
        "terms": ledger.terms_filings(database, as_of),
    }


@stage("plan the periods", retries=0)
def plan_periods(run: Run, request: Request, arrivals: Arrivals) -> Plan:
    """A period is computed when the fingerprint of its inputs and settings differs from the published one.

    Gathering those inputs takes time, so a period is passed over at a glance if nothing up to its date has changed.
    """
    periods, named, release, names = [], [], version("loanwatch"), set(arrivals.names)
    settings_for = cache(partial(load_settings, run.workspace.settings_file))
    with run.draft() as database:
        everything, rates, others = (
            _loan_filings(database),
            ledger.rates(database),
            ledger.side_filings(database),
        )
        current = {row["as_of"]: row for row in database.frame("FROM ledger.current").to_dicts()}
        for as_of in set(current) - set(everything["as_of"]):
            database.run("DELETE FROM ledger.current WHERE as_of = $as_of", as_of=as_of)
        for filings in everything.partition_by("as_of"):
            as_of, is_named = filings["as_of"][0], not names.isdisjoint(filings["file"])
            named += [as_of] * is_named
            known, history = current.get(as_of, {}), rates.filter(col("date") <= as_of)
            settings = settings_for(max(filings["defaults"].drop_nulls().mode(), default="mexico"))
            curve, flat = _curve(
                settings, rates, as_of, request.risk_free_pct, known.get("risk_free_pct"), is_named
            )
            loans = filings.select(
                "bank_id", "file", "digest", "rows_rejected", "missing_balance", "refusal", "overwritten"
            )
            own = fingerprint(
                loans, history, curve, settings.model_dump_json(exclude=_NOT_IN_RESULTS), release
            )
            if (glance := fingerprint(own, others.filter(col("as_of") <= as_of))) == known.get("glance"):
                continue
            inputs = _side_inputs(database, as_of, settings)
            provenance = ("file", "is_correction", "source_id", "run_id")
            found = fingerprint(own, *(frame.drop(provenance, strict=False) for frame in inputs.values()))
            if found != known.get("fingerprint"):
                inputs |= {"filings": filings, "rates": history}
                periods.append(_prepare(run, database, as_of, settings, curve, inputs))
                known = {"as_of": as_of, "run_id": run.run_id, "fingerprint": found, "risk_free_pct": flat}
            database.run("DELETE FROM ledger.current WHERE as_of = $as_of", as_of=as_of)
            database.insert("ledger.current", pl.DataFrame([known | {"glance": glance}]))
    return Plan(periods, named)
