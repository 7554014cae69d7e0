"""What performing loans truly did between two filings: as counts for the hazards, by vintage, and against their PDs."""

import polars as pl
from scipy.special import betainc

from .._numerics.frames import floats, sum_by
from .states import DAYS_A_MONTH, PERFORMING, state
from .transitions import Paired

DESTINATIONS = (*PERFORMING, "default", "repaid")
_BOOK = ["bank_id", "segment"]
_MOST_PREPAID_A_MONTH = 0.06
_TEST_LEVEL = 0.01
_LEAST_MOVING = 2  # loans that change, without which a filing repeats the last
_LEAST_MOVING_SHARE = 0.002

col = pl.col


def _telling_banks(before: pl.DataFrame, now: pl.DataFrame, reporting: pl.Series) -> pl.Series:
    """The banks whose filings could show a default. One that is silent on arrears, or repeats itself, cannot."""
    speaks = (col("days_past_due").is_not_null() | (col("state") == "default")).any()
    speaking = pl.concat(
        each.group_by("bank_id").agg(speaks=speaks).filter("speaks") for each in (before, now)
    )
    has_changed = (col("to_state") != col("state")) | (col("later_balance") != col("balance"))
    has_moved = (has_changed & col("row").is_not_null()) | (col("to_state") == "written_off")
    least = (_LEAST_MOVING_SHARE * pl.len()).clip(_LEAST_MOVING)
    moved = before.group_by("bank_id").agg(moved=has_moved.sum() >= least).filter("moved")["bank_id"]
    return moved.filter(moved.is_in(pl.concat([speaking["bank_id"], reporting]).implode()))


def true_steps(
    paired: Paired, now: pl.DataFrame, reporting: pl.Series, written_off: pl.DataFrame
) -> pl.DataFrame:
    """The loans that were truly performing and could be followed, each with its true `destination`.

    A write-off is a default, also of a loan that is still filed, and so is a late loan that was concealed.
    One that was rolled over goes on as its successor. One that was sold, lost in a renumbering, or written
    off earlier is left out. `now` has `true_state`, and `written_off` has `bank_id, loan_id, is_new`.
    """
    keys = ["bank_id", "loan_id"]
    before = paired.before.hstack(
        paired.before.select(keys).join(written_off, on=keys, how="left", maintain_order="left").drop(keys)
    )
    links = paired.rollovers.sort("earlier_row", now["true_state"].gather(paired.rollovers["row"]))
    links = links.unique("earlier_row", keep="last")
    rows = before["row"].clone().scatter(links["earlier_row"], links["row"])
    has_defaulted = (col("to_state") == "written_off") | col("is_new") | col("concealed")
    later_state = pl.lit(now["true_state"].gather(rows)).fill_null(state("repaid"))
    is_left_out = col("is_lost") | col("outcome").eq_missing("sold") | ~col("is_new").fill_null(True)
    months = col("elapsed_days") / DAYS_A_MONTH
    steps = before.select(
        col(*_BOOK, "previous_as_of", "true_state", "balance", "pd", "basis", "origin_date", "is_due"),
        destination=pl.when(has_defaulted).then(state("default")).otherwise(later_state),
        step_months=pl.when(months > 0.85).then(months.round()).otherwise((months * 4).round().clip(1) / 4),
        is_followed=(col("true_state") != "default") & ~is_left_out,
    )
    return steps.filter("is_followed", col("bank_id").is_in(_telling_banks(before, now, reporting).implode()))


def step_counts(steps: pl.DataFrame) -> pl.DataFrame:
    """The loans from each state to each destination, by bank and segment.

    Repayments lower a PD, and a sale or a file that was cut short looks like many. So those before
    maturity count up to 6% of the loans a month, and the rest are left out.
    """
    keys = [*_BOOK, "step_months", "true_state"]
    destination = col("destination")
    counts = steps.group_by(keys).agg(
        **{f"to_{name}": (destination == name).sum().cast(pl.Float64) for name in DESTINATIONS},
        prepaid=((destination == "repaid") & ~col("is_due")).sum(),
        loans=pl.len(),
    )
    most = 1 - (1 - _MOST_PREPAID_A_MONTH) ** col("step_months")
    excess = (col("prepaid") - (col("loans") - col("prepaid")) * most / (1 - most)).clip(0)
    counts = counts.with_columns(col("to_repaid") - excess).sort(keys)
    return counts.drop("prepaid", "loans").rename({"true_state": "state"})


def vintages(steps: pl.DataFrame) -> pl.DataFrame:
    """Loans at risk and their defaults, by year of origin and quarter of age. Loans of unknown origin are left out."""
    months = (col("previous_as_of") - col("origin_date")).dt.total_days() / DAYS_A_MONTH
    dated = steps.drop_nulls("origin_date").with_columns(
        vintage=col("origin_date").dt.year(), age_months=(months.round().clip(0) // 3 * 3).cast(pl.Int32)
    )
    has_defaulted = col("destination") == "default"
    sums = sum_by(
        dated,
        [*_BOOK, "vintage", "age_months"],
        loans=pl.lit(1),
        loan_years=col("step_months") / 12,
        defaults=has_defaulted,
        balance=col("balance"),
        defaulted_balance=col("balance") * has_defaulted,
    )
    return sums.cast({"loans": pl.Int64, "defaults": pl.Int64})


def observed_defaults(steps: pl.DataFrame, hazards: pl.DataFrame) -> pl.DataFrame:
    """The defaults that the loans' earlier PDs foretold, against those that came, with Jeffreys' test.

    A late loan defaults sooner than a current one. So where the earlier `hazards` were measured over
    the same step, they say what part of a year's PD falls within it. Elsewhere the hazard is constant.

        p = Beta(foretold rate; defaults + ½, loans − defaults + ½)

    That is the test of the ECB's instructions for validation reporting (2019, 2.5.3.1). It takes
    defaults as independent, so a large book fails it in any month that is worse than its last.
    """
    timing = hazards.select(
        *_BOOK,
        "step_months",
        previous_as_of="as_of",
        true_state=col("state").cast(steps["true_state"].dtype),
        within=col("step_pd") / col("pd"),
    )
    keys = [name for name in timing.columns if name != "within"]
    steps = steps.join(timing, on=keys, how="left", maintain_order="left")
    measured = pl.when(col("basis") != "supplied").then(col("pd") * col("within").fill_nan(None))
    steps = steps.with_columns(foretold=measured.fill_null(1 - (1 - col("pd")) ** (col("step_months") / 12)))
    has_defaulted = col("destination") == "default"
    sums = sum_by(
        steps,
        [*_BOOK, "previous_as_of"],
        loans=pl.lit(1),
        expected_defaults=col("foretold"),
        observed_defaults=has_defaulted,
        balance=col("balance"),
        expected_balance=col("balance") * col("foretold"),
        observed_balance=col("balance") * has_defaulted,
    )
    sums = sums.with_columns(
        expected_rate=col("expected_defaults") / col("loans"),
        observed_rate=col("observed_defaults") / col("loans"),
    )
    defaults = floats(sums, "observed_defaults")
    p_value = betainc(defaults + 0.5, floats(sums, "loans") - defaults + 0.5, floats(sums, "expected_rate"))
    verdict = (
        pl.when(col("p_value") < _TEST_LEVEL, col("observed_defaults") > 0)
        .then(pl.lit("too_low"))
        .when(col("p_value") > 1 - _TEST_LEVEL)
        .then(pl.lit("too_high"))
        .otherwise(pl.lit("consistent"))
    )
    sums = sums.with_columns(p_value=pl.Series(p_value)).with_columns(verdict=verdict)
    return sums.cast({"loans": pl.Int64, "observed_defaults": pl.Int64})
