"""The capital that each stress scenario leaves the banks, and two rankings of them under it."""

import polars as pl

from .._numerics.ratio import ratio
from ..capital.capital_left import lost_income, resources, scenario_loss
from .ranking import in_rank_order

_KEYS = ["bank_id", "scenario"]

col = pl.col


def _ranked(banks: pl.DataFrame) -> pl.DataFrame:
    """One scenario's banks with `rank`, and `impact_rank`, in which that rank breaks ties."""
    banks = in_rank_order(banks.with_columns(expected_loss=scenario_loss()))
    return banks.with_columns(impact_rank=col("impact").rank("ordinal", descending=True))


def with_stress_ranks(results: pl.DataFrame, ranking: pl.DataFrame) -> pl.DataFrame:
    """`results`, by bank and scenario, with the amounts `added_loss`, `resources` and `equity_after`, and ranks.

        added loss   = expected loss − that with no shock over the same horizon
        equity after = resources − expected loss + changes in value, as `capital_left` defines it
        impact       = 1 − equity after / the equity after with no shock

    `impact_rank` goes by what the scenario does to a bank. It is null, like the impact, for one that has
    no capital left even with no shock. `rank` goes by the whole loss over equity, as in `in_rank_order`.
    All but the added loss are null for a bank not in `ranking`.
    """
    results = results.with_columns(added_loss=col("expected_loss") - col("unshocked_loss"))
    figures = ranking.select(
        "bank_id", "ranking_equity", "reserves", "pre_provision_income", "total_assets", "total_loans"
    )
    years = col("horizon_quarters") / 4
    banks = results.join(figures, on="bank_id").with_columns(resources=resources(years) - lost_income(years))
    taken = scenario_loss() - col("unshocked_loss") + lost_income(years)
    banks = banks.with_columns(
        equity_after=col("resources") - scenario_loss(),
        impact=ratio(taken, resources(years) - col("unshocked_loss")),
    )
    ranks = pl.concat(_ranked(scenario) for scenario in banks.partition_by("scenario") or [banks])
    ranks = ranks.select(*_KEYS, "rank", "resources", "equity_after", "impact", "impact_rank")
    return results.join(ranks, on=_KEYS, how="left", maintain_order="left")
