"""Pairing each bank's loans with those of its last filing."""

import polars as pl

from ...readers.cells.ids import id_key
from ...risk.registry.following import Filings, Followed, follow
from ...risk.registry.outcomes import observed_defaults, step_counts, vintages
from ...risk.registry.states import RegistryRules, state_of
from ...risk.registry.transitions import loan_transitions
from ...schemas.messages import messages
from ...schemas.stages.currencies import PeriodExchangeRates
from ...schemas.stages.filings import CurrentFilings
from ...schemas.stages.loans import ImpliedLoans
from ...schemas.stages.registry import DepartedLoans, EndingFilings, FollowedLoans, StepCounts
from ...schemas.views.record import BankFilings, Notes, Periods
from ...schemas.views.registry import (
    HiddenArrears,
    LoanTransitions,
    MeasuredHazards,
    ObservedDefaults,
    Recoveries,
    Vintages,
)
from ..context import Period
from ..earlier_loans import FOLLOWED_BY, endings_since, last_loans, lasting_id
from ..records import record
from .stage import Scope, stage

col = pl.col


def _notes(followed: Followed, write_off_days: int) -> pl.DataFrame:
    banks = followed.paired.before.filter(col("renumbered") | col("presumed"))
    banks = banks.group_by("bank_id", "previous_as_of").agg(
        col("renumbered", "is_lost", "presumed").sum(),
        matched=(col("renumbered") & col("row").is_not_null()).sum(),
    )
    renumbered = messages(
        "registry.renumbered", day=col("previous_as_of"), matched=col("matched"), lost=col("is_lost")
    )
    presumed = messages("registry.presumed_written_off", count=col("presumed"), days=write_off_days)
    unmatched = messages("registry.stray_recoveries", count=col("loans"), amount=col("recovered"))
    notes = [
        (banks.filter(col("renumbered") > 0), "renumbered", renumbered),
        (banks.filter(col("presumed") > 0), "write_offs", presumed),
        (followed.write_offs.unmatched, "write_offs", unmatched),
    ]
    return pl.concat(
        rows.sort("bank_id")
        .with_columns(topic=pl.lit(topic), message=text)
        .select("bank_id", "topic", "message")
        for rows, topic, text in notes
    )


@stage(
    "follow the loans",
    Scope.BATCH,
    reads=[ImpliedLoans, CurrentFilings, EndingFilings, PeriodExchangeRates],
    recalls=[Periods, BankFilings, DepartedLoans, MeasuredHazards],
    writes=[
        *(LoanTransitions, Vintages, Recoveries, ObservedDefaults, HiddenArrears),
        *(FollowedLoans, StepCounts, DepartedLoans, Notes),
    ],
)
def follow_loans(period: Period, batch: int) -> None:
    """Transitions, vintages, write-offs and hidden arrears. Pools cannot be followed, and are passed over."""
    kinds = period.read(ImpliedLoans, batch, ["bank_id", "is_pool"])
    banks = kinds.filter(~col("is_pool"))["bank_id"].unique()
    if banks.is_empty():
        return
    before = last_loans(period, banks)
    previous = before.group_by("bank_id").agg(col("previous_as_of").first())
    endings = endings_since(period, banks, previous)
    if before.is_empty() and not (endings["outcome"] == "written_off").any():
        return

    settings = period.settings
    rules = record(RegistryRules, settings.registry)
    now = period.read(ImpliedLoans, batch, [*FOLLOWED_BY, "replaces_loan_id", "defaulted"]).filter(
        ~kinds["is_pool"]
    )
    now = now.with_columns(
        state=state_of(col("days_past_due"), col("defaulted")), loan_id=lasting_id(pl.lit(period.as_of))
    )
    of_these_banks = col("bank_id").is_in(banks.implode())
    departed = period.recall(DepartedLoans).filter(of_these_banks).collect()
    followed = follow(
        Filings(before, now, endings, departed),
        period.as_of,
        id_key(col("loan_id")),
        rules,
        settings.hazards.default_days,
    )

    is_last = col("as_of").is_in(previous["previous_as_of"].implode())
    foretold = period.recall(MeasuredHazards).filter(of_these_banks, is_last).collect()
    places = kinds.select(pl.when(~col("is_pool")).then((~col("is_pool")).cum_sum() - 1)).to_series()
    results = {
        LoanTransitions: loan_transitions(followed.paired),
        Vintages: vintages(followed.steps),
        Recoveries: followed.write_offs.recoveries,
        ObservedDefaults: observed_defaults(followed.steps, foretold),
        HiddenArrears: followed.vanished_arrears,
        FollowedLoans: followed.loans[places],
        StepCounts: step_counts(followed.steps),
        DepartedLoans: followed.departed,
        Notes: _notes(followed, rules.write_off_days),
    }
    for table, rows in results.items():
        period.write(table, rows, batch)
