"""Scaling implied hazards to observed losses.

A spread also pays for costs and profit, so implied hazards overstate losses. In each segment one
scale k is found at which the whole system's performing loans lose the target rate:

    Σ balance · LGD · (1 − exp(−k·h)) = target · Σ balance

Hazards that the user supplied stand as given, and are left out of both sides. The sums come from
a histogram of each bank's hazards, so no more than one batch of loans is ever in memory.
"""

import math

import numpy as np
import polars as pl
from scipy.optimize import brentq

from .._numerics.frames import floats, ratio, sum_by

_BINS_PER_LOG = 16
_MAX_PD = 0.99

col = pl.col


def hazard_histogram(loans: pl.DataFrame) -> pl.DataFrame:
    """Sums by bank, segment, basis and narrow band of implied hazard."""
    hazard, at_risk = col("implied_hazard"), col("balance") * col("lgd")
    band = pl.when(hazard > 0).then((hazard.log() * _BINS_PER_LOG).floor().cast(pl.Int32))
    return sum_by(
        loans.with_columns(band=band),
        ["bank_id", "segment", "basis", "band"],
        balance=col("balance"),
        at_risk=at_risk,
        balance_hazard=col("balance") * hazard,
        first=at_risk * hazard,
        second=at_risk * hazard**2,
        third=at_risk * hazard**3,
        reserve=col("reserve"),
        reserved_balance=col("balance") * col("reserve").is_not_null(),
    )


def charge_off_rates(histogram: pl.DataFrame, charge_offs: pl.DataFrame) -> dict[str, float]:
    """Yearly net charge-offs over loans by segment, among the banks that report charge-offs.

    `charge_offs` has `bank_id, segment, yearly_amount`.
    """
    reporting = histogram.join(charge_offs, on="bank_id", how="semi", maintain_order="left")
    lenders = charge_offs.join(histogram, on="bank_id", how="semi").sort("bank_id", "segment")
    lost = dict(sum_by(lenders, ["segment"], amount=col("yearly_amount")).iter_rows())
    balances = sum_by(reporting, ["segment"], balance=col("balance")).iter_rows()
    return {segment: lost.get(segment, 0.0) / balance for segment, balance in balances}


def _scale(priced: pl.DataFrame, pd: float) -> float:
    """The k at which the priced loans' mean PD is `pd`, with each band expanded to its third moment."""
    weight = floats(priced, "at_risk")
    mean, second, third = (floats(priced, name) / weight for name in ("first", "second", "third"))
    variance, skew = second - mean**2, third - 3 * mean * second + 2 * mean**3

    def excess(log_scale: float) -> float:
        k = math.exp(log_scale)
        each = -np.expm1(-k * mean) - np.exp(-k * mean) * (k**2 * variance / 2 - k**3 * skew / 6)
        return float((weight * each).sum() / weight.sum()) - pd

    return math.exp(brentq(excess, -60, 40, xtol=1e-14))


def _target(
    performing: pl.DataFrame, setting: float | None, charge_off_rate: float | None
) -> tuple[str, float | None]:
    if setting is not None:
        return "setting", setting
    if charge_off_rate is not None:
        return "charge_offs", charge_off_rate
    if (reserved := floats(performing, "reserved_balance").sum()) > 0:
        return "reserves", floats(performing, "reserve").sum() / reserved
    return "none", None


def calibrate(
    histogram: pl.DataFrame, segments: pl.DataFrame, charge_off_rate: dict[str, float], enabled: bool = True
) -> pl.DataFrame:
    """For each segment: the target and its source, the scale, and the hazard of loans that imply none.

    `segments` has `segment, lgd, loss_rate, loss_floor`.
    """
    rows = []
    for segment, lgd, setting, floor in segments.select("segment", "lgd", "loss_rate", "loss_floor").rows():
        everything = histogram.filter(col("segment") == segment)
        if everything.is_empty():
            continue
        performing = everything.filter(col("basis") != "defaulted")
        scaled = performing.filter(col("basis").is_in(["implied", "below_curve", "imputed"]))
        priced = scaled.filter(col("basis") == "implied")
        known = performing.filter(col("basis").is_in(["implied", "supplied"]))
        source, observed = "none", None
        if enabled and len(scaled):
            source, observed = _target(performing, setting, charge_off_rate.get(segment))
            lgd = floats(scaled, "at_risk").sum() / floats(scaled, "balance").sum()
        target = observed if observed is None or source == "setting" else max(observed, floor)
        pd = min((target or floor) / lgd, _MAX_PD) if lgd > 0 else 0.0
        implied = (
            floats(known, "balance_hazard").sum() / floats(known, "balance").sum() if len(known) else None
        )
        rows.append(
            {
                "segment": segment,
                "source": source,
                "observed_loss_rate": observed,
                "target_loss_rate": None if target is None else pd * lgd,
                "scale": _scale(priced, pd) if target is not None and len(priced) else 1.0,
                "segment_hazard": implied if target is None and implied is not None else -math.log1p(-pd),
                "segment_implied_hazard": implied,
            }
        )
    unknown = ("observed_loss_rate", "target_loss_rate", "segment_implied_hazard")
    return pl.DataFrame(rows, schema_overrides=dict.fromkeys(unknown, pl.Float64))


def with_calibrated_hazards(loans: pl.DataFrame, calibration: pl.DataFrame) -> pl.DataFrame:
    """Loans with `hazard`, one-year `pd` and `expected_loss`.

    A loan below the curve takes the segment's hazard. An imputed one takes the higher of that and
    its own bank's mean in the segment, so that leaving rates out does not bring it below either.
    """

    def of_segment(name: str) -> pl.Expr:
        return col("segment").replace_strict(calibration["segment"], calibration[name])

    basis, implied = col("basis"), col("implied_hazard")
    loans = loans.with_columns(
        hazard=pl.when(basis == "implied")
        .then(implied * of_segment("scale"))
        .when(basis.is_in(["below_curve", "imputed"]))
        .then(of_segment("segment_hazard"))
        .when(basis == "no_loss")
        .then(0.0)
        .otherwise(implied),
        implied_hazard=pl.when(basis == "no_loss").then(0.0).otherwise(implied),
    )
    if (loans["basis"] == "imputed").any():
        known, keys = col("balance") * basis.is_in(["implied", "supplied"]), ["bank_id", "segment"]
        own = sum_by(loans, keys, weight=known, own=known * col("hazard"), own_implied=known * implied)
        own = own.select(*keys, ratio(col("own", "own_implied"), col("weight")).name.keep())
        imputed = pl.when(basis == "imputed")
        highest_implied = pl.max_horizontal("own_implied", of_segment("segment_implied_hazard"))
        loans = (
            loans.join(own, on=keys, how="left", maintain_order="left")
            .with_columns(
                hazard=imputed.then(pl.max_horizontal("own", "hazard")).otherwise("hazard"),
                implied_hazard=imputed.then(highest_implied.fill_null(col("hazard"))).otherwise(implied),
            )
            .drop("own", "own_implied")
        )
    pd = pl.Series(-np.expm1(-floats(loans, "hazard")), nan_to_null=True).fill_null(1.0)
    return loans.with_columns(pd=pd).with_columns(expected_loss=col("balance") * col("pd") * col("lgd"))
