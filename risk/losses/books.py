"""A batch of banks' loans, as the records that the loss engine works on."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .._numerics.compiled import Floats, Ints
from .._numerics.frames import floats, ints, starts, total
from .basel import CLASSES, USUAL_MATURITY_YEARS, basel_correlation, irb_capital
from .engine import LOAN
from .simulation import largest_loans
from .sweep import Records

NO_UNIT = "(none)"
_FINE_SHARE = 0.005  # of a bank's balance: a pool of loans no larger than this is taken as infinitely fine

col = pl.col


@dataclass(frozen=True)
class Books:
    """Borrowers are numbered within their bank by first appearance, so no result depends on the hashing key."""

    bank_ids: pl.Series
    starts: Ints
    loans: Records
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


def books_of(loans: pl.DataFrame, segments: pl.DataFrame) -> Books:
    """The loans as `LOAN` records, with each bank's IRB capital.

    `loans` are in order of bank. `segments` has `segment, basel_class, asset_correlation`. A null
    correlation is Basel's, a null term is 2.5 years, and a loan with no borrower is its own.
    """
    bank = ints(loans, col("bank_id").rle_id())
    first = starts(bank, int(bank.max(initial=-1)) + 1)
    owner = _first_loans_of_borrowers(loans, bank)
    segment = ints(loans, col("segment").cast(pl.Enum(segments["segment"])).to_physical())
    basel_kind = np.array([CLASSES.index(name) for name in segments["basel_class"]])[segment]
    ead = floats(loans, "balance")
    pd = floats(loans, "pd")
    lgd = floats(loans, "lgd")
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
    records["guaranteed"] = loans["guaranteed"].to_numpy()
    records["borrower"] = np.where(loans["is_pool"].to_numpy(), -1, owner - first[bank])
    maturity = floats(loans, col("term_years").fill_null(USUAL_MATURITY_YEARS))
    names = loans["unit"].fill_null(NO_UNIT)
    units = names.unique().sort()
    return Books(
        loans["bank_id"].gather(first[:-1]),
        first,
        records,
        units.to_list(),
        names.cast(pl.Enum(units)).to_physical().cast(pl.Int64).to_numpy(),
        total(bank, ead * irb_capital(pd, lgd, basel_kind, maturity), len(first) - 1),
    )
