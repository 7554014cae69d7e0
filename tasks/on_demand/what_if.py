"""A scenario on a published period, which leaves the published results as they are. No Prefect is needed."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from ...risk.capital.assessment import variant_losses
from ...risk.hazard.curve import Curve
from ...risk.losses.books import books_of, with_coarse_pools_split
from ...risk.monitoring.stress_ranking import with_stress_ranks
from ...schemas.errors import LoanwatchError, UsageError
from ...schemas.settings.model import Settings
from ...schemas.settings.scenarios import Scenario
from ...warehouse.database import Database
from ...warehouse.workspace import Workspace
from ..loss_model import loans_to_simulate, loss_model, revalued, variants_of
from ..records import segment_table, stored_curve


def _published_baseline(database: Database, as_of: date) -> pl.DataFrame:
    return database.frame(
        """SELECT s.bank_id, coalesce(bank_name, s.bank_id) AS bank_name, ranking_equity, total_assets, total_loans,
            s.rank AS baseline_rank, s.expected_loss AS baseline_expected_loss, var AS baseline_var
        FROM stress_results AS s LEFT JOIN bank_rankings USING (as_of, bank_id)
        WHERE as_of = $as_of AND scenario = 'baseline'""",
        as_of=as_of,
    )


def _stress_batch(
    file: Path, scenarios: Sequence[Scenario], settings: Settings, curve: Curve | None
) -> pl.DataFrame:
    """One stored batch of loans under the scenarios, on the draws that the nightly run uses."""
    loans = loans_to_simulate(pl.scan_parquet(file, glob=False, hive_partitioning=False))
    books = books_of(with_coarse_pools_split(loans), segment_table(settings))
    model = loss_model(settings, curve)
    variants = variants_of(scenarios, model)
    return revalued(variant_losses(books, model, variants), loans, variants, settings, curve)


def what_if(
    workspace: Workspace, database: Database, as_of: date, scenarios: Sequence[Scenario]
) -> pl.DataFrame:
    """Each bank under each scenario, with the published baseline's figures beside."""
    run_id, stored, points = database.frame(
        "SELECT run_id, settings, curve FROM periods WHERE as_of = $as_of", as_of=as_of
    ).row(0)
    settings = Settings.model_validate_json(stored)
    try:
        settings.check_scenarios(list(scenarios))
    except ValueError as fault:
        raise UsageError(str(fault)) from None
    files = sorted(workspace.loans_folder(run_id, as_of).glob("*.parquet"))
    banks = _published_baseline(database, as_of)
    batches = [_stress_batch(file, scenarios, settings, stored_curve(points)) for file in files]
    if not files or sum(map(len, batches)) != len(banks) * len(scenarios):
        raise LoanwatchError(
            f"the loans of {as_of} are not all in {workspace.root / 'store'}: restore it from a backup"
        )
    results = with_stress_ranks(pl.concat(batches), banks.drop_nulls("ranking_equity"))
    results = results.join(banks.drop("total_assets", "total_loans"), on="bank_id")
    results = results.sort("scenario", "rank", "bank_id", nulls_last=True)
    return results.select(pl.lit(as_of).alias("as_of"), pl.all())
