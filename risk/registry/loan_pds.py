"""Each loan's PD and LGD, once its bank's history is known.

What was measured sets the level of a bank's segment. The assumed hazards, and so the spreads, say which
of its loans are the worse. A supplied PD or LGD stands, and so does all that is assumed of a pool.
"""

import numpy as np
import polars as pl

from .._numerics.frames import sum_by
from .._numerics.ratio import ratio
from ..hazard.loans import EARLY_ARREARS_DAYS, assumed_arrears_pd
from ..hazard.probability import one_year_pd, yearly_hazard
from .measured import Assumption
from .states import STATE, true_state

_BOOK = ["bank_id", "segment"]
_MIDDLE_DAYS = [0.0, 15.0, 45.0, 75.0]  # of each performing state
_MOST_ARREARS_PD = 0.95
_LEAST_PD = 1e-5
_NEARLY_CERTAIN = 1 - 1e-12

col = pl.col

_IS_WEIGHED = col("basis").is_in(["implied", "below_curve", "imputed"])


def assumption(segment_hazard: float, loss_floor: float, lgd: float, default_days: int) -> Assumption:
    """A segment's PD by state with no history, and the least that its floor on losses allows."""
    arrears = (
        pl.select(assumed_arrears_pd(pl.lit(pl.Series(_MIDDLE_DAYS)), default_days)).to_series().to_numpy()
    )
    current_pd = -np.expm1(-segment_hazard)
    least_pd = min(loss_floor / lgd, current_pd) if lgd > 0 else 0.0
    return Assumption(
        current_pd + (1 - current_pd) * arrears.clip(0, _MOST_ARREARS_PD), max(least_pd, _LEAST_PD)
    )


def bank_hazards(loans: pl.DataFrame, hazards: pl.DataFrame) -> pl.DataFrame:
    """The rows of `hazards` for these weighed loans, with the `scale` of their hazards and each `arrears_pd`.

    The weight that is left to the assumption goes to the bank's own assumed PD, and not its segment's. A
    bank with no history in a segment keeps that PD where it is higher than the system's.
    """
    singles = loans.select(*_BOOK, "basis", "current_pd", "is_pool").filter(
        ~col("is_pool") & (len(hazards) > 0)
    )
    sums = sum_by(
        singles, _BOOK, loans=_IS_WEIGHED, hazard=pl.when(_IS_WEIGHED).then(yearly_hazard(col("current_pd")))
    )
    means = sums.select(*_BOOK, mean_hazard=pl.when(col("hazard") > 0).then(col("hazard") / col("loans")))
    hazards = hazards.join(means, on=_BOOK, maintain_order="left")

    def of_current(value: pl.Expr) -> pl.Expr:
        return value.filter(col("state") == "current").first().over(_BOOK)

    own_assumed = one_year_pd(col("mean_hazard")).fill_null(col("assumed_pd"))
    hazards = hazards.with_columns(assumed_weight=(1 - col("own_weight")) * (1 - col("system_weight")))
    level = col("pd") * (1 + col("assumed_weight") * (own_assumed / col("assumed_pd") - 1))
    level = (
        pl.when(col("observations").sum().over(_BOOK) > 0)
        .then(level)
        .otherwise(pl.max_horizontal(level, own_assumed))
    )
    hazards = hazards.with_columns(
        level=of_current(level.clip(0, _NEARLY_CERTAIN)),
        arrears_pd=(col("pd") - of_current(col("pd"))) / (1 - of_current(col("pd"))),
        middle_pd=(col("assumed_pd") - of_current(col("assumed_pd"))) / (1 - of_current(col("assumed_pd"))),
    )
    pd = col("level") + (1 - col("level")) * col("arrears_pd")
    return hazards.with_columns(
        pd=pd, step_pd=col("step_pd") * pd / col("pd"), scale=yearly_hazard(col("level")) / col("mean_hazard")
    )


def _measured_lgd(segments: pl.DataFrame) -> pl.Expr:
    """The measured loss, weighted with the segment's LGD.

    It may already reflect collateral. So a secured loan takes the lower of that and its own LGD, which
    rises in proportion where the segment's does.
    """
    assumed = col("segment").replace_strict(segments["segment"], segments["lgd"])
    weighted = col("lgd_weight") * col("system_lgd") + (1 - col("lgd_weight")) * assumed
    stands = (
        col("lgd_is_filed")
        | col("guaranteed")
        | col("is_pool")
        | col("system_lgd").is_null()
        | (assumed == 0)
    )
    return (
        pl.when(stands)
        .then("lgd")
        .otherwise(pl.min_horizontal(weighted, col("lgd") * (weighted / assumed).clip(1)))
    )


def with_history(
    loans: pl.DataFrame, hazards: pl.DataFrame, segments: pl.DataFrame, default_days: int
) -> pl.DataFrame:
    """Weighed loans at their true age of arrears, with the measured PDs and LGDs of `bank_hazards`.

    A loan whose true age has reached `default_days` is in default, and keeps its implied hazard.
    """
    is_hidden = col("hidden_by").is_not_null()
    if hazards.is_empty() and not loans.select(is_hidden.any()).item():
        return loans
    days = col("true_days_past_due").fill_null(0)
    loans = loans.with_columns(true_state=true_state(default_days))
    is_hidden_default = is_hidden & (col("true_state") == "default")
    loans = loans.with_columns(
        defaulted=col("defaulted") | is_hidden_default,
        basis=pl.when(is_hidden_default).then(pl.lit("defaulted", loans["basis"].dtype)).otherwise("basis"),
        early_arrears=pl.when(is_hidden)
        .then(col("balance") * (days >= EARLY_ARREARS_DAYS) * ~is_hidden_default)
        .otherwise("early_arrears"),
        arrears_pd=pl.when(is_hidden)
        .then(assumed_arrears_pd(days, default_days) * ~is_hidden_default)
        .otherwise("arrears_pd"),
    )

    by_book = hazards.filter(state="current").select(*_BOOK, "scale", "system_lgd", "lgd_weight")
    by_state = hazards.select(
        *_BOOK, "middle_pd", "assumed_weight", true_state=col("state").cast(STATE), measured_pd="arrears_pd"
    )
    found = loans.select(*_BOOK, "true_state").join(by_book, on=_BOOK, how="left", maintain_order="left")
    found = found.join(by_state, on=[*_BOOK, "true_state"], how="left", maintain_order="left").drop(
        *_BOOK, "true_state"
    )
    is_measured = _IS_WEIGHED & ~col("is_pool") & col("scale").is_not_null()
    scaled = one_year_pd(yearly_hazard(col("current_pd")) * col("scale")).clip(0, _NEARLY_CERTAIN)
    # What is still assumed of a state goes by the loan's own days, and not by the state's middle.
    by_own_days = ratio(col("arrears_pd"), col("middle_pd")).fill_null(1) - 1
    arrears_pd = col("measured_pd") * (1 + col("assumed_weight") * by_own_days)
    loans = loans.hstack(found).with_columns(
        current_pd=pl.when("defaulted").then(1.0).when(is_measured).then(scaled).otherwise("current_pd"),
        arrears_pd=pl.when(is_measured).then(arrears_pd.clip(0, 1)).otherwise("arrears_pd"),
        lgd=_measured_lgd(segments),
    )
    late = (col("current_pd") + (1 - col("current_pd")) * col("arrears_pd")).clip(0, _NEARLY_CERTAIN)
    loans = loans.with_columns(pd=pl.when(_IS_WEIGHED).then(late).otherwise("current_pd"))
    return loans.with_columns(
        hazard=pl.when(_IS_WEIGHED).then(yearly_hazard(col("pd"))).when(~col("defaulted")).then("hazard"),
        expected_loss=col("balance") * col("pd") * col("lgd"),
    ).drop("true_state", *found.columns)


def with_vanished_loss(sums: pl.DataFrame, vanished: pl.DataFrame) -> pl.DataFrame:
    """The rows of `segment_sums`, with the loss on vanished loans among that on loans in default.

    The loss of a segment in which the bank has no loans left goes to its largest.
    """
    if vanished.is_empty():
        return sums
    largest = (
        sums.sort("balance", maintain_order=True)
        .unique("bank_id", keep="last")
        .select("bank_id", largest="segment")
    )
    vanished = vanished.join(largest, on="bank_id", maintain_order="left")
    is_filed = pl.struct(_BOOK).is_in(sums.select(_BOOK).to_struct().implode())
    vanished = vanished.with_columns(segment=pl.when(is_filed).then("segment").otherwise("largest"))
    losses = sum_by(vanished, _BOOK, vanished_loss=col("expected_loss"))
    sums = sums.join(losses, on=_BOOK, how="left", maintain_order="left")
    raised = col("expected_loss", "defaulted_loss", "loss_without_filed_values") + col(
        "vanished_loss"
    ).fill_null(0)
    return sums.with_columns(raised).drop("vanished_loss")
