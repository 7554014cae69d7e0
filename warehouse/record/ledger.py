"""The record of what was read, and of which filings stand."""

from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from ..database import Database
from .bank_figures import MergedBanks, merge_banks

# Of several filings of one bank and period, the one modified last comes first.
_LATEST_FIRST = "f.modified_ns DESC, f.source_id DESC"


def known_sources(database: Database) -> pl.DataFrame:
    """The latest version at each path that has not been withdrawn, with whether it gave anything."""
    return database.frame(
        """SELECT s.*, f.refused, f.waiting, f.usable FROM ledger.sources AS s JOIN (
            SELECT source_id, bool_or(status LIKE '%refused') AS refused, bool_or(status = 'waiting') AS waiting,
                bool_or(status IN ('loaded', 'partly_refused')) AS usable
            FROM ledger.files GROUP BY source_id
        ) AS f USING (source_id)
        QUALIFY source_id = max(source_id) OVER (PARTITION BY name) AND NOT withdrawn ORDER BY name"""
    )


def set_signatures(database: Database, signatures: dict[str, str]) -> None:
    """Record, by name, the new size and time of files whose content has not changed.

    An entry that says that such a file could not be opened, or was being copied, no longer holds.
    """
    touched = pl.DataFrame(
        list(signatures.items()), {"name": pl.String, "signature": pl.String}, orient="row"
    )
    with database.seeing("touched", touched):
        database.run(
            """UPDATE ledger.sources AS s SET signature = t.signature, withdrawn = withdrawn OR content_hash = ''
            FROM touched AS t WHERE s.name = t.name"""
        )


def replace_earlier_versions(database: Database, run_id: int) -> None:
    """New content at a path replaces the old, in the periods that it covers.

    A bank whose new filing was refused keeps its old one. The same content, read again under other
    settings, replaces its earlier reading whatever comes of it.
    """
    database.run(
        """UPDATE ledger.filings AS f SET standing = 'replaced'
        FROM ledger.sources AS old JOIN ledger.sources AS new USING (name)
        WHERE f.source_id = old.source_id AND f.standing <> 'replaced'
            AND new.run_id = $run_id AND old.run_id < $run_id AND new.content_hash <> ''
            AND (f.rows_accepted = 0 OR f.refusal IS NOT NULL OR (
                old.option_bank IS NOT DISTINCT FROM new.option_bank AND (
                    (old.content_hash = new.content_hash AND old.option_as_of IS NOT DISTINCT FROM new.option_as_of)
                    OR (
                        (new.source_id, f.as_of) IN (
                            SELECT (source_id, as_of) FROM ledger.filings WHERE refusal IS NULL AND rows_accepted > 0)
                        AND NOT EXISTS (
                            SELECT 1 FROM ledger.filings AS g
                            WHERE g.source_id = new.source_id AND g.as_of = f.as_of AND g.bank_id = f.bank_id
                                AND (g.refusal IS NOT NULL OR g.rows_accepted = 0))))))""",
        run_id=run_id,
    )
    # A decisions file is of no period, and is replaced whole.
    database.run(
        """UPDATE ledger.filings AS f SET standing = 'replaced'
        FROM ledger.sources AS old JOIN ledger.all_filings AS new USING (name)
        WHERE f.source_id = old.source_id AND f.kind = 'decisions' AND old.source_id < new.source_id
            AND new.run_id = $run_id AND new.refusal IS NULL""",
        run_id=run_id,
    )
    # What an earlier loanwatch read gives way to the same content, from whatever path it is given again.
    database.run(
        """UPDATE ledger.filings AS f SET standing = 'replaced'
        FROM ledger.sources AS old JOIN ledger.all_filings AS new USING (content_hash)
        WHERE f.source_id = old.source_id AND new.run_id = $run_id AND old.reader_version < new.reader_version
            AND (f.as_of, f.bank_id) = (new.as_of, new.bank_id) AND new.accepted AND new.up_to_date""",
        run_id=run_id,
    )


def loan_filings(database: Database) -> pl.DataFrame:
    """Every filing of loans that may count, in the order in which they were modified."""
    return database.frame(
        """SELECT as_of, bank_id, source_id, run_id, name AS file, content_hash, defaults, digest,
            rows_accepted, rows_rejected, missing_balance, coalesce(refusal_code, refusal) AS refusal, modified_ns,
            summary, balance, coalesce(quality_flag_code, quality_flag) AS quality_flag, silent_on_arrears
        FROM ledger.live_filings
        WHERE kind = 'exposures' AND NOT duplicate AND (accepted OR refusal IS NOT NULL)
        ORDER BY as_of, bank_id, modified_ns, source_id"""
    )


def side_filings(database: Database) -> pl.DataFrame:
    """For each period, a hash of its filings other than loans, and of which was modified last."""
    return database.frame(
        f"""SELECT as_of, sum(hash(bank_id, kind, digest, name, place, quality_flag))::VARCHAR AS hash FROM (
            SELECT *, rank() OVER (PARTITION BY as_of, bank_id, kind ORDER BY {_LATEST_FIRST}) AS place
            FROM ledger.live_filings AS f WHERE kind NOT IN ('exposures', 'rates') AND accepted)
        GROUP BY as_of ORDER BY as_of"""
    )


def mark_corrected(database: Database, as_of: date, corrected: pl.DataFrame) -> None:
    """Record which of a period's filings of loans, by source and bank, another file has corrected."""
    period = "as_of = $as_of AND kind = 'exposures'"
    database.run(
        f"UPDATE ledger.filings SET standing = 'live' WHERE {period} AND standing = 'corrected'", as_of=as_of
    )
    with database.seeing("corrected", corrected):
        database.run(
            f"""UPDATE ledger.filings AS f SET standing = 'corrected' FROM corrected AS c
            WHERE f.standing = 'live' AND f.source_id = c.source_id AND f.bank_id = c.bank_id AND {period}""",
            as_of=as_of,
        )


def _current_rows(database: Database, kind: str, first: date, last: date, per: str) -> pl.DataFrame:
    return database.frame(
        f"""SELECT t.* EXCLUDE (source_id), f.name AS file
        FROM ledger.{kind} AS t JOIN ledger.live_filings AS f USING (source_id, bank_id, as_of)
        WHERE f.kind = '{kind}' AND f.accepted AND f.as_of BETWEEN $first AND $last
        QUALIFY rank() OVER (PARTITION BY t.as_of, {per} ORDER BY {_LATEST_FIRST}) = 1 ORDER BY ALL""",
        first=first,
        last=last,
    )


def banks(database: Database, as_of: date, max_age_days: int) -> MergedBanks:
    """Each bank's own figures for a period, put together from every file that gives some."""
    filed = database.frame(
        f"""SELECT t.* EXCLUDE (source_id), f.name AS file, f.digest,
            row_number() OVER (PARTITION BY t.as_of, t.bank_id ORDER BY {_LATEST_FIRST}) AS place
        FROM ledger.banks AS t JOIN ledger.live_filings AS f USING (source_id, bank_id, as_of)
        WHERE f.kind = 'banks' AND f.accepted AND f.as_of BETWEEN $first AND $last""",
        first=as_of - timedelta(max_age_days),
        last=as_of,
    )
    return merge_banks(filed, as_of)


def quality_flags(database: Database, as_of: date) -> pl.DataFrame:
    """`bank_id, file, quality_flag`: what the readers flagged in each bank's latest file of its own figures."""
    return database.frame(
        f"""SELECT bank_id, name AS file, coalesce(quality_flag_code, quality_flag) AS quality_flag
        FROM ledger.live_filings AS f WHERE kind = 'banks' AND accepted AND as_of = $as_of
        QUALIFY row_number() OVER (PARTITION BY bank_id ORDER BY {_LATEST_FIRST}) = 1 AND f.quality_flag IS NOT NULL
        ORDER BY ALL""",
        as_of=as_of,
    )


def outdated_filings(database: Database, reader_version: int) -> pl.DataFrame:
    """`as_of, bank_id, file`: the loans and bank figures that count, and that earlier readers stored."""
    return database.frame(
        """SELECT DISTINCT as_of, bank_id, name AS file FROM ledger.live_filings
        WHERE accepted AND kind IN ('exposures', 'banks') AND reader_version < $version ORDER BY ALL""",
        version=reader_version,
    )


def control_totals(database: Database, as_of: date) -> pl.DataFrame:
    """The totals of loans and reserves that each bank reported for a period."""
    return _current_rows(database, "controls", as_of, as_of, "t.bank_id, t.measure").select(
        "bank_id", "measure", "amount"
    )


def yearly_charge_offs(database: Database, as_of: date) -> pl.DataFrame:
    """Net charge-offs at a yearly rate, and the `months` of the last twelve that they rest on.

    They are the monthly reports of the last year, or else the period's own year to date, with the
    months that it lacks taken at the rate of the report that ended where it begins.
    """
    months = pl.col("months")
    rows = _current_rows(database, "charge_offs", as_of - timedelta(350), as_of, "t.bank_id")
    to_date = months.filter(pl.col("as_of") == as_of).max().over("bank_id")
    months_ago = (as_of - pl.col("as_of")).dt.total_days().truediv(365.25 / 12).round()
    months_counted = (
        pl.when((months == 1) & (to_date.fill_null(1) == 1) | (pl.col("as_of") == as_of))
        .then(months)
        .when(months_ago == to_date)
        .then(pl.min_horizontal(months, 12 - to_date))
    )
    rows = rows.with_columns(amount=pl.col("amount") * months_counted / months, months=months_counted)
    rows = rows.drop_nulls("months")
    covered = rows.unique(["bank_id", "as_of"]).group_by("bank_id").agg(months.sum().cast(pl.Int64))
    amounts = rows.group_by("bank_id", "segment", maintain_order=True).agg(pl.col("amount").cum_sum().last())
    return amounts.join(covered, on="bank_id", maintain_order="left").select(
        "bank_id", "segment", yearly_amount=pl.col("amount") * 12 / months, months=months.clip(1, 12)
    )


def pool_interest(database: Database, as_of: date) -> pl.DataFrame:
    """What the pools' yields were worked out from, in the period (`is_own`) and in the year before it."""
    rows = _current_rows(database, "interest", as_of - timedelta(370), as_of, "t.bank_id")
    return rows.with_columns(is_own=pl.col("as_of") == as_of)


def filed_notes(database: Database, as_of: date) -> pl.DataFrame:
    """What the readers noted of a period's returns, each note with its source."""
    return database.frame(
        """SELECT source_id, bank_id, topic, coalesce(message_code, message) AS message
        FROM ledger.notes WHERE as_of = $as_of ORDER BY topic, bank_id, notes.message""",
        as_of=as_of,
    )


def certificates(database: Database) -> pl.DataFrame:
    """Each id and certificate that a standing file gives a bank, with the file."""
    return database.frame(
        """SELECT DISTINCT bank_id, certificate, name AS file
        FROM (SELECT source_id, bank_id, as_of, certificate FROM ledger.banks WHERE certificate IS NOT NULL)
        JOIN ledger.live_filings USING (source_id, bank_id, as_of) WHERE kind = 'banks' ORDER BY ALL"""
    )


def terms_filings(database: Database, as_of: date) -> pl.DataFrame:
    """The reports of loans' terms up to a period, oldest first."""
    return database.frame(
        """SELECT as_of, bank_id, source_id, run_id, digest FROM ledger.live_filings
        WHERE kind = 'terms' AND accepted AND as_of <= $as_of
        QUALIFY source_id = min(source_id) OVER (PARTITION BY as_of, bank_id, digest)
        ORDER BY as_of, bank_id, modified_ns, source_id""",
        as_of=as_of,
    )


def ending_filings(database: Database, first: date, last: date) -> pl.DataFrame:
    """The filings of loans that ended, oldest first. Of a period's reports of write-offs, only the latest counts."""
    return database.frame(
        f"""SELECT as_of, bank_id, source_id, run_id, digest, (source_id, bank_id, as_of) IN (
            SELECT (source_id, bank_id, as_of) FROM ledger.filings WHERE kind = 'exposures') AS with_loans
        FROM ledger.live_filings AS f WHERE kind = 'endings' AND accepted AND as_of BETWEEN $first AND $last
        QUALIFY with_loans OR row_number() OVER (PARTITION BY as_of, bank_id, with_loans ORDER BY {_LATEST_FIRST}) = 1
        ORDER BY as_of, bank_id, modified_ns, source_id""",
        first=first,
        last=last,
    )


def rates(database: Database) -> pl.DataFrame:
    """The history of the curve."""
    return _quotes(database, "rates", "tenor_years", "rate")


def exchange_rates(database: Database) -> pl.DataFrame:
    """The history of the exchange rates."""
    return _quotes(database, "exchange_rates", "currency", "exchange_rate")


def _quotes(database: Database, table: str, key: str, value: str) -> pl.DataFrame:
    """New content at a path replaces the old for the dates that it covers."""
    return database.frame(
        f"""WITH kept AS (
            SELECT r.*, s.modified_ns FROM ledger.{table} AS r JOIN ledger.sources AS s USING (source_id)
            WHERE NOT s.withdrawn
            QUALIFY source_id = max(source_id) OVER (PARTITION BY s.name, r.date)
                AND source_id = max(source_id) OVER (PARTITION BY s.name, s.content_hash))
        SELECT date, {key}, {value} FROM kept AS f
        QUALIFY row_number() OVER (PARTITION BY date, {key} ORDER BY {_LATEST_FIRST}) = 1 ORDER BY ALL"""
    )


def filing_profiles(database: Database, first: date, last: date) -> pl.DataFrame:
    """The profiles of the filings that stand for these periods."""
    return database.frame(
        """SELECT * EXCLUDE (run_id) FROM history.filing_profiles SEMI JOIN ledger.current USING (as_of, run_id)
        WHERE as_of BETWEEN $first AND $last ORDER BY as_of, bank_id""",
        first=first,
        last=last,
    )


def period_sequence(database: Database) -> pl.DataFrame:
    """The periods in order, each with its run, its set of defaults, and the fingerprint of its last comparison."""
    return database.frame(
        """SELECT as_of, run_id, defaults, watch_fingerprint AS compared
        FROM ledger.current JOIN periods USING (as_of, run_id) ORDER BY as_of"""
    )


def mark_compared(database: Database, as_of: date, run_id: int, fingerprint: str) -> None:
    """Record that this run's warnings stand for the period, and the fingerprint of what they rest on."""
    database.run(
        "UPDATE ledger.current SET watch_run_id = $run_id, watch_fingerprint = $fingerprint WHERE as_of = $as_of",
        as_of=as_of,
        run_id=run_id,
        fingerprint=fingerprint,
    )


def compared_by(database: Database, run_id: int) -> list[date]:
    """The periods that this run has marked as compared, in order."""
    query = "SELECT as_of FROM ledger.current WHERE watch_run_id = $run_id ORDER BY as_of"
    return database.frame(query, run_id=run_id)["as_of"].to_list()


class CurrentPeriod(NamedTuple):
    """A row of `ledger.current`, in its order: whose results and warnings stand for a period."""

    as_of: date
    run_id: int | None = None
    fingerprint: str | None = None  # of the period's inputs, settings and version
    quick_fingerprint: str | None = None  # of all that is filed up to its end
    risk_free_pct: float | None = None  # a flat rate that was given for it
    warnings_run_id: int | None = None
    warnings_fingerprint: str | None = None


def current_periods(database: Database) -> dict[date, CurrentPeriod]:
    """Every period that has results."""
    return {row[0]: CurrentPeriod(*row) for row in database.frame("FROM ledger.current").rows()}


def drop_period(database: Database, as_of: date) -> None:
    """Let no results stand for a period. They stay in `history`."""
    database.run("DELETE FROM ledger.current WHERE as_of = $as_of", as_of=as_of)


def set_current(database: Database, period: CurrentPeriod) -> None:
    """Replace what stands for a period."""
    drop_period(database, period.as_of)
    values = ", ".join(f"${name}" for name in period._fields)
    database.run(f"INSERT INTO ledger.current VALUES ({values})", **period._asdict())
