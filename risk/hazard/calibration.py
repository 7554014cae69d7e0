"""Fitting the evidence on hazards to the losses that the whole system shows.

A spread also pays for costs and profit, so it overstates losses. In each segment one scale k is found
at which the system's performing loans, were none of them late, lose the target rate:

    Σ balance · LGD · (1 − exp(−k·h)) = target · Σ balance

A scale above 1 would multiply noise, and let one bank's low prices condemn another. So k is at most 1,
and what spreads leave unexplained is added to every loan alike. Banks' own charge-offs are fitted to
the target in the same way. Hazards that the user supplied are left out of both sides. The sums come
from a histogram of each bank's hazards, so no more than one batch of loans is ever in memory.
"""

import math
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import brentq

from .._numerics.frames import floats, sum_by
from .._numerics.ratio import ratio
from .probability import default_probability, one_year_pd

_BINS_PER_LOG = 16
_MAX_PD = 0.99
_LEAST_LGD_SHARE = (
    0.25  # of the segment's own LGD: one bank's low LGDs must not raise all banks' PDs without end
)
_PRICED = ["implied", "below_curve"]
_CALIBRATED = [*_PRICED, "imputed"]

col = pl.col


def implied_balance() -> pl.Expr:
    """The balance of a loan whose hazard on today's curve is known: above zero, or supplied."""
    return col("balance") * ((col("basis") == "supplied") | (col("implied_hazard") > 0)).fill_null(False)


def hazard_histogram(loans: pl.DataFrame) -> pl.DataFrame:
    """Sums by bank, segment, basis and narrow band of pricing hazard h.

    The moments are Σ balance · LGD · hⁿ. A loan whose hazard is zero or unknown has a null band.
    """
    hazard = col("pricing_hazard")
    at_risk = col("balance") * col("lgd")
    band = pl.when(hazard > 0).then((hazard.log() * _BINS_PER_LOG).floor().cast(pl.Int32))
    return sum_by(
        loans.with_columns(band=band),
        ["bank_id", "segment", "basis", "band"],
        balance=col("balance"),
        at_risk=at_risk,
        balance_hazard=col("balance") * hazard,
        implied_balance=implied_balance(),
        implied_loss=implied_balance() * col("implied_hazard"),
        first_moment=at_risk * hazard,
        second_moment=at_risk * hazard**2,
        third_moment=at_risk * hazard**3,
        reserve=col("reserve"),
        reserved_balance=col("balance") * col("reserve").is_not_null(),
    )


def without_banks(
    histogram: pl.DataFrame, charge_offs: pl.DataFrame, banks: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Both frames without these banks, which still count in a segment that no other bank has."""
    other_bank = ~col("bank_id").is_in(banks.implode())
    return histogram.filter(other_bank | ~other_bank.any().over("segment")), charge_offs.filter(other_bank)


def charge_off_rates(histogram: pl.DataFrame, charge_offs: pl.DataFrame) -> dict[str, float]:
    """Yearly net charge-offs over loans by segment, among the banks that report charge-offs.

    `charge_offs` has `bank_id, segment, yearly_amount`.
    """
    reporting = histogram.join(charge_offs, on="bank_id", how="semi", maintain_order="left")
    lenders = charge_offs.join(histogram, on="bank_id", how="semi").sort("bank_id", "segment")
    lost = dict(sum_by(lenders, ["segment"], amount=col("yearly_amount")).iter_rows())
    balances = sum_by(reporting, ["segment"], balance=col("balance")).iter_rows()
    return {segment: lost.get(segment, 0.0) / balance for segment, balance in balances}


def _sum(rows: pl.DataFrame, column: str) -> float:
    return float(floats(rows, column).sum())


def _scale_and_rest(priced: pl.DataFrame, target_pd: float) -> tuple[float, float]:
    """The scale k, and the PD that it leaves unexplained. Each band is expanded to its third moment."""
    weight = floats(priced, "at_risk")
    mean = floats(priced, "first_moment") / weight
    mean_square = floats(priced, "second_moment") / weight
    mean_cube = floats(priced, "third_moment") / weight
    variance = mean_square - mean**2
    skew = mean_cube - 3 * mean * mean_square + 2 * mean**3

    def mean_pd(log_scale: float) -> float:
        k = math.exp(log_scale)
        within_band = np.exp(-k * mean) * (k**2 * variance / 2 - k**3 * skew / 6)
        band_pd = default_probability(k * mean) - within_band
        return float((weight * band_pd).sum() / weight.sum())

    if (unscaled := mean_pd(0)) <= target_pd:
        return 1.0, (target_pd - unscaled) / (1 - unscaled)
    return math.exp(brentq(lambda log_scale: mean_pd(log_scale) - target_pd, -60, 0, xtol=1e-14)), 0.0


def _observed_loss_rate(
    performing: pl.DataFrame, setting: float | None, charge_off_rate: float | None
) -> tuple[str, float | None]:
    """The first source that has a rate, and that rate."""
    if setting is not None:
        return "setting", setting
    if charge_off_rate is not None:
        return "charge_offs", charge_off_rate
    if (reserved_balance := _sum(performing, "reserved_balance")) > 0:
        return "reserves", _sum(performing, "reserve") / reserved_balance
    return "none", None


def _mean(rows: pl.DataFrame, amount: str, over: str) -> float | None:
    total = _sum(rows, over)
    return _sum(rows, amount) / total if total else None


def _calibrated_segment(
    histogram: pl.DataFrame, segment: dict[str, Any], charge_off_rate: float | None, enabled: bool
) -> dict[str, object]:
    performing = histogram.filter(col("basis") != "defaulted")
    to_calibrate = performing.filter(col("basis").is_in(_CALIBRATED))
    priced = performing.filter(col("basis").is_in(_PRICED), col("at_risk") > 0)
    source = "none"
    observed = None
    if enabled and len(to_calibrate):
        source, observed = _observed_loss_rate(performing, segment["loss_rate"], charge_off_rate)
    mean_lgd = _mean(to_calibrate, "at_risk", "balance") or segment["lgd"]
    lgd = max(mean_lgd, _LEAST_LGD_SHARE * segment["lgd"])
    target = observed if observed is None or source == "setting" else max(observed, segment["loss_floor"])
    target_pd = min((target or segment["loss_floor"]) / lgd, _MAX_PD) if lgd > 0 else 0.0
    hazard = -math.log1p(-target_pd)
    scale = 1.0
    unexplained = None
    if target is None:
        with_hazard = performing.filter(col("basis").is_in([*_PRICED, "supplied"]))
        hazard = max(hazard, _mean(with_hazard, "balance_hazard", "balance") or 0)
    elif len(priced):
        scale, unexplained = _scale_and_rest(priced, target_pd)
    return {
        "segment": segment["segment"],
        "source": source,
        "observed_loss_rate": observed,
        "target_loss_rate": None if target is None else target_pd * mean_lgd,
        "scale": scale,
        "unexplained_pd": unexplained,
        "segment_hazard": hazard,
        "segment_implied_hazard": _mean(performing, "implied_loss", "implied_balance"),
    }


def calibrate(
    histogram: pl.DataFrame, segments: pl.DataFrame, charge_off_rate: dict[str, float], enabled: bool = True
) -> pl.DataFrame:
    """For each segment that has loans: the target and its source, the fit of the spreads, and the segment's hazard.

    `segments` has `segment, lgd, loss_rate, loss_floor`. Loss rates are yearly fractions of the balance.
    With nothing observed, or with calibration off, the target is null, the scale is 1, and the
    segment's hazard is the mean of its loans', or that of `loss_floor` if that is more.
    """
    rows = []
    for segment in segments.iter_rows(named=True):
        own = histogram.filter(segment=segment["segment"])
        if len(own):
            rows.append(_calibrated_segment(own, segment, charge_off_rate.get(segment["segment"]), enabled))
    may_be_null = ("observed_loss_rate", "target_loss_rate", "segment_implied_hazard", "unexplained_pd")
    return pl.DataFrame(rows, schema_overrides=dict.fromkeys(may_be_null, pl.Float64))


def own_losses(histogram: pl.DataFrame, charge_offs: pl.DataFrame, calibration: pl.DataFrame) -> pl.DataFrame:
    """For each segment of each bank that reports charge-offs: those, and the PD that they point to.

        own PD = k · (the bank's charge-offs / its balance / the system's LGD) + the rest

    Net recoveries count as none. k is at most 1, and with the even rest it makes the mean of these banks
    the segment's PD. `charge_offs` has `bank_id, segment, yearly_amount, months`.
    """
    calibrated = col("basis").is_in(_CALIBRATED)
    books = sum_by(
        histogram, ["bank_id", "segment"], balance=col("balance"), at_risk=col("at_risk") * calibrated
    )
    months = charge_offs.group_by("bank_id").agg(year_share=col("months").max() / 12)
    books = books.join(months, on="bank_id", maintain_order="left")
    books = books.join(charge_offs, on=["bank_id", "segment"], how="left", maintain_order="left")
    books = books.join(calibration, on="segment", how="left", maintain_order="left")
    amount = col("yearly_amount").fill_null(0)
    segment_pd = one_year_pd(col("segment_hazard"))
    against_target = ratio(amount.clip(0) / col("balance"), col("target_loss_rate"))
    books = books.with_columns(raw_pd=(against_target * segment_pd).clip(0, _MAX_PD))
    sums = sum_by(books, ["segment"], loss=col("at_risk") * col("raw_pd"), weight=col("at_risk"))
    books = books.join(sums, on="segment", maintain_order="left")
    mean_pd = ratio(col("loss"), col("weight")).fill_null(0)
    scale = ratio(segment_pd, mean_pd).fill_null(1).clip(0, 1)
    own_pd = (scale * col("raw_pd") + segment_pd - scale * mean_pd).clip(0, _MAX_PD)
    return books.select("bank_id", "segment", "year_share", own_charge_offs=amount, own_pd=own_pd)
