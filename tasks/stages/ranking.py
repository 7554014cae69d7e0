"""Which banks can be ranked, and their ranking."""

import polars as pl

from ...risk._numerics.frames import ratio, sum_by
from ...risk.monitoring.ranking import bank_totals, rank_banks
from ...risk.monitoring.warnings import EQUITY_TO_LOANS
from ...schemas.settings.model import RankingSettings
from ..context import Period
from ..task import stage
from .units import doubtful_units, mixed_units

col = pl.col


def _banks(period: Period) -> pl.DataFrame:
    """Every bank that the period knows of, with its own figures and the state of its filings."""
    filings, refusals, controls = (period.read(name) for name in ("bank_filings", "refusals", "controls"))
    quality = sum_by(
        filings,
        ["bank_id"],
        accepted=col("rows_accepted"),
        rejected=col("rows_rejected"),
        missing_balance=col("missing_balance"),
        overwritten=col("overwritten"),
    )
    refused = refusals.group_by("bank_id").agg(
        refusal=pl.format("{} was refused, and must be mended or withdrawn: {}", "file", "refusal")
        .filter(~col("is_correction"))
        .first(),
        correction_refused=col("is_correction").any(),
    )
    banks = period.read("banks").drop("file").join(quality, on="bank_id", how="full", coalesce=True)
    banks = banks.join(refused, on="bank_id", how="full", coalesce=True)
    for measure in ("loans", "reserves"):
        totals = controls.filter(measure=measure).select("bank_id", col("amount").alias(f"control_{measure}"))
        banks = banks.join(totals, on="bank_id", how="left")
    if period.batches:
        banks = banks.join(bank_totals(period.read("segment_risk")), on="bank_id", how="left")
    else:
        banks = banks.with_columns(
            total_loans=pl.lit(None, pl.Float64), loan_reserves=pl.lit(None, pl.Float64)
        )
    return banks.sort("bank_id").with_columns(
        bank_name=pl.coalesce("name", "bank_id"),
        rejected_share=col("rejected") / (col("rejected") + col("accepted")),
        control_gap=ratio(col("total_loans"), col("control_loans")) - 1,
        missing_balance=pl.max_horizontal("missing_balance", col("control_loans") - col("total_loans")),
        correction_refused=col("correction_refused").fill_null(False) | (col("overwritten") > 0),
    )


def _with_causes(banks: pl.DataFrame, rules: RankingSettings, error: str | None) -> pl.DataFrame:
    """`cause` and `reason` for the banks that cannot be ranked."""
    causes = {
        "refused": (col("refusal").is_not_null(), col("refusal")),
        "no_loans": (col("accepted").is_null(), pl.lit("it has no loans")),
        "no_curve": (pl.lit(error is not None), pl.lit(error, pl.String)),
        "no_equity": (
            col("equity").is_null(),
            pl.lit("it has no equity figure for the period: add it to a banks file"),
        ),
        "units": (mixed_units(rules).is_not_null(), mixed_units(rules)),
    }
    return banks.with_columns(
        cause=pl.coalesce(pl.when(which).then(pl.lit(cause)) for cause, (which, _) in causes.items()),
        reason=pl.coalesce(pl.when(which).then(reason) for which, reason in causes.values()),
    )


def _notes(banks: pl.DataFrame, rules: RankingSettings) -> pl.DataFrame:
    def gap(what: str, ours: str, control: str) -> tuple[str, pl.Expr, pl.Expr]:
        share = ratio(col(ours), col(control)) - 1
        text = pl.format(f"its {what} differ from its own control total by {{}}%", (share * 100).round(1))
        return "control_total", share.abs() > rules.control_tolerance, text

    rich_text = pl.lit(
        f"its equity is over {EQUITY_TO_LOANS} times its loans: check that both are in the same units"
    )
    checks = [
        gap("loans", "total_loans", "control_loans"),
        gap("reserves", "loan_reserves", "control_reserves"),
    ]
    return pl.concat(
        banks.filter(which)
        .with_columns(topic=pl.lit(topic), message=text)
        .select("bank_id", "topic", "message")
        for topic, which, text in [*checks, ("units", doubtful_units(), rich_text)]
    )


@stage("rank the banks")
def rank(period: Period) -> None:
    rules = period.settings.ranking
    banks = _with_causes(_banks(period), rules, period.read("periods")["error"].item())
    period.keep("notes", _notes(banks, rules), 1)
    period.result("unranked_banks", banks.drop_nulls("cause"))
    if period.batches:
        period.result("bank_rankings", rank_banks(banks.filter(col("cause").is_null())))
