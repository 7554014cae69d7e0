"""A small system of two banks that file every month of 2024."""

import calendar
import shutil
from datetime import date

from support import plain
from support.ingest import Desk

MONTHS = [date(2024, month, calendar.monthrange(2024, month)[1]) for month in range(1, 13)]
QUICK = "simulation.scenarios = 1024\nstress.shipped_scenarios = false\n"


def loans_of(day, days_past_due=0, banks="AB"):
    """Bank A's loans are so many days late."""
    late = {"A": days_past_due}
    return plain.csv(
        [row for bank in banks for row in plain.loans(8, bank, as_of=day, days_past_due=late.get(bank, 0))]
    )


def banks_of(days, equity=2000.0, banks="AB"):
    equities = {bank: equity if bank == "A" else 3000.0 for bank in banks}
    return plain.csv(
        [row | {"insured_deposits": 50_000.0} for day in days for row in plain.banks(day, **equities)]
    )


def filed(root, days):
    desk = Desk(root)
    desk.settings(QUICK)
    for day in days:
        desk.put(f"loans-{day}.csv", loans_of(day))
    desk.put("banks.csv", banks_of(days))
    desk.put("rates.csv", plain.csv([{"date": day, "tenor_years": 1, "rate_pct": 8} for day in MONTHS]))
    desk.run(None)
    return desk


def copy_of(original, root):
    desk = Desk(shutil.copytree(original.root, root))
    desk.clock = original.clock
    desk.settings(QUICK)
    return desk
