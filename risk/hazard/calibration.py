"""Scaling implied hazards to observed losses.

A spread also pays for costs and profit, so implied hazards overstate losses. In each segment one
scale k is found at which the whole system's performing loans lose the target rate:

    Σ balance · LGD · (1 − exp(−k·h)) = target · Σ balance

Hazards that the user supplied stand as given, and are left out of both sides. The sums come from
a histogram of each bank's hazards, so no more than one batch of loans is ever in memory.
"""

import math
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import brentq

from .._numerics.frames import floats, ratio, sum_by
from .probability import default_probability

_BINS_PER_LOG = 16
_MAX_PD = 0.99

col = pl.col


def _implied_balance() -> pl.Expr:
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
        implied_balance=_implied_balance(),
        implied_loss=_implied_balance() * col("implied_hazard"),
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


def _scale(priced: pl.DataFrame, target_pd: float) -> float:
    """The k at which the priced loans' mean PD is the target, with each band expanded to its third moment."""
    weight = floats(priced, "at_risk")
    mean = floats(priced, "first_moment") / weight
    mean_square = floats(priced, "second_moment") / weight
    mean_cube = floats(priced, "third_moment") / weight
    variance = mean_square - mean**2
    skew = mean_cube - 3 * mean * mean_square + 2 * mean**3

    def excess_pd(log_scale: float) -> float:
        k = math.exp(log_scale)
        within_band = np.exp(-k * mean) * (k**2 * variance / 2 - k**3 * skew / 6)
        band_pd = default_probability(k * mean) - within_band
        return float((weight * band_pd).sum() / weight.sum()) - target_pd

    return math.exp(brentq(excess_pd, -60, 40, xtol=1e-14))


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


def _calibrated_segment(
    histogram: pl.DataFrame, segment: dict[str, Any], charge_off_rate: float | None, enabled: bool
) -> dict[str, object]:
    performing = histogram.filter(col("basis") != "defaulted")
    to_scale = performing.filter(col("basis").is_in(["implied", "below_curve", "imputed"]))
    priced = to_scale.filter(basis="implied")
    with_hazard = performing.filter(col("basis").is_in(["implied", "supplied"]))
    source = "none"
    observed = None
    lgd = segment["lgd"]
    if enabled and len(to_scale):
        source, observed = _observed_loss_rate(performing, segment["loss_rate"], charge_off_rate)
        lgd = _sum(to_scale, "at_risk") / _sum(to_scale, "balance")
    target = observed if observed is None or source == "setting" else max(observed, segment["loss_floor"])
    target_pd = min((target or segment["loss_floor"]) / lgd, _MAX_PD) if lgd > 0 else 0.0
    implied_balance = _sum(performing, "implied_balance")
    implied = _sum(performing, "implied_loss") / implied_balance if implied_balance else None
    unscaled = (
        _sum(with_hazard, "balance_hazard") / _sum(with_hazard, "balance") if len(with_hazard) else None
    )
    return {
        "segment": segment["segment"],
        "source": source,
        "observed_loss_rate": observed,
        "target_loss_rate": None if target is None else target_pd * lgd,
        "scale": _scale(priced, target_pd) if target is not None and len(priced) else 1.0,
        "segment_hazard": unscaled if target is None and unscaled is not None else -math.log1p(-target_pd),
        "segment_implied_hazard": implied,
    }


def calibrate(
    histogram: pl.DataFrame, segments: pl.DataFrame, charge_off_rate: dict[str, float], enabled: bool = True
) -> pl.DataFrame:
    """For each segment that has loans: the target and its source, the scale, and the hazard of loans that imply none.

    `segments` has `segment, lgd, loss_rate, loss_floor`. Loss rates are yearly fractions of the balance.
    With nothing observed, or with calibration off, the target is null and the scale is 1.
    """
    rows = []
    for segment in segments.iter_rows(named=True):
        own = histogram.filter(segment=segment["segment"])
        if len(own):
            rows.append(_calibrated_segment(own, segment, charge_off_rate.get(segment["segment"]), enabled))
    may_be_null = ("observed_loss_rate", "target_loss_rate", "segment_implied_hazard")
    return pl.DataFrame(rows, schema_overrides=dict.fromkeys(may_be_null, pl.Float64))


def _of_segment(calibration: pl.DataFrame, name: str) -> pl.Expr:
    return col("segment").replace_strict(calibration["segment"], calibration[name])


def _with_imputed_hazards(loans: pl.DataFrame, calibration: pl.DataFrame) -> pl.DataFrame:
    """An imputed loan takes the higher of the segment's hazard and its own bank's mean in the segment."""
    keys = ["bank_id", "segment"]
    known = col("balance") * col("basis").is_in(["implied", "supplied"])
    own = sum_by(
        loans,
        keys,
        known=known,
        known_loss=known * col("hazard"),
        implied=_implied_balance(),
        implied_loss=_implied_balance() * col("implied_hazard"),
    )
    own = own.select(
        *keys,
        own=ratio(col("known_loss"), col("known")),
        own_implied=ratio(col("implied_loss"), col("implied")),
    )
    highest = pl.max_horizontal("own", "hazard")
    highest_implied = pl.max_horizontal("own_implied", _of_segment(calibration, "segment_implied_hazard"))
    imputed = pl.when(col("basis") == "imputed")
    loans = loans.join(own, on=keys, how="left", maintain_order="left").with_columns(
        hazard=imputed.then(highest).otherwise("hazard"),
        implied_hazard=imputed.then(highest_implied.fill_null(col("hazard"))).otherwise("implied_hazard"),
    )
    return loans.drop("own", "own_implied")


def with_calibrated_hazards(loans: pl.DataFrame, calibration: pl.DataFrame) -> pl.DataFrame:
    """Loans with `hazard`, the one-year `pd`, and `expected_loss` = balance · PD · LGD.

    A loan below the curve takes the segment's hazard, and an imputed one no less, so that leaving
    rates out gains nothing. A loan in default has a null hazard and a PD of 1.
    """
    basis = col("basis")
    loans = loans.with_columns(
        hazard=pl.when(basis == "implied")
        .then(col("pricing_hazard") * _of_segment(calibration, "scale"))
        .when(basis.is_in(["below_curve", "imputed"]))
        .then(_of_segment(calibration, "segment_hazard"))
        .when(basis == "no_loss")
        .then(0.0)
        .otherwise("implied_hazard"),
        implied_hazard=pl.when(basis == "no_loss").then(0.0).otherwise("implied_hazard"),
    )
    if (loans["basis"] == "imputed").any():
        loans = _with_imputed_hazards(loans, calibration)
    performing_pd = pl.Series(default_probability(floats(loans, col("hazard").fill_null(0))))
    loans = loans.with_columns(pd=pl.when("defaulted").then(1.0).otherwise(performing_pd))
    return loans.with_columns(expected_loss=col("balance") * col("pd") * col("lgd"))
