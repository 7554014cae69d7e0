"""Testing the stored periods against a list of failures, and fitting to it. No Prefect is needed."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from ...risk._numerics.frames import floats
from ...risk.monitoring import backtest
from ...risk.solvency.cushion import FailureRules
from ...risk.solvency.failure import FailureModel
from ...risk.solvency.failure_fit import FITTING_SCENARIOS, Outcomes, fit_failure_settings, thinned
from ...schemas.errors import LoanwatchError
from ...schemas.settings.model import Settings
from ...schemas.views.backtest import BacktestDeciles, BacktestFailures, BacktestScores, BacktestWarnings
from ...warehouse.database import Database, connect
from ...warehouse.workspace import Workspace
from ..records import factor_correlation, record

TABLES = (BacktestScores, BacktestDeciles, BacktestWarnings, BacktestFailures)

col = pl.col


def _after(as_of: date, years: float) -> date:
    later = pl.lit(as_of).dt.offset_by(f"{round(years * 12)}mo")
    end: date = pl.select(
        pl.when(pl.lit(as_of).dt.month_end() == as_of).then(later.dt.month_end()).otherwise(later)
    ).item()
    return end


@dataclass(frozen=True)
class _Tested:
    as_of: date
    run_id: int
    settings: str
    banks: pl.DataFrame  # ranked, with `failed` and `failed_in_year`
    failures: pl.DataFrame  # within the horizon


def _periods(
    database: Database, failures: pl.DataFrame, years: float, only: date | None
) -> Iterator[_Tested]:
    """The FDIC's lists know a bank by its certificate, and a plain one by its id."""
    key = "bank_id" if "bank_id" in failures.columns else "certificate"
    failures = failures.select("failed_on", listed_as=col(key).fill_null("(no id)"), listed_name="name").sort(
        "failed_on", "listed_as"
    )
    for as_of, run_id, settings in database.frame(
        "SELECT as_of, run_id, settings FROM periods ORDER BY as_of"
    ).rows():
        banks = database.frame(
            """SELECT r.*, failure_probability FROM bank_rankings AS r JOIN premiums USING (as_of, bank_id)
            WHERE as_of = $as_of ORDER BY bank_id""",
            as_of=as_of,
        )
        if len(banks) and only in (None, as_of):
            later = failures.filter(col("failed_on") > as_of).unique(
                "listed_as", keep="first", maintain_order=True
            )
            listed_as = col("bank_id") if key == "bank_id" else pl.coalesce("certificate", "bank_id")
            banks = banks.with_columns(listed_as=listed_as).join(
                later, on="listed_as", how="left", maintain_order="left"
            )
            banks = banks.with_columns(
                failed=(col("failed_on") <= _after(as_of, years)).fill_null(False),
                failed_in_year=(col("failed_on") <= _after(as_of, 1)).fill_null(False),
            )
            yield _Tested(
                as_of, run_id, settings, banks, later.filter(col("failed_on") <= _after(as_of, years))
            )


def _tables(
    database: Database, period: _Tested, years: float, last_listed: date | None
) -> list[pl.DataFrame]:
    banks, failed, end = period.banks, period.banks["failed"].sum(), _after(period.as_of, years)
    caveats = [f"too few failures to judge: {failed}"] * (failed < backtest.LEAST_FAILURES)
    if last_listed and last_listed < end:
        caveats.append(f"the horizon runs to {end}, past the list's last failure on {last_listed}")
    place = col("failure_probability").rank("ordinal", descending=True)
    known = banks.select(
        "listed_as",
        "bank_id",
        "bank_name",
        "rank",
        "failure_probability",
        caught=place <= backtest.top_count(len(banks), 5),
    )
    outcomes = period.failures.join(known, on="listed_as", how="left", maintain_order="left").with_columns(
        bank_name=pl.coalesce("bank_name", "listed_name"),
        outcome=col("caught").replace_strict({True: "caught", False: "missed"}).fill_null("unmatched"),
    )
    return [
        backtest.scores(banks).with_columns(
            horizon_years=years, caveat=pl.lit("; ".join(caveats) or None, pl.String)
        ),
        backtest.deciles(banks),
        backtest.hit_rates(banks, database.frame("FROM warnings WHERE as_of = $as_of", as_of=period.as_of)),
        outcomes.drop("listed_name", "caught"),
    ]


def run_backtest(
    workspace: Workspace, failures: pl.DataFrame, years: float, only: date | None, wait_seconds: float
) -> None:
    """Replace the stored back-test, all at once."""
    last_listed = failures.select(col("failed_on").max()).item()
    with workspace.locked(wait_seconds), workspace.drafting():
        with connect(workspace.draft, writable=True) as database:
            database.run(";".join(f"DELETE FROM ledger.{table.table_name()}" for table in TABLES))
            for period in _periods(database, failures, years, only):
                for table, rows in zip(TABLES, _tables(database, period, years, last_listed), strict=True):
                    database.insert(
                        f"ledger.{table.table_name()}",
                        table.checked(rows).with_columns(as_of=period.as_of, run_id=period.run_id),
                    )
            if not database.value("SELECT count(*) FROM backtest_scores"):
                raise LoanwatchError("no period has ranked banks to test")
        workspace.publish()


def fit(database: Database, failures: pl.DataFrame, only: date | None) -> tuple[dict[str, float], list[date]]:
    """Settings of `[failure]`, and the periods that they were fitted on: those whose next year the list covers."""
    last_listed, histories, days = failures.select(col("failed_on").max()).item(), [], []
    for period in _periods(database, failures, 1, only):
        if only or (last_listed and _after(period.as_of, 1) <= last_listed):
            settings, banks = Settings.model_validate_json(period.settings), thinned(period.banks)
            cells = database.frame(
                "FROM history.failure_cells WHERE as_of = $as_of AND run_id = $run_id",
                as_of=period.as_of,
                run_id=period.run_id,
            )
            model = FailureModel(
                banks,
                cells,
                list(settings.segments),
                factor_correlation(settings),
                settings.seed,
                FITTING_SCENARIOS,
            )
            histories.append(Outcomes(model, banks["failed_in_year"].to_numpy(), floats(banks, "weight")))
            days.append(period.as_of)
    if (count := sum(int(each.failed.sum()) for each in histories)) < backtest.LEAST_FAILURES:
        raise LoanwatchError(
            f"a fit needs {backtest.LEAST_FAILURES} failures within a year of a stored period, and there are {count}. "
            "A period counts only if the list runs a year past it, or --as-of names it"
        )
    return fit_failure_settings(histories, record(FailureRules, settings.failure)), days
