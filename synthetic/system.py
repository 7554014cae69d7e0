"""The whole system: institutions of very different sizes, their equity, and a history of rates."""

import calendar
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from .books import Book, Institution
from .r04 import monthly_reports

_FIRST_YEAR = 2024
_RATE_MONTHS = 120
_TREES = (
    "Ahuehuete Ceiba Encino Mezquite Oyamel Huizache Jacaranda Tepozán Colorín Pirul Guamúchil Amate Copal Tule "
    "Ocote Madroño Sabino Tejocote Capulín Chicozapote Parota Pochote Ébano Fresno Nogal Cedro Caoba Guaje "
    "Zapote Tabachín Maguey Pitayo"
)


@dataclass(frozen=True)
class System:
    institutions: int = 32
    loans: int = 40_000
    months: int = 6
    seed: int = 1
    size_spread: float = 1.0  # of the logarithm of the institutions' sizes
    sofipos: bool = True
    broken_rows: bool = True

    def periods(self) -> list[date]:
        return [_month_end(month) for month in range(self.months)]

    def members(self) -> list[Institution]:
        """Named after trees, in order of size. Two of the larger ones are failing."""
        sizes = np.exp(self.size_spread * np.linspace(2, -2, self.institutions))
        trees, members = _TREES.split(), []
        failing = (self.institutions // 5, self.institutions // 3 + 1)
        for k, size in enumerate(sizes / sizes.sum()):
            sofipo = self.sofipos and k % 4 == 3
            name = f"{'Financiera' if sofipo else 'Caja'} {trees[k % len(trees)]}"
            name += f" {k // len(trees) + 1}" if k >= len(trees) else ""
            bank_id = f"{27 if sofipo else 29:03}{k + 1:03}"
            dialect = "b" if not sofipo and k % 3 == 1 else "a"
            loans = max(60, round(size * self.loans))
            members.append(
                Institution(bank_id, name, "sofipo" if sofipo else "socap", dialect, loans, k in failing)
            )
        return members


def _month_end(month: int) -> date:
    year, index = _FIRST_YEAR + month // 12, month % 12 + 1
    return date(year, index, calendar.monthrange(year, index)[1])


def _rates(system: System) -> pl.DataFrame:
    random, rate, rows = np.random.default_rng(system.seed), 0.07, []
    for month in range(-_RATE_MONTHS, system.months):
        rate += 0.4 * (0.08 - rate) / 12 + 0.05 * (rate / 12) ** 0.5 * random.normal()
        for tenor in (0.25, 1, 3, 10):
            weight = 1 - np.exp(-tenor / 4)
            rows.append((_month_end(month), tenor, round(100 * (rate + weight * (0.088 - rate)), 3)))
    return pl.DataFrame(
        rows, {"date": pl.Date, "tenor_years": pl.Float64, "rate_pct": pl.Float64}, orient="row"
    )


def _broken(report: bytes) -> bytes:
    """A SOCAP report with a separator inside a name, a balance that is no number, and a rate left out."""
    lines = report.split(b"\n", 40)
    for line, position, cell in ((7, 6, b"SOCIO; FICTICIO"), (19, 39, b"S/D"), (31, 22, b"")):
        cells = lines[line].split(b";")
        cells[position - 1] = cell
        lines[line] = b";".join(cells)
    return b"\n".join(lines)


def write_system(inbox: Path, system: System) -> None:
    """Write every filing into the inbox. The same system always gives the same bytes."""
    periods, figures = system.periods(), []
    for k, institution in enumerate(system.members()):
        book = Book(institution, system.seed, periods[0])
        random = np.random.default_rng([system.seed, k])
        loans = float(book.loans["balance"].sum())
        equity = loans * (0.24 if institution.failing else random.uniform(0.16, 0.34))
        other_assets, margin = loans * random.uniform(0.2, 0.5), random.uniform(0.03, 0.05)
        reserves = float(book.loans["reserve"].sum())
        for month, as_of in enumerate(periods):
            if month:
                book.advance(as_of)
            loans, before, reserves = (
                float(book.loans["balance"].sum()),
                reserves,
                float(book.loans["reserve"].sum()),
            )
            income = loans * (margin - 0.002 * (book.trouble - 1))
            equity += (income / 12 - (reserves - before) - float(book.written_off["balance"].sum())) * (
                month > 0
            )
            assets = loans - reserves + other_assets
            amounts = equity, assets, 0.9 * (assets - equity), reserves, income
            figures.append((institution.bank_id, as_of, institution.name, *map(round, amounts)))
            for name, data in monthly_reports(book, with_totals=as_of == periods[-1]).items():
                if system.broken_rows and k in (0, 1) and as_of == periods[-1] and "C_451" in name:
                    data = _broken(data)
                path = inbox / institution.bank_id / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)
    names = [
        "bank_id",
        "as_of",
        "name",
        "equity",
        "total_assets",
        "deposits",
        "reserves",
        "pre_provision_income",
    ]
    pl.DataFrame(figures, names, orient="row").write_csv(inbox / "banks.csv")
    _rates(system).write_csv(inbox / "rates.csv")
