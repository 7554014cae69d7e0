"""A bank's items, worked out from its codes, and the reasons for which its filing is refused."""

import math
from functools import reduce
from operator import add

import polars as pl

from ....schemas.filed import BankFigures
from ....schemas.messages import message
from ....schemas.settings.operation import ReadingSettings
from ...cells.formulas import Factor, Term
from ...cells.values import MAX_AMOUNT
from ...layouts.returns import ARREARS, POOL_ITEMS, WORKING_ITEMS, Choice, ReturnsLayout
from ...tables.reading import FILING
from .parts import code_column

_UNKNOWN = pl.lit(None, pl.Float64)

col = pl.col


def _factor(factor: Factor, layout: ReturnsLayout, present: set[str]) -> pl.Expr:
    columns = [code_column(code) for code in layout.spellings(factor.code) if code_column(code) in present]
    value = pl.coalesce(columns) if columns else _UNKNOWN
    if factor.code in map(str.upper, layout.zero_is_blank):
        value = value.replace(0, None)
    return value / 100 if factor.is_percent else value


def _term(term: Term, layout: ReturnsLayout, present: set[str]) -> pl.Expr:
    """The signed product of a term's factors. It is zero if an amount is zero, even where a percentage is null."""
    factors = [_factor(factor, layout, present) for factor in term.factors]
    if len(factors) == 1:
        return term.sign * factors[0]
    amounts = [value for value, factor in zip(factors, term.factors, strict=True) if not factor.is_percent]
    is_nothing = pl.any_horizontal(False, *(amount == 0 for amount in amounts))
    return pl.when(is_nothing).then(0.0).otherwise(term.sign * math.prod(factors))


def _choice(choice: Choice, layout: ReturnsLayout, present: set[str]) -> pl.Expr:
    """The value of one formula, null outside its months. It needs every term, or any if gaps are zero."""
    terms = [_term(term, layout, present) for term in choice.terms()] or [pl.lit(0.0)]
    total: pl.Expr
    if layout.gaps_are_zero:
        total = pl.when(pl.coalesce(terms).is_not_null()).then(pl.sum_horizontal(terms))
    else:
        total = reduce(add, terms)
    return pl.when(col("as_of").is_between(*choice.ends())).then(total * choice.times + 0.0)


def choice_values(name: str, layout: ReturnsLayout, present: set[str]) -> list[pl.Expr]:
    """The value of each of an item's formulas. `present` are the columns of the codes that were found."""
    choices = [_choice(each, layout, present) for each in layout.formulas.get(name, [])]
    return [choice.replace(0, None) for choice in choices] if name in layout.zero_is_blank else choices


def _item(name: str, layout: ReturnsLayout, present: set[str]) -> pl.Expr:
    """An item's value, by the first of its formulas that the bank's filing gives."""
    item = pl.coalesce(_UNKNOWN, *choice_values(name, layout, present))
    lists_only_balances = layout.gaps_are_zero and any(table.account for table in layout.tables)
    if lists_only_balances and name in layout.formulas and name.endswith(("total_loans", *ARREARS)):
        # That another bank has the account shows that the layout's code is right for the period.
        return item.fill_null(pl.when(item.is_not_null().any().over("as_of")).then(0.0))
    return item


def item_names(layout: ReturnsLayout) -> list[str]:
    """Every item that the later steps may ask for, whether or not the layout gives it."""
    figures = [name for name, column in BankFigures.fields().items() if column.meaning.unit]
    return [*figures, *WORKING_ITEMS, *(f"{pool}.{item}" for pool in layout.pools for item in POOL_ITEMS)]


def items_of(codes: pl.DataFrame, layout: ReturnsLayout) -> pl.DataFrame:
    """Each bank's items in the filing's units. Those that the layout or the filing lacks are null."""
    present = set(codes.columns)
    numbers = {name: _item(name, layout, present) for name in item_names(layout)}
    texts = {
        name: col(name) if name in present else pl.lit(None, pl.String) for name in ("name", *layout.text)
    }
    if layout.charter:
        texts["charter"] = pl.lit(layout.charter)
    others = [name for name in ("capital_as_of", "further_figures") if name in present]
    marks = {
        name: col(name).fill_null(False) if name in present else False for name in ("unavailable", "is_aside")
    }
    return codes.select(*FILING, "line", "fault", "gap", *others, **marks, **numbers, **texts)


def gross_loans() -> pl.Expr:
    """The total of loans with unearned income added back, which is how the kinds of loan are filed."""
    return col("total_loans") + col("unearned_income").fill_null(0)


def arrears_of(defaulted: str, nonaccrual: str, late_90: str, layout: ReturnsLayout) -> pl.Expr:
    """Loans in default: as given, else those that do not accrue and those 90 days late. Null if not known."""
    parts = [col(name) for name in (nonaccrual, late_90) if name in layout.formulas] or [_UNKNOWN]
    if layout.gaps_are_zero and not nonaccrual.startswith("total"):
        return pl.coalesce(
            defaulted, pl.when(pl.coalesce(parts).is_not_null()).then(pl.sum_horizontal(parts))
        )
    return pl.coalesce(defaulted, reduce(add, parts))


def total_arrears(layout: ReturnsLayout) -> pl.Expr:
    """All the bank's loans in default, if it gives their total."""
    return arrears_of("defaulted_loans", "total_nonaccrual", "total_late_90", layout)


def pool_arrears(pool: str, layout: ReturnsLayout) -> pl.Expr:
    """A kind's loans in default, if the bank gives them."""
    return arrears_of(f"{pool}.defaulted", f"{pool}.nonaccrual", f"{pool}.late_90", layout)


def _lacks_arrears(layout: ReturnsLayout, settings: ReadingSettings) -> pl.Expr:
    """Whether a bank gives neither its total of loans in default nor those of nearly all its kinds of loan."""
    reported = {pool: pool_arrears(pool, layout).is_not_null() for pool in layout.pools}
    if layout.gaps_are_zero:
        return total_arrears(layout).is_null() & ~pl.any_horizontal(reported.values())
    *named, remainder = sorted(layout.pools, key=lambda pool: pool == "other")
    balances = {pool: col(f"{pool}.balance").fill_null(0) for pool in named}
    left = (gross_loans() - pl.sum_horizontal(0, *balances.values())).clip(0)
    unreported = pl.sum_horizontal(
        balance * ~reported[pool] for pool, balance in (balances | {remainder: left}).items()
    )
    return total_arrears(layout).is_null() & (unreported > settings.max_share_without_arrears * gross_loans())


def with_assumed_arrears(
    items: pl.DataFrame, layout: ReturnsLayout, settings: ReadingSettings
) -> pl.DataFrame:
    """Add `arrears_assumed`. Where arrears are not published, a bank that gives none is assumed some."""
    if layout.arrears_published:
        return items.with_columns(arrears_assumed=False)
    least = settings.unpublished_default_share * col("total_loans")
    assumed = pl.min_horizontal("total_loans", pl.max_horizontal("reserves", least))
    is_assumed = (_lacks_arrears(layout, settings) & (col("total_loans") > 0)).fill_null(False)
    return items.with_columns(
        defaulted_loans=pl.when(is_assumed).then(assumed).otherwise("defaulted_loans"),
        arrears_assumed=is_assumed,
    )


def refusal(layout: ReturnsLayout, settings: ReadingSettings) -> pl.Expr:
    """Why a bank's filing is refused; null for one that is accepted."""
    named = [name for name in layout.formulas if name.endswith((".balance", *ARREARS))]
    amounts = col("total_loans", *named)
    # A part may be filed a little above its whole. What it leaves is then nothing, and the kinds are scaled.
    sums = col("total_loans", *(name for name in named if "." not in name or not layout.is_difference(name)))
    rounding = 1e-6 * col("total_loans").abs()  # a difference of equal amounts may fall just under zero
    has_loans = col("total_loans") > 0
    causes = {
        message("returns.no_total_of_loans"): col("total_loans").is_null(),
        message("returns.no_arrears"): has_loans & _lacks_arrears(layout, settings),
        message("returns.negative_balance"): pl.any_horizontal(sums < -rounding),
        message("returns.huge_balance", limit=MAX_AMOUNT): pl.any_horizontal(
            amounts * layout.amounts > MAX_AMOUNT
        ),
        message("returns.unearned_income"): has_loans & (gross_loans() <= 0),
        message("returns.defaults_over_loans"): total_arrears(layout) > 1.01 * gross_loans(),
    }
    return pl.coalesce("fault", *(pl.when(holds).then(pl.lit(cause)) for cause, holds in causes.items()))
