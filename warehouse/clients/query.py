"""The user's own SQL: read-only, and able to reach loan-level rows."""

import difflib
import re
import unicodedata
from datetime import date

import duckdb
import polars as pl

from ...schemas.errors import LoanwatchError, UsageError
from ..database import Database
from ..record import store
from ..workspace import Workspace

# Only for a plain message. It is `open_sandbox` that keeps a query from writing.
_QUERIES = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.MULTI)


def run_query(workspace: Workspace, sql: str) -> pl.DataFrame:
    """The result of one query. It can change nothing, and reads no file but the database and the loans."""
    from .sandbox import CANNOT_WRITE, open_sandbox

    with workspace.reading() as database:
        try:
            wants_loans = re.search(r"(?i)\bloans\b", sql)
            open_sandbox(database, store.whole_loan_files(workspace.root, database) if wants_loans else [])
            statements = database.connection.extract_statements(sql)
            if len(statements) != 1 or statements[0].type not in _QUERIES:
                raise LoanwatchError(f"{CANNOT_WRITE}: give it one query")
            result = database.connection.sql(sql)
            # Polars has no type for these.
            text = [
                f"#{at}::VARCHAR" if re.search("INTERVAL|UNION|UUID|BIT", str(kind)) else f"#{at}"
                for at, kind in enumerate(result.types, 1)
            ]
            names = [
                name if result.columns.index(name) == at else f"{name}_{at}"
                for at, name in enumerate(result.columns)
            ]
            if statements[0].type == duckdb.StatementType.EXPLAIN:
                return pl.DataFrame(result.fetchall(), schema=names, orient="row")
            frame = pl.DataFrame(
                result.project(", ".join(f"{each} AS c{at}" for at, each in enumerate(text)))
            )
            return frame.rename(dict(zip(frame.columns, names, strict=True)))
        except (duckdb.Error, pl.exceptions.PolarsError) as error:
            if isinstance(error, duckdb.PermissionException) or CANNOT_WRITE in str(error):
                raise LoanwatchError(f"{CANNOT_WRITE}, and reaches no file: query the views") from error
            raise LoanwatchError(str(error)) from error


def latest_period(database: Database) -> date | None:
    """The latest that has a ranking, so that one mistyped date cannot hide it; else the latest computed."""
    latest: date | None = database.value(
        """SELECT coalesce((SELECT max(as_of) FROM bank_rankings), max(as_of) FILTER (error IS NULL)) FROM periods"""
    )
    return latest


def chosen_period(database: Database, as_of: date | None) -> date:
    """The period asked for, or the latest."""
    periods: list[date] = database.frame("SELECT as_of FROM periods ORDER BY as_of")["as_of"].to_list()
    if not periods:
        raise LoanwatchError("no period has results yet: `loanwatch sql 'FROM files'` shows what was read")
    if as_of is not None and as_of not in periods:
        raise UsageError(f"--as-of: there is no period {as_of}; there are {', '.join(map(str, periods))}")
    return as_of or latest_period(database) or periods[-1]


def _folded(text: str) -> str:
    return "".join(
        letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter)
    ).casefold()


def chosen_bank(database: Database, as_of: date, wanted: str) -> str:
    """The id of the bank with this id, this name, or this in its name and place. Any doubt lists the nearest banks.

    One that has ended by a decision is found by its last name.
    """
    banks = database.frame(
        """SELECT bank_id, bank_name, concat_ws(', ', bank_name, location) AS placed
        FROM (FROM bank_rankings UNION ALL BY NAME FROM unranked_banks)
        WHERE as_of = $as_of OR (as_of < $as_of AND bank_id IN (
            SELECT bank_id FROM period_decisions
            WHERE as_of = $as_of AND action IN ('merged_into', 'closed', 'failed')))
        QUALIFY as_of = max(as_of) OVER (PARTITION BY bank_id) ORDER BY rank, bank_id""",
        as_of=as_of,
    )
    names: dict[str, str] = dict(banks.select("bank_id", "bank_name").rows())
    placed: dict[str, str] = dict(banks.select("bank_id", "placed").rows())
    if wanted in names:
        return wanted
    text = _folded(wanted).strip()
    folded = {bank: _folded(name) for bank, name in names.items()}
    found = [
        bank
        for bank, name in folded.items()
        if text == name or text.lstrip("0") == bank.lstrip("0").casefold()
    ]
    for among in (folded, {bank: _folded(name) for bank, name in placed.items()}):
        found = found or [bank for bank, name in among.items() if all(word in name for word in text.split())]
    if len(found) == 1:
        return found[0]

    def likeness(bank: str) -> float:
        return max(
            difflib.SequenceMatcher(None, text, each).ratio()
            for each in (bank, folded[bank], *folded[bank].split())
        )

    nearest = found[:10] or sorted(names, key=likeness, reverse=True)[:5]
    fault = (
        f"{len(found):,} banks match {wanted!r}; give an id"
        if found
        else f"no bank matches {wanted!r} at {as_of}; the nearest are"
    )
    raise UsageError(f"{fault}:" + "".join(f"\n  {bank}  {placed[bank]}" for bank in nearest))
