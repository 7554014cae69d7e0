"""Borrowers across lenders, by the hash of their national id.

Lenders are compared on what they filed. A borrower is in default elsewhere when a fifth of its debt
to the other lenders is, as in the EBA's pulling effect, and that is no trifle beside its debt here.
"""

from collections.abc import Iterable

import numpy as np
import polars as pl

from .._numerics.frames import floats, sum_by
from .._numerics.ratio import ratio
from .states import RegistryRules, is_late

_PULLING_SHARE = 0.2
_LEAST_OF_DEBT_HERE = 0.1
_TIMES_THE_USUAL = 2.0
_MOST_USUAL_SHARE = 0.1  # other lenders that misclassify too excuse no more than this
_LARGEST_SINGLE = 1000  # borrowers with one lender that are kept
_MOST_MEMBERS = 5  # an id that more of one lender's borrowers share is a placeholder

col = pl.col


def second_id_links(batches: Iterable[pl.DataFrame], lone_ids: pl.Series) -> pl.DataFrame:
    """`second_id, national_id` for each of `lone_ids` that other loans file beside one national id, and only one."""
    has_both = col("second_id").is_in(lone_ids.implode()) & (col("national_id") != col("second_id"))
    pairs = pl.concat(loans.filter(has_both) for loans in batches).unique()
    return pairs.filter(col("second_id").is_unique()).sort("second_id")


def _as_number(national_id: pl.Expr) -> pl.Expr:
    return national_id.str.to_integer(base=16, dtype=pl.UInt64)


def borrower_debts(loans: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """What each borrower owes each bank, and `bank_id, loans` of those left out for a placeholder id."""
    keys = ["bank_id", "borrower"]
    named = (
        loans.filter(~col("is_pool"))
        .drop_nulls("national_id")
        .with_columns(borrower=_as_number(col("national_id")))
    )
    debts = sum_by(
        named.select(*keys, "balance", "state"),
        keys,
        loans=pl.lit(1),
        balance=col("balance"),
        late=is_late(col("state")),
        defaulted_balance=col("balance") * (col("state") == "default"),
    )
    suspects = named.join(debts.filter(col("loans") > _MOST_MEMBERS), on=keys, how="semi")
    shared = (
        suspects.group_by(keys)
        .agg(members=col("borrower_id").n_unique(), loans=pl.len())
        .filter(col("members") > _MOST_MEMBERS)
    )
    debts = debts.join(shared, on=keys, how="anti", maintain_order="left")
    return (
        debts.select(
            *keys, "balance", "defaulted_balance", current_balance=col("balance") * (col("late") == 0)
        ),
        shared.group_by("bank_id").agg(col("loans").sum()).sort("bank_id"),
    )


def split_by_lenders(debts: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The debts of borrowers with several lenders, with what they owe the others; and the largest of the rest."""
    borrowers = debts["borrower"].sort()
    several = borrowers.filter((borrowers == borrowers.shift()).fill_null(False))
    is_common = debts["borrower"].is_in(several.implode())
    common = debts.filter(is_common).with_columns(in_default=col("defaulted_balance") > 0)
    terms = {"owed": col("balance"), "defaulted": col("defaulted_balance"), "defaults": col("in_default")}
    common = common.join(sum_by(common, ["borrower"], **terms), on="borrower", maintain_order="left")
    common = common.with_columns(
        balance_elsewhere=(col("owed") - col("balance")).clip(0),
        defaulted_elsewhere=(col("defaulted") - col("defaulted_balance")).clip(0),
        lenders_in_default=(col("defaults") - col("in_default")).cast(pl.Int32),
    )
    largest = (
        debts.lazy().filter(~pl.lit(is_common)).top_k(_LARGEST_SINGLE, by=["balance", "bank_id", "borrower"])
    )
    return common, largest.collect()


def gaps_of(common: pl.DataFrame) -> pl.DataFrame:
    """The debts that are filed as under 30 days late, of borrowers who are in default elsewhere."""
    least = pl.max_horizontal(_PULLING_SHARE * col("balance_elsewhere"), _LEAST_OF_DEBT_HERE * col("balance"))
    return common.filter(col("current_balance") > 0, col("defaulted_elsewhere") >= least)


def listed_debts(common: pl.DataFrame, largest: pl.DataFrame, rules: RegistryRules) -> pl.DataFrame:
    """`bank_id, borrower` of the borrowers that the view keeps."""
    kept = common.unique("borrower").top_k(rules.max_borrowers, by=["owed", "borrower"])
    return pl.concat(
        each.select("bank_id", "borrower") for each in (common.join(kept, on="borrower", how="semi"), largest)
    )


def loans_of(loans: pl.DataFrame, debts: pl.DataFrame) -> pl.DataFrame:
    """For each of these debts that is among the loans: its sums, and the file and line of its largest loan."""
    keys = ["bank_id", "borrower"]
    loans = loans.filter(~col("is_pool")).with_columns(borrower=_as_number(col("national_id")))
    loans = loans.join(debts, on=keys, how="semi", maintain_order="left")
    sums = sum_by(
        loans,
        [*keys, "national_id"],
        loans=pl.lit(1),
        balance=col("balance"),
        defaulted_balance=col("balance") * (col("state") == "default"),
        expected_loss=col("expected_loss"),
        loss_if_default=col("balance") * col("lgd"),
    )
    largest = loans.sort("balance", "file", "line").unique(keys, keep="last").select(*keys, "file", "line")
    return sums.join(largest, on=keys, maintain_order="left")


def system_debts(debts: pl.DataFrame) -> pl.DataFrame:
    """The rows of `borrowers`, from those of `loans_of`, the largest first."""
    amounts = {
        name: col(name)
        for name in ("loans", "balance", "defaulted_balance", "expected_loss", "loss_if_default")
    }
    sums = sum_by(
        debts, ["national_id"], lenders=pl.lit(1), lenders_in_default=col("defaulted_balance") > 0, **amounts
    )
    largest = debts.sort("balance", "bank_id").unique("national_id", keep="last")
    sums = sums.join(
        largest.select("national_id", "file", "line", largest_bank_id="bank_id"), on="national_id"
    )
    counts = col("lenders", "lenders_in_default", "loans").cast(pl.Int64)
    return sums.with_columns(counts).sort("balance", "national_id", descending=[True, False])


def lender_gaps(common: pl.DataFrame, equity: pl.DataFrame) -> pl.DataFrame:
    """For each bank: the share of what it files as current, of shared borrowers, that is in default elsewhere."""
    common = common.sort("balance")  # the order of the hashes depends on the workspace's key
    shared = sum_by(common, ["bank_id"], shared_balance=col("current_balance")).filter(
        col("shared_balance") > 0
    )
    gaps = sum_by(gaps_of(common), ["bank_id"], gap_borrowers=pl.lit(1), gap_balance=col("balance"))
    banks = shared.join(gaps, on="bank_id", how="left", maintain_order="left").fill_null(0)
    banks = banks.with_columns(
        col("gap_borrowers").cast(pl.Int64), gap_share=col("gap_balance") / col("shared_balance")
    )
    shares = floats(banks, "gap_share")
    usual = [
        float(np.median(np.delete(shares, at))) if len(shares) > 1 else None for at in range(len(shares))
    ]
    return with_share_of_equity(
        banks.with_columns(usual_share=pl.Series(usual, dtype=pl.Float64)), "gap_balance", equity
    )


def with_share_of_equity(rows: pl.DataFrame, amount: str, equity: pl.DataFrame) -> pl.DataFrame:
    """The rows with an amount over their bank's `equity`; null where that is unknown, or zero or less."""
    rows = rows.join(equity, on="bank_id", how="left", maintain_order="left")
    return rows.with_columns(share_of_equity=ratio(col(amount), col("equity"))).drop("equity")


def misclassified(banks: pl.DataFrame, rules: RegistryRules) -> pl.DataFrame:
    """The rows of `lender_gaps` whose gap is material, and at least twice the usual share."""
    usual = col("usual_share").fill_null(0).clip(0, _MOST_USUAL_SHARE)
    return banks.filter(
        col("share_of_equity") >= rules.misclassified_share, col("gap_share") >= _TIMES_THE_USUAL * usual
    )


def default_everywhere(loans: pl.DataFrame, banks: pl.DataFrame) -> pl.DataFrame:
    """Each lender's loss if the borrower of these loans defaults, the largest share of equity first.

        loss = Σ balance · LGD        equity after = equity − (loss − the reserves on those loans)

    A bank `fails` if that leaves it no equity, and then costs the fund its `failure_cost`.
    `banks` has that cost, `bank_name` and `ranking_equity`.
    """
    sums = sum_by(
        loans,
        ["bank_id"],
        loans=pl.lit(1),
        balance=col("balance"),
        loss=col("balance") * col("lgd"),
        baseline_expected_loss=col("expected_loss"),
        reserves=col("reserve"),
    )
    sums = sums.join(banks, on="bank_id", how="left", maintain_order="left")
    equity = col("ranking_equity")
    equity_after = equity - (col("loss") - col("reserves")).clip(0)
    fails = equity_after <= 0
    losses = sums.select(
        "bank_id",
        col("bank_name").fill_null(col("bank_id")),
        col("loans").cast(pl.Int64),
        col("balance", "loss", "reserves", "ranking_equity"),
        added_loss=(col("loss") - col("baseline_expected_loss")).clip(0),
        loss_to_equity=ratio(col("loss"), equity),
        equity_after=equity_after,
        fails=fails,
        fund_loss=pl.when(fails).then("failure_cost").when(~fails).then(0.0),
    )
    return losses.sort("loss_to_equity", "loss", descending=True, maintain_order=True)
