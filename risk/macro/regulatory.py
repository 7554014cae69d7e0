"""Regulatory capital: a bank's ratios, its category, and the capital that it has to spare.

A bank may file several ratios, and is in the worst category that any of them gives. A ratio is held only to the
floors of its own kind, so a leverage ratio or the stand-in is never held to a risk-weighted minimum. A loss takes
the same amount from the numerator of each.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Floats, Ints
from .._numerics.frames import floats
from .._numerics.messages import message
from .._numerics.ratio import ratio

# In the order in which one is taken as the bank's main ratio.
_BASES = ("net_worth", "total", "tier1", "core", "leverage", "equity")
RISK_WEIGHTED = ("total", "tier1", "core")

col = pl.col


@dataclass(frozen=True)
class CapitalRules:
    """Each field is the setting of its name in `[regulatory_capital]`."""

    categories: Sequence[str]
    minimum_category: int
    floors: Mapping[str, Sequence[float]]

    def floors_of(self, basis: str) -> list[float]:
        """The least ratio of each category but the last. Where none is set, any capital at all will do."""
        given = self.floors.get("leverage" if basis == "equity" else basis, [])
        return [*given, *[0.0] * len(self.categories)][: len(self.categories) - 1]

    def minimum(self, basis: pl.Expr) -> pl.Expr:
        """The minimum of the ratio that `basis` names; null where none is set."""
        minimums = {name: self.floors_of(name)[self.minimum_category - 1] or None for name in _BASES}
        return basis.replace_strict(minimums, return_dtype=pl.Float64)

    def names(self, numbers: Ints) -> pl.Series:
        """The names of categories that are numbered from 1."""
        return pl.Series(self.categories, dtype=pl.String).gather(numbers - 1)


class Positions(NamedTuple):
    """The banks' capital today."""

    banks: pl.DataFrame  # the rows of `regulatory_capital`, with `denominator` and `filed_number`
    headroom: Floats  # by (bank, category but the last): the loss that it can take and be no worse than that

    def category_numbers(self, capital_change: Floats) -> Ints:
        """The category, from 1, after changes in capital by (bank, quarter). A filed one is never bettered."""
        floors_passed = (self.headroom[:, None, :] + capital_change[:, :, None] < 0).sum(axis=2)
        return np.asarray(np.maximum(1 + floors_passed, self.banks["filed_number"].to_numpy()[:, None]))


def _with_ratios(banks: pl.DataFrame) -> pl.DataFrame:
    """A column for each basis, as a fraction: the filed ratio, else that of the filed amounts.

    The stand-in leaves out unrealised gains and losses on bonds where they are filed, as the ranking's equity does.
    """
    weighted_assets = col("risk_weighted_assets")
    leverage = pl.coalesce(col("leverage_ratio_pct") / 100, ratio(col("tier1_capital"), col("total_assets")))

    def filed(name: str) -> pl.Expr:
        # Some sources give a zero for each ratio that a bank with a leverage ratio need not file.
        return pl.when(~((col(name) == 0) & (leverage > 0)).fill_null(False)).then(col(name) / 100)

    banks = banks.with_columns(
        total=pl.coalesce(filed("capital_ratio_pct"), ratio(col("regulatory_capital"), weighted_assets)),
        tier1=pl.coalesce(filed("tier1_ratio_pct"), ratio(col("tier1_capital"), weighted_assets)),
        core=filed("cet1_ratio_pct"),
        leverage_ratio=leverage,
    )
    credit_union = col("charter").eq_missing("credit_union")
    none_filed = pl.all_horizontal(col(*RISK_WEIGHTED, "leverage_ratio").is_null())
    return banks.with_columns(
        net_worth=pl.when(credit_union).then("leverage_ratio"),
        tier1=pl.when(~credit_union).then("tier1"),
        leverage=pl.when(~credit_union).then("leverage_ratio"),
        stand_in=pl.when(none_filed).then(ratio(pl.coalesce("core_equity", "equity"), col("assets"))),
    )


def _with_denominators(banks: pl.DataFrame) -> pl.DataFrame:
    """Risk-weighted assets that are not filed are capital over its ratio, with tangible equity for capital."""
    tangible_equity = col("equity") - col("intangibles").fill_null(0)
    capital = pl.coalesce("tier1_capital", col("leverage_ratio") * col("assets"), tangible_equity)

    def first_positive(*amounts: pl.Expr) -> pl.Expr:
        return pl.coalesce(pl.when(each.is_finite() & (each > 0)).then(each) for each in amounts)

    return banks.with_columns(
        weighted_assets=first_positive(
            col("risk_weighted_assets"),
            col("regulatory_capital") / col("total"),
            capital / pl.coalesce("core", "tier1", "total"),
            col("assets"),
            pl.lit(1.0),
        ),
        plain_assets=first_positive(col("tier1_capital") / col("leverage_ratio"), col("assets"), pl.lit(1.0)),
    )


def capital_positions(banks: pl.DataFrame, rules: CapitalRules) -> Positions:
    """The position of each bank that files a ratio, or has `assets` for the stand-in, in order of id.

        headroom  = the least, over its ratios, of (ratio − floor) · the ratio's denominator
        shortfall = max(−headroom over the minimum, 0)

    `banks` has the figures that they file, `bank_name`, and `assets` as filed or assumed.
    """
    banks = _with_denominators(_with_ratios(banks.sort("bank_id"))).with_columns(equity="stand_in")
    banks = banks.filter(pl.any_horizontal(col(_BASES).is_not_null()))
    denominator_of = {name: "weighted_assets" if name in RISK_WEIGHTED else "plain_assets" for name in _BASES}
    ratios = np.column_stack([floats(banks, name) for name in _BASES])
    denominators = np.column_stack([floats(banks, denominator_of[name]) for name in _BASES])
    floors = np.array([rules.floors_of(name) for name in _BASES])
    above_floor = np.round(ratios[:, :, None] - floors, 12)  # a ratio filed at the floor meets it
    headroom = np.nan_to_num(above_floor * denominators[:, :, None], nan=np.inf)  # (bank, basis, category)

    rows = np.arange(len(banks))
    main = np.isfinite(ratios).argmax(axis=1)
    binding = headroom[:, :, rules.minimum_category - 1].argmin(axis=1)
    numbers = {name.lower(): number for number, name in enumerate(rules.categories, 1)}
    filed_number = col("capital_category").str.to_lowercase().replace_strict(numbers, default=1)
    banks = banks.select(
        col("bank_id", "bank_name", "leverage_ratio"),
        capital_ratio=ratios[rows, main],
        basis=pl.Series(_BASES).gather(main),
        denominator=denominators[rows, main],
        binding_basis=pl.Series(_BASES).gather(binding),
        binding_ratio=ratios[rows, binding],
        shortfall=(-headroom[rows, binding, rules.minimum_category - 1]).clip(0),
        total_ratio="total",
        tier1_ratio="tier1",
        core_ratio="core",
        filed_category="capital_category",
        filed_number=filed_number.fill_null(1).cast(pl.Int64),
        capital_as_of=pl.coalesce("capital_as_of", "as_of"),
    )
    positions = Positions(banks, headroom.min(axis=1))
    category = positions.category_numbers(np.zeros((len(banks), 1)))[:, 0]
    banks = banks.with_columns(
        minimum_ratio=rules.minimum(col("basis")),
        binding_minimum=rules.minimum(col("binding_basis")),
        category=rules.names(category),
        category_number=category,
        under_minimum=category > rules.minimum_category,
    )
    return positions._replace(banks=banks)


def capital_alerts(banks: pl.DataFrame) -> pl.DataFrame:
    """An alert, with a reason for the watch list, on each of the `Positions.banks` that is under the minimum."""
    figure = col("binding_ratio")
    minimum = col("binding_minimum").fill_null(0)
    name = pl.format('{{"code":"capital_basis.{}"}}', "binding_basis")

    def sentence(form: str) -> pl.Expr:
        by_ratio = message(f"capital_alert.{form}", name=name, figure=figure, minimum=minimum)
        by_category = message(f"capital_alert.category_{form}", category=col("category"))
        return pl.when(col("shortfall") > 0).then(by_ratio).otherwise(by_category)

    return banks.filter("under_minimum").select(
        "bank_id",
        rule=pl.lit("regulatory_capital"),
        figure=figure,
        threshold=minimum,
        severe=col("basis") != "equity",
        message=sentence("warning"),
        reason=sentence("reason"),
    )
