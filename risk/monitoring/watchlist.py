"""The watch list: every ranked bank in order of its probability of failing, with a status and its reasons."""

from dataclasses import dataclass

import polars as pl

from .ratios import understates_loss

col = pl.col


@dataclass(frozen=True)
class StatusThresholds:
    """The settings of `[watchlist]`: three probabilities of failing, and a share of equity."""

    act: float
    watch: float
    hidden_loss: float
    vulnerable: float


def with_status(banks: pl.DataFrame, thresholds: StatusThresholds, alerted: pl.Series) -> pl.DataFrame:
    """Banks with `position` (1 is likeliest to fail), `status` and `hides_losses`, in that order.

    A bank is `act` or `watch` from that threshold of `failure_probability` up, and else `clear`. That
    probability rests on the values that the bank filed, so it is at least `watch` if they hide much of its
    loss, or if its id is among the `alerted`. Equal probabilities are ordered by the rank on expected loss.
    """
    hides_losses = understates_loss(thresholds.hidden_loss)
    probability = col("failure_probability")
    status = (
        pl.when(probability >= thresholds.act)
        .then(pl.lit("act"))
        .when((probability >= thresholds.watch) | hides_losses | col("bank_id").is_in(alerted.implode()))
        .then(pl.lit("watch"))
        .otherwise(pl.lit("clear"))
    )
    likeliest_first = banks.sort(-probability, "rank")
    return likeliest_first.with_columns(
        position=pl.int_range(1, pl.len() + 1), status=status, hides_losses=hides_losses
    )


def status_overrides(decisions: pl.DataFrame) -> pl.DataFrame:
    """Of a period's decisions, each bank's latest on its status."""
    return decisions.filter(action="status").sort("from", "value", "message").unique("bank_id", keep="last")


def with_overrides(banks: pl.DataFrame, overrides: pl.DataFrame) -> pl.DataFrame:
    """Rows of `with_status` with the `status` that was decided, if one was, and the model's as `model_status`."""
    decided = overrides.select("bank_id", decided="value")
    banks = banks.join(decided, on="bank_id", how="left", maintain_order="left")
    return banks.with_columns(model_status="status", status=pl.coalesce("decided", "status"))


def with_three_years(
    banks: pl.DataFrame, contributions: pl.DataFrame, thresholds: StatusThresholds
) -> pl.DataFrame:
    """Rows of `with_status` with `three_year_probability`, `is_exposed` and `vulnerable`.

    The probability is 1 − Π (1 − mode) over the model's modes for three years, and no less than that for one.
    A bank is exposed from the threshold up, and vulnerable if it is also clear. With no such modes none is.
    """
    modes = contributions.filter(kind="mode", horizon_years=3).sort("place")
    survival = modes.group_by("bank_id").agg(survival=(1 - col("value")).product())
    banks = banks.join(survival, on="bank_id", how="left", maintain_order="left")
    probability = (1 - col("survival")).clip(col("failure_probability"), 1)
    is_exposed = (probability >= thresholds.vulnerable).fill_null(False)
    return banks.with_columns(
        three_year_probability=probability,
        is_exposed=is_exposed,
        vulnerable=is_exposed & (col("status") == "clear"),
    )


def watchlist(
    banks: pl.DataFrame, contributions: pl.DataFrame, reasons: pl.DataFrame, vulnerabilities: pl.DataFrame
) -> pl.DataFrame:
    """The rows of `watchlist`, from those of `with_three_years` and the English of both kinds of reason.

    A clear bank's reasons are empty. The probability of a mode that the failure model lacks is null.
    """
    modes = contributions.filter(kind="mode", horizon_years=1)
    for mode in ("credit", "run", "fraud"):
        of_mode = modes.filter(name=mode).select("bank_id", col("value").alias(f"{mode}_probability"))
        banks = banks.join(of_mode, on="bank_id", how="left", maintain_order="left")
    for name, rows in {"reasons": reasons, "vulnerabilities": vulnerabilities}.items():
        in_words = rows.sort("place").group_by("bank_id").agg(col("sentence").str.join("; ").alias(name))
        banks = banks.join(in_words, on="bank_id", how="left", maintain_order="left")
    return banks.select(
        col("bank_id", "bank_name", "position", "status", "model_status"),
        col("failure_probability", "credit_probability", "run_probability", "fraud_probability"),
        col("three_year_probability", "vulnerable"),
        col("reasons", "vulnerabilities").fill_null(""),
        expected_cost="fair_premium",
    )
