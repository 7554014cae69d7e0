"""The few figures by which each bank's filing is compared with its next."""

import polars as pl

from ...risk.monitoring.jumps import filing_profiles, profile_sums
from ...schemas.stages.banks import FilingProfiles
from ...schemas.stages.filings import PeriodBanks
from ...schemas.stages.loans import LoanResults
from ..context import Period
from .stage import Scope, stage

_COLUMNS = (
    *("bank_id", "as_of", "balance", "rate", "term_years", "amortization"),
    *("days_past_due", "is_pool", "loan_count"),
)

col = pl.col


def _as_filed(loans: pl.LazyFrame) -> pl.DataFrame:
    """Without the arrears that were found to be hidden and put back, so that hiding them shows as a jump."""
    is_as_filed = col("hidden_by").is_null()
    return loans.select(
        *_COLUMNS,
        pl.when(is_as_filed).then(col("early_arrears", "pd")).otherwise(0.0).name.keep(),
        defaulted=pl.when(is_as_filed).then("defaulted").otherwise(col("state") == "default"),
    ).collect()


@stage("profile the filings", Scope.BATCH, reads=[LoanResults, PeriodBanks], writes=[FilingProfiles])
def profile_filings(period: Period, batch: int) -> None:
    """Each bank's loans in a row, with its assets and its equity as filed, so that a finding is no jump."""
    loans = _as_filed(period.loans(batch))
    profiles = filing_profiles(profile_sums(loans, period.settings.hazards.default_days))
    figures = period.read(PeriodBanks).select(
        "bank_id", "total_assets", equity=col("equity") + col("extra_loss")
    )
    profiles = profiles.join(figures, on="bank_id", how="left", maintain_order="left")
    period.write(FilingProfiles, profiles.drop("as_of"), batch)
