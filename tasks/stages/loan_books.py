"""What each bank's loans show once their losses are known: concentration, required reserves and hidden arrears."""

import polars as pl

from ...risk._numerics.frames import sum_by
from ...risk.registry.borrowers import borrower_debts, with_share_of_equity
from ...risk.registry.concentration import concentration
from ...risk.registry.hiding import evergreening, filed_hidden_arrears
from ...risk.registry.reserves import ReserveBands, required_reserves
from ...risk.registry.states import RegistryRules
from ...schemas.messages import messages
from ...schemas.stages.alerts import Alerts
from ...schemas.stages.filings import PeriodBanks
from ...schemas.stages.loans import LoanResults, SegmentSums
from ...schemas.stages.registry import BorrowerDebts
from ...schemas.views.record import Notes
from ...schemas.views.registry import Concentration, HiddenArrears, ReserveRequirements
from ..context import Period
from ..records import record
from .stage import Scope, stage

_COLUMNS = (
    *(
        "bank_id",
        "segment",
        "is_pool",
        "balance",
        "state",
        "defaulted",
        "true_days_past_due",
        "hidden_by",
        "reserve",
    ),
    *("expected_loss", "lender_type", "borrower_id", "national_id", "activity", "borrower_region"),
)

col = pl.col


def ranking_equity(period: Period) -> pl.DataFrame:
    """`bank_id, equity`, as the ranking takes it."""
    return period.read(PeriodBanks).select("bank_id", equity=pl.coalesce("core_equity", "equity"))


def _notes(rows: pl.DataFrame, topic: str, text: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(topic=pl.lit(topic), message=text).select("bank_id", "topic", "message")


def _evergreening_alerts(period: Period, batch: int, hidden: pl.DataFrame) -> pl.DataFrame:
    rules = record(RegistryRules, period.settings.registry)
    arrears = col("defaulted_balance") + col("early_arrears")
    banks = sum_by(period.read(SegmentSums, batch), ["bank_id"], total_loans=col("balance"), arrears=arrears)
    hiders = evergreening(hidden, banks.join(ranking_equity(period), on="bank_id", how="left"), rules)
    figures = {name: col(name) for name in ("share", "reset", "rolled_over", "vanished", "loss")}
    return hiders.with_columns(
        rule=pl.lit("evergreening"),
        figure="share",
        threshold=rules.evergreening_share,
        severe="is_severe",
        message=messages("registry.evergreening", **figures),
        reason=pl.when("is_severe").then(
            messages("registry.evergreening_reason", share=col("share"), loss=col("loss"))
        ),
    ).select(list(Alerts.dtypes()))


@stage(
    "review the loan books",
    Scope.BATCH,
    reads=[LoanResults, SegmentSums, HiddenArrears, PeriodBanks],
    writes=[Concentration, ReserveRequirements, HiddenArrears, BorrowerDebts, Alerts, Notes],
)
def review_loan_books(period: Period, batch: int) -> None:
    """Sum each bank's loans by activity, region, table of reserves and borrower, and warn of evergreening."""
    settings = period.settings
    loans = period.loans(batch).select(_COLUMNS).collect()
    period.write(
        Concentration, with_share_of_equity(concentration(loans), "balance", ranking_equity(period)), batch
    )

    tables = settings.registry.reserve_tables
    bands = {name: record(ReserveBands, table) for name, table in tables.items()}
    reserves = required_reserves(loans, bands, settings.hazards.default_days)
    period.write(ReserveRequirements, reserves, batch)
    expired = [
        name for name, table in tables.items() if (table.last_year or period.as_of.year) < period.as_of.year
    ]
    unchecked = reserves.filter(col("reserve_table").is_in(expired)).unique(
        ["bank_id", "reserve_table"], maintain_order=True
    )

    # A second try must not count what the first one wrote.
    vanished = period.read(HiddenArrears, batch).filter(kind="vanished")
    hidden = filed_hidden_arrears(loans)
    period.write(HiddenArrears, hidden, batch)
    if len(vanished) or len(hidden):
        period.write(Alerts, _evergreening_alerts(period, batch, pl.concat([vanished, hidden])), batch)

    debts, placeholders = borrower_debts(loans)
    period.write(BorrowerDebts, debts, batch)
    notes = [
        _notes(unchecked, "reserves", messages("registry.old_reserve_table", table=col("reserve_table"))),
        _notes(placeholders, "borrowers", messages("registry.shared_id", count=col("loans"))),
    ]
    period.write(Notes, pl.concat(notes), batch)
