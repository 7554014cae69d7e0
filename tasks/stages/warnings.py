"""Comparing each period with the one before it, and raising warnings."""

import json
from datetime import date

import polars as pl

from ...risk.monitoring.warnings import MAX_GAP_DAYS, find_warnings
from ...risk.solvency.failure import assumed_assets
from ...schemas.contracts import checked
from ...schemas.settings.file import load_settings
from ...schemas.settings.model import WarningSettings
from ...warehouse.database import Database
from ..context import Run
from ..ingest.planning import fingerprint
from ..task import stage


def _missing_banks(database: Database, as_of: date, previous: date | None) -> pl.DataFrame:
    """Banks that had loans in the period before, and have no filing of any use in this one."""
    return database.frame(
        """WITH named AS (
            SELECT as_of, bank_id, bank_name FROM bank_rankings
            UNION ALL SELECT as_of, bank_id, bank_name FROM unranked_banks WHERE total_loans > 0 OR cause = 'refused')
        SELECT bank_id, bank_name, as_of AS last_filed FROM named
        WHERE as_of = $previous AND bank_id NOT IN (
            SELECT bank_id FROM named WHERE as_of = $as_of
            UNION ALL SELECT bank_id FROM bank_filings WHERE as_of = $as_of)
        ORDER BY bank_id""",
        as_of=as_of,
        previous=previous,
    )


def _warnings(
    database: Database, as_of: date, previous: date | None, limits: WarningSettings
) -> pl.DataFrame:
    banks = database.frame(
        """SELECT *, count(*) OVER () AS banks FROM (FROM bank_rankings WHERE as_of = $as_of)
        LEFT JOIN (
            SELECT bank_id, rank AS rank_before, count(*) OVER (PARTITION BY as_of) AS banks_before,
                hazard AS hazard_before, total_loans AS loans_before, $as_of - as_of AS days,
                (defaulted_balance - guaranteed_balance + early_arrears) / total_loans AS arrears_before
            FROM bank_rankings WHERE $as_of - as_of BETWEEN 1 AND $gap
            QUALIFY as_of = max(as_of) OVER (PARTITION BY bank_id)) USING (bank_id)
        LEFT JOIN (
            SELECT bank_id, true AS doubtful_units FROM notes WHERE as_of = $as_of AND topic = 'units'
        ) USING (bank_id)
        LEFT JOIN (SELECT bank_id, failure_probability FROM premiums WHERE as_of = $as_of) USING (bank_id)
        LEFT JOIN (SELECT bank_id, top_1_share FROM portfolio_indicators WHERE as_of = $as_of) USING (bank_id)
        LEFT JOIN (
            SELECT bank_id, min(equity_after) AS least_equity_after FROM stress_results
            WHERE as_of = $as_of AND scenario <> 'largest_borrowers' -- concentration has a rule of its own
            GROUP BY bank_id) USING (bank_id)
        LEFT JOIN (
            SELECT bank_id, sum(balance ORDER BY segment) AS property_loans FROM segment_risk
            WHERE as_of = $as_of AND segment IN ('construction', 'commercial_real_estate') GROUP BY bank_id
        ) USING (bank_id)
        LEFT JOIN (
            SELECT bank_id, -sum(performing_balance * margin ORDER BY segment) AS interest_short FROM pricing_safety
            WHERE as_of = $as_of AND below_safe_rate GROUP BY bank_id) USING (bank_id)""",
        as_of=as_of,
        gap=MAX_GAP_DAYS,
    )
    settings = json.loads(database.value("SELECT settings FROM periods WHERE as_of = $as_of", as_of=as_of))
    banks = banks.with_columns(assets=assumed_assets(settings["failure"]["loans_to_assets"]))
    unranked = database.frame("FROM unranked_banks WHERE as_of = $as_of", as_of=as_of)
    if previous and (as_of - previous).days > MAX_GAP_DAYS:
        unranked = unranked.filter(pl.col("cause") != "not_filed")
    return checked("warnings", find_warnings(banks, unranked, limits.model_dump()))


@stage("warnings", retries=0)
def watch(run: Run) -> None:
    """Looks again at each period that has changed, or that follows one, and at all if a threshold has."""
    limits = load_settings(run.workspace.settings_file).warnings
    with run.draft() as database:
        periods = database.frame(
            f"""SELECT as_of, lag(as_of) OVER in_order, lag(run_id) OVER in_order,
                list(as_of || ' ' || run_id) OVER (ORDER BY as_of RANGE INTERVAL {MAX_GAP_DAYS} DAYS PRECEDING),
                watch_fingerprint
            FROM ledger.current WINDOW in_order AS (ORDER BY as_of) ORDER BY as_of"""
        )
        for as_of, previous, *runs, known in periods.rows():
            if (found := fingerprint(previous, runs, limits)) != known:
                stamp = {"as_of": as_of, "run_id": run.run_id}
                database.insert(
                    "history.missing_banks", _missing_banks(database, as_of, previous).with_columns(**stamp)
                )
                database.run(
                    "UPDATE ledger.current SET watch_run_id = $run_id, watch_fingerprint = $found WHERE as_of = $as_of",
                    found=found,
                    **stamp,
                )
                database.insert(
                    "history.warnings", _warnings(database, as_of, previous, limits).with_columns(**stamp)
                )
