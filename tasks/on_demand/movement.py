"""What moved a bank since the period before, for `explain` and the report. It loads neither Numba nor SciPy."""

from collections.abc import Callable

import polars as pl

from ...reports.results import Results
from ...risk.monitoring.movement import BankPosition, SegmentPosition, causes_of_change

_CAUSES = pl.Schema({"name": pl.String, "loss": pl.Float64, "ratio": pl.Float64})


def _loss_rates(view: Callable[[str], pl.DataFrame]) -> dict[str, float]:
    calibrated = view("calibration").filter(pl.col("target_loss_rate") > 0)
    return dict(calibrated.select("segment", "target_loss_rate").rows())


def _position(view: Callable[[str], pl.DataFrame], bank_id: str, calibrated: set[str]) -> BankPosition | None:
    """The bank in the period whose views these are, if it was ranked there."""
    ranking = view("bank_rankings").filter(bank_id=bank_id)
    if ranking.is_empty():
        return None
    loss_rates = _loss_rates(view)
    segments = {
        row["segment"]: SegmentPosition(
            balance=row["balance"],
            defaulted_balance=row["defaulted_balance"],
            performing_loss=row["performing_loss"],
            defaulted_loss=row["defaulted_loss"],
            expected_loss=row["expected_loss"],
            scale=loss_rates[row["segment"]] if row["segment"] in calibrated else 1.0,
        )
        for row in view("segment_risk").filter(bank_id=bank_id).to_dicts()
    }
    return BankPosition(ranking["ranking_equity"].item(), segments)


def bank_movement(results: Results, bank_id: str) -> pl.DataFrame:
    """Each cause's `name`, `loss` and `ratio`. No rows, if the bank was not ranked in both periods."""
    calibrated = _loss_rates(results.before).keys() & _loss_rates(results.__getitem__).keys()
    before = _position(results.before, bank_id, calibrated)
    after = _position(results.__getitem__, bank_id, calibrated)
    causes = causes_of_change(before, after) if before and after else []
    return pl.DataFrame(causes, _CAUSES, orient="row")
