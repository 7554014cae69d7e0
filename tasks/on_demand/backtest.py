"""Testing the stored periods against a list of failures, and fitting to it. No Prefect is needed."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from ...risk._numerics.frames import ints
from ...risk.failure.interface import FailureInputs
from ...risk.insurance.cycle import fit_cycle
from ...risk.monitoring import backtest
from ...risk.monitoring.charge_off_test import charge_off_scores
from ...risk.monitoring.outcomes import horizon_end
from ...schemas.errors import LoanwatchError
from ...schemas.messages import joined, message
from ...schemas.settings.model import Settings
from ...schemas.table import Table
from ...schemas.views.backtest import (
    BacktestChargeOffs,
    BacktestChargeOffScores,
    BacktestDeciles,
    BacktestFailures,
    BacktestLeads,
    BacktestLists,
    BacktestScores,
    BacktestWarnings,
)
from ...schemas.views.kinds import BacktestView
from ...warehouse.database import Database
from ...warehouse.workspace import Workspace
from ..stages.failure import failure_inputs, failure_model
from .outcomes import Outcomes, horizons_seen_by

col = pl.col


def _after(as_of: date, years: float) -> date:
    end: date = pl.select(horizon_end(pl.lit(as_of), years)).item()
    return end


@dataclass(frozen=True)
class _TestedPeriod:
    as_of: date
    run_id: int
    settings: str
    banks: pl.DataFrame  # ranked, with `failed` and `failed_in_year`
    failures: pl.DataFrame  # within the horizon
    censored: int  # banks that merged or closed within it, and are left out


def _periods(
    database: Database, outcomes: Outcomes, years: float, only: date | None
) -> Iterator[_TestedPeriod]:
    periods = database.frame("SELECT as_of, run_id, settings FROM periods ORDER BY as_of")
    for as_of, run_id, settings in periods.rows():
        banks = database.frame(
            """SELECT r.*, p.failure_probability, insured_deposits, three_year_probability,
                m.* EXCLUDE (as_of, bank_id, run_id) REPLACE (coalesce(m.run_probability, 0) AS run_probability)
            FROM bank_rankings AS r JOIN premiums AS p USING (as_of, bank_id)
            LEFT JOIN market_solvency AS m USING (as_of, bank_id) LEFT JOIN watchlist USING (as_of, bank_id)
            WHERE as_of = $as_of ORDER BY bank_id""",
            as_of=as_of,
        )
        if banks.is_empty() or only not in (None, as_of):
            continue
        end = _after(as_of, years)
        in_horizon = (col("failed_on") <= end).fill_null(False)
        in_year = (col("failed_on") <= _after(as_of, 1)).fill_null(False)
        banks = outcomes.beside(banks).with_columns(failed=in_horizon, failed_in_year=in_year)
        in_sight = banks.filter(col("failed_on").is_not_null() | (col("ended_on") > end).fill_null(True))
        later = outcomes.failures.filter(col("failed_on") > as_of).unique(
            "listed_as", keep="first", maintain_order=True
        )
        if len(in_sight):
            failures = later.filter(in_horizon).drop("cost")
            yield _TestedPeriod(as_of, run_id, settings, in_sight, failures, len(banks) - len(in_sight))


def _caveat(period: _TestedPeriod, years: float, last_listed: date | None, seen: list[int]) -> str | None:
    caveats = []
    if (failed := period.banks["failed"].sum()) < backtest.LEAST_FAILURES:
        caveats.append(message("backtest_caveat.few_failures", failures=failed))
    if last_listed and last_listed < (end := _after(period.as_of, years)):
        caveats.append(message("backtest_caveat.short_list", end=end, last_listed=last_listed))
    if period.censored:
        caveats.append(message("backtest_caveat.censored", banks=period.censored))
    if seen:
        measures = [message(f"backtest_caveat.horizon.{horizon}") for horizon in seen]
        caveats.append(message("backtest_caveat.seen", measures=measures))
    return joined(caveats)


def _tables(
    database: Database, period: _TestedPeriod, years: float, last_listed: date | None
) -> dict[type[Table], pl.DataFrame]:
    settings = Settings.model_validate_json(period.settings)
    seen = horizons_seen_by(settings, period.as_of, _after(period.as_of, years))
    caveat = pl.lit(_caveat(period, years, last_listed, seen), pl.String)
    is_seen = col("measure").replace_strict(
        {"failure_probability": 1 in seen, "three_year_probability": bool(seen)}, default=False
    )
    warnings = database.frame("FROM warnings WHERE as_of = $as_of", as_of=period.as_of)
    return {
        BacktestScores: backtest.scores(period.banks).with_columns(
            horizon_years=years, caveat=caveat, seen=is_seen
        ),
        BacktestDeciles: backtest.deciles(period.banks),
        BacktestWarnings: backtest.hit_rates(period.banks, warnings),
        BacktestFailures: backtest.outcomes(period.banks, period.failures),
    }


def _list_history(database: Database) -> pl.DataFrame | None:
    """Who was on each list in every stored period, tested or not. None if no period has a watch list."""
    banks = database.frame(
        """SELECT as_of, bank_id, status, model_status, vulnerable, texas_ratio, equity_to_assets
        FROM watchlist JOIN bank_rankings USING (as_of, bank_id) ORDER BY as_of, bank_id"""
    )
    periods = [
        backtest.list_members(period).with_columns(as_of=period["as_of"][0])
        for period in banks.partition_by("as_of")
    ]
    if not periods:
        return None
    lists = pl.concat(periods)
    # In a period that has no wider list of a kind, that list is the watch list.
    wider = pl.DataFrame({"measure": backtest.WIDER_LISTS})
    as_watchlist = lists.filter(measure=backtest.WATCHLIST).drop("measure").join(wider, how="cross")
    stand_ins = as_watchlist.join(lists, on=["as_of", "measure"], how="anti").with_columns(stands_in=True)
    return pl.concat([lists.with_columns(stands_in=False), stand_ins], how="diagonal")


def _list_tables(period: _TestedPeriod, history: pl.DataFrame | None) -> dict[type[Table], pl.DataFrame]:
    """There are none for a period that has no watch list."""
    if history is None or (members := history.filter(as_of=period.as_of, stands_in=False)).is_empty():
        return {}
    loss_given_failure = json.loads(period.settings)["premiums"]["loss_given_failure"]
    leads = backtest.leads(period.banks, members, history, loss_given_failure)
    return {BacktestLeads: leads, BacktestLists: backtest.list_scores(period.banks, members, leads)}


def _store(database: Database, view: type[Table], rows: pl.DataFrame, as_of: date, run_id: int) -> None:
    database.insert(
        f"ledger.{view.table_name()}", view.checked(rows).with_columns(as_of=as_of, run_id=run_id)
    )


def _test_failures(database: Database, outcomes: Outcomes, years: float, only: date | None) -> None:
    history = _list_history(database)
    for period in _periods(database, outcomes, years, only):
        tables = _tables(database, period, years, outcomes.known_until) | _list_tables(period, history)
        for view, rows in tables.items():
            _store(database, view, rows, period.as_of, period.run_id)
    if not database.value("SELECT count(*) FROM backtest_scores"):
        raise LoanwatchError("no period has ranked banks to test")


def _test_charge_offs(database: Database, only: date | None) -> None:
    """Every period that has another twelve months after it."""
    for as_of, run_id, settings in database.frame(
        "SELECT as_of, run_id, settings FROM periods ORDER BY 1"
    ).rows():
        banks = database.frame(
            """SELECT bank_id, now.total_loans, now.expected_charge_offs, now.last_charge_offs,
                later.last_charge_offs AS next_charge_offs
            FROM bank_rankings AS now JOIN bank_rankings AS later USING (bank_id)
            WHERE now.as_of = $as_of AND later.as_of = $later ORDER BY bank_id""",
            as_of=as_of,
            later=_after(as_of, 1),
        ).drop_nulls(["expected_charge_offs", "next_charge_offs"])
        if len(banks) and only in (None, as_of):
            least_loans = Settings.model_validate_json(settings).charge_offs.least_loans
            _store(database, BacktestChargeOffs, banks, as_of, run_id)
            _store(database, BacktestChargeOffScores, charge_off_scores(banks, least_loans), as_of, run_id)


def run_backtest(
    workspace: Workspace, outcomes: Outcomes | None, years: float, only: date | None, wait_seconds: float
) -> None:
    """Replace the stored back-test, all at once. With no `outcomes`, only that of the charge-offs."""
    of_charge_offs = [BacktestChargeOffs, BacktestChargeOffScores]
    with workspace.amending(wait_seconds) as database:
        for table in of_charge_offs if outcomes is None else BacktestView.__subclasses__():
            database.run(f"DELETE FROM ledger.{table.table_name()}")
        _test_charge_offs(database, only)
        if outcomes is not None:
            _test_failures(database, outcomes, years, only)
        elif not database.value("SELECT count(*) FROM backtest_charge_offs"):
            raise LoanwatchError(
                "there is nothing to test: give a list of failures, or filings with charge-offs a year apart"
            )


def _inputs(database: Database, period: _TestedPeriod, settings: Settings) -> FailureInputs:
    cells = database.frame(
        "FROM history.failure_cells WHERE as_of = $as_of AND run_id = $run_id",
        as_of=period.as_of,
        run_id=period.run_id,
    )
    return failure_inputs(period.banks, cells, settings)


def fit(database: Database, known: Outcomes, only: date | None) -> tuple[dict[str, float], list[date]]:
    """The failure model's fitted parameters, and the periods used: those whose next year the list covers."""
    last_listed = known.known_until
    outcomes = {}
    for period in _periods(database, known, 1, only):
        if only or (last_listed and _after(period.as_of, 1) <= last_listed):
            settings = Settings.model_validate_json(period.settings)
            outcomes[period.as_of] = _inputs(database, period, settings)
    count = sum(int(each.banks["failed_in_year"].sum()) for each in outcomes.values())
    if count < backtest.LEAST_FAILURES:
        raise LoanwatchError(
            f"a fit needs {backtest.LEAST_FAILURES} failures within a year of a stored period, and there are {count}. "
            "A period counts only if the list runs a year past it, or --as-of names it"
        )
    return failure_model(settings).fit(list(outcomes.values())), list(outcomes)


def fit_outlook(database: Database, failures: pl.DataFrame) -> dict[str, float]:
    """Settings of `[outlook]`, from the whole list of failures; none if it spans too few years."""
    settings, ranked = database.frame(
        """SELECT any_value(settings), count(*) FROM periods JOIN bank_rankings USING (as_of)
        GROUP BY as_of ORDER BY as_of DESC LIMIT 1"""
    ).row(0)
    banks = Settings.model_validate_json(settings).outlook.banks_in_history or ranked
    return fit_cycle(ints(failures, col("failed_on").dt.year()), banks)
