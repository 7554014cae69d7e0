"""Each bank's band and premium, from its probability of failing, and what every member is charged."""

from datetime import timedelta

import polars as pl

from ...risk.insurance.assessments import assessments
from ...risk.insurance.deposits import DepositRules, band_rates, deposit_premiums, with_insured_deposits
from ...risk.insurance.tariff import TariffRules
from ...schemas.inputs.decisions import ENDINGS
from ...schemas.stages.banks import FailureProbabilities
from ...schemas.stages.filings import PeriodBanks
from ...schemas.stages.insurance import InsuredBanks
from ...schemas.views.bills import Assessments
from ...schemas.views.decisions import PeriodDecisions
from ...schemas.views.insurance import Premiums
from ...schemas.views.ranking import BankRankings, UnrankedBanks
from ..context import Period
from ..records import record
from .stage import Scope, stage

_MEMBER_FOR = timedelta(366)  # after its last filing, unless a decision ends it

col = pl.col


@stage(
    "the tariff",
    Scope.PERIOD,
    reads=[FailureProbabilities, InsuredBanks],
    writes=[Premiums],
    recalls=[Premiums],
)
def set_the_tariff(period: Period) -> None:
    """Put each ranked bank in its band, at rates that raise what the flat fee raises."""
    settings = period.settings
    banks = period.read(FailureProbabilities).join(
        period.read(InsuredBanks), on="bank_id", maintain_order="left"
    )
    if len(banks):
        earlier = period.recall(Premiums).select("as_of", "bank_id", "risk_category", "indicated_category")
        rules = record(DepositRules, settings.premiums)
        premiums = deposit_premiums(banks, earlier.collect(), rules, record(TariffRules, settings.tariff))
        period.write(Premiums, premiums.select(list(Premiums.dtypes())))


def _members(period: Period) -> pl.DataFrame:
    """The banks that filed anything for the period or in the year before it, and have not ended."""
    names = ["bank_id", "bank_name", "total_loans"]
    filers = pl.concat(
        [period.read(BankRankings, columns=names), period.read(UnrankedBanks, columns=[*names, "cause"])],
        how="diagonal",
    )
    last = period.recall(Assessments).unique("bank_id", keep="last", maintain_order=True)
    last = last.filter(col("last_filed") >= period.as_of - _MEMBER_FOR).select(
        "bank_id",
        "last_filed",
        last_name="bank_name",
        last_rule="rule",
        last_base="filed_base",
        last_rate="rate",
    )
    members = filers.join(last.collect(), on="bank_id", how="full", coalesce=True)
    ended = period.read(PeriodDecisions).filter(col("action").is_in(ENDINGS))
    return members.join(ended, on="bank_id", how="anti").with_columns(
        last_filed=pl.when(col("bank_name").is_not_null()).then(period.as_of).otherwise("last_filed"),
        bank_name=pl.coalesce("bank_name", "last_name"),
    )


@stage(
    "the assessments",
    Scope.PERIOD,
    reads=[BankRankings, UnrankedBanks, PeriodBanks, PeriodDecisions, Premiums],
    writes=[Assessments],
    recalls=[Assessments],
)
def assess_the_members(period: Period) -> None:
    """Give every member a base and a rate, whether or not it could be ranked."""
    settings = period.settings
    premiums = period.read(Premiums)
    if premiums.is_empty():
        return
    rules = record(DepositRules, settings.premiums)
    members = _members(period).sort("bank_id")
    for figures in (period.read(PeriodBanks), premiums.select("bank_id", "risk_category")):
        members = members.join(figures, on="bank_id", how="left", maintain_order="left")
    rates = band_rates(premiums, rules, record(TariffRules, settings.tariff))
    # A lender whose loans come in a file of their own may just have left that out.
    may_have_loans = (col("last_rule").is_in(["rated", "estimated"]) & col("filed_apart")).fill_null(False)
    members = members.with_columns(has_no_loans=col("cause").eq_missing("no_loans") & ~may_have_loans)
    members = with_insured_deposits(members, rules)
    period.write(Assessments, assessments(members, rates, rules, settings.failure.loans_to_assets))
