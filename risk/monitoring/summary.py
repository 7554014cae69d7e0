"""Figures that sum up the published results of all ranked banks. Ratios and shares are fractions."""

import polars as pl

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


def _stress_loss() -> pl.Expr:
    return col("ranking_equity") - col("equity_after")


def stress_loss_to_equity(stressed: pl.DataFrame) -> pl.DataFrame:
    """`ratio` = (equity − equity after) / equity by bank and scenario. A bank with no equity has no row."""
    with_equity = stressed.filter(col("ranking_equity") > 0)
    return with_equity.select("bank_id", "scenario", ratio=_stress_loss() / col("ranking_equity"))


def system_stress(stressed: pl.DataFrame) -> pl.DataFrame:
    """By scenario, `ratio` = Σ (equity − equity after) / Σ equity, and `ruined`, the banks left with none.

    The ratio means nothing where the system's equity is zero or less.
    """
    return stressed.group_by("scenario").agg(
        ratio=_stress_loss().sum() / col("ranking_equity").sum(),
        ruined=(col("equity_after") <= 0).sum(),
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
