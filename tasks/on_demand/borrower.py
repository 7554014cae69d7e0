"""One borrower in a published period: its loans at every lender, and what its default would cost."""

from datetime import date

import polars as pl

from ...readers.cells.people import hashed_national_ids
from ...risk.registry.borrowers import default_everywhere
from ...schemas.errors import LoanwatchError, UsageError
from ...schemas.stages.loans import LoanResults
from ...warehouse.database import Database
from ...warehouse.record.store import whole_loan_files
from ...warehouse.workspace import Workspace
from ..earlier_loans import stored_loans

_COLUMNS = (
    *(
        "as_of",
        "national_id",
        "bank_id",
        "segment",
        "balance",
        "state",
        "days_past_due",
        "true_days_past_due",
    ),
    *("pd", "lgd", "expected_loss", "reserve", "file", "line"),
)

col = pl.col


def borrower_loans(workspace: Workspace, database: Database, as_of: date, borrower: str) -> pl.DataFrame:
    """The loans of a borrower, who is named by a national id or by its hash. No error repeats the id."""
    hashed = hashed_national_ids(pl.Series([borrower.strip()]), workspace.key()).item()
    if hashed is None:
        raise UsageError("that id is a placeholder, and names nobody")
    wanted = [hashed, borrower.strip().lower()]
    is_wanted = (col("national_id").is_in(wanted) | col("second_id").is_in(wanted)) & ~col("is_pool")
    files = whole_loan_files(workspace.root, database, as_of)
    books = [stored_loans(file) for file in files] or [LoanResults.no_rows().lazy()]
    ids = pl.concat(loans.filter(is_wanted).select("national_id").collect() for loans in books)["national_id"]
    if ids.is_empty():
        raise LoanwatchError(f"no loan of {as_of} has that national id, or that hash of one")
    is_theirs = col("national_id").is_in(ids.unique().implode()) & ~col("is_pool")
    found = (loans.filter(is_theirs).select(_COLUMNS).cast({"state": pl.String}).collect() for loans in books)
    return pl.concat(found).sort("bank_id", "file", "line")


def borrower_default(workspace: Workspace, database: Database, as_of: date, borrower: str) -> pl.DataFrame:
    """Each of the borrower's lenders if it defaults at all of them."""
    loans = borrower_loans(workspace, database, as_of, borrower)
    banks = database.frame(
        """SELECT bank_id, bank_name, ranking_equity, failure_cost
        FROM bank_rankings LEFT JOIN premiums USING (as_of, bank_id) WHERE as_of = $as_of""",
        as_of=as_of,
    )
    return default_everywhere(loans, banks).select(
        pl.lit(as_of).alias("as_of"), pl.lit(loans["national_id"][0]).alias("national_id"), pl.all()
    )
