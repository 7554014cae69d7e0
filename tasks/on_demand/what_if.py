"""A scenario on a published period, which leaves the published results as they are. No Prefect is needed."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from ...risk.capital.assessment import variant_losses
from ...risk.capital.value_changes import with_value_changes
from ...risk.losses.books import with_coarse_pools_split
from ...risk.monitoring.findings import with_extra_losses, with_reclassified
from ...schemas.errors import LoanwatchError, UsageError
from ...schemas.settings.file import nightly_scenarios
from ...schemas.settings.model import Settings
from ...schemas.settings.scenarios import Scenario
from ...warehouse.database import Database
from ...warehouse.record import ledger
from ...warehouse.record.store import whole_loan_files
from ...warehouse.workspace import Workspace
from ..loss_model import bank_books, loans_to_simulate, loss_model, stress_results, valuation, variants_of
from ..macro import nightly_paths
from ..records import stored_curve

# Programs may read the CSV by position, so later columns go after these.
_FIRST_COLUMNS = [
    *("bank_id", "scenario", "expected_loss", "var", "loan_premium", "value_change", "rank", "equity_after"),
    *("bank_name", "ranking_equity", "baseline_rank", "baseline_expected_loss", "baseline_var"),
]


def published(database: Database, view: str, as_of: date) -> pl.DataFrame:
    """A view's rows for one period."""
    return database.frame(f"FROM {view} WHERE as_of = $as_of", as_of=as_of)


def _published_baseline(database: Database, as_of: date) -> pl.DataFrame:
    return database.frame(
        """SELECT s.bank_id, coalesce(bank_name, s.bank_id) AS bank_name, ranking_equity,
            s.rank AS baseline_rank, s.expected_loss AS baseline_expected_loss, var AS baseline_var,
            s.market_equity AS baseline_market_equity, s.run_probability AS baseline_run_probability
        FROM stress_results AS s LEFT JOIN bank_rankings USING (as_of, bank_id)
        WHERE as_of = $as_of AND scenario = 'baseline'""",
        as_of=as_of,
    )


def period_settings(database: Database, as_of: date) -> Settings:
    """The settings that the period was computed on."""
    return Settings.model_validate_json(published(database, "periods", as_of)["settings"].item())


def period_banks(database: Database, as_of: date) -> pl.DataFrame:
    """The banks' own figures as the period's stages had them, after the decisions in force."""
    banks = ledger.banks(database, as_of, period_settings(database, as_of).ranking.equity_max_age_days)
    return with_extra_losses(banks.figures, published(database, "period_decisions", as_of))


def scenario_names(database: Database, as_of: date) -> list[str]:
    """The names of the period's nightly scenarios of shocks."""
    return [each.name for each in nightly_scenarios(period_settings(database, as_of))[1:]]


def named_scenarios(database: Database, as_of: date, names: Sequence[str]) -> list[Scenario]:
    """Those of the period's nightly scenarios that have these names. An unknown one raises UsageError."""
    settings = period_settings(database, as_of)
    known = {each.name: each for each in nightly_scenarios(settings)[1:]}
    for name in names:
        if name not in known:
            listed = ", ".join([*known, *nightly_paths(settings)])
            raise UsageError(f"there is no scenario {name!r}; there are {listed or 'none'}")
    return [known[name] for name in dict.fromkeys(names)]


def what_if(
    workspace: Workspace, database: Database, as_of: date, scenarios: Sequence[Scenario]
) -> pl.DataFrame:
    """Each bank under each scenario, the hardest hit first, with the published baseline's figures beside."""
    period = published(database, "periods", as_of).row(0, named=True)
    settings = period_settings(database, as_of)
    try:
        settings.check_scenarios(list(scenarios))
    except ValueError as fault:
        raise UsageError(str(fault)) from None
    curve = stored_curve(period["curve"])
    model = loss_model(settings, curve)
    variants = variants_of(scenarios, model, settings)
    banks = period_banks(database, as_of)
    decisions = published(database, "period_decisions", as_of)
    segment_risk = published(database, "segment_risk", as_of)

    def stress_batch(file: Path) -> pl.DataFrame:
        loans = loans_to_simulate(pl.scan_parquet(file, glob=False, hive_partitioning=False))
        loans = with_reclassified(loans, decisions)
        books = bank_books(with_coarse_pools_split(loans), segment_risk, settings)
        losses = variant_losses(books, model, variants)
        return with_value_changes(losses, loans, banks, variants, valuation(settings, curve))

    files = whole_loan_files(workspace.root, database, as_of)
    batches = [stress_batch(file) for file in files]
    baseline = _published_baseline(database, as_of)
    if not files or sum(map(len, batches)) != len(baseline) * len(scenarios):
        raise LoanwatchError(
            f"the loans of {as_of} are not all in {workspace.root / 'store'}: restore it from a backup"
        )
    ranking = published(database, "bank_rankings", as_of)
    solvency = published(database, "market_solvency", as_of)
    results = stress_results(pl.concat(batches), ranking, solvency, banks, scenarios, settings)
    results = results.join(baseline, on="bank_id")
    results = results.select(pl.exclude("bond_value_change"), "bond_value_change")
    results = results.sort("scenario", "impact_rank", "rank", "bank_id", nulls_last=True)
    return results.select(pl.lit(as_of).alias("as_of"), *_FIRST_COLUMNS, pl.exclude(_FIRST_COLUMNS))
