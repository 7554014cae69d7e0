"""What moved a bank since the period before, for `explain` and the report. It loads neither Numba nor SciPy."""

from collections.abc import Callable

import polars as pl

from ...reports.results import Results
from ...risk.monitoring.movement import BankPosition, SegmentPosition, causes_of_change

_CAUSES = pl.Schema({"name": pl.String, "loss": pl.Float64, "ratio": pl.Float64})


def _position(view: Callable[[str], pl.DataFrame], bank_id: str) -> BankPosition | None:
    """The bank in the period whose views these are, if it was ranked there."""
    ranking = view("bank_rankings").filter(bank_id=bank_id)
    if ranking.is_empty():
        return None
    scales = dict(view("calibration").select("segment", "scale").rows())
    segments = {
        row["segment"]: SegmentPosition(
            balance=row["balance"],
            defaulted_balance=row["defaulted_balance"],
            performing_loss=row["performing_loss"],
            defaulted_loss=row["defaulted_loss"],
            expected_loss=row["expected_loss"],
            scale=scales.get(row["segment"]) or 1.0,
        )
        for row in view("segment_risk").filter(bank_id=bank_id).to_dicts()
    }
    return BankPosition(ranking["ranking_equity"].item(), segments)


def bank_movement(results: Results, bank_id: str) -> pl.DataFrame:
    """Each cause's `name`, `loss` and `ratio`. No rows, if the bank was not ranked in both periods."""
    before = _position(results.before, bank_id)
    after = _position(results.__getitem__, bank_id)
    causes = causes_of_change(before, after) if before and after else []
    return pl.DataFrame(causes, _CAUSES, orient="row")
