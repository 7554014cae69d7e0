"""Following a batch of banks' loans from their last filings to the new ones."""

from datetime import date
from typing import NamedTuple

import polars as pl

from .hiding import newly_vanished, still_vanished, true_ages, vanished_arrears, with_concealment
from .outcomes import true_steps
from .states import RegistryRules, true_state
from .transitions import Paired, pair_filings
from .write_offs import WriteOffs, by_loan_id, count_write_offs, filed_outcomes

_LOAN = ["bank_id", "loan_id"]

col = pl.col


class Filings(NamedTuple):
    """What is known of some banks' single loans."""

    before: pl.DataFrame  # each bank's last filing, with its `previous_as_of`
    now: pl.DataFrame
    endings: pl.DataFrame  # what was filed of ended loans since, in order of period
    departed: pl.DataFrame  # the record of earlier write-offs and vanished loans, in order of period


class Followed(NamedTuple):
    """What became of those loans."""

    paired: Paired
    loans: pl.DataFrame  # for each loan of `now`: its true age of arrears, and its origin
    steps: pl.DataFrame
    write_offs: WriteOffs
    departed: pl.DataFrame  # the period's additions to that record
    vanished_arrears: pl.DataFrame


def _origins(paired: Paired, now: pl.DataFrame, as_of: date) -> pl.Series:
    """A loan keeps its origin, and hands it to a loan that rolls it over. A new one with no start began now."""
    before = paired.before
    renumbered = before.filter("renumbered")["bank_id"].unique()
    undated = paired.new.filter(col("start_date").is_null(), ~col("bank_id").is_in(renumbered.implode()))
    origins = now["start_date"].clone().scatter(undated["row"], as_of)
    inherited = paired.rollovers.with_columns(before["origin_date"].gather(paired.rollovers["earlier_row"]))
    inherited = inherited.group_by("row").agg(col("origin_date").min())
    known = pl.concat([before.select("row", "origin_date"), inherited]).drop_nulls()
    return origins.scatter(known["row"], known["origin_date"])


def _with_true_ages(now: pl.DataFrame, ages: pl.DataFrame, default_days: int) -> pl.DataFrame:
    now = now.hstack(now.select("row").join(ages, on="row", how="left", maintain_order="left").drop("row"))
    now = now.with_columns(col("true_days_past_due").fill_null(col("days_past_due")))
    return now.with_columns(true_state=true_state(default_days))


def follow(
    filings: Filings, as_of: date, loose_id: pl.Expr, rules: RegistryRules, default_days: int
) -> Followed:
    """Pair the filings, find what was hidden, and count the write-offs. `loose_id` is an id however it is spelt."""
    before = filings.before.with_columns(true_state=true_state(default_days))
    now = filings.now.with_row_index("row")
    written_off = filings.departed.filter(fate="written_off").unique(_LOAN, keep="first", maintain_order=True)
    vanished = still_vanished(filings.departed, as_of, rules)
    reporting = filings.endings.filter(col("written_off").is_not_null() | (col("outcome") == "written_off"))
    reporting_banks = reporting["bank_id"].unique()
    columns = [*_LOAN, "terms_id", "segment", "balance"]
    known = pl.concat(each.select(columns) for each in (before, vanished, written_off))
    endings = by_loan_id(filings.endings, known)

    paired = pair_filings(before, now, filed_outcomes(endings, written_off), as_of, loose_id)
    paired = paired._replace(before=with_concealment(paired.before, reporting_banks, rules))
    now = _with_true_ages(now, true_ages(paired, now, vanished, rules, default_days), default_days)
    write_offs = count_write_offs(endings, pl.concat([known, now.select(columns)]), written_off)
    on_record = pl.concat(
        [written_off.select(*_LOAN, is_new=False), write_offs.first.select(*_LOAN, is_new=True)]
    )

    accounted_for = pl.concat([paired.new.select(_LOAN), endings.drop_nulls("outcome").select(_LOAN)])
    just_vanished = newly_vanished(paired.before, default_days)
    fates = {
        "accounted_for": vanished.join(accounted_for, on=_LOAN, how="semi", maintain_order="left").select(
            columns
        ),
        "vanished": just_vanished,
        "written_off": write_offs.first,
    }
    departed = pl.concat(
        [rows.with_columns(fate=pl.lit(fate)) for fate, rows in fates.items()], how="diagonal"
    )
    vanished = vanished.join(accounted_for, on=_LOAN, how="anti", maintain_order="left")
    vanished = pl.concat([vanished.select(just_vanished.columns), just_vanished])
    return Followed(
        paired,
        now.select(
            "true_days_past_due", "hidden_by", "probation_days", origin_date=_origins(paired, now, as_of)
        ),
        true_steps(paired, now, reporting_banks, on_record),
        write_offs,
        departed,
        vanished_arrears(vanished if rules.vanished_months else vanished.clear(), default_days),
    )
