"""The whole system: institutions of very different sizes, their equity, and a history of rates."""

import calendar
from dataclasses import dataclass, replace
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
    """The size and seed of a made-up system."""

    institutions: int = 32
    loans: int = 40_000
    months: int = 6
    seed: int = 1
    size_spread: float = 1.0  # of the logarithm of the institutions' sizes
    sofipos: bool = True
    broken_rows: bool = True

    def periods(self) -> list[date]:
        """The last day of each month that is filed."""
        return [_month_end(month) for month in range(self.months)]

    def members(self) -> list[Institution]:
        """Named after trees, in order of size. Two are failing, and four others each have a story of their own."""
        sizes = np.exp(self.size_spread * np.linspace(2, -2, self.institutions))
        members = [self._member(index, share) for index, share in enumerate(sizes / sizes.sum())]
        sound = [index for index, member in enumerate(members) if index and not member.failing]
        for index in sound[:1]:
            members[index] = replace(members[index], open_to_run=True)
        for index in [index for index in sound[1:] if members[index].sector == "sofipo"][:2][-1:]:
            members[index] = replace(members[index], lends_dear=True)
        for index in [index for index in sound[1:] if members[index].sector == "socap"][:1]:
            members[index] = replace(members[index], files_badly=self.broken_rows and self.months > 1)
        for index in [index for index in sound[1:] if members[index].sector == "socap"][1:2]:
            members[index] = replace(members[index], hides_arrears=self.broken_rows)
        return members

    def _member(self, index: int, share_of_loans: float) -> Institution:
        sofipo = self.sofipos and index % 4 == 3
        trees = _TREES.split()
        name = f"{'Financiera' if sofipo else 'Caja'} {trees[index % len(trees)]}"
        if index >= len(trees):
            name += f" {index // len(trees) + 1}"
        return Institution(
            bank_id=f"{27 if sofipo else 29:03}{index + 1:03}",
            name=name,
            sector="sofipo" if sofipo else "socap",
            dialect="b" if not sofipo and index % 3 == 1 else "a",
            loans=max(60, round(share_of_loans * self.loans)),
            failing=index in (self.institutions // 5, self.institutions // 3 + 1),
            lends_to_company=index % 4 == 0,
        )


def _month_end(month: int) -> date:
    year = _FIRST_YEAR + month // 12
    index = month % 12 + 1
    return date(year, index, calendar.monthrange(year, index)[1])


def _rates(system: System) -> pl.DataFrame:
    """A short rate that reverts to 8%, and longer rates that tend to 8.8%."""
    random = np.random.default_rng(system.seed)
    rate = 0.07
    rows = []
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


def _cut_short(report: bytes) -> bytes:
    """A report whose export stopped halfway."""
    lines = report.splitlines(keepends=True)
    return b"".join(lines[: len(lines) // 2])


def _write_reports(folder: Path, book: Book, is_last: bool, broken: bool) -> None:
    for name, data in monthly_reports(book, with_totals=is_last).items():
        if is_last and "C_451" in name:
            data = _broken(data) if broken else data
            data = _cut_short(data) if book.institution.files_badly else data
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)


def _funding(
    institution: Institution, other_assets: float, deposits: float, elapsed: float
) -> dict[str, int]:
    """Cash, bonds and uninsured deposits, when the share `elapsed` of the months has passed."""
    cash_share = 0.05 if institution.open_to_run else 0.5
    bond_loss = 0.03 + 0.11 * elapsed**2 if institution.open_to_run else 0.01
    uninsured_share = 0.85 if institution.open_to_run else 0.15 + int(institution.bank_id) * 7 % 20 / 100
    bonds = other_assets * (1 - cash_share)
    return {
        "cash": round(other_assets * cash_share),
        "bonds_at_cost": round(bonds),
        "bonds_at_market": round(bonds * (1 - bond_loss)),
        "uninsured_deposits": round(deposits * uninsured_share),
    }


def _write_institution(
    inbox: Path, system: System, index: int, institution: Institution
) -> list[dict[str, object]]:
    """Write its monthly reports, and return its rows of `banks.csv`."""
    periods = system.periods()
    book = Book(institution, system.seed, periods[0])
    random = np.random.default_rng([system.seed, index])
    loans = float(book.loans["balance"].sum())
    reserves = float(book.loans["reserve"].sum())
    equity = loans * (0.24 if institution.failing else random.uniform(0.16, 0.34))
    other_assets = loans * random.uniform(0.2, 0.5)
    margin = random.uniform(0.03, 0.05)
    if institution.open_to_run:
        equity = loans * 0.22
        other_assets = loans * 1.6
    if institution.lends_dear:
        equity = loans * 0.4
        margin = 0.24
    rows = []
    for month, as_of in enumerate(periods):
        if month:
            book.advance(as_of)
        reserves_before = reserves
        reserves = float(book.filed["reserve"].sum())
        loans = float(book.loans["balance"].sum())
        income = loans * (margin - 0.002 * (book.arrears_multiple - 1))
        if month:
            written_off = float(book.written_off["balance"].sum())
            equity += income / 12 - (reserves - reserves_before) - written_off
        assets = loans - reserves + other_assets
        deposits = 0.9 * (assets - equity)
        rows.append(
            {
                "bank_id": institution.bank_id,
                "as_of": as_of,
                "name": institution.name,
                "equity": round(equity),
                "total_assets": round(assets),
                "deposits": round(deposits),
                "reserves": round(reserves),
                "pre_provision_income": round(income),
                **_funding(institution, other_assets, deposits, (month + 1) / len(periods)),
            }
        )
        broken = system.broken_rows and index < 2
        _write_reports(inbox / institution.bank_id, book, is_last=as_of == periods[-1], broken=broken)
    return rows


def write_system(inbox: Path, system: System) -> None:
    """Write every filing into the inbox. The same system always gives the same bytes."""
    banks = []
    for index, institution in enumerate(system.members()):
        banks += _write_institution(inbox, system, index, institution)
    pl.DataFrame(banks).write_csv(inbox / "banks.csv")
    _rates(system).write_csv(inbox / "rates.csv")
