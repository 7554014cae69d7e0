"""What each member is charged on, and at which rate. No member gains by saying nothing.

- A ranked bank pays its band's rate.
- A member that files its figures and has no loans cannot be rated, and pays the flat fee, or its last rate if higher.
- A member with no usable filing pays the highest band's rate, on its last known base plus a surcharge. That is an
  estimate: when its filing comes, the period is restated and the next bill corrects it.
- A member that gives no deposits is charged on all its liabilities.
"""

import polars as pl

from .._numerics.compiled import Floats
from .._numerics.messages import message
from .deposits import DepositRules

RATE_DECIMALS = 12  # as printed on a notice

col = pl.col


def _choices(base: str, loans_to_assets: float) -> list[tuple[pl.Expr, pl.Expr]]:
    """Each way to work out the base, with the message that shows its sum. The first that has its figures counts."""
    deposits = col("deposits")
    insured = col("insured_deposits")
    if base == "deposits":
        return [(deposits, message("base.filed_deposits"))]
    if base == "insured_deposits":
        sums = {
            "filed": message("base.filed_insured"),
            "deposits_less_uninsured": message(
                "base.less_uninsured", deposits=deposits, less=deposits - insured
            ),
            "assumed": message("base.assumed_share", deposits=deposits, share=insured / deposits),
        }
        shown = [pl.when(insured_basis=basis).then(text) for basis, text in sums.items()]
        return [(insured, pl.coalesce(*shown, message("base.from_accounts")))]
    equity = col("equity") + col("extra_loss")  # as filed: a finding changes no liability
    if base == "assets_less_equity":
        equity -= col("intangibles").fill_null(0)
    less = message(f"base.{base}", equity=equity)
    assets = pl.when(col("total_assets") > 0).then("total_assets")
    loans = col("total_loans")
    from_loans = message("base.assumed_assets", loans=loans, share=loans_to_assets, less=less)
    return [
        ((assets - equity).clip(0), message("base.filed_assets", assets=assets, less=less)),
        ((loans / loans_to_assets - equity).clip(0), from_loans),
    ]


def _first_known(choices: list[tuple[pl.Expr, pl.Expr]]) -> dict[str, pl.Expr]:
    return {
        "assessment_base": pl.coalesce(amount for amount, _ in choices),
        "base_sum": pl.coalesce(pl.when(amount.is_not_null()).then(text) for amount, text in choices),
    }


def with_assessment_base(banks: pl.DataFrame, rules: DepositRules, loans_to_assets: float) -> pl.DataFrame:
    """Banks with the `assessment_base` that `rules.base` names, and its `base_sum`; null if their figures lack it.

        liabilities        = total assets − equity
        assets less equity = total assets − (equity − intangibles)

    `banks` have their own figures, `total_loans`, and the columns of `with_insured_deposits`.
    """
    return banks.with_columns(**_first_known(_choices(rules.base, loans_to_assets)))


def _with_any_base(members: pl.DataFrame, rules: DepositRules, loans_to_assets: float) -> pl.DataFrame:
    """For want of the base, all liabilities; for want of those, the assets that its loans imply."""
    loans = col("total_loans")
    stand_ins = [
        *_choices("liabilities", loans_to_assets),
        (loans / loans_to_assets, message("base.only_loans", loans=loans, share=loans_to_assets)),
    ]
    choices = _choices(rules.base, loans_to_assets)
    choices += [(amount, message("base.stand_in", what=text)) for amount, text in stand_ins]
    return members.with_columns(**_first_known(choices))


def assessments(
    members: pl.DataFrame, rates: Floats, rules: DepositRules, loans_to_assets: float
) -> pl.DataFrame:
    """The rows of `assessments`. `rates` are those of the bands.

    `members` have what `with_assessment_base` takes, a `risk_category` if they are ranked, `has_no_loans`,
    `last_filed`, and from their last assessment `last_base` and `last_rate`.
    """
    members = _with_any_base(members, rules, loans_to_assets)
    is_rated = col("risk_category").is_not_null()
    is_estimated = ~is_rated & ~col("has_no_loans")
    category = pl.when(is_estimated).then(len(rates)).otherwise("risk_category")
    band_rate = category.replace_strict(
        range(1, len(rates) + 1), rates, default=None, return_dtype=pl.Float64
    )
    rate = band_rate.fill_null(pl.max_horizontal(rules.flat_fee, "last_rate"))

    latest = pl.coalesce("assessment_base", "last_base")
    greatest = pl.max_horizontal("assessment_base", "last_base")
    known = pl.when(is_estimated).then(greatest).otherwise(latest).round(2)
    surcharged = is_estimated | col("assessment_base").is_null()
    surcharge = rules.estimate_surcharge
    estimate = message("base.estimated", base=known, surcharge=surcharge)
    return members.select(
        col("bank_id", "bank_name", "last_filed"),
        rule=pl.when(is_rated)
        .then(pl.lit("rated"))
        .when(is_estimated)
        .then(pl.lit("estimated"))
        .otherwise(pl.lit("no_loans")),
        category=category,
        rate=rate.round(RATE_DECIMALS),
        filed_base=known,
        base=pl.when(surcharged).then(known * (1 + surcharge)).otherwise(known).round(2),
        base_sum=pl.when(known.is_null()).then(None).when(surcharged).then(estimate).otherwise("base_sum"),
    )
