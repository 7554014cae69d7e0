"""The record of what each run changed: which results and sources stand, and which figures it restated."""

import json
from datetime import date

import polars as pl

from ..database import Database

# Settings that change none of a period's figures.
NOT_IN_RESULTS = frozenset({"reading", "warnings", "report", "schedule", "compute", "export", "sources"})

# The figures by which two sets of results are compared, bank by bank. `{pairs}` is a query for the sets: the
# later is of `as_of` and `later_run_id`, the earlier of `earlier_as_of` and `earlier_run_id`.
# Differences of rounding do not count, nor does a figure that the earlier format did not have.
_DIFFERENCES = """
WITH pairs AS ({pairs}), figures AS (
    SELECT as_of, run_id, bank_id, r.bank_name, r.rank, r.el_to_equity, w.status,
        p.risk_category AS category, p.risk_based_premium AS premium, p.failure_probability
    FROM history.bank_rankings AS r
    LEFT JOIN history.watchlist AS w USING (as_of, run_id, bank_id)
    LEFT JOIN history.premiums AS p USING (as_of, run_id, bank_id)
    WHERE as_of IN (SELECT unnest([as_of, earlier_as_of]) FROM pairs)
), earlier AS (
    SELECT pairs.as_of, f.* EXCLUDE (as_of)
    FROM figures AS f JOIN pairs ON f.as_of = earlier_as_of AND f.run_id = earlier_run_id
), later AS (
    SELECT f.* FROM figures AS f JOIN pairs ON f.as_of = pairs.as_of AND f.run_id = later_run_id
)
SELECT pairs.*, bank_id, coalesce(later.bank_name, earlier.bank_name) AS bank_name,
    earlier.rank AS rank_before, later.rank AS rank_after,
    earlier.status AS status_before, later.status AS status_after,
    earlier.category AS category_before, later.category AS category_after,
    earlier.premium AS premium_before, later.premium AS premium_after,
    earlier.el_to_equity AS el_to_equity_before, later.el_to_equity AS el_to_equity_after,
    earlier.failure_probability AS failure_probability_before,
    later.failure_probability AS failure_probability_after
FROM earlier FULL JOIN later USING (as_of, bank_id) JOIN pairs USING (as_of)
WHERE rank_before IS DISTINCT FROM rank_after OR status_before <> status_after OR category_before <> category_after
    OR {premium} OR {ratio} OR {probability}
ORDER BY as_of, bank_id"""

_RESTATED = """
WITH changed AS (
    SELECT as_of, run_id, results_run_id AS later_run_id,
        lag(results_run_id IGNORE NULLS) OVER (PARTITION BY as_of ORDER BY run_id) AS earlier_run_id
    FROM ledger.period_changes
    QUALIFY run_id = $run_id AND later_run_id IS DISTINCT FROM earlier_run_id
), bases AS (
    SELECT as_of, run_id, version, json_merge_patch(periods.settings, $ignored) AS settings
    FROM history.periods JOIN ledger.runs USING (run_id) SEMI JOIN changed USING (as_of)
)
SELECT changed.*, changed.as_of AS earlier_as_of, CASE
        WHEN later_run_id IS NULL THEN 'withdrawal'
        WHEN earlier.version <> later.version THEN 'release'
        WHEN earlier.settings <> later.settings THEN 'settings'
        ELSE 'filings'
    END AS cause
FROM changed
JOIN bases AS earlier ON earlier.as_of = changed.as_of AND earlier.run_id = earlier_run_id
LEFT JOIN bases AS later ON later.as_of = changed.as_of AND later.run_id = later_run_id"""

_NEW = """
SELECT as_of, run_id AS later_run_id, previous AS earlier_as_of, previous_run AS earlier_run_id, 'new' AS cause
FROM ledger.sequence
WHERE run_id = $run_id AND as_of NOT IN (SELECT as_of FROM ledger.period_changes WHERE run_id < $run_id)"""


def _differs(figure: str, tolerance: str) -> str:
    before = f"{figure}_before"
    after = f"{figure}_after"
    return f"coalesce(abs({after} - {before}) > {tolerance}, {before} IS DISTINCT FROM {after})"


_PREMIUM_DIFFERS = _differs("premium", "0.005")  # half a cent


def _differences(pairs: str) -> str:
    return _DIFFERENCES.format(
        pairs=pairs,
        premium=_PREMIUM_DIFFERS,
        ratio=_differs("el_to_equity", "1e-6 * el_to_equity_before"),
        probability=_differs("failure_probability", "1e-6 * failure_probability_before"),
    )


def _record_restatements(database: Database, run_id: int) -> None:
    ignored = json.dumps(dict.fromkeys(sorted({*NOT_IN_RESULTS, "changes"})))
    database.run(
        f"""INSERT INTO ledger.restatements BY NAME
        SELECT * EXCLUDE (later_run_id, earlier_as_of) FROM ({_differences(_RESTATED)})""",
        run_id=run_id,
        ignored=ignored,
    )


def moves(database: Database, run_id: int) -> pl.DataFrame:
    """The banks to which a run gave another status, band or premium. Those of another status or band come first.

    A restated period is set against its earlier results, and a new one (`cause` is new) against the period before.
    """
    return database.frame(
        f"""SELECT as_of, bank_id, bank_name, cause, status_before, status_after, category_before, category_after,
            premium_before, premium_after
        FROM (FROM restatements WHERE run_id = $run_id UNION ALL BY NAME FROM ({_differences(_NEW)}))
        WHERE (status_before, category_before) IS DISTINCT FROM (status_after, category_after) OR {_PREMIUM_DIFFERS}
        ORDER BY as_of, status_before IS NOT DISTINCT FROM status_after,
            category_before IS NOT DISTINCT FROM category_after, abs(premium_after - premium_before) DESC, bank_id""",
        run_id=run_id,
    )


def _record_current(database: Database, run_id: int) -> None:
    database.run(
        """INSERT INTO ledger.period_changes
        SELECT $run_id, as_of, now.run_id, now.watch_run_id
        FROM ledger.current AS now FULL JOIN (
            FROM ledger.period_changes QUALIFY run_id = max(run_id) OVER (PARTITION BY as_of)
        ) AS last USING (as_of)
        WHERE now.run_id IS DISTINCT FROM last.results_run_id
            OR now.watch_run_id IS DISTINCT FROM last.warnings_run_id""",
        run_id=run_id,
    )
    database.run(
        """INSERT INTO ledger.source_changes
        SELECT $run_id, source_id, now.standing
        FROM ledger.source_standing_now AS now JOIN ledger.source_standing AS last USING (source_id)
        WHERE now.standing IS DISTINCT FROM last.standing""",
        run_id=run_id,
    )


def record_changes(database: Database, run_id: int) -> None:
    """Enter what stands after this run, where it differs from what stood. The run must be in `runs`."""
    _record_current(database, run_id)
    _record_restatements(database, run_id)


def record_earlier_changes(database: Database) -> None:
    """Complete the record of a format 1 workspace. It did not keep when a file or a period was withdrawn
    or replaced, so that is put at its last run."""
    _record_current(database, last_run(database))
    runs = database.frame(
        """SELECT DISTINCT run_id FROM ledger.period_changes
        QUALIFY run_id > min(run_id) OVER (PARTITION BY as_of) ORDER BY run_id"""
    )
    for run_id in runs["run_id"]:
        _record_restatements(database, run_id)


def last_run(database: Database) -> int:
    """The last run in the database's own record; 0 if there is none."""
    return int(database.value("SELECT coalesce(max(run_id), 0) FROM ledger.runs"))


def last_changes(database: Database) -> dict[date, tuple[int, bool]]:
    """For each period that was ever published: the run that last changed it, and whether it still stands."""
    changes = database.frame(
        """SELECT as_of, max(run_id), arg_max(results_run_id IS NOT NULL, run_id)
        FROM ledger.period_changes GROUP BY as_of"""
    )
    return {as_of: (run_id, stands) for as_of, run_id, stands in changes.rows()}


def restated_periods(database: Database, first_run: int) -> pl.DataFrame:
    """Each restatement of a period since a run, with how many banks it gave another rank, status or premium."""
    return database.frame(
        f"""SELECT as_of, run_id, earlier_run_id, cause, count(*) AS banks,
            count(*) FILTER (rank_before IS DISTINCT FROM rank_after) AS ranks,
            count(*) FILTER (status_before IS DISTINCT FROM status_after) AS statuses,
            count(*) FILTER ({_PREMIUM_DIFFERS}) AS premiums
        FROM restatements WHERE run_id >= $first_run GROUP BY ALL ORDER BY as_of, run_id""",
        first_run=first_run,
    )
