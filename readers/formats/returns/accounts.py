"""From a row for each of a bank's accounts to a column for each code."""

import math
import re
from collections.abc import Iterable, Mapping

import polars as pl

from ...cells.formulas import STEP
from ...cells.labels import fits, label_key
from ...layouts.returns import SUM
from ...tables.reading import FILING
from .parts import Form, code_column, differ, two_values

_ROUNDING = 1e-6

col = pl.col


def labels_that_fit(cells: pl.Series, patterns: Iterable[str]) -> list[tuple[str, str]]:
    """Each distinct cell with each pattern that it fits."""
    labels: dict[str, list[str]] = {}
    for cell in cells.unique().drop_nulls():
        labels.setdefault(label_key(cell.removesuffix(".0")), []).append(cell)
    found = []
    for pattern in patterns:
        is_open = re.search(r"[*|]", pattern)
        keys = [key for key in labels if fits(pattern, key)] if is_open else [label_key(pattern)]
        found += [(cell, pattern) for key in keys for cell in labels.get(key, [])]
    return found


def codes_of_accounts(rows: pl.DataFrame, form: Form) -> pl.DataFrame:
    """`account, side, code`: each code that takes from an account on a side of the ledger."""
    sides = rows["side"].unique().sort()
    wanted: dict[str, list[tuple[str, list[str]]]] = {}
    for code in form.layout.codes():
        bare = code.removeprefix(SUM)
        side, _, account = bare.rpartition(STEP) if form.table.side else ("", "", bare)
        on_sides = [cell for cell, _ in labels_that_fit(sides, [side.strip()])] if side else sides.to_list()
        wanted.setdefault(account.strip(), []).append((code, on_sides))
    found = [
        (cell, side, code)
        for cell, account in labels_that_fit(rows["account"], wanted)
        for code, on_sides in wanted[account]
        for side in on_sides
    ]
    return pl.DataFrame(found, dict.fromkeys(("account", "side", "code"), pl.String), orient="row")


def _subtotals_or_their_parts(amounts: Mapping[str, float]) -> set[str]:
    """The accounts that a sum must leave out, so as to count nothing twice.

    These are the accounts under one that is there too: 141 under 14. Where numbers are filled up with
    zeros, 1400 may be an account of its own, so it is a subtotal only if those under it add up to it.
    """
    keys = {account: label_key(account.removesuffix(".0")) for account in amounts}
    known = set(keys.values())
    left_out = set()
    for account, key in keys.items():
        steps = [at for at, letter in enumerate(key) if letter == "_"] if "_" in key else range(1, len(key))
        if key[:1].isdecimal() and any(key[:at] in known for at in steps):
            left_out.add(account)
    padded = [account for account, key in keys.items() if key.endswith("0") and account not in left_out]
    stems = {account: keys[account].rstrip("0_") for account in padded}
    for account in sorted(padded, key=lambda each: -len(stems[each])):
        under = [
            each
            for each, key in keys.items()
            if key.startswith(stems[account]) and key > keys[account] and each not in left_out
        ]
        if under and math.isclose(sum(amounts[each] for each in under), amounts[account], rel_tol=_ROUNDING):
            left_out.update(under)
    return left_out


def counted_once(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries without those that a subtotal in the same sum holds already."""
    keys = [*FILING, "code", "side"]
    of_sums = entries.filter(col("code").str.starts_with(SUM))
    if of_sums.is_empty():
        return entries
    accounts = of_sums.group_by(*keys, "account").agg(col("amount").sum())
    sums = accounts.group_by(keys).agg("account", "amount")
    twice = [
        sorted(_subtotals_or_their_parts(dict(zip(names, amounts, strict=True))))
        for names, amounts in sums.select("account", "amount").rows()
    ]
    left_out = sums.select(*keys, account=pl.Series(twice, dtype=pl.List(pl.String))).explode("account")
    return entries.join(left_out, on=[*keys, "account"], how="anti", nulls_equal=True, maintain_order="left")


def as_columns(entries: pl.DataFrame, form: Form) -> pl.DataFrame:
    """A row for each bank and period, from entries of `bank_id, as_of, line, account, side, code, amount`.

    Two amounts for one code are a `fault`, unless the table adds rows up or the code adds accounts up.
    A sum with an empty account in it is not known.
    """
    amount = col("amount")
    total = amount.sort(nulls_last=True).cum_sum().last()
    is_sum = col("code").str.starts_with(SUM)
    apart = pl.when(is_sum).then(pl.concat_str("account", "side", separator=" ")).alias("apart")
    by_account = entries.group_by(*FILING, "code", apart).agg(
        amount=total if form.table.add else amount.min(),
        fault=pl.when(differ(amount) & (not form.table.add)).then(two_values(col("code").first(), amount)),
    )
    by_code = by_account.group_by(*FILING, "code").agg(total)
    by_code = by_code.with_columns(code=code_column("") + col("code"))
    figures = by_code.pivot("code", index=FILING, values="amount", sort_columns=True)
    faults = by_account.group_by(FILING).agg(col("fault").min())
    return figures.join(faults, on=FILING, nulls_equal=True)
