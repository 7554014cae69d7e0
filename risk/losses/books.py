"""A batch of banks' loans, as the records that the loss engine works on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from .._numerics.compiled import Bools, Floats, Ints
from .._numerics.frames import floats, ints, starts, total
from .._numerics.ratio import ratio
from .basel import CLASSES, USUAL_MATURITY_YEARS, basel_correlation, irb_capital
from .loss_rates import excess_loss_rates, raised_pds
from .ordering import canonical_order, first_loans
from .shocks import LOAN
from .simulation import largest_loans
from .sweep import Records

NO_UNIT = "(none)"
_FINE_SHARE = 0.005  # of a bank's balance: a pool of loans no larger than this is taken as infinitely fine

col = pl.col


class BankBook(NamedTuple):
    """One bank's part of `Books`."""

    loans: Records
    long_run: Records
    unit: Ints
    excess_loss_rates: Floats


@dataclass(frozen=True)
class Books:
    """Each bank's loans in their canonical order, with borrowers numbered by their first loan in it.

    So no result depends on the order of the rows, or on the hashing key. A column of the frame that
    the books were made from lines up with `loans` as `column[rows]`.
    """

    bank_ids: pl.Series
    starts: Ints
    loans: Records  # with today's PDs
    long_run: Records  # with the PDs that capital rests on; `loans` itself where they are the same
    excess_loss_rates: Floats  # by (bank, segment): today's loss rate beyond the system's
    rows: Ints  # of each loan, in the frame
    units: list[str]
    unit: Ints  # of each loan, in `units`
    irb_capital: Floats  # of each bank

    def __len__(self) -> int:
        return len(self.bank_ids)

    def of(self, bank: int) -> BankBook:
        """One bank's part."""
        rows = slice(self.starts[bank], self.starts[bank + 1])
        loans = self.loans[rows]
        long_run = loans if self.long_run is self.loans else self.long_run[rows]
        return BankBook(loans, long_run, self.unit[rows], self.excess_loss_rates[bank])


def with_coarse_pools_split(loans: pl.DataFrame) -> pl.DataFrame:
    """A pool of a few large loans becomes so many equal loans. A bank gains fewer than 200 rows."""
    count = col("loan_count").round()
    balance = col("balance")
    if not loans.select((count > 1).any()).item():
        return loans
    coarse = (count > 1) & (balance / count > _FINE_SHARE * balance.sum().over("bank_id"))
    pieces = ints(loans, pl.when(coarse).then(count).otherwise(1).cast(pl.Int64))
    split = pl.Series(pieces > 1)
    return loans.with_columns(
        col("balance", "early_arrears") / pl.Series(pieces),
        is_pool=col("is_pool") & ~split,
        borrower_id=pl.when(~split).then("borrower_id"),
    )[np.repeat(np.arange(len(loans)), pieces)]


def _first_loans_of_borrowers(loans: pl.DataFrame, bank: Ints) -> Ints:
    """For each loan, the row of its borrower's first one. A pool, or a loan with no borrower, has its own."""
    named = loans.select("borrower_id", "is_pool", row=pl.int_range(pl.len()), bank=pl.Series(bank))
    has_borrower = col("borrower_id").is_not_null() & ~col("is_pool")
    first_row = col("row").first().over("bank", "borrower_id", "is_pool")
    return ints(named, pl.when(has_borrower).then(first_row).otherwise("row"))


def _canonical_rows(loans: pl.DataFrame, bank_start: Ints, owner: Ints, segment: Ints, unit: Ints) -> Ints:
    """`canonical_order`, by every column that the books or the failure model's cells are made from."""
    flags = [
        ints(loans, name) for name in ("is_pool", "guaranteed", "defaulted", "supplied") if name in loans
    ]
    figures = [
        floats(loans, name)
        for name in ("lgd", "term_years", "arrears_pd", "pd", "current_pd")
        if name in loans
    ]
    return canonical_order(bank_start, owner, floats(loans, "balance"), [segment, unit, *flags], figures)


def _long_run_pds(loans: Records, supplied: Bools, group: Ints, long_run: Floats, system: Floats) -> Floats:
    """The PDs at which each group loses its long-run rate. Those that the user supplied stand as given."""
    balance = loans["ead"] * (loans["pd"] < 1) * ~supplied
    targets = np.nan_to_num(long_run + excess_loss_rates(loans, balance, group, system))
    return raised_pds(
        balance, loans["pd"].copy(), loans["arrears_pd"].copy(), loans["lgd"].copy(), group, targets
    )


def _arrears_pds(loans: pl.DataFrame) -> Floats:
    """a in PD = a + (1 − a) · `current_pd`. It is 0 for a loan in default, and where that column is lacking."""
    if "current_pd" not in loans:
        return np.zeros(len(loans))
    return floats(loans, ratio(col("pd") - col("current_pd"), 1 - col("current_pd")).fill_null(0).clip(0, 1))


def _asset_correlations(loans: Records, segments: pl.DataFrame, basel_kind: Ints) -> Floats:
    set_correlation = floats(segments, "asset_correlation")[loans["segment"]]
    return np.where(np.isnan(set_correlation), basel_correlation(loans["pd"], basel_kind), set_correlation)


def books_of(loans: pl.DataFrame, segments: pl.DataFrame, system_loss_rates: Floats | None = None) -> Books:
    """The loans as `LOAN` records, with today's PDs and with long-run ones, and each bank's IRB capital on those.

    `loans` are in order of bank; `supplied`, if they have it, marks the user's own PDs. `segments` has
    `segment, basel_class, asset_correlation, long_run_loss_rate`. A null correlation is Basel's, a null term
    is 2.5 years, and a loan with no borrower is its own. Without `system_loss_rates`, which go by segment,
    no bank counts as worse than the system.
    """
    bank = ints(loans, col("bank_id").rle_id())
    banks = int(bank.max(initial=-1)) + 1
    first = starts(bank, banks)
    owner = _first_loans_of_borrowers(loans, bank)
    segment = ints(loans, col("segment").cast(pl.Enum(segments["segment"])).to_physical())
    names = loans["unit"].fill_null(NO_UNIT)
    units = names.unique().sort()
    unit = names.cast(pl.Enum(units)).to_physical().cast(pl.Int64).to_numpy()

    rows = _canonical_rows(loans, first[bank], owner, segment, unit)
    owner = first_loans(owner[rows])
    segment = segment[rows]
    basel_kind = np.array([CLASSES.index(name) for name in segments["basel_class"]])[segment]
    ead = floats(loans, "balance")[rows]
    pd = floats(loans, "pd")[rows]
    lgd = floats(loans, "lgd")[rows]
    performing = ead * (pd < 1)
    # A loan in default has no use for a factor, so its borrower follows a performing one.
    largest = largest_loans(owner, performing)

    today = np.empty(len(loans), LOAN)
    today["ead"] = ead
    today["pd"] = pd
    today["arrears_pd"] = _arrears_pds(loans)[rows]
    today["lgd"] = lgd
    today["segment"] = segment
    today["rho"] = _asset_correlations(today, segments, basel_kind)[largest]
    today["factor"] = segment[largest]
    today["guaranteed"] = loans["guaranteed"].to_numpy()[rows]
    today["borrower"] = np.where(loans["is_pool"].to_numpy()[rows], -1, owner - first[bank])

    group = bank * len(segments) + segment
    system = np.tile(
        np.full(len(segments), np.nan) if system_loss_rates is None else system_loss_rates, banks
    )
    long_run = today
    if segments["long_run_loss_rate"].count():
        supplied = (
            loans["supplied"].to_numpy()[rows] if "supplied" in loans else np.zeros(len(loans), np.bool_)
        )
        rates = np.tile(floats(segments, "long_run_loss_rate"), banks)
        long_run = today.copy()
        long_run["pd"] = _long_run_pds(today, supplied, group, rates, system)
        long_run["rho"] = _asset_correlations(long_run, segments, basel_kind)[largest]

    maturity = floats(loans, col("term_years").fill_null(USUAL_MATURITY_YEARS))[rows]
    return Books(
        bank_ids=loans["bank_id"].gather(first[:-1]),
        starts=first,
        loans=today,
        long_run=long_run,
        excess_loss_rates=excess_loss_rates(today, performing, group, system).reshape(banks, len(segments)),
        rows=rows,
        units=units.to_list(),
        unit=unit[rows],
        irb_capital=total(bank, ead * irb_capital(long_run["pd"], lgd, basel_kind, maturity), banks),
    )
