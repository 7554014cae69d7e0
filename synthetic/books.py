"""One made-up institution's loans, month by month: they are granted, repaid, fall behind and are written off."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

_WRITE_OFF_DAYS = 360
_CURE_RATE = 0.22
_DEAR_RATES = 1.6  # over the usual ones, before the mark-up for its borrowers' risk
_DEAR_MISSES = 3.5  # missed payments, over the usual
_HIDDEN_FROM_DAYS = 60
_HIDERS_MISSES = (1, 1, 4, 6)  # over the usual, by month; it hides them from the third
_COMPANY_SHARE = 0.04  # of a lender's loans
_PROVISION = {0: 0.01, 30: 0.15, 60: 0.3, 90: 0.5, 120: 0.75, 150: 0.9, 180: 0.9}  # by days late; then 1

# By segment: typical amount, term in months, rate in percent, and monthly chance of missing a payment.
_PRODUCTS = pl.DataFrame(
    {
        "segment": ["consumer", "commercial", "mortgage"],
        "typical": [30_000.0, 110_000.0, 380_000.0],
        "usual_months": [30, 42, 180],
        "usual_rate": [29.0, 20.0, 13.5],
        "miss_rate": [0.0065, 0.0045, 0.0022],
    }
)

col = pl.col


@dataclass(frozen=True)
class Institution:
    """A made-up lender, with the number of loans that it starts with."""

    bank_id: str
    name: str
    sector: str  # socap or sofipo
    dialect: str  # a or b, the two systems that write SOCAP reports
    loans: int
    failing: bool  # bad loans sink it
    open_to_run: bool = False  # it holds bonds that have lost value, on uninsured deposits
    lends_dear: bool = False  # it charges twice the usual rates, loses much, and earns more
    files_badly: bool = False  # its last report is cut short
    hides_arrears: bool = False  # as its loans go bad, it files those of 60 days or more as current
    lends_to_company: bool = False  # its first loan is to the one company that borrows all over the system


class Book:
    """`loans` holds the open loans at the month's end; `new`, `repaid` and `written_off` the month's events."""

    def __init__(self, institution: Institution, seed: int, as_of: date) -> None:
        self.institution = institution
        self.as_of = as_of
        self._random = np.random.default_rng([seed, int(institution.bank_id)])
        self._mix = self._random.dirichlet([22, 8, 2.5])
        self._quality = 1.0 if institution.failing else float(np.exp(self._random.normal(0, 0.25)))
        if institution.lends_dear:
            self._quality = _DEAR_MISSES
        self._granted = 0
        self.loans = self._grant(institution.loans, seasoned=True)
        if institution.lends_to_company:
            self._lend_to_company()
        self._month = 0
        self.arrears_multiple = 1.0  # multiplies the chance of missing a payment
        self._update_balances()
        for _ in range(14):  # until arrears and write-offs have reached their usual level
            self._update_arrears()
        self.new = self.loans

    def _grant(self, count: int, seasoned: bool = False) -> pl.DataFrame:
        draw = self._random
        branches = 2 + int(np.log1p(self.institution.loans / 150) * 2)
        loans = _PRODUCTS[draw.choice(3, count, p=self._mix)].with_columns(
            number=np.arange(self._granted, self._granted + count) + 1,
            member=draw.integers(1, int(self.institution.loans * 2.5) + 2, count),
            branch=draw.integers(1, branches + 1, count),
            size=draw.lognormal(0, 0.7, count),
            risk=draw.normal(0, 1, count),
            stretch=draw.uniform(0.5, 1.5, count),
            used=draw.uniform(0, 0.85, count) * seasoned,
            kind=draw.uniform(0, 1, count),
        )
        self._granted += count
        months = (col("usual_months") * col("stretch")).round().cast(pl.Int64)
        usual_rate = col("usual_rate") * (_DEAR_RATES if self.institution.lends_dear else 1)
        bullet = (col("segment") == "commercial") & (col("kind") < 0.1)
        return loans.select(
            "number",
            "member",
            "branch",
            "segment",
            amount=(col("typical") * col("size") / 100).round() * 100 + 1000,
            rate_pct=(usual_rate * (0.13 * col("risk")).exp() * self._quality**0.2).round(2),
            miss_rate=col("miss_rate") * (0.5 * col("risk")).exp() * self._quality,
            months=months,
            paid=(months * col("used")).cast(pl.Int64),
            days_late=pl.lit(0, pl.Int64),
            bullet=bullet,
            start=pl.lit(self.as_of).dt.offset_by(pl.format("-{}mo", (months * col("used")).cast(pl.Int64))),
        )

    def _lend_to_company(self) -> None:
        """Member 0 is the company. It pays on time, and owes the principal in five years."""
        amount = (
            col("amount").sum() * _COMPANY_SHARE / 200
        ).round() * 100  # half of the amounts is still owed
        terms: dict[str, float | pl.Expr] = {
            "member": 0,
            "segment": pl.lit("commercial"),
            "amount": amount,
            "rate_pct": 18.0,
            "miss_rate": 0.0,
        }
        terms |= {"months": col("paid") + 60, "bullet": True}
        self.loans = self.loans.with_columns(
            pl.when(col("number") == 1).then(value).otherwise(name).alias(name)
            for name, value in terms.items()
        )

    @property
    def filed(self) -> pl.DataFrame:
        """The open loans as the institution reports them."""
        if not self.institution.hides_arrears or self._month < 2:
            return self.loans
        hidden = pl.when(col("days_late") >= _HIDDEN_FROM_DAYS)
        return self.loans.with_columns(
            days_late=hidden.then(0).otherwise("days_late"),
            status=hidden.then(1).otherwise("status"),
            reserve=hidden.then((col("balance") * _PROVISION[0]).round()).otherwise("reserve"),
        )

    def _update_arrears(self) -> None:
        """Late loans catch up or fall further behind, and others miss their first payment."""
        draw = pl.lit(pl.Series(self._random.random(len(self.loans))))
        late = col("days_late")
        cure = _CURE_RATE / self.arrears_multiple**0.5 / (1 + late / 60)
        behind = (
            pl.when(late > 0).then(draw > cure).otherwise(draw < col("miss_rate") * self.arrears_multiple)
        )
        self.loans = self.loans.with_columns(days_late=pl.when(behind).then(late + 30).otherwise(0))
        self.written_off = self.loans.filter(late >= _WRITE_OFF_DAYS)
        self.loans = self.loans.filter(late < _WRITE_OFF_DAYS)
        self.repaid = self.loans.clear()
        self._update_balances()

    def _update_balances(self) -> None:
        growth = 1 + col("rate_pct") / 1200
        late = col("days_late")
        left = (growth ** col("months") - growth ** col("paid")) / (growth ** col("months") - 1)
        principal = (col("amount") * pl.when("bullet").then(1.0).otherwise(left)).round()
        interest = (principal * (growth - 1) * (0.5 + late.clip(0, 90) / 30)).round()
        provision = late.replace_strict(_PROVISION, default=1.0)
        self.loans = self.loans.with_columns(
            principal=principal,
            interest=interest,
            balance=principal + interest,
            reserve=((principal + interest) * provision).round(),
            status=1 + (late > 0).cast(pl.Int64) + (late >= 90).cast(pl.Int64),
            maturity=col("start").dt.offset_by(pl.format("{}mo", "months")),
        )

    def advance(self, as_of: date) -> None:
        """Move on a month. A failing institution's borrowers miss more payments each time."""
        self.as_of = as_of
        self.arrears_multiple = min(self.arrears_multiple + 5, 25) if self.institution.failing else 1.0
        self._month += 1
        if self.institution.hides_arrears:
            self.arrears_multiple = _HIDERS_MISSES[min(self._month, len(_HIDERS_MISSES) - 1)]
        self._update_arrears()
        self.loans = self.loans.with_columns(paid=col("paid") + (col("days_late") == 0))
        self.repaid = self.loans.filter(col("paid") >= col("months"))
        self.loans = self.loans.filter(col("paid") < col("months"))
        new = self._grant(max(1, len(self.repaid) + len(self.written_off) + self.institution.loans // 100))
        self.loans = pl.concat([self.loans.select(new.columns), new])
        self._update_balances()
        self.new = self.loans.tail(len(new))
