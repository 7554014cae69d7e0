"""Borrowers across lenders."""

import polars as pl

from ...risk.registry import borrowers
from ...risk.registry.states import RegistryRules
from ...schemas.messages import messages
from ...schemas.stages.alerts import Alerts
from ...schemas.stages.filings import PeriodBanks
from ...schemas.stages.loans import ImpliedLoans, LoanResults
from ...schemas.stages.registry import BorrowerDebts, IdLinks
from ...schemas.views.registry import BorrowerGaps, Borrowers, LenderGaps
from ..context import Period
from ..records import record
from .loan_books import ranking_equity
from .stage import Scope, stage

_COLUMNS = (
    "bank_id",
    "national_id",
    "file",
    "line",
    "is_pool",
    "state",
    "balance",
    "lgd",
    "expected_loss",
)
_DEBT = ["bank_id", "borrower"]

col = pl.col


@stage("link the national ids", Scope.PERIOD, reads=[ImpliedLoans], writes=[IdLinks])
def link_national_ids(period: Period) -> None:
    """A person whom one lender knows by the CURP alone takes the RFC that another files beside it."""

    def ids(batch: int) -> pl.DataFrame:
        return period.read(ImpliedLoans, batch, ["second_id", "national_id"])

    batches = range(period.batches)
    lone_ids = pl.concat(
        ids(batch).filter(col("national_id") == col("second_id"))["second_id"] for batch in batches
    )
    if len(lone_ids):
        period.write(IdLinks, borrowers.second_id_links(map(ids, batches), lone_ids))


def _alerts(banks: pl.DataFrame, rules: RegistryRules) -> pl.DataFrame:
    """The message names no borrower and no other lender, since the bank's notice may show it."""
    figures = {"count": col("gap_borrowers"), "figure": col("share_of_equity")}
    beside_usual = messages("registry.misclassified_share", share=col("gap_share"), usual=col("usual_share"))
    usual = (
        pl.when(col("usual_share").is_not_null())
        .then(beside_usual)
        .otherwise(messages("registry.no_usual_share"))
    )
    text = messages("registry.misclassified", **figures, usual=usual)
    return (
        borrowers.misclassified(banks, rules)
        .with_columns(
            rule=pl.lit("misclassified"),
            figure="share_of_equity",
            threshold=rules.misclassified_share,
            severe=False,
            message=text,
            reason=pl.lit(None, pl.String),
        )
        .select(list(Alerts.dtypes()))
    )


@stage(
    "borrowers across lenders",
    Scope.PERIOD,
    reads=[BorrowerDebts, LoanResults, PeriodBanks],
    writes=[Borrowers, BorrowerGaps, LenderGaps, Alerts],
)
def compare_lenders(period: Period) -> None:
    """Find the common borrowers from sums alone, and then read the loans of those that are kept."""
    debts = period.read(BorrowerDebts)
    if debts.is_empty():
        return
    rules = record(RegistryRules, period.settings.registry)
    equity = ranking_equity(period)
    common, largest = borrowers.split_by_lenders(debts)
    del debts
    banks = borrowers.lender_gaps(common, equity)
    period.write(LenderGaps, banks)
    period.write(Alerts, _alerts(banks, rules))

    listed = borrowers.listed_debts(common, largest, rules)
    gaps = borrowers.gaps_of(common).select(
        *_DEBT, "lenders_in_default", "defaulted_elsewhere", "balance_elsewhere"
    )
    wanted = pl.concat([listed, gaps.select(_DEBT)])
    found = pl.concat(
        borrowers.loans_of(period.loans(batch).select(_COLUMNS).collect(), wanted)
        for batch in range(period.batches)
    )
    period.write(
        Borrowers, borrowers.system_debts(found.join(listed, on=_DEBT, how="semi", maintain_order="left"))
    )
    gaps = borrowers.with_share_of_equity(
        found.join(gaps, on=_DEBT, maintain_order="left"), "balance", equity
    )
    period.write(BorrowerGaps, gaps.select(list(BorrowerGaps.dtypes())))
