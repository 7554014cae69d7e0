"""What was read, and the runs that read it."""

from datetime import date

import polars as pl

from ..columns import (
    bank,
    code_of,
    count,
    money,
    number,
    period_end,
    plain,
    probability_of,
    ratio,
    stored_period,
    stored_run,
)
from ..table import Table
from .kinds import PeriodView
from .watchlist import STATUSES


class Files(Table):
    """Every version of every file that a run has read, with an account of its lines."""

    file: str = plain("The file's path, relative to the workspace if it is inside.")
    status: str = plain(
        "loaded, partly_refused, refused, skipped, waiting, duplicate, replaced or withdrawn.",
        one_of=[
            "loaded",
            "partly_refused",
            "refused",
            "skipped",
            "waiting",
            "duplicate",
            "replaced",
            "withdrawn",
        ],
    )
    rows_read: pl.Int64 = count("Rows below or around the header: the sum of the next three.")
    rows_loaded: pl.Int64 = count("Rows that were accepted.")
    rows_rejected: pl.Int64 = count("Bad rows, and the other rows of a refused filing.")
    rows_skipped: pl.Int64 = count(
        "Rows with nothing to load: titles, totals, blank lines, closed loans, unused schedules."
    )
    lines: pl.Int64 = count(
        "Lines in the file: its rows, its header, and further lines of cells that span several."
    )
    layout: str = plain("The layout that it was read with.", nullable=True)
    message: str = plain("The cause of a refusal, or a note.", nullable=True)
    content_hash: str = plain("SHA-256 of the file, or of the hashes of a download's files.")
    run_id: pl.Int32 = plain("The run that made this row.")
    message_code: str = code_of("message")


class RejectedRows(Table):
    """Rows that were left out, in the files that have not been replaced."""

    file: str = plain("The file's path, relative to the workspace if it is inside.")
    line: pl.Int64 = count("The row's line in the file, or its row in a sheet, counted from 1.")
    field: str = plain("The field at fault.")
    rule: str = plain("The rule that it broke.")
    message: str = plain("The cause of a refusal, or a note.")
    bank_id: str = bank(nullable=True)
    as_of: date = period_end(nullable=True)
    run_id: pl.Int32 = plain("The run that made this row.")
    message_code: str = code_of("message")


class AmendedRows(RejectedRows):
    """Rows that were kept without one of their values, in the files that have not been replaced."""


class Runs(Table):
    """Every run that has ended, with its inputs, settings, seed and version."""

    run_id: pl.Int32 = plain("The run that made this row.")
    started_at: pl.Datetime = plain("When the run started, in UTC.")
    finished_at: pl.Datetime = plain(
        "When it published or ended, in UTC; for a killed one, its last sign of life."
    )
    status: str = plain(
        "published, partial (a file was refused or a bank with loans is unranked), failed, killed, cancelled, "
        "or lost (it published, and the database was then restored from an earlier copy).",
        one_of=["published", "partial", "failed", "killed", "cancelled", "lost"],
    )
    version: str = plain("The version of loanwatch.")
    seed: pl.Int64 = plain("The seed of every simulation; null if the run was cut short.", nullable=True)
    settings: str = plain("Every setting in force, as JSON; null if the run was cut short.", nullable=True)
    inputs: str = plain("The files that the run looked at, with their SHA-256, as JSON.")
    files_read: pl.Int32 = count("How many of them were new or changed.")
    periods_computed: pl.Int32 = count("How many periods were computed.")
    message: str = plain("What went wrong, if anything.", nullable=True)
    started_by: str = plain(
        "The user who gave the command or called the flow, schedule, or Prefect (its UI or API).",
        nullable=True,
    )

    class Config:
        unique = ["run_id"]


class RunStages(Table):
    """How long each stage of a run took."""

    run_id: pl.Int32 = plain("The run that made this row.")
    stage: str = plain("The stage's name.")
    seconds: float = number("Wall-clock time, over all periods.", low=0)

    class Config:
        unique = ["run_id", "stage"]


class Restatements(Table):
    """Each bank whose published figures for a period a later run changed. A null means that it had or has none."""

    as_of: date = period_end()
    bank_id: str = bank()
    bank_name: str = plain("The bank's name, or its id if none was filed.")
    earlier_run_id: pl.Int32 = plain("The run that computed the figures before.")
    run_id: pl.Int32 = plain("The run that restated them.")
    cause: str = plain(
        "withdrawal (of the whole period), release (a new version of loanwatch), settings, or else filings.",
        one_of=["withdrawal", "release", "settings", "filings"],
    )
    rank_before: pl.Int32 = count("Its rank by expected loss over equity, before.", nullable=True)
    rank_after: pl.Int32 = count("And after.", nullable=True)
    status_before: str = plain("Its status on the watch list, before.", one_of=STATUSES, nullable=True)
    status_after: str = plain("And after.", one_of=STATUSES, nullable=True)
    premium_before: float = money("Its risk-based premium, before.", nullable=True)
    premium_after: float = money("And after.", nullable=True)
    el_to_equity_before: float = ratio("Its expected loss over equity, before.", nullable=True)
    el_to_equity_after: float = ratio("And after.", nullable=True)
    failure_probability_before: float = probability_of(
        "Its chance of failing within a year, before.", nullable=True
    )
    failure_probability_after: float = probability_of("And after.", nullable=True)
    category_before: pl.Int32 = count("Its band of the tariff, before.", nullable=True)
    category_after: pl.Int32 = count("And after.", nullable=True)

    class Config:
        unique = ["as_of", "bank_id", "run_id"]


class HeldFiles(Table):
    """Files that came, changed or were withdrawn after their period was closed. `run --restate` takes them in."""

    as_of: date = period_end()
    file: str = plain("The file's path, relative to the workspace if it is inside.")
    change: str = plain(
        "filed (it is kept, and does not count yet) or withdrawn (it still counts).",
        one_of=["filed", "withdrawn"],
    )
    banks: pl.Int32 = count("How many banks it concerns.")
    run_id: pl.Int32 = plain("The run that read it.")


class Periods(PeriodView):
    """Each period, with the assumptions that it was computed on."""

    as_of: date = stored_period()
    defaults: str = plain("The named set of assumptions.")
    currency: str = plain("The currency of every amount.")
    curve: str = plain(
        "The risk-free curve as JSON: tenors in years, and annual effective rates.", nullable=True
    )
    error: str = plain("Why the period could not be computed, if so.", nullable=True)
    settings: str = plain(
        "Every setting in force at its end, as JSON, with the dated `changes` that applied."
    )
    run_id: pl.Int32 = stored_run()
    error_code: str = code_of("error")
    closed_at: pl.Datetime = plain(
        "When it was closed, in UTC; null if it is open.", nullable=True, added_on_storing=True
    )

    class Config:
        unique = ["as_of"]


class BankFilings(PeriodView):
    """The files that each bank's loans came from."""

    as_of: date = stored_period()
    bank_id: str = bank()
    file: str = plain("The file's path, relative to the workspace if it is inside.")
    content_hash: str = plain("SHA-256 of the file, or of the hashes of a download's files.")
    rows_accepted: pl.Int64 = count("Loans or pools accepted.")
    rows_rejected: pl.Int64 = count("Rows rejected.")
    run_id: pl.Int32 = stored_run()


class Notes(PeriodView):
    """What a run noticed about the inputs: jumps, doubts, corrections, and gaps to control totals."""

    as_of: date = stored_period()
    bank_id: str = bank(nullable=True)
    topic: str = plain(
        "jump, doubt, units, no_arrears, correction, disagreement, supplement, overlap, control_total, "
        "renumbered, write_offs, borrowers, reserves, curve, currency, defaults, decision, "
        "outdated (read by an earlier loanwatch); "
        "and of returns: assumed, incomplete, name or equity."
    )
    message: str = plain("The note, in words.")
    run_id: pl.Int32 = stored_run()
    message_code: str = code_of("message")
