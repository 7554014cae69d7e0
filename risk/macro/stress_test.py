"""A macro stress test of all banks: their capital against the minimum, and the reverse test."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Floats, Ints
from .._numerics.frames import floats, grouped, sum_by, total
from .._numerics.ratio import ratio
from .drivers import rate_rise
from .loan_losses import LoanBooks
from .projection import RESERVE_QUARTERS, Earnings, Flows, ProjectionRules, project_capital
from .regulatory import RISK_WEIGHTED, CapitalRules, Positions, capital_positions

# The multiples of a path that the reverse test tries. Between them it interpolates.
_SEVERITIES = np.concatenate([np.arange(15) / 10, np.arange(6, 13) / 4])

col = pl.col


class StressTest(NamedTuple):
    """The rows of `macro_results`, `macro_paths`, `macro_segments` and `macro_system`, for one scenario."""

    results: pl.DataFrame
    paths: pl.DataFrame
    segments: pl.DataFrame
    system: pl.DataFrame


def breaking_shares(least_headroom: Callable[[float], Floats]) -> Floats:
    """For each bank, the first severity at which its headroom is used up; NaN if none that is tried does that."""
    headroom = np.column_stack([least_headroom(float(severity)) for severity in _SEVERITIES])
    broken = headroom < 0
    shares = np.where(broken[:, 0], 0.0, np.nan)
    rows = np.flatnonzero(broken.any(axis=1) & ~broken[:, 0])
    first = broken[rows].argmax(axis=1)
    before, after = headroom[rows, first - 1], headroom[rows, first]
    step = _SEVERITIES[first] - _SEVERITIES[first - 1]
    shares[rows] = _SEVERITIES[first - 1] + step * before / (before - after)
    return shares


def _earnings(banks: pl.DataFrame) -> Earnings:
    """A credit union pays neither tax nor dividends, and a bank that starts under the minimum no dividends."""
    has_shareholders = col("basis") != "net_worth"
    banks = banks.with_columns(
        reserves=col("filed_reserves").fill_null(0),
        pays_tax=has_shareholders,
        pays_dividends=has_shareholders & ~col("under_minimum") & ~col("income_is_assumed"),
    )
    return Earnings(*(floats(banks, name)[:, None] for name in Earnings._fields))


def _assumed() -> pl.Expr:
    no_denominator = col("risk_weighted_assets").is_null() & col("regulatory_capital").is_null()
    lacks = {
        "capital_ratio": col("basis") == "equity",
        "risk_weighted_assets": col("basis").is_in(RISK_WEIGHTED) & no_denominator,
        "total_assets": ~(col("total_assets") > 0).fill_null(False),
        "income": col("income_is_assumed"),
        "reserves": col("filed_reserves").is_null(),
    }
    named = (pl.when(lacking).then(pl.lit(name)) for name, lacking in lacks.items())
    names = pl.concat_str(named, separator=", ", ignore_nulls=True)
    return pl.when(names != "").then(names)


def _paths(positions: Positions, flows: Flows, categories: Ints, rules: CapitalRules) -> pl.DataFrame:
    """A row for each bank and quarter, with what the system's sums need besides."""
    banks = positions.banks
    count, quarters = categories.shape
    change = flows.capital_change()
    denominator = floats(banks, "denominator")[:, None]
    ratios = floats(banks, "capital_ratio")[:, None] + change / denominator
    headroom = positions.headroom[:, rules.minimum_category - 1, None] + change
    arrays = {
        **flows._asdict(),
        "capital": ratios * denominator,
        "capital_ratio": ratios,
        "under_minimum": categories > rules.minimum_category,
        "shortfall": (-headroom).clip(0),
        "failed": np.maximum.accumulate(categories, axis=1) == len(rules.categories),
    }
    each_quarter = np.repeat(np.arange(count), quarters)
    return banks.select("bank_id", "basis", "denominator", "failure_cost")[each_quarter].with_columns(
        *(pl.Series(name, array.ravel()) for name, array in arrays.items()),
        quarter=np.tile(np.arange(quarters), count),
        category=rules.names(categories.ravel()),
    )


def _results(banks: pl.DataFrame, paths: pl.DataFrame, flows: Flows) -> pl.DataFrame:
    lowest = col("capital_ratio").arg_min()
    by_bank = paths.group_by("bank_id", maintain_order=True).agg(
        least_capital_ratio=col("capital_ratio").min(),
        least_quarter=lowest,
        least_category=col("category").get(lowest),
        under_minimum=col("under_minimum").any(),
        first_quarter_under=col("quarter").filter("under_minimum").min(),
        shortfall=col("shortfall").max(),
        fails=col("failed").any(),
    )
    return banks.with_columns(by_bank).with_columns(
        loss=flows.loss.sum(axis=1),
        failure_cost=pl.when("fails").then("failure_cost").otherwise(0.0),
        assumed=_assumed(),
    )


def _system(banks: pl.DataFrame, paths: pl.DataFrame, rules: CapitalRules) -> pl.DataFrame:
    """Ratios over different denominators cannot be added, so the joint ratio is that of the main basis."""
    by_basis = sum_by(banks, ["basis"], balance=col("balance"))
    basis = by_basis.sort("balance", "basis")["basis"][-1]
    on_basis = col("basis") == basis
    sums = sum_by(
        paths,
        ["quarter"],
        **{name: col(name) for name in (*Flows._fields, "capital", "shortfall")},
        numerator=col("capital") * on_basis,
        denominator=col("denominator") * on_basis,
        banks_under_minimum=col("under_minimum"),
        failures=col("failed"),
        failure_cost=col("failure_cost") * col("failed"),
    )
    sums = sums.with_columns(capital_ratio=col("numerator") / col("denominator"), basis=pl.lit(basis))
    return sums.with_columns(minimum_ratio=rules.minimum(col("basis")))


def stress_test(
    banks: pl.DataFrame,
    loans: LoanBooks,
    path: pl.DataFrame,
    quarters: int,
    capital_rules: CapitalRules,
    rules: ProjectionRules,
) -> StressTest:
    """Run a path, whose first row is today, for so many quarters. Later rows only set the last reserves.

    A path that ends before those are set stays at its last values.

    `banks` are those of the `loans`. They have what `capital_positions` takes, and `income`, `income_is_assumed`,
    `filed_reserves`, `rate_exposure` and `failure_cost`.
    """
    path = path[np.arange(1 + quarters + RESERVE_QUARTERS).clip(0, len(path) - 1)]
    positions = capital_positions(banks, capital_rules)
    sums = sum_by(loans.books, ["bank_id"], balance=col("balance"), performing_loss=col("performing_loss"))
    figures = banks.drop(set(positions.banks.columns) - {"bank_id"}, strict=False).join(sums, on="bank_id")
    banks = positions.banks.join(figures, on="bank_id", maintain_order="left")
    positions = positions._replace(banks=banks)
    earnings = _earnings(banks)
    _, bank_of_book = grouped(loans.books, ["bank_id"])

    def by_bank(by_book: Floats) -> Floats:
        return np.column_stack([total(bank_of_book, quarter, len(banks)) for quarter in by_book.T])

    new_losses = loans.new_losses(path)
    write_offs = loans.write_offs(len(path) - 1)
    bank_write_offs = by_bank(write_offs)
    rise = rate_rise(path)

    def flows_at(severity: float) -> Flows:
        losses = by_bank(new_losses(severity))
        return project_capital(earnings, losses, bank_write_offs, severity * rise, quarters, rules)

    def least_headroom(severity: float) -> Floats:
        today = positions.headroom[:, capital_rules.minimum_category - 1]
        return np.asarray(today + flows_at(severity).capital_change().min(axis=1))

    flows = flows_at(1.0)
    paths = _paths(positions, flows, positions.category_numbers(flows.capital_change()), capital_rules)
    shares = np.where(banks["under_minimum"].to_numpy(), 0.0, breaking_shares(least_headroom))
    results = _results(banks, paths, flows).with_columns(breaking_share=pl.Series(shares, nan_to_null=True))

    by_book = (new_losses(1.0) + write_offs)[:, :quarters]
    books = loans.books.with_columns(loss=by_book.sum(axis=1))
    segments = sum_by(books, ["segment"], balance=col("balance"), loss=col("loss"))
    segments = segments.with_columns(
        loss_rate=ratio(col("loss"), col("balance")),
        equation=pl.Series([loans.model.equation_of(each) for each in segments["segment"]]),
    )
    return StressTest(results, paths, segments, _system(banks, paths, capital_rules))
