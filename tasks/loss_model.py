"""From settings and scenarios to the loss model, and from its results to `stress_results`. No Prefect is needed."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ..risk._numerics.frames import floats, sum_by
from ..risk.capital.assessment import LossModel, assess_banks
from ..risk.capital.stress import Variant
from ..risk.hazard.curve import Curve
from ..risk.hazard.implied import value_change
from ..risk.losses.beta_lgd import BetaLgd
from ..risk.losses.books import books_of, with_coarse_pools_split
from ..risk.losses.engine import engine_for
from ..risk.monitoring.ranking import in_rank_order
from ..schemas.settings.model import Settings
from ..schemas.settings.scenarios import Scenario, Shock
from .records import factor_correlation, segment_table, usable_curve

col = pl.col


def loans_to_simulate(loans: pl.LazyFrame) -> pl.DataFrame:
    unused = (
        "as_of",
        "file",
        "line",
        "loan_id",
        "days_past_due",
        "reserve",
        "basis",
        "hazard",
        "expected_loss",
    )
    return loans.drop(unused).collect()


def loss_model(settings: Settings, curve: Curve | None, confidence: Sequence[float]) -> LossModel:
    rules = settings.simulation
    beta = BetaLgd(rules.lgd_concentration, rules.lgd_correlation) if rules.lgd == "beta" else None
    return LossModel(
        engine_for(rules.scenarios, len(settings.segments), settings.seed, beta),
        engine_for(
            max(rules.scenarios, min(8 * rules.scenarios, 1 << 17)),
            len(settings.segments),
            settings.seed,
            beta,
        ),
        list(settings.segments),
        Variant.calm(factor_correlation(settings)),
        rules.horizon_quarters / 4,
        np.unique(confidence),
        settings.stress.confidence,
        float(usable_curve(settings, curve).zero_rate(1)),
        rules.exact_up_to,
        rules.max_units,
    )


def variants_of(scenarios: Sequence[Scenario], model: LossModel) -> dict[str, Variant]:
    variants = {}
    for scenario in scenarios:
        variant = model.calm
        for shock in scenario.all_shocks():
            hit = np.isin(model.segments, shock.segments or model.segments)
            variant = variant.shocked(hit, **shock.model_dump(include=set(Shock.model_fields) - {"segments"}))
        variants[scenario.name] = variant
    return variants


def with_value_changes(
    results: pl.DataFrame,
    loans: pl.DataFrame,
    variants: dict[str, Variant],
    settings: Settings,
    curve: Curve | None,
) -> pl.DataFrame:
    """Each bank and scenario with what its shift of the curve does to the value of the performing loans.

    A loan that gives no rate or term is taken at par, on its segment's term.
    """
    changes = [results.select("bank_id", "scenario", value_change=pl.lit(0.0)).clear()]
    curve, segments = usable_curve(settings, curve), segment_table(settings)
    for name, variant in variants.items():
        for shift in np.unique(variant.curve_shift[variant.curve_shift != 0]):
            moved = loans.filter(
                ~col("defaulted"),
                col("segment").is_in(segments["segment"].filter(variant.curve_shift == shift).implode()),
            )
            moved = moved.with_columns(
                col("rate").fill_null(
                    (col("implied_hazard") * col("lgd") + float(curve.zero_rate(1))).clip(0, 20)
                ),
                col("term_years").fill_null(
                    col("segment").replace_strict(segments["segment"], segments["term_years"])
                ),
            )
            if len(moved):
                change = floats(moved, "balance") * value_change(
                    moved, curve, shift, settings.hazards.revolving_paydown
                )
                changes.append(moved.select("bank_id", scenario=pl.lit(name), value_change=change))
    changed = sum_by(pl.concat(changes), ["bank_id", "scenario"], value_change=col("value_change"))
    results = results.join(changed, on=["bank_id", "scenario"], how="left", maintain_order="left")
    return results.with_columns(col("value_change").fill_null(0))


def ranked(results: pl.DataFrame, ranking: pl.DataFrame) -> pl.DataFrame:
    """The results with the equity left and the rank in each scenario. An unranked bank has neither."""
    banks = results.join(
        ranking.select("bank_id", "ranking_equity", "total_assets", "total_loans"), on="bank_id"
    )
    banks = banks.with_columns(expected_loss=col("expected_loss") - col("value_change"))
    ranks = pl.concat(in_rank_order(each) for each in banks.partition_by("scenario") or [banks])
    ranks = ranks.select(
        "bank_id", "scenario", "rank", equity_after=col("ranking_equity") - col("expected_loss")
    )
    return results.join(ranks, on=["bank_id", "scenario"], how="left", maintain_order="left")


def stress_batch(
    loans: pl.DataFrame, scenarios: Sequence[Scenario], settings: Settings, curve: Curve | None
) -> pl.DataFrame:
    """Only the scenarios, on the draws that the nightly run uses."""
    model = loss_model(settings, curve, [])
    variants = variants_of(scenarios, model)
    books = books_of(with_coarse_pools_split(loans), segment_table(settings))
    results = assess_banks(books, model, {"baseline": model.calm} | variants)["variants"]
    return with_value_changes(results.filter(col("scenario") != "baseline"), loans, variants, settings, curve)
