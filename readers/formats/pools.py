"""From the items of a call report to pools of loans, bank figures and charge-offs.

Each kind of loan gives up to three pools: performing, in default, and in default but guaranteed.
The pools of a bank add up to its reported total of loans, and its pools in default to its arrears.
"""

import math

import polars as pl

from ...schemas.filed import BankFigures
from ...schemas.table import Column
from ..layout_kinds import POOL_ITEMS, REMAINDER, CallReportLayout

col = pl.col

_IS_REMAINDER = col("pool") == REMAINDER


def _over_bank(amount: pl.Expr) -> pl.Expr:
    return amount.cum_sum().last().over("bank_id")


def _share(top: pl.Expr, bottom: pl.Expr) -> pl.Expr:
    return pl.when(bottom > 0).then(top / bottom).otherwise(0.0)


def _by_pool(items: pl.DataFrame, layout: CallReportLayout, *names: str) -> pl.DataFrame:
    """One row for each bank and kind of loan, with the kind's items beside the bank's."""
    of_the_bank = pl.exclude(r"^.*\..*$", *names)
    kinds = []
    for pool, given in layout.pools.items():
        own = {name: col(f"{pool}.{name}") if name in given else pl.lit(None, pl.Float64) for name in names}
        kinds.append(
            items.select(of_the_bank, pool=pl.lit(pool), segment=pl.lit(layout.segment_of(pool)), **own)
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


def gross_loans() -> pl.Expr:
    """The total of loans with unearned income added back, which is how the kinds of loan are filed."""
    return col("loans") + col("unearned_income").fill_null(0)


def _is_memo(layout: CallReportLayout) -> pl.Expr:
    """Whether a kind's arrears are also in another row, in a filing that gives no total of arrears."""
    if layout.memo is None:
        return pl.lit(False)
    exempt_form = layout.memo.except_on_form
    on_another_form = col("form").str.zfill(len(exempt_form)).ne_missing(exempt_form)
    return (col("pool") == layout.memo.pool) & on_another_form & col("total_arrears").is_null()


def _with_remainder(kinds: pl.DataFrame, layout: CallReportLayout) -> pl.DataFrame:
    """The remainder's balance and arrears are what the named kinds leave of the bank's totals."""
    kinds = kinds.with_columns(
        col("balance", "nonaccrual", "late_30").fill_null(0),
        arrears=pl.coalesce("defaulted", pl.sum_horizontal("nonaccrual", "late_90")),
        total_arrears=pl.coalesce("total_defaulted", col("total_nonaccrual") + col("total_late_90")),
    )
    total_arrears = col("total_arrears").fill_null(_over_bank(col("arrears") * ~_is_memo(layout)))
    balance_left = gross_loans() - _over_bank(col("balance") * ~_IS_REMAINDER)
    arrears_left = total_arrears - _over_bank(col("arrears") * ~_IS_REMAINDER)
    return kinds.with_columns(
        balance=pl.when(_IS_REMAINDER).then(balance_left.clip(0)).otherwise("balance"),
        arrears=pl.when(_IS_REMAINDER).then(arrears_left.clip(0)).otherwise("arrears"),
        total_arrears=total_arrears,
    )


def _scaled_to_totals(kinds: pl.DataFrame, layout: CallReportLayout) -> pl.DataFrame:
    """Balances that add up to the bank's loans. Arrears counted twice come off the memo's pool."""
    scale = _share(col("loans"), _over_bank(col("balance")))
    is_memo_pool = col("pool") == layout.memo.pool if layout.memo else pl.lit(False)
    counted_once = col("arrears") - _over_bank(col("arrears")) + col("total_arrears")
    return kinds.with_columns(
        total_over_parts=scale / _share(col("loans"), gross_loans()),
        balance=col("balance") * scale,
        arrears=pl.when(is_memo_pool).then(counted_once.clip(0)).otherwise("arrears"),
    )


def _with_excess_spread(kinds: pl.DataFrame) -> pl.DataFrame:
    """Arrears that exceed their kind's balance are spread over the bank's other loans."""
    excess = _over_bank((col("arrears") - col("balance")).clip(0))
    room = (col("balance") - col("arrears")).clip(0)
    taken_on = room * _share(excess, _over_bank(room)).clip(0, 1)
    return kinds.with_columns(
        excess_arrears=excess, arrears=pl.min_horizontal("arrears", "balance") + taken_on
    )


def _with_guarantees(kinds: pl.DataFrame, layout: CallReportLayout) -> pl.DataFrame:
    """Guarantees of one pool go to it, and the others to all arrears in proportion."""
    is_guaranteed_pool = col("pool") == (layout.guaranteed_pool or "")
    own = pl.min_horizontal("arrears", col("guaranteed_in_pool").fill_null(0).clip(0)) * is_guaranteed_pool
    kinds = kinds.with_columns(covered=own, uncovered=col("arrears") - own)
    share = _share(col("guaranteed_other").fill_null(0), _over_bank(col("uncovered"))).clip(0, 1)
    return kinds.with_columns(covered=col("covered") + col("uncovered") * share)


def _yield(interest: str, average: str, nonaccrual_share: pl.Expr, layout: CallReportLayout) -> pl.Expr:
    """Yearly interest over the average balance that accrues; null outside the layout's bounds."""
    bounds = layout.yields
    accruing = col(average) * (1 - nonaccrual_share)
    rate = col(interest) / _year_share() / accruing
    large_enough = accruing * layout.amounts >= bounds.least_average
    return pl.when(large_enough & rate.is_between(bounds.low, bounds.high)).then(rate)


def _with_rates(kinds: pl.DataFrame, layout: CallReportLayout) -> pl.DataFrame:
    """The reported rate, else the kind's yield, else for the remainder the yield of all the bank's loans."""
    # Kinds that share an interest item share its non-accrual part too.
    interest_item = {pool: str(items.get("interest", pool)) for pool, items in layout.pools.items()}
    alike = ["bank_id", col("pool").replace_strict(interest_item)]
    kind_nonaccrual = _share(col("nonaccrual").sum().over(alike), col("balance").cum_sum().last().over(alike))
    bank_nonaccrual = _share(_over_bank(col("nonaccrual")), col("loans"))
    quoted = pl.when(col("rate_basis_points").is_between(1, 10_000)).then(col("rate_basis_points") / 10_000)
    kind_yield = _yield("interest", "average", kind_nonaccrual, layout)
    bank_yield = _yield("loan_interest", "average_loans", bank_nonaccrual, layout)
    return kinds.with_columns(rate=pl.coalesce(quoted, kind_yield, pl.when(_IS_REMAINDER).then(bank_yield)))


def _exposures(kinds: pl.DataFrame, layout: CallReportLayout) -> pl.DataFrame:
    states = {
        "performing": col("balance") - col("arrears"),
        "defaulted": col("arrears") - col("covered"),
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
    return pl.concat(frames).filter(col("balance") > 1e-3).sort("bank_id", maintain_order=True)


def _amendments(banks: pl.DataFrame, rule: str, message: str, field: str = "balance") -> pl.DataFrame:
    return banks.select(
        "bank_id",
        "as_of",
        "line",
        action=pl.lit("amended"),
        field=pl.lit(field),
        rule=pl.lit(rule),
        message=pl.lit(message),
    )


def pools(items: pl.DataFrame, layout: CallReportLayout) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The exposures of every bank, in currency units, and a record of the amounts that had to be adjusted."""
    kinds = _by_pool(items.filter(col("loans") > 0), layout, *POOL_ITEMS)
    kinds = _with_remainder(kinds, layout)
    kinds = _scaled_to_totals(kinds, layout)
    kinds = _with_excess_spread(kinds)
    kinds = _with_guarantees(kinds, layout)
    kinds = _with_rates(kinds, layout)
    banks = kinds.filter(_IS_REMAINDER)
    scaled = _amendments(
        banks.filter(col("total_over_parts") < 0.99),
        "parts_exceed_total",
        "the kinds of loan add up to more than the total, and were scaled to it",
    )
    spread = _amendments(
        banks.filter(col("excess_arrears") > 0.5),
        "arrears_exceed_balance",
        "arrears above a kind's balance were spread over the other loans",
    )
    return _exposures(kinds, layout), pl.concat([scaled, spread])


def _insured_deposits(layout: CallReportLayout) -> dict[str, pl.Expr]:
    """As filed, else small accounts in full and large ones up to the limit; at most all deposits."""
    filed = col("insured_deposits").fill_null(col("domestic_deposits") - col("uninsured_deposits"))
    in_large_accounts = col("large_accounts").fill_null(0) * (layout.insurance_limit or 0) / layout.amounts
    estimated = col("small_deposits") + in_large_accounts
    at_most = col("deposits").clip(0).fill_null(float("inf"))
    return {
        "insured_deposits": pl.coalesce(filed, estimated).clip(0, at_most),
        "insured_basis": pl.when(filed.is_not_null())
        .then(pl.lit("filed"))
        .when(estimated.is_not_null())
        .then(pl.lit("estimated_from_accounts")),
    }


def _with_uninsured_deposits(items: pl.DataFrame, layout: CallReportLayout) -> pl.DataFrame:
    """As filed, else what large accounts hold above the limit; in both cases with foreign deposits.

    A filed figure under half of what the accounts imply gives way to the estimate. Brokered deposits
    are left out of that test, since a broker's one large account stands for many insured ones.
    """
    limit = (layout.insurance_limit or 0) / layout.amounts
    above_limit = col("large_deposits") - col("large_accounts") * limit
    insured_in_full = (col("unlimited_deposits") - col("unlimited_accounts") * limit).clip(0).fill_null(0)
    estimated = (above_limit - insured_in_full).clip(0)
    implied = estimated - col("brokered_deposits").fill_null(0)
    understated = (col("uninsured_deposits") < implied / 2).fill_null(False) & (implied > 0)
    filed = pl.when(~understated).then("uninsured_deposits")
    return items.with_columns(
        uninsured_understated=understated,
        uninsured_deposits=pl.coalesce(filed, estimated) + col("foreign_deposits").fill_null(0),
        uninsured_basis=pl.when(filed.is_not_null())
        .then(pl.lit("filed"))
        .when(estimated.is_not_null())
        .then(pl.lit("estimated_from_accounts")),
    )


def _is_within_range(column: Column) -> pl.Expr:
    low = -math.inf if column.meaning.low is None else column.meaning.low
    high = math.inf if column.meaning.high is None else column.meaning.high
    return col(column.name).is_between(low, high)


def bank_figures(items: pl.DataFrame, layout: CallReportLayout) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each bank's own figures, in currency units, and a record of those that were not taken as filed.

    An item with the name of a declared figure is that figure. Outside its declared range it is null.
    """
    income = col("pre_provision_income") + col("one_off_charges").fill_null(0)
    figures = items.with_columns(
        core_equity=col("equity") - col("unrealised_in_equity"),
        pre_provision_income=income / _year_share(),
        short_borrowing=col("short_borrowing") + col("overnight_borrowing").fill_null(0),
        **_insured_deposits(layout),
    )
    figures = _with_uninsured_deposits(figures, layout)
    figures = figures.with_columns(col(BankFigures.money_columns()) * layout.amounts)
    numbers = [column for column in BankFigures.fields().values() if column.meaning.unit]
    understated = _amendments(
        figures.filter("uninsured_understated"),
        "below_accounts",
        "it is under half of what the accounts over the limit imply; their estimate is used",
        "uninsured_deposits",
    )
    left_out = [
        _amendments(
            figures.filter(~_is_within_range(column)),
            "out_of_range",
            "the figure is outside its range; it is left out",
            column.name,
        )
        for column in numbers
    ]
    figures = figures.with_columns(pl.when(_is_within_range(column)).then(column.name) for column in numbers)
    return figures, pl.concat([understated, *left_out])


def charge_offs(items: pl.DataFrame, layout: CallReportLayout) -> pl.DataFrame:
    """Net charge-offs of the year to date. What the named kinds leave of the total goes to the remainder."""
    kinds = _by_pool(items.drop_nulls("net_charge_offs"), layout, "charge_offs")
    kinds = kinds.filter(col("charge_offs").is_not_null().any().over("bank_id"))
    named = col("charge_offs").fill_null(0)
    left = col("net_charge_offs") - _over_bank(named * ~_IS_REMAINDER)
    amount = pl.when(_IS_REMAINDER).then(left).otherwise(named)
    return kinds.with_columns(amount=amount * layout.amounts, months=col("as_of").dt.month())
