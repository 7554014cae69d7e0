"""From the items of a call report to pools of loans, bank figures and charge-offs.

Each kind of loan gives up to three pools: performing, in default, and in default but guaranteed.
The pools of a bank add up to its reported total of loans, and its pools in default to its arrears.
"""

import polars as pl

from ..layout import CallReportLayout

INSURANCE_LIMIT = 250_000
# A yield on a smaller average balance, or outside these bounds, is rounding or reclassification.
_LEAST_AVERAGE = 1_000_000
_YIELDS = (0.005, 0.40)

col = pl.col


def _over_bank(amount: pl.Expr) -> pl.Expr:
    return amount.cum_sum().last().over("bank_id")


def _share(top: pl.Expr, bottom: pl.Expr) -> pl.Expr:
    return pl.when(bottom > 0).then(top / bottom).otherwise(0.0)


def _items(items: pl.DataFrame, *names: str) -> pl.DataFrame:
    """The frame with those of these items that this layout lacks as nulls."""
    return items.with_columns(
        pl.lit(None, pl.Float64).alias(name) for name in names if name not in items.columns
    )


def _by_pool(items: pl.DataFrame, layout: CallReportLayout, *names: str) -> pl.DataFrame:
    """One row for each bank and kind of loan, with the kind's items beside the bank's."""
    kinds = []
    for pool, spec in layout.pools.items():
        own = {name: col(f"{pool}.{name}") if name in spec else pl.lit(None, pl.Float64) for name in names}
        shared = pl.exclude(r"^.*\..*$", r"^[A-Z].*$", *names)
        kinds.append(
            items.select(shared, pool=pl.lit(pool), segment=pl.lit(spec.get("segment", pool)), **own)
        )
    return pl.concat(kinds).sort("bank_id", maintain_order=True)


def _year_share() -> pl.Expr:
    """The part of a year that year-to-date income covers. It starts anew when a bank is acquired."""
    acquired = (
        col("acquired_on").cast(pl.Int64, strict=False).cast(pl.String).str.to_date("%Y%m%d", strict=False)
    )
    since = (col("as_of") - acquired).dt.total_days() / 365
    whole = col("as_of").dt.month() / 12
    return pl.when((since > 0.05) & (since < whole)).then(since).otherwise(whole)


def _balances(kinds: pl.DataFrame) -> pl.DataFrame:
    """Balances and arrears that add up to the bank's totals."""
    other, named = col("pool") == "other", col("pool") != "other"
    kinds = kinds.with_columns(
        col("balance", "nonaccrual", "late_30").fill_null(0),
        bad=pl.coalesce("defaulted", pl.sum_horizontal("nonaccrual", "late_90")),
        all_bad=pl.coalesce("total_defaulted", col("total_nonaccrual") + col("total_late_90")),
    )
    # Small banks report farm arrears as a memo, and count them in another row too.
    memo = (
        (col("pool") == "agriculture")
        & col("form").ne_missing("031").fill_null(True)
        & col("all_bad").is_null()
    )
    counted = col("all_bad").fill_null(_over_bank(col("bad") * ~memo))
    gross = col("loans") + col("unearned_income").fill_null(0)
    kinds = kinds.with_columns(
        balance=pl.when(other)
        .then((gross - _over_bank(col("balance") * named)).clip(0))
        .otherwise("balance"),
        bad=pl.when(other).then((counted - _over_bank(col("bad") * named)).clip(0)).otherwise("bad"),
        all_bad=counted,
    )
    farm = col("pool") == "agriculture"
    kinds = kinds.with_columns(
        stretch=_share(col("loans"), _over_bank(col("balance"))) / _share(col("loans"), gross),
        balance=col("balance") * _share(col("loans"), _over_bank(col("balance"))),
        bad=pl.when(farm)
        .then((col("bad") - _over_bank(col("bad")) + col("all_bad")).clip(0))
        .otherwise("bad"),
    )
    # Arrears that exceed their kind's balance are spread over the bank's other loans.
    excess = _over_bank((col("bad") - col("balance")).clip(0))
    room = (col("balance") - col("bad")).clip(0)
    return kinds.with_columns(
        moved=excess,
        bad=pl.min_horizontal("bad", "balance") + room * _share(excess, _over_bank(room)).clip(0, 1),
    )


def _guarantees(kinds: pl.DataFrame) -> pl.DataFrame:
    """Ginnie Mae's guarantees go to mortgages, and the others to all arrears in proportion."""
    housing = pl.min_horizontal("bad", col("guaranteed_mortgages").fill_null(0).clip(0)) * (
        col("pool") == "mortgage"
    )
    kinds = kinds.with_columns(covered=housing, uncovered=col("bad") - housing)
    share = _share(col("guaranteed_other").fill_null(0), _over_bank(col("uncovered"))).clip(0, 1)
    return kinds.with_columns(covered=col("covered") + col("uncovered") * share)


def _rates(kinds: pl.DataFrame, layout: CallReportLayout) -> pl.DataFrame:
    """The reported rate, else the kind's yield on its accruing balance, else that of all the bank's loans."""

    def earned(interest: str, average: str, idle: pl.Expr) -> pl.Expr:
        accruing = col(average) * (1 - idle)
        rate = col(interest) / _year_share() / accruing
        return pl.when((accruing * layout.amounts >= _LEAST_AVERAGE) & rate.is_between(*_YIELDS)).then(rate)

    # Kinds that share an interest item share its idle part too.
    item = {pool: str(spec.get("interest", pool)) for pool, spec in layout.pools.items()}
    alike = ["bank_id", col("pool").replace_strict(item)]
    idle = _share(col("nonaccrual").sum().over(alike), col("balance").cum_sum().last().over(alike))
    overall = earned("loan_interest", "average_loans", _share(_over_bank(col("nonaccrual")), col("loans")))
    quoted = pl.when(col("rate_basis_points").is_between(1, 10_000)).then(col("rate_basis_points") / 10_000)
    return kinds.with_columns(
        rate=pl.coalesce(
            quoted, earned("interest", "average", idle), pl.when(col("pool") == "other").then(overall)
        )
    )


def pools(items: pl.DataFrame, layout: CallReportLayout) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The exposures of every bank, and a record of the amounts that had to be adjusted."""
    totals = ("total_defaulted", "total_nonaccrual", "total_late_90", "loan_interest", "average_loans")
    items = _items(
        items, *totals, "unearned_income", "guaranteed_mortgages", "guaranteed_other", "acquired_on"
    )
    items = items.with_columns(form=col("form").str.zfill(3) if "form" in items.columns else pl.lit("031"))
    names = (
        "balance",
        "nonaccrual",
        "late_90",
        "late_30",
        "defaulted",
        "interest",
        "average",
        "rate_basis_points",
    )
    kinds = _rates(_guarantees(_balances(_by_pool(items.filter(col("loans") > 0), layout, *names))), layout)
    states = {
        "performing": col("balance") - col("bad"),
        "defaulted": col("bad") - col("covered"),
        "guaranteed": col("covered"),
    }
    frames = [
        kinds.select(
            "bank_id",
            "as_of",
            "line",
            "segment",
            loan_id=col("pool") + f" {state}",
            balance=amount * layout.amounts,
            rate=pl.when(pl.lit(state == "performing")).then("rate"),
            early_arrears=pl.min_horizontal(col("late_30").clip(0), amount) * layout.amounts,
            defaulted=pl.lit(state != "performing"),
            guaranteed=pl.lit(state == "guaranteed"),
            is_pool=True,
            term_assumed=True,
        )
        for state, amount in states.items()
    ]
    exposures = pl.concat(frames).filter(col("balance") > 1e-3).sort("bank_id", maintain_order=True)
    faults = {
        "parts_exceed_total": (
            col("stretch") < 0.99,
            "the kinds of loan add up to more than the total, and were scaled to it",
        ),
        "arrears_exceed_balance": (
            col("moved") > 0.5,
            "arrears above a kind's balance were spread over the other loans",
        ),
    }
    adjustments = [
        kinds.filter(which, pool="other").select(
            "bank_id",
            "as_of",
            "line",
            action=pl.lit("amended"),
            field=pl.lit("balance"),
            rule=pl.lit(rule),
            message=pl.lit(message),
        )
        for rule, (which, message) in faults.items()
    ]
    return exposures, pl.concat(adjustments)


def bank_figures(items: pl.DataFrame, layout: CallReportLayout) -> pl.DataFrame:
    estimates = (
        "insured_deposits",
        "uninsured_deposits",
        "domestic_deposits",
        "small_deposits",
        "large_accounts",
    )
    items = _items(items, *estimates, "acquired_on", "unrealised_in_equity", "one_off_charges", "intangibles")
    by_count = col("small_deposits") + col("large_accounts").fill_null(0) * INSURANCE_LIMIT / layout.amounts
    insured = {
        "filed": col("insured_deposits").fill_null(col("domestic_deposits") - col("uninsured_deposits")),
        "estimated_from_accounts": by_count,
    }
    income = (col("pre_provision_income") + col("one_off_charges").fill_null(0)) / _year_share()
    sizes = ("total_assets", "deposits", "insured_deposits", "reserves", "foreclosed", "intangibles")
    figures = items.with_columns(
        core_equity=col("equity") - col("unrealised_in_equity"),
        pre_provision_income=income,
        insured_deposits=pl.coalesce(insured.values()).clip(
            0, col("deposits").clip(0).fill_null(float("inf"))
        ),
        insured_basis=pl.coalesce(
            pl.when(each.is_not_null()).then(pl.lit(name)) for name, each in insured.items()
        ),
    )
    return figures.with_columns(
        col("equity", "core_equity", "unrealised_gains", "pre_provision_income") * layout.amounts,
        *((pl.when(col(name) >= 0).then(name) * layout.amounts).alias(name) for name in sizes),
    )


def charge_offs(items: pl.DataFrame, layout: CallReportLayout) -> pl.DataFrame:
    """Net charge-offs of the year to date. What the named kinds leave of the total is `other`."""
    kinds = _by_pool(items.drop_nulls("net_charge_offs"), layout, "charge_offs")
    kinds = kinds.filter(col("charge_offs").is_not_null().any().over("bank_id"))
    named = col("charge_offs").fill_null(0)
    amount = pl.when(col("pool") == "other").then(col("net_charge_offs") - _over_bank(named)).otherwise(named)
    return kinds.with_columns(amount=amount * layout.amounts, months=col("as_of").dt.month())
