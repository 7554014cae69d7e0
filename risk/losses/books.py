"""A batch of banks' loans, as the records that the loss engine works on."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .._numerics.compiled import Floats, Ints
from .._numerics.frames import floats, ints, starts, total
from .basel import CLASSES, USUAL_MATURITY_YEARS, basel_correlation, irb_capital
from .engine import LOAN
from .ordering import canonical_order, first_loans
from .simulation import largest_loans
from .sweep import Records

NO_UNIT = "(none)"
_FINE_SHARE = 0.005  # of a bank's balance: a pool of loans no larger than this is taken as infinitely fine

col = pl.col


@dataclass(frozen=True)
class Books:
    """Each bank's loans in their canonical order, with borrowers numbered by their first loan in it.

    So no result depends on the order of the rows, or on the hashing key. A column of the frame that
    the books were made from lines up with `loans` as `column[rows]`.
    """

    bank_ids: pl.Series
    starts: Ints
    loans: Records
    rows: Ints  # of each loan, in the frame
    units: list[str]
    unit: Ints  # of each loan, in `units`
    irb_capital: Floats  # of each bank

    def __len__(self) -> int:
        return len(self.bank_ids)

    def of(self, bank: int) -> tuple[Records, Ints]:
        """One bank's `LOAN` records, and the unit of each."""
        rows = slice(self.starts[bank], self.starts[bank + 1])
        return self.loans[rows], self.unit[rows]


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
    first_row = col("row").min().over("bank", "borrower_id", "is_pool")
    return ints(named, pl.when(has_borrower).then(first_row).otherwise("row"))


def _canonical_rows(loans: pl.DataFrame, bank_start: Ints, owner: Ints, segment: Ints, unit: Ints) -> Ints:
    """`canonical_order`, by every column that the books or the failure model's cells are made from."""
    flags = [ints(loans, name) for name in ("is_pool", "guaranteed", "defaulted") if name in loans]
    figures = [floats(loans, name) for name in ("lgd", "term_years", "early_arrears", "pd") if name in loans]
    return canonical_order(bank_start, owner, floats(loans, "balance"), [segment, unit, *flags], figures)


def books_of(loans: pl.DataFrame, segments: pl.DataFrame) -> Books:
    """The loans as `LOAN` records, with each bank's IRB capital.

    `loans` are in order of bank. `segments` has `segment, basel_class, asset_correlation`. A null
    correlation is Basel's, a null term is 2.5 years, and a loan with no borrower is its own.
    """
    bank = ints(loans, col("bank_id").rle_id())
    first = starts(bank, int(bank.max(initial=-1)) + 1)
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
    set_correlation = floats(segments, "asset_correlation")[segment]
    # A loan in default has no use for a factor, so its borrower follows a performing one.
    largest = largest_loans(owner, ead * (pd < 1))

    records = np.empty(len(loans), LOAN)
    records["ead"] = ead
    records["pd"] = pd
    records["lgd"] = lgd
    records["segment"] = segment
    records["rho"] = np.where(np.isnan(set_correlation), basel_correlation(pd, basel_kind), set_correlation)[
        largest
    ]
    records["factor"] = segment[largest]
    records["guaranteed"] = loans["guaranteed"].to_numpy()[rows]
    records["borrower"] = np.where(loans["is_pool"].to_numpy()[rows], -1, owner - first[bank])
    maturity = floats(loans, col("term_years").fill_null(USUAL_MATURITY_YEARS))[rows]
    return Books(
        bank_ids=loans["bank_id"].gather(first[:-1]),
        starts=first,
        loans=records,
        rows=rows,
        units=units.to_list(),
        unit=unit[rows],
        irb_capital=total(bank, ead * irb_capital(pd, lgd, basel_kind, maturity), len(first) - 1),
    )
