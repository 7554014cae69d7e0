"""Figures that sum up the published results of all ranked banks. Ratios and shares are fractions."""

import polars as pl

from .._numerics.ratio import ratio
from ..capital.capital_left import scenario_loss

MATERIAL_BOND_SHARE = 0.1

col = pl.col


def has_material_bond_gains() -> pl.Expr:
    """Whether unrealised gains or losses on bonds are over a tenth of the equity that leaves them out."""
    gains = col("equity") - col("ranking_equity")
    return gains.abs() > MATERIAL_BOND_SHARE * col("ranking_equity").abs()


def system_totals(banks: pl.DataFrame) -> pl.DataFrame:
    """One row: `total_loans`, `expected_loss`, `expected_charge_offs`, `expected_failures` and `imputed_share`.

    Expected failures = Σ probability of failure. The imputed share is weighted by loans, and is
    null where there are none.
    """
    loans = col("total_loans").sum()
    imputed = (col("imputed_share") * col("total_loans")).sum()
    return banks.select(
        total_loans=loans,
        expected_loss=col("expected_loss").sum(),
        expected_charge_offs=pl.when(col("expected_charge_offs").count() > 0).then(
            col("expected_charge_offs").sum()
        ),
        expected_failures=col("failure_probability").sum(),
        imputed_share=pl.when(loans > 0).then(imputed / loans),
    )


def system_loss_to_equity(totals: pl.DataFrame) -> pl.DataFrame:
    """`ratio` = Σ expected loss / Σ equity by `as_of`, from those sums. A period with no equity has no row."""
    with_equity = totals.filter(col("ranking_equity") > 0)
    return with_equity.select("as_of", ratio=col("expected_loss") / col("ranking_equity"))


def system_trends(totals: pl.DataFrame) -> pl.DataFrame:
    """Each period's sums over the ranked banks, with `defaulted_share` = Σ loans in default / Σ loans."""
    return totals.with_columns(defaulted_share=ratio(col("defaulted_balance"), col("total_loans")))


def median_capital_ratio(banks: pl.DataFrame) -> pl.DataFrame:
    """The median `capital_ratio` by `as_of`, on one `basis`: the one that most banks have in the last period."""
    latest = banks.filter(col("as_of") == col("as_of").max())
    commonest = latest.group_by("basis").len().sort("len", "basis").tail(1)
    alike = banks.join(commonest, on="basis", how="semi")
    return alike.group_by("as_of", "basis").agg(col("capital_ratio").median())


def _resources() -> pl.Expr:
    """Worked back from the capital left, since periods stored by the first release lack the column."""
    return col("equity_after") + scenario_loss()


def stress_loss_to_resources(stressed: pl.DataFrame) -> pl.DataFrame:
    """`ratio` = loss / resources by bank and scenario, and null where a bank has none. At 1 no capital is left."""
    return stressed.select("bank_id", "scenario", ratio=ratio(scenario_loss(), _resources()))


def system_stress(stressed: pl.DataFrame) -> pl.DataFrame:
    """By scenario: `ratio` = Σ loss / Σ resources, null with none; `ruined`, the banks left with no capital;
    `expected_runs` = Σ probability of failing by a run; and `horizon_quarters`."""
    return stressed.group_by("scenario").agg(
        col("horizon_quarters").first(),
        ratio=ratio(scenario_loss().sum(), _resources().sum()),
        ruined=(col("equity_after") <= 0).sum(),
        expected_runs=pl.when(col("run_probability").count() > 0).then(col("run_probability").sum()),
    )


def peer_hazards(segments: pl.DataFrame) -> pl.DataFrame:
    """By segment, the banks' hazards at the 10th, 50th and 90th percentile: `low`, `middle` and `high`.

    Percentiles are interpolated linearly. A null hazard is left out.
    """
    return segments.group_by("segment").agg(
        low=col("hazard").quantile(0.1, "linear"),
        middle=col("hazard").median(),
        high=col("hazard").quantile(0.9, "linear"),
    )


def watchlist_totals(watchlist: pl.DataFrame) -> pl.DataFrame:
    """One row: how many banks are `act` and `watch`, and `expected_failures` = Σ probability, over all banks."""
    return watchlist.select(
        act=(col("status") == "act").sum(),
        watch=(col("status") == "watch").sum(),
        expected_failures=col("failure_probability").sum(),
    )
